/* A stale draft or a wrong argument in any call on a draft is an error, and harms nothing. */
#include "faults/misuse.h"

#include <pthread.h>

static state_value out;

static int compare(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return state_as_int(a) < state_as_int(b);
}

static bool is_true(state_value item, void *ctx) {
    (void)ctx;
    return state_as_bool(item);
}

enum { VALUE_WRITES = 6, PATH_WRITES = 19, WRITES = 21 };

/* The first VALUE_WRITES use `v`, and the first PATH_WRITES use `path`, or a NULL in its place. */
static state_status write_number(int number, state_draft d, const char *path,
                                 const state_path *compiled, state_value v) {
    const state_value none = state_missing();
    /* clang-format off */
    switch (number) {
    case 0: return state_draft_set(d, path, v);
    case 1: return state_draft_set_path(d, compiled, none, v);
    case 2: return state_draft_push(d, path, v);
    case 3: return state_draft_unshift(d, path, v);
    case 4: return state_draft_insert(d, path, 0, v);
    case 5: return state_draft_fill(d, path, 0, 1, v);
    case 6: return state_draft_remove(d, path);
    case 7: return state_draft_remove_path(d, compiled, none);
    case 8: return state_draft_copy(d, path, "/b");
    case 9: return state_draft_copy(d, "", path);
    case 10: return state_draft_move(d, path, "/b");
    case 11: return state_draft_clear(d, path);
    case 12: return state_draft_pop(d, path, &out);
    case 13: return state_draft_shift(d, path, &out);
    case 14: return state_draft_splice(d, path, 0, 1, none);
    case 15: return state_draft_copy_within(d, path, 0, 1, 0);
    case 16: return state_draft_sort(d, path, compare, NULL);
    case 17: return state_draft_filter(d, path, is_true, NULL);
    case 18: return state_draft_reverse(d, path);
    case 19: return state_draft_patch(d, state_array(NULL, 0));
    default: return state_draft_merge(d, state_object(NULL, 0));
    }
    /* clang-format on */
}

static state_draft begin_at_map(state_store *s) {
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    assert_ok(state_draft_push(root, "/list", state_int(3)));
    return state_draft_at(root, "/map");
}

static void expect_doomed(state_draft d, state_status status) {
    assert_refused(status);
    assert_refused(state_commit(d));
}

static void writes_without_arguments(void **state) {
    (void)state;
    state_store *s = store_of(DOCUMENT);
    state_path *compiled;
    state_draft d;
    assert_ok(state_path_new("/a", &compiled));
    for (int i = 0; i < PATH_WRITES + VALUE_WRITES; i++) {
        d = begin_at_map(s);
        expect_doomed(d, i < PATH_WRITES
                             ? write_number(i, d, NULL, NULL, state_null())
                             : write_number(i - PATH_WRITES, d, "/a", compiled, state_missing()));
    }
    state_path_free(compiled);
    d = begin_at_map(s);
    expect_doomed(d, state_draft_move(d, "/a", NULL));
    d = begin_at_map(s);
    expect_doomed(d, state_draft_sort(d, "/a", NULL, NULL));
    d = begin_at_map(s);
    expect_doomed(d, state_draft_filter(d, "/a", NULL, NULL));
    d = begin_at_map(s);
    expect_doomed(d, state_draft_patch(d, state_missing()));
    d = begin_at_map(s);
    expect_doomed(d, state_draft_merge(d, state_missing()));

    d = begin_at_map(s);
    assert_missing(state_draft_get(d, NULL));
    assert_missing(state_draft_get_path(d, NULL, state_missing()));
    assert_int_equal(state_draft_length(d, NULL), 0);
    assert_missing(state_draft_get(state_draft_at_path(d, NULL, state_missing()), ""));
    assert_missing(state_draft_get(state_draft_field(d, NULL), ""));
    assert_int_not_equal(state_draft_set(state_draft_at(d, NULL), "", state_null()), STATE_OK);
    assert_int_not_equal(state_commit(d), STATE_OK);
    assert_untouched(s);
}

/* Counts the calls that did not treat `d` as stale. Any thread may call it. */
static int misjudged_writes(state_draft d) {
    state_path *compiled;
    int wrong = state_path_new("/a", &compiled) != STATE_OK;
    for (int i = 0; i < WRITES; i++)
        wrong += write_number(i, d, "/a", compiled, state_null()) != STATE_ERR_STALE;
    wrong += state_draft_set(state_draft_at(d, "/a"), "", state_null()) != STATE_ERR_STALE;
    wrong += state_draft_clear(state_draft_field(d, "a"), "") != STATE_ERR_STALE;
    wrong += state_draft_clear(state_draft_index(d, 0), "") != STATE_ERR_STALE;
    wrong +=
        state_draft_clear(state_draft_at_path(d, compiled, state_missing()), "") != STATE_ERR_STALE;
    state_path_free(compiled);
    return wrong;
}

static int misjudged_calls(state_draft d) {
    int wrong = misjudged_writes(d);
    wrong += state_type_of(state_draft_get(d, "")) != STATE_TYPE_MISSING;
    wrong += state_type_of(state_draft_original(d)) != STATE_TYPE_MISSING;
    wrong += state_draft_length(d, "") != 0;
    wrong += state_commit(d) != STATE_ERR_STALE;
    (void)state_draft_unchanged(d);
    state_abort(d);
    return wrong;
}

static state_status leak_draft(state_draft root, void *ctx) {
    *(state_draft *)ctx = state_draft_at(root, "/map");
    return STATE_OK;
}

static void drafts_after_their_transaction(void **state) {
    (void)state;
    state_store *s;
    state_draft d = {{0, 0}};
    assert_int_equal(misjudged_calls(d), 0);

    assert_ok(state_produce(json(DOCUMENT), leak_draft, &d, &out));
    state_release(out);
    assert_int_equal(misjudged_calls(d), 0);

    assert_ok(state_new(json(DOCUMENT), &s));
    assert_ok(state_update_with(s, leak_draft, &d));
    assert_int_equal(misjudged_calls(d), 0);
    const state_draft later = begin_at_map(s);
    assert_int_equal(misjudged_calls(d), 0);
    assert_json("{'a':[3]}", state_draft_get(later, ""));
    state_abort(later);
    assert_untouched(s);
    state_free(s);
    assert_int_equal(misjudged_calls(d), 0);
}

static void drafts_of_removed_values(void **state) {
    (void)state;
    state_store *s = store_of(DOCUMENT);
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    const state_draft map = state_draft_at(root, "/map");
    assert_ok(state_draft_remove(root, "/map"));
    assert_int_equal(misjudged_writes(map), 0);
    assert_status(STATE_ERR_STALE, state_commit(root));
    assert_untouched(s);
}

typedef struct {
    state_draft draft;
    int wrong;
} errand;

static void *use_elsewhere(void *ctx) {
    errand *e = ctx;
    e->wrong = misjudged_calls(e->draft);
    return NULL;
}

static void drafts_on_another_thread(void **state) {
    (void)state;
    state_store *s = store_of(DOCUMENT);
    errand e = {begin_at_map(s), -1};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, use_elsewhere, &e), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(e.wrong, 0);
    assert_ok(state_commit(e.draft));
    assert_json("{'list':[1,2,3],'map':{'a':[3]}}", snapshot_of(s));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(writes_without_arguments),
        TEST(drafts_after_their_transaction),
        TEST(drafts_of_removed_values),
        TEST(drafts_on_another_thread),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
