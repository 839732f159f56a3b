/*
 * The exact difference of two objects, order included.
 *
 * Leaves that the two share are in order already, so only the runs of other leaves between them
 * need a look. Each member of such a run has a *rank*, its place in the old object, if it was
 * there. It can stay if that rank lies between those of the members on either side of the run. Of
 * those that can, the longest sequence with rising ranks does. Every other member is removed, if
 * need be, and added ahead of the next one that stays.
 *
 *     old    | shared | a b c d   | shared |
 *     new    | shared | a c x d b | shared |      a, c and d stay; x and b are added
 */
#include "durable/exact_diff.h"

#include "base/error.h"
#include "value/delta.h"
#include "value/object.h"

#define NO_MEMBER SIZE_MAX

/* Removing more members than this, and leaving none, is written as one replacement. */
enum { CLEARED_MIN = 16 };

/* Adding a member ahead of another copies the object. Beyond so many, it is replaced instead. */
enum { PLACED_MAX = 16 };

typedef struct {
    span key;
    const slot *before, *after; /* `before` is NULL for a new member */
    uint64_t rank;
    size_t previous; /* in the longest rising sequence that ends here */
    size_t end;      /* of the best sequence that is as long as this member's index, plus one */
    bool stays;
} run_member;

typedef struct {
    exact_differ *differ;
    const node *before, *after;
    VECTOR(run_member) members;
    size_t placed;            /* members that have been added ahead of another */
    uint64_t lowest, highest; /* the ranks that can stay */
    span next_key;            /* after the run; `bytes` is NULL at the end of the object */
} member_run;

/* NULL for a function, which the text does not have. */
static const slot *if_printed(const slot *member) {
    return member != NULL && slot_tag(*member) != TAG_FUNCTION ? member : NULL;
}

/* The way down to a member, read as a number, rises with its place: all leaves are at one depth. */
static const slot *find_ranked(const node *object, hashed_key key, uint64_t *rank) {
    uint8_t steps[TRAIL_STEP];
    trail way = {steps};
    const slot *found = object_find(object, &key, &way);
    *rank = 0;
    for (const uint8_t *step = steps; found != NULL && step < way.end; step++)
        *rank = *rank << FANOUT_BITS | *step;
    return found;
}

static state_status remove_member(patch_writer *w, span key) {
    const size_t length = w->path.count;
    TRY(patch_enter_key(w, key));
    TRY(patch_remove(w));
    patch_leave(w, length);
    return STATE_OK;
}

static state_status remove_lost_members(const member_run *r) {
    for (delta d = delta_of(r->before, r->after); delta_next(&d);)
        if (if_printed(d.before) != NULL && if_printed(d.after) == NULL)
            TRY(remove_member(&r->differ->out, delta_key(&d).text));
    return STATE_OK;
}

static state_status add_leaf_to_run(member_run *r, const node *leaf) {
    for (unsigned i = 0; i < leaf->count; i++) {
        const hashed_key key = shape_key(leaf->shape, i);
        run_member m = {.key = key.text, .after = if_printed(&leaf->slots[i])};
        m.before = if_printed(find_ranked(r->before, key, &m.rank));
        if (m.after != NULL && !VECTOR_PUSH(&r->members, m))
            return STATE_ERR_NOMEM;
    }
    return STATE_OK;
}

/* Gathers the run that starts at *position, and moves that to its end. */
static state_status gather_run(member_run *r, uint64_t *position) {
    r->members.count = 0;
    r->lowest = 0;
    r->highest = UINT64_MAX;
    r->next_key = (span){NULL, 0};
    if (*position > 0) {
        const node *shared = tree_descend(tree_of(r->after), *position - 1, 0).node;
        (void)find_ranked(r->before, shape_key(shared->shape, shared->count - 1U), &r->lowest);
    }
    leaf_pair unshared = {.leaf = {.start = *position}};
    for (uint64_t end = *position;; *position = end) {
        const node *leaf = next_leaf(r->after, &end);
        if (leaf == NULL)
            return STATE_OK;
        if (unshared.leaf.start < *position &&
            !next_unshared_leaf(r->after, r->before, *position, &unshared))
            unshared.leaf.start = UINT64_MAX;

        /* A shared leaf ends the run, if a member can be added ahead of its first. */
        if (unshared.leaf.start > *position && if_printed(&leaf->slots[0]) != NULL) {
            r->next_key = shape_key(leaf->shape, 0).text;
            (void)find_ranked(r->before, shape_key(leaf->shape, 0), &r->highest);
            return STATE_OK;
        }
        TRY(add_leaf_to_run(r, leaf));
    }
}

/* Marks the longest sequence with rising ranks, by patience sorting. */
static void choose_who_stays(member_run *r) {
    run_member *m = r->members.items;
    size_t longest = 0;
    for (size_t i = 0; i < r->members.count; i++) {
        if (m[i].before == NULL || m[i].rank < r->lowest || m[i].rank > r->highest)
            continue;
        size_t low = longest > 0 && m[m[longest - 1].end].rank < m[i].rank ? longest : 0;
        for (size_t high = longest; low < high;) {
            const size_t middle = low + (high - low) / 2;
            if (m[m[middle].end].rank < m[i].rank)
                low = middle + 1;
            else
                high = middle;
        }
        m[i].previous = low > 0 ? m[low - 1].end : NO_MEMBER;
        m[low].end = i;
        longest = MAX(longest, low + 1);
    }
    for (size_t i = longest > 0 ? m[longest - 1].end : NO_MEMBER; i != NO_MEMBER; i = m[i].previous)
        m[i].stays = true;
}

static state_status write_run(member_run *r) {
    patch_writer *w = &r->differ->out;
    const size_t length = w->path.count;
    size_t stayer = 0;
    for (size_t i = 0; i < r->members.count; i++) {
        const run_member *m = &r->members.items[i];
        if (m->stays) {
            TRY(exact_compare_later(r->differ, m->before, m->after, m->key));
            continue;
        }
        while (stayer < r->members.count && (stayer < i || !r->members.items[stayer].stays))
            stayer++;
        const span *next = stayer < r->members.count ? &r->members.items[stayer].key : &r->next_key;
        r->placed += next->bytes != NULL;
        TRY(patch_enter_key(w, m->key));
        if (m->before != NULL)
            TRY(patch_remove(w));
        TRY(patch_add(w, value_of(m->after), next->bytes != NULL ? next : NULL));
        patch_leave(w, length);
    }
    return STATE_OK;
}

static state_status write_runs(member_run *r) {
    TRY(remove_lost_members(r));
    leaf_pair next;
    for (uint64_t position = 0; next_unshared_leaf(r->after, r->before, position, &next);) {
        position = next.leaf.start;
        TRY(gather_run(r, &position));
        choose_who_stays(r);
        TRY(write_run(r));
    }
    return STATE_OK;
}

/* Whether the two have the same keys in the same places, as they do where values were only set. */
static bool members_line_up(const node *before, const node *after) {
    if (((before->flags | after->flags) & HOLDS_FUNCTION) != 0 ||
        node_length(before) != node_length(after))
        return false;
    leaf_pair next;
    for (uint64_t at = 0; next_unshared_leaf(after, before, at, &next); at = next.leaf.end)
        if (next.other.node == NULL || next.other.start != next.leaf.start ||
            !shapes_equal(next.leaf.node->shape, next.other.node->shape))
            return false;
    return true;
}

state_status exact_diff_members(exact_differ *d, const slot *old, const slot *young) {
    const node *before = old->as.node;
    const node *after = young->as.node;
    if (members_line_up(before, after)) {
        for (delta members = delta_of(before, after); delta_next(&members);)
            TRY(exact_compare_later(d, members.before, members.after, delta_key(&members).text));
        return STATE_OK;
    }
    const bool can_replace = (before->flags & (HOLDS_FUNCTION | HOLDS_HOST)) == 0;
    if (can_replace && node_length(after) == 0 && node_length(before) > CLEARED_MIN)
        return patch_replace(&d->out, value_of(young));

    const size_t text_length = d->out.text->count;
    const size_t operations = d->out.count;
    const size_t pairs = d->pairs.count;
    member_run run = {.differ = d, .before = before, .after = after};
    const state_status status = write_runs(&run);
    VECTOR_FREE(&run.members);
    if (status != STATE_OK || !can_replace || run.placed <= PLACED_MAX)
        return status;
    buffer_truncate(d->out.text, text_length);
    d->out.count = operations;
    d->pairs.count = pairs;
    return patch_replace(&d->out, value_of(young));
}
