/* What goes wrong with a cluster, while three writers and a follower use it. */
#include "etcd/history.h"
#include "etcd/server.h"

#include <stdlib.h>
#include <string.h>

enum { SHORT_MS = 1000, COMMITS = 10 };

/* Each client starts at another member, so that any member's fault strikes somebody. */
static history *start_directly(url store, unsigned timeout_ms) {
    url urls[CLIENTS];
    for (size_t i = 0; i < CLIENTS; i++)
        urls[i] = url_starting_at(i < WRITERS ? i : cluster_leader(&etcd), store);
    history *h = history_start(urls, timeout_ms);
    history_await_commits(h, COMMITS);
    return h;
}

static void check_without_errors(history *h, url store) {
    const outcomes seen = history_check(h, store);
    assert_int_equal(0, seen.failed + seen.unknown);
}

static void await_follower(const history *h) {
    const uint64_t version = state_version(history_store(h, 0));
    EVENTUALLY(state_version(history_store(h, WRITERS)) >= version);
}

static void a_killed_leader_costs_a_pause(void **state) {
    (void)state;
    const url store = new_store_url();
    history *h = start_directly(store, AMPLE_MS);
    for (int round = 0; round < 2; round++) {
        cluster_kill(&etcd, cluster_leader(&etcd));
        history_await_commits(h, COMMITS);
        await_follower(h);
        cluster_heal(&etcd);
    }
    check_without_errors(h, store);
}

/* A paused member takes connections and requests, and gets round to them when it wakes. */
static void a_paused_member_costs_a_pause(void **state) {
    (void)state;
    const url store = new_store_url();
    history *h = start_directly(store, AMPLE_MS);
    for (size_t after_leader = 0; after_leader < 2; after_leader++) {
        cluster_pause(&etcd, (cluster_leader(&etcd) + after_leader) % CLUSTER_SIZE);
        history_await_commits(h, COMMITS);
        await_follower(h);
        cluster_heal(&etcd);
        history_await_commits(h, COMMITS);
    }
    check_without_errors(h, store);
}

static void compaction_goes_unnoticed(void **state) {
    (void)state;
    const url store = new_store_url();
    history *h = start_directly(store, AMPLE_MS);
    for (int round = 0; round < 5; round++) {
        cluster_compact(&etcd);
        history_await_commits(h, 3);
    }
    check_without_errors(h, store);
}

/* Lost replies */

typedef struct {
    size_t member;
    atomic_uint requests, appends_unanswered;
    atomic_bool drops_some, drops_all_appends;
} lossy_link;

static bool lose_some(exchange *x, void *ctx) {
    lossy_link *link = ctx;
    const port member = etcd.members[link->member].client;
    uint64_t seed = link->member << 32 | link->requests++;
    const size_t lot = link->drops_some ? random_below(&seed, 10) : 9;
    if (lot == 0)
        return false;
    if (lot > 2 && !(link->drops_all_appends && is_append(x)))
        return relay(x, member);
    link->appends_unanswered += is_append(x);
    return relay_and_lose_reply(x, member);
}

typedef struct {
    server proxies[CLUSTER_SIZE];
    lossy_link links[CLUSTER_SIZE];
} lossy_network;

static history *start_through(lossy_network *net, url store, unsigned timeout_ms) {
    for (size_t i = 0; i < CLUSTER_SIZE; i++) {
        net->links[i].member = i;
        server_start(&net->proxies[i], lose_some, &net->links[i]);
    }
    const url u = server_url(net->proxies, CLUSTER_SIZE, strrchr(store.text, '/') + 1);
    return history_start((url[]){u, u, u, u}, timeout_ms);
}

static void stop_proxies(lossy_network *net) {
    for (size_t i = 0; i < CLUSTER_SIZE; i++)
        server_stop(&net->proxies[i]);
}

static void lost_requests_and_replies_cost_a_retry(void **state) {
    (void)state;
    static lossy_network net;
    const url store = new_store_url();
    history *h = start_through(&net, store, AMPLE_MS);
    for (size_t i = 0; i < CLUSTER_SIZE; i++)
        net.links[i].drops_some = true;
    for (size_t i = 0; i < CLUSTER_SIZE; i++)
        EVENTUALLY(net.links[i].appends_unanswered >= 10);
    history_await_commits(h, COMMITS);
    check_without_errors(h, store);
    stop_proxies(&net);
}

static void commits_that_are_never_answered_are_unknown(void **state) {
    (void)state;
    static lossy_network net;
    const url store = new_store_url();
    history *h = start_through(&net, store, SHORT_MS);
    history_await_commits(h, COMMITS);
    for (size_t i = 0; i < CLUSTER_SIZE; i++)
        net.links[i].drops_all_appends = true;
    history_await_errors(h, 2);
    for (size_t i = 0; i < CLUSTER_SIZE; i++)
        net.links[i].drops_all_appends = false;
    history_await_commits(h, COMMITS);
    assert_true(history_check(h, store).unknown_but_stored > 0);
    stop_proxies(&net);
}

/* No quorum */

static void without_a_quorum_writes_fail_and_reads_go_on(void **state) {
    (void)state;
    const url store = new_store_url();
    history *h = start_directly(store, SHORT_MS);
    state_store *follower = history_store(h, WRITERS);
    await_follower(h);

    const size_t leader = cluster_leader(&etcd);
    cluster_kill(&etcd, (leader + 1) % CLUSTER_SIZE);
    cluster_pause(&etcd, (leader + 2) % CLUSTER_SIZE);
    history_await_errors(h, 2);
    assert_non_null(strstr(history_last_error(h, 0), "did not answer within 1000 ms"));
    EVENTUALLY(state_health(follower) == STATE_ERR_IO);
    assert_status(STATE_ERR_IO, state_sync(follower));
    assert_true(state_length(state_field(snapshot_of(follower), "list")) >= COMMITS);

    cluster_heal(&etcd);
    history_await_commits(h, COMMITS);
    await_follower(h);
    EVENTUALLY(state_health(follower) == STATE_OK);
    const outcomes seen = history_check(h, store);
    assert_true(seen.failed + seen.unknown >= 2 * WRITERS);
}

/* A full quota */

static void fill_the_cluster(url store) {
    enum { SIZE = 400 * 1000 };
    state_store *ballast = connect_to(store, (state_connect_options){.checkpoint_bytes = 1U << 30});
    char *text = malloc(SIZE);
    assert_non_null(text);
    state_status status = STATE_OK;
    for (int i = 0; status == STATE_OK && i < 1000; i++) {
        memset(text, 'a' + i % 26, SIZE);
        status = state_set(ballast, "/n", state_string_n(text, SIZE));
    }
    free(text);
    assert_int_equal(STATE_ERR_IO, status);
    assert_message_has("database space exceeded");
    state_free(ballast);
}

/* As the manual tells an operator to. */
static void make_room(url ballast) {
    delete_store(ballast);
    cluster_compact(&etcd);
    for (size_t i = 0; i < CLUSTER_SIZE; i++)
        cluster_ask(&etcd, i, "maintenance/defragment", "{}");
    for (size_t i = 0; i < CLUSTER_SIZE; i++) {
        const char *reply = cluster_ask(&etcd, i, "maintenance/status", "{}");
        cluster_ask(&etcd, i, "maintenance/alarm",
                    "{'action':'DEACTIVATE','alarm':'NOSPACE','memberID':'%llu'}",
                    reply_number(reply, "member_id"));
    }
}

static void a_full_quota_refuses_writes_until_there_is_room(void **state) {
    (void)state;
    const url store = new_store_url(), ballast = new_store_url();
    history *h = start_directly(store, AMPLE_MS);
    fill_the_cluster(ballast);
    history_await_errors(h, 3);
    assert_non_null(strstr(history_last_error(h, 0), "database space exceeded"));
    await_follower(h);
    state_free(connect_to(store, (state_connect_options){0}));

    make_room(ballast);
    history_await_commits(h, COMMITS);
    assert_true(history_check(h, store).failed >= 2 * WRITERS);
}

int main(int argc, char **argv) {
    static const char *const flags[] = {"--quota-backend-bytes=6000000", NULL};
    start_etcd(&(cluster_options){.flags = flags});
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    const struct CMUnitTest tests[] = {
        TEST(a_killed_leader_costs_a_pause),
        TEST(a_paused_member_costs_a_pause),
        TEST(compaction_goes_unnoticed),
        TEST(lost_requests_and_replies_cost_a_retry),
        TEST(commits_that_are_never_answered_are_unknown),
        TEST(without_a_quorum_writes_fail_and_reads_go_on),
        TEST(a_full_quota_refuses_writes_until_there_is_room),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
