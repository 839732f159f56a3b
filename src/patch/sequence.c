/*
 * Pairs the items of each group. Where a group has several on one side, as the letters of a text
 * do, the choice matters, and Myers's search for a longest common subsequence makes it.
 *
 * The search is bounded. When it has used up its effort it settles for the path that got furthest
 * and starts again from there, so it stays linear and may only miss the shortest answer.
 */
#include "patch/pairing.h"

#include "base/error.h"

enum {
    MIN_EDITS = 16,   /* a search goes this far whatever its effort, */
    MAX_EDITS = 4096, /* and no further than this, which bounds its memory */
    EFFORT_PER_ITEM = 64,
    EFFORT_TO_START = 1 << 17
};

#define UNREACHED UINT32_MAX

typedef struct {
    index_list items[2], groups[2]; /* the grouped items of one gap, and their groups */
    size_t done[2];                 /* how many of them earlier searches have passed */
    index_list reach;               /* for each path so far, the old items that it has passed */
    size_t effort, effort_limit;
} search;

/* The furthest path with so many edits, of which so many are removals and the rest insertions. */
typedef struct {
    size_t edits, removals;
} path;

static size_t path_number(path at) {
    return at.edits * (at.edits + 1) / 2 + at.removals;
}

/* The new items that a path has passed, when it has passed `x` old ones. */
static size_t new_passed(path at, size_t x) {
    return x + at.edits - 2 * at.removals;
}

static size_t remaining(const search *s, side of) {
    return s->groups[of].count - s->done[of];
}

/* The old items that a path has passed just after its last edit, and the path that it extends. */
static uint32_t path_start(const search *s, path at, path *previous) {
    uint32_t x = at.edits == 0 ? 0 : UNREACHED;
    if (at.removals < at.edits) {
        *previous = (path){at.edits - 1, at.removals};
        x = s->reach.items[path_number(*previous)];
        if (x != UNREACHED && new_passed(at, x) > remaining(s, NEW))
            x = UNREACHED;
    }
    if (at.removals > 0) {
        const path by_removal = {at.edits - 1, at.removals - 1};
        const uint32_t other = s->reach.items[path_number(by_removal)];
        if (other < remaining(s, OLD) && (x == UNREACHED || other >= x)) {
            *previous = by_removal;
            x = other + 1;
        }
    }
    return x;
}

/* Follows a path for as long as the items match. Returns how many it has passed on both sides. */
static size_t extend(search *s, path at) {
    path previous;
    const uint32_t start = path_start(s, at, &previous);
    if (start == UNREACHED) {
        s->reach.items[path_number(at)] = UNREACHED;
        return 0;
    }
    const uint32_t *old = s->groups[OLD].items + s->done[OLD];
    const uint32_t *young = s->groups[NEW].items + s->done[NEW];
    size_t x = start;
    size_t y = new_passed(at, x);
    for (; x < remaining(s, OLD) && y < remaining(s, NEW) && old[x] == young[y]; y++)
        x++;
    s->effort += x - start;
    s->reach.items[path_number(at)] = (uint32_t)x;
    return x + y;
}

static state_status find_path(search *s, path *best) {
    const size_t goal = remaining(s, OLD) + remaining(s, NEW);
    size_t furthest = 0;
    s->reach.count = 0;
    for (size_t edits = 0; furthest < goal && edits <= MAX_EDITS; edits++) {
        if (edits > MIN_EDITS && s->effort > s->effort_limit)
            break;
        if (!VECTOR_RESERVE(&s->reach, edits + 1))
            return STATE_ERR_NOMEM;
        s->reach.count += edits + 1;
        s->effort += edits + 1;
        for (path at = {edits, 0}; at.removals <= edits; at.removals++) {
            const size_t passed = extend(s, at);
            if (passed > furthest) {
                furthest = passed;
                *best = at;
            }
        }
    }
    return STATE_OK;
}

static void pair_grouped(pairing *p, uint32_t old, uint32_t young) {
    pair(p, old, young, p->items.items[old].keyed ? BOND_SAME : BOND_EQUAL);
}

static void pair_along(pairing *p, search *s, path last) {
    const uint32_t *old = s->items[OLD].items + s->done[OLD];
    const uint32_t *young = s->items[NEW].items + s->done[NEW];
    for (path at = last, previous = last;; at = previous) {
        const size_t end = s->reach.items[path_number(at)];
        for (size_t x = path_start(s, at, &previous); x < end; x++)
            pair_grouped(p, old[x], young[new_passed(at, x)]);
        if (at.edits == 0)
            break;
    }
    const size_t passed = s->reach.items[path_number(last)];
    s->done[OLD] += passed;
    s->done[NEW] += new_passed(last, passed);
}

static state_status search_gap(pairing *p, const gap *g, search *s) {
    for (side of = OLD; of <= NEW; of++) {
        s->items[of].count = s->groups[of].count = s->done[of] = 0;
        for (uint32_t i = g->first[of]; i < gap_end(g, of); i++) {
            const uint32_t group = p->items.items[i].group;
            if (group != NO_ITEM &&
                !(VECTOR_PUSH(&s->items[of], i) && VECTOR_PUSH(&s->groups[of], group)))
                return STATE_ERR_NOMEM;
        }
    }
    while (remaining(s, OLD) > 0 && remaining(s, NEW) > 0) {
        path best = {0, 0};
        TRY(find_path(s, &best));
        pair_along(p, s, best);
    }
    return STATE_OK;
}

static state_status search_gaps(pairing *p) {
    search s = {.effort_limit = EFFORT_TO_START + EFFORT_PER_ITEM * p->items.count};
    state_status status = STATE_OK;
    for (size_t i = 0; i < p->gaps.count && status == STATE_OK; i++)
        status = search_gap(p, &p->gaps.items[i], &s);
    for (side of = OLD; of <= NEW; of++) {
        VECTOR_FREE(&s.items[of]);
        VECTOR_FREE(&s.groups[of]);
    }
    VECTOR_FREE(&s.reach);
    return status;
}

/* Whether some group has several items on one side. */
static bool has_choices(const pairing *p) {
    size_t groups = 0;
    size_t members = 0;
    for (uint32_t i = 0; i < p->items.count; i++) {
        groups += p->items.items[i].group == i;
        members += p->items.items[i].group != NO_ITEM;
    }
    return members > 2 * groups;
}

/* Gives each new item that is still single the first such old item of its group. */
static state_status pair_in_turn(pairing *p) {
    index_list links = {0};
    TRY(index_list_fill(&links, 2 * (size_t)p->old_count, NO_ITEM));
    uint32_t *first = links.items;
    uint32_t *next = links.items + p->old_count;
    const item *items = p->items.items;
    for (uint32_t i = p->old_count; i-- > 0;) {
        if (items[i].group != NO_ITEM && items[i].bond == BOND_NONE) {
            next[i] = first[items[i].group];
            first[items[i].group] = i;
        }
    }
    for (uint32_t i = p->old_count; i < p->items.count; i++) {
        const uint32_t group = items[i].group;
        if (group != NO_ITEM && items[i].bond == BOND_NONE && first[group] != NO_ITEM) {
            pair_grouped(p, first[group], i);
            first[group] = next[first[group]];
        }
    }
    VECTOR_FREE(&links);
    return STATE_OK;
}

state_status pair_groups(pairing *p) {
    if (has_choices(p))
        TRY(search_gaps(p));
    return pair_in_turn(p);
}
