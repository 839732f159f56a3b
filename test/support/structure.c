#include "support/structure.h"

#include "value/index.h"
#include "value/object.h"
#include "value/value.h"

#define CHECK(condition)       \
    do {                       \
        if (!(condition))      \
            return #condition; \
    } while (0)

#define CHECK_PART(call)            \
    do {                            \
        const char *fault = (call); \
        if (fault != NULL)          \
            return fault;           \
    } while (0)

typedef enum { ITEM_TREE, MEMBER_TREE, INDEX_TREE } tree_kind;

static const char *value_fault(slot s);

static const char *header_fault(const node *n) {
    CHECK(node_is_frozen(n));
    CHECK(atomic_load(&n->counted.refs) > 0);
    CHECK(n->count <= n->capacity && n->capacity <= FANOUT);
    CHECK(n->height >= 1 && n->height <= STATE_MAX_DEPTH);
    unsigned holds = 0;
    unsigned nested = 0;
    for (unsigned i = 0; i < n->count; i++) {
        const summary below = slot_summary(n->slots[i]);
        CHECK(n->height >= MIN(below.height + node_is_leaf(n), STATE_MAX_DEPTH));
        holds |= below.holds;
        nested += slot_is_node(n->slots[i]);
    }
    CHECK(n->nested == nested);
    CHECK((n->flags & HOLDS_ANY) == holds);
    return NULL;
}

static const char *leaf_fault(stretch at, tree_kind kind) {
    const node *n = at.node;
    CHECK(n->kind == (kind == MEMBER_TREE ? NODE_MEMBERS : NODE_ITEMS));
    CHECK(kind == ITEM_TREE ? n->count == at.end - at.start : n->count <= at.end - at.start);
    CHECK(kind != MEMBER_TREE || n->shape->count == n->count);
    if (node_borrows(n)) {
        CHECK(!node_borrows(n->lender) && n->lender->count == n->count);
        for (unsigned i = 0; i < n->count; i++)
            CHECK(slot_identical(n->slots[i], n->lender->slots[n->count - 1 - i]));
    }
    for (unsigned i = 0; i < n->count; i++) {
        if (kind == INDEX_TREE) {
            CHECK(n->slots[i].as.bits >= at.start && n->slots[i].as.bits < at.end);
            CHECK(i == 0 || n->slots[i - 1].as.bits <= n->slots[i].as.bits);
        } else {
            CHECK_PART(value_fault(n->slots[i]));
        }
    }
    return NULL;
}

static const char *tree_fault(stretch at, tree_kind kind, size_t *count) {
    const node *n = at.node;
    CHECK_PART(header_fault(n));
    if (n->kind != NODE_BRANCH) {
        *count += n->count;
        return leaf_fault(at, kind);
    }
    CHECK(n->count > 0 && stretch_child(at, n->count - 1U).end == at.end);
    for (unsigned i = 0; i < n->count; i++) {
        const stretch child = stretch_child(at, i);
        CHECK(slot_tag(n->slots[i]) == TAG_CHUNK);
        CHECK((n->flags & NODE_DENSE) == 0 || child_start(n, i) == (uint64_t)i
                                                                       << n->level * FANOUT_BITS);
        CHECK(child.start < child.end && child.node->count > 0);
        CHECK(node_level(child.node) + 1 == n->level);
        CHECK_PART(tree_fault(child, kind, count));
    }
    return NULL;
}

static const char *table_fault(const node *table, size_t members) {
    CHECK_PART(header_fault(table));
    CHECK(table->count == TABLE_SLOTS && table->length == members);
    CHECK(table->slots[TABLE_MEMBERS].as.node->kind == NODE_BRANCH);
    const slot index = table->slots[TABLE_INDEX];
    CHECK(slot_is_node(index) ? members > UNINDEXED_MAX / 2 : members <= UNINDEXED_MAX);
    if (slot_is_node(index)) {
        index_cursor any;
        size_t entries = 0;
        index_seek(&any, index, 0);
        CHECK_PART(tree_fault(any.tree, INDEX_TREE, &entries));
        CHECK(entries == members);
    }
    return NULL;
}

static const char *keys_fault(const node *object) {
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(object, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            const hashed_key key = key_of(shape_key(leaf->shape, i).text);
            CHECK(key.text.bytes[key.text.length] == '\0');
            CHECK(object_find(object, &key, NULL) == &leaf->slots[i]);
        }
    }
    return NULL;
}

static const char *value_fault(slot s) {
    CHECK(slot_tag(s) != TAG_MISSING && slot_tag(s) != TAG_CHUNK);
    if (!slot_is_node(s))
        return NULL;
    const node *n = s.as.node;
    size_t count = 0;
    CHECK(slot_aux(s) == 0);
    CHECK(n->kind != NODE_BRANCH || (n->count > 1 && slot_tag(s) == TAG_ARRAY));
    CHECK_PART(tree_fault(tree_of(n), slot_tag(s) == TAG_ARRAY ? ITEM_TREE : MEMBER_TREE, &count));
    if (n->kind == NODE_TABLE)
        CHECK_PART(table_fault(n, count));
    return slot_tag(s) == TAG_OBJECT ? keys_fault(n) : NULL;
}

const char *structure_fault(state_value v) {
    CHECK(state_is_frozen(v));
    return value_fault(slot_of(v));
}
