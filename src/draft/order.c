/* Array operations that look at every item: sort, reverse and filter. */
#include "draft/list.h"
#include "value/build.h"

/* An item of the frozen array, and the index that it had there. */
typedef struct {
    const slot *value;
    size_t index;
} entry;

typedef VECTOR(entry) entry_list;

/* Finds the array, freezes it and lists its items. */
static state_status list_entries(list *l, state_draft d, const char *path, entry_list *out) {
    state_value array;
    TRY(list_find(l, d, path));
    TRY(place_get(&l->place, &array));
    if (!VECTOR_RESERVE(out, l->length))
        return STATE_ERR_NOMEM;
    if (out->items == NULL) /* the array is empty */
        return STATE_OK;
    const node *leaf;
    for (uint64_t position = 0; (leaf = next_leaf(value_node(array), &position)) != NULL;)
        for (unsigned i = 0; i < leaf->count; i++, out->count++)
            out->items[out->count] = (entry){&leaf->slots[i], out->count};
    return STATE_OK;
}

/* Gives each handle of an item the index at which the entries have it. */
static void reorder_handles(handle *array, const entry_list *entries) {
    handle before = {0};
    while (array->children.top != NULL) {
        handle *item = (handle *)array->children.top;
        const path_step step = handle_step(item);
        handle_detach(item);
        handle_attach(&before, item, &step);
    }
    for (size_t i = 0; i < entries->count && before.children.top != NULL; i++) {
        const path_step from = step_to_item(entries->items[i].index), to = step_to_item(i);
        handle *item = handle_find(&before, &from);
        if (item != NULL) {
            handle_detach(item);
            handle_attach(array, item, &to);
        }
    }
}

static state_status note_order(const place *p, const entry_list *entries) {
    edit_record *r = &p->t->record;
    TRY(place_note(p, OP_REORDER, entries->count));
    for (size_t i = 0; p->t->recording && i < entries->count; i++)
        r->words.items[r->words.count - entries->count + i] = entries->items[i].index;
    return STATE_OK;
}

static state_status build_in_order(const entry_list *entries, slot *out) {
    slot *items = mem_alloc(entries->count * sizeof *items);
    if (items == NULL)
        return STATE_ERR_NOMEM;
    for (size_t i = 0; i < entries->count; i++)
        items[i] = slot_retain(*entries->items[i].value);
    const state_status status = array_build(items, entries->count, out);
    mem_free(items, entries->count * sizeof *items);
    return status;
}

static state_status reorder(place *p, const entry_list *entries) {
    size_t settled = 0;
    while (settled < entries->count && entries->items[settled].index == settled)
        settled++;
    if (settled == entries->count)
        return STATE_OK;

    TRY(note_order(p, entries));
    slot *target = place_open(p);
    if (target == NULL)
        return STATE_ERR_NOMEM;
    slot array;
    TRY(build_in_order(entries, &array));
    if (slot_is_loose(*target))
        slot_loosen(&array);
    if (p->handle != NULL)
        reorder_handles(p->handle, entries);
    return ledger_replace(&p->t->ledger, target, array);
}

typedef struct {
    state_compare_fn fn;
    void *ctx;
} ordering;

static bool goes_after(const ordering *o, entry a, entry b) {
    return o->fn(value_of(a.value), value_of(b.value), o->ctx) > 0;
}

/* Stable, and safe with a comparator that contradicts itself. `spare` has room for half. */
static void merge_sort(entry *entries, size_t count, entry *spare, const ordering *o) {
    if (count < 2)
        return;
    const size_t half = count / 2;
    merge_sort(entries, half, spare, o);
    merge_sort(entries + half, count - half, spare, o);
    if (!goes_after(o, entries[half - 1], entries[half]))
        return;
    memcpy(spare, entries, half * sizeof *spare);
    for (size_t left = 0, right = half, to = 0; left < half; to++)
        entries[to] = right < count && goes_after(o, spare[left], entries[right]) ? entries[right++]
                                                                                  : spare[left++];
}

static state_status sort(list *l, state_draft d, const char *path, const ordering *o,
                         entry_list *entries) {
    TRY(list_entries(l, d, path, entries));
    if (o->fn == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the comparator is NULL");
    if (entries->count < 2)
        return STATE_OK;
    if (!VECTOR_RESERVE(entries, entries->count / 2))
        return STATE_ERR_NOMEM;
    l->place.t->comparing = true;
    merge_sort(entries->items, entries->count, entries->items + entries->count, o);
    l->place.t->comparing = false;
    TRY(list_find(l, d, path));
    return reorder(&l->place, entries);
}

state_status state_draft_sort(state_draft d, const char *path, state_compare_fn fn, void *ctx) {
    list l;
    entry_list entries = {0};
    const state_status status = sort(&l, d, path, &(ordering){fn, ctx}, &entries);
    VECTOR_FREE(&entries);
    return write_end(&l.place, "sort", status);
}

state_status state_draft_reverse(state_draft d, const char *path) {
    list l;
    entry_list entries = {0};
    state_status status = list_entries(&l, d, path, &entries);
    for (size_t i = 0; i < entries.count / 2; i++) {
        const entry first = entries.items[i];
        entries.items[i] = entries.items[entries.count - 1 - i];
        entries.items[entries.count - 1 - i] = first;
    }
    if (status == STATE_OK)
        status = reorder(&l.place, &entries);
    VECTOR_FREE(&entries);
    return write_end(&l.place, "reverse", status);
}

/* Removes the items one by one, so that the chunks between them stay shared. */
static state_status filter(list *l, state_draft d, const char *path, state_keep_fn fn, void *ctx,
                           entry_list *entries) {
    TRY(list_entries(l, d, path, entries));
    if (fn == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the filter is NULL");
    size_t refused = 0;
    l->place.t->comparing = true;
    for (size_t i = 0; i < entries->count; i++)
        if (!fn(value_of(entries->items[i].value), ctx))
            entries->items[refused++].index = i;
    l->place.t->comparing = false;

    TRY(list_find(l, d, path));
    while (refused > 0) {
        TRY(list_seek(l, entries->items[--refused].index));
        TRY(place_detach(&l->place));
    }
    return STATE_OK;
}

state_status state_draft_filter(state_draft d, const char *path, state_keep_fn fn, void *ctx) {
    list l;
    entry_list entries = {0};
    const state_status status = filter(&l, d, path, fn, ctx, &entries);
    VECTOR_FREE(&entries);
    return write_end(&l.place, "filter", status);
}
