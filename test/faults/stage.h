/* A store with subscribers of every kind, and the scenarios that are played on it. */
#ifndef FAULTS_STAGE_H
#define FAULTS_STAGE_H

#include "support/support.h"

/* What subscribers have heard. Calls are summed, since their order across listeners is open. */
typedef struct {
    uint64_t calls, digest;
    int64_t title_length, open_tasks, derived, list_length;
} record;

typedef struct {
    state_store *store;
    state_computed *open_tasks;
    state_subscription *bound;
    state_value other;  /* a frozen variant of the document */
    state_value result; /* of a scenario that gives a value */
    record heard;
} stage;

typedef state_status (*scene_fn)(stage *s);

typedef struct {
    const char *name;
    scene_fn play;
    scene_fn prepare; /* with memory to spare; may be NULL */
} scenario;

enum { SCENARIOS = 43 };
extern const scenario *const scenarios;

/* cmocka's group fixtures. Between them there are the document's text, and a file of JSON. */
int stages_begin(void **state);
int stages_end(void **state);
extern char stage_document[], stage_file[];

void set_stage(stage *s, const scenario *scene, bool subscribers);

/* Callbacks that scenarios subscribe too. A context is the stage's record. */
void on_change(const state_change *change, void *ctx);
state_status show_title(state_reader *r, void *ctx);
state_status count_open(state_reader *r, void *ctx, state_value *out);

#endif
