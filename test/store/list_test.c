/* List listeners are told what was done to the items. */
#include "support/documents.h"
#include "support/journal.h"

static void note_item(const state_change *change, void *ctx) {
    (void)ctx;
    if (change->kind == STATE_MOVED)
        note("%zu>%zu", change->from, change->index);
    else
        note("%c%zu", "+=-"[change->kind], change -> index);
}

static state_store *watched_list(const char *text, const char *pattern, const char *key) {
    state_store *s = store_of(text);
    const state_watch_options as_list = {.flags = STATE_WATCH_LIST, .key = key};
    assert_ok(state_watch_using(s, pattern, note_item, NULL, &as_list, NULL));
    return s;
}

static state_draft begun(state_store *s) {
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    return root;
}

static void edit_and_move(state_store *s) {
    const state_draft root = begun(s);
    state_draft_set(root, "0/on", state_bool(true));
    state_draft_move(root, "0", "2");
    assert_ok(state_commit(root));
}

static void an_item_that_is_edited_and_moved_is_a_move_and_a_change(void **state) {
    (void)state;
    state_store *s = watched_list("[{'on':false},{'on':false},{'on':false}]", "", NULL);
    assert_ok(state_history_keep(s, 10));
    edit_and_move(s);
    assert_notes("0>2 =2");
    assert_ok(state_undo(s));
    assert_notes("2>0 =0");
    assert_ok(state_redo(s));
    assert_notes("0>2 =2");
}

static void among_equal_items_the_very_one_is_named(void **state) {
    (void)state;
    state_store *s = watched_list("{'list':[7,7,7,7],'alias':null}", "/list", NULL);
    assert_ok(state_remove(s, "/list/1"));
    assert_notes("-1");
    const state_draft root = begun(s);
    state_draft_insert(root, "list", 2, state_int(7));
    assert_ok(state_commit(root));
    assert_notes("+2");
}

static void a_list_behind_a_link_is_told_the_same(void **state) {
    (void)state;
    state_store *s = watched_list("{'list':[7,7,7,7]}", "/alias", NULL);
    assert_ok(state_set(s, "/alias", state_link("/list")));
    assert_notes("+0 +1 +2 +3");
    assert_ok(state_remove(s, "/list/1"));
    assert_notes("-1");
}

static void a_batch_joins_what_its_commits_did(void **state) {
    (void)state;
    state_store *s = watched_list("[{'on':false},{'on':false},{'on':false}]", "", NULL);
    state_batch_begin(s);
    set_json(s, "/0/on", "true");
    assert_ok(state_patch(s, json("[{'op':'move','from':'/0','path':'/2'}]")));
    set_json(s, "/-", "1");
    assert_ok(state_remove(s, "/3"));
    assert_ok(state_batch_end(s));
    assert_notes("0>2 =2");
}

static void each_of_many_lists_is_told_its_own_edits(void **state) {
    (void)state;
    enum { LISTS = 40 };
    state_store *s = store_of("[]");
    for (size_t i = 0; i < LISTS; i++)
        set_json(s, "/-", "[0,0,0]");
    const state_watch_options as_list = {.flags = STATE_WATCH_LIST};
    assert_ok(state_watch_using(s, "/38", note_item, NULL, &as_list, NULL));
    assert_ok(state_watch_using(s, "/39", note_item, NULL, &as_list, NULL));
    const state_draft root = begun(s);
    for (size_t i = 0; i < LISTS; i++)
        state_draft_splice(state_draft_index(root, i), "", i % 3, 1, state_missing());
    assert_ok(state_commit(root));
    assert_notes("-2 -0");
}

static void a_key_overrules_the_record(void **state) {
    (void)state;
    state_store *s = watched_list("[{'id':1},{'id':2},{'id':3}]", "", "id");
    set_int(s, "/0/id", 4);
    assert_notes("-0 +0");
    assert_ok(state_patch(s, json("[{'op':'remove','path':'/0'},"
                                  "{'op':'add','path':'/2','value':{'id':4,'new':true}}]")));
    assert_notes("0>2 =2");
}

static void a_listener_that_starts_inside_a_transaction_is_told_too(void **state) {
    (void)state;
    state_store *s = store_of("[1,2]");
    const state_draft root = begun(s);
    state_draft_push(root, "", state_int(3));
    assert_ok(state_watch_using(s, "", note_item, NULL,
                                &(state_watch_options){.flags = STATE_WATCH_LIST}, NULL));
    assert_ok(state_commit(root));
    assert_notes("+2");
}

static void note_patch(const state_change *change, void *ctx) {
    (void)ctx;
    note_value("patch", change->patch);
}

static void a_patch_names_the_very_items(void **state) {
    (void)state;
    state_store *s = store_of("{'a':{'l':[{'on':false},{'on':false},7,7,7]}}");
    state_watch_options options = {.flags = STATE_WATCH_PATCH | STATE_WATCH_EACH_COMMIT};
    assert_ok(state_watch_using(s, "/a", note_patch, NULL, &options, NULL));
    state_batch_begin(s);
    assert_ok(state_remove(s, "/a/l/3"));
    const state_draft list = state_draft_at(begun(s), "/a/l");
    state_draft_set(list, "0/on", state_bool(true));
    state_draft_move(list, "0", "3");
    assert_ok(state_commit(list));
    assert_ok(state_remove(s, "/a"));
    assert_ok(state_batch_end(s));
    assert_notes("patch=[{'op':'remove','path':'/l/3'}] "
                 "patch=[{'op':'move','path':'/l/3','from':'/l/0'},"
                 "{'op':'replace','path':'/l/3/on','value':true}] patch=?");
    options.flags |= STATE_WATCH_LIST;
    assert_status(STATE_ERR_ARGUMENT, state_watch_using(s, "", note_patch, NULL, &options, NULL));
}

static bool is_open(state_value task, void *ctx) {
    (void)ctx;
    return !state_as_bool(state_field(task, "done"));
}

static state_status keep_open(state_draft tasks, void *ctx) {
    return state_draft_filter(tasks, "", is_open, ctx);
}

static state_status open_tasks(state_reader *r, void *ctx, state_value *out) {
    return state_produce(state_read(r, ""), keep_open, ctx, out);
}

static void a_computed_value_can_have_a_list_listener(void **state) {
    (void)state;
    state_store *s = store_of("[{'id':1,'done':true},{'id':2},{'id':3}]");
    state_computed *view;
    assert_ok(state_compute(s, open_tasks, NULL, &view));
    state_watch_options options = {.flags = STATE_WATCH_LIST | STATE_WATCH_IMMEDIATE, .key = "id"};
    assert_ok(state_computed_watch_using(view, note_item, NULL, &options, NULL));
    assert_notes("+0 +1");
    set_json(s, "/2/title", "'third'");
    assert_notes("=1");
    set_json(s, "/1/done", "true");
    assert_notes("-0");
    set_json(s, "/0/title", "'not shown'");
    assert_notes("");

    options.flags |= STATE_WATCH_EACH_COMMIT;
    assert_status(STATE_ERR_ARGUMENT,
                  state_computed_watch_using(view, note_item, NULL, &options, NULL));
}

static void an_item_moves_between_drafts_by_index(void **state) {
    (void)state;
    state_store *s = store_of("[1,[],[{'n':0}]]");
    state_draft root = begun(s);
    const state_draft sibling = state_draft_index(root, 1);
    const state_draft item = state_draft_at(root, "2/0");
    assert_ok(state_draft_move_item(root, 0, sibling, 0));
    assert_ok(state_draft_move_item(state_draft_index(root, 1), 0, sibling, 0));
    assert_ok(state_draft_move_item(sibling, 0, sibling, 1));
    assert_ok(state_draft_set(item, "n", state_int(5)));
    assert_ok(state_commit(root));
    assert_json("[[1,{'n':5}],[]]", snapshot_of(s));

    root = begun(s);
    assert_status(STATE_ERR_PATH, state_draft_move_item(root, 0, state_draft_index(root, 0), 0));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_move_item(root, 2, root, 0));
    assert_status(STATE_ERR_NOT_FOUND, state_draft_move_item(root, 1, root, 2));
    assert_status(STATE_ERR_TYPE, state_draft_move_item(state_draft_at(root, "0/1"), 0, root, 0));
    const state_draft other = begun(store_of("[]"));
    assert_status(STATE_ERR_ARGUMENT, state_draft_move_item(root, 0, other, 0));
    assert_ok(state_abort(other));
    assert_status(STATE_ERR_STALE, state_draft_move_item(root, 0, other, 0));
    assert_status(STATE_ERR_PATH, state_commit(root));
    assert_json("[[1,{'n':5}],[]]", snapshot_of(s));
}

/* Allocations stand in for time. */
static size_t cost_of_writes(size_t count) {
    state_store *s = store_of("[]");
    size_t calls = 0;
    uint64_t seed = 1;
    assert_ok(state_watch_using(s, "", count_change, &calls,
                                &(state_watch_options){.flags = STATE_WATCH_LIST}, NULL));
    const size_t before = allocation_count();
    const state_draft root = begun(s);
    for (size_t i = 0; i < count; i++)
        state_draft_insert(root, "", random_below(&seed, i + 1), state_int(0));
    assert_ok(state_commit(root));
    assert_int_equal(calls, count);
    return allocation_count() - before;
}

static void a_transaction_of_many_writes_stays_linear(void **state) {
    (void)state;
    assert_true(cost_of_writes(100000) < 12 * cost_of_writes(10000));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(an_item_that_is_edited_and_moved_is_a_move_and_a_change),
        TEST(among_equal_items_the_very_one_is_named),
        TEST(a_list_behind_a_link_is_told_the_same),
        TEST(a_batch_joins_what_its_commits_did),
        TEST(each_of_many_lists_is_told_its_own_edits),
        TEST(a_key_overrules_the_record),
        TEST(a_listener_that_starts_inside_a_transaction_is_told_too),
        TEST(a_patch_names_the_very_items),
        TEST(a_computed_value_can_have_a_list_listener),
        TEST(an_item_moves_between_drafts_by_index),
        TEST(a_transaction_of_many_writes_stays_linear),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
