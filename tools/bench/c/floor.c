/*
 * The floor: the least that one edit of a persistent array of N items can cost. It copies the path
 * to a random item in a tree of libstate's fan-out, with no counts, keys, drafts or locks. The old
 * path supplies the nodes for the next copy, so nothing is allocated either.
 */
#include "harness.h"

#include "value/node.h"

typedef union bare {
    union bare *children[FANOUT];
    uintptr_t items[FANOUT];
} bare;

enum { MAX_LEVELS = 32 / FANOUT_BITS + 1 };

static bare *root, *spares[MAX_LEVELS];
static unsigned levels;

static unsigned branch_of(uint32_t index, unsigned level) {
    return index >> (level * FANOUT_BITS) & (FANOUT - 1);
}

/* Makes the nodes on the way if they are not there yet. */
static uintptr_t *item_at(uint32_t index) {
    bare **link = &root;
    for (unsigned level = levels - 1;; level--) {
        if (!*link)
            *link = allocate(1, sizeof(bare));
        if (level == 0)
            return &(*link)->items[branch_of(index, 0)];
        link = &(*link)->children[branch_of(index, level)];
    }
}

static bare *copy_at(bare **link, unsigned level) {
    bare *copy = spares[level];
    *copy = **link;
    spares[level] = *link;
    return *link = copy;
}

static void increment(void) {
    const uint32_t index = pick(settings.size);
    bare **link = &root;
    for (unsigned level = levels - 1; level > 0; level--)
        link = &copy_at(link, level)->children[branch_of(index, level)];
    copy_at(link, 0)->items[branch_of(index, 0)]++;
}

/* Undoes the same choices in place, which must leave every item at zero. */
static void check(void) {
    const uint32_t steps = cell.step;
    begin_cell(cell.name);
    for (uint32_t i = 0; i < steps; i++)
        --*item_at(pick(settings.size));
    for (uint32_t i = 0; i < settings.size; i++)
        if (*item_at(i) != 0)
            die("an edit was lost");
}

static void run_floor(void) {
    levels = 0;
    for (uint64_t reach = 1; levels == 0 || reach < settings.size; reach *= FANOUT)
        spares[levels++] = allocate(1, sizeof(bare));
    for (uint32_t i = 0; i < settings.size; i++)
        item_at(i);
    measure(increment, NULL);
    check();
}

static const workload floor_workloads[] = {{"floor", run_floor}, {NULL, NULL}};
const workload *const workloads[] = {floor_workloads, NULL};
