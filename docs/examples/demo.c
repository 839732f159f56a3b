/* A task list: load a file, edit it in transactions, hear of changes, see what is shared, save. */
#include <state/state.h>

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char first_file[] = "{\n"
                                 "  \"owner\": {\"name\": \"Ada\"},\n"
                                 "  \"tasks\": [\n"
                                 "    {\"title\": \"Buy milk\", \"done\": false},\n"
                                 "    {\"title\": \"Water the plants\", \"done\": false}\n"
                                 "  ]\n"
                                 "}\n";

static char file[] = "/tmp/state-demo-XXXXXX";

static void remove_file(void) {
    unlink(file);
}

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "demo: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static state_status create_file(void) {
    int fd = mkstemp(file);
    if (fd < 0)
        return state_fail(STATE_ERR_IO, "cannot create %s", file);
    atexit(remove_file);
    bool written = dprintf(fd, "%s", first_file) > 0;
    return close(fd) == 0 && written ? STATE_OK : state_fail(STATE_ERR_IO, "cannot write %s", file);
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

static void show_file(void) {
    state_value saved;
    char *text;
    check(state_parse_file(file, 0, &saved));
    check(state_print(saved, 0, &text, NULL));
    printf("  %s\n", text);
    state_free_text(text);
    state_release(saved);
}

int main(void) {
    state_store *s;
    check(create_file());
    check(state_new(state_object(NULL, 0), &s));
    check(state_watch(s, "/tasks/:index", on_task, NULL, NULL));
    check(state_watch(s, "/tasks/length", on_length, NULL, NULL));

    puts("Load a file, with listeners on /tasks/:index and /tasks/length:");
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

    puts("\nSave, and read the file back:");
    check(state_save(s, file));
    show_file();
    state_free(s);
    return EXIT_SUCCESS;
}
