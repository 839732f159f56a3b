/*
 * Copy on write without counting.
 *
 * An ordinary clone takes a reference on each child of its origin, and the origin gives those same
 * references up when its version dies. That is nearly the whole cost of a path copy. So a clone
 * here is a bare memcpy(), and its reference counts are deferred: the ledger notes "count the
 * children, and release the origin". Every other release by an edit is deferred likewise, while
 * references are taken at once. The entries are applied in order. An origin that nobody else holds
 * then hands its references to its clone, and no count changes at all.
 *
 * The invariant: the true count of anything is its stored count plus what the entries will add and
 * take away. Until an entry is applied, the ledger owns the reference that it will release, and an
 * origin owns one on each child that its clone has copied. So all that was replaced stays whole,
 * and no count is too low to keep its node alive, however long the entries wait. A count of 1
 * tells the owner of that reference that it is alone. It does not say that a node has one parent.
 *
 * That makes kept versions cheap too. Programs mostly let go of versions in the order in which they
 * were made, as an undo history or a queue of frames does. So the entries of a commit whose old
 * root is still held wait, and those of later commits queue up behind them:
 *
 *                applied        v7 -> v8    v8 -> v9    v9 -> v10    being written
 *     entries  | . . . . . . | batch     | batch     | batch      | . . .       |
 *                            ^ applied               ^ newest     ^ queued      ^ count
 *
 * Once the ledger is the last holder of v7, that batch is applied by handing over. Other threads
 * take no part: they retain and release with atomic counts as ever, and the ledger only reads a
 * count of 1, which nobody else can raise. Any batch can also be applied early, by counting, so
 * waiting never decides what is right, only what it costs. A batch stops waiting when
 *
 *   - a later batch's root is found to have no other holder, since the queue would keep that
 *     version for nobody. Each commit looks at the newest, and at a few more if the oldest waits;
 *   - a later commit drops a function, a host object or anything large, which must not linger;
 *   - the queue holds more than QUEUE_WEIGHT_MAX, which bounds the memory that it keeps in use.
 *
 * There are always two spare entries, so that neither a failed edit nor its rollback needs memory.
 */
#ifndef VALUE_LEDGER_H
#define VALUE_LEDGER_H

#include "base/vector.h"
#include "value/node.h"

#define NO_ORIGIN UINT32_MAX

typedef enum { DEFERRED_CLONE, DEFERRED_RELEASE, DEFERRED_SHAPE, DEFERRED_CANCELLED } deferred_kind;

typedef struct {
    union {
        struct {
            node *origin;
            union {
                node *ancestor; /* if `traced`: the first origin in this transaction */
                slot *place;    /* of the clone, for as long as no slots have moved */
            };
            const node *frozen_clone; /* NULL while the clone is open */
        };
        slot value;
        shape *keys;
    };
    uint8_t kind; /* a deferred_kind */
    bool shifted; /* the clone is an array whose items have changed places */
    bool traced;  /* `shifted` then covers all since the ancestor */

    /* Of the first entry of a batch in the queue. */
    uint16_t batch_size, batch_weight;
} ledger_entry;

/* Memory that the queue keeps in use is weighed in units of about one node: at most 2 MiB. */
enum { WEIGHT_UNIT = 256, QUEUE_WEIGHT_MAX = 1 << 13 };

typedef struct {
    VECTOR(ledger_entry) entries;
    uint32_t applied, newest, queued; /* all 0 while the queue is empty */
    uint32_t probe;                   /* the batch that is looked at next */
    uint32_t weight;                  /* of the queue */
    uint16_t impatience;              /* commits that are left before a queue may form again */
    bool has_dropped;                 /* an entry after the queue releases a value or a shape */
    bool applying;
    shape_cache shapes;
} ledger;

void ledger_init(ledger *l);

/* Applies every entry. That may run destructors, which may add entries. */
void ledger_apply(ledger *l);

/* The same, except for the entries that may wait in the queue. */
void ledger_apply_due(ledger *l);

/* Frees a ledger that has been applied. */
void ledger_free(ledger *l);

bool ledger_grow(ledger *l, size_t count);

/* Make room for entries besides the spares. False if there is no memory. */
static inline bool ledger_reserve_many(ledger *l, size_t count) {
    return LIKELY(VECTOR_HAS_ROOM(&l->entries, count + 2)) || ledger_grow(l, count);
}

static inline bool ledger_reserve(ledger *l) {
    return ledger_reserve_many(l, 1);
}

/* An entry that releases something. There is room for it. */
static inline ledger_entry *ledger_add_drop(ledger *l, deferred_kind kind) {
    ledger_entry *e = &l->entries.items[l->entries.count++];
    e->kind = (uint8_t)kind;
    l->has_dropped = true;
    return e;
}

/* Releases a value when the ledger is applied. There is room for the entry. */
static inline void ledger_drop(ledger *l, slot value) {
    if (slot_is_counted(value))
        ledger_add_drop(l, DEFERRED_RELEASE)->value = value;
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
    return open->entry != NO_ORIGIN ? l->entries.items[open->entry].origin : NULL;
}

/* All from `marks` on, as other threads may be changing `refs`. A few moves beat a call. */
static ALWAYS_INLINE void node_copy(node *to, const node *from) {
    const unsigned count = from->count;
    memcpy(&to->marks, &from->marks, sizeof *to - offsetof(node, marks));
    if (count > 8) {
        memcpy(to->slots, from->slots, 8 * sizeof(slot));
        memcpy(to->slots + count - 8, from->slots + count - 8, 8 * sizeof(slot));
    } else if (count > 4) {
        memcpy(to->slots, from->slots, 4 * sizeof(slot));
        memcpy(to->slots + count - 4, from->slots + count - 4, 4 * sizeof(slot));
    } else if (count > 1) {
        memcpy(to->slots, from->slots, 2 * sizeof(slot));
        memcpy(to->slots + count - 2, from->slots + count - 2, 2 * sizeof(slot));
    } else if (count == 1) {
        to->slots[0] = from->slots[0];
    }
}

/* Puts the origin back in the place of a clone that has just its slots, and cancels its entry. */
static inline void ledger_cancel(ledger *l, slot *place) {
    node *clone = place->as.node;
    ledger_entry *d = &l->entries.items[clone->entry];
    place->as.node = d->origin;
    d->kind = DEFERRED_CANCELLED;
    node_free_shell(clone);
}

node *node_enlarge(slot *place, unsigned room);

/*
 * Puts an open copy of `origin` at *place, with these marks, and notes that at `entry`. NULL
 * without memory.
 */
static ALWAYS_INLINE node *node_clone(ledger_entry *entries, size_t entry, slot *place,
                                      node *origin, unsigned room, unsigned marks) {
    const unsigned capacity = origin->count + room;
    const uint8_t flags = origin->flags & (uint8_t) ~(NODE_FROZEN | NODE_BORROWS);
    ASSUME(capacity <= FANOUT);
    node *clone = mem_alloc(node_size(capacity));
    if (UNLIKELY(clone == NULL))
        return NULL;
    node_copy(clone, origin);
    counted_init(&clone->counted);
    clone->entry = (uint32_t)entry;
    clone->capacity = (uint8_t)capacity;
    clone->flags = marks != 0 ? flags : flags | NODE_UNCHANGED;
    clone->marks = (uint16_t)marks;

    ledger_entry *d = &entries[entry];
    d->origin = origin;
    d->place = place;
    d->frozen_clone = NULL;
    d->kind = DEFERRED_CLONE;
    d->shifted = d->traced = false;
    place->as.node = clone;
    return clone;
}

/*
 * Gives the open node at *place, with `room` free slots, and clones it first if it is frozen. NULL
 * if there is no memory.
 */
static ALWAYS_INLINE node *node_thaw(ledger *l, slot *place, unsigned room) {
    node *n = place->as.node;
    if (!node_is_frozen(n))
        return n->count + room <= n->capacity ? n : node_enlarge(place, room);
    n = ledger_reserve(l) ? node_clone(l->entries.items, l->entries.count, place, n, room, 0)
                          : NULL;
    l->entries.count += n != NULL;
    return n;
}

/* Gives an open MEMBERS node other keys. Takes over the shape, also when it fails. */
state_status node_set_shape(ledger *l, node *open, shape *fresh);

#endif
