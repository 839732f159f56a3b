#include "file/plan.h"

#include "base/arena.h"
#include "base/error.h"
#include "patch/compare.h"
#include "value/build.h"
#include "value/delta.h"
#include "value/equal.h"
#include "json/unescape.h"

static state_status plan_add(plan *p, planned_entry entry) {
    return VECTOR_PUSH(p, entry) ? STATE_OK : STATE_ERR_NOMEM;
}

static bool nodes_equal_with_memo(memo *compared, const node *a, const node *b) {
    if (a->height <= MEMO_LEVELS || node_length(a) != node_length(b))
        return containers_equal(a, b);
    const uint64_t *const known =
        compared->count > 0 ? memo_search(compared, (uintptr_t)a, (uintptr_t)b, 0, 0) : NULL;
    if (known != NULL)
        return *known != 0;
    bool equal = true;
    for (delta d = delta_of(a, b); equal && delta_next(&d);) {
        const bool are_alike = d.before != NULL && d.after != NULL &&
                               slot_tag(*d.before) == slot_tag(*d.after) &&
                               slot_tag(*d.before) >= TAG_ARRAY;
        equal = are_alike ? nodes_equal_with_memo(compared, d.before->as.node, d.after->as.node)
                          : slots_equal(d.before, d.after);
    }
    memo_insert(compared, (uintptr_t)a, (uintptr_t)b, 0, 0, equal);
    return equal;
}

bool equal_with_memo(memo *compared, state_value a, state_value b) {
    return value_is_node(a) && value_kind(a) == value_kind(b)
               ? nodes_equal_with_memo(compared, value_node(a), value_node(b))
               : state_equal(a, b);
}

/* Arrays */

typedef struct {
    state_value before, after;
    plan *plan;
    memo *compared;
} item_planner;

static bool items_differ(const item_planner *p, size_t old, size_t young) {
    return !equal_with_memo(p->compared, state_at(p->before, old), state_at(p->after, young));
}

/* The next item of the new array. */
static state_status plan_item(const item_planner *p, size_t source, bool stays) {
    return plan_add(p->plan, (planned_entry){.source = source,
                                             .stays = stays,
                                             .before = state_at(p->before, source),
                                             .after = state_at(p->after, p->plan->count)});
}

/* Whether overwriting items where they stand takes no more than `limit` edits. */
static bool differ_in_place(const item_planner *p, size_t limit) {
    const size_t length = state_length(p->before);
    if (length != state_length(p->after))
        return false;
    size_t count = 0;
    for (size_t i = 0; i < length && count <= limit; i++)
        count += items_differ(p, i, i);
    return count <= limit;
}

/* How many edits the differences are, if a move is one. */
static size_t count_item_edits(const item_planner *p, const differences *found) {
    size_t count = 0;
    for (size_t i = 0; i < found->count; i++) {
        const difference *const d = &found->items[i];
        if (d->kind == ITEM_REPLACED)
            count += items_differ(p, d->before, d->after);
        else
            count += d->kind != ITEM_LEFT;
    }
    return count;
}

static state_status plan_differences(const item_planner *p, const differences *found) {
    size_t source = 0;
    for (size_t i = 0; i < found->count; i++) {
        const difference *const d = &found->items[i];
        while (source < d->before)
            TRY(plan_item(p, source++, true));
        if (d->kind == ITEM_INSERTED)
            TRY(plan_item(p, NO_ENTRY, false));
        else if (d->kind == ITEM_ARRIVED)
            TRY(plan_item(p, found->items[d->other].before, false));
        else if (d->kind == ITEM_REPLACED)
            TRY(plan_item(p, source++, true));
        else
            source++;
    }
    while (source < state_length(p->before))
        TRY(plan_item(p, source++, true));
    return STATE_OK;
}

/*
 * Among equal items, a diff may explain one overwritten item as a removal here and an insertion
 * there. That would shift the comments between, so items stay in place where that is shorter.
 */
static state_status plan_items(const item_planner *p) {
    differences found = {0};
    state_status status = STATE_OK;
    if (!differ_in_place(p, 1))
        status = compare_arrays(p->before, p->after, NULL, &found);
    if (status == STATE_OK && found.count > 0 &&
        differ_in_place(p, MAX(count_item_edits(p, &found), 1) - 1))
        found.count = 0;
    if (status == STATE_OK)
        status = plan_differences(p, &found);
    VECTOR_FREE(&found);
    return status;
}

/*
 * Objects. Members stay in the order of the text. A new one goes before the next old member that
 * follows it in the new object, or else at the end.
 */

/* What the plan needs to know of one entry of the text. */
typedef struct {
    hashed_key key;
    size_t first_new, new_count; /* the new members that go before it */
} old_member;

typedef struct {
    state_value before, after;
    arena keys;
    VECTOR(old_member) members; /* and one for the closing bracket */
    state_value sources;        /* an object with the number of each key's last entry */
    plan added;                 /* in the order of `after` */
} member_planner;

static state_status read_keys(member_planner *p, const outline *text) {
    ASSUME(text->count > 0);
    if (!VECTOR_RESERVE(&p->members, text->count))
        return STATE_ERR_NOMEM;
    buffer unescaped = {0};
    while (p->members.count + 1 < text->count) {
        const outline_entry *const e = &text->items[p->members.count];
        if (unescape(e->key + 1, e->key_end, &unescaped) == NULL)
            break;
        const span key = {arena_copy(&p->keys, buffer_span(&unescaped)), unescaped.count};
        if (key.bytes == NULL)
            break;
        p->members.items[p->members.count++] = (old_member){.key = key_of(key)};
    }
    VECTOR_FREE(&unescaped);
    p->members.items[p->members.count++] = (old_member){0};
    return p->members.count == text->count ? STATE_OK : STATE_ERR_NOMEM;
}

/* Of repeated keys the last wins here, as it does in the reader. */
static state_status index_keys(member_planner *p) {
    const size_t count = p->members.count - 1;
    VECTOR(hashed_key) keys = {0};
    VECTOR(slot) numbers = {0};
    state_status status = STATE_ERR_NOMEM;
    if (VECTOR_RESERVE(&keys, count + 1) && VECTOR_RESERVE(&numbers, count + 1)) {
        for (size_t i = 0; i < count; i++) {
            keys.items[i] = p->members.items[i].key;
            numbers.items[i] = slot_int((int64_t)i);
        }
        slot index;
        status = object_build(NULL, keys.items, numbers.items, count, &index);
        if (status == STATE_OK)
            status = value_adopt(index, &p->sources);
    }
    VECTOR_FREE(&keys);
    VECTOR_FREE(&numbers);
    return status;
}

static state_status place_new_members(member_planner *p) {
    size_t placed = 0;
    for (state_iter it = state_iterate(p->after);;) {
        const bool more = state_next(&it);
        const state_value source = more ? state_field_n(p->sources, it.key, it.key_length)
                                        : state_int((int64_t)p->members.count - 1);
        if (value_is_missing(source)) {
            const span key = {it.key, it.key_length};
            TRY(plan_add(&p->added,
                         (planned_entry){.source = NO_ENTRY, .after = it.value, .key = key}));
            continue;
        }
        old_member *const next = &p->members.items[state_as_int(source)];
        next->first_new = placed;
        next->new_count = p->added.count - placed;
        placed = p->added.count;
        if (!more)
            return STATE_OK;
    }
}

static state_status plan_members(member_planner *p, const outline *text, plan *out) {
    TRY(read_keys(p, text));
    TRY(index_keys(p));
    TRY(place_new_members(p));
    for (size_t i = 0;; i++) {
        const old_member *const m = &p->members.items[i];
        for (size_t n = 0; n < m->new_count; n++)
            TRY(plan_add(out, p->added.items[m->first_new + n]));
        if (i + 1 == p->members.count)
            return STATE_OK;

        const state_value after = value_member(p->after, &m->key);
        planned_entry entry = {.source = i, .stays = true};
        if (state_as_int(value_member(p->sources, &m->key)) == (int64_t)i) {
            entry.before = value_member(p->before, &m->key);
            entry.after = after;
        }
        if (!value_is_missing(after))
            TRY(plan_add(out, entry));
    }
}

state_status plan_entries(memo *compared, const outline *text, state_value before,
                          state_value after, plan *out) {
    out->count = 0;
    if (value_kind(before) == TAG_ARRAY)
        return plan_items(&(item_planner){before, after, out, compared});

    member_planner p = {.before = before, .after = after};
    const state_status status = plan_members(&p, text, out);
    arena_free(&p.keys);
    VECTOR_FREE(&p.members);
    state_release(p.sources);
    VECTOR_FREE(&p.added);
    return status;
}
