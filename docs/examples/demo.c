/*
 * A task list: load a file, edit it in transactions, watch for changes, see what is shared, save.
 * It writes demo-tasks.json in the current folder.
 */
#include <state/state.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char file[] = "demo-tasks.json";

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "demo: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static state_status create_file(void) {
    state_value milk =
        STATE_OBJECT({"title", state_string("Buy milk")}, {"done", state_bool(false)});
    state_value plants =
        STATE_OBJECT({"title", state_string("Water the plants")}, {"done", state_bool(false)});
    state_value list = STATE_OBJECT({"owner", STATE_OBJECT({"name", state_string("Ada")})},
                                    {"tasks", STATE_ARRAY(milk, plants)});
    return state_print_file(list, file, STATE_JSON_INDENT(2) | STATE_JSON_NEWLINE);
}

static void on_task(const state_change *change, void *ctx) {
    (void)ctx;
    state_value task = change->kind == STATE_REMOVED ? change->before : change->after;
    printf("  task %s: [%c] %s\n", state_change_param(change, "index"),
           state_as_bool(state_field(task, "done")) ? 'x' : ' ',
           state_as_string(state_field(task, "title")));
}

static void on_length(const state_change *change, void *ctx) {
    (void)ctx;
    printf("  there are %" PRId64 " tasks\n", state_as_int(change->after));
}

static state_status finish_and_add(state_draft root, void *ctx) {
    (void)ctx;
    state_draft_set(root, "/tasks/0/done", state_bool(true));
    return state_draft_push(
        root, "/tasks",
        STATE_OBJECT({"title", state_string("Make pancakes")}, {"done", state_bool(false)}));
}

static state_status finish_too_many(state_draft root, void *ctx) {
    (void)ctx;
    state_draft_set(root, "/tasks/1/done", state_bool(true));
    return state_draft_set(root, "/tasks/7/done", state_bool(true));
}

static void show_sharing(state_value before, state_value after) {
    static const char *const paths[] = {"/owner", "/tasks", "/tasks/0", "/tasks/1"};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++) {
        bool same = state_same(state_get(before, paths[i]), state_get(after, paths[i]));
        printf("  %-9s %s\n", paths[i], same ? "shared" : "copied");
    }
}

static state_status show_file(void) {
    FILE *in = fopen(file, "r");
    if (!in)
        return state_fail(STATE_ERR_IO, "cannot open %s", file);
    for (char line[80]; fgets(line, sizeof line, in);)
        printf("  %s", line);
    fclose(in);
    return STATE_OK;
}

int main(void) {
    state_store *s;
    check(create_file());
    check(state_new(state_object(NULL, 0), &s));
    check(state_watch(s, "/tasks/:index", on_task, NULL, NULL));
    check(state_watch(s, "/tasks/length", on_length, NULL, NULL));

    printf("Load %s, with listeners on /tasks/:index and /tasks/length:\n", file);
    check(state_load(s, file));
    state_value before;
    state_snapshot(s, &before);

    puts("\nFinish one task and add another, in one transaction:");
    check(state_update(s, finish_and_add));

    puts("\nFinish tasks 1 and 7. The second write fails, so neither happens:");
    if (state_update(s, finish_too_many) == STATE_OK)
        return EXIT_FAILURE;
    printf("  %s\n", state_last_error()->message);

    puts("\nThe version that was loaded is still whole. The new one copied only what changed:");
    state_value after;
    state_snapshot(s, &after);
    show_sharing(before, after);
    state_release(before);
    state_release(after);

    puts("\nSave, in the layout that the file had:");
    check(state_save(s, file));
    check(show_file());
    state_free(s);
    return EXIT_SUCCESS;
}
