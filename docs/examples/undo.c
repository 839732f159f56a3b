/*
 * A drawing with undo and redo. A drag is many commits and one step, the zoom is left out of the
 * history, and a guard keeps the shapes on the page. Each commit is shown as a patch.
 */
#include <state/state.h>

#include <stdio.h>
#include <stdlib.h>

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "undo: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static void print_json(state_value v) {
    char *text;
    check(state_print(v, 0, &text, NULL));
    puts(text);
    state_free_text(text);
}

static void log_commit(const state_change *change, void *ctx) {
    (void)ctx;
    STATE_AUTO state_value patch = state_missing();
    check(state_diff(change->before, change->after, &patch));
    printf("%-6s", change->origin != NULL ? change->origin : "edit");
    print_json(patch);
}

static state_status stay_on_page(const state_change *change, void *ctx) {
    (void)ctx;
    if (state_as_int(change->after) < 0)
        return state_fail(STATE_ERR_ABORTED, "%s would leave the page", change->path);
    return STATE_OK;
}

static void drag(state_store *s) {
    check(state_history_group_begin(s, "Drag"));
    for (int x = 10; x <= 30; x += 10)
        check(state_set(s, "/shapes/0/x", state_int(x)));
    check(state_history_group_end(s));
}

/* What an Edit menu would offer. */
static void show_menu(state_store *s) {
    size_t undo;
    size_t redo;
    state_history_count(s, &undo, &redo);
    for (size_t i = 0; i < undo + redo; i++) {
        STATE_AUTO state_value step = state_missing();
        check(state_history_step(s, i, &step));
        printf("menu  %s %s\n", i < undo ? "Undo" : "Redo",
               state_as_string(state_field(step, "label")));
    }
}

int main(void) {
    state_store *s;
    check(state_new(STATE_OBJECT({"shapes", state_array(NULL, 0)}, {"zoom", state_int(100)}), &s));
    check(state_history_keep(s, 100));
    check(state_watch(s, "", log_commit, NULL, NULL));
    check(state_guard(s, "/shapes/*/x", stay_on_page, NULL, NULL));

    state_value circle = STATE_OBJECT({"kind", state_string("circle")}, {"x", state_int(0)});
    check(state_set_using(s, "/shapes/-", circle, &(state_update_options){.label = "Add circle"}));
    drag(s);
    check(
        state_set_using(s, "/zoom", state_int(200), &(state_update_options){.skip_history = true}));
    if (state_set(s, "/shapes/0/x", state_int(-5)) != STATE_OK)
        printf("no    %s\n", state_last_error()->message);

    check(state_undo(s));
    show_menu(s);
    check(state_undo(s));
    check(state_redo(s));
    check(state_redo(s));

    STATE_AUTO state_value root = state_missing();
    state_snapshot(s, &root);
    print_json(root);
    state_free(s);
    return EXIT_SUCCESS;
}
