/* Starting a quick cursor at a draft, without going down to it by name. */
#ifndef DRAFT_QUICK_H
#define DRAFT_QUICK_H

#include "draft/workspace.h"
#include "path/cursor.h"

/* A quick cursor that leaves its trail in a saved_cursor. */
#define QUICK_CURSOR_TO(at) \
    { .trail = &(trail){(at)->steps}, .limit = (at)->steps + QUICK_STEPS }

/*
 * Notes the trail from the root to the handle's value, unless it is too long. It has `count` steps,
 * of which the first `passed` lead to *from. A record needs them all.
 */
static ALWAYS_INLINE void handle_keep_trail(const transaction *t, handle *h, slot *from,
                                            const uint8_t *steps, size_t passed, size_t count) {
    if (count > PACKED_STEPS)
        return;
    for (; !transaction_records_scalars(t) && passed + 1 < count; passed++) {
        slot *next = &from->as.node->slots[steps[passed]];
        if (node_is_frozen(next->as.node))
            break;
        from = next;
    }
    uint64_t packed = 0;
    for (size_t k = count; k-- > passed;)
        packed = packed << FANOUT_BITS | steps[k];
    h->trail = (packed_trail){t->layout, from, packed, (uint8_t)passed, (uint8_t)(count - passed)};
}

/* Puts the cursor at the draft's value, if its handle's trail still holds. `t` may be NULL. */
static ALWAYS_INLINE bool quick_start(const transaction *t, state_draft d, quick_cursor *s) {
    if (UNLIKELY(t == NULL || t->broken || handle_of(d)->trail.layout != t->layout))
        return false;
    const packed_trail *mark = &handle_of(d)->trail;
    uint64_t steps = mark->steps;
    s->value = mark->from;
    if (s->trail != NULL)
        s->trail->end += mark->passed;
    for (unsigned left = mark->count; left > 0; left--, steps >>= FANOUT_BITS) {
        trail_add(s->trail, steps % FANOUT);
        s->value = &s->value->as.node->slots[steps % FANOUT];
    }
    return true;
}

/* The same for a QUICK_CURSOR_TO(at). */
static ALWAYS_INLINE bool quick_start_saving(const transaction *t, state_draft d, quick_cursor *s,
                                             saved_cursor *at) {
    if (UNLIKELY(!quick_start(t, d, s)))
        return false;
    at->from = handle_of(d)->trail.from;
    at->passed = handle_of(d)->trail.passed;
    return true;
}

#endif
