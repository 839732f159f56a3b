/*
 * Versions whose counts still wait in their store's ledger, on other threads. The writer puts each
 * version on a shelf, from which the others read it, edit it, keep parts of it and release it.
 * Every commit adds 1 to one row and to the total, so a torn or freed version shows.
 */
#include "threads/crew.h"

#include "support/structure.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROWS = 40, SHELF = 32, COMMITS = 4000, WORKERS = 4 };

typedef struct {
    state_store *store;
    pthread_mutex_t lock; /* of the shelf */
    state_value shelf[SHELF];
    size_t next;
    uint64_t seeds[WORKERS];
    state_value parts[WORKERS];
} library;

static state_status add_rows(state_draft root, void *ctx) {
    (void)ctx;
    for (size_t i = 0; i < ROWS; i++)
        state_draft_push(
            root, "/rows",
            STATE_OBJECT({"n", state_int(0)}, {"note", state_string("not yet written")}));
    return STATE_OK;
}

static void open_store(library *l) {
    assert_ok(state_new(STATE_OBJECT({"rows", state_array(NULL, 0)}, {"total", state_int(0)}),
                        &l->store));
    assert_ok(state_update(l->store, add_rows));
}

static int open_library(void **state) {
    library *l = *state = calloc(1, sizeof *l);
    assert_non_null(l);
    assert_int_equal(pthread_mutex_init(&l->lock, NULL), 0);
    for (size_t i = 0; i < WORKERS; i++)
        l->seeds[i] = i;
    open_store(l);
    return 0;
}

static int close_library(void **state) {
    library *l = *state;
    state_free(l->store);
    for (size_t i = 0; i < SHELF; i++)
        state_release(l->shelf[i]);
    for (size_t i = 0; i < WORKERS; i++)
        state_release(l->parts[i]);
    (void)pthread_mutex_destroy(&l->lock);
    free(l);
    return 0;
}

static void increment(state_draft d, const char *path) {
    state_draft_set(d, path, state_int(state_as_int(state_draft_get(d, path)) + 1));
}

static state_status count_one(state_draft root, void *seed) {
    char note[48];
    const state_draft rows = state_draft_at(root, "/rows");
    const state_draft row = state_draft_index(rows, random_below(seed, ROWS));
    increment(row, "n");
    increment(root, "total");
    (void)snprintf(note, sizeof note, "a note with the number %zu", random_below(seed, 3));
    state_draft_set(row, "note", state_string(note));
    if (random_below(seed, 16) == 0)
        state_draft_move(rows, "0", "-");
    return STATE_OK;
}

static void check_whole(state_value root) {
    int64_t sum = 0;
    for (state_iter it = state_iterate(state_field(root, "rows")); state_next(&it);) {
        sum += state_as_int(state_field(it.value, "n"));
        CHECK(strlen(state_as_string(state_field(it.value, "note"))) > 14);
    }
    CHECK(sum == state_as_int(state_field(root, "total")));
}

/* Puts `v` at a place on the shelf, and gives what was there. */
static state_value exchange(library *l, size_t place, state_value v) {
    pthread_mutex_lock(&l->lock);
    const state_value was = l->shelf[place];
    l->shelf[place] = v;
    pthread_mutex_unlock(&l->lock);
    return was;
}

static void commit_and_shelve(library *l, size_t worker, size_t commits) {
    for (size_t i = 0; i < commits; i++) {
        state_value root;
        CHECK_OK(state_update_with(l->store, count_one, &l->seeds[worker]));
        state_snapshot(l->store, &root);
        state_release(exchange(l, l->next++ % SHELF, root));
    }
}

static void write_versions(void *ctx, size_t worker) {
    commit_and_shelve(ctx, worker, COMMITS);
}

/* A reference of the worker's own to some version, which stays on the shelf too. */
static state_value borrow_version(library *l, size_t worker) {
    state_value root = state_missing();
    pthread_mutex_lock(&l->lock);
    const state_value shelved = l->shelf[random_below(&l->seeds[worker], SHELF)];
    if (state_is_frozen(shelved))
        CHECK_OK(state_freeze(shelved, &root));
    pthread_mutex_unlock(&l->lock);
    return root;
}

static void keep_a_part(void *ctx, size_t worker) {
    static const char *const parts[] = {"", "/rows", "/rows/20", "/rows/3/note"};
    library *l = ctx;
    const state_value root = borrow_version(l, worker);
    if (!state_is_frozen(root))
        return;
    check_whole(root);
    state_release(l->parts[worker]);
    CHECK_OK(state_freeze(state_get(root, parts[random_below(&l->seeds[worker], 4)]),
                          &l->parts[worker]));
    state_release(root);
    CHECK(structure_fault(l->parts[worker]) == NULL);
}

static void release_any(void *ctx, size_t worker) {
    library *l = ctx;
    const state_value root = exchange(l, random_below(&l->seeds[worker], SHELF), state_missing());
    check_whole(root);
    state_release(root);
}

/* A second store, with a queue of its own, over nodes whose counts wait in the first. */
static void branch_off(void *ctx, size_t worker) {
    library *l = ctx;
    state_value root = borrow_version(l, worker);
    if (!state_is_frozen(root))
        return;
    state_store *branch;
    CHECK_OK(state_new(root, &branch));
    state_release(root);
    CHECK_OK(state_history_keep(branch, 3));
    for (size_t i = 0; i < 8; i++)
        CHECK_OK(state_update_with(branch, count_one, &l->seeds[worker]));
    CHECK_OK(state_undo(branch));
    state_snapshot(branch, &root);
    state_free(branch);
    check_whole(root);
    state_release(root);
}

static void others_keep_parts_of_waiting_versions(void **state) {
    RUN_CREW(*state, {write_versions, false}, {keep_a_part, true}, {keep_a_part, true});
}

static void others_release_waiting_versions_in_any_order(void **state) {
    RUN_CREW(*state, {write_versions, false}, {release_any, true}, {keep_a_part, true});
}

static void other_stores_edit_waiting_versions(void **state) {
    RUN_CREW(*state, {write_versions, false}, {branch_off, true}, {branch_off, true});
}

static void free_the_store(void *ctx, size_t worker) {
    library *l = ctx;
    (void)worker;
    state_free(l->store);
    l->store = NULL;
}

static void a_store_is_freed_with_its_queue_full(void **state) {
    library *l = *state;
    for (size_t round = 0; round < 50; round++) {
        commit_and_shelve(l, 0, SHELF);
        RUN_CREW(l, {free_the_store, false}, {release_any, true}, {branch_off, true});
        for (size_t i = 0; i < SHELF; i++)
            check_whole(l->shelf[i]);
        open_store(l);
    }
}

#define LIBRARY_TEST(function) \
    cmocka_unit_test_setup_teardown(function, open_library, close_library)

int main(void) {
    const struct CMUnitTest tests[] = {
        LIBRARY_TEST(others_keep_parts_of_waiting_versions),
        LIBRARY_TEST(others_release_waiting_versions_in_any_order),
        LIBRARY_TEST(other_stores_edit_waiting_versions),
        LIBRARY_TEST(a_store_is_freed_with_its_queue_full),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
