/* What libstate does with its versions besides making them: notify, diff and snapshots; and what an
 * empty store takes. */
#include "libstate.h"
#include "readers.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

static void toggle_middle(void) {
    const uint32_t index = settings.size / 2;
    subject_toggle(&index, 1);
}

static void count_call(const state_change *change, void *ctx) {
    (void)change;
    (void)ctx;
    cell.checksum++;
}

/* Toggles the middle task while each of `count` tasks from `first` on has a listener. */
static void measure_notify(uint32_t first, uint32_t count) {
    open_document();
    state_subscription **listeners = allocate(count, sizeof(state_subscription *));
    for (uint32_t i = 0; i < count; i++) {
        char pattern[32];
        snprintf(pattern, sizeof pattern, "/tasks/%" PRIu32 "/done", first + i);
        must(state_watch(store, pattern, count_call, NULL, &listeners[i]));
    }
    measure(toggle_middle, NULL);
    if (cell.checksum != cell.step)
        die("%" PRIu32 " commits made %" PRIu32 " calls", cell.step, cell.checksum);
    for (uint32_t i = 0; i < count; i++)
        state_unwatch(listeners[i]);
    free(listeners);
}

static void run_notify_alone(void) {
    measure_notify(settings.size / 2, 1);
}

static void run_notify_crowd(void) {
    measure_notify(0, settings.size);
}

/* Each of `edited` is one edit away from `base`. */
enum { EDITED = 64 };
static state_value base, edited[EDITED];

static void diff(void) {
    state_value patch;
    must(state_diff(base, edited[cell.step % EDITED], &patch));
    if (state_length(patch) != 1)
        die("one edit gave %zu operations", state_length(patch));
    state_release(patch);
}

static void check_patch(state_value target) {
    state_value patch, patched;
    must(state_diff(base, target, &patch));
    must(state_patch_value(base, patch, &patched));
    if (!state_equal(patched, target))
        die("the patch does not lead to the edited version");
    state_release(patched);
    state_release(patch);
}

static void measure_diff(state_update_fn change) {
    open_document();
    state_snapshot(store, &base);
    for (size_t i = 0; i < EDITED; i++)
        must(state_produce(base, change, NULL, &edited[i]));
    measure(diff, NULL);
    for (size_t i = 0; i < EDITED; i++) {
        check_patch(edited[i]);
        state_release(edited[i]);
    }
    state_release(base);
}

static state_status toggle_task(state_draft root, void *ctx) {
    (void)ctx;
    const state_draft item = state_draft_index(state_draft_at(root, "/tasks"), pick(settings.size));
    return state_draft_set(item, "done", state_bool(!state_as_bool(state_draft_get(item, "done"))));
}

static state_status remove_task(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_splice(root, "/tasks", pick(settings.size), 1, state_missing());
}

static void run_diff_toggle(void) {
    measure_diff(toggle_task);
}

static void run_diff_remove(void) {
    measure_diff(remove_task);
}

typedef struct {
    _Alignas(64) atomic_bool stop; /* a cache line to itself */
    double per_second;
} reader;

static void *take_snapshots(void *ctx) {
    reader *self = ctx;
    const double start = now();
    uint64_t taken = 0;
    for (; !atomic_load_explicit(&self->stop, memory_order_relaxed); taken++) {
        state_value root;
        state_snapshot(store, &root);
        state_release(root);
    }
    self->per_second = (double)taken * 1e9 / (now() - start);
    return NULL;
}

static void toggle_any(void) {
    const uint32_t index = pick(settings.size);
    subject_toggle(&index, 1);
}

static void run_snapshots(void) {
    open_document();
    const double alone = median_time(toggle_any, NULL);

    reader other = {.stop = false};
    pthread_t thread;
    if (pthread_create(&thread, NULL, take_snapshots, &other) != 0)
        die("cannot start a thread");
    const double beside = median_time(toggle_any, NULL);
    atomic_store(&other.stop, true);
    pthread_join(thread, NULL);
    report("\"ns\":%.2f,\"alone\":%.2f,\"perSecond\":%.0f", beside, alone, other.per_second);
}

static uint32_t snapshot_loop(void) {
    uint32_t found = 0;
    for (int i = 0; i < READS_A_LOOP; i++) {
        state_value root;
        state_snapshot(store, &root);
        found += is_present(root);
        state_release(root);
    }
    return found;
}

static void run_fresh_snapshot(void) {
    open_document();
    measure_readers(&(reading){.loop = snapshot_loop});
}

/* The heap that one of many stores of an empty object takes, after `commits` that cancel out. */
static void measure_empty(unsigned commits) {
    enum { STORES = 2000 };
    static state_store *stores[STORES];
    const double before = heap_bytes();
    for (size_t i = 0; i < STORES; i++) {
        must(state_new(state_object(NULL, 0), &stores[i]));
        for (unsigned j = 0; j < commits; j++)
            must(j % 2 ? state_remove(stores[i], "/a") : state_set(stores[i], "/a", state_int(1)));
    }
    report("\"bytes\":%.0f", (heap_bytes() - before) / STORES);
    for (size_t i = 0; i < STORES; i++)
        state_free(stores[i]);
}

static void run_empty_new(void) {
    measure_empty(0);
}

static void run_empty_used(void) {
    measure_empty(2);
}

const workload version_workloads[] = {
    {"fresh:snapshot", run_fresh_snapshot},
    {"empty:new", run_empty_new},
    {"empty:used", run_empty_used},
    {"notify:alone", run_notify_alone},
    {"notify:crowd", run_notify_crowd},
    {"diff:toggle", run_diff_toggle},
    {"diff:remove", run_diff_remove},
    {"snapshots", run_snapshots},
    {NULL, NULL},
};
