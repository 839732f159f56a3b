/*
 * Frozen values on many threads. The state is a bank whose transfers keep the sum at 0, in a large
 * array and in a large object alike, so a reader can tell any torn or freed version.
 */
#include "threads/crew.h"

#include "support/structure.h"

#include <stdio.h>
#include <stdlib.h>

enum { ACCOUNTS = 70, TRANSFERS = 1500, HELD = 4, PLACES = 8 };

typedef struct {
    state_value value;
    uint64_t hash;
} held;

typedef struct {
    state_store *stores[2];
    state_path *by_name;
    uint64_t seeds[PLACES];
    held held[PLACES][HELD];
    atomic_long tokens; /* host objects that are alive */
    atomic_bool inside, read;
} bank;

static void destroy_token(void *ctx) {
    CHECK(atomic_fetch_sub_explicit(&((bank *)ctx)->tokens, 1, memory_order_relaxed) > 0);
}

static const state_host_type token_type = {.name = "token", .destroy = destroy_token};

typedef struct {
    char text[32];
} name;

static name name_of(size_t account) {
    name made;
    (void)snprintf(made.text, sizeof made.text, "account number %zu", account);
    return made;
}

static state_status open_accounts(state_draft root, void *ctx) {
    const bank *b = ctx;
    for (size_t i = 0; i < ACCOUNTS; i++) {
        const name n = name_of(i);
        state_draft_push(root, "/list",
                         STATE_OBJECT({"balance", state_int(0)}, {"owner", state_string(n.text)}));
        state_draft_set_path(root, b->by_name, state_string(n.text), state_int(0));
    }
    return STATE_OK;
}

static int open_bank(void **state) {
    bank *b = *state = calloc(1, sizeof *b);
    assert_non_null(b);
    for (size_t i = 0; i < PLACES; i++)
        b->seeds[i] = i;
    assert_ok(state_path_new("/map/:name/balance", &b->by_name));
    state_value root;
    assert_ok(state_produce(STATE_OBJECT({"list", state_array(NULL, 0)}, {"count", state_int(0)}),
                            open_accounts, b, &root));
    assert_ok(state_new(root, &b->stores[0]));
    assert_ok(state_new(root, &b->stores[1]));
    state_release(root);
    return 0;
}

static int close_bank(void **state) {
    bank *b = *state;
    state_free(b->stores[0]);
    state_free(b->stores[1]);
    for (size_t i = 0; i < PLACES * HELD; i++)
        state_release(b->held[i / HELD][i % HELD].value);
    state_path_free(b->by_name);
    const bool all_destroyed = b->tokens == 0;
    free(b);
    return all_destroyed ? 0 : -1;
}

typedef struct {
    bank *bank;
    uint64_t *seed;
} teller;

static void add(state_draft d, const char *path, int64_t amount) {
    state_draft_set(d, path, state_int(state_as_int(state_draft_get(d, path)) + amount));
}

static state_status transfer(state_draft root, void *ctx) {
    const teller *t = ctx;
    const state_draft list = state_draft_at(root, "/list");
    for (int64_t amount = -1; amount <= 1; amount += 2) {
        const name n = name_of(random_below(t->seed, ACCOUNTS));
        add(state_draft_index(list, random_below(t->seed, ACCOUNTS)), "balance", amount);
        add(state_draft_at_path(root, t->bank->by_name, state_string(n.text)), "", amount);
    }
    if (random_below(t->seed, 4) == 0)
        state_draft_move(list, "0", "-");
    state_value token;
    atomic_fetch_add_explicit(&t->bank->tokens, 1, memory_order_relaxed);
    CHECK_OK(state_host_new(&token_type, t->bank, &token));
    state_draft_set(state_draft_index(list, random_below(t->seed, ACCOUNTS)), "token", token);
    state_release(token);
    add(root, "count", 1);
    return random_below(t->seed, 8) == 0 ? STATE_ERR_ABORTED : STATE_OK;
}

static void commit_transfer(bank *b, state_store *s, size_t place) {
    state_status status;
    do
        status = state_update_with(s, transfer, &(teller){b, &b->seeds[place]});
    while (status == STATE_ERR_ABORTED);
    CHECK_OK(status);
}

static bool is_balanced(state_value root) {
    int64_t sums[2] = {0, 0};
    for (size_t i = 0; i < 2; i++)
        for (state_iter it = state_iterate(state_field(root, i ? "map" : "list")); state_next(&it);)
            sums[i] += state_as_int(state_field(it.value, "balance"));
    return sums[0] == 0 && sums[1] == 0 && state_length(state_field(root, "list")) == ACCOUNTS;
}

static void write_transfers(void *ctx, size_t place) {
    bank *b = ctx;
    for (size_t i = 0; i < TRANSFERS; i++)
        commit_transfer(b, b->stores[0], place);
}

/* Keeps `v` in place of an older value, which must be as it was when it was kept. */
static void hold(bank *b, size_t place, state_value v) {
    held *h = &b->held[place][random_below(&b->seeds[place], HELD)];
    CHECK(state_type_of(h->value) == STATE_TYPE_MISSING || state_hash(h->value) == h->hash);
    state_release(h->value);
    CHECK_OK(state_freeze(v, &h->value));
    h->hash = state_hash(h->value);
}

static void read_and_hold(void *ctx, size_t place) {
    static const char *const parts[] = {"", "/list", "/map", "/list/17", "/list/3/owner"};
    bank *b = ctx;
    const uint64_t version = state_version(b->stores[0]);
    state_value root;
    state_snapshot(b->stores[0], &root);
    CHECK((uint64_t)state_as_int(state_field(root, "count")) >= version);
    CHECK(is_balanced(root));
    hold(b, place, state_get(root, parts[random_below(&b->seeds[place], 5)]));
    state_release(root);
}

/* Lets go at once, so that its release races with the commit that replaces the version. */
static void glance(void *ctx, size_t place) {
    (void)place;
    state_value root;
    state_snapshot(((bank *)ctx)->stores[0], &root);
    CHECK(state_length(state_get(root, "/list/0/owner")) > 0);
    state_release(root);
}

static void assert_sound(state_store *s) {
    state_value root;
    state_snapshot(s, &root);
    assert_null(structure_fault(root));
    assert_true(is_balanced(root));
    state_release(root);
}

static void writers_go_one_at_a_time(void **state) {
    bank *b = *state;
    RUN_CREW(b, {write_transfers, false}, {write_transfers, false}, {write_transfers, false});
    assert_int_equal(state_version(b->stores[0]), 3 * TRANSFERS);
    state_value count;
    assert_ok(state_evaluate(b->stores[0], "/count", &count));
    assert_int_equal(state_as_int(count), 3 * TRANSFERS);
    assert_sound(b->stores[0]);
}

static void readers_hold_versions_and_subtrees(void **state) {
    bank *b = *state;
    RUN_CREW(b, {write_transfers, false}, {write_transfers, false}, {read_and_hold, true},
             {read_and_hold, true});
    assert_sound(b->stores[0]);
}

static void readers_come_and_go(void **state) {
    bank *b = *state;
    RUN_CREW(b, {write_transfers, false}, {glance, true}, {glance, true});
    assert_sound(b->stores[0]);
}

/* Edits its own store, and now and then takes a subtree of the other's. */
static void write_and_borrow(void *ctx, size_t place) {
    bank *b = ctx;
    for (size_t i = 0; i < TRANSFERS; i++) {
        commit_transfer(b, b->stores[place], place);
        const char *part = i % 2 == 0 ? "/list" : "/map";
        state_value theirs;
        state_snapshot(b->stores[1 - place], &theirs);
        CHECK(is_balanced(theirs));
        if (i % 5 == 0)
            CHECK_OK(state_remove(b->stores[place], "/count"));
        CHECK_OK(
            state_set(b->stores[place], i % 3 == 0 ? part : "/spare", state_get(theirs, part)));
        state_release(theirs);
    }
}

static void stores_share_subtrees(void **state) {
    bank *b = *state;
    RUN_CREW(b, {write_and_borrow, false}, {write_and_borrow, false}, {glance, true});
    assert_sound(b->stores[0]);
    assert_sound(b->stores[1]);
}

static void produce_from_snapshot(void *ctx, size_t place) {
    bank *b = ctx;
    state_value root;
    state_value made;
    state_value patch;
    state_snapshot(b->stores[0], &root);
    if (state_produce(root, transfer, &(teller){b, &b->seeds[place]}, &made) == STATE_OK) {
        CHECK(is_balanced(made));
        CHECK_OK(state_diff(root, made, &patch));
        hold(b, place, patch);
        hold(b, place, made);
        state_release(patch);
    }
    state_release(root);
    state_release(made);
}

static void threads_produce_from_one_base(void **state) {
    RUN_CREW(*state, {write_transfers, false}, {produce_from_snapshot, true},
             {produce_from_snapshot, true});
}

static void free_store(void *ctx, size_t place) {
    bank *b = ctx;
    commit_transfer(b, b->stores[0], place);
    state_free(b->stores[0]);
    b->stores[0] = NULL;
}

static void let_go(void *ctx, size_t place) {
    bank *b = ctx;
    for (held *h = b->held[place]; h < b->held[place] + HELD; h++) {
        CHECK(is_balanced(h->value) && state_hash(h->value) == h->hash);
        state_release(h->value);
        h->value = state_missing();
    }
}

static void values_outlive_their_store(void **state) {
    bank *b = *state;
    for (size_t round = 0; round < 40; round++) {
        for (size_t i = 0; i < 2 * HELD; i++) {
            held *h = &b->held[i % 2][i / 2];
            commit_transfer(b, b->stores[0], 2);
            state_snapshot(b->stores[0], &h->value);
            h->hash = state_hash(h->value);
        }
        RUN_CREW(b, {let_go, false}, {let_go, false}, {free_store, false});
        assert_int_equal(b->tokens, 0);
        state_value root;
        state_snapshot(b->stores[1], &root);
        assert_ok(state_new(root, &b->stores[0]));
        state_release(root);
    }
}

static void wait_for_reader(bank *b) {
    atomic_store(&b->inside, true);
    await(&b->read);
    atomic_store(&b->read, false);
}

static state_status slow_update(state_draft root, void *ctx) {
    add(root, "count", 1);
    wait_for_reader(ctx);
    return STATE_OK;
}

static void slow_listener(const state_change *change, void *ctx) {
    (void)change;
    wait_for_reader(ctx);
}

static void write_slowly(void *ctx, size_t place) {
    (void)place;
    CHECK_OK(state_update_with(((bank *)ctx)->stores[0], slow_update, ctx));
}

/* The writer goes on only after each snapshot, so a snapshot that waited would never end. */
static void read_meanwhile(void *ctx, size_t place) {
    (void)place;
    bank *b = ctx;
    for (int64_t count = 0; count < 2; count++) {
        state_value root;
        await(&b->inside);
        atomic_store(&b->inside, false);
        state_snapshot(b->stores[0], &root);
        CHECK(state_as_int(state_field(root, "count")) == count);
        CHECK(state_version(b->stores[0]) == (uint64_t)count);
        state_release(root);
        atomic_store(&b->read, true);
    }
}

static void snapshots_wait_for_no_transaction_or_listener(void **state) {
    bank *b = *state;
    assert_ok(state_watch(b->stores[0], "/count", slow_listener, b, NULL));
    RUN_CREW(b, {write_slowly, false}, {read_meanwhile, false});
}

#define BANK_TEST(function) cmocka_unit_test_setup_teardown(function, open_bank, close_bank)

int main(void) {
    const struct CMUnitTest tests[] = {
        BANK_TEST(writers_go_one_at_a_time),
        BANK_TEST(readers_hold_versions_and_subtrees),
        BANK_TEST(readers_come_and_go),
        BANK_TEST(stores_share_subtrees),
        BANK_TEST(threads_produce_from_one_base),
        BANK_TEST(values_outlive_their_store),
        BANK_TEST(snapshots_wait_for_no_transaction_or_listener),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
