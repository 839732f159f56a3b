/* Starting a quick cursor at a draft, without going down to it by name. */
#ifndef DRAFT_QUICK_H
#define DRAFT_QUICK_H

#include "draft/workspace.h"
#include "path/cursor.h"

/* A quick cursor that leaves its trail in a saved_cursor. */
#define QUICK_CURSOR_TO(at) \
    { .trail = &(trail){(at)->steps}, .limit = (at)->steps + QUICK_STEPS }

/* Notes a trail to the handle's value, unless it is too long. It begins where `start` does. */
static ALWAYS_INLINE void handle_keep_trail(const transaction *t, handle *h,
                                            const packed_trail *start, const uint8_t *steps,
                                            size_t count) {
    slot *from = start->from;
    size_t passed = start->passed;
    if (passed + count > PACKED_STEPS)
        return;

    /* A record needs every step. */
    for (; count > 1 && !transaction_records_scalars(t); count--, passed++) {
        slot *next = &from->as.node->slots[*steps];
        if (node_is_frozen(next->as.node))
            break;
        from = next;
        steps++;
    }
    uint64_t packed = 0;
    for (size_t k = count; k-- > 0;)
        packed = packed << FANOUT_BITS | steps[k];
    h->trail = (packed_trail){t->layout, from, packed, (uint8_t)passed, (uint8_t)count};
}

/* Puts the cursor at the draft's value, if its handle's trail still holds. `t` may be NULL. */
static ALWAYS_INLINE bool quick_start(const transaction *t, state_draft d, quick_cursor *s) {
    if (UNLIKELY(t == NULL || t->broken || handle_of(d)->trail.layout != t->layout))
        return false;
    const packed_trail *mark = &handle_of(d)->trail;
    uint64_t steps = mark->steps;
    s->value = mark->from;
    for (unsigned left = mark->count; left > 0; left--, steps >>= FANOUT_BITS) {
        trail_add(s->trail, steps % FANOUT);
        s->value = &s->value->as.node->slots[steps % FANOUT];
    }
    return true;
}

#endif
