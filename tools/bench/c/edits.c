/* The six edits, each in two modes. js/edits.js must make the same choices in the same order. */
#include "subject.h"

#include <string.h>

enum { BATCH = 1000, FIRST_NEW_AGE = 90 };

static void deep(void) {
    subject_set_count(cell.step);
}

static void toggle(void) {
    const uint32_t index = pick(settings.size);
    subject_toggle(&index, 1);
}

static void batch(void) {
    uint32_t indices[BATCH];
    for (size_t i = 0; i < BATCH; i++)
        indices[i] = pick(settings.size);
    subject_toggle(indices, BATCH);
}

static label *users;

/* Off the clock, as in JavaScript. */
static uint32_t name_users(void) {
    if (!users) {
        users = allocate(settings.size, sizeof *users);
        for (uint32_t i = 0; i < settings.size; i++)
            spell(&users[i], "u", i);
    }
    return UINT32_MAX;
}

static void userset(void) {
    subject_set_age(users[pick(settings.size)].text, FIRST_NEW_AGE + cell.step);
}

static void make_task(task *t) {
    t->id = settings.size + cell.step;
    spell(&t->title, "task number ", t->id);
}

static void remove_mid(void) {
    const uint32_t removed = pick(settings.size);
    const uint32_t inserted = pick(settings.size);
    task t;
    make_task(&t);
    subject_remove_insert(removed, inserted, &t);
}

static uint32_t pushed;

static void push(void) {
    task t;
    make_task(&t);
    subject_push(&t);
    pushed++;
}

/* Keeps the list near N tasks, however many pushes fit into the time. */
static uint32_t make_room(void) {
    const uint32_t most = settings.size > 1000 ? settings.size / 10 : 100;
    if (pushed == most) {
        subject_truncate(settings.size);
        pushed = 0;
    }
    return most - pushed;
}

static struct edit {
    const char *prefix;
    void (*transact)(void);
    prepare_fn prepare;
    bool has_run;
} edits[] = {
    {"deep:", deep, NULL, false},
    {"toggle:", toggle, NULL, false},
    {"userset:", userset, name_users, false},
    {"batch:", batch, NULL, false},
    {"remove-mid:", remove_mid, NULL, false},
    {"push:", push, make_room, false},
};

static struct edit *present;

static void begin_edit(void) {
    open_document();
    for (present = edits; strncmp(cell.name, present->prefix, strlen(present->prefix)) != 0;)
        present++;
    present->has_run = true;
}

static void latest(void) {
    begin_edit();
    measure(present->transact, present->prepare);
}

static void transact_holding(void) {
    const version previous = subject_snapshot();
    present->transact();
    subject_release(previous);
}

static void held(void) {
    begin_edit();
    measure(transact_holding, present->prepare);
}

void edit_once_more(void) {
    for (size_t i = 0; i < sizeof edits / sizeof *edits; i++)
        if (edits[i].has_run)
            edits[i].transact();
}

const workload edit_workloads[] = {
    {"deep:latest", latest},
    {"deep:held", held},
    {"toggle:latest", latest},
    {"toggle:held", held},
    {"userset:latest", latest},
    {"userset:held", held},
    {"batch:latest", latest},
    {"batch:held", held},
    {"remove-mid:latest", latest},
    {"remove-mid:held", held},
    {"push:latest", latest},
    {"push:held", held},
    {NULL, NULL},
};
