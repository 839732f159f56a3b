#include "patch/align.h"

#include "support/documents.h"

#include <stdio.h>
#include <stdlib.h>

/* Plays a script on a plain copy of `before`, and checks each edit and the result. */
static void check_replay(state_value before, state_value after, const edit_script *script) {
    size_t count = state_type_of(before) == STATE_TYPE_ARRAY ? state_length(before) : 0;
    state_value *list = calloc(count + script->count + 1, sizeof *list);
    assert_non_null(list);
    for (size_t i = 0; i < count; i++)
        list[i] = state_at(before, i);
    for (size_t i = 0; i < script->count; i++) {
        const edit *e = &script->items[i];
        state_value item = e->after;
        if (e->kind != EDIT_INSERT) {
            const size_t from = e->kind == EDIT_MOVE ? e->from : e->index;
            assert_true(from < count && state_equal(list[from], e->before));
            item = e->kind == EDIT_MOVE ? list[from] : item;
            memmove(list + from, list + from + 1, (--count - from) * sizeof *list);
        }
        if (e->kind != EDIT_REMOVE) {
            assert_true(e->index <= count);
            memmove(list + e->index + 1, list + e->index, (count++ - e->index) * sizeof *list);
            list[e->index] = item;
        }
        assert_false(e->kind == EDIT_UPDATE && state_equal(e->before, e->after));
        assert_false(e->kind == EDIT_MOVE && e->from == e->index);
    }
    if (state_type_of(after) == STATE_TYPE_ARRAY)
        assert_true(state_equal(state_array(list, count), after));
    else
        assert_int_equal(count, 0);
    free(list);
}

/* The start of the latest script, as "+INDEX -INDEX ~INDEX FROM>INDEX ". */
static char spelled[200];
static const char signs[] = {[EDIT_INSERT] = '+', [EDIT_REMOVE] = '-', [EDIT_UPDATE] = '~'};

static size_t count_edits(state_value before, state_value after, const char *key) {
    const hashed_key hashed = key_of(span_of(key != NULL ? key : ""));
    edit_script script = {0};
    assert_ok(align(before, after, key != NULL ? &hashed : NULL, &script));
    check_replay(before, after, &script);
    const size_t count = script.count;
    spelled[0] = '\0';
    for (size_t i = 0; i < MIN(count, 8); i++) {
        const edit *e = &script.items[i];
        char *end = spelled + strlen(spelled);
        if (e->kind == EDIT_MOVE)
            (void)snprintf(end, 20, "%zu>%zu ", e->from, e->index);
        else
            (void)snprintf(end, 20, "%c%zu ", signs[e->kind], e->index);
    }
    VECTOR_FREE(&script);
    return count;
}

#define assert_edits(expected, before, after, key) \
    (count_edits(before, after, key), assert_string_equal(spelled, expected))

static void single_changes_are_single_edits(void **state) {
    (void)state;
    assert_edits("", json("[1,{'a':2,'b':3}]"), json("[1.0,{'b':3,'a':2}]"), NULL);
    assert_edits("+1 ", json("[1,2]"), json("[1,9,2]"), NULL);
    assert_edits("-0 ", json("[1,2]"), json("[2]"), NULL);
    assert_edits("~1 ", json("[1,2,3]"), json("[1,9,3]"), NULL);
    assert_edits("0>3 ", json("[1,2,3,4]"), json("[2,3,4,1]"), NULL);
    assert_edits("3>0 ", json("[1,2,3,4]"), json("[4,1,2,3]"), NULL);
}

static void other_values_count_as_empty(void **state) {
    (void)state;
    assert_edits("+0 +1 ", state_missing(), json("[1,2]"), NULL);
    assert_edits("-0 -0 ", json("[1,2]"), json("{'a':1}"), "id");
    assert_edits("", json("'text'"), json("[]"), NULL);
}

static void a_move_is_one_edit_at_any_distance(void **state) {
    (void)state;
    const state_value tasks = generated_array(700, task_item);
    uint64_t seed = 1;
    for (int round = 0; round < 100; round++) {
        const size_t from = random_below(&seed, 700);
        const size_t to = (from + 1 + random_below(&seed, round % 2 == 0 ? 699 : 20)) % 700;
        char patch[80];
        (void)snprintf(patch, sizeof patch, "[{'op':'move','from':'/%zu','path':'/%zu'}]", from,
                       to);
        const state_value moved = patched(tasks, patch);
        assert_int_equal(count_edits(tasks, moved, NULL), 1);
        assert_int_equal(count_edits(tasks, moved, "id"), 1);
        assert_int_equal(count_edits(tasks, unshared(moved), NULL), 1);
    }
}

static void an_edited_item_is_an_update_beside_other_edits(void **state) {
    (void)state;
    const state_value tasks = generated_array(40, task_item);
    const state_value next = patched(tasks, "[{'op':'replace','path':'/6/done','value':true},"
                                            "{'op':'remove','path':'/5'},"
                                            "{'op':'add','path':'/6','value':{'id':99}}]");
    assert_edits("-5 ~5 +6 ", tasks, next, NULL);
    assert_edits("-5 ~5 +6 ", tasks, unshared(next), NULL);
    assert_edits("-5 ~5 +6 ", tasks, next, "id");
    assert_edits("+0 ~1 ", json("[{'data':[1,2]}]"), json("[7,{'data':[3]}]"), NULL);
    assert_edits("2>0 ~1 ~2 ", json("[{'n':'a','v':1},{'n':'b','v':1},0]"),
                 json("[0,{'n':'a','v':2},{'n':'b','v':2}]"), NULL);
}

static void a_similar_item_elsewhere_is_not_a_move(void **state) {
    (void)state;
    assert_edits("-0 +1 ", json("[{'id':1,'done':false,'tags':[]},{'id':2}]"),
                 json("[{'id':2},{'id':3,'done':false,'tags':[]}]"), NULL);
}

static void equal_items_are_told_apart_by_node(void **state) {
    (void)state;
    const state_value list = json("[{},{},{},1]");
    assert_edits("-1 ", list, patched(list, "[{'op':'remove','path':'/1'}]"), NULL);
}

static void keys_decide_what_is_the_same_item(void **state) {
    (void)state;
    assert_edits("-0 +0 ", json("[{'id':1,'v':0}]"), json("[{'id':2,'v':0}]"), "id");
    assert_edits("0>2 ~2 ", json("[{'id':1,'v':0},{'id':2},{'id':3}]"),
                 json("[{'id':2},{'id':3},{'id':1,'v':9}]"), "id");
    assert_edits("~0 ", json("[{'id':[1],'v':0}]"), json("[{'id':[1.0],'v':1}]"), "id");
    assert_edits("-0 +0 ", json("[{'id':1}]"), json("[1]"), "id");
    assert_edits("~0 ", json("[{'v':1}]"), json("[{'v':2}]"), "id");
}

static void overwritten_scalars_are_updates(void **state) {
    (void)state;
    assert_edits("~0 ~4 ", json("[1,2,3,4,5]"), json("[9,2,3,4,1]"), NULL);
    assert_edits("~1 ~3 ", json("[0,0,0,0,0]"), json("[0,1,0,1,0]"), NULL);
}

static state_status letter_item(size_t index, state_value *out) {
    uint64_t seed = index;
    return state_freeze(state_string_n(&"eeettaoin shrdlu"[random_below(&seed, 16)], 1), out);
}

/* Removes every 200th letter, and pastes 500 in the middle. */
static state_status revise(state_draft text, void *ctx) {
    (void)ctx;
    for (size_t i = 100; i > 0; i--)
        state_draft_splice(text, "", i * 200 - 1, 1, state_missing());
    return state_draft_splice(text, "", 10050, 0, generated_array(500, letter_item));
}

static void text_gets_a_short_script(void **state) {
    (void)state;
    const state_value text = generated_array(20000, letter_item);
    state_value revised;
    assert_ok(state_produce(text, revise, NULL, &revised));
    assert_in_range(count_edits(text, keep(revised), NULL), 400, 600);
    assert_in_range(count_edits(text, unshared(revised), NULL), 400, 600);
}

/* Equal as far as any first look goes. */
static state_status large_item(size_t index, state_value *out) {
    return state_freeze(STATE_ARRAY(generated_array(1500, number_item), state_int((int64_t)index)),
                        out);
}

static void large_items_are_matched_by_content(void **state) {
    (void)state;
    for (size_t count = 3; count < 30; count *= 3) {
        const state_value list = generated_array(count, large_item);
        const char *patch = "[{'op':'move','from':'/2','path':'/0'}]";
        assert_edits("2>0 ", list, unshared(patched(list, patch)), NULL);
    }
}

static state_value random_list(uint64_t *seed, size_t length, size_t variety) {
    state_value items[300];
    state_member members[300][2];
    for (size_t i = 0; i < length; i++) {
        const state_value n = state_int((int64_t)random_below(seed, variety));
        members[i][0] = (state_member){"v", state_int((int64_t)random_below(seed, 2))};
        members[i][1] = (state_member){"id", n};
        const size_t member_count = random_below(seed, 4);
        items[i] = member_count == 0 ? n : state_object(members[i], MIN(member_count, 2));
    }
    state_value list;
    assert_ok(state_freeze(state_array(items, length), &list));
    return keep(list);
}

static void any_two_lists_replay(void **state) {
    (void)state;
    uint64_t seed = 2;
    for (size_t round = 0; round < 3000; round++) {
        const size_t most = round % 20 == 0 ? 300 : 10;
        const size_t variety = 1 + random_below(&seed, most);
        const state_value a = random_list(&seed, random_below(&seed, most), variety);
        const state_value b = random_list(&seed, random_below(&seed, most), variety);
        state_value related;
        assert_ok(state_produce(a, edit_at_random, &seed, &related));
        const char *key = round % 3 == 0 ? "id" : NULL;
        assert_true(count_edits(a, b, key) <= state_length(a) + state_length(b));
        count_edits(a, keep(related), key);
    }
}

static void colliding_hashes_change_nothing(void **state) {
    hash_mask = 3;
    keys_decide_what_is_the_same_item(state);
    an_edited_item_is_an_update_beside_other_edits(state);
}

static int restore_hashes(void **state) {
    const int result = test_end(state);
    hash_mask = UINT64_MAX;
    return result;
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(single_changes_are_single_edits),
        TEST(other_values_count_as_empty),
        TEST(a_move_is_one_edit_at_any_distance),
        TEST(an_edited_item_is_an_update_beside_other_edits),
        TEST(a_similar_item_elsewhere_is_not_a_move),
        TEST(equal_items_are_told_apart_by_node),
        TEST(keys_decide_what_is_the_same_item),
        TEST(overwritten_scalars_are_updates),
        TEST(text_gets_a_short_script),
        TEST(large_items_are_matched_by_content),
        TEST(any_two_lists_replay),
        cmocka_unit_test_setup_teardown(colliding_hashes_change_nothing, test_begin,
                                        restore_hashes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
