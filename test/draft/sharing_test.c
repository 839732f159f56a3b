/* What a commit clones, what it gives back, and when it lets go. */
#include "editing.h"

#include <stdio.h>
#include <stdlib.h>

static void only_the_way_to_a_write_is_cloned(void **state) {
    (void)state;
    const editing e = edit_json("{'a':{'b':{'n':1,'m':1},'c':[]},'d':{}}");
    state_draft_set(e.root, "/a/b/n", state_int(2));
    const size_t allocations = allocation_count();
    state_draft_set(e.root, "/a/b/m", state_int(2));
    assert_int_equal(allocation_count(), allocations);
    const state_value after = committed(&e);
    assert_same_at(after, "/a/c", e.before, "/a/c");
    assert_same_at(after, "/d", e.before, "/d");
    assert_int_equal(state_last_commit(e.store).cloned, 3);
    assert_int_equal(state_last_commit(e.store).reused, 2);
}

static void reverted_writes_give_the_old_nodes_back(void **state) {
    (void)state;
    for (int reads = 0; reads < 2; reads++) {
        const editing e = edit_json("{'a':{'s':'a string on the heap','o':{'x':[1],'y':2}},"
                                    "'l':[[1],[2]],'n':0}");
        state_draft_set(e.root, "/a/s", state_null());
        state_draft_remove(e.root, "/a/o/x");
        state_draft_reverse(e.root, "/l");
        state_draft_push(e.root, "/l/0", state_null());
        if (reads)
            (void)state_draft_get(e.root, "");
        state_draft_set(e.root, "/a/s", state_string("a string on the heap"));
        state_draft_set(e.root, "/a/o/x", STATE_ARRAY(state_double(1)));
        state_draft_pop(e.root, "/l/0", NULL);
        state_draft_reverse(e.root, "/l");
        state_draft_set(e.root, "/n", state_int(1));
        const state_value after = committed(&e);
        assert_same_at(after, "/a", e.before, "/a");
        assert_same_at(after, "/l", e.before, "/l");
    }
}

static void an_equal_replacement_commits_nothing(void **state) {
    (void)state;
    const editing e = edit_json("{'a':1,'b':[2]}");
    state_draft_clear(e.root, "");
    state_draft_set(e.root, "b", json("[2.0]"));
    state_draft_set(e.root, "a", state_double(1));
    assert_true(state_same(committed(&e), e.before));
    assert_ok(state_set(e.store, "", json("{'b':[2],'a':1.0}")));
    assert_int_equal(state_version(e.store), 0);
}

static void a_replacement_keeps_each_equal_part(void **state) {
    (void)state;
    for (int edited = 0; edited < 2; edited++) {
        const editing e = edit_json("{'a':{'x':[1],'y':[2]},'l':[{'t':[],'n':1},{}],'one':1}");
        state_draft_set(e.root, "",
                        json("{'l':[{'t':[],'n':2},{}],'a':{'x':[1],'y':[3]},'one':1.0}"));
        if (edited)
            state_draft_set(e.root, "/a/y/0", state_int(4));
        const state_value after = committed(&e);
        assert_same_at(after, "/a/x", e.before, "/a/x");
        assert_same_at(after, "/l/0/t", e.before, "/l/0/t");
        assert_same_at(after, "/l/1", e.before, "/l/1");
        assert_json("1", state_get(after, "one"));
    }
}

static void items_that_only_moved_stay_the_same_nodes(void **state) {
    (void)state;
    const editing e = edit_json("[{'t':[],'n':0},{'t':[],'n':1},{'t':[],'n':2}]");
    state_draft_move(e.root, "/0", "/2");
    assert_same_at(committed(&e), "/2", e.before, "/0");
    assert_ok(state_set(e.store, "", e.before));
    assert_true(state_same(snapshot_of(e.store), e.before));
}

/* An array of `count` numbers, or an object of them under the keys "0", "1" and so on. */
static state_value numbers(size_t count, bool keyed, size_t odd_one) {
    char *text = malloc(count * 20 + 2);
    assert_non_null(text);
    size_t length = 0;
    for (size_t i = 0; i < count; i++) {
        text[length++] = (i > 0 ? ",," : "[{")[keyed];
        if (keyed)
            length += (size_t)sprintf(text + length, "\"%zu\":", i);
        length += (size_t)sprintf(text + length, "%zu", i == odd_one ? count : i);
    }
    text[length++] = "]}"[keyed];
    state_value v;
    const state_status status = state_parse(text, length, 0, &v);
    free(text);
    assert_ok(status);
    return v;
}

static state_store *store_of_numbers(size_t count, bool keyed) {
    state_store *s = store_of("null");
    const state_value v = numbers(count, keyed, SIZE_MAX);
    assert_ok(state_set(s, "", v));
    state_release(v);
    return s;
}

static void one_edit_among_a_million_clones_a_few_nodes(void **state) {
    (void)state;
    for (int keyed = 0; keyed < 2; keyed++) {
        state_store *s = store_of_numbers(1000000, keyed);
        snapshot_of(s);
        const size_t bytes = live_bytes();
        assert_ok(state_set(s, "/543210", state_null()));
        assert_int_equal(state_last_commit(s).cloned, 5 + keyed);
        assert_ok(state_remove(s, "/7"));
        assert_in_range(state_last_commit(s).cloned, 5, 11);
        assert_ok(state_set(s, keyed ? "/new" : "/-", state_null()));
        assert_in_range(state_last_commit(s).cloned, 5, 20);
        assert_in_range(live_bytes() - bytes, 1, 16384);
    }
}

static void a_large_replacement_shares_the_old_chunks(void **state) {
    (void)state;
    for (int keyed = 0; keyed < 2; keyed++) {
        state_store *s = store_of_numbers(20000, keyed);
        snapshot_of(s);
        const size_t bytes = live_bytes();
        const state_value reloaded = numbers(20000, keyed, 777);
        assert_ok(state_set(s, "", reloaded));
        assert_true(state_equal(snapshot_of(s), reloaded));
        state_release(reloaded);
        assert_null(structure_fault(snapshot_of(s)));
        assert_int_equal(state_last_commit(s).cloned, 3 + keyed);
        assert_in_range(live_bytes() - bytes, 1, keyed ? bytes / 2 + 200000 : 200000);
    }
}

static state_status drop_first(state_draft d, void *ctx) {
    (void)ctx;
    return state_draft_shift(d, "", NULL);
}

static void a_shifted_version_is_taken_as_it_is(void **state) {
    (void)state;
    const editing e = edit_json("[]");
    for (int i = 0; i < 1000; i++)
        state_draft_push(e.root, "",
                         STATE_OBJECT({"t", STATE_ARRAY(state_null())}, {"n", state_int(i)}));
    state_value shifted;
    assert_ok(state_produce(committed(&e), drop_first, NULL, &shifted));
    assert_ok(state_set(e.store, "", keep(shifted)));
    assert_true(state_same(snapshot_of(e.store), shifted));
}

static void a_snapshot_frees_what_it_alone_held(void **state) {
    (void)state;
    state_store *s = store_of_numbers(20000, false);
    assert_ok(state_set(s, "/0", state_null()));
    state_value held;
    state_snapshot(s, &held);
    const size_t bytes = live_bytes();
    assert_ok(state_set(s, "", state_null()));
    assert_int_equal(state_as_int(state_at(held, 19999)), 19999);
    state_release(held);
    assert_in_range(live_bytes(), 0, bytes / 10);
}

static void a_push_does_not_keep_a_replaced_item_from_sharing(void **state) {
    (void)state;
    const editing e = edit_json("[{'n':1,'tags':['a']}]");
    state_draft_set(e.root, "/0", json("{'n':2,'tags':['a']}"));
    state_draft_push(e.root, "", state_null());
    assert_same_at(committed(&e), "/0/tags", e.before, "/0/tags");
}

static void a_write_in_a_large_container_can_be_taken_back(void **state) {
    (void)state;
    const editing e = edit_store(store_of_numbers(1000, false));
    state_draft_set(e.root, "/500", state_int(-1));
    state_draft_set(e.root, "/500", state_at(e.before, 500));
    assert_true(same_node(committed(&e), e.before));
}

/* Giving the old string back takes a ledger entry, so at some count the ledger grows just then. */
static void any_number_of_long_strings_can_be_set_back(void **state) {
    (void)state;
    const state_value text = state_string("too long to stand in a slot");
    for (size_t count = 1; count < 40; count++) {
        state_store *s = store_of("null");
        state_value rows[40];
        for (size_t i = 0; i < count; i++)
            rows[i] = state_array(&text, 1);
        state_value root;
        assert_ok(state_freeze(state_array(rows, count), &root));
        assert_ok(state_set(s, "", keep(root)));
        const editing e = edit_store(s);
        for (size_t i = 0; i < count; i++) {
            state_draft_set(state_draft_index(e.root, i), "0", state_int(2));
            state_draft_set(state_draft_index(e.root, i), "0", text);
        }
        assert_true(same_node(committed(&e), e.before));
    }
}

static state_store *store_of_members(int first, int end) {
    state_store *s = store_of("{}");
    for (int i = first; i < end; i++) {
        char key[16];
        (void)snprintf(key, sizeof key, "k%d", i);
        assert_ok(state_set(s, key, STATE_ARRAY(state_int(i))));
    }
    return s;
}

static void a_member_that_comes_back_or_goes_again_changes_nothing(void **state) {
    (void)state;
    for (int count = 4; count < 400; count *= 3) {
        state_store *s = store_of_members(0, count);
        editing e = edit_store(s);
        state_draft_remove(e.root, "k2");
        state_draft_set(e.root, "new", state_null());
        state_draft_set(e.root, "k2", STATE_ARRAY(state_int(2)));
        assert_same_at(committed(&e), "k2", e.before, "k2");

        e = edit_store(s);
        state_draft_set(e.root, "newer", state_null());
        state_draft_remove(e.root, "newer");
        assert_true(same_node(committed(&e), e.before));
    }
}

/* A thread remembers where it last found a key, which is right for one object only. */
static void one_key_is_found_in_objects_that_have_it_in_other_places(void **state) {
    (void)state;
    const state_value early = snapshot_of(store_of_members(290, 400));
    const state_value late = snapshot_of(store_of_members(0, 300));
    const state_value without = snapshot_of(store_of_members(400, 800));
    for (int round = 0; round < 2; round++) {
        assert_json("[299]", state_field(late, "k299"));
        assert_json("[299]", state_field(early, "k299"));
        assert_int_equal(state_type_of(state_field(without, "k299")), STATE_TYPE_MISSING);
    }
}

static void an_append_tells_all_above_it_what_it_brings(void **state) {
    (void)state;
    state_store *s = store_of_numbers(1000, false);
    const state_value items[] = {state_null(), json("[[[]]]"), json("[]"), state_link("/0")};
    for (size_t i = 0; i < sizeof items / sizeof *items; i++) {
        const editing e = edit_store(s);
        state_draft_push(e.root, "", items[i]);
        assert_true(state_equal(state_at(committed(&e), 1000 + i), items[i]));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_push_does_not_keep_a_replaced_item_from_sharing),
        TEST(only_the_way_to_a_write_is_cloned),
        TEST(reverted_writes_give_the_old_nodes_back),
        TEST(an_equal_replacement_commits_nothing),
        TEST(a_replacement_keeps_each_equal_part),
        TEST(items_that_only_moved_stay_the_same_nodes),
        TEST(one_edit_among_a_million_clones_a_few_nodes),
        TEST(a_large_replacement_shares_the_old_chunks),
        TEST(a_shifted_version_is_taken_as_it_is),
        TEST(a_snapshot_frees_what_it_alone_held),
        TEST(a_write_in_a_large_container_can_be_taken_back),
        TEST(any_number_of_long_strings_can_be_set_back),
        TEST(a_member_that_comes_back_or_goes_again_changes_nothing),
        TEST(one_key_is_found_in_objects_that_have_it_in_other_places),
        TEST(an_append_tells_all_above_it_what_it_brings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
