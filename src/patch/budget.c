#include "patch/budget.h"

static bool spend(size_t *left, size_t cost) {
    if (cost > *left)
        return false;
    *left -= cost;
    return true;
}

static bool spend_on_contents(budget *b, state_value v) {
    if (!value_is_node(v)) {
        const bool has_text = value_kind(v) >= TAG_SHORT && value_kind(v) <= TAG_LINK;
        return !has_text || spend(&b->bytes, value_text(v).length);
    }
    if (!spend(&b->values, node_length(value_node(v))))
        return false;
    uint64_t position = 0;
    for (const node *leaf; (leaf = next_leaf(value_node(v), &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++) {
            if (leaf->kind == NODE_MEMBERS &&
                !spend(&b->bytes, shape_key(leaf->shape, i).text.length))
                return false;
            if (!spend_on_contents(b, value_of(&leaf->slots[i])))
                return false;
        }
    }
    return true;
}

bool budget_spend(budget *b, state_value v) {
    return spend(&b->values, 1) && spend_on_contents(b, v);
}
