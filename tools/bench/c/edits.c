/* The edits and modes that all subjects share. js/edits.js must make the same choices in the same
 * order. */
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

uint32_t first_user;
static label *users;

/* Off the clock, as in JavaScript. */
static uint32_t name_users(void) {
    static uint32_t first_named = UINT32_MAX;
    if (!users)
        users = allocate(settings.size, sizeof *users);
    if (first_named != first_user)
        for (uint32_t i = 0; i < settings.size; i++)
            spell(&users[i], "u", first_user + i);
    first_named = first_user;
    return UINT32_MAX;
}

static void userset(void) {
    subject_set_age(users[pick(settings.size)].text, FIRST_NEW_AGE + cell.step);
}

void make_task(task *t) {
    static uint32_t made;
    t->id = settings.size + made++;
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

const edit common_edits[] = {
    {"deep:", deep, NULL, "/ui/a/b/c/d/count", 1, false},
    {"toggle:", toggle, NULL, "/tasks/:index", 1, false},
    {"userset:", userset, name_users, "/users/:user", 1, false},
    {"batch:", batch, NULL, "/tasks/:index", 1, false},
    {"remove-mid:", remove_mid, NULL, "/tasks/:index", 1, true},
    {"push:", push, make_room, "/tasks/:index", 1, false},
    {NULL, NULL, NULL, NULL, 0, false},
};

/* Each kind of edit that has run, in the order of its first cell. */
static const edit *have_run[16];
static const edit *present;

const char *mode_name(void) {
    return strchr(cell.name, ':') + 1;
}

const edit *begin_edit(const edit *table) {
    open_document();
    const edit *e = table;
    while (strncmp(cell.name, e->name, strlen(e->name)) != 0)
        e++;
    size_t i = 0;
    while (have_run[i] && have_run[i] != e)
        i++;
    return have_run[i] = e;
}

static void transact_holding(void) {
    const version previous = subject_snapshot();
    present->transact();
    subject_release(previous);
}

static version kept[KEPT_VERSIONS];

static void transact_keeping(void) {
    version *oldest = &kept[cell.step % KEPT_VERSIONS];
    present->transact();
    subject_release(*oldest);
    *oldest = subject_snapshot();
}

void measure_edit(const edit *e, const char *mode) {
    present = e;
    if (strcmp(mode, "latest") == 0) {
        measure(e->transact, e->prepare);
    } else if (strcmp(mode, "held") == 0) {
        measure(transact_holding, e->prepare);
    } else if (strcmp(mode, "kept") == 0) {
        for (size_t i = 0; i < KEPT_VERSIONS; i++)
            kept[i] = subject_snapshot();
        cell.settling = KEPT_VERSIONS;
        measure(transact_keeping, e->prepare);
        for (size_t i = 0; i < KEPT_VERSIONS; i++)
            subject_release(kept[i]);
    } else {
        die("there is no such mode");
    }
}

void edit_once_more(void) {
    for (const edit *const *e = have_run; *e; e++) {
        if ((*e)->prepare)
            (*e)->prepare();
        (*e)->transact();
    }
}

static void run_edit(void) {
    measure_edit(begin_edit(common_edits), mode_name());
}

const workload edit_workloads[] = {
    {"deep:", run_edit},       {"toggle:", run_edit}, {"userset:", run_edit}, {"batch:", run_edit},
    {"remove-mid:", run_edit}, {"push:", run_edit},   {NULL, NULL},
};
