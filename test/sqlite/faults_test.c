/* Each write, sync and allocation of a store's life is failed in turn, and the power is cut at
 * each. */
#include "durable/suite.h"
#include "sqlite/disk.h"

#include <state/sqlite.h>
#include <stdatomic.h>
#include <stdio.h>
#include <string.h>

enum { COMMITS = 7, CUTS_MAX = 1000 };

/* Small enough for three checkpoints and two trims. */
static const state_open_options busy = {.checkpoint_bytes = 300, .keep_versions = 2};

/* Commit i pushes i. */
static state_status outcomes[COMMITS];
static atomic_int acknowledged, attempted;
static size_t seen[STATE_ERR_INVALID + 1];

static void push_number(state_store *s, int i) {
    attempted = i + 1;
    outcomes[i] = state_set(s, "/-", state_int(i));
    seen[outcomes[i]]++;
    acknowledged = i + 1;
    await_checkpoint(s);
}

/* Gives a bit for each number that the store has. They rise, and each took one version. */
static unsigned numbers_in(state_store *s) {
    state_value list;
    state_snapshot(s, &list);
    assert_int_equal(state_version(s), state_length(list));
    unsigned numbers = 0;
    for (state_iter it = state_iterate(list); state_next(&it);) {
        assert_true(1U << state_as_int(it.value) > numbers);
        numbers |= 1U << state_as_int(it.value);
    }
    state_release(list);
    return numbers;
}

/* Opens what is left, checks it, and makes sure that it takes a further commit. */
static unsigned recover(const char *file) {
    state_store *s;
    assert_ok(state_open(file, state_array(NULL, 0), NULL, &s));
    assert_ok(state_check_log(s));
    const unsigned numbers = numbers_in(s);
    assert_ok(state_set(s, "/-", state_int(COMMITS)));
    state_free(s);
    return numbers;
}

static void expect_outcomes(unsigned numbers, int count) {
    for (int i = 0; i < COMMITS; i++)
        if (i >= count || outcomes[i] != STATE_ERR_UNKNOWN)
            assert_int_equal(numbers >> i & 1, i < count && outcomes[i] == STATE_OK);
}

/* The disk is repaired before the last two commits. Returns whether the fault was reached. */
static bool live_with_fault(disk_fault fault, size_t event) {
    remove_store("a.db");
    disk_reset();
    disk_fail(fault, event);
    state_store *s;
    const state_status opened = state_open("a.db", state_array(NULL, 0), &busy, &s);
    if (opened != STATE_OK) {
        assert_status(STATE_ERR_IO, opened);
        disk_reset();
        assert_int_equal(recover("a.db"), 0);
        return true;
    }
    for (int i = 0; i < COMMITS - 2; i++) {
        push_number(s, i);
        if (outcomes[i] != STATE_OK && (outcomes[i] != STATE_ERR_UNKNOWN || fault != FAULT_LASTING))
            assert_status(STATE_ERR_IO, outcomes[i]);
        if (outcomes[i] != STATE_OK && fault == FAULT_FULL)
            assert_message_has("No space left");
        assert_int_equal(numbers_in(s) >> i, outcomes[i] == STATE_OK);
    }
    copy_crashed("a.db", "crashed.db");
    const bool reached = disk_events() > event;
    if (reached)
        disk_fail(FAULT_NONE, 0);
    for (int i = COMMITS - 2; i < COMMITS && reached; i++) {
        push_number(s, i);
        assert_ok(outcomes[i]);
    }

    /* Nothing is in doubt any more, so even a crash leaves just what the store has. */
    const unsigned numbers = numbers_in(s);
    copy_crashed("a.db", "later.db");
    state_free(s);
    const bool reached_by_closing = disk_events() > event;
    disk_reset();
    expect_outcomes(numbers, reached ? COMMITS : COMMITS - 2);
    expect_outcomes(recover("crashed.db"), COMMITS - 2);
    assert_int_equal(recover("later.db"), numbers);
    assert_int_equal(recover("a.db"), numbers);
    return reached_by_closing;
}

static void fail_each_event(disk_fault fault) {
    memset(seen, 0, sizeof seen);
    size_t event = 0;
    while (live_with_fault(fault, event))
        event++;
    assert_true(event > 80 && seen[STATE_ERR_IO] > 0);
}

static void each_write_and_sync_fails_once(void **state) {
    (void)state;
    fail_each_event(FAULT_ONCE);
}

static void the_disk_breaks_at_each_write_and_sync(void **state) {
    (void)state;
    fail_each_event(FAULT_LASTING);
    assert_true(seen[STATE_ERR_UNKNOWN] > 0);
}

static void the_disk_fills_up_at_each_write(void **state) {
    (void)state;
    fail_each_event(FAULT_FULL);
}

static struct {
    char name[16];
    int least, most; /* commits */
} cuts[CUTS_MAX];
static size_t cut_count;
static uint64_t cut_seed = 1;

static void cut_power_twice(void) {
    for (int torn = 0; torn < 2 && cut_count < CUTS_MAX; torn++, cut_count++) {
        (void)snprintf(cuts[cut_count].name, sizeof cuts->name, "cut%zu", cut_count);
        cuts[cut_count].least = acknowledged;
        disk_cut_power(cuts[cut_count].name, torn ? &cut_seed : NULL);
        cuts[cut_count].most = attempted;
    }
}

static void the_power_is_cut_before_each_write_and_sync(void **state) {
    (void)state;
    disk_reset();
    acknowledged = attempted = 0;
    disk_track("a.db", cut_power_twice);
    state_store *s = NULL;
    for (int i = 0; i < COMMITS; i++) {
        if (i % 4 == 0) {
            state_free(s);
            assert_ok(state_open("a.db", state_array(NULL, 0), &busy, &s));
        }
        push_number(s, i);
        assert_ok(outcomes[i]);
    }
    state_free(s);
    cut_power_twice();
    disk_reset();
    assert_in_range(cut_count, 200, CUTS_MAX - 1);
    for (size_t i = 0; i < cut_count; i++) {
        const unsigned numbers = recover(cuts[i].name);
        assert_int_equal(numbers & (numbers + 1), 0);
        assert_in_range(__builtin_popcount(numbers), cuts[i].least, cuts[i].most);
    }
}

static void writing_behind_outlasts_a_failing_disk(void **state) {
    (void)state;
    for (size_t event = 0; event < 4; event++) {
        remove_store("a.db");
        disk_reset();
        state_store *s;
        assert_ok(state_open("a.db", state_array(NULL, 0),
                             &(state_open_options){.write_behind_ms = 3600000}, &s));
        disk_fail(FAULT_LASTING, disk_events() + event);
        push_number(s, 0);
        push_number(s, 1);
        assert_status(STATE_ERR_UNKNOWN, state_sync(s));
        assert_status(STATE_ERR_UNKNOWN, state_health(s));
        push_number(s, 2);
        assert_status(STATE_ERR_IO, state_sync(s));
        copy_crashed("a.db", "crashed.db");
        disk_fail(FAULT_NONE, 0);
        assert_ok(state_sync(s));
        assert_ok(state_health(s));
        state_free(s);
        const unsigned numbers = recover("crashed.db");
        assert_true(numbers == 0 || numbers == 3);
        assert_int_equal(recover("a.db"), 7);
    }
}

static bool went_well(state_status status) {
    if (status != STATE_OK)
        assert_status(STATE_ERR_NOMEM, status);
    return status == STATE_OK;
}

static state_status ignore_record(const state_record *record, void *ctx) {
    (void)record, (void)ctx;
    return STATE_OK;
}

static void ignore_change(const state_change *change, void *ctx) {
    (void)change, (void)ctx;
}

static void read_in_every_way(state_store *s) {
    state_value past;
    const state_status status = state_snapshot_at(s, state_version(s) - 1, &past);
    if (state_version(s) > 0 && went_well(status))
        assert_int_equal(state_length(past), state_version(s) - 1);
    state_release(past);
    (void)went_well(state_read_log(s, 0, ignore_record, NULL));
    (void)went_well(state_check_log(s));
    state_store *copy;
    (void)went_well(
        state_open("copy.db", state_null(), &(state_open_options){.copy_of = s}, &copy));
    state_free(copy);
}

/* Returns how many commits were tried. */
static int live_with_little_memory(void) {
    state_store *s;
    state_store *other;
    if (!went_well(state_open("a.db", state_array(NULL, 0), &busy, &s)))
        return 0;
    if (went_well(state_open("a.db", state_null(), NULL, &other)))
        (void)went_well(state_watch(other, "/*", ignore_change, NULL, NULL));
    for (int i = 0; i < COMMITS - 1; i++) {
        push_number(i == 1 && other != NULL ? other : s, i);
        (void)went_well(outcomes[i]);
    }
    if (other != NULL && went_well(state_sync(other)))
        expect_outcomes(numbers_in(other), COMMITS - 1);
    read_in_every_way(s);
    state_free(other);
    state_free(s);

    if (!went_well(state_open("a.db", state_null(),
                              &(state_open_options){.write_behind_ms = 3600000}, &s)))
        return COMMITS - 1;
    push_number(s, COMMITS - 1);
    if (went_well(outcomes[COMMITS - 1]) && !went_well(state_sync(s)))
        outcomes[COMMITS - 1] = STATE_ERR_UNKNOWN;
    state_free(s);
    return COMMITS;
}

static void each_allocation_fails(void **state) {
    (void)state;
    disk_reset();
    size_t successes = 0;
    for (bool failed = true; failed; successes++) {
        remove_store("a.db");
        remove_store("copy.db");
        fail_allocation(successes, successes % 4 == 3);
        const int count = live_with_little_memory();
        failed = stop_failing();
        expect_outcomes(recover("a.db"), count);
        assert_int_equal(live_bytes(), 0);
    }
    assert_true(successes > 300);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(each_write_and_sync_fails_once),
        SCRATCH_TEST(the_disk_breaks_at_each_write_and_sync),
        SCRATCH_TEST(the_disk_fills_up_at_each_write),
        SCRATCH_TEST(the_power_is_cut_before_each_write_and_sync),
        SCRATCH_TEST(writing_behind_outlasts_a_failing_disk),
        SCRATCH_TEST(each_allocation_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
