/*
 * A task board. Cards are dragged between columns, typing a title is one undo step, and a view
 * shows one person's open cards. The filter is in the state too, but undo leaves it alone.
 *
 *     {"columns": {"todo": [{"id": 1, "title": "...", "owner": "ada"}], "doing": [], "done": []},
 *      "filter": "ada"}
 */
#include <state/state.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "board: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

/* Edits. A card that is not found makes the write fail, and the commit reports that. */

static state_draft column_named(state_draft root, const char *name) {
    return state_draft_field(state_draft_at(root, "/columns"), name);
}

static size_t index_of_card(state_draft column, int id) {
    return state_find(state_draft_get(column, ""), "id", state_int(id));
}

static state_status drag(state_store *s, int id, const char *from, const char *to, size_t index) {
    state_draft root;
    check(state_begin(s, &(state_update_options){.label = "drag"}, &root));
    state_draft source = column_named(root, from);
    state_draft_move_item(source, index_of_card(source, id), column_named(root, to), index);
    return state_commit(root);
}

/* Each key is a commit. Commits in a row with one merge key make one undo step. */
static void type_title(state_store *s, const char *column, int id, const char *title) {
    char field[32];
    snprintf(field, sizeof field, "title of card %d", id);
    for (size_t typed = 1; typed <= strlen(title); typed++) {
        state_draft root;
        check(
            state_begin(s, &(state_update_options){.label = "typing", .merge_key = field}, &root));
        state_draft cards = column_named(root, column);
        state_draft card = state_draft_index(cards, index_of_card(cards, id));
        state_draft_set(card, "/title", state_string_n(title, typed));
        check(state_commit(root));
    }
}

/* The view: a computed list, and a listener that is told how its rows change. */

static state_status open_cards(state_reader *r, void *ctx, state_value *out) {
    (void)ctx;
    static const char *const columns[] = {"/columns/doing", "/columns/todo"};
    state_value owner = state_read(r, "/filter");
    STATE_AUTO state_value rows = state_array(NULL, 0);
    for (size_t i = 0; i < 2; i++)
        for (state_iter it = state_iterate(state_read(r, columns[i])); state_next(&it);)
            if (state_equal(state_field(it.value, "owner"), owner) && state_append(&rows, it.value))
                return state_last_error()->status;
    return state_freeze(rows, out);
}

static void on_row(const state_change *change, void *ctx) {
    (void)ctx;
    static const char *const actions[] = {
        [STATE_ADDED] = "insert", [STATE_CHANGED] = "redraw", [STATE_REMOVED] = "delete"};
    state_value card = change->kind == STATE_REMOVED ? change->before : change->after;
    const char *title = state_as_string(state_field(card, "title"));
    if (change->kind == STATE_MOVED)
        printf("  move row %zu to %zu: %s\n", change->from, change->index, title);
    else
        printf("  %s row %zu: %s\n", actions[change->kind], change->index, title);
}

static state_store *new_board(void) {
    static const struct {
        const char *title, *owner;
    } cards[] = {{"Plan", "ada"}, {"Build", "bob"}, {"Test", "ada"}};

    STATE_AUTO state_value todo = state_array(NULL, 0);
    for (int i = 0; i < 3; i++)
        check(state_append(&todo, STATE_OBJECT({"id", state_int(i + 1)},
                                               {"title", state_string(cards[i].title)},
                                               {"owner", state_string(cards[i].owner)})));
    STATE_AUTO state_value board = state_missing();
    check(state_pack(&board, "{s:{s:o, s:[], s:[]}, s:s}", "columns", "todo", todo, "doing", "done",
                     "filter", "ada"));
    state_store *s;
    check(state_new(board, &s));
    check(state_history_keep(s, 100));
    check(state_history_ignore(s, "/filter"));
    return s;
}

int main(void) {
    state_store *s = new_board();
    state_computed *view;
    state_watch_options rows = {.flags = STATE_WATCH_LIST | STATE_WATCH_IMMEDIATE, .key = "id"};
    puts("show Ada's open cards");
    check(state_compute(s, open_cards, NULL, &view));
    check(state_computed_watch_using(view, on_row, NULL, &rows, NULL));

    puts("drag Test to doing");
    check(drag(s, 3, "todo", "doing", 0));
    puts("type a new title for it");
    type_title(s, "doing", 3, "Ship");
    puts("undo the typing");
    check(state_undo(s));
    puts("drag Plan to done");
    check(drag(s, 1, "todo", "done", 0));
    puts("drag a card that is no longer there");
    printf("  %s\n", state_status_name(drag(s, 1, "todo", "done", 0)));

    puts("show Bob's");
    check(state_set(s, "/filter", state_string("bob")));
    puts("undo the last drag, which Bob's view does not show");
    check(state_undo(s));
    puts("show Ada's again");
    check(state_set(s, "/filter", state_string("ada")));

    state_free(s);
    return EXIT_SUCCESS;
}
