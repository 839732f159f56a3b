#include "value/node.h"

#include "value/blob.h"
#include "value/foreign.h"

void node_summarize(node *n) {
    summary below = {0, 0};
    unsigned nested = 0;
    for (unsigned i = 0; i < n->count; i++)
        summarize_slot(n->slots[i], &below, &nested);
    node_describe(n, below, nested, node_density(n));
}

node *leaf_new(node_kind kind, const slot *slots, size_t count) {
    return leaf_new_inline(kind, slots, count);
}

/* Frees anything but a node. A node joins the list of the dead, which runs through the nodes. */
static node *bury(slot s, node *dead) {
    if (!slot_is_node(s)) {
        if (slot_tag(s) >= TAG_FUNCTION)
            foreign_free(s.as.foreign);
        else
            blob_free(s);
        return dead;
    }
    node *n = s.as.node;
    if (n->kind == NODE_MEMBERS) {
        shape_release(n->shape);
    } else if (UNLIKELY(node_borrows(n))) {
        n->slots[0] = slot_of_node(TAG_CHUNK, n->lender);
        n->count = 1;
    }
    n->next_dead = dead;
    return n;
}

void slot_destroy(slot s) {
    for (node *dead = bury(s, NULL); dead != NULL;) {
        node *n = dead;
        dead = n->next_dead;
        for (unsigned i = 0; i < n->count; i++)
            if (slot_is_counted(n->slots[i]) && counted_drop(n->slots[i].as.counted))
                dead = bury(n->slots[i], dead);
        node_free_shell(n);
    }
}

void slots_release(const slot *slots, size_t count) {
    for (size_t i = 0; i < count; i++)
        slot_release(slots[i]);
}
