#include "draft/trail.h"

#include "base/error.h"
#include "path/segment.h"
#include "value/array.h"
#include "value/object.h"

bool trail_next(trail_reader *r) {
    if (r->left == 0)
        return false;
    r->container = r->value;
    r->index = 0;
    for (const node *n = r->container->as.node;; n = r->value->as.node) {
        const unsigned i = *r->steps++;
        r->left--;
        r->value = &n->slots[i];
        r->index += node_is_leaf(n) ? i : (size_t)child_start(n, i);
        if (n->kind == NODE_MEMBERS)
            r->key = shape_key(n->shape, i);
        if (node_is_leaf(n))
            return true;
    }
}

const slot *trail_step_in(const trail_reader *r, const slot *other) {
    if (other == NULL || slot_tag(*other) != slot_tag(*r->container))
        return NULL;
    return slot_tag(*other) == TAG_ARRAY ? array_find(other->as.node, r->index, NULL)
                                         : object_find(other->as.node, &r->key, NULL);
}

state_status trail_print(trail_reader r, buffer *pointer) {
    while (trail_next(&r))
        TRY(slot_tag(*r.container) == TAG_ARRAY ? pointer_append_index(pointer, r.index)
                                                : pointer_append_key(pointer, r.key.text));
    return STATE_OK;
}
