#include "undo/order.h"

#include "base/error.h"
#include "draft/edit.h"
#include "value/rank.h"

#include <stdlib.h>

/* A member that stays has the seat 2r + 1 for its rank r. The even seats are the gaps between. */
typedef struct {
    hashed_key key;
    uint64_t seat;
    size_t arrival; /* orders those in one gap */
} seated_key;

typedef VECTOR(seated_key) seating;

/* Whether the two objects end alike from `key` on, which makes a copy needless. */
static bool is_in_order(const node *now, const node *earlier, hashed_key key, action_end to) {
    hashed_key ours = key, theirs = key;
    if (to == END_BEFORE && member_previous(now, &ours) != member_previous(earlier, &theirs))
        return false;
    while (key_equal(&ours, &theirs)) {
        const bool goes_on = member_next(now, &ours);
        if (goes_on != member_next(earlier, &theirs))
            return false;
        if (!goes_on)
            return true;
    }
    return false;
}

static void take_seat(seating *s, hashed_key key, uint64_t seat) {
    s->items[s->count] = (seated_key){key, seat, s->count};
    s->count++;
}

static void seat_members(seating *s, const node *now, const node *earlier, uint64_t first_added,
                         action_end to) {
    hashed_key key = member_first(now);
    do
        if (object_find(earlier, &key, NULL) == NULL)
            take_seat(s, key, 2 * member_rank(now, &key) + 1);
    while (member_next(now, &key));

    uint64_t gap = to == END_BEFORE ? 0 : UINT64_MAX;
    size_t waiting = s->count; /* a redo learns the gap from the next member that stays */
    key = member_first(earlier);
    do {
        const uint64_t rank = member_rank(now, &key);
        if (rank < first_added) {
            for (; to == END_AFTER && waiting < s->count; waiting++)
                s->items[waiting].seat = 2 * rank;
            take_seat(s, key, 2 * rank + 1);
            waiting = s->count;
            gap = to == END_BEFORE ? 2 * rank + 2 : gap;
        } else if (rank != NO_RANK) {
            take_seat(s, key, gap);
        }
    } while (member_next(earlier, &key));
}

static int by_seat(const void *left, const void *right) {
    const seated_key *a = left, *b = right;
    if (a->seat != b->seat)
        return a->seat < b->seat ? -1 : 1;
    return (a->arrival > b->arrival) - (a->arrival < b->arrival);
}

state_status restore_key_order(state_draft root, const address *a, hashed_key first,
                               const node *earlier, action_end to) {
    state_value object;
    TRY(draft_get(root, a, &object));
    const node *now = value_node(object);
    if (is_in_order(now, earlier, first, to))
        return STATE_OK;

    seating s = {0};
    VECTOR(hashed_key) keys = {0};
    state_status status = STATE_ERR_NOMEM;
    if (VECTOR_RESERVE(&s, node_length(now)) && VECTOR_RESERVE(&keys, node_length(now))) {
        ASSUME(s.items != NULL && keys.items != NULL);
        seat_members(&s, now, earlier, member_rank(now, &first), to);
        qsort(s.items, s.count, sizeof *s.items, by_seat);
        for (size_t i = 0; i < s.count; i++)
            keys.items[i] = s.items[i].key;
        status = draft_order_members(root, a, keys.items);
    }
    VECTOR_FREE(&s);
    VECTOR_FREE(&keys);
    return status;
}
