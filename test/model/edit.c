#include "model/edit.h"

#include <stdlib.h>

static void touch(plain *p) {
    for (; p != NULL; p = p->parent)
        p->touched = true;
}

static plain *mark_borrowed(plain *p, const plain *copy) {
    p->borrowed = true;
    p->earlier = copy;
    for (size_t i = 0; i < p->count; i++)
        mark_borrowed(p->entries[i].value, copy->entries[i].value);
    return p;
}

static plain *borrow(const plain *value) {
    return mark_borrowed(plain_copy(value), plain_copy(value));
}

/* A replacement may keep the spelling of each part that equals the one that it replaces. */
static void allow_old_spelling(plain *value, const plain *replaced) {
    if (replaced == NULL)
        return;
    value->blurred |= plain_equal(value, replaced) && !plain_identical(value, replaced);
    for (size_t i = 0; i < value->count; i++)
        allow_old_spelling(value->entries[i].value, plain_child(replaced, plain_key(value, i), i));
}

/* Drafts of a container that is replaced go stale. The draft of a scalar stands for its place. */
static void overwrite(plain *target, const plain *value) {
    if (plain_equal(target, value))
        return;
    const plain was = *target;
    for (size_t i = 0; i < was.count; i++)
        was.entries[i].value->parent = NULL;
    *target = *value;
    target->parent = was.parent;
    target->replaced = was.replaced + (plain_is_container(&was) && was.parent->parent != NULL);
    target->moved = was.moved;
    for (size_t i = 0; i < target->count; i++)
        target->entries[i].value->parent = target;
    if (was.borrowed || was.touched)
        allow_old_spelling(target, &was);
    touch(target);
}

static state_status why_absent(walk w) {
    if (w.reached == NULL)
        return STATE_ERR_CYCLE;
    if (!plain_is_container(w.reached))
        return STATE_ERR_TYPE;
    const word *key = w.rest->key;
    if (w.reached->type == STATE_TYPE_ARRAY && key->index == NOT_AN_INDEX && key != word_of("-"))
        return STATE_ERR_PATH;
    return STATE_ERR_NOT_FOUND;
}

static bool found(walk w) {
    return w.reached != NULL && w.rest == NULL;
}

static state_status splice(plain *array, size_t index, size_t remove, const plain_entry *items,
                           size_t count) {
    if (index > array->count || remove > array->count - index)
        return STATE_ERR_NOT_FOUND;
    if (remove > 0 || count > 0) {
        array->shifted |= array->type == STATE_TYPE_ARRAY;
        touch(array);
    }
    plain_splice(array, index, remove, items, count);
    return STATE_OK;
}

static state_status insert(plain *array, size_t index, plain *item) {
    return splice(array, index, 0, &(plain_entry){NULL, item}, 1);
}

static plain *with_parents(const trail *t, plain *value) {
    if (t == NULL)
        return value;
    plain *parent = plain_new(STATE_TYPE_OBJECT);
    plain_append(parent, t->key, with_parents(t->next, value));
    return parent;
}

/* Puts a value where there is none yet. */
static state_status create(walk w, plain *value) {
    const bool appends = plain_is(w.reached, STATE_TYPE_ARRAY) &&
                         (w.rest->key == word_of("-") ||
                          (w.rest->key->index == w.reached->count && w.rest->next == NULL));
    if (!appends && !plain_is(w.reached, STATE_TYPE_OBJECT))
        return why_absent(w);
    for (const trail *t = w.rest->next; t != NULL; t = t->next)
        if (t->key == word_of("-"))
            return STATE_ERR_NOT_FOUND; /* a parent that is created is no array */
    w.reached->shifted |= appends;
    plain_append(w.reached, w.rest->key, with_parents(w.rest->next, value));
    touch(w.reached);
    return STATE_OK;
}

static state_status set(plain *root, plain *draft, const trail *t, plain *value) {
    const walk w = plain_walk(root, draft, t, FOLLOW_INNER);
    if (!found(w))
        return create(w, value);
    const unsigned replaced = draft->replaced;
    overwrite(w.reached, value);
    if (t == NULL)
        draft->replaced = replaced;
    return STATE_OK;
}

static bool is_item(walk w, const trail *t) {
    return found(w) && t != NULL && w.reached->parent->type == STATE_TYPE_ARRAY;
}

static state_status remove_at(plain *root, plain *draft, const trail *t) {
    const walk w = plain_walk(root, draft, t, FOLLOW_INNER);
    if (!found(w))
        return why_absent(w);
    if (t == NULL)
        return UNSPECIFIED;
    return splice(w.reached->parent, plain_position(w.reached), 1, NULL, 0);
}

static state_status copy(const edit *e, plain *root, plain *draft) {
    const walk from = plain_walk(root, draft, e->path, FOLLOW_INNER);
    if (!found(from))
        return why_absent(from) == STATE_ERR_NOT_FOUND ? STATE_ERR_NOT_FOUND : UNSPECIFIED;
    const walk to = plain_walk(root, draft, e->to, FOLLOW_INNER);
    plain *value = borrow(from.reached);
    for (size_t i = 0; i < value->count; i++)
        value->entries[i].value->moved = true; /* a copy keeps its own parts */
    if (is_item(to, e->to))
        return insert(to.reached->parent, plain_position(to.reached), value);
    return set(root, draft, e->to, value);
}

static bool is_within(const plain *p, const plain *ancestor) {
    return p != NULL && (p == ancestor || is_within(p->parent, ancestor));
}

static state_status move(const edit *e, plain *root, plain *draft) {
    const walk from = plain_walk(root, draft, e->path, FOLLOW_INNER);
    if (!found(from))
        return why_absent(from);
    plain *moved = from.reached;
    if (trail_pointer(e->path) == trail_pointer(e->to))
        return STATE_OK;
    const plain *aimed_at = plain_walk(root, draft, e->to, FOLLOW_INNER).reached;
    if (aimed_at == NULL)
        return STATE_ERR_CYCLE;
    if (e->to == NULL || is_within(draft, moved) || is_within(aimed_at, moved))
        return UNSPECIFIED;
    splice(moved->parent, plain_position(moved), 1, NULL, 0);
    moved->moved = true;
    const walk to = plain_walk(root, draft, e->to, FOLLOW_INNER);
    if (!found(to))
        return create(to, moved);
    plain *parent = to.reached->parent;
    const size_t position = plain_position(to.reached);
    if (is_item(to, e->to))
        return insert(parent, position, moved);
    if (plain_equal(to.reached, moved) && !plain_identical(to.reached, moved))
        return UNSPECIFIED;
    moved->blurred |= plain_equal(to.reached, moved);
    const plain_entry entry = {parent->entries[position].key,
                               mark_borrowed(moved, plain_copy(moved))};
    return splice(parent, position, 1, &entry, 1);
}

size_t edit_rank(const edit *e, state_type type, size_t length, double id) {
    return ((size_t)type + length + (id >= 0 && id < 1e6 ? (size_t)id : 0)) % (e->salt + 1);
}

static size_t rank_of(const edit *e, const plain *item) {
    const plain *id = item->type == STATE_TYPE_OBJECT ? plain_child(item, word_of("id"), 0) : item;
    double number = 0;
    if (plain_is(id, STATE_TYPE_NUMBER))
        number = id->is_double ? id->real : (double)id->integer;
    return edit_rank(e, item->type, plain_length(item), number);
}

typedef struct {
    size_t rank, index;
    plain_entry entry;
} ranked;

static int by_rank(const void *left, const void *right) {
    const ranked *a = left;
    const ranked *b = right;
    if (a->rank != b->rank)
        return a->rank > b->rank ? 1 : -1;
    return (a->index > b->index) - (a->index < b->index);
}

/* Sorts, filters or reverses. */
static state_status rearrange(const edit *e, plain *array) {
    ranked *order = take(SCRATCH, array->count * sizeof *order);
    plain_entry *items = take(SCRATCH, array->count * sizeof *items);
    size_t count = 0;
    for (size_t i = 0; i < array->count; i++) {
        const plain_entry item = array->entries[i];
        const size_t rank = e->kind == EDIT_SORT ? rank_of(e, item.value) : 0;
        if (e->kind != EDIT_FILTER || rank_of(e, item.value) != FILTERED_RANK)
            order[count++] = (ranked){rank, e->kind == EDIT_REVERSE ? array->count - i : i, item};
    }
    qsort(order, count, sizeof *order, by_rank);
    for (size_t i = 0; i < count; i++)
        items[i] = order[i].entry;
    array->resettled = true;
    return splice(array, 0, array->count, items, count);
}

/* Fills, or copies within. */
static state_status overwrite_range(const edit *e, plain *array) {
    const size_t last_start = e->kind == EDIT_FILL || e->index > e->from ? e->index : e->from;
    if (last_start > array->count || e->count > array->count - last_start)
        return STATE_ERR_NOT_FOUND;
    plain_entry *values = take(SCRATCH, e->count * sizeof *values);
    for (size_t i = 0; i < e->count; i++)
        values[i].value =
            borrow(e->kind == EDIT_FILL ? e->value : array->entries[e->from + i].value);
    for (size_t i = 0; i < e->count; i++)
        overwrite(array->entries[e->index + i].value, values[i].value);
    return STATE_OK;
}

/* Items are overwritten as far as there are both old and new ones. */
static state_status replace_range(const edit *e, plain *array) {
    if (e->index > array->count || e->count > array->count - e->index)
        return STATE_ERR_NOT_FOUND;
    const plain *items = borrow(e->value);
    const size_t both = e->count < items->count ? e->count : items->count;
    for (size_t i = 0; i < both; i++)
        overwrite(array->entries[e->index + i].value, items->entries[i].value);
    return splice(array, e->index + both, e->count - both,
                  both < items->count ? items->entries + both : NULL, items->count - both);
}

static state_status edit_array(const edit *e, plain *array, const plain **taken) {
    switch (e->kind) {
    case EDIT_PUSH:
        return insert(array, array->count, borrow(e->value));
    case EDIT_UNSHIFT:
        return insert(array, 0, borrow(e->value));
    case EDIT_INSERT:
        return insert(array, e->index, borrow(e->value));
    case EDIT_POP:
    case EDIT_SHIFT:
        if (array->count == 0)
            return STATE_ERR_NOT_FOUND;
        *taken = array->entries[e->kind == EDIT_POP ? array->count - 1 : 0].value;
        return splice(array, plain_position(*taken), 1, NULL, 0);
    case EDIT_SPLICE:
        return replace_range(e, array);
    case EDIT_FILL:
    case EDIT_COPY_WITHIN:
        return overwrite_range(e, array);
    default:
        return rearrange(e, array);
    }
}

state_status edit_apply(const edit *e, plain *root, plain *draft, const plain **taken) {
    switch (e->kind) {
    case EDIT_SET:
        return set(root, draft, e->path, borrow(e->value));
    case EDIT_REMOVE:
        return remove_at(root, draft, e->path);
    case EDIT_COPY:
        return copy(e, root, draft);
    case EDIT_MOVE:
        return move(e, root, draft);
    default:
        break;
    }
    const walk w = plain_walk(root, draft, e->path, FOLLOW_ALL);
    if (!found(w))
        return why_absent(w);
    if (e->kind == EDIT_CLEAR && plain_is_container(w.reached))
        return splice(w.reached, 0, w.reached->count, NULL, 0);
    return w.reached->type == STATE_TYPE_ARRAY ? edit_array(e, w.reached, taken) : STATE_ERR_TYPE;
}

const char *edit_show(const edit *e) {
    static const char *const names[EDIT_KINDS] = {
        "set", "remove", "copy",   "move", "clear",       "push", "unshift", "insert",
        "pop", "shift",  "splice", "fill", "copy_within", "sort", "filter",  "reverse"};
    return text_of("%s '%.80s' to '%.80s' index %zu count %zu from %zu salt %zu value %s",
                   names[e->kind], trail_pointer(e->path)->text, trail_pointer(e->to)->text,
                   e->index, e->count, e->from, e->salt, plain_show(e->value));
}
