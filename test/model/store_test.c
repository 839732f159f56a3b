/* Random transactions, and what listeners hear of them, against the naive model. */
#include "base/hash.h"
#include "model/world.h"
#include "support/support.h"

static world_tally tally;

static void run_world(const void *settings) {
    world_run(settings, &tally);
}

static void run(size_t seeds, world_settings settings) {
    tally = (world_tally){0};
    trial_each_seed(seeds, run_world, &settings);
    for (size_t kind = 0; kind < EDIT_KINDS; kind++)
        assert_true(tally.edits[kind] > 0);
    assert_true(tally.commits > seeds * settings.steps / 8);
    assert_true(tally.rollbacks > 0 && tally.shared_nodes > 0 && tally.calls > 0);
}

static void small_containers(void **state) {
    (void)state;
    run(300, (world_settings){.size = 4, .steps = 60});
    assert_true(tally.stale_writes > 0 && tally.list_calls > 0);
}

static void around_16_entries(void **state) {
    (void)state;
    run(150, (world_settings){.size = 16, .steps = 60});
}

static void around_64_entries(void **state) {
    (void)state;
    run(40, (world_settings){.size = 64, .steps = 60});
}

static void around_256_entries(void **state) {
    (void)state;
    run(16, (world_settings){.size = 256, .steps = 60});
}

static void thousands_of_entries(void **state) {
    (void)state;
    run(4, (world_settings){.size = 4096, .steps = 40});
}

static void no_version_kept(void **state) {
    (void)state;
    run(100, (world_settings){.size = 16, .steps = 60, .forgetful = true});
    run(12, (world_settings){.size = 256, .steps = 60, .forgetful = true});
}

static void links(void **state) {
    (void)state;
    run(200, (world_settings){.size = 4, .steps = 60, .links = true});
    run(40, (world_settings){.size = 18, .steps = 60, .links = true});
}

static void failing_allocations(void **state) {
    (void)state;
    if (uses_slabs())
        skip();
    run(100, (world_settings){.size = 16, .steps = 60, .starved = true, .links = true});
    run(12, (world_settings){.size = 256, .steps = 60, .starved = true, .forgetful = true});
    assert_true(tally.failed_allocations > 0);
}

static void colliding_hashes(void **state) {
    (void)state;
    static const uint64_t masks[] = {0, 3, UINT64_C(3) << 61};
    const uint64_t usual = hash_mask;
    for (size_t i = 0; i < COUNT_OF(masks); i++) {
        hash_mask = masks[i];
        run(16, (world_settings){.size = 64, .steps = 60});
    }
    hash_mask = usual;
}

/* Without an allocator hook, freed blocks are pooled and used again. */
static void default_allocator(void **state) {
    (void)state;
    run(60, (world_settings){.size = 20, .steps = 60});
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        TEST(small_containers),
        TEST(around_16_entries),
        TEST(around_64_entries),
        TEST(around_256_entries),
        TEST(thousands_of_entries),
        TEST(no_version_kept),
        TEST(links),
        TEST(failing_allocations),
        TEST(colliding_hashes),
        cmocka_unit_test(default_allocator),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
