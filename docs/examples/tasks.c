/*
 * A task list with a view. A list listener keeps the view's rows in step without redrawing the
 * rest, and a computed count feeds the status line, which is redrawn only when the count differs.
 */
#include <state/state.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_ROWS = 16, ROW_SIZE = 40 };

/* Stands for a list widget. It learns of the tasks from events alone. */
typedef struct {
    char rows[MAX_ROWS][ROW_SIZE];
    size_t count;
} list_view;

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "tasks: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static void draw_row(char row[ROW_SIZE], state_value task) {
    snprintf(row, ROW_SIZE, "[%c] %s", state_as_bool(state_field(task, "done")) ? 'x' : ' ',
             state_as_string(state_field(task, "title")));
}

static void insert_row(list_view *view, size_t index, state_value task) {
    if (view->count == MAX_ROWS)
        check(state_fail(STATE_ERR_LIMIT, "the view is full"));
    memmove(view->rows + index + 1, view->rows + index, (view->count++ - index) * ROW_SIZE);
    draw_row(view->rows[index], task);
}

static void delete_row(list_view *view, size_t index) {
    memmove(view->rows + index, view->rows + index + 1, (--view->count - index) * ROW_SIZE);
}

static void on_row(const state_change *change, void *ctx) {
    list_view *view = ctx;
    size_t index = change->index;
    switch (change->kind) {
    case STATE_ADDED:
        insert_row(view, index, change->after);
        printf("  insert row %zu: %s\n", index, view->rows[index]);
        break;
    case STATE_CHANGED:
        draw_row(view->rows[index], change->after);
        printf("  redraw row %zu: %s\n", index, view->rows[index]);
        break;
    case STATE_REMOVED:
        printf("  delete row %zu: %s\n", index, view->rows[index]);
        delete_row(view, index);
        break;
    case STATE_MOVED:
        delete_row(view, change->from);
        insert_row(view, index, change->after);
        printf("  move row %zu to %zu: %s\n", change->from, index, view->rows[index]);
        break;
    }
}

static state_status count_open(state_reader *r, void *ctx, state_value *out) {
    (void)ctx;
    int64_t open = 0;
    for (state_iter it = state_iterate(state_read(r, "/tasks")); state_next(&it);)
        open += !state_as_bool(state_field(it.value, "done"));
    return state_freeze(state_int(open), out);
}

static state_status draw_status(state_reader *r, void *open) {
    printf("  status: %" PRId64 " open\n", state_as_int(state_read_computed(r, open)));
    return STATE_OK;
}

static state_status add_tasks(state_draft root, void *ctx) {
    (void)ctx;
    static const char *const titles[] = {"Cook", "Wash up", "Buy food"};
    for (size_t i = 0; i < sizeof titles / sizeof *titles; i++)
        state_draft_push(root, "/tasks",
                         STATE_OBJECT({"id", state_int((int64_t)i)},
                                      {"title", state_string(titles[i])},
                                      {"done", state_bool(false)}));
    return STATE_OK;
}

static int by_title(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return strcmp(state_as_string(state_field(a, "title")),
                  state_as_string(state_field(b, "title")));
}

static state_status sort_tasks(state_draft root, void *ctx) {
    return state_draft_sort(root, "/tasks", by_title, ctx);
}

static state_status finish_first(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_set(root, "/tasks/0/done", state_bool(true));
}

static bool is_open(state_value task, void *ctx) {
    (void)ctx;
    return !state_as_bool(state_field(task, "done"));
}

static state_status clear_finished(state_draft root, void *ctx) {
    return state_draft_filter(root, "/tasks", is_open, ctx);
}

static state_status compare_view(const list_view *view, state_store *s) {
    STATE_AUTO state_value tasks = state_missing();
    check(state_evaluate(s, "/tasks", &tasks));
    bool matches = view->count == state_length(tasks);
    for (state_iter it = state_iterate(tasks); matches && state_next(&it);) {
        char row[ROW_SIZE];
        draw_row(row, it.value);
        matches = strcmp(row, view->rows[it.index]) == 0;
    }
    return matches ? STATE_OK : state_fail(STATE_ERR_CONFLICT, "the view is out of step");
}

int main(void) {
    static const struct {
        const char *name;
        state_update_fn fn;
    } steps[] = {{"add three tasks", add_tasks},
                 {"sort by title", sort_tasks},
                 {"finish the first", finish_first},
                 {"clear what is finished", clear_finished}};

    state_store *s;
    state_computed *open;
    list_view view = {0};
    state_watch_options by_id = {.flags = STATE_WATCH_LIST, .key = "id"};

    puts("start");
    check(state_new(STATE_OBJECT({"tasks", state_array(NULL, 0)}), &s));
    check(state_watch_using(s, "/tasks", on_row, &view, &by_id, NULL));
    check(state_compute(s, count_open, NULL, &open));
    check(state_effect(s, draw_status, open, NULL));

    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        puts(steps[i].name);
        check(state_update(s, steps[i].fn));
        check(compare_view(&view, s));
    }
    state_free(s);
    return EXIT_SUCCESS;
}
