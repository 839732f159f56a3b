/* Input far past each limit is refused after little work, in little memory and on a small stack. */
#include "limits/confine.h"

#include <state/cjson.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { FAR = 1000000, LITTLE_WORK = 20000 /* allocations */ };

#define assert_quick(status, call)                                   \
    do {                                                             \
        const size_t start = allocation_count();                     \
        assert_status(status, call);                                 \
        assert_in_range(allocation_count() - start, 0, LITTLE_WORK); \
    } while (0)

#define assert_limit(call) assert_quick(STATE_ERR_LIMIT, call)

static void deep_text(void **state) {
    (void)state;
    static const size_t depths[] = {STATE_MAX_DEPTH + 1, FAR};
    for (size_t i = 0; i < 2; i++) {
        char *texts[] = {nested_text("[", "", "]", depths[i]), nested_text("[", "", "", depths[i]),
                         nested_text("{\"a\":", "0", "}", depths[i])};
        for (size_t j = 0; j < 3; j++) {
            state_value v;
            assert_limit(state_parse(texts[j], strlen(texts[j]), 0, &v));
            assert_int_equal(state_last_error()->line, 1);
            free(texts[j]);
        }
    }
}

static void text_over_2_gib(void **state) {
    (void)state;
    const off_t size = ((off_t)2 << 30) + 1;
    char file[] = "/tmp/libstate-limits-XXXXXX";
    state_store *s = store_of("1");
    state_value v;
    assert_limit(state_parse("[", (size_t)size, 0, &v)); /* the length alone must settle it */

    const int fd = mkstemp(file);
    assert_int_equal(ftruncate(fd, size) | close(fd), 0);
    const state_status parsed = state_parse_file(file, 0, &v);
    const state_status loaded = state_load(s, file);
    assert_int_equal(unlink(file), 0);
    assert_status(STATE_ERR_LIMIT, parsed);
    assert_status(STATE_ERR_LIMIT, loaded);
}

/* Literals can be made to nest without end. */
static void endless_literals(void **state) {
    (void)state;
    state_member member = {"a", state_null()};
    state_value item;
    member.value = state_object(&member, 1);
    item = state_array(&item, 1);
    const state_value endless[] = {member.value, item};
    state_store *s = store_of("{'a':{}}");
    for (size_t i = 0; i < 2; i++) {
        const state_value v = endless[i];
        state_value out;
        assert_limit(state_freeze(v, &out));
        assert_limit(state_new(v, &(state_store *){NULL}));
        assert_limit(state_set(s, "/a", v));
        assert_limit(state_merge(s, v));
        assert_limit(state_diff(v, state_null(), &out));
        assert_limit(state_print(v, 0, &(char *){NULL}, NULL));
        assert_limit(state_to_cjson(v, &(cJSON *){NULL}));
        assert_false(state_equal(v, endless[1 - i]));
        (void)state_equal(v, v);
        (void)state_hash(v);
    }
    assert_int_equal(state_version(s), 0);
}

/* The lengths are false, so these also show that nothing is read first. */
static void oversized_literals(void **state) {
    (void)state;
    const state_value item = state_null();
    state_value out;
    assert_limit(state_freeze(state_string_n("text", (size_t)3 << 30), &out));
    assert_limit(state_freeze(state_array(&item, SIZE_MAX / 2 + 1), &out));
}

static void endless_cjson_tree(void **state) {
    (void)state;
    cJSON tree = {.type = cJSON_Array};
    state_value out;
    tree.child = &tree;
    assert_limit(state_from_cjson(&tree, &out));
}

static void count_call(const state_change *change, void *ctx) {
    (void)change;
    ++*(size_t *)ctx;
}

static state_status read_path(state_reader *r, void *ctx) {
    return state_read_has(r, ctx) ? STATE_ERR_ABORTED : STATE_OK;
}

static void long_paths(void **state) {
    (void)state;
    char *path = nested_text("/a", "", "", FAR / 10);
    state_store *s;
    assert_ok(state_new(json("{}"), &s));
    size_t calls = 0;
    assert_limit(state_set(s, path, state_null()));
    assert_status(STATE_ERR_NOT_FOUND, state_remove(s, path));

    /* With a link to the root every such path leads somewhere. */
    const state_status watched = state_watch(s, path, count_call, &calls, NULL);
    assert_true(watched == STATE_OK || watched == STATE_ERR_LIMIT);
    assert_ok(state_effect(s, read_path, path, NULL));
    assert_ok(state_set(s, "/a", state_link("")));
    assert_ok(state_set(s, "/b", state_null()));
    assert_int_equal(calls, watched == STATE_OK ? 2 : 0);
    state_free(s);
    free(path);
}

static state_status nest_by_moving(state_draft root, void *ctx) {
    size_t *levels = ctx;
    while (*levels < FAR && state_draft_move(root, "/a", "/b/a") == STATE_OK &&
           state_draft_move(root, "/b", "/a") == STATE_OK)
        ++*levels;
    return STATE_OK;
}

static state_status nest_by_drafts(state_draft d, void *ctx) {
    size_t *levels = ctx;
    for (; *levels < FAR && state_draft_set(d, "/a", state_object(NULL, 0)) == STATE_OK; ++*levels)
        d = state_draft_field(d, "a");
    return STATE_OK;
}

static void nesting_step_by_step(void **state) {
    (void)state;
    const state_update_fn ways[] = {nest_by_moving, nest_by_drafts};
    state_store *s = store_of("{'a':0}");
    for (size_t i = 0; i < 2; i++) {
        size_t levels = 0;
        assert_limit(state_update_with(s, ways[i], &levels));
        assert_int_equal(levels, STATE_MAX_DEPTH - 1);
    }
}

static state_value doubling_patch(size_t copies) {
    char *text = nested_text("", "[{'op':'test','path':'/1','value':0}",
                             ",{'op':'copy','from':'','path':'/-'}", copies);
    char *closed = nested_text("", text, "]", 1);
    const state_value patch = json(closed);
    free(text);
    free(closed);
    return patch;
}

/* [0,0] is 3 values, so n copies of the whole add 3 * (2^n - 1). */
static void patches_that_double(void **state) {
    (void)state;
    state_store *s = store_of("[0,0]");
    const state_value patches[] = {doubling_patch(200), doubling_patch(23), doubling_patch(22)};
    assert_limit(state_patch(s, patches[0]));
    assert_limit(state_patch(s, patches[1]));
    assert_int_equal(state_version(s), 0);
    assert_quick(STATE_OK, state_patch(s, patches[2]));
}

static void feed_back(const state_change *change, void *ctx) {
    const state_status status = state_set(ctx, "/n", state_int(state_as_int(change->after) + 1));
    assert_true(status == STATE_OK || status == STATE_ERR_CYCLE);
}

static void listeners_that_feed_themselves(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    assert_ok(state_watch(s, "/n", feed_back, s, NULL));
    (void)state_set(s, "/n", state_int(1));
    assert_in_range(state_version(s), 100, 101);
    assert_ok(state_set(s, "/other", state_null()));
}

static state_status add_one(state_reader *r, void *ctx, state_value *out) {
    state_computed *const *previous = ctx;
    const state_value v = *previous ? state_read_computed(r, *previous) : state_read(r, "");
    return state_freeze(state_int(state_as_int(v) + 1), out);
}

static void long_chain_of_computed_values(void **state) {
    (void)state;
    enum { LENGTH = 10000 };
    static state_computed *chain[LENGTH + 1];
    state_store *s = store_of("0");
    size_t calls = 0;
    state_value v;
    for (size_t i = 0; i < LENGTH; i++)
        assert_ok(state_compute(s, add_one, &chain[i], &chain[i + 1]));
    assert_ok(state_computed_watch(chain[LENGTH], count_call, &calls, NULL));
    assert_ok(state_set(s, "", state_int(5)));
    assert_ok(state_computed_get(chain[LENGTH], &v));
    assert_int_equal(state_as_int(v), LENGTH + 5);
    assert_int_equal(calls, 1);
}

/* Link n leads through link n - 1 twice, so following the last naively takes 2^n steps. */
static void links_that_multiply(void **state) {
    (void)state;
    state_store *s = store_of("{'x':1}");
    assert_ok(state_set(s, "/l0", state_link("")));
    for (int n = 1; n <= 64; n++) {
        char path[16];
        char target[32];
        (void)snprintf(path, sizeof path, "/l%d", n);
        (void)snprintf(target, sizeof target, "/l%d/l%d", n - 1, n - 1);
        assert_ok(state_set(s, path, state_link(target)));
    }
    assert_int_equal(state_as_int(state_resolve(snapshot_of(s), "/l3/x")), 1);
    assert_int_equal(state_type_of(state_resolve(snapshot_of(s), "/l64/x")), STATE_TYPE_MISSING);
    assert_quick(STATE_ERR_CYCLE, state_set(s, "/l64/x", state_int(2)));
}

static int run(void) {
    const struct CMUnitTest tests[] = {
        TEST(deep_text),
        TEST(text_over_2_gib),
        TEST(endless_literals),
        TEST(oversized_literals),
        TEST(endless_cjson_tree),
        TEST(long_paths),
        TEST(nesting_step_by_step),
        TEST(patches_that_double),
        TEST(listeners_that_feed_themselves),
        TEST(long_chain_of_computed_values),
        TEST(links_that_multiply),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return run_confined(run);
}
