/*
 * A task board in a durable store: it survives being killed, and hears what another process does.
 * It writes board.db in the current folder.
 */
#ifndef _XOPEN_SOURCE
#define _XOPEN_SOURCE 700
#endif

#include <state/sqlite.h>

#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "board: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static state_store *open_board(unsigned flags) {
    state_store *s;
    check(state_open("board.db", STATE_OBJECT({"tasks", state_array(NULL, 0)}),
                     &(state_open_options){.flags = flags}, &s));
    return s;
}

static void print_task(state_value task) {
    printf("  [%c] %s\n", state_as_bool(state_field(task, "done")) ? 'x' : ' ',
           state_as_string(state_field(task, "title")));
}

static void print_version(state_store *s, uint64_t version) {
    state_value root;
    check(state_snapshot_at(s, version, &root));
    for (state_iter it = state_iterate(state_field(root, "tasks")); state_next(&it);)
        print_task(it.value);
    state_release(root);
}

static void add_two_and_die(void) {
    state_store *s = open_board(0);
    const char *const titles[] = {"Buy milk", "Water the plants"};
    for (size_t i = 0; i < 2; i++)
        check(state_set(
            s, "/tasks/-",
            STATE_OBJECT({"title", state_string(titles[i])}, {"done", state_bool(false)})));
    raise(SIGKILL);
}

static void finish_the_first(void) {
    state_store *s = open_board(0);
    check(state_set(s, "/tasks/0/done", state_bool(true)));
    state_free(s);
}

static void in_another_process(void (*run)(void)) {
    fflush(stdout);
    const pid_t child = fork();
    if (child == 0) {
        run();
        _exit(EXIT_SUCCESS);
    }
    if (child < 0 || waitpid(child, NULL, 0) < 0)
        exit(EXIT_FAILURE);
}

static void on_task(const state_change *change, void *ctx) {
    (void)ctx;
    print_task(change->after);
}

int main(void) {
    puts("A process adds two tasks to board.db, and is killed without saving or closing.");
    in_another_process(add_two_and_die);

    state_store *s = open_board(STATE_OPEN_FOLLOW);
    printf("\nThe next one finds them, at version %" PRIu64 ":\n", state_version(s));
    print_version(s, state_version(s));

    struct pollfd due = {.events = POLLIN};
    check(state_defer_fd(s, &due.fd));
    check(state_watch(s, "/tasks/:index", on_task, NULL, NULL));
    puts("\nAnother process finishes a task, and this one's listener hears of it:");
    in_another_process(finish_the_first);
    if (poll(&due, 1, 60000) != 1)
        return EXIT_FAILURE;
    check(state_flush(s));

    puts("\nThe past can be read too. Version 1 was:");
    print_version(s, 1);
    state_free(s);
    return EXIT_SUCCESS;
}
