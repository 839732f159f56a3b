/* Commits that only set scalars, which are followed by their marks and not by a record. */
#include "support/documents.h"
#include "support/journal.h"

#include <stdio.h>
#include <string.h>

enum { ROWS = 700, FIELDS = 2, TEXT_SIZE = 1 << 12 };

/* ROWS times {"a": 0, "b": 0}, as an array or as an object with the keys "0", "1" and so on. */
typedef struct {
    int cells[ROWS][FIELDS];
} table;

typedef struct {
    char text[TEXT_SIZE];
} calls;

static void add_call(calls *c, const char *path, int64_t before, int64_t after) {
    const size_t length = strlen(c->text);
    (void)snprintf(c->text + length, TEXT_SIZE - length, "%s=%d>%d ", path, (int)before,
                   (int)after);
}

/* A row counts as a number with two digits. */
static int64_t as_number(state_value v) {
    return state_as_int(v) + 10 * state_as_int(state_field(v, "a")) +
           state_as_int(state_field(v, "b"));
}

static void log_change(const state_change *change, void *ctx) {
    assert_int_equal(change->kind, STATE_CHANGED);
    add_call(ctx, change->path, as_number(change->before), as_number(change->after));
}

static void log_item(const state_change *change, void *ctx) {
    char path[32];
    assert_int_equal(change->kind, STATE_CHANGED);
    (void)snprintf(path, sizeof path, "/rows/%zu", change->index);
    add_call(ctx, path, as_number(change->before), as_number(change->after));
}

static state_store *store_of_table(bool keyed) {
    state_store *s = store_of(keyed ? "{'rows':{}}" : "{'rows':[]}");
    for (int row = 0; row < ROWS; row++) {
        char path[32];
        (void)snprintf(path, sizeof path, "/rows/%d", row);
        assert_ok(state_set(s, path, STATE_OBJECT({"a", state_int(0)}, {"b", state_int(0)})));
    }
    return s;
}

/* With two values and rows close together, many writes are taken back. */
static void write_at_random(state_store *s, table *t, uint64_t *seed) {
    const size_t spread = (size_t[]){1, 3, 40, ROWS}[random_below(seed, 4)];
    const size_t first = random_below(seed, ROWS - spread + 1);
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    for (size_t left = 1 + random_below(seed, 1 + random_below(seed, 30)); left > 0; left--) {
        const size_t row = first + random_below(seed, spread), field = random_below(seed, FIELDS);
        char path[32];
        (void)snprintf(path, sizeof path, "/rows/%zu/%c", row, "ab"[field]);
        t->cells[row][field] = (int)random_below(seed, 2);
        assert_ok(state_draft_set(root, path, state_int(t->cells[row][field])));
    }
    assert_ok(state_commit(root));
}

typedef struct {
    calls rows, cells, first_row;
} expected_calls;

static void compare_tables(const table *before, const table *after, expected_calls *out) {
    for (int row = 0; row < ROWS; row++) {
        const int *old = before->cells[row], *now = after->cells[row];
        char path[32];
        (void)snprintf(path, sizeof path, "/rows/%d", row);
        if (old[0] != now[0] || old[1] != now[1])
            add_call(&out->rows, path, 10 * old[0] + old[1], 10 * now[0] + now[1]);
        for (int field = 0; field < FIELDS; field++) {
            (void)snprintf(path, sizeof path, "/rows/%d/%c", row, "ab"[field]);
            if (old[field] != now[field])
                add_call(&out->cells, path, old[field], now[field]);
            if (old[field] != now[field] && row == 0)
                add_call(&out->first_row, path, old[field], now[field]);
        }
    }
}

/* Each pattern alone has a trunk of its own, and all together branch early. */
static void check_patterns(bool keyed, unsigned chosen) {
    enum { ROW, CELL, DEEP, NAMED, LIST, KINDS };
    static const char *const patterns[] = {"/rows/:row", "/rows/*/*", "/**", "/rows/0/*", "/rows"};
    state_store *s = store_of_table(keyed);
    calls got[KINDS];
    for (unsigned k = 0; k < KINDS; k++)
        if ((chosen >> k & 1) != 0)
            assert_ok(state_watch_using(
                s, patterns[k], k == LIST ? log_item : log_change, &got[k],
                &(state_watch_options){.flags = k == LIST ? STATE_WATCH_LIST : 0}, NULL));
    table now = {0};
    uint64_t seed = chosen;
    for (int round = 0; round < 300; round++) {
        const table before = now;
        expected_calls want = {0};
        memset(got, 0, sizeof got);
        write_at_random(s, &now, &seed);
        compare_tables(&before, &now, &want);
        const calls *const wanted[] = {&want.rows, &want.cells, &want.cells, &want.first_row,
                                       &want.rows};
        for (unsigned k = 0; k < KINDS; k++)
            assert_string_equal(got[k].text, (chosen >> k & 1) != 0 ? wanted[k]->text : "");
    }
}

static void listeners_are_called_for_the_net_writes_in_order(void **state) {
    (void)state;
    for (unsigned chosen = 1; chosen < 16; chosen *= 2) {
        check_patterns(false, chosen);
        check_patterns(true, chosen);
    }
    check_patterns(false, 16);
    check_patterns(false, 31);
    check_patterns(true, 15);
}

static void several_patterns_get_their_items_in_ascending_order(void **state) {
    (void)state;
    for (int written = 3; written < 40; written++) {
        state_store *s = store_of("null");
        assert_ok(state_set(s, "", generated_array(40, number_item)));
        const char *const more[] = {"/0", "/1"};
        watch_using(s, "/2", (state_watch_options){.patterns = more, .pattern_count = 2});
        state_draft root;
        assert_ok(state_begin(s, NULL, &root));
        for (int i = 0; i < written; i++) {
            char path[16];
            (void)snprintf(path, sizeof path, "/%d", i);
            state_draft_set(root, path, state_int(-1));
        }
        assert_ok(state_commit(root));
        assert_notes("/0=0>-1 /1=1>-1 /2=2>-1");
        set_json(s, "", "[5,6,7]");
        assert_notes("/0=-1>5 /1=-1>6 /2=-1>7");
    }
}

static void note_item(const state_change *change, void *ctx) {
    (void)ctx;
    note("%c%zu", "+=->"[change->kind], change -> index);
}

static state_store *watched_list(const char *text, const char *key) {
    state_store *s = store_of(text);
    const state_watch_options as_list = {.flags = STATE_WATCH_LIST, .key = key};
    assert_ok(state_watch_using(s, "/list", note_item, NULL, &as_list, NULL));
    return s;
}

static void writes_before_another_edit_are_recorded_where_they_were_made(void **state) {
    (void)state;
    state_store *s = watched_list("{'list':[[7],[7],[7],[7]]}", NULL);
    state_draft root;
    assert_ok(state_begin(s, NULL, &root));
    state_draft_set(root, "/list/2/0", state_int(8));
    state_draft_remove(root, "/list/0");
    state_draft_set(root, "/list/2/0", state_int(9));
    assert_ok(state_commit(root));
    assert_notes("-0 =1 =2");

    /* A get of what was written freezes it, which uses its marks up. */
    assert_ok(state_begin(s, NULL, &root));
    state_draft_set(root, "/list/0/0", state_int(1));
    assert_json("[[1],[8],[9]]", state_draft_get(root, "/list"));
    state_draft_set(root, "/list/2/0", state_int(3));
    assert_ok(state_commit(root));
    assert_notes("=0 =2");
}

static void a_write_to_a_key_makes_another_item(void **state) {
    (void)state;
    state_store *s = watched_list("{'list':[{'id':1,'n':0},{'id':2,'n':0}]}", "id");
    set_int(s, "/list/1/n", 1);
    assert_notes("=1");
    set_int(s, "/list/1/id", 3);
    assert_notes("-1 +1");
}

static state_status without_first(state_value list, void *ctx, state_value *out) {
    (void)ctx;
    return state_freeze(STATE_ARRAY(state_at(list, 1), state_at(list, 2)), out);
}

static void a_formatted_list_is_compared(void **state) {
    (void)state;
    state_store *s = store_of("{'list':[[1],[2],[3]]}");
    const state_format_fn formatter = without_first;
    const state_watch_options options = {
        .flags = STATE_WATCH_LIST, .formatters = &formatter, .formatter_count = 1};
    assert_ok(state_watch_using(s, "/list", note_item, NULL, &options, NULL));
    set_int(s, "/list/2/0", 4);
    assert_notes("=1");
}

static void the_deepest_writes_through_drafts_can_be_undone(void **state) {
    (void)state;
    enum { DEEPEST = 120, BY_DRAFTS = 16 };
    for (size_t depth = BY_DRAFTS + 1; depth <= DEEPEST; depth++) {
        state_store *s = store_of("{'n':0}");
        assert_ok(state_set(s, "/deep", wrapped(state_int(1), depth - 1)));
        assert_ok(state_history_keep(s, 1));
        char rest[2 * DEEPEST + 1] = "";
        for (size_t i = 0; i < depth - BY_DRAFTS; i++)
            memcpy(rest + 2 * i, "/0", sizeof "/0");

        state_draft root;
        assert_ok(state_begin(s, NULL, &root));
        state_draft d = state_draft_field(root, "deep");
        for (int i = 1; i < BY_DRAFTS; i++)
            d = state_draft_index(d, 0);
        assert_ok(state_draft_set(d, rest, state_int(2)));
        assert_ok(state_commit(root));

        /* After a commit from outside, an undo goes by the record. */
        assert_ok(
            state_set_using(s, "/n", state_int(1), &(state_update_options){.skip_history = true}));
        assert_ok(state_undo(s));
        assert_true(
            state_equal(snapshot_of(s), STATE_OBJECT({"n", state_int(1)},
                                                     {"deep", wrapped(state_int(1), depth - 1)})));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(listeners_are_called_for_the_net_writes_in_order),
        TEST(several_patterns_get_their_items_in_ascending_order),
        TEST(writes_before_another_edit_are_recorded_where_they_were_made),
        TEST(a_write_to_a_key_makes_another_item),
        TEST(a_formatted_list_is_compared),
        TEST(the_deepest_writes_through_drafts_can_be_undone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
