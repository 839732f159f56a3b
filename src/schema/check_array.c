/* The keywords about arrays. */
#include "schema/check.h"

#include "value/array.h"
#include "value/delta.h"
#include "value/equal.h"

/* So many items are compared with the others directly, which is cheaper than hashing them all. */
enum { FEW_COMPARED = 8 };

bool item_passes(checker *c, const contents_test *t, size_t index, const slot *v,
                 const slot *valid) {
    const rule *r = t->question.rule;
    if (t->question.keyword == KEY_ITEMS)
        return check_item(c, r->items, index, v, valid);
    if (t->question.keyword == KEY_CONTAINS)
        return !check_quietly(c, r->contains, v, NULL);
    if (is_covered_item(c, t, v))
        return true;
    const bool was_checked = valid != NULL && !is_covered_item(c, t, valid);
    return check_item(c, r->unevaluated_items, index, v, was_checked ? valid : NULL);
}

/* Finds another item that equals the one at `index`. */
static bool find_twin(const node *array, size_t index, finding *found) {
    const slot *item = array_find(array, index, NULL);
    size_t at = 0;
    uint64_t position = 0;
    for (const node *leaf; (leaf = next_leaf(array, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count; i++, at++) {
            if (at != index && slots_equal(item, &leaf->slots[i])) {
                *found = (finding){.numbers = {MIN(at, index), MAX(at, index)}};
                return true;
            }
        }
    }
    return false;
}

typedef struct {
    uint32_t hash;
    uint32_t number; /* of the item, counted from 1 */
} seen_item;

static bool find_twins_by_hash(checker *c, const node *array, finding *found) {
    size_t size = 2;
    while (size < 2 * node_length(array))
        size *= 2;
    seen_item *seen = mem_zeroed(size * sizeof *seen);
    if (!succeeds(c, seen != NULL ? STATE_OK : STATE_ERR_NOMEM))
        return false;
    bool has_twins = false;
    uint32_t index = 0;
    uint64_t position = 0;
    for (const node *leaf; !has_twins && (leaf = next_leaf(array, &position)) != NULL;) {
        for (unsigned i = 0; i < leaf->count && !has_twins; i++, index++) {
            const uint64_t hash = hash_number(state_hash(value_of(&leaf->slots[i])));
            size_t at = (size_t)(hash >> 32) & (size - 1);
            while (seen[at].number != 0 &&
                   (seen[at].hash != (uint32_t)hash ||
                    !slots_equal(&leaf->slots[i], array_find(array, seen[at].number - 1, NULL))))
                at = (at + 1) & (size - 1);
            has_twins = seen[at].number != 0;
            if (has_twins)
                *found = (finding){.numbers = {seen[at].number - 1, index}};
            seen[at] = (seen_item){(uint32_t)hash, index + 1};
        }
    }
    mem_free(seen, size * sizeof *seen);
    return has_twins;
}

/* Of two equal items, at least one is not what a valid array has at that index. */
static bool find_twins(checker *c, const node *array, const node *valid, finding *found) {
    size_t suspects[FEW_COMPARED];
    size_t count = 0;
    c->work += node_length(array);
    for (delta d = delta_of(valid, array); delta_next(&d) && d.after != NULL;) {
        if (count == FEW_COMPARED)
            return find_twins_by_hash(c, array, found);
        suspects[count++] = d.index;
    }
    for (size_t i = 0; i < count; i++)
        if (find_twin(array, suspects[i], found))
            return true;
    return false;
}

static NOINLINE bool check_unique(checker *c, const rule *r, const slot *v, const slot *valid) {
    finding found;
    return node_length(v->as.node) < 2 ||
           !find_twins(c, v->as.node, valid != NULL ? valid->as.node : NULL, &found) ||
           (c->report != NULL && report_violation(c, r, KEY_UNIQUE_ITEMS, v, &found));
}

static NOINLINE bool check_prefix(checker *c, const rule *r, const slot *v, const slot *valid) {
    for (size_t i = 0; i < MIN(r->prefix.count, node_length(v->as.node)); i++)
        if (!check_item(c, r->prefix.items[i], i, array_find(v->as.node, i, NULL),
                        valid != NULL ? array_find(valid->as.node, i, NULL) : NULL))
            return false;
    return true;
}

static NOINLINE bool check_contains(checker *c, const rule *r, const slot *v) {
    const count_range range = r->contained;
    contents_test t = test_of(r, KEY_CONTAINS, 0);
    t.enough = range.most == SIZE_MAX ? range.least : MAX(range.least, range.most + 1);

    report *const paused = c->report;
    const bool was_in_doubt = c->in_doubt;
    c->report = NULL;
    c->in_doubt = true;
    const size_t count = count_hits(c, &t, v);
    c->in_doubt = was_in_doubt;
    c->report = paused;
    return check_count(c, r, KEY_MIN_CONTAINS, v, range, count);
}

static NOINLINE bool check_many_items(checker *c, const rule *r, const slot *v, const slot *valid) {
    const contents_test t = test_of(r, KEY_ITEMS, r->prefix.count);
    return check_contents(c, &t, v, valid);
}

static bool check_items(checker *c, const rule *r, const slot *v, const slot *valid) {
    return valid == NULL && node_is_leaf(v->as.node)
               ? check_leaf_items(c, r->items, v->as.node, 0, r->prefix.count)
               : check_many_items(c, r, v, valid);
}

bool check_array(checker *c, const rule *r, const slot *v, const slot *valid) {
    return check_count(c, r, KEY_MIN_ITEMS, v, r->item_count, node_length(v->as.node)) &&
           (r->prefix.count == 0 || check_prefix(c, r, v, valid)) &&
           (r->items == NULL || check_items(c, r, v, valid)) &&
           (r->contains == NULL || check_contains(c, r, v)) &&
           ((r->keywords & ONLY(KEY_UNIQUE_ITEMS)) == 0 || check_unique(c, r, v, valid)) &&
           (r->unevaluated_items == NULL || check_unevaluated(c, r, v, valid));
}
