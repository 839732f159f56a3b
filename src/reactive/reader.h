/*
 * Readers and what they depend on.
 *
 * A reader is an effect, a relay or a computed value. It has its dependencies in the order of its
 * latest run, and the next run goes along that list, so the same reads again allocate nothing.
 *
 *     trie node, or computed value <-- dependency --> reader
 *                                      seen, now
 *
 * A commit writes `now` and makes readers stale, through computed values and on to the effects. If
 * a computed value is not fresh, none of its observers is. A stale reader runs only if comparing
 * `seen` with `now` shows that it must (graph.h).
 */
#ifndef REACTIVE_READER_H
#define REACTIVE_READER_H

#include "store/store.h"

#include <state/effect.h>

typedef enum {
    READ_VALUE,
    READ_PRESENCE,
    READ_KEYS,
    READ_SHALLOW,
    READ_ANCHOR /* no read: it tells a function's cache that the function has gone */
} read_mode;

typedef struct dependency {
    trie_entry entry;       /* without a node, the link is among the observers of `source` */
    state_computed *source; /* NULL for a path, and once the source has been freed */
    state_reader *reader;
    struct dependency *next;
    slot seen;    /* with a reference */
    slot now;     /* borrowed from the root; not used while there is a source */
    uint32_t run; /* the reader's, when it last read this */
    read_mode mode;
    uint64_t path_serial; /* of the compiled path without parameters that last read it, or 0 */
    size_t spelling_size; /* 0 unless the path was given as text */
    char spelling[];
} dependency;

typedef enum {
    READER_DIRTY, /* it has to run */
    READER_STALE, /* something that it read may have changed */
    READER_FRESH
} freshness;

struct state_reader {
    state_subscription sub;
    freshness freshness;
    bool is_computed;
    bool checking;  /* it is on the stack of graph_refresh() */
    bool reading;   /* its callback is running */
    bool disturbed; /* in this run, by a write that was not its own */
    uint32_t run;
    state_status status; /* the first failure of this run, with its message in `error` */
    dependency *first;
    dependency **cursor;    /* the next one to read again */
    dependency *unchecked;  /* where graph_refresh() goes on comparing */
    state_reader *up;       /* links the readers that are being marked or checked */
    state_computed *wanted; /* this run is void: that one is to be worked out first */
    saved_error *error;
    VECTOR(state_value) kept; /* until the end of this run */
};

/* A failure's result has the missing tag, and bits that no earlier failure had. */
struct state_computed {
    state_reader reader;
    state_compute_fn fn;
    slot result;
    linked_list observers;
    trie_entry *last_read; /* of those, or NULL */
    void (*on_deserted)(
        state_computed *c); /* called when the last observer has left; may be NULL */
};

static inline void reader_begin(state_reader *r) {
    r->cursor = &r->first;
    r->run++;
    r->reading = true;
    r->status = STATE_OK;
    r->wanted = NULL;
}

void reader_tidy(state_reader *r);

/*
 * Drops the dependencies that this run did not read. Returns its first failure, as the last error.
 */
static inline state_status reader_end(state_reader *r) {
    r->reading = false;
    if (UNLIKELY(*r->cursor != NULL || r->kept.count > 0))
        reader_tidy(r);
    if (LIKELY(r->status == STATE_OK))
        return STATE_OK;
    if (r->status == STATE_ERR_NOMEM)
        return FAIL(STATE_ERR_NOMEM, "out of memory in an effect or a computed value");
    return error_restore(r->error);
}

/* Fails the run with the last error, unless it has failed before. Lack of memory goes first. */
void reader_fail(state_reader *r, state_status status);

/* Takes over a value that came through an out-parameter, also if it fails. */
state_status reader_keep(state_reader *r, state_value v);

/* Drops every dependency, which makes the reader dirty. */
void reader_forget(state_reader *r);
void reader_free(state_reader *r);

/* One that is attached to nothing yet. `spelling` may be NULL. NULL if there is no memory. */
dependency *dependency_new(state_reader *r, read_mode mode, const char *spelling);
void dependency_free(dependency *dep);

/* The result of a computed value that has failed, or value_circular(). */
static inline bool slot_is_failure(slot s) {
    return slot_tag(s) == TAG_MISSING && s.as.bits != 0;
}

/* What a dependency keeps of a value. */
static inline slot dependency_view(const dependency *dep, slot value) {
    if (LIKELY(dep->mode != READ_PRESENCE) || slot_is_failure(value))
        return value;
    return slot_bool(slot_tag(value) != TAG_MISSING);
}

static inline slot dependency_now(const dependency *dep) {
    return dep->source != NULL ? dep->source->result : dependency_view(dep, dep->now);
}

static inline void dependency_see(dependency *dep, slot value) {
    const slot old = dep->seen;
    if (slot_identical(old, value))
        return;
    dep->seen = slot_retain(value);
    slot_release(old);
}

static inline dependency *dependency_of_link(list_link *l) {
    return CONTAINER_OF(l, dependency, entry.link);
}

#endif
