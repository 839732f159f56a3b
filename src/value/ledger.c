#include "value/ledger.h"

#include "base/error.h"

enum {
    KEPT_ENTRIES = 1 << 13, /* a longer ledger neither waits nor keeps its memory */
    SLIGHT_BYTES = 1 << 12  /* what dropped values may weigh, for a ledger that waits */
};

void ledger_init(ledger *l) {
    l->entries.items = NULL;
    l->entries.count = l->entries.capacity = l->applied = 0;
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

/* Somebody else holds the origin, so its clone needs references of its own. */
NOINLINE static void part_from(node *origin) {
    for (unsigned i = 0; i < origin->count; i++)
        slot_retain(origin->slots[i]);
    if (origin->kind == NODE_MEMBERS)
        counted_retain(&origin->shape->counted);
    slot_release(slot_of_node(TAG_CHUNK, origin));
}

/* A destructor may add entries of its own, so nothing is kept across a release. */
NOINLINE static void apply_with_care(ledger *l) {
    while (l->applied < l->entries.count) {
        const ledger_entry *d = &l->entries.items[l->applied++];
        if (d->kind == DEFERRED_CANCELLED)
            continue;
        if (d->kind == DEFERRED_RELEASE)
            slot_release(d->value);
        else if (d->kind == DEFERRED_SHAPE)
            shape_release(d->keys);
        else if (counted_is_sole(&d->origin->counted))
            node_free_shell(d->origin);
        else
            part_from(d->origin);
    }
}

/* A call from a destructor leaves its entries to the loop that runs, so the two never nest. */
void ledger_apply(ledger *l) {
    if (l->entries.count == 0 || l->applied > 0)
        return;
    const ledger_entry *d = l->entries.items;
    const ledger_entry *const end = d + l->entries.count;
    for (; d < end && d->kind == DEFERRED_CLONE && counted_is_sole(&d->origin->counted); d++)
        node_free_shell(d->origin);
    if (d < end) {
        l->applied = (size_t)(d - l->entries.items);
        apply_with_care(l);
    }
    l->applied = l->entries.count = 0;
    if (UNLIKELY(l->entries.capacity > KEPT_ENTRIES))
        VECTOR_FREE(&l->entries);
}

/* Whether a value has no destructor in it and fits *budget, from which it takes its size. */
static bool is_slight(slot s, size_t *budget) {
    if (!slot_is_counted(s))
        return true;
    if (slot_tag(s) == TAG_FUNCTION || slot_tag(s) == TAG_HOST)
        return false;
    const size_t size = slot_is_node(s) ? node_size(s.as.node->capacity) : (size_t)slot_aux(s);
    if (size > *budget)
        return false;
    *budget -= size;
    for (unsigned i = 0; slot_is_node(s) && i < s.as.node->count; i++)
        if (!is_slight(s.as.node->slots[i], budget))
            return false;
    return true;
}

bool ledger_is_slight(const ledger *l) {
    if (l->entries.count > KEPT_ENTRIES)
        return false;
    const ledger_entry *entries = l->entries.items;
    size_t budget = SLIGHT_BYTES;
    for (size_t i = 1; i < l->entries.count; i++)
        if (entries[i].kind == DEFERRED_RELEASE && !is_slight(entries[i].value, &budget))
            return false;
    return true;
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

state_status node_set_keys(ledger *l, node *open, const hashed_key *keys, size_t count,
                           bool common) {
    shape *fresh = NULL;
    if (!ledger_reserve(l))
        return STATE_ERR_NOMEM;
    TRY(shape_new(common ? &l->shapes : NULL, keys, count, &fresh));
    if ((open->flags & NODE_OWNS_SHAPE) != 0)
        shape_release(open->shape);
    else if (open->shape != NULL)
        l->entries.items[l->entries.count++] =
            (ledger_entry){.kind = DEFERRED_SHAPE, .keys = open->shape};
    open->shape = fresh;
    open->flags |= NODE_OWNS_SHAPE;
    return STATE_OK;
}
