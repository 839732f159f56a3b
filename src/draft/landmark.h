/* Starting a shortcut at a draft, without going down to it by name. */
#ifndef DRAFT_LANDMARK_H
#define DRAFT_LANDMARK_H

#include "draft/workspace.h"
#include "path/shortcut.h"

/* A shortcut that leaves its trail in a bookmark. */
#define SHORTCUT_TO(at) \
    { .trail = &(trail){(at)->steps}, .limit = (at)->steps + SHORTCUT_STEPS }

/* Notes the trail from the root to the handle's value, unless it is too long. */
static inline void landmark_leave(const transaction *t, handle *h, const uint8_t *steps,
                                  size_t count) {
    if (count > LANDMARK_STEPS)
        return;
    uint64_t packed = 0;
    for (size_t k = count; k-- > 0;)
        packed = packed << FANOUT_BITS | steps[k];
    h->landmark.layout = t->layout;
    h->landmark.steps = packed;
    h->landmark.count = (unsigned)count;
}

/* Puts the shortcut at the draft's value, if its landmark still holds. `t` may be NULL. */
static ALWAYS_INLINE bool landmark_start(const transaction *t, state_draft d, shortcut *s) {
    if (UNLIKELY(t == NULL || t->broken || handle_of(d)->landmark.layout != t->layout))
        return false;
    const landmark *mark = &handle_of(d)->landmark;
    uint64_t steps = mark->steps;
    s->value = &t->root;
    for (unsigned left = mark->count; left > 0; left--, steps >>= FANOUT_BITS) {
        trail_add(s->trail, steps % FANOUT);
        s->value = &s->value->as.node->slots[steps % FANOUT];
    }
    return true;
}

#endif
