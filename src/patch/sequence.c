/*
 * Pairs the items of each group. Where a group has several on one side, as the letters of a text
 * do, the choice matters, and a search for a longest common subsequence makes it.
 *
 * As in Myers's algorithm, a table has how far one can get with so many removals and so many
 * insertions. It is filled in layers, each of which adds a row and a column. If the old side is
 * longer by three, then three removals are certain, so the first layer has them already:
 *
 *                   removals  0 1 2 3 4 5
 *     insertions  0           a a a a b c
 *                 1           b b b b b c
 *                 2           c c c c c c
 *
 * Each corner is a possible answer, and the first that reaches both ends is the shortest. So any
 * number of removals with few insertions, or the reverse, takes linear time.
 *
 * The effort is bounded. If it runs out, the gap is crossed in short steps instead, each along the
 * path that gets furthest with a few edits. That stays linear and may only miss the shortest
 * answer.
 */
#include "patch/pairing.h"

#include "base/error.h"

enum {
    MIN_LAYERS = 16,     /* a search goes this far whatever its effort, */
    MAX_PATHS = 1 << 23, /* and no further than this, which bounds its memory */
    EFFORT_PER_ITEM = 64,
    EFFORT_TO_START = 1 << 20
};

#define UNREACHED UINT32_MAX

/* The furthest path with so many edits. */
typedef struct {
    size_t removals, insertions;
} path;

typedef struct {
    index_list items[2], groups[2]; /* the grouped items of one gap, and their groups */
    size_t done[2];                 /* how many of them earlier searches have passed */
    index_list reach;               /* for each path so far, the old items that it has passed */
    path lead;                      /* the corner of the first layer; one of its numbers is 0 */
    size_t effort, effort_limit;
} path_search;

static path corner_of(const path_search *s, size_t layer) {
    return (path){s->lead.removals + layer, s->lead.insertions + layer};
}

/* Paths are numbered as they are found: by layer, down its column and then along its row. */
static size_t path_number(const path_search *s, path at) {
    const path corner = corner_of(s, MAX(at.removals - MIN(at.removals, s->lead.removals),
                                         at.insertions - MIN(at.insertions, s->lead.insertions)));
    const size_t in_layer = at.insertions + (at.insertions == corner.insertions ? at.removals : 0);
    return corner.removals * corner.insertions + in_layer;
}

static uint32_t reach_of(const path_search *s, path at) {
    return s->reach.items[path_number(s, at)];
}

/* The new items that a path has passed, when it has passed `x` old ones. */
static size_t new_passed(path at, size_t x) {
    return x + at.insertions - at.removals;
}

/* How many items a path has passed on both sides. */
static size_t progress_of(const path_search *s, path at) {
    const uint32_t x = reach_of(s, at);
    return x == UNREACHED ? 0 : x + new_passed(at, x);
}

static size_t remaining(const path_search *s, side of) {
    return s->groups[of].count - s->done[of];
}

/* The old items that a path has passed just after its last edit, and the path that it extends. */
static uint32_t path_start(const path_search *s, path at, path *previous) {
    uint32_t x = at.removals + at.insertions == 0 ? 0 : UNREACHED;
    if (at.insertions > 0) {
        *previous = (path){at.removals, at.insertions - 1};
        x = reach_of(s, *previous);
        if (x != UNREACHED && new_passed(at, x) > remaining(s, NEW))
            x = UNREACHED;
    }
    if (at.removals > 0) {
        const path by_removal = {at.removals - 1, at.insertions};
        const uint32_t other = reach_of(s, by_removal);
        if (other < remaining(s, OLD) && (x == UNREACHED || other >= x)) {
            *previous = by_removal;
            x = other + 1;
        }
    }
    return x;
}

/* Adds the next path to the table, and follows it for as long as the items match. */
static void extend(path_search *s, path at) {
    path previous;
    const uint32_t start = path_start(s, at, &previous);
    const uint32_t *old = s->groups[OLD].items + s->done[OLD];
    const uint32_t *young = s->groups[NEW].items + s->done[NEW];
    uint32_t x = start;
    for (size_t y = new_passed(at, x);
         x < remaining(s, OLD) && y < remaining(s, NEW) && old[x] == young[y]; y++)
        x++;
    s->effort += 1 + x - start;
    s->reach.items[s->reach.count++] = x;
}

/*
 * Adds layers until a path reaches both ends, and gives that path. If the effort is used up first,
 * it gives the furthest of those that have as many edits as there are layers.
 */
static state_status find_path(path_search *s, path lead, path *best) {
    const size_t goal = remaining(s, OLD) + remaining(s, NEW);
    s->lead = lead;
    s->reach.count = 0;
    size_t layer = 0;
    for (;; layer++) {
        const path corner = corner_of(s, layer);
        if (!VECTOR_RESERVE(&s->reach, corner.removals + corner.insertions + 1))
            return STATE_ERR_NOMEM;
        for (size_t i = 0; i < corner.insertions; i++)
            extend(s, (path){corner.removals, i});
        for (size_t i = 0; i <= corner.removals; i++)
            extend(s, (path){i, corner.insertions});
        if (progress_of(s, corner) == goal) {
            *best = corner;
            return STATE_OK;
        }
        if (s->reach.count > MAX_PATHS || (layer >= MIN_LAYERS && s->effort > s->effort_limit))
            break;
    }
    *best = (path){0, 0};
    for (path at = {0, layer}; at.removals <= layer; at.removals++, at.insertions--)
        if (progress_of(s, at) > progress_of(s, *best))
            *best = at;
    return STATE_OK;
}

static void pair_grouped(pairing *p, uint32_t old, uint32_t young) {
    pair_up(p, old, young, p->items.items[old].keyed ? BOND_SAME : BOND_EQUAL);
}

static void pair_along(pairing *p, path_search *s, path last) {
    const uint32_t *old = s->items[OLD].items + s->done[OLD];
    const uint32_t *young = s->items[NEW].items + s->done[NEW];
    for (path at = last, previous = last;; at = previous) {
        const size_t end = reach_of(s, at);
        for (size_t x = path_start(s, at, &previous); x < end; x++)
            pair_grouped(p, old[x], young[new_passed(at, x)]);
        if (at.removals + at.insertions == 0)
            break;
    }
    const size_t passed = reach_of(s, last);
    s->done[OLD] += passed;
    s->done[NEW] += new_passed(last, passed);
}

static state_status search_gap(pairing *p, const gap *g, path_search *s) {
    for (side of = OLD; of <= NEW; of++) {
        s->items[of].count = s->groups[of].count = s->done[of] = 0;
        for (uint32_t i = g->first[of]; i < gap_end(g, of); i++) {
            const uint32_t group = p->items.items[i].group;
            if (group != NO_ITEM &&
                !(VECTOR_PUSH(&s->items[of], i) && VECTOR_PUSH(&s->groups[of], group)))
                return STATE_ERR_NOMEM;
        }
    }
    const size_t common = MIN(remaining(s, OLD), remaining(s, NEW));
    path lead = {remaining(s, OLD) - common, remaining(s, NEW) - common};
    for (; remaining(s, OLD) > 0 && remaining(s, NEW) > 0; lead = (path){0, 0}) {
        path best;
        TRY(find_path(s, lead, &best));
        pair_along(p, s, best);
    }
    return STATE_OK;
}

static state_status search_gaps(pairing *p) {
    path_search s = {.effort_limit = EFFORT_TO_START + EFFORT_PER_ITEM * p->items.count};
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
