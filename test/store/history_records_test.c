/* Commit records: each commit's patch and inverse, and stores that follow each other by them. */
#include "support/documents.h"

#include <string.h>

typedef struct {
    state_store *target;
    size_t sent;
} mirror;

/* Checks the inverse of a commit, and sends its patch unless it came from the other side. */
static void forward(const state_change *change, void *ctx) {
    mirror *m = ctx;
    if (change->origin != NULL && strcmp(change->origin, "mirror") == 0)
        return;
    state_value patch;
    state_value restored;
    assert_ok(state_diff(change->after, change->before, &patch));
    assert_ok(state_patch_value(change->after, patch, &restored));
    assert_true(state_equal(restored, change->before));
    state_release(restored);
    state_release(patch);

    state_draft root;
    assert_ok(state_begin(m->target, &(state_update_options){.origin = "mirror"}, &root));
    state_draft_patch(root, unshared(change->patch));
    assert_ok(state_commit(root));
    m->sent++;
}

static void follow(state_store *source, mirror *m) {
    const state_watch_options each = {.flags = STATE_WATCH_EACH_COMMIT | STATE_WATCH_PATCH};
    assert_ok(state_watch_using(source, "", forward, m, &each, NULL));
}

static void act_at_random(state_store *s, uint64_t *seed) {
    const size_t choice = random_below(seed, 6);
    if (choice < 2) {
        const state_status status = choice == 0 ? state_undo(s) : state_redo(s);
        assert_true(status == STATE_OK || status == STATE_ERR_NOT_FOUND);
    } else {
        assert_ok(state_update_with(s, edit_at_random, seed));
    }
}

static void two_stores_stay_equal_without_echoes(void **state) {
    (void)state;
    for (uint64_t round = 0; round < 20; round++) {
        uint64_t seed = round;
        const state_value document = random_document(&seed);
        state_store *stores[2];
        assert_ok(state_new(document, &stores[0]));
        assert_ok(state_new(unshared(document), &stores[1]));
        mirror mirrors[2] = {{stores[1], 0}, {stores[0], 0}};
        for (size_t i = 0; i < 2; i++) {
            assert_ok(state_history_keep(stores[i], 10));
            follow(stores[i], &mirrors[i]);
        }
        for (int turn = 0; turn < 50; turn++) {
            state_store *s = stores[random_below(&seed, 2)];
            state_batch_begin(s);
            for (size_t n = random_below(&seed, 3) + 1; n > 0; n--)
                act_at_random(s, &seed);
            assert_ok(state_batch_end(s));
            assert_true(state_equal(snapshot_of(stores[0]), snapshot_of(stores[1])));
        }
        assert_int_equal(mirrors[0].sent + mirrors[1].sent, state_version(stores[0]));
        state_free(stores[0]);
        state_free(stores[1]);
    }
}

static state_status tick(state_draft root, void *ctx) {
    return state_draft_set(root, "clock", state_int(++*(int64_t *)ctx));
}

static state_status edit_document(state_draft root, void *seed) {
    return edit_at_random(state_draft_at(root, "document"), seed);
}

static void undo_retraces_every_version_around_outside_commits(void **state) {
    (void)state;
    enum { STEPS = 300 };
    uint64_t seed = 6;
    int64_t clock = 0;
    const state_update_options outside = {.skip_history = true};
    state_value documents[STEPS + 1] = {random_document(&seed)};
    state_store *s = store_of("{'clock':0}");
    assert_ok(state_set(s, "document", documents[0]));
    assert_ok(state_history_keep(s, SIZE_MAX));
    for (size_t done = 0; done < STEPS;) {
        assert_ok(state_update_with(s, edit_document, &seed));
        state_history_count(s, &done, NULL);
        documents[done] = state_field(snapshot_of(s), "document");
        assert_ok(state_update_using(s, tick, &clock, &outside));
    }
    for (size_t move = 1; move <= (size_t)2 * STEPS; move++) {
        assert_ok(move <= STEPS ? state_undo(s) : state_redo(s));
        const state_value expected = documents[move <= STEPS ? STEPS - move : move - STEPS];
        assert_true(state_equal(snapshot_of(s),
                                STATE_OBJECT({"clock", state_int(clock)}, {"document", expected})));
        assert_ok(state_update_using(s, tick, &clock, &outside));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(two_stores_stay_equal_without_echoes),
        TEST(undo_retraces_every_version_around_outside_commits),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
