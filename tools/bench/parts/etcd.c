/*
 * A store on three etcd members on loopback, whose data is on the build's disk. The baseline is the
 * least that a client could send for a commit, through the same gateway of the same member.
 */
#include "../c/rows.h"

#include "etcd/cluster.h"

#include <curl/curl.h>
#include <state/etcd.h>

#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TASKS = 10000, ROUNDS = 9, RACERS = 8, MAX_DELAYS = 300 };

static cluster etcd;
static url store_url;

static void stop_cluster(void) {
    cluster_stop(&etcd);
}

static void check(state_status status) {
    if (status != STATE_OK)
        die("%s", state_last_error()->message);
}

static int ascending(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

static double median(double *values, size_t count) {
    qsort(values, count, sizeof *values, ascending);
    return values[count / 2];
}

/* The store */

static state_status add_tasks(state_draft root, void *ctx) {
    (void)ctx;
    state_status status = STATE_OK;
    for (int i = 0; i < TASKS && status == STATE_OK; i++)
        status = state_draft_push(root, "/tasks",
                                  STATE_OBJECT({"id", state_int(i)}, {"done", state_bool(false)}));
    return status;
}

static state_store *connect_store(unsigned flags) {
    state_store *s;
    state_value initial;
    check(state_produce(STATE_OBJECT({"tasks", state_array(NULL, 0)}), add_tasks, NULL, &initial));
    check(state_connect(store_url.text, initial, &(state_connect_options){.flags = flags}, &s));
    state_release(initial);
    return s;
}

typedef struct {
    state_store *store;
    pthread_t thread;
    unsigned commits;
    double end;
} writer;

static state_status toggle_task(state_draft root, void *ctx) {
    const writer *w = ctx;
    const state_draft task =
        state_draft_index(state_draft_field(root, "tasks"), w->commits * 7919U % TASKS);
    return state_draft_set(task, "/done",
                           state_bool(!state_as_bool(state_draft_get(task, "/done"))));
}

static void commit(writer *w) {
    check(state_update_with(w->store, toggle_task, w));
    w->commits++;
}

/* The baseline: compare one key's revision, and put it and a record as long as the library's. */

static struct {
    CURL *curl;
    char reply[1024];
    size_t length;
    unsigned long long revision;
    unsigned count;
    char record[200];
} bare;

/* NOLINTNEXTLINE(readability-non-const-parameter): libcurl's type */
static size_t keep_reply(char *bytes, size_t size, size_t count, void *ctx) {
    (void)ctx;
    if (size * count >= sizeof bare.reply - bare.length)
        return 0;
    memcpy(bare.reply + bare.length, bytes, size * count);
    bare.reply[bare.length += size * count] = '\0';
    return size * count;
}

static void prepare_bare(unsigned port_number) {
    char address[64];
    snprintf(address, sizeof address, "http://127.0.0.1:%u/v3/kv/txn", port_number);
    bare.curl = curl_easy_init();
    curl_easy_setopt(bare.curl, CURLOPT_URL, address);
    curl_easy_setopt(bare.curl, CURLOPT_PROXY, "");
    curl_easy_setopt(bare.curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(bare.curl, CURLOPT_WRITEFUNCTION, keep_reply);
    memset(bare.record, 'A', sizeof bare.record);
}

static void commit_bare(void) {
    char request[600];
    snprintf(request, sizeof request,
             "{\"compare\":[{\"key\":\"head\",\"target\":\"MOD\",\"mod_revision\":\"%llu\"}],"
             "\"success\":[{\"request_put\":{\"key\":\"head\",\"value\":\"%08u\"}},"
             "{\"request_put\":{\"key\":\"%08u\",\"value\":\"%.*s\"}}]}",
             bare.revision, bare.count, bare.count, (int)sizeof bare.record, bare.record);
    bare.count++;
    bare.length = 0;
    curl_easy_setopt(bare.curl, CURLOPT_POSTFIELDS, request);
    if (curl_easy_perform(bare.curl) != CURLE_OK || !strstr(bare.reply, "\"succeeded\":true"))
        die("a bare transaction failed: %s", bare.reply);
    bare.revision = reply_number(bare.reply, "revision");
}

/* The rows */

static void report_rate(const char *what, table_row row) {
    char work[100], baseline[100];
    snprintf(work, sizeof work, "%s (%.0f a second)", what, 1e9 / row.ns);
    snprintf(baseline, sizeof baseline, "a bare transaction (%.0f a second)",
             1e9 / row.baseline_ns);
    row.work = work;
    row.baseline = baseline;
    report_row(&row);
}

/* The two take turns, so that a change in the disk's mood falls on both. Returns the baseline. */
static double measure_one_writer(writer *w, double duration) {
    double own[ROUNDS], baseline[ROUNDS];
    for (size_t round = 0; round < ROUNDS; round++) {
        const unsigned commits = w->commits, bare_commits = bare.count;
        double start = now();
        while (now() - start < duration / ROUNDS / 2)
            commit(w);
        own[round] = (now() - start) / (w->commits - commits);
        for (start = now(); now() - start < duration / ROUNDS / 2;)
            commit_bare();
        baseline[round] = (now() - start) / (bare.count - bare_commits);
    }
    const double bare_ns = median(baseline, ROUNDS);
    report_rate("a toggle, one writer", (table_row){.ns = median(own, ROUNDS),
                                                    .baseline_ns = bare_ns,
                                                    .target = "0.7× the bare rate",
                                                    .limit_ns = bare_ns / 0.7});
    return bare_ns;
}

static void *race(void *ctx) {
    writer *w = ctx;
    do
        commit(w);
    while (now() < w->end);
    return NULL;
}

static void measure_racers(double duration, double bare_ns) {
    writer racers[RACERS];
    for (writer *w = racers; w < racers + RACERS; w++)
        *w = (writer){.store = connect_store(0)};
    const uint64_t before = state_version(racers[0].store);
    const double start = now();
    for (writer *w = racers; w < racers + RACERS; w++) {
        w->end = start + duration;
        if (pthread_create(&w->thread, NULL, race, w) != 0)
            die("a thread could not be started");
    }
    unsigned total = 0, fewest = UINT32_MAX;
    for (writer *w = racers; w < racers + RACERS; w++) {
        pthread_join(w->thread, NULL);
        total += w->commits;
        fewest = w->commits < fewest ? w->commits : fewest;
    }
    const double elapsed = now() - start;
    check(state_sync(racers[0].store));
    if (state_version(racers[0].store) != before + total)
        die("%u commits were acknowledged, and the log has another number", total);
    for (writer *w = racers; w < racers + RACERS; w++)
        state_free(w->store);

    report_rate("a toggle, eight writers together",
                (table_row){.ns = elapsed / total, .baseline_ns = bare_ns});
    report_rate("a toggle by the least lucky of the eight",
                (table_row){.ns = elapsed / fewest, .baseline_ns = bare_ns});
}

static _Atomic double heard_at;

static void note_hearing(const state_change *change, void *ctx) {
    (void)change, (void)ctx;
    heard_at = now();
}

static void measure_delay(writer *w, size_t count) {
    check(state_sync(w->store));
    state_store *follower = connect_store(STATE_OPEN_FOLLOW);
    check(state_watch(follower, "/tasks", note_hearing, NULL, NULL));
    double delays[MAX_DELAYS];
    for (size_t i = 0; i < count; i++) {
        const double start = now();
        commit(w);
        while (heard_at < start && now() - start < 30e9)
            sleep_ms(1);
        if (heard_at < start)
            die("the follower missed a commit");
        delays[i] = heard_at - start;
    }
    state_free(follower);
    report_row(&(table_row){.work = "from the start of a commit to a follower's listener",
                            .ns = median(delays, count)});
}

int main(int argc, char **argv) {
    const part_run run = begin_part(argc, argv);
    if (!etcd_is_installed()) {
        fputs("etcd is not installed\n", stderr);
        return 77;
    }
    setenv("TMPDIR", run.folder, 1);
    cluster_start(&etcd, &(cluster_options){.syncs = true});
    atexit(stop_cluster);
    const size_t leader = cluster_leader(&etcd);
    store_url = cluster_url(&etcd, leader, "bench");
    prepare_bare(etcd.members[leader].client.number);

    begin_table(
        "A store on etcd",
        "Three members and all clients share the machine and its disk, and talk over "
        "loopback without TLS. Clients use the leader. The state has 10,000 tasks. The bare "
        "transaction goes through the same gateway with libcurl: it compares one key's "
        "revision, and puts that key and a record of 150 bytes. Each writer and the "
        "follower is a thread with a store and connections of its own.");
    writer w = {.store = connect_store(0)};
    const double bare_ns = measure_one_writer(&w, run.quick ? 0.5e9 : 7e9);
    measure_racers(run.quick ? 0.5e9 : 4e9, bare_ns);
    measure_delay(&w, run.quick ? 20 : MAX_DELAYS);
    state_free(w.store);
    curl_easy_cleanup(bare.curl);
    return 0;
}
