/*
 * A task list that processes on several machines share.
 *
 *     chores URL work            does each task that turns up
 *     chores URL add TITLE...    adds each task, and waits for somebody to do it
 */
#include <state/etcd.h>

#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    state_store *store;
    int fd; /* readable when listeners are due */
    bool waiting;
} program;

static void check(state_status status) {
    if (status != STATE_OK) {
        fprintf(stderr, "chores: %s\n", state_last_error()->message);
        exit(EXIT_FAILURE);
    }
}

static void run_listeners(const program *p) {
    poll(&(struct pollfd){.fd = p->fd, .events = POLLIN}, 1, -1);
    check(state_flush(p->store));
}

static state_status mark_done(state_draft task, void *ctx) {
    (void)ctx;
    return state_draft_set(task, "/done", state_bool(true));
}

static void do_task(const state_change *change, void *ctx) {
    const program *p = ctx;
    if (change->kind != STATE_ADDED || state_as_bool(state_field(change->after, "done")))
        return;
    printf("  worker:  hears of \"%s\", and does it\n",
           state_as_string(state_field(change->after, "title")));
    const state_update_options options = {.path = change->path, .label = "do", .origin = "worker"};
    check(state_update_using(p->store, mark_done, NULL, &options));
}

static _Noreturn void work(program *p) {
    const state_watch_options options = {.flags = STATE_WATCH_IMMEDIATE};
    check(state_watch_using(p->store, "/tasks/*", do_task, p, &options, NULL));
    for (;;)
        run_listeners(p);
}

/* After a lost race this runs again, so it does nothing but write to the draft. */
static state_status push_task(state_draft root, void *title) {
    return state_draft_push(
        root, "/tasks", STATE_OBJECT({"title", state_string(title)}, {"done", state_bool(false)}));
}

static void note_done(const state_change *change, void *ctx) {
    program *p = ctx;
    if (!state_as_bool(change->after))
        return;
    printf("  planner: hears that task %s is done\n", state_change_param(change, "index"));
    p->waiting = false;
}

static void add(program *p, char **titles) {
    const state_update_options options = {.label = "add", .origin = "planner"};
    check(state_watch(p->store, "/tasks/:index/done", note_done, p, NULL));
    for (; *titles != NULL; titles++) {
        printf("  planner: adds \"%s\"\n", *titles);
        check(state_update_using(p->store, push_task, *titles, &options));
        for (p->waiting = true; p->waiting;)
            run_listeners(p);
    }
}

int main(int argc, char **argv) {
    const bool works = argc == 3 && strcmp(argv[2], "work") == 0;
    if (!works && (argc < 4 || strcmp(argv[2], "add") != 0)) {
        fputs("Usage: chores URL work, or chores URL add TITLE...\n", stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);

    program p = {0};
    const state_connect_options options = {.flags = STATE_OPEN_FOLLOW};
    check(
        state_connect(argv[1], STATE_OBJECT({"tasks", state_array(NULL, 0)}), &options, &p.store));
    check(state_defer_fd(p.store, &p.fd));
    if (works)
        work(&p);
    add(&p, argv + 3);
    state_free(p.store);
    return 0;
}
