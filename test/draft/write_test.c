/* What each write does, and how it fails. */
#include "editing.h"

#include <string.h>

static void set_creates_objects_and_appends(void **state) {
    (void)state;
    const editing e = edit_json("{'a':[1],'n':0}");
    state_draft_set(e.root, "/x/y/0", state_int(1));
    state_draft_set(e.root, "a/-", state_int(2));
    state_draft_set(e.root, "a/2", state_int(3));
    state_draft_set(e.root, "a/-/k", state_int(4));
    state_draft_set(e.root, "n", state_string("now text"));
    assert_json("{'a':[1,2,3,{'k':4}],'n':'now text','x':{'y':{'0':1}}}", committed(&e));
    assert_json("{'a':[1],'n':0}", e.before);
}

static void a_bad_write_names_its_place_and_cause(void **state) {
    (void)state;
    static const struct {
        const char *path, *message;
        state_status status;
    } cases[] = {
        {"/a/3", "cannot set \"/o/a/3\": \"/o/a\" has 1 items", STATE_ERR_NOT_FOUND},
        {"/a/1/x", "none at \"1\"", STATE_ERR_NOT_FOUND},
        {"/absent/-", "no array to append to", STATE_ERR_NOT_FOUND},
        {"/a/x", "\"x\" is not an index", STATE_ERR_PATH},
        {"/a/length", "\"length\" is not an index", STATE_ERR_PATH},
        {"/a/0/x", "\"/o/a/0\" is a number", STATE_ERR_TYPE},
        {"/null/x", "\"/o/null\" is null", STATE_ERR_TYPE},
        {"/a~b", "the ~ at offset 2", STATE_ERR_PATH},
        {"/\xff", "is not UTF-8", STATE_ERR_ARGUMENT},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const editing e = edit_json("{'o':{'a':[1],'null':null}}");
        state_draft_set(e.root, "/early", state_int(1));
        assert_status(cases[i].status,
                      state_draft_set(state_draft_at(e.root, "o"), cases[i].path, state_int(1)));
        assert_status(STATE_ERR_NOT_FOUND, state_draft_remove(e.root, "/a later failure"));
        assert_status(cases[i].status, state_commit(e.root));
        assert_message_has(cases[i].message);
        assert_true(state_same(snapshot_of(e.store), e.before));
    }
}

static void keys_need_no_escaping_in_a_compiled_path(void **state) {
    (void)state;
    state_path *path = NULL;
    assert_ok(state_path_new("/users/:name", &path));
    const editing e = edit_json("{}");
    state_draft_set_path(e.root, path, state_string_n("a/\0~", 4), state_int(1));
    state_draft_set_path(e.root, path, state_int(7), STATE_ARRAY(state_null()));
    state_draft_set_path(e.root, path, state_string("gone"), state_int(3));
    state_draft_remove_path(e.root, path, state_string("gone"));
    state_draft_push(state_draft_at_path(e.root, path, state_int(7)), "", state_int(2));
    assert_json("[null,2]", state_draft_get_path(e.root, path, state_string("7")));
    state_path_free(path);
    assert_json("{'users':{'a/\\u0000~':1,'7':[null,2]}}", committed(&e));
}

static void a_very_long_escaped_key_is_written(void **state) {
    (void)state;
    char path[2000] = "/~1";
    memset(path + 3, 'k', sizeof path - 4);
    const editing e = edit_json("{}");
    state_draft_set(e.root, path, state_int(1));
    state_draft_set(e.root, path, state_int(2));
    const state_value after = committed(&e);
    path[2] = '/';
    assert_json("2", state_field(after, path + 2));
    assert_int_equal(state_length(after), 1);
}

static void copies_share_nodes_and_part_when_edited(void **state) {
    (void)state;
    const editing e = edit_json("{'a':{'t':[1],'n':1},'b':{'t':[1],'n':2},'l':[0]}");
    state_draft_copy(e.root, "/a", "/b");
    state_draft_copy(e.root, "/a", "/l/0");
    state_draft_set(e.root, "/l/0/n", state_int(3));
    state_draft_copy(e.root, "/l", "/l/-");
    const state_value after = committed(&e);
    assert_json("[{'t':[1],'n':3},0,[{'t':[1],'n':3},0]]", state_get(after, "/l"));
    assert_same_at(after, "/b", e.before, "/a");
    assert_same_at(after, "/l/0/t", e.before, "/a/t");
}

static void a_move_removes_first(void **state) {
    (void)state;
    const editing e = edit_json("{'l':['a','b','c'],'o':{'in':{'k':1}}}");
    state_draft_move(e.root, "/l/0", "/l/2");
    state_draft_move(e.root, "/l/1", "/l/1");
    state_draft_move(e.root, "/o/in", "/o");
    state_draft_move(e.root, "/o", "/new/place");
    assert_json("{'l':['b','c','a'],'new':{'place':{'k':1}}}", state_draft_get(e.root, ""));
    assert_status(STATE_ERR_PATH, state_draft_move(e.root, "/new", "/new/place/deeper"));
    assert_status(STATE_ERR_PATH, state_draft_remove(e.root, ""));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_copy(e.root, "/o", "/p"));
    state_abort(e.root);
}

static void array_operations_do_as_their_names_say(void **state) {
    (void)state;
    const editing e = edit_json("[1,2,3]");
    state_value last;
    state_value first;
    state_draft_push(e.root, "", state_string("end"));
    state_draft_unshift(e.root, "", json("{'k':0}"));
    state_draft_insert(e.root, "", 2, state_int(9));
    assert_json("[{'k':0},1,9,2,3,'end']", state_draft_get(e.root, ""));
    state_draft_set(e.root, "0/k", state_int(5));
    assert_ok(state_draft_pop(e.root, "", &last));
    assert_ok(state_draft_shift(e.root, "", &first));
    state_draft_splice(e.root, "", 1, 1, json("[6,7,8]"));
    state_draft_splice(e.root, "", 0, 1, state_missing());
    assert_json("[6,7,8,2,3]", state_draft_get(e.root, ""));
    state_draft_copy_within(e.root, "", 1, 3, 0);
    assert_json("[6,6,7,8,3]", state_draft_get(e.root, ""));
    state_draft_fill(e.root, "", 0, 2, STATE_ARRAY(state_null()));
    state_draft_reverse(e.root, "");
    const state_value after = committed(&e);
    assert_json("[3,8,7,[null],[null]]", after);
    assert_same_at(after, "/3", after, "/4");
    assert_json("[{'k':5},'end']", STATE_ARRAY(keep(first), keep(last)));
}

static void array_operations_refuse_what_is_out_of_range(void **state) {
    (void)state;
    const editing e = edit_json("{'a':[1,2],'none':[],'n':1}");
    assert_status(STATE_ERR_NOT_FOUND, state_draft_insert(e.root, "a", 3, state_null()));
    assert_message_has("cannot insert into \"/a\": it has 2 items, so index 3 is past its end");
    assert_status(STATE_ERR_NOT_FOUND,
                  state_draft_splice(e.root, "a", 1, SIZE_MAX, state_missing()));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_fill(e.root, "a", 1, 2, state_null()));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_copy_within(e.root, "a", 0, 2, 1));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_pop(e.root, "none", NULL));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_push(e.root, "absent", state_null()));
    assert_status(STATE_ERR_TYPE, state_draft_push(e.root, "n", state_null()));
    assert_status(STATE_ERR_TYPE, state_draft_clear(e.root, "n"));
    assert_status(STATE_ERR_TYPE, state_draft_splice(e.root, "a", 0, 0, state_int(1)));
    assert_status(STATE_ERR_ARGUMENT, state_draft_push(e.root, "a", state_missing()));
    state_abort(e.root);
}

static int by_tens(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return (int)(state_as_int(a) / 10 - state_as_int(b) / 10);
}

static bool is_odd(state_value item, void *ctx) {
    (void)ctx;
    return state_as_int(item) % 2 != 0;
}

static void sort_is_stable_and_filter_keeps_order(void **state) {
    (void)state;
    const editing e = edit_json("{'a':[31,19,25,12,30,21,15],'o':{'k':1}}");
    state_draft_sort(e.root, "a", by_tens, NULL);
    assert_json("[19,12,15,25,21,31,30]", state_draft_get(e.root, "a"));
    state_draft_filter(e.root, "a", is_odd, NULL);
    state_draft_clear(e.root, "o");
    assert_json("{'a':[19,15,25,21,31],'o':{}}", committed(&e));
}

static bool read_and_write(state_value item, void *ctx) {
    const state_draft *root = ctx;
    assert_true(state_same(item, state_draft_get(*root, "/0")));
    assert_status(STATE_ERR_NESTED, state_commit(*root));
    return state_draft_push(*root, "", item) == STATE_OK;
}

static void a_filter_may_read_but_not_write(void **state) {
    (void)state;
    editing e = edit_json("[1]");
    state_draft_filter(e.root, "", read_and_write, &e.root);
    assert_status(STATE_ERR_NESTED, state_commit(e.root));
}

static void the_root_may_be_any_value(void **state) {
    (void)state;
    state_store *s = store_of("'short'");
    static const char *const roots[] = {"'other'", "1", "[1]", "'a string on the heap'", "'short'"};
    for (size_t i = 0; i < sizeof roots / sizeof *roots; i++) {
        const editing dropped = edit_store(s);
        state_draft_set(dropped.root, "", json(roots[i]));
        state_abort(dropped.root);
        assert_ok(state_set(s, "", json(roots[i])));
        assert_ok(state_set(s, "", json(roots[i])));
        assert_json(roots[i], snapshot_of(s));
        assert_int_equal(state_version(s), i + 1);
    }
}

static void writes_go_through_links_and_set_replaces_them(void **state) {
    (void)state;
    const editing e = edit_json("{'z':{'l':[]},'a':{}}");
    state_draft_set(e.root, "/a/t1", state_link("/z"));
    state_draft_set(e.root, "/a/t2", state_link("/z"));
    state_draft_set(e.root, "/list", state_link("/a/t1/l"));
    state_draft_set(e.root, "/later", state_link("/not/yet"));

    const state_draft direct = state_draft_at(e.root, "/z");
    const state_draft linked = state_draft_field(state_draft_at(e.root, "/a"), "t1");
    assert_memory_equal(&direct, &linked, sizeof direct);
    assert_int_equal(state_type_of(state_draft_get(e.root, "/later")), STATE_TYPE_MISSING);
    state_draft_set(e.root, "/a/t1/k", state_int(1));
    state_draft_push(e.root, "/list", state_int(2));
    state_draft_set(e.root, "/later/x", state_int(3));
    assert_json("1", state_draft_get(e.root, "/list/length"));
    state_draft_set(e.root, "/a/t1", state_int(4));
    state_draft_remove(e.root, "/a/t2");

    const state_value after = committed(&e);
    assert_json("[{'l':[2],'k':1},{'t1':4},{'yet':{'x':3}}]",
                STATE_ARRAY(state_get(after, "z"), state_get(after, "a"), state_get(after, "not")));
    assert_ok(state_set(e.store, "/loop", state_link("/loop")));
    assert_status(STATE_ERR_CYCLE, state_set(e.store, "/loop/x", state_null()));
}

/* Heights only rise in an edit, so the limit must look again before it refuses. */
static void a_container_that_has_become_shallow_fits_deep_down(void **state) {
    (void)state;
    char path[2 * STATE_MAX_DEPTH + 3] = "";
    for (size_t i = 0; i < STATE_MAX_DEPTH; i++)
        memcpy(path + 2 * i, "/k", 3);
    state_store *s = store_of("{}");
    assert_ok(state_set(s, path, state_int(1)));
    assert_status(STATE_ERR_LIMIT, state_set(s, path, state_array(NULL, 0)));
    assert_status(STATE_ERR_LIMIT, state_set(s, "/copy", snapshot_of(s)));
    assert_ok(state_set(s, "/k/k", state_int(1)));
    path[7] = 'x';
    assert_ok(state_set(s, path + 6, snapshot_of(s)));
    assert_null(structure_fault(snapshot_of(s)));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(set_creates_objects_and_appends),
        TEST(a_bad_write_names_its_place_and_cause),
        TEST(keys_need_no_escaping_in_a_compiled_path),
        TEST(a_very_long_escaped_key_is_written),
        TEST(copies_share_nodes_and_part_when_edited),
        TEST(a_move_removes_first),
        TEST(array_operations_do_as_their_names_say),
        TEST(array_operations_refuse_what_is_out_of_range),
        TEST(sort_is_stable_and_filter_keeps_order),
        TEST(a_filter_may_read_but_not_write),
        TEST(the_root_may_be_any_value),
        TEST(writes_go_through_links_and_set_replaces_them),
        TEST(a_container_that_has_become_shallow_fits_deep_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
