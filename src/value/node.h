/*
 * Nodes. A frozen node never changes, and all below it is frozen. A node that is not frozen is
 * open: it belongs to one transaction, and all above it is open.
 *
 * A container of up to 16 values is one leaf. A larger one is a tree of such leaves (tree.h).
 *
 *     small array    ITEMS   [v v v]
 *     small object   MEMBERS [v v v] --> shape [k k k]
 *     large array    BRANCH ... ITEMS
 *     large object   TABLE [ BRANCH ... MEMBERS,  BRANCH ... ITEMS ]
 *                            in insertion order   the index, by hash
 */
#ifndef VALUE_NODE_H
#define VALUE_NODE_H

#include "base/alloc.h"
#include "value/shape.h"

enum { FANOUT = 16, FANOUT_BITS = 4, HEIGHT_MASK = (1 << 11) - 1, NESTED_MASK = (1 << 5) - 1 };

#define LENGTH_MAX ((size_t)INT32_MAX)

typedef enum { NODE_ITEMS, NODE_MEMBERS, NODE_BRANCH, NODE_TABLE } node_kind;

enum { TABLE_MEMBERS, TABLE_INDEX, TABLE_SLOTS };

enum {
    /* What may be somewhere below the node. Whoever looks for these skips the other nodes. */
    HOLDS_LINK = 1 << 0,
    HOLDS_FUNCTION = 1 << 1,
    HOLDS_HOST = 1 << 2,
    HOLDS_ANY = HOLDS_LINK | HOLDS_FUNCTION | HOLDS_HOST,

    NODE_FROZEN = 1 << 3,
    NODE_DENSE = 1 << 4, /* a branch whose children before the last cover what full ones would */

    /* Of an open node. */
    NODE_RESHAPED = 1 << 5, /* its slots no longer line up with those of its origin */
    NODE_OWNS_SHAPE = 1 << 6,
    NODE_UNCHANGED = 1 << 7, /* a clone at or below which nothing has been written */

    /* Of a frozen ITEMS leaf: it holds its `lender`, and none of its items. See reorder.c. */
    NODE_BORROWS = NODE_OWNS_SHAPE
};

struct node {
    counted counted;
    uint32_t entry;       /* open: where the ledger has its origin */
    uint16_t marks;       /* a bit for each slot at which a write passed while it was open */
    unsigned height : 11; /* containers nest at most this deep from here, this one included */
    unsigned nested : 5;  /* frozen: how many of its slots point to nodes */
    uint8_t kind, count, capacity, flags;
    union {
        shape *shape; /* MEMBERS */
        node *lender; /* ITEMS */
        struct {
            uint32_t length; /* TABLE: its members */
            uint32_t level;  /* BRANCH: 1 above leaves */
        };
        node *next_dead; /* while it is being freed */
    };
    slot slots[];
};

/* What a node must know of the values in it. */
typedef struct {
    unsigned height, holds;
} summary;

static inline summary slot_summary(slot s) {
    const tag t = slot_tag(s);
    if (t >= TAG_CHUNK)
        return (summary){s.as.node->height, s.as.node->flags & HOLDS_ANY};
    return (summary){0, t >= TAG_LINK ? 1U << (t - TAG_LINK) : 0};
}

static inline bool node_is_frozen(const node *n) {
    return (n->flags & NODE_FROZEN) != 0;
}

/* Moving slots about is a write too, and says so with a flag of its own. */
static inline bool node_is_unchanged(const node *open) {
    return (open->flags & (NODE_UNCHANGED | NODE_RESHAPED)) == NODE_UNCHANGED;
}

static inline bool node_is_leaf(const node *n) {
    return n->kind < NODE_BRANCH;
}

static inline bool node_borrows(const node *n) {
    return (n->flags & NODE_BORROWS) != 0 && n->kind == NODE_ITEMS;
}

static inline size_t node_size(unsigned capacity) {
    return sizeof(node) + capacity * sizeof(slot);
}

static inline slot slot_of_node(tag t, node *n) {
    return slot_pointing(t, &n->counted, 0);
}

/* The items or members of the container that `n` is the root of. */
static inline size_t node_length(const node *n) {
    if (node_is_leaf(n))
        return n->count;
    return n->kind == NODE_TABLE ? n->length : (size_t)slot_aux(n->slots[n->count - 1]);
}

/* A frozen node with one reference and no slots in use. NULL if there is no memory. */
static inline node *node_new(node_kind kind, unsigned capacity) {
    node *n = mem_alloc(node_size(capacity));
    if (n != NULL)
        *n = (node){.counted = {1},
                    .height = 1,
                    .kind = (uint8_t)kind,
                    .capacity = (uint8_t)capacity,
                    .flags = NODE_FROZEN};
    return n;
}

/* Widens a summary to cover one more slot. */
static inline summary summary_with(summary s, slot below) {
    const summary more = slot_summary(below);
    return (summary){MAX(s.height, more.height), s.holds | more.holds};
}

/* The same, and counts the slots that point to nodes. */
static ALWAYS_INLINE void summarize_slot(slot s, summary *below, unsigned *nested) {
    if (slot_tag(s) >= TAG_LINK) {
        *below = summary_with(*below, s);
        *nested += slot_is_node(s);
    }
}

/* Sets all that a frozen node knows of its slots, which `below` covers. */
static inline void node_describe(node *n, summary below, unsigned nested, unsigned flags) {
    n->height = MIN(MAX(below.height + node_is_leaf(n), 1), STATE_MAX_DEPTH) & HEIGHT_MASK;
    n->nested = nested & NESTED_MASK;
    n->flags = (uint8_t)(below.holds | flags | NODE_FROZEN);
}

/* Widens what a new leaf knows of its slots to cover one more. */
static ALWAYS_INLINE void leaf_take_in(node *leaf, slot s) {
    if (slot_tag(s) >= TAG_LINK)
        node_describe(leaf, summary_with((summary){leaf->height - 1U, leaf->flags & HOLDS_ANY}, s),
                      (unsigned)leaf->nested + slot_is_node(s), 0);
}

/* NODE_DENSE if the node is such a branch, or else 0. */
static inline unsigned node_density(const node *n) {
    if (n->kind != NODE_BRANCH)
        return 0;
    if ((n->flags & NODE_DENSE) != 0)
        return NODE_DENSE;
    const unsigned shift = n->level * FANOUT_BITS;
    for (unsigned i = n->count; i-- > 1;)
        if (slot_aux(n->slots[i - 1]) != (uint64_t)i << shift)
            return 0;
    return NODE_DENSE;
}

/* node_describe() from a look at every slot. */
void node_summarize(node *n);

/* Frees the node alone, and releases nothing that it points to. */
static inline void node_free_shell(node *n) {
    ASSUME(n->capacity <= FANOUT);
    mem_free(n, node_size(n->capacity));
}

/* A frozen leaf that takes over `count` slots, also when it fails. NULL if there is no memory. */
node *leaf_new(node_kind kind, const slot *slots, size_t count);

/* The same without a call, for the JSON reader. */
static ALWAYS_INLINE node *leaf_new_inline(node_kind kind, const slot *slots, size_t count) {
    node *n = node_new(kind, (unsigned)count);
    if (n == NULL) {
        slots_release(slots, count);
        return NULL;
    }
    n->count = (uint8_t)count;
    summary below = {0, 0};
    unsigned nested = 0;
    for (size_t i = 0; i < count; i++) {
        const slot s = slots[i];
        slot_store(&n->slots[i], s);
        summarize_slot(s, &below, &nested);
    }
    node_describe(n, below, nested, 0);
    return n;
}

/*
 * The leaves of a container in order, then NULL. *position starts at 0. A leaf has `count` values
 * in `slots`, and in an object their keys are in its `shape`.
 */
const node *next_leaf(const node *container, uint64_t *position) FOR_PARTS(next_leaf);

#endif
