/*
 * Copy on write without counting.
 *
 * An ordinary clone takes a reference on each child of its origin, and the origin gives those same
 * references up when its version dies. That is nearly the whole cost of a path copy. So a clone
 * here is a bare memcpy(), and the ledger notes the debt: "count the children, and release the
 * origin". Every other release by an edit is noted likewise, while references are taken at once.
 * Settling replays the debts in order. An origin that nobody else holds then hands its references
 * to its clone, and no count changes at all.
 *
 * Until then, all that was replaced stays whole, and no count is too low to keep its node alive.
 * There are always two spare entries, so that neither a failed edit nor its rollback needs memory.
 */
#ifndef VALUE_LEDGER_H
#define VALUE_LEDGER_H

#include "base/vector.h"
#include "value/node.h"

#define NO_ORIGIN UINT32_MAX

typedef enum { DEBT_CLONED, DEBT_DROPPED, DEBT_SHAPE } debt_kind;

typedef struct {
    union {
        struct {
            node *origin;
            const node *frozen_clone; /* NULL while the clone is open */
        };
        slot value;
        shape *keys;
    };
    debt_kind kind;
    bool shifted; /* the clone is an array whose items have changed places */
} debt;

typedef struct {
    VECTOR(debt) debts;
    size_t paid;
    shape_cache shapes;
} ledger;

void ledger_init(ledger *l);
void ledger_settle(ledger *l);

/* Frees a settled ledger. */
void ledger_free(ledger *l);

/* Whether settling now would have to count, while waiting would keep little memory in use. */
bool ledger_should_wait(const ledger *l);

bool ledger_grow(ledger *l);

/* Makes room for one debt besides the spares. False if there is no memory. */
static inline bool ledger_reserve(ledger *l) {
    return LIKELY(VECTOR_HAS_ROOM(&l->debts, 3)) || ledger_grow(l);
}

/* Releases a value at the settling. There is room for the debt. */
static inline void ledger_drop(ledger *l, slot value) {
    if (!slot_is_counted(value))
        return;
    debt *d = &l->debts.items[l->debts.count++];
    d->kind = DEBT_DROPPED;
    d->value = value;
}

/* Overwrites a slot of an open node. Takes over `value`, also when it fails. */
static inline state_status ledger_replace(ledger *l, slot *place, slot value) {
    if (!ledger_reserve(l)) {
        slot_release(value);
        return STATE_ERR_NOMEM;
    }
    ledger_drop(l, *place);
    *place = value;
    return STATE_OK;
}

/* The frozen node that an open one was cloned from, or NULL. */
static inline node *ledger_origin(const ledger *l, const node *open) {
    return open->entry != NO_ORIGIN ? l->debts.items[open->entry].origin : NULL;
}

node *node_enlarge(slot *place, unsigned room);

/*
 * The one way to make a node writable. Gives the open node at *place, with `room` free slots, and
 * clones it first if it is frozen. NULL if there is no memory.
 */
static ALWAYS_INLINE node *node_thaw(ledger *l, slot *place, unsigned room) {
    node *origin = place->as.node;
    const unsigned count = origin->count;
    if (!node_is_frozen(origin))
        return count + room <= origin->capacity ? origin : node_enlarge(place, room);

    node *clone = ledger_reserve(l) ? mem_alloc(node_size(count + room)) : NULL;
    if (UNLIKELY(clone == NULL))
        return NULL;
    counted_init(&clone->counted);
    clone->entry = (uint32_t)l->debts.count;
    clone->marks = 0;
    clone->height = origin->height;
    clone->kind = origin->kind;
    clone->count = (uint8_t)count;
    clone->capacity = (uint8_t)(count + room);
    clone->flags = origin->flags & HOLDS_ANY;
    memcpy(&clone->shape, &origin->shape, node_size(count) - offsetof(node, shape));

    l->debts.items[l->debts.count++] = (debt){.kind = DEBT_CLONED, .origin = origin};
    place->as.node = clone;
    return clone;
}

/* Gives an open MEMBERS node other keys. `common` says that more objects may well have them. */
state_status node_set_keys(ledger *l, node *open, const hashed_key *keys, size_t count,
                           bool common);

#endif
