/* Listeners that note their calls, and the calls that are due by a comparison of whole versions. */
#ifndef MODEL_AUDIENCE_H
#define MODEL_AUDIENCE_H

#include "model/invent.h"
#include "model/world.h"

enum { PATTERN_MAX = 8 };

/* A key, or else "*", "**" or ":name" as `wildcard`. */
typedef struct {
    const word *key, *wildcard;
} pattern_step;

typedef struct call call;

/* All zero is one that is not listening. */
typedef struct {
    state_subscription *subscription;
    pattern_step steps[PATTERN_MAX];
    size_t step_count;
    const char *text; /* the pattern as it is to be spelled, or NULL for the usual way */
    unsigned flags;
    call *calls; /* not yet checked, the latest first; in scratch memory */
} listener;

/* Gives `l` a random pattern and flags. */
void listener_invent(listener *l, const palette *p);

/* Starts to listen. `list_key` may be NULL. */
void listener_start(listener *l, state_store *store, const char *list_key);
const char *listener_pattern(const listener *l);

/* Expects the calls with `version` to be just those for the change from one root to the other. */
void listener_check(listener *l, plain *before, plain *after, uint64_t version, world_tally *tally);

/* Expects that no call is left over. */
void listener_check_done(const listener *l);

/* Whether a shallow look tells two values apart. The contract leaves some cases open. */
typedef enum { NO, PERHAPS, YES } verdict;
verdict differ_shallowly(const plain *a, const plain *b);

#endif
