/* The counting allocator, and the things that last until the end of a test. */
#include "support/fixture.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

static atomic_size_t live, allocations, wrong_sizes;

/* The number of the allocation to fail, or 0. */
static atomic_size_t failing;
static atomic_bool failing_lasts, has_failed;

typedef struct kept {
    struct kept *earlier;
    state_value value;
    state_store *store;
    void (*free_store)(state_store *);
} kept;

static kept *latest;

static bool must_fail(void) {
    const size_t number = ++allocations;
    if (failing == 0 || number < failing || (number > failing && !failing_lasts))
        return false;
    has_failed = true;
    return true;
}

/* So that a stale pointer fails in every build. GCC's ASan skips some second looks at one address.
 */
static void spoil_and_free(max_align_t *header, size_t size) {
    enum { SPOILED_MAX = 1 << 16 };
    void *(*const volatile fill)(void *, int, size_t) = memset;
    if (header != NULL)
        fill(header + 1, 0xdd, size < SPOILED_MAX ? size : SPOILED_MAX);
    free(header);
}

/* A block has its size in front of it, and moves whenever that changes. */
static void *counting_alloc(void *block, size_t old_size, size_t new_size, void *ctx) {
    (void)ctx;
    max_align_t *header = block != NULL ? (max_align_t *)block - 1 : NULL, *moved = NULL;
    if (header != NULL && *(size_t *)header != old_size)
        wrong_sizes++;
    if (new_size > 0) {
        if (must_fail() || (moved = malloc(sizeof *moved + new_size)) == NULL)
            return NULL;
        *(size_t *)moved++ = new_size;
        if (block != NULL)
            memcpy(moved, block, old_size < new_size ? old_size : new_size);
    }
    spoil_and_free(header, old_size);
    live += new_size - old_size;
    return moved;
}

size_t live_bytes(void) {
    return live;
}

size_t allocation_count(void) {
    return allocations;
}

void fail_allocation(size_t successes, bool lasting) {
    has_failed = false;
    failing_lasts = lasting;
    failing = allocations + successes + 1;
}

bool stop_failing(void) {
    failing = 0;
    return has_failed;
}

static void add_kept(kept thing) {
    kept *k = malloc(sizeof *k);
    if (k == NULL)
        abort();
    *k = thing;
    k->earlier = latest;
    latest = k;
}

state_value keep(state_value v) {
    add_kept((kept){.value = v});
    return state_get(v, "");
}

void keep_store(state_store *s, void (*free_store)(state_store *)) {
    add_kept((kept){.store = s, .free_store = free_store});
}

bool uses_slabs(void) {
    return getenv("STATE_TEST_SLABS") != NULL;
}

int test_begin(void **state) {
    (void)state;
    live = allocations = wrong_sizes = failing = 0;
    return state_use_allocator(uses_slabs() ? NULL : counting_alloc, NULL) == STATE_OK ? 0 : -1;
}

int test_end(void **state) {
    (void)state;
    stop_failing();
    while (latest != NULL) {
        kept *k = latest;
        latest = k->earlier;
        state_release(k->value);
        if (k->store != NULL)
            k->free_store(k->store);
        free(k);
    }
    /* A hook is refused while any block of a slab is in use. */
    if (uses_slabs() && state_use_allocator(counting_alloc, NULL) != STATE_OK) {
        print_error("a block of a slab leaked\n");
        return -1;
    }
    state_use_allocator(NULL, NULL);
    if (live == 0 && wrong_sizes == 0)
        return 0;
    print_error("%zu bytes leaked, and %zu blocks were freed with a wrong size\n", (size_t)live,
                (size_t)wrong_sizes);
    return -1;
}
