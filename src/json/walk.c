#include "json/walk.h"

#include "path/segment.h"
#include "value/foreign.h"

state_status walk_begin(json_walk *w, state_value v, bool sort_keys) {
    *w = (json_walk){.sort_keys = sort_keys};
    slot root;
    TRY(slot_freeze(NULL, v, STATE_MAX_DEPTH, &root));
    w->root = root;
    return STATE_OK;
}

void walk_end(json_walk *w) {
    while (w->levels.count > 0)
        walk_leave(w);
    VECTOR_FREE(&w->levels);
    VECTOR_FREE(&w->sorted);
    slot_release(w->root_stand_in);
    slot_release(w->root);
}

state_status blame_pointer(buffer *pointer, state_status built) {
    if (built == STATE_OK && pointer->count == 0)
        (void)error_prefix("at the root");
    else if (built == STATE_OK)
        (void)error_prefix("at %s", quote(buffer_span(pointer)).bytes);
    VECTOR_FREE(pointer);
    return state_last_error()->status;
}

state_status walk_blame(const json_walk *w) {
    buffer pointer = {0};
    state_status status = STATE_OK;
    for (size_t i = 0; i < w->levels.count && status == STATE_OK; i++) {
        const walk_level *const level = &w->levels.items[i];
        status = level->is_object ? pointer_append_key(&pointer, walk_key(level).text)
                                  : pointer_append_index(&pointer, level->before + level->next - 1);
    }
    return blame_pointer(&pointer, status);
}

state_status walk_refuse_host(const json_walk *w, const slot *host) {
    const char *const name = host->as.foreign->type->name;
    (void)state_fail(STATE_ERR_TYPE, "the host object of type %s has no save hook",
                     quote(span_of(name != NULL ? name : "")).bytes);
    return walk_blame(w);
}

static state_status call_hook(const foreign *host, slot *out) {
    state_value saved = value_missing();
    const unsigned errors = error_count();
    state_status status = host->type->save(host->ctx, &saved);
    if (status != STATE_OK)
        status = callback_failed(status, errors, "the host object's save hook");
    else if (value_is_missing(saved))
        status = FAIL(STATE_ERR_ARGUMENT, "the host object's save hook gave no value");
    else
        status = slot_freeze(NULL, saved, STATE_MAX_DEPTH, out);
    state_release(saved);
    return status;
}

state_status walk_save_host(json_walk *w, const slot **value) {
    slot *const stand_in = w->levels.count > 0 ? &walk_innermost(w)->stand_in : &w->root_stand_in;
    for (int hops = 0; hops < STATE_MAX_DEPTH; hops++) {
        if (slot_tag(**value) != TAG_HOST || (*value)->as.foreign->type->save == NULL)
            return STATE_OK;
        slot saved = slot_missing();
        if (call_hook((*value)->as.foreign, &saved) != STATE_OK)
            return walk_blame(w);
        slot_release(*stand_in);
        *stand_in = saved;
        *value = stand_in;
    }
    (void)state_fail(STATE_ERR_LIMIT, "save hooks keep giving further host objects");
    return walk_blame(w);
}

static bool precedes(walk_member a, walk_member b) {
    return span_compare(shape_key(a.leaf->shape, a.position).text,
                        shape_key(b.leaf->shape, b.position).text) < 0;
}

static void sift_down(walk_member *heap, size_t count, size_t hole, walk_member member) {
    for (size_t child = 2 * hole + 1; child < count; child = 2 * hole + 1) {
        child += child + 1 < count && precedes(heap[child + 1], heap[child]);
        if (!precedes(heap[child], member))
            break;
        heap[hole] = heap[child];
        hole = child;
    }
    heap[hole] = member;
}

state_status walk_sort(json_walk *w, walk_level *level) {
    const size_t count = node_length(level->container);
    if (count == 0)
        return STATE_OK;
    if (!VECTOR_RESERVE(&w->sorted, count))
        return STATE_ERR_NOMEM;
    level->is_sorted = true;
    level->sorted_base = w->sorted.count;

    uint64_t position = 0;
    for (const node *leaf; (leaf = next_leaf(level->container, &position)) != NULL;)
        for (unsigned i = 0; i < leaf->count; i++)
            w->sorted.items[w->sorted.count++] = (walk_member){leaf, i};
    walk_member *const heap = w->sorted.items + level->sorted_base;
    for (size_t i = count / 2; i-- > 0;)
        sift_down(heap, count, i, heap[i]);
    return STATE_OK;
}

static bool advance_sorted(json_walk *w, walk_level *level) {
    if (w->sorted.count == level->sorted_base)
        return false;
    walk_member *const heap = w->sorted.items + level->sorted_base;
    const size_t left = --w->sorted.count - level->sorted_base;
    level->leaf = heap[0].leaf;
    level->next = heap[0].position;
    sift_down(heap, left, 0, heap[left]);
    return true;
}

bool walk_advance(json_walk *w, walk_level *level) {
    if (level->is_sorted)
        return advance_sorted(w, level);
    level->before += level->next;
    level->next = 0;
    level->leaf = next_leaf(level->container, &level->position);
    return level->leaf != NULL;
}
