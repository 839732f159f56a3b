#include "value/ledger.h"

#include "base/error.h"

enum {
    KEPT_DEBTS = 1 << 13,  /* a longer ledger neither waits nor keeps its memory */
    SLIGHT_BYTES = 1 << 12 /* what dropped values may weigh, for a ledger that waits */
};

void ledger_init(ledger *l) {
    l->debts.items = NULL;
    l->debts.count = l->debts.capacity = l->paid = 0;
    shape_cache_init(&l->shapes);
}

void ledger_free(ledger *l) {
    VECTOR_FREE(&l->debts);
    shape_cache_clear(&l->shapes);
}

bool ledger_grow(ledger *l, size_t count) {
    if (l->debts.count >= NO_ORIGIN / 4) {
        (void)state_fail(STATE_ERR_NOMEM, "out of memory: too many edits in one transaction");
        return false;
    }
    return VECTOR_RESERVE(&l->debts, count + 16);
}

/* Somebody else holds the origin, so its clone needs references of its own. */
NOINLINE static void part_from(node *origin) {
    for (unsigned i = 0; i < origin->count; i++)
        slot_retain(origin->slots[i]);
    if (origin->kind == NODE_MEMBERS)
        counted_retain(&origin->shape->counted);
    slot_release(slot_of_node(TAG_CHUNK, origin));
}

/* A destructor may add debts of its own, so nothing is kept across a release. */
NOINLINE static void pay_with_care(ledger *l) {
    while (l->paid < l->debts.count) {
        const debt *d = &l->debts.items[l->paid++];
        if (d->kind == DEBT_CANCELLED)
            continue;
        if (d->kind == DEBT_DROPPED)
            slot_release(d->value);
        else if (d->kind == DEBT_SHAPE)
            shape_release(d->keys);
        else if (counted_is_sole(&d->origin->counted))
            node_free_shell(d->origin);
        else
            part_from(d->origin);
    }
}

/*
 * A call from a destructor leaves its debts to the loop that runs already, so the two never nest.
 */
void ledger_settle(ledger *l) {
    if (l->debts.count == 0 || l->paid > 0)
        return;
    const debt *d = l->debts.items;
    const debt *const end = d + l->debts.count;
    for (; d < end && d->kind == DEBT_CLONED && counted_is_sole(&d->origin->counted); d++)
        node_free_shell(d->origin);
    if (d < end) {
        l->paid = (size_t)(d - l->debts.items);
        pay_with_care(l);
    }
    l->paid = l->debts.count = 0;
    if (UNLIKELY(l->debts.capacity > KEPT_DEBTS))
        VECTOR_FREE(&l->debts);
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
    if (l->debts.count > KEPT_DEBTS)
        return false;
    const debt *debts = l->debts.items;
    size_t budget = SLIGHT_BYTES;
    for (size_t i = 1; i < l->debts.count; i++)
        if (debts[i].kind == DEBT_DROPPED && !is_slight(debts[i].value, &budget))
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
        l->debts.items[l->debts.count++] = (debt){.kind = DEBT_SHAPE, .keys = open->shape};
    open->shape = fresh;
    open->flags |= NODE_OWNS_SHAPE;
    return STATE_OK;
}
