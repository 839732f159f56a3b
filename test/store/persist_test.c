/* Loading into a store, and saving one. */
#include "support/scratch.h"
#include "support/text.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    char paths[256];
} heard;

static void note_path(const state_change *change, void *ctx) {
    heard *const h = ctx;
    const size_t used = strlen(h->paths);
    snprintf(h->paths + used, sizeof h->paths - used, "%s ", change->path);
}

static state_status load_text(state_store *s, const char *text) {
    put_file("f", text);
    return state_load(s, "f");
}

static void a_load_is_one_commit_of_what_differs(void **state) {
    (void)state;
    state_store *const s = store_of("{'same':{'a':[1]},'n':1,'gone':0}");
    const state_value before = snapshot_of(s);
    heard h = {""};
    assert_ok(state_watch(s, "/*", note_path, &h, NULL));
    assert_ok(load_text(s, "{\"same\":{\"a\":[1]},\"n\":2}"));
    assert_string_equal(h.paths, "/n /gone ");
    assert_int_equal(state_version(s), 1);
    assert_true(state_same(state_get(before, "same"), state_get(snapshot_of(s), "same")));

    assert_ok(load_text(s, "{\"n\":2.0,\"same\":{\"a\":[1]}}"));
    assert_int_equal(state_version(s), 1);
}

static void a_bad_or_refused_file_changes_nothing(void **state) {
    (void)state;
    state_store *const s = store_of("{'a':1}");
    assert_status(STATE_ERR_SYNTAX, load_text(s, "{\n  \"a\": 2,"));
    assert_status(STATE_ERR_IO, state_load(s, "absent"));
    assert_ok(state_protect(s, "/a", STATE_READONLY, NULL));
    assert_status(STATE_ERR_READONLY, load_text(s, "{\n  \"a\": 2}"));
    assert_message_has("\"f\": ");
    assert_int_equal(state_version(s), 0);
    assert_ok(state_save(s, "f"));
    assert_file("{\"a\":1}", "f");

    assert_status(STATE_ERR_ARGUMENT, state_load(NULL, "f"));
    assert_status(STATE_ERR_ARGUMENT, state_load(s, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_save(NULL, "f"));
    assert_status(STATE_ERR_ARGUMENT, state_save_using(s, NULL, 0));
}

static void save_copy(const state_change *change, void *ctx) {
    (void)change;
    assert_ok(state_save(ctx, "copy"));
}

static void a_save_has_the_layout_of_the_last_load_even_in_its_listener(void **state) {
    (void)state;
    const char *const text = "{\r\n\t\"b\": 1.0,\r\n\t\"a\": -0\r\n}\r\n";
    state_store *const s = store_of("null");
    assert_ok(state_watch(s, "", save_copy, s, NULL));
    assert_ok(load_text(s, text));
    assert_file(text, "copy");
    assert_ok(state_save_using(s, "copy", STATE_JSON_SORT_KEYS));
    assert_file("{\"a\":-0,\"b\":1.0}", "copy");
}

static void flags_and_options_apply_to_a_load(void **state) {
    (void)state;
    state_store *const s = store_of("{'config':{},'other':1}");
    put_file("f", "{\"port\": 80, /* plain */}");
    assert_ok(
        state_load_using(s, "f", STATE_JSON_RELAXED, &(state_update_options){.path = "/config"}));
    assert_json("{'config':{'port':80},'other':1}", snapshot_of(s));
}

static state_store *store_with_functions(state_value f) {
    state_store *const s = store_of("{}");
    assert_ok(state_set(s, "",
                        STATE_OBJECT({"f", f}, {"a/b", STATE_OBJECT({"-", f}, {"n", state_int(1)})},
                                     {"list", STATE_ARRAY(f, STATE_OBJECT({"f", f}))},
                                     {"link", state_link("/list")})));
    return s;
}

static void saving_and_loading_again_changes_nothing(void **state) {
    (void)state;
    state_store *const s = store_with_functions(some_function());
    assert_ok(state_save(s, "f"));
    assert_file("{\"a/b\":{\"n\":1},\"list\":[null,{}],\"link\":{\"\\u0024link\":\"/list\"}}", "f");
    assert_ok(state_load(s, "f"));
    assert_int_equal(state_version(s), 1);
}

static void a_link_to_the_root_is_saved_loaded_and_compared(void **state) {
    (void)state;
    state_store *const s = store_of("{'n':1,'api':{'$ref':'#','$link':''}}");
    state_store *const other = store_of("{}");
    assert_ok(state_set(s, "/recurse", state_link("")));
    assert_ok(state_save(s, "f"));
    assert_ok(state_load(other, "f"));
    const state_value root = snapshot_of(other);
    assert_true(state_equal(root, snapshot_of(s)));
    assert_true(state_same(state_resolve(root, "/recurse/recurse"), root));
    assert_json("{'$ref':'#','$link':''}", state_resolve(root, "/recurse/api"));
}

static void functions_stay_where_their_parent_does(void **state) {
    (void)state;
    const state_value f = some_function();
    state_store *const s = store_with_functions(f);
    assert_ok(load_text(s, "{\"f\":3,\"a/b\":{\"n\":2},\"list\":[5,[]]}"));
    assert_true(state_equal(snapshot_of(s),
                            STATE_OBJECT({"f", f}, {"list", json("[5,[]]")},
                                         {"a/b", STATE_OBJECT({"-", f}, {"n", state_int(2)})})));
    assert_ok(load_text(s, "{}"));
    assert_true(state_equal(snapshot_of(s), STATE_OBJECT({"f", f})));
    assert_ok(load_text(s, "[]"));
    assert_json("[]", snapshot_of(s));
}

static void functions_are_found_in_large_containers(void **state) {
    (void)state;
    state_store *const s = store_of("{'items':[]}");
    for (int i = 0; i < 100; i++) {
        char path[32];
        snprintf(path, sizeof path, "/keys/%d", i);
        const state_value v = i % 37 == 36 ? STATE_OBJECT({"f", some_function()}) : state_int(i);
        assert_ok(state_set(s, path, v));
        assert_ok(state_set(s, "/items/-", v));
    }
    const state_value before = snapshot_of(s);
    assert_ok(state_save(s, "f"));
    assert_ok(state_load(s, "f"));
    assert_true(state_same(before, snapshot_of(s)));
}

static void each_allocation_may_fail(void **state) {
    (void)state;
    state_store *const s = store_with_functions(some_function());
    bool failed = true;
    for (size_t successes = 0; failed; successes++) {
        put_file("f", "{\"a/b\":{\"n\":2},\"list\":[null,{}]}");
        const uint64_t version = state_version(s);
        fail_allocation(successes, true);
        state_status status = state_load(s, "f");
        assert_true(status == STATE_OK || state_version(s) == version);
        if (status == STATE_OK)
            status = state_save(s, "f");
        failed = stop_failing();
        assert_true(status == STATE_OK || (failed && status == STATE_ERR_NOMEM));
        assert_int_equal(count_files("."), 1);
    }
    assert_int_equal(state_version(s), 2);
}

/* A host object whose first save starts a second thread, and gives it time to overtake. */
typedef struct {
    state_store *store;
    pthread_t thread;
    atomic_bool started, written, saved;
    state_status nested;
} race;

static void *write_and_save(void *ctx) {
    race *const r = ctx;
    r->written = state_set(r->store, "/n", state_int(2)) == STATE_OK;
    r->saved = state_save(r->store, "f") == STATE_OK;
    return NULL;
}

static bool await(const atomic_bool *flag, int milliseconds) {
    while (!*flag && milliseconds-- > 0)
        nanosleep(&(struct timespec){0, 1000000}, NULL);
    return *flag;
}

static state_status save_slowly(void *object, state_value *out) {
    race *const r = object;
    if (!atomic_exchange(&r->started, true)) {
        r->nested = state_save(r->store, "f");
        if (pthread_create(&r->thread, NULL, write_and_save, r) != 0 || !await(&r->written, 20000))
            return state_fail(STATE_ERR_ABORTED, "the save held up a writer");
        (void)await(&r->saved, 200);
    }
    return state_freeze(state_null(), out);
}

static void a_save_holds_up_no_writer_and_is_not_overtaken(void **state) {
    (void)state;
    static const state_host_type slow = {.save = save_slowly};
    race r = {.store = store_of("{'n':1}")};
    state_value host;
    assert_ok(state_host_new(&slow, &r, &host));
    assert_ok(state_set(r.store, "/host", keep(host)));

    assert_ok(state_save(r.store, "f"));
    assert_int_equal(pthread_join(r.thread, NULL), 0);
    assert_true(r.saved);
    assert_int_equal(r.nested, STATE_ERR_NESTED);
    assert_file("{\"n\":2,\"host\":null}", "f");
}

static state_status rename_language(state_draft root, void *ctx) {
    return state_draft_set(root, "/639-3/1000/name", state_string(ctx));
}

static void one_name_changes_in_a_real_file(void **state) {
    (void)state;
    const char *const file = "/usr/share/iso-codes/json/iso_639-3.json";
    if (access(file, R_OK) != 0) {
        print_message("this test needs the package iso-codes\n");
        skip();
    }
    char name[] = "Renamed";
    heard h = {""};
    state_store *const s = store_of("null");
    assert_ok(state_load(s, file));
    const state_value before = state_field(snapshot_of(s), "639-3");
    assert_ok(state_watch(s, "/639-3/:index/name", note_path, &h, NULL));
    assert_ok(state_update_with(s, rename_language, name));
    assert_string_equal(h.paths, "/639-3/1000/name ");
    const state_value after = state_field(snapshot_of(s), "639-3");
    for (size_t i = 0; i < state_length(before); i++)
        assert_int_equal(state_same(state_at(before, i), state_at(after, i)), i != 1000);

    assert_ok(state_save(s, "f"));
    char *const original = file_text(file, NULL);
    char *const saved = file_text("f", NULL);
    const char *const place = strstr(saved, name);
    assert_non_null(place);
    const size_t offset = (size_t)(place - saved);
    assert_memory_equal(original, saved, offset);
    assert_string_equal(original + offset + state_length(state_get(before, "/1000/name")),
                        place + strlen(name));
    free(original);
    free(saved);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_load_is_one_commit_of_what_differs),
        SCRATCH_TEST(a_bad_or_refused_file_changes_nothing),
        SCRATCH_TEST(a_save_has_the_layout_of_the_last_load_even_in_its_listener),
        SCRATCH_TEST(flags_and_options_apply_to_a_load),
        SCRATCH_TEST(saving_and_loading_again_changes_nothing),
        SCRATCH_TEST(a_link_to_the_root_is_saved_loaded_and_compared),
        SCRATCH_TEST(functions_stay_where_their_parent_does),
        SCRATCH_TEST(functions_are_found_in_large_containers),
        SCRATCH_TEST(each_allocation_may_fail),
        SCRATCH_TEST(a_save_holds_up_no_writer_and_is_not_overtaken),
        SCRATCH_TEST(one_name_changes_in_a_real_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
