#include "value/object.h"

#include "base/error.h"
#include "value/index.h"
#include "value/open.h"

/* Where a table has a member. */
typedef struct {
    uint64_t serial;    /* any that its leaf covers */
    index_cursor entry; /* if there is an index */
} location;

static ALWAYS_INLINE const slot *find_at(const node *table, const hashed_key *key, uint64_t serial,
                                         trail *t) {
    trail attempt = t != NULL ? *t : (trail){NULL};
    trail *path = t != NULL ? &attempt : NULL;
    uint64_t offset = serial;
    trail_add(path, TABLE_MEMBERS);
    const node *leaf = tree_find(table->slots[TABLE_MEMBERS].as.node, &offset, path);

    /* The number tells the very slot, unless members have left the leaf. */
    const int i = offset < leaf->count && shape_has_at(leaf->shape, (unsigned)offset, key)
                      ? (int)offset
                      : shape_find(leaf->shape, key);
    if (i < 0)
        return NULL;
    trail_add(path, (unsigned)i);
    if (t != NULL)
        *t = attempt;
    return &leaf->slots[i];
}

static ALWAYS_INLINE const slot *locate(const node *table, const hashed_key *key, location *at,
                                        trail *t) {
    if (slot_is_node(table->slots[TABLE_INDEX])) {
        index_seek(&at->entry, table->slots[TABLE_INDEX], index_hash(key));
        while (index_next(&at->entry, &at->serial)) {
            const slot *found = find_at(table, key, at->serial, t);
            if (found != NULL)
                return found;
        }
        return NULL;
    }
    const node *leaf;
    for (uint64_t end = 0; (leaf = next_leaf(table, &end)) != NULL;) {
        if (shape_find(leaf->shape, key) >= 0) {
            at->serial = end - 1;
            return find_at(table, key, at->serial, t);
        }
    }
    return NULL;
}

/*
 * A program that has looked a key up or added it mostly comes back to it at once, to write it or to
 * tell a listener. A member keeps its serial number from one version to the next, so each thread
 * keeps the last two. They are only guesses, which spare the index if the key is found there.
 */
static FAST_THREAD_LOCAL uint32_t recent_keys[2];

/* Each has the low bits of the number, under a few bits that stand for the key. */
enum { RECENT_SERIAL = (1 << 22) - 1 };

static uint32_t recent_tag(const hashed_key *key) {
    return (uint32_t)(key->word * UINT64_C(0x9e3779b97f4a7c15) >> 32) & ~(uint32_t)RECENT_SERIAL;
}

static void note_recent(const hashed_key *key, uint64_t serial) {
    recent_keys[1] = recent_keys[0];
    recent_keys[0] = recent_tag(key) | (uint32_t)(serial & RECENT_SERIAL);
}

static NOINLINE const slot *find_by_index(const node *table, const hashed_key *key, trail *t) {
    location at;
    const slot *found = locate(table, key, &at, t);
    if (found != NULL)
        note_recent(key, at.serial);
    return found;
}

/* Tries the table's latest number with those low bits. */
static NOINLINE const slot *find_by_guess(const node *table, const hashed_key *key, trail *t,
                                          uint32_t recent) {
    const uint64_t last = tree_of(table).end - 1, back = (last - recent) & RECENT_SERIAL;
    const slot *found = back <= last ? find_at(table, key, last - back, t) : NULL;
    return found != NULL ? found : find_by_index(table, key, t);
}

const slot *find_in_table(const node *table, const hashed_key *key, trail *t) {
    for (size_t i = 0; i < COUNT_OF(recent_keys); i++)
        if ((recent_keys[i] ^ recent_tag(key)) <= RECENT_SERIAL)
            return find_by_guess(table, key, t, recent_keys[i]);
    return find_by_index(table, key, t);
}

/* Takes over *value, which is missing then. `common` says that more objects may have these keys. */
static state_status leaf_append(ledger *l, node *leaf, const hashed_key *key, slot *value,
                                bool common) {
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    shape *keys;
    TRY(shape_with(common ? &l->shapes : NULL, leaf->shape, key, &keys));
    TRY(node_set_shape(l, leaf, keys));
    open_append(leaf, *value);
    *value = slot_missing();
    return STATE_OK;
}

static state_status leaf_remove(ledger *l, slot *place, const hashed_key *key, bool common) {
    const unsigned gone = (unsigned)shape_find(place->as.node->shape, key);
    node *leaf = node_thaw(l, place, 0);
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    shape *keys;
    TRY(shape_without(common ? &l->shapes : NULL, leaf->shape, gone, &keys));
    TRY(node_set_shape(l, leaf, keys));
    if (!ledger_reserve(l))
        return STATE_ERR_NOMEM;
    ledger_drop(l, open_take(leaf, gone));
    return STATE_OK;
}

/* Opens the object as a table, which a flat one becomes. NULL if there is no memory. */
static node *table_open(ledger *l, slot *place) {
    node *table = node_thaw(l, place, 0);
    if (table != NULL && table->kind == NODE_MEMBERS) {
        node *flat = table;
        if ((table = open_new(NODE_TABLE, TABLE_SLOTS)) == NULL)
            return NULL;
        open_insert(table, TABLE_MEMBERS, slot_pointing(TAG_CHUNK, &flat->counted, flat->count));
        open_insert(table, TABLE_INDEX, slot_missing());
        table->length = flat->count;
        open_succeed(table, flat);
        place->as.node = table;
    }
    if (table != NULL) {
        table->marks = (1U << TABLE_SLOTS) - 1;
        table->flags |= NODE_RESHAPED;
    }
    return table;
}

static state_status append_member(ledger *l, slot *members, const hashed_key *key, slot *value,
                                  bool common) {
    const uint64_t serial = slot_aux(*members);
    spine s;
    TRY(spine_extend(l, members, serial, &s));
    slot_set_aux(members, s.width);
    if (spine_leaf(&s)->as.node->count < FANOUT)
        return leaf_append(l, node_thaw(l, spine_leaf(&s), 1), key, value, common);

    node *leaf = open_new(NODE_MEMBERS, 1);
    const state_status status = leaf_append(l, leaf, key, value, common);
    if (status == STATE_OK)
        return spine_add_leaf(l, &s, leaf, 1, true);
    if (leaf != NULL)
        node_free_shell(leaf);
    return status;
}

/* A leaf covers at least as many serial numbers as it has members, and any of them will do. */
static state_status index_members(ledger *l, node *table) {
    const node *leaf;
    for (uint64_t end = 0; (leaf = next_leaf(table, &end)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            const hashed_key key = shape_key(leaf->shape, i);
            TRY(index_insert(l, &table->slots[TABLE_INDEX], index_hash(&key),
                             end - leaf->count + i));
        }
    }
    return STATE_OK;
}

static state_status table_insert(ledger *l, slot *place, const hashed_key *key, slot *value) {
    if (node_length(place->as.node) == LENGTH_MAX)
        return FAIL(STATE_ERR_LIMIT, "an object has more than %zu members", LENGTH_MAX);
    node *table = table_open(l, place);
    if (table == NULL)
        return STATE_ERR_NOMEM;
    const uint64_t serial = slot_aux(table->slots[TABLE_MEMBERS]);
    note_recent(key, serial);
    const bool few = ++table->length <= UNINDEXED_MAX;
    TRY(append_member(l, &table->slots[TABLE_MEMBERS], key, value, few));
    if (slot_is_node(table->slots[TABLE_INDEX]))
        return index_insert(l, &table->slots[TABLE_INDEX], index_hash(key), serial);
    return few ? STATE_OK : index_members(l, table);
}

state_status object_insert(ledger *l, slot *place, const hashed_key *key, slot value) {
    const node *object = place->as.node;
    const state_status status = object->kind == NODE_MEMBERS && object->count < FANOUT
                                    ? leaf_append(l, node_thaw(l, place, 1), key, &value, true)
                                    : table_insert(l, place, key, &value);
    slot_release(value);
    return status;
}

/* Lets the one leaf that is left be the object. */
static state_status table_flatten(ledger *l, slot *place) {
    node *table = place->as.node;
    node *flat = node_thaw(l, &table->slots[TABLE_MEMBERS], 0);
    if (flat == NULL)
        return STATE_ERR_NOMEM;
    open_succeed(flat, table);
    node_free_shell(table);
    place->as.node = flat;
    return STATE_OK;
}

/* For a key that is there. If no other has its hash, the index alone tells where. */
static void locate_present(const node *table, const hashed_key *key, location *at) {
    if (slot_is_node(table->slots[TABLE_INDEX])) {
        index_seek(&at->entry, table->slots[TABLE_INDEX], index_hash(key));
        if (index_next(&at->entry, &at->serial) && index_is_at_last(&at->entry))
            return;
    }
    (void)locate(table, key, at, NULL);
}

static state_status table_remove(ledger *l, slot *place, const hashed_key *key) {
    location at = {0};
    node *table = table_open(l, place);
    if (table == NULL)
        return STATE_ERR_NOMEM;
    locate_present(table, key, &at);

    slot *index = &table->slots[TABLE_INDEX];
    if (--table->length <= UNINDEXED_MAX / 2)
        TRY(ledger_replace(l, index, slot_missing()));
    else if (slot_is_node(*index))
        TRY(index_remove(l, index, &at.entry));

    slot *members = &table->slots[TABLE_MEMBERS];
    spine s;
    TRY(spine_open(l, members, slot_aux(*members), at.serial, FOR_REMOVAL, &s));
    TRY(leaf_remove(l, spine_leaf(&s), key, false));
    TRY(spine_mend(l, &s));
    return node_is_leaf(members->as.node) ? table_flatten(l, place) : STATE_OK;
}

state_status object_remove(ledger *l, slot *place, const hashed_key *key) {
    const node *object = place->as.node;
    if (object->kind == NODE_TABLE)
        return table_remove(l, place, key);
    return leaf_remove(l, place, key, true);
}
