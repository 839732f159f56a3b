/* What the parts of libstate's driver share. They use its public API alone. */
#ifndef BENCH_LIBSTATE_H
#define BENCH_LIBSTATE_H

#include "subject.h"

#include <state/state.h>

/* The store that open_document() opens. */
extern state_store *store;

/* Whether the edits spell their paths out as text, or use compiled ones. */
extern bool text_paths;

/* Three more transactions. */
void shift_and_push(const task *t);
void move_task(uint32_t from, uint32_t to);
void replace_user(uint32_t leaving, uint32_t joining);

extern const workload mode_workloads[], bulk_workloads[], version_workloads[], effect_workloads[],
    cliff_workloads[];

/* What the first release can run too. */
#define RELEASE_WORKLOADS                                                                   \
    document_workloads, mode_workloads, bulk_workloads, trace_workloads, version_workloads, \
        effect_workloads, cliff_workloads

/* A literal lives to the end of its block, so no function can return this one. */
#define TASK(t)                                                                        \
    STATE_OBJECT({"id", state_int((t)->id)}, {"title", state_string((t)->title.text)}, \
                 {"done", state_bool(false)},                                          \
                 {"tags", STATE_ARRAY(state_string("a"), state_string("b"))})

static inline state_value unwrap(version v) {
    return (state_value){{v.words[0], v.words[1]}};
}

/* Without a call, which would take as long as what is measured. All zero is the missing value. */
static inline bool is_present(state_value v) {
    return (v.opaque[0] | v.opaque[1]) != 0;
}

static inline void must(state_status status) {
    if (status != STATE_OK)
        die("%s", state_last_error()->message);
}

static inline state_path *compile(const char *text) {
    state_path *path;
    must(state_path_new(text, &path));
    return path;
}

#endif
