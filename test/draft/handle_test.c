/* Drafts as names of places: what they read, what they follow, and when they go stale. */
#include "editing.h"
#include "support/documents.h"

#include <stdlib.h>

static void assert_same_draft(state_draft a, state_draft b) {
    assert_memory_equal(&a, &b, sizeof a);
}

static void reading_copies_nothing(void **state) {
    (void)state;
    const editing e = edit_json("{'a':[{'k':1}]}");
    const state_draft item = state_draft_index(state_draft_field(e.root, "a"), 0);
    assert_same_draft(item, state_draft_at(e.root, "/a/0"));
    assert_true(state_same(state_draft_get(item, ""), state_get(e.before, "/a/0")));
    assert_int_equal(state_draft_length(e.root, "a"), 1);
    assert_true(state_draft_unchanged(e.root));
    assert_true(state_same(committed(&e), e.before));
    assert_int_equal(state_version(e.store), 0);
}

static void a_write_clears_unchanged_on_its_way_alone(void **state) {
    (void)state;
    const editing e = edit_json("{'a':{'b':{'n':1},'c':{}},'d':[]}");
    const state_draft early = state_draft_at(e.root, "/a");
    state_draft_set(e.root, "/a/b/n", state_double(1));
    assert_true(state_draft_unchanged(early));
    state_draft_set(e.root, "/a/b/n", state_int(2));
    for (int frozen = 0; frozen < 2; frozen++) {
        assert_false(state_draft_unchanged(e.root) || state_draft_unchanged(early));
        assert_false(state_draft_unchanged(state_draft_at(e.root, frozen ? "/a/b/n" : "/a/b")));
        assert_true(state_draft_unchanged(state_draft_at(e.root, frozen ? "/d" : "/a/c")));
        assert_true(state_is_frozen(state_draft_get(e.root, "")));
    }
    state_abort(e.root);
}

static void the_original_stays_behind_a_draft(void **state) {
    (void)state;
    const editing e = edit_json("{'l':[{'n':0},{'n':1}],'p':[5],'s':'old'}");
    state_draft_set(e.root, "/s", state_string("new"));
    state_draft_set(e.root, "/p/0", state_int(6));
    state_draft_push(e.root, "/p", state_int(7));
    state_draft_set(e.root, "/l/1/n", state_int(2));
    (void)state_draft_get(e.root, "");
    state_draft_shift(e.root, "/l", NULL);
    state_draft_set(e.root, "/l/0/n", state_int(3));

    assert_true(state_same(state_draft_original(e.root), e.before));
    assert_json("'old'", state_draft_original(state_draft_at(e.root, "/s")));
    assert_json("5", state_draft_original(state_draft_at(e.root, "/p/0")));
    assert_int_equal(state_type_of(state_draft_original(state_draft_at(e.root, "/p/1"))),
                     STATE_TYPE_MISSING);
    assert_true(state_same(state_draft_original(state_draft_at(e.root, "/l/0")),
                           state_get(e.before, "/l/1")));
    state_abort(e.root);
}

static void what_was_read_is_left_alone_by_later_writes(void **state) {
    (void)state;
    const editing e = edit_json("{'o':{'s':'a'}}");
    state_draft_set(e.root, "/o/s", state_string("b"));
    const state_value text = state_draft_get(e.root, "/o/s");
    state_draft_set(e.root, "/o/s", state_string("c"));
    const state_value object = state_draft_get(e.root, "/o");
    state_draft_set(e.root, "/o/s", state_string("d"));
    state_draft_remove(e.root, "/o");
    assert_json("['b',{'s':'c'}]", STATE_ARRAY(text, object));
    state_abort(e.root);
}

static int by_id(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return (int)(state_as_int(state_field(a, "id")) - state_as_int(state_field(b, "id")));
}

static void drafts_follow_their_items(void **state) {
    (void)state;
    enum { COUNT = 400 };
    state_draft items[COUNT];
    const editing e = edit_json("{'l':[],'other':[]}");
    const state_draft list = state_draft_at(e.root, "l");
    uint64_t seed = 3;
    for (size_t i = 0; i < COUNT; i++) {
        const size_t at = random_below(&seed, i + 1);
        state_draft_insert(list, "", at, STATE_OBJECT({"id", state_int((int64_t)i)}));
        items[i] = state_draft_index(list, at);
    }
    state_draft_reverse(list, "");
    for (size_t i = 0; i < COUNT; i++) {
        const size_t id = random_below(&seed, COUNT);
        assert_int_equal(state_as_int(state_draft_get(items[id], "id")), id);
    }
    for (size_t i = 1; i < COUNT; i += 2)
        assert_ok(state_draft_remove(items[i], ""));
    state_draft_sort(list, "", by_id, NULL);
    state_draft_move(e.root, "/l/0", "/other/-");
    assert_same_draft(items[0], state_draft_at(e.root, "/other/0"));
    for (size_t i = 2; i < COUNT; i += 2) {
        assert_same_draft(items[i], state_draft_index(list, i / 2 - 1));
        assert_int_equal(state_as_int(state_draft_get(items[i], "id")), i);
    }
    assert_int_equal(state_length(state_get(committed(&e), "l")), COUNT / 2 - 1);
}

static void a_draft_goes_stale_with_its_container(void **state) {
    (void)state;
    const editing e = edit_json("{'a':{'in':{}},'b':{},'c':{'in':{}},'n':1}");
    const state_draft removed = state_draft_at(e.root, "/a/in");
    const state_draft replaced = state_draft_at(e.root, "/b");
    const state_draft self = state_draft_at(e.root, "/c");
    const state_draft below_self = state_draft_at(self, "in");
    const state_draft scalar = state_draft_at(e.root, "/n");
    state_draft_remove(e.root, "/a");
    state_draft_set(e.root, "/a", json("{'in':{}}"));
    state_draft_set(e.root, "/b", json("{'k':1}"));
    state_draft_set(self, "", json("{'in':[]}"));
    state_draft_set(e.root, "/n", state_int(2));

    assert_ok(state_draft_push(self, "in", state_int(1)));
    assert_ok(state_draft_set(scalar, "", state_int(3)));
    assert_int_equal(state_type_of(state_draft_get(removed, "")), STATE_TYPE_MISSING);
    assert_status(STATE_ERR_STALE, state_draft_set(removed, "k", state_null()));
    assert_status(STATE_ERR_STALE, state_draft_set(replaced, "k", state_null()));
    assert_status(STATE_ERR_STALE, state_draft_set(below_self, "k", state_null()));
    assert_status(STATE_ERR_STALE, state_commit(e.root));
}

static void a_draft_goes_stale_with_its_transaction(void **state) {
    (void)state;
    const editing first = edit_json("{'a':[]}");
    const state_draft old = state_draft_at(first.root, "a");
    committed(&first);
    const editing second = edit_store(first.store);
    assert_status(STATE_ERR_STALE, state_draft_push(old, "", state_null()));
    assert_status(STATE_ERR_STALE,
                  state_draft_push(state_draft_at(first.root, "a"), "", state_null()));
    assert_false(state_draft_unchanged(old));
    assert_int_equal(state_type_of(state_draft_original(old)), STATE_TYPE_MISSING);
    assert_json("{'a':[]}", committed(&second));
}

static void a_draft_of_nothing_fails_only_when_written(void **state) {
    (void)state;
    const editing harmless = edit_json("{'a':[]}");
    const state_draft nothing = state_draft_at(harmless.root, "/b/c");
    assert_int_equal(state_type_of(state_draft_get(nothing, "")), STATE_TYPE_MISSING);
    committed(&harmless);

    const editing e = edit_store(harmless.store);
    assert_status(STATE_ERR_TYPE, state_draft_clear(state_draft_index(e.root, 0), ""));
    assert_message_has("the root is an object, not an array");
    assert_status(
        STATE_ERR_NOT_FOUND,
        state_draft_set(state_draft_field(state_draft_at(e.root, "/b"), "c"), "", state_null()));
    assert_message_has("has no member \"b\"");
    state_abort(e.root);
}

static void the_draft_of_a_new_member_can_be_set(void **state) {
    (void)state;
    const editing e = edit_json("{}");
    const state_draft member = state_draft_field(e.root, "a/b");
    assert_ok(state_draft_set(member, "", json("{}")));
    assert_ok(state_draft_set(member, "k", state_int(1)));
    assert_same_draft(member, state_draft_at(e.root, "a~1b"));
    assert_json("{'a/b':{'k':1}}", state_draft_get(e.root, ""));
    assert_status(STATE_ERR_NOT_FOUND,
                  state_draft_set(state_draft_at(e.root, "c"), "k", state_int(1)));
    state_abort(e.root);
}

static state_status add_one(state_draft d, void *ctx) {
    (void)ctx;
    return state_draft_set(d, "n", state_int(state_as_int(state_draft_get(d, "n")) + 1));
}

static state_status give_up(state_draft d, void *ctx) {
    add_one(d, ctx);
    return STATE_ERR_ABORTED;
}

static void produce_needs_no_store_and_nests_in_one(void **state) {
    (void)state;
    const editing e = edit_json("{'n':1,'kept':[]}");
    state_value out;
    assert_status(STATE_ERR_ABORTED, state_produce(e.before, give_up, NULL, &out));
    assert_message_has("STATE_ERR_ABORTED");
    add_one(e.root, NULL);
    assert_ok(state_produce(state_draft_get(e.root, ""), add_one, NULL, &out));
    assert_json("{'n':2,'kept':[]}", committed(&e));
    assert_json("{'n':3,'kept':[]}", keep(out));
    assert_same_at(out, "kept", e.before, "kept");
}

static void an_absent_member_is_unchanged_until_it_is_set(void **state) {
    (void)state;
    const editing e = edit_json("{}");
    const state_draft member = state_draft_field(e.root, "k");
    assert_true(state_draft_unchanged(member));
    state_draft_set(member, "", state_int(1));
    assert_false(state_draft_unchanged(member));
    state_abort(e.root);
}

static void originals_are_found_through_many_frozen_clones(void **state) {
    (void)state;
    enum { COUNT = 100000 }; /* too many for a search from the start each time */
    state_value *zeros = calloc(COUNT, sizeof *zeros);
    assert_non_null(zeros);
    for (size_t i = 0; i < COUNT; i++)
        zeros[i] = state_int(0);
    state_store *s = store_of("null");
    assert_ok(state_set(s, "", state_array(zeros, COUNT)));
    free(zeros);

    const editing e = edit_store(s);
    for (size_t i = 0; i < COUNT; i++) {
        state_draft_set(state_draft_index(e.root, i), "", state_int(1));
        assert_int_equal(state_length(state_draft_get(e.root, "")), COUNT);
    }
    assert_json("0", state_draft_original(state_draft_index(e.root, COUNT - 1)));
    state_abort(e.root);
}

/* Leaves are uneven after removals, and another edit or a get may come between two items. */
static void check_items_in_order(bool recorded, size_t disturb_every) {
    enum { COUNT = 600, REMOVED = 50 };
    state_store *s = store_of("{'log':[]}");
    assert_ok(state_set(s, "/tasks", generated_array(COUNT + REMOVED, task_item)));
    editing e = edit_store(s);
    for (size_t i = 0; i < REMOVED; i++)
        state_draft_splice(e.root, "/tasks", i * 7, 1, state_missing());
    (void)committed(&e);
    assert_ok(state_history_keep(s, recorded));

    e = edit_store(s);
    const state_draft tasks = state_draft_at(e.root, "/tasks");
    for (size_t i = 0; i < COUNT; i++) {
        const state_draft task = state_draft_index(tasks, i);
        assert_true(
            same_node(state_draft_original(task), state_at(state_field(e.before, "tasks"), i)));
        if (i % 5 != 0)
            assert_ok(state_draft_set(task, "done", state_int((int64_t)i)));
        if (i % disturb_every == 1)
            assert_ok(state_draft_push(e.root, "/log", state_draft_get(task, "")));
    }
    assert_int_equal(state_type_of(state_draft_get(state_draft_index(tasks, COUNT), "")),
                     STATE_TYPE_MISSING);
    for (state_iter it = state_iterate(state_field(committed(&e), "tasks")); state_next(&it);)
        assert_true(state_equal(state_field(it.value, "done"), it.index % 5 != 0
                                                                   ? state_int((int64_t)it.index)
                                                                   : state_bool(false)));
    if (recorded) {
        assert_ok(
            state_set_using(s, "/n", state_null(), &(state_update_options){.skip_history = true}));
        assert_ok(state_undo(s));
        assert_true(
            state_equal(state_field(snapshot_of(s), "tasks"), state_field(e.before, "tasks")));
    }
}

static void items_that_are_taken_in_order_are_the_right_ones(void **state) {
    (void)state;
    for (int recorded = 0; recorded < 2; recorded++) {
        check_items_in_order(recorded, 1);
        check_items_in_order(recorded, 37);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(reading_copies_nothing),
        TEST(a_write_clears_unchanged_on_its_way_alone),
        TEST(the_original_stays_behind_a_draft),
        TEST(what_was_read_is_left_alone_by_later_writes),
        TEST(drafts_follow_their_items),
        TEST(a_draft_goes_stale_with_its_container),
        TEST(a_draft_goes_stale_with_its_transaction),
        TEST(a_draft_of_nothing_fails_only_when_written),
        TEST(the_draft_of_a_new_member_can_be_set),
        TEST(produce_needs_no_store_and_nests_in_one),
        TEST(an_absent_member_is_unchanged_until_it_is_set),
        TEST(originals_are_found_through_many_frozen_clones),
        TEST(items_that_are_taken_in_order_are_the_right_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
