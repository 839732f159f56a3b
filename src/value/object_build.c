/* Frozen objects from lists of members, which may repeat a key. */
#include "base/error.h"
#include "value/build.h"
#include "value/index.h"
#include "value/object.h"

typedef struct {
    hashed_key *keys;
    slot *values;
    size_t count;
} member_arrays;

/* Gives the first of two members the value of the later, which is missing from then on. */
static void supersede(member_arrays *m, size_t first, size_t later) {
    slot_release(m->values[first]);
    m->values[first] = m->values[later];
    m->values[later] = slot_missing();
}

/* Closes the gaps that supersede() left. Returns whether there were any. */
static bool close_gaps(member_arrays *m) {
    const size_t count = m->count;
    size_t kept = 0;
    while (kept < count && slot_tag(m->values[kept]) != TAG_MISSING)
        kept++;
    for (size_t i = kept; i < count; i++) {
        if (slot_tag(m->values[i]) != TAG_MISSING) {
            m->keys[kept] = m->keys[i];
            m->values[kept++] = m->values[i];
        }
    }
    m->count = kept;
    return kept < count;
}

static void merge_repeats_of_few(member_arrays *m) {
    for (size_t later = 1; later < m->count; later++) {
        for (size_t first = 0; first < later; first++) {
            if (key_equal(&m->keys[first], &m->keys[later])) {
                supersede(m, first, later);
                break;
            }
        }
    }
    close_gaps(m);
}

/* Leaves the hashes of the members that remain in *sorted. */
static state_status merge_repeats_of_many(member_arrays *m, hash_list *sorted) {
    TRY(hash_list_of(m->keys, m->count, sorted));
    const uint64_t *hashes = sorted->items;
    bool repeats = false;
    for (size_t i = 1, run = 0; i < sorted->count; i++) {
        if (hashes[i] >> 32 != hashes[run] >> 32)
            run = i;
        for (size_t k = run; k < i; k++) {
            const size_t first = hashes[k] & UINT32_MAX;
            const size_t later = hashes[i] & UINT32_MAX;
            if (key_equal(&m->keys[first], &m->keys[later])) {
                supersede(m, first, later);
                repeats = true;
                break;
            }
        }
    }
    return repeats && close_gaps(m) ? hash_list_of(m->keys, m->count, sorted) : STATE_OK;
}

/* Takes `count` members off the front of the list, also when it fails. */
static state_status take_leaf(shape_cache *cache, member_arrays *m, size_t count, node **out) {
    const member_arrays taken = {m->keys, m->values, count};
    if (count > 0)
        *m = (member_arrays){m->keys + count, m->values + count, m->count - count};
    node *leaf = *out = leaf_new(NODE_MEMBERS, taken.values, count);
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    const state_status status = shape_new(cache, taken.keys, count, &leaf->shape);
    if (status != STATE_OK)
        slot_release(slot_of_node(TAG_OBJECT, leaf));
    return status;
}

/* Takes over the trees, also when it fails or `status` is an error already. */
static state_status table_of(const slot trees[TABLE_SLOTS], size_t length, state_status status,
                             node **out) {
    node *table = status == STATE_OK ? node_new(NODE_TABLE, TABLE_SLOTS) : NULL;
    if (table == NULL) {
        slots_release(trees, TABLE_SLOTS);
        return STATE_ERR_NOMEM;
    }
    memcpy(table->slots, trees, TABLE_SLOTS * sizeof *trees);
    table->count = TABLE_SLOTS;
    table->length = (uint32_t)length;
    node_summarize(table);
    *out = table;
    return STATE_OK;
}

/* Takes the members off the list. `sorted` is empty for a table without an index. */
static state_status take_table(shape_cache *cache, member_arrays *m, const hash_list *sorted,
                               node **out) {
    const size_t length = m->count;
    leaf_list leaves = {0};
    state_status status = STATE_OK;
    while (status == STATE_OK && m->count > 0) {
        node *leaf = NULL;
        const size_t size = MIN(m->count, FANOUT);
        status = take_leaf(length <= UNINDEXED_MAX ? cache : NULL, m, size, &leaf);
        if (status == STATE_OK)
            status = leaf_list_add(&leaves, leaf, size);
    }

    slot trees[TABLE_SLOTS];
    TRY(tree_build(&leaves, status, &trees[TABLE_MEMBERS]));
    status = index_build(sorted, &trees[TABLE_INDEX]);
    return table_of(trees, length, status, out);
}

NOINLINE static state_status build_uncached(shape_cache *cache, member_arrays m, slot *out) {
    hash_list sorted = {0};
    state_status status = STATE_OK;
    if (m.count > LENGTH_MAX)
        status = FAIL(STATE_ERR_LIMIT, "an object has more than %zu members", LENGTH_MAX);
    else if (m.count > UNINDEXED_MAX)
        status = merge_repeats_of_many(&m, &sorted);
    else
        merge_repeats_of_few(&m);
    if (m.count <= UNINDEXED_MAX)
        sorted.count = 0;

    node *root = NULL;
    if (status == STATE_OK)
        status = m.count <= FANOUT ? take_leaf(cache, &m, m.count, &root)
                                   : take_table(cache, &m, &sorted, &root);
    slots_release(m.values, m.count);
    VECTOR_FREE(&sorted);
    if (status == STATE_OK)
        *out = slot_of_node(TAG_OBJECT, root);
    return status;
}

state_status object_build(shape_cache *cache, hashed_key *keys, slot *values, size_t count,
                          slot *out) {
    shape *known = cache != NULL && count <= FANOUT ? shape_cache_find(cache, keys, count) : NULL;
    if (known != NULL)
        return object_with_shape(known, values, out);
    return build_uncached(cache, (member_arrays){keys, values, count}, out);
}

state_status object_with_shape(shape *keys, const slot *values, slot *out) {
    node *leaf = leaf_new(NODE_MEMBERS, values, keys->count);
    if (leaf == NULL)
        return STATE_ERR_NOMEM;
    counted_retain(&keys->counted);
    leaf->shape = keys;
    slot_store(out, slot_of_node(TAG_OBJECT, leaf));
    return STATE_OK;
}

/* A table that was built in one go has no gaps, so the model's index fits the new one too. */
state_status object_like(const node *model, const slot *values, slot *out) {
    if (node_is_leaf(model))
        return object_with_shape(model->shape, values, out);
    leaf_list leaves = {0};
    state_status status = STATE_OK;
    size_t taken = 0;
    uint64_t position = 0;
    while (status == STATE_OK && taken < model->length) {
        const node *like = next_leaf(model, &position);
        slot leaf;
        status = object_with_shape(like->shape, values + taken, &leaf);
        taken += like->count;
        if (status == STATE_OK)
            status = leaf_list_add(&leaves, leaf.as.node, like->count);
    }
    slots_release(values + taken, model->length - taken);

    slot trees[TABLE_SLOTS];
    TRY(tree_build(&leaves, status, &trees[TABLE_MEMBERS]));
    trees[TABLE_INDEX] = slot_retain(model->slots[TABLE_INDEX]);
    node *table;
    TRY(table_of(trees, model->length, STATE_OK, &table));
    *out = slot_of_node(TAG_OBJECT, table);
    return STATE_OK;
}
