/* What is special about a store on etcd: races, sizes, late requests and the keys themselves. */
#include "etcd/connection.h"
#include "etcd/harness.h"
#include "etcd/server.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static const state_connect_options plain = {0};

static int64_t n_of(state_store *s) {
    return state_as_int(state_field(snapshot_of(s), "n"));
}

static state_status try_connecting(url store, state_connect_options options) {
    options.timeout_ms = AMPLE_MS;
    state_store *s;
    const state_status status = state_connect(store.text, state_null(), &options, &s);
    state_free(s);
    return status;
}

/* Races */

typedef struct {
    state_store *rival;
    int runs;
} race;

static state_status be_overtaken_once(state_draft d, void *ctx) {
    race *r = ctx;
    if (r->runs++ == 0)
        assert_ok(state_set(r->rival, "/n", state_int(10)));
    return add_one(d, NULL);
}

static void a_lost_race_runs_the_function_again(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *s = connect_to(store, plain);
    race r = {connect_to(store, plain), 0};
    assert_ok(state_update_with(s, be_overtaken_once, &r));
    assert_int_equal(2, r.runs);
    assert_int_equal(11, n_of(s));

    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(add_one(d, NULL));
    assert_ok(state_set(r.rival, "/n", state_int(20)));
    assert_status(STATE_ERR_CONFLICT, state_commit(d));
    assert_ok(state_sync(s));
    assert_int_equal(20, n_of(s));
    assert_int_equal(0, count_keys(store, "queue/"));
    state_free(s);
    state_free(r.rival);
}

static state_status let_rival_overtake_once(const state_change *change, void *ctx) {
    (void)change;
    race *r = ctx;
    return r->runs++ == 0 ? state_update(r->rival, add_one) : STATE_OK;
}

static void a_single_write_that_loses_a_race_is_repeated(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *s = connect_to(store, plain);
    race r = {connect_to(store, plain), 0};
    assert_ok(state_guard(s, "/mine", let_rival_overtake_once, &r, NULL));
    assert_ok(state_set(s, "/mine", state_int(1)));
    assert_int_equal(2, r.runs);
    r.runs = 0;
    assert_ok(state_set_using(s, "/mine", state_int(2), &(state_update_options){.label = "set"}));
    assert_int_equal(2, r.runs);
    assert_int_equal(2, n_of(s));
    state_free(s);
    state_free(r.rival);
}

static state_status be_overtaken_always(state_draft d, void *ctx) {
    race *r = ctx;
    r->runs++;
    EVENTUALLY(state_update(r->rival, add_one) == STATE_OK);
    return state_draft_set(d, "/mine", state_null());
}

/* The rival's short time-out lets it take the turn away soon. */
static void a_writer_that_always_loses_gives_up(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *s = connect_to(store, plain);
    race r = {connect_patiently(store, (state_connect_options){.timeout_ms = 300}), 0};
    assert_status(STATE_ERR_CONFLICT, state_update_with(s, be_overtaken_always, &r));
    assert_int_equal(10, r.runs);
    assert_ok(state_set(s, "/mine", state_null()));
    state_free(s);
    state_free(r.rival);
}

static state_status need_ten(state_draft d, void *ctx) {
    race *r = ctx;
    const bool has_ten = state_as_int(state_draft_get(d, "/n")) == 10;
    if (r->runs++ == 0)
        assert_ok(state_set(r->rival, "/n", state_int(10)));
    return has_ten ? STATE_OK : STATE_ERR_ABORTED;
}

static state_status refuse(state_draft d, void *ctx) {
    (void)d, (void)ctx;
    return state_fail(STATE_ERR_ABORTED, "no thanks");
}

/*
 * Right after a commit of its own, a writer skips the read. A transaction that then fails is run
 * again if its state turns out old. It takes a moment without preemption to see that.
 */
static void a_transaction_in_a_burst_does_not_fail_on_an_old_state(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *s = connect_to(store, plain);
    race r = {connect_to(store, plain), 0};
    state_status status = STATE_ERR_ABORTED;
    for (int tries = 0; tries < 500 && status == STATE_ERR_ABORTED; tries++) {
        r.runs = 0;
        assert_ok(state_set(s, "/n", state_int(0)));
        status = state_update_with(s, need_ten, &r);
    }
    assert_ok(status);
    assert_int_equal(2, r.runs);

    assert_ok(state_update(s, add_one));
    assert_status(STATE_ERR_ABORTED, state_update(s, refuse));
    assert_message_has("no thanks");
    state_free(s);
    state_free(r.rival);
}

typedef struct {
    state_store *store;
    pthread_t thread;
    atomic_bool *stopping;
    atomic_int commits;
    state_status status;
} hot_writer;

static void *write_without_pause(void *ctx) {
    hot_writer *w = ctx;
    while (!*w->stopping && (w->status = state_update(w->store, add_one)) == STATE_OK)
        w->commits++;
    return NULL;
}

static state_status add_one_slowly(state_draft d, void *ctx) {
    ++*(int *)ctx;
    sleep_ms(40);
    return add_one(d, NULL);
}

/* By racing alone the slow one would hardly ever win. */
static void no_writer_starves(void **state) {
    (void)state;
    enum { HOT = 4, SLOW_COMMITS = 10 };
    const url store = new_store_url();
    state_store *slow = connect_to(store, plain);
    atomic_bool stopping = false;
    hot_writer writers[HOT];
    for (size_t i = 0; i < HOT; i++) {
        writers[i] =
            (hot_writer){connect_to(url_starting_at(i, store), plain), .stopping = &stopping};
        assert_int_equal(
            0, pthread_create(&writers[i].thread, NULL, write_without_pause, &writers[i]));
    }
    for (size_t i = 0; i < HOT; i++)
        EVENTUALLY(writers[i].commits >= 20);
    int runs = 0, total = 0;
    for (int i = 0; i < SLOW_COMMITS; i++)
        total += state_update_with(slow, add_one_slowly, &runs) == STATE_OK;
    stopping = true;
    for (size_t i = 0; i < HOT; i++)
        pthread_join(writers[i].thread, NULL);

    assert_int_equal(SLOW_COMMITS, total);
    assert_in_range(runs, SLOW_COMMITS, 2 * SLOW_COMMITS);
    for (size_t i = 0; i < HOT; i++) {
        assert_int_equal(STATE_OK, writers[i].status);
        total += writers[i].commits;
        state_free(writers[i].store);
    }
    assert_ok(state_sync(slow));
    assert_int_equal(total, n_of(slow));
    state_free(slow);
}

static void a_dead_writers_place_in_the_queue_is_taken(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *s = connect_to(store, plain);
    put_key(store, "queue/gone", "50");
    assert_ok(state_update(s, add_one));
    assert_int_equal(0, count_keys(store, "queue/"));
    state_free(s);
}

/* Writing behind */

static void the_claim_outlasts_its_lease_but_not_its_process(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *other = connect_to(store, plain);
    const pid_t parent = getpid(), child = fork();
    if (child == 0) {
        const state_connect_options options = {.write_behind_ms = 1, .timeout_ms = 2000};
        state_store *s = NULL;
        while (getppid() == parent &&
               state_connect(store.text, state_null(), &options, &s) != STATE_OK) {
        }
        for (state_update(s, add_one); getppid() == parent;)
            sleep_ms(100);
        _exit(0);
    }
    EVENTUALLY(state_sync(other) == STATE_OK && state_version(other) == 1);
    assert_status(STATE_ERR_READONLY, state_update(other, add_one));
    assert_message_has("only writer");

    kill(child, SIGSTOP);
    EVENTUALLY(count_keys(store, "queue/") == 0);
    kill(child, SIGCONT);
    EVENTUALLY(count_keys(store, "queue/") == 1);
    assert_status(STATE_ERR_READONLY, state_update(other, add_one));

    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    EVENTUALLY(state_update(other, add_one) == STATE_OK);
    assert_int_equal(2, n_of(other));
    state_free(other);
}

/* Sizes */

/* An array of `count` different strings, which prints as 1,000 bytes for each. */
static state_value bulk(size_t count, uint64_t seed) {
    enum { LENGTH = 997 };
    char *text = malloc(count * LENGTH);
    state_value *items = malloc(count * sizeof *items), frozen;
    assert_true(text != NULL && items != NULL);
    for (size_t i = 0; i < count * LENGTH; i++)
        text[i] = (char)('a' + random_next(&seed) % 26);
    for (size_t i = 0; i < count; i++)
        items[i] = state_string_n(text + i * LENGTH, LENGTH);
    assert_ok(state_freeze(state_array(items, count), &frozen));
    free(text);
    free(items);
    return keep(frozen);
}

static void twenty_megabytes_are_stored_changed_and_reopened(void **state) {
    (void)state;
    const url store = new_store_url();
    const state_value first = bulk(20000, 1), more = bulk(2500, 2);
    const state_connect_options options = {.timeout_ms = AMPLE_MS, .checkpoint_bytes = 1U << 30};
    state_store *s;
    assert_ok(state_connect(store.text, STATE_OBJECT({"first", first}), &options, &s));
    assert_ok(state_set(s, "/first/12345", state_string("changed")));
    assert_ok(state_set(s, "/more", more));
    assert_ok(state_set(s, "/n", state_int(1)));
    assert_true(count_keys(store, "parts/") >= 5);

    state_store *again = connect_to(store, plain);
    assert_int_equal(3, state_version(again));
    assert_json("'changed'", state_get(snapshot_of(again), "/first/12345"));
    assert_true(state_equal(more, state_field(snapshot_of(again), "more")));
    assert_same_text(s, again);
    state_free(again);
    state_free(s);
}

static void a_long_commit_that_loses_leaves_no_parts(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *s = connect_to(store, plain), *rival = connect_to(store, plain);
    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(state_draft_set(d, "/n", bulk(700, 1)));
    assert_ok(state_update(rival, add_one));
    assert_status(STATE_ERR_CONFLICT, state_commit(d));
    assert_int_equal(0, count_keys(store, "parts/"));
    state_free(s);
    state_free(rival);
}

/* Through a proxy */

typedef struct {
    server proxy;
    atomic_bool cut, keeps_appends, says_full;
    _Atomic(char *) kept; /* the first append that was not passed on */
} gate;

static bool pass_gate(exchange *x, void *ctx) {
    gate *g = ctx;
    if (g->keeps_appends && is_append(x)) {
        if (g->kept == NULL)
            g->kept = strdup(strstr(x->text, "\r\n\r\n"));
        return false;
    }
    if (g->says_full && is_append(x)) {
        (void)relay_and_lose_reply(x, etcd.members[0].client);
        (void)send_text(x, "HTTP/1.1 429 So\r\n\r\n{\"code\":8,\"message\":\"space exceeded\"}");
        return false;
    }
    return !g->cut && relay(x, etcd.members[0].client);
}

static url gate_start(gate *g, url store) {
    *g = (gate){0};
    server_start(&g->proxy, pass_gate, g);
    return server_url(&g->proxy, 1, strrchr(store.text, '/') + 1);
}

/* Leaves a commit unknown, with its request still on the way. */
static void strand_commit(gate *g, state_store *s) {
    g->keeps_appends = true;
    EVENTUALLY(state_update(s, add_one) == STATE_ERR_UNKNOWN && g->kept != NULL);
    g->keeps_appends = false;
}

static bool deliver_late(gate *g) {
    const bool applied =
        strstr(cluster_ask(&etcd, 0, "kv/txn", "%s", g->kept), "succeeded") != NULL;
    free(g->kept);
    g->kept = NULL;
    return applied;
}

static void a_late_request_counts_only_until_the_store_has_found_out(void **state) {
    (void)state;
    static gate g;
    const url store = new_store_url();
    state_store *s =
        connect_patiently(gate_start(&g, store), (state_connect_options){.timeout_ms = 700});

    strand_commit(&g, s);
    assert_int_equal(0, n_of(s));
    assert_true(deliver_late(&g));
    EVENTUALLY(state_sync(s) == STATE_OK);
    assert_int_equal(1, n_of(s));

    strand_commit(&g, s);
    EVENTUALLY(state_sync(s) == STATE_OK);
    assert_false(deliver_late(&g));
    EVENTUALLY(state_sync(s) == STATE_OK);
    assert_int_equal(1, state_version(s));
    state_free(s);
    server_stop(&g.proxy);
}

static void a_commit_that_fills_the_quota_may_yet_be_stored(void **state) {
    (void)state;
    static gate g;
    state_store *s = connect_to(gate_start(&g, new_store_url()), plain);
    g.says_full = true;
    assert_ok(state_update(s, add_one));
    assert_ok(state_sync(s));
    assert_int_equal(1, n_of(s));
    state_free(s);
    server_stop(&g.proxy);
}

typedef struct {
    atomic_int calls;
    int64_t after;
} net_change;

static void note_change(const state_change *change, void *ctx) {
    net_change *heard = ctx;
    heard->after = state_as_int(change->after);
    heard->calls++;
}

static void a_follower_behind_the_trimmed_log_reports_the_net_change(void **state) {
    (void)state;
    static gate g;
    const url store = new_store_url();
    state_store *writer =
        connect_to(store, (state_connect_options){.keep_versions = 5, .checkpoint_bytes = 2000});
    assert_ok(state_set(writer, "/same", state_int(1)));
    state_store *follower =
        connect_to(gate_start(&g, store), (state_connect_options){.flags = STATE_OPEN_FOLLOW});
    net_change n = {0}, same = {0};
    assert_ok(state_watch(follower, "/n", note_change, &n, NULL));
    assert_ok(state_watch(follower, "/same", note_change, &same, NULL));

    g.cut = true;
    assert_ok(state_set(writer, "/same", state_int(2)));
    assert_ok(state_set(writer, "/same", state_int(1)));
    EVENTUALLY(state_update(writer, add_one) == STATE_OK &&
               count_keys(store, "records/") + 10 < state_version(writer));
    cluster_compact(&etcd);
    g.cut = false;
    EVENTUALLY(state_version(follower) == state_version(writer));
    assert_ok(state_sync(follower));
    assert_same_text(writer, follower);
    assert_int_equal(0, same.calls);
    assert_in_range(n.calls, 1, n_of(writer) - 5);
    assert_int_equal(n_of(writer), n.after);
    state_free(follower);
    state_free(writer);
    server_stop(&g.proxy);
}

/* The keys */

static commit_log *open_log(url store) {
    commit_log *log;
    assert_ok(etcd_log_open(store.text, &(state_connect_options){.timeout_ms = AMPLE_MS}, &log));
    return log;
}

static void begin_with_chunk(commit_log *log, uint64_t version) {
    assert_ok(log->engine->begin_checkpoint(log, version, false));
    assert_ok(log->engine->put_chunk(log, 0, span_of("chunk")));
}

/* It takes several transactions to append so many records, and several to trim them. */
static void a_trim_takes_a_long_log_and_a_checkpoint_that_is_late(void **state) {
    (void)state;
    enum { COUNT = 1300 };
    const url store = new_store_url();
    state_free(connect_to(store, plain));
    commit_log *log = open_log(store), *late = open_log(store);
    static log_record records[COUNT];
    for (size_t i = 0; i < COUNT; i++)
        records[i] = (log_record){i, i + 1, "1", span_of("record")};
    assert_ok(log->engine->append(log, records, COUNT));
    assert_int_equal(COUNT, count_keys(store, "records/"));

    begin_with_chunk(late, 5);
    assert_status(STATE_ERR_CONFLICT, log->engine->begin_checkpoint(log, COUNT - 1, false));
    tamper(store, "checkpointing", NULL); /* as when its lease runs out */
    begin_with_chunk(log, COUNT - 1);
    assert_ok(log->engine->end_checkpoint(log, span_of("summary")));
    assert_ok(log->engine->trim(log, COUNT - 1));
    assert_ok(late->engine->put_chunk(late, 0, span_of("a copy that was held up")));
    assert_status(STATE_ERR_CONFLICT, late->engine->end_checkpoint(late, span_of("summary")));
    late->engine->abandon_checkpoint(late);

    /* The head, a record, and a checkpoint of one chunk. */
    assert_int_equal(4, count_keys(store, ""));
    log->engine->close(log, false);
    late->engine->close(late, false);
}

static void keys_that_make_no_sense_are_reported(void **state) {
    (void)state;
    static const struct {
        const char *prefix, *value;
        state_status status;
        const char *message;
    } cases[] = {
        {"head", "hello", STATE_ERR_CORRUPT, "not a store's head"},
        {"head", "{\"layout\":2}", STATE_ERR_TYPE, "newer libstate"},
        {"head", NULL, STATE_ERR_CORRUPT, "is missing"},
        {"records/", "{}", STATE_ERR_CORRUPT, "version 0"},
        {"records/", NULL, STATE_ERR_CORRUPT, "version 0"},
        {"parts/", NULL, STATE_ERR_CORRUPT, "good version is 1"},
        {"chunks/", NULL, STATE_ERR_CORRUPT, ""},
        {"checkpoints/", NULL, STATE_ERR_CORRUPT, ""},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const url store = new_store_url();
        state_store *s = connect_to(store, plain);
        assert_ok(state_update(s, add_one));
        assert_ok(state_set(s, "/long", bulk(70, 1)));
        state_free(s);
        tamper(store, cases[i].prefix, cases[i].value);
        const size_t keys = count_keys(store, "");
        assert_status(cases[i].status, try_connecting(store, plain));
        assert_message_has(cases[i].message);
        assert_int_equal(keys, count_keys(store, ""));
    }
}

static void a_new_store_of_the_same_name_is_not_mistaken_for_the_old(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *old = connect_to(store, plain);
    assert_ok(state_set(old, "/n", state_int(5)));
    delete_store(store);
    assert_status(STATE_ERR_CORRUPT, state_update(old, add_one));
    assert_message_has("deleted");

    state_store *new = connect_to(store, plain);
    assert_ok(state_set(new, "/n", state_int(7)));
    assert_status(STATE_ERR_CORRUPT, state_update(old, add_one));
    assert_message_has("another has its name");
    assert_ok(state_sync(new));
    assert_int_equal(7, n_of(new));
    state_free(old);
    state_free(new);
}

/* A failure to allocate is reported, and leaves a commit either stored once or not at all. */
static void each_allocation_is_failed_in_turn(void **state) {
    (void)state;
    const state_connect_options options = {.timeout_ms = AMPLE_MS};
    const url store = new_store_url();
    state_store *s = connect_to(store, plain);
    bool failed = true;
    for (size_t successes = 0; failed; successes++) {
        state_store *again;
        fail_allocation(successes, false);
        const state_status status = state_connect(store.text, state_null(), &options, &again);
        failed = stop_failing();
        assert_true(status == STATE_OK || (failed && status == STATE_ERR_NOMEM));
        state_free(again);
    }

    failed = true;
    for (size_t successes = 0; failed; successes++) {
        const int64_t before = n_of(s);
        fail_allocation(successes, false);
        const state_status status = state_update(s, add_one);
        failed = stop_failing();
        assert_true(status == STATE_OK || status == STATE_ERR_NOMEM || status == STATE_ERR_UNKNOWN);
        assert_ok(state_sync(s));
        if (status == STATE_ERR_UNKNOWN)
            assert_in_range(n_of(s), before, before + 1);
        else
            assert_int_equal(before + (status == STATE_OK), n_of(s));
    }
    assert_int_equal(n_of(s), count_keys(store, "records/"));
    state_free(s);
}

int main(int argc, char **argv) {
    start_etcd(NULL);
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        TEST(a_lost_race_runs_the_function_again),
        TEST(a_single_write_that_loses_a_race_is_repeated),
        TEST(a_transaction_in_a_burst_does_not_fail_on_an_old_state),
        TEST(a_writer_that_always_loses_gives_up),
        TEST(no_writer_starves),
        TEST(a_dead_writers_place_in_the_queue_is_taken),
        TEST(the_claim_outlasts_its_lease_but_not_its_process),
        TEST(twenty_megabytes_are_stored_changed_and_reopened),
        TEST(a_long_commit_that_loses_leaves_no_parts),
        TEST(a_late_request_counts_only_until_the_store_has_found_out),
        TEST(a_follower_behind_the_trimmed_log_reports_the_net_change),
        TEST(a_commit_that_fills_the_quota_may_yet_be_stored),
        TEST(a_trim_takes_a_long_log_and_a_checkpoint_that_is_late),
        TEST(keys_that_make_no_sense_are_reported),
        TEST(a_new_store_of_the_same_name_is_not_mistaken_for_the_old),
        TEST(each_allocation_is_failed_in_turn),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
