/* Starting a quick cursor at a draft, without going down to it by name. */
#ifndef DRAFT_QUICK_H
#define DRAFT_QUICK_H

#include "draft/workspace.h"
#include "path/cursor.h"

/* A quick cursor that leaves its trail in a saved_cursor. */
#define QUICK_CURSOR_TO(at) \
    { .trail = &(trail){(at)->steps}, .limit = (at)->steps + QUICK_STEPS }

/* Notes the trail from the root to the handle's value, unless it is too long. */
static inline void handle_keep_trail(const transaction *t, handle *h, const uint8_t *steps,
                                     size_t count) {
    if (count > PACKED_STEPS)
        return;
    uint64_t packed = 0;
    for (size_t k = count; k-- > 0;)
        packed = packed << FANOUT_BITS | steps[k];
    h->trail.layout = t->layout;
    h->trail.steps = packed;
    h->trail.count = (unsigned)count;
}

/* Puts the cursor at the draft's value, if its handle's trail still holds. `t` may be NULL. */
static ALWAYS_INLINE bool quick_start(const transaction *t, state_draft d, quick_cursor *s) {
    if (UNLIKELY(t == NULL || t->broken || handle_of(d)->trail.layout != t->layout))
        return false;
    const packed_trail *mark = &handle_of(d)->trail;
    uint64_t steps = mark->steps;
    s->value = &t->root;
    for (unsigned left = mark->count; left > 0; left--, steps >>= FANOUT_BITS) {
        trail_add(s->trail, steps % FANOUT);
        s->value = &s->value->as.node->slots[steps % FANOUT];
    }
    return true;
}

#endif
