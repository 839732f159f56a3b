#include "value/ledger.h"

#include "base/error.h"

/* The most that the values which one batch drops may take, if it is to wait. */
enum { SLIGHT_BYTES = 1 << 12 };

/* Several times the commits that fill the queue, so that most of them are counted early. */
enum { IMPATIENT_COMMITS = 1 << 14 };

enum { PROBES = 4 };

void ledger_init(ledger *l) {
    *l = (ledger){0};
    shape_cache_init(&l->shapes);
}

void ledger_free(ledger *l) {
    VECTOR_FREE(&l->entries);
    shape_cache_clear(&l->shapes);
}

bool ledger_grow(ledger *l, size_t count) {
    if (l->entries.count >= NO_ORIGIN / 4) {
        (void)state_fail(STATE_ERR_NOMEM, "out of memory: too many edits in one transaction");
        return false;
    }
    return VECTOR_RESERVE(&l->entries, count + 16);
}

/* Whether the origin dies here, and has references that its clone can have. */
static ALWAYS_INLINE bool can_hand_over(node *origin) {
    return counted_is_sole(&origin->counted) && LIKELY(!node_borrows(origin));
}

static ALWAYS_INLINE void retain_shape(const node *n) {
    if (n->kind == NODE_MEMBERS)
        counted_retain(&n->shape->counted);
}

static ALWAYS_INLINE void retain_contents(const node *n) {
    for (unsigned i = 0; i < n->count; i++)
        slot_retain(n->slots[i]);
    retain_shape(n);
}

/*
 * Otherwise the clone needs references of its own. If a child was cloned next, its entry would only
 * give that reference up again, so it is applied here instead. Gives the number of entries applied.
 */
NOINLINE static size_t part_from(const ledger_entry *e, size_t count) {
    node *origin = e->origin;
    size_t done = 1;
    for (unsigned i = 0; i < origin->count; i++) {
        const slot child = origin->slots[i];
        if (slot_is_node(child) && done < count && e[done].kind == DEFERRED_CLONE &&
            e[done].origin == child.as.node)
            retain_contents(e[done++].origin);
        else
            slot_retain(child);
    }
    retain_shape(origin);
    slot_release(slot_of_node(TAG_CHUNK, origin));
    return done;
}

/*
 * Applies at least the first of `count` entries, and says how many. A destructor may move them, so
 * none is read after a release.
 */
static ALWAYS_INLINE size_t apply_next(const ledger_entry *e, size_t count) {
    if (LIKELY(e->kind == DEFERRED_CLONE)) {
        if (UNLIKELY(!can_hand_over(e->origin)))
            return part_from(e, count);
        node_free_shell(e->origin);
    } else if (e->kind == DEFERRED_RELEASE) {
        slot_release(e->value);
    } else if (e->kind == DEFERRED_SHAPE) {
        shape_release(e->keys);
    }
    return 1;
}

/* A call from a destructor leaves its entries to this loop, so the two never nest. */
NOINLINE static void apply_from(ledger *l, size_t first) {
    l->applying = true;
    for (size_t i = first; i < l->entries.count;)
        i += apply_next(&l->entries.items[i], l->entries.count - i);
    l->applying = false;
}

NOINLINE static void apply_all(ledger *l) {
    const ledger_entry *e = l->entries.items + l->applied;
    const ledger_entry *const end = l->entries.items + l->entries.count;
    for (; e < end && e->kind == DEFERRED_CLONE; e++) {
        node *origin = e->origin;
        if (!can_hand_over(origin))
            break;
        node_free_shell(origin);
    }
    if (e < end)
        apply_from(l, (size_t)(e - l->entries.items));
    l->entries.count = 0;
    l->has_dropped = false;
    l->applied = l->newest = l->queued = l->probe = l->weight = 0;
    if (UNLIKELY(l->entries.capacity > QUEUE_WEIGHT_MAX))
        VECTOR_FREE(&l->entries);
}

void ledger_apply(ledger *l) {
    if (l->entries.count > 0 && !l->applying)
        apply_all(l);
}

static bool take_from_budget(size_t *budget, size_t size) {
    const bool fits = size <= *budget;
    *budget -= fits ? size : 0;
    return fits;
}

/* Whether a value has no destructor in it and fits *budget, from which it takes its size. */
static bool is_slight(slot s, size_t *budget) {
    if (!slot_is_counted(s))
        return true;
    if (!slot_is_node(s))
        return slot_tag(s) < TAG_FUNCTION && take_from_budget(budget, (size_t)slot_aux(s));
    const node *n = s.as.node;
    const size_t keys = n->kind == NODE_MEMBERS ? shape_size(n->shape) : 0;
    if (!take_from_budget(budget, node_size(n->capacity) + keys))
        return false;
    for (unsigned i = 0; i < n->count; i++)
        if (!is_slight(n->slots[i], budget))
            return false;
    return true;
}

NOINLINE static bool drops_little(const ledger_entry *batch, size_t size, size_t *budget) {
    for (const ledger_entry *e = batch; e < batch + size; e++)
        if ((e->kind == DEFERRED_RELEASE && !is_slight(e->value, budget)) ||
            (e->kind == DEFERRED_SHAPE && !take_from_budget(budget, shape_size(e->keys))))
            return false;
    return true;
}

/* Makes a batch of the entries after the queue. False if they must not wait. */
static bool enqueue(ledger *l) {
    ledger_entry *const batch = l->entries.items + l->queued;
    const size_t size = l->entries.count - l->queued;
    if (size > QUEUE_WEIGHT_MAX)
        return false;

    /* After a rollback one root is replaced twice, and each batch would wait for the other. */
    if (l->queued > 0 && l->entries.items[l->newest].origin == batch->origin)
        return false;
    size_t budget = SLIGHT_BYTES;
    if (l->has_dropped && !drops_little(batch, size, &budget))
        return false;
    l->has_dropped = false;
    batch->batch_size = (uint16_t)size;
    batch->batch_weight = (uint16_t)(size + (SLIGHT_BYTES - budget) / WEIGHT_UNIT);
    l->weight += batch->batch_weight;
    l->newest = l->queued;
    l->queued += (uint32_t)size;
    return true;
}

/* Whether a batch has replaced a root, its first origin, that somebody else still holds. */
static bool is_held(const ledger_entry *batch) {
    return batch->kind == DEFERRED_CLONE && !counted_is_sole(&batch->origin->counted);
}

/*
 * Looks at a few more batches, so that it goes round the queue faster than that grows. Gives the
 * index of one whose version has gone, before which none waits any longer, or else 0.
 */
static uint32_t probe_queue(ledger *l) {
    for (unsigned i = 0; i < PROBES; i++) {
        const uint32_t at = l->probe > l->applied && l->probe < l->queued ? l->probe : l->applied;
        l->probe = at + l->entries.items[at].batch_size;
        if (!is_held(&l->entries.items[at]))
            return at;
    }
    return 0;
}

/* Applies the oldest batches, as far as they are due. None of them can run a destructor. */
NOINLINE static void advance_queue(ledger *l) {
    ledger_entry *const entries = l->entries.items;
    const uint32_t due = is_held(&entries[l->applied]) ? probe_queue(l) : 0;
    while (l->applied < l->queued) {
        const ledger_entry *const batch = &entries[l->applied];
        if (is_held(batch) && l->applied >= due)
            break;
        const unsigned size = batch->batch_size;
        l->applied += size;
        l->weight -= batch->batch_weight;
        for (size_t i = 0; i < size;)
            i += apply_next(&batch[i], size - i);
    }

    /* No more entries are moved than have been applied. */
    const uint32_t waiting = l->queued - l->applied;
    if (l->applied >= waiting) {
        memcpy(entries, entries + l->applied, waiting * sizeof *entries);
        l->newest -= MIN(l->newest, l->applied);
        l->probe -= MIN(l->probe, l->applied);
        l->entries.count = l->queued = waiting;
        l->applied = 0;
    }
}

/*
 * A queue that overflows shows that versions are kept for too long to wait for. Counting is cheaper
 * while the nodes are in the cache, so for a while each batch waits for the next commit only.
 */
void ledger_apply_due(ledger *l) {
    if (l->entries.count == 0 || l->applying)
        return;
    if (l->queued < l->entries.count) {
        if (is_held(&l->entries.items[l->queued]) && enqueue(l)) {
            if (LIKELY(l->weight <= QUEUE_WEIGHT_MAX))
                return;
            l->impatience = IMPATIENT_COMMITS;
        }
    } else if (l->impatience > 0) {
        l->impatience--;
    } else if (is_held(&l->entries.items[l->newest])) {
        advance_queue(l);
        return;
    }
    apply_all(l);
}

node *node_enlarge(slot *place, unsigned room) {
    node *small = place->as.node;
    node *large = mem_alloc(node_size(small->count + room));
    if (large == NULL)
        return NULL;
    memcpy(large, small, node_size(small->count));
    large->capacity = (uint8_t)(small->count + room);
    node_free_shell(small);
    place->as.node = large;
    return large;
}

state_status node_set_shape(ledger *l, node *open, shape *fresh) {
    if (!ledger_reserve(l)) {
        shape_release(fresh);
        return STATE_ERR_NOMEM;
    }
    if ((open->flags & NODE_OWNS_SHAPE) != 0)
        shape_release(open->shape);
    else if (open->shape != NULL)
        ledger_add_drop(l, DEFERRED_SHAPE)->keys = open->shape;
    open->shape = fresh;
    open->flags |= NODE_OWNS_SHAPE;
    return STATE_OK;
}
