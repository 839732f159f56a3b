/* Gets and sets remember places. None of that may outlive what it remembers. */
#include "editing.h"

#include <string.h>

static state_path *compiled(const char *text) {
    state_path *path;
    assert_ok(state_path_new(text, &path));
    return path;
}

static void a_set_after_a_get_sees_the_edits_between_them(void **state) {
    (void)state;
    const editing e = edit_json("{'l':[{'n':0},{'n':1},{'n':2}],'m':{'l':[{'n':5}]}}");
    state_path *n = compiled("/l/:i/n");
    const state_value first = state_int(0);

    assert_json("0", state_draft_get_path(e.root, n, first));
    state_draft_shift(e.root, "/l", NULL);
    state_draft_set_path(e.root, n, first, state_int(10));

    assert_json("2", state_draft_get_path(e.root, n, state_int(1)));
    state_draft_set(e.root, "/l/1/n", state_int(3));
    state_draft_set_path(e.root, n, state_int(1), state_int(2));

    assert_json("10", state_draft_get_path(e.root, n, first));
    const state_value frozen = state_draft_get(e.root, "/l");
    state_draft_set_path(e.root, n, first, state_int(11));
    assert_json("[{'n':10},{'n':2}]", frozen);

    const state_draft m = state_draft_at(e.root, "/m");
    assert_json("11", state_draft_get_path(e.root, n, first));
    state_draft_set_path(m, n, first, state_int(6));
    state_draft_set_path(e.root, n, state_int(1), state_int(12));
    assert_json("{'l':[{'n':11},{'n':12}],'m':{'l':[{'n':6}]}}", committed(&e));
    assert_json("[{'n':0},{'n':1},{'n':2}]", state_get(e.before, "/l"));
    state_path_free(n);
}

/* Without the counting allocator, the second path takes the address of the first. */
static void a_get_is_not_remembered_by_address(void **state) {
    (void)state;
    state_store *s;
    state_draft root;
    assert_ok(state_new(STATE_OBJECT({"a", state_int(1)}, {"b", state_int(2)}), &s));
    assert_ok(state_begin(s, NULL, &root));
    state_path *path = compiled("/a");
    assert_int_equal(state_as_int(state_draft_get_path(root, path, state_missing())), 1);
    state_path_free(path);
    path = compiled("/b");
    state_draft_set_path(root, path, state_missing(), state_int(3));
    state_path_free(path);

    char key[] = "a";
    path = compiled("/:key");
    assert_int_equal(state_as_int(state_draft_get_path(root, path, state_string(key))), 1);
    key[0] = 'b';
    assert_int_equal(state_as_int(state_draft_get(root, key)), 3);
    state_draft_set_path(root, path, state_string(key), state_int(4));
    assert_true(state_equal(state_draft_get(root, ""),
                            STATE_OBJECT({"a", state_int(1)}, {"b", state_int(4)})));
    state_path_free(path);
    state_free(s);
}

static void a_get_is_forgotten_with_its_transaction(void **state) {
    (void)state;
    const editing e = edit_json("{'a':1}");
    state_path *a = compiled("/a");
    assert_json("1", state_draft_get_path(e.root, a, state_missing()));
    state_abort(e.root);
    assert_status(STATE_ERR_STALE, state_draft_set_path(e.root, a, state_missing(), state_int(2)));
    assert_ok(state_set(e.store, "", json("{'z':0,'a':1}")));
    assert_ok(state_set_path(e.store, a, state_missing(), state_int(2)));
    assert_json("{'z':0,'a':2}", snapshot_of(e.store));
    state_path_free(a);
}

static void scalar_writes_that_cancel_out_commit_nothing(void **state) {
    (void)state;
    const editing e = edit_json("{'o':{'n':1,'s':'a string that is not inline'}}");
    state_draft_set(e.root, "/o/n", state_double(2.5));
    state_draft_set(e.root, "/o/s", state_null());
    state_draft_set(e.root, "/o/n", state_double(1));
    state_draft_set(e.root, "/o/s", state_string("a string that is not inline"));
    assert_true(same_node(committed(&e), e.before));
    assert_int_equal(state_version(e.store), 0);
}

/* A push elsewhere makes the whole refreeze pass run, and adds one clone. */
static void both_refreeze_passes_count_alike(void **state) {
    (void)state;
    state_commit_stats stats[2];
    for (int pushes = 0; pushes < 2; pushes++) {
        const editing e = edit_json("{'a':[{'n':0,'t':[]},{'n':1},{'n':2}],'b':{},'c':[]}");
        state_draft_set(e.root, "/a/0/n", state_int(5));
        state_draft_set(e.root, "/a/1/n", state_int(5));
        state_draft_set(e.root, "/a/1/n", state_int(1));
        if (pushes)
            state_draft_push(e.root, "/c", state_null());
        assert_same_at(committed(&e), "/a/1", e.before, "/a/1");
        stats[pushes] = state_last_commit(e.store);
    }
    assert_int_equal(stats[0].cloned, 3);
    assert_int_equal(stats[0].reused, 5);
    assert_int_equal(stats[1].cloned, 4);
    assert_int_equal(stats[1].reused, 4);
}

static void every_depth_can_be_read_and_written(void **state) {
    (void)state;
    enum { DEPTH = 100 };
    char path[2 * DEPTH + 3] = "";
    state_store *s = store_of("{}");
    for (size_t depth = 0; depth < DEPTH; depth++) {
        memcpy(path + 2 * depth, "/n", 3);
        assert_ok(state_set(s, path, state_int(0)));
        assert_ok(state_set(s, path, state_int(1)));
        const editing e = edit_store(s);
        assert_json("1", state_get(e.before, path));
        path[2 * depth] = '\0';
        const state_draft parent = state_draft_at(e.root, path);
        state_draft_set(parent, "n", state_int(state_as_int(state_draft_get(parent, "n")) + 1));
        assert_json("{'n':2}", state_get(committed(&e), path));
        memcpy(path + 2 * depth, "/o", 3);
    }
}

static void text_that_only_looks_like_an_index_is_none(void **state) {
    (void)state;
    static const char *const paths[] = {"/l/01", "/l/1x", "/l/", "/l/+1",
                                        "/l/18446744073709551617"};
    state_store *s = store_of("{'l':[0,1]}");
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++) {
        assert_int_equal(state_type_of(state_get(snapshot_of(s), paths[i])), STATE_TYPE_MISSING);
        assert_int_not_equal(state_set(s, paths[i], state_int(7)), STATE_OK);
    }
    assert_int_equal(state_version(s), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_set_after_a_get_sees_the_edits_between_them),
        cmocka_unit_test(a_get_is_not_remembered_by_address),
        TEST(a_get_is_forgotten_with_its_transaction),
        TEST(scalar_writes_that_cancel_out_commit_nothing),
        TEST(both_refreeze_passes_count_alike),
        TEST(every_depth_can_be_read_and_written),
        TEST(text_that_only_looks_like_an_index_is_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
