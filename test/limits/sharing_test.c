/* Values that hold the same part in 2^50 places. A call that took every path would never end. */
#include "support/journal.h"

#include <stdlib.h>
#include <string.h>

enum { LEVELS = 50 };

typedef enum { IN_ARRAYS, IN_OBJECTS, PUSHED_ONTO_ITSELF, FORMS } form;

static state_status push_itself(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_push(root, "", state_draft_get(root, ""));
}

static state_value doubled_times(int levels, form f, state_value leaf) {
    state_value v, next;
    assert_ok(state_freeze(f == PUSHED_ONTO_ITSELF ? STATE_ARRAY(leaf) : leaf, &v));
    for (int i = 0; i < levels; i++) {
        assert_ok(f == PUSHED_ONTO_ITSELF ? state_produce(v, push_itself, NULL, &next)
                  : f == IN_ARRAYS        ? state_freeze(STATE_ARRAY(v, v), &next)
                                          : state_freeze(STATE_OBJECT({"l", v}, {"r", v}), &next));
        state_release(v);
        v = next;
    }
    return keep(v);
}

static state_value doubled(form f, int64_t leaf) {
    return doubled_times(LEVELS, f, state_int(leaf));
}

static void assert_refused(state_status status) {
    assert_status(STATE_ERR_LIMIT, status);
    assert_message_has("the same parts in too many places");
}

static void they_are_hashed_and_compared(void **state) {
    (void)state;
    for (form f = 0; f < FORMS; f++) {
        const state_value a = doubled(f, 1), same = doubled(f, 1), other = doubled(f, 2);
        assert_true(state_equal(a, same));
        assert_false(state_equal(a, other));
        assert_false(state_equal(STATE_ARRAY(a, a), STATE_ARRAY(same, other)));
        assert_int_equal(state_hash(a), state_hash(same));
        assert_int_not_equal(state_hash(a), state_hash(other));
    }
}

/* The copy, which is read from text, shares nothing. */
static void sharing_changes_no_hash(void **state) {
    (void)state;
    for (form f = 0; f < FORMS; f++) {
        const state_value shared = doubled_times(15, f, state_string("a leaf that is not short"));
        state_value copy;
        char *text;
        size_t length;
        assert_ok(state_print(shared, 0, &text, &length));
        assert_ok(state_parse(text, length, 0, &copy));
        state_free_text(text);
        assert_int_equal(state_hash(keep(copy)), state_hash(shared));
        assert_true(state_equal(copy, shared));
    }
}

static state_value many_times(state_value item, size_t count) {
    state_value *items = malloc(count * sizeof *items), array;
    assert_non_null(items);
    assert_ok(state_freeze(item, &item));
    for (size_t i = 0; i < count; i++)
        items[i] = item;
    assert_ok(state_freeze(state_array(items, count), &array));
    state_release(item);
    free(items);
    return keep(array);
}

static void a_long_string_is_read_once(void **state) {
    (void)state;
    static char text[16 << 20];
    memset(text, 'a', sizeof text);
    const state_value string = state_string_n(text, sizeof text);
    const state_value a = many_times(string, 300000), b = many_times(string, 300000);
    assert_true(state_equal(a, b));
    assert_int_equal(state_hash(a), state_hash(b));
}

static void literals_can_share_too(void **state) {
    (void)state;
    state_value levels[LEVELS][2], literal = state_int(1), out;
    for (size_t i = 0; i < LEVELS; i++) {
        levels[i][0] = levels[i][1] = literal;
        literal = state_array(levels[i], 2);
    }
    assert_true(state_equal(literal, doubled(IN_ARRAYS, 1)));
    assert_int_equal(state_hash(literal), state_hash(doubled(IN_ARRAYS, 1)));
    assert_refused(state_freeze(literal, &out));

    state_value itself[2];
    itself[0] = itself[1] = state_array(itself, 2);
    assert_int_not_equal(state_hash(itself[0]), state_hash(literal));
}

static void one_replaces_another_in_a_store(void **state) {
    (void)state;
    for (form f = IN_ARRAYS; f <= IN_OBJECTS; f++) {
        state_store *s = store_of("{}");
        size_t calls = 0;
        assert_ok(state_watch(s, "/v", count_change, &calls, NULL));
        assert_ok(state_watch_using(s, "/v", count_change, &(size_t){0},
                                    &(state_watch_options){.flags = STATE_WATCH_LIST}, NULL));
        assert_ok(state_history_keep(s, 10));
        assert_ok(state_set(s, "/v", doubled(f, 1)));
        assert_ok(state_set(s, "/v", doubled(f, 1)));
        assert_ok(state_set(s, "/v", doubled(f, 2)));
        assert_int_equal(calls, 2);
        const state_update_options outside = {.skip_history = true};
        state_draft d;
        assert_ok(state_begin(s, &outside, &d));
        state_draft_set(d, "/other", state_int(1));
        assert_ok(state_commit(d));
        assert_ok(state_undo(s));
        assert_true(state_equal(state_field(snapshot_of(s), "v"), doubled(f, 1)));
    }
}

/* The height that a node knows is only a bound, so this is checked by a walk. */
static void the_depth_of_one_is_checked(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    state_value deep = doubled(IN_ARRAYS, 1);
    assert_ok(state_set(s, "/v", deep));
    for (int i = LEVELS; i < STATE_MAX_DEPTH - 1; i++) {
        assert_ok(state_freeze(STATE_ARRAY(deep, deep), &deep));
        keep(deep);
    }
    assert_ok(state_set(s, "/v", deep));
    assert_status(STATE_ERR_LIMIT, state_set(s, "/w", STATE_ARRAY(deep)));
}

static void a_diff_is_short_or_refused(void **state) {
    (void)state;
    for (form f = 0; f < FORMS; f++) {
        state_value patch;
        assert_ok(state_diff(doubled(f, 1), doubled(f, 1), &patch));
        assert_int_equal(state_length(keep(patch)), 0);
        assert_ok(state_diff(state_null(), doubled(f, 1), &patch));
        assert_int_equal(state_length(keep(patch)), 1);
        assert_refused(state_diff(doubled(f, 1), doubled(f, 2), &patch));
    }
}

static void a_merge_patch_is_refused(void **state) {
    (void)state;
    state_value merged;
    assert_refused(state_merge_value(json("{}"), doubled(IN_OBJECTS, 1), &merged));
}

static void a_commit_with_too_many_paths_to_report_is_refused(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    size_t calls = 0;
    assert_ok(state_watch(s, "/**", count_change, &calls, NULL));
    assert_refused(state_set(s, "/v", doubled(PUSHED_ONTO_ITSELF, 1)));
    assert_int_equal(state_version(s), 0);

    assert_ok(state_set(s, "/rows", many_times(json("{'a':1,'b':2}"), 50000)));
    assert_int_equal(calls, 100000);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(they_are_hashed_and_compared),
        TEST(sharing_changes_no_hash),
        TEST(a_long_string_is_read_once),
        TEST(literals_can_share_too),
        TEST(one_replaces_another_in_a_store),
        TEST(the_depth_of_one_is_checked),
        TEST(a_diff_is_short_or_refused),
        TEST(a_merge_patch_is_refused),
        TEST(a_commit_with_too_many_paths_to_report_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
