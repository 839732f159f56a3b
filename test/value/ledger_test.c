/* Kept versions: what waits in the ledger's queue, what must not, and how much it may hold. */
#include "support/structure.h"
#include "support/support.h"
#include "value/ledger.h"
#include "value/value.h"

#include <stdio.h>
#include <stdlib.h>

enum { ROWS = 300, KEPT = 60, A_FEW_NODES = 8 << 10, QUEUE_BYTES = QUEUE_WEIGHT_MAX * WEIGHT_UNIT };

static state_status add_rows(state_draft root, void *ctx) {
    (void)ctx;
    for (size_t i = 0; i < ROWS; i++)
        state_draft_push(root, "/rows", STATE_OBJECT({"n", state_int(0)}));
    return STATE_OK;
}

static state_store *store_of_rows(void) {
    state_store *s = store_of("{'rows':[],'aside':['never written']}");
    assert_ok(state_update(s, add_rows));
    return s;
}

static void set_row(state_store *s, size_t row, int64_t n) {
    char path[32];
    (void)snprintf(path, sizeof path, "/rows/%zu/n", row);
    assert_ok(state_set(s, path, state_int(n)));
}

/* The last KEPT versions of a store. */
typedef struct {
    state_store *store;
    state_value versions[KEPT];
    size_t commits;
} window;

static void slide(window *w, size_t commits) {
    for (size_t i = 0; i < commits; i++) {
        state_value *oldest = &w->versions[w->commits++ % KEPT];
        set_row(w->store, w->commits * 7 % ROWS, (int64_t)w->commits);
        state_release(*oldest);
        state_snapshot(w->store, oldest);
    }
}

static void close_window(window *w) {
    for (size_t i = 0; i < KEPT; i++) {
        state_release(w->versions[i]);
        w->versions[i] = state_missing();
    }
}

/* The stored count of a node that every version has under its root. */
static uint32_t count_aside(state_store *s) {
    state_value root;
    state_snapshot(s, &root);
    const uint32_t count = atomic_load(&value_node(state_field(root, "aside"))->counted.refs);
    state_release(root);
    return count;
}

static void versions_that_go_in_order_count_no_siblings(void **state) {
    (void)state;
    window w = {.store = store_of_rows()};
    slide(&w, 1);
    const uint32_t count = count_aside(w.store);
    for (size_t i = 0; i < 5 * KEPT; i++) {
        slide(&w, 1);
        assert_int_equal(count_aside(w.store), count);
    }
    close_window(&w);

    assert_ok(state_history_keep(w.store, KEPT));
    for (size_t i = 0; i < 5 * KEPT; i++) {
        set_row(w.store, i % ROWS, -1);
        assert_int_equal(count_aside(w.store), count);
    }
}

static void released_versions_are_freed_by_the_next_write(void **state) {
    (void)state;
    window w = {.store = store_of_rows()};
    slide(&w, 3 * KEPT);
    const size_t with_all = live_bytes();
    close_window(&w);
    set_row(w.store, 0, -1);
    assert_true(live_bytes() + (KEPT - 1) * node_size(FANOUT) < with_all);
}

static void an_old_snapshot_keeps_no_version_that_nobody_held(void **state) {
    (void)state;
    state_store *s = store_of_rows();
    (void)snapshot_of(s);
    const size_t before = live_bytes();
    for (int64_t n = 1; n <= 200; n++) {
        state_value briefly = state_missing();
        if (n > 100)
            state_snapshot(s, &briefly);
        set_row(s, 5, n);
        state_release(briefly);
        assert_true(live_bytes() < before + A_FEW_NODES);
    }
}

static void old_snapshots_do_not_hold_up_the_queue(void **state) {
    (void)state;
    window w = {.store = store_of_rows()};
    slide(&w, 4 * KEPT);
    const size_t before = live_bytes();
    for (int64_t n = 1; n <= 3; n++) {
        set_row(w.store, 0, -n);
        (void)snapshot_of(w.store);
    }
    for (size_t i = 0; i < 20 * KEPT; i++) {
        slide(&w, 1);
        assert_true(live_bytes() < 3 * before);
    }
    close_window(&w);
}

static void an_idle_store_holds_no_more_than_the_queue(void **state) {
    (void)state;
    enum { VERSIONS = 2 * QUEUE_WEIGHT_MAX };
    static state_value versions[VERSIONS];
    state_store *s = store_of_rows();
    const size_t before = live_bytes();
    for (size_t i = 0; i < VERSIONS; i++) {
        set_row(s, i % ROWS, (int64_t)i + 1);
        state_snapshot(s, &versions[i]);
    }
    assert_true(live_bytes() > before + 4 * QUEUE_BYTES);
    for (size_t i = 0; i < VERSIONS; i++) {
        const state_value row = state_at(state_field(versions[i], "rows"), i % ROWS);
        assert_int_equal(state_as_int(state_field(row, "n")), i + 1);
        state_release(versions[i]);
    }
    assert_true(live_bytes() < before + QUEUE_BYTES + QUEUE_BYTES / 2);
}

static state_status write_and_give_up(state_draft root, void *ctx) {
    (void)ctx;
    state_draft_set(root, "/a/0", state_int(2));
    return STATE_ERR_ABORTED;
}

static void rollbacks_do_not_pile_up(void **state) {
    (void)state;
    state_store *s = store_of("{'a':[1]}");
    const size_t before = live_bytes();
    for (size_t i = 0; i < 500; i++) {
        assert_status(STATE_ERR_ABORTED, state_update(s, write_and_give_up));
        assert_true(live_bytes() < before + A_FEW_NODES);
    }
}

static void large_values_and_keys_go_with_their_last_version(void **state) {
    (void)state;
    enum { LARGE = 100000 };
    char *text = calloc(LARGE + 1, 1);
    assert_non_null(text);
    memset(text, 'x', LARGE);
    for (int as_key = 0; as_key < 2; as_key++) {
        window w = {.store = store_of_rows()};
        const char *path = as_key ? text : "/large";
        assert_ok(state_set(w.store, path, as_key ? state_null() : state_string(text)));
        slide(&w, 3);
        assert_ok(state_remove(w.store, path));
        const size_t before = live_bytes();
        close_window(&w);
        assert_true(live_bytes() + LARGE <= before);
    }
    free(text);
}

static void a_new_store_is_small(void **state) {
    (void)state;
    state_store *s;
    assert_ok(state_new(state_object(NULL, 0), &s));
    const size_t size = live_bytes();
    state_free(s);
    assert_in_range(size, 1, 1500);
}

/* Random commits and releases, against a model of what each version has. */

enum { PLACES = 24, TOKENS = 4000, NO_TOKEN = 0 };

typedef struct {
    state_value root;
    int64_t rows[ROWS];
    size_t token;
} version;

typedef struct {
    version now, kept[PLACES];
    bool destroyed[TOKENS];
} history_model;

static void note_destroyed(void *flag) {
    assert_false(*(bool *)flag);
    *(bool *)flag = true;
}

static const state_host_type token_type = {.name = "token", .destroy = note_destroyed};

static void check_version(const version *v) {
    assert_null(structure_fault(v->root));
    for (state_iter it = state_iterate(state_field(v->root, "rows")); state_next(&it);)
        assert_int_equal(state_as_int(state_field(it.value, "n")), v->rows[it.index]);
}

static void check_tokens(const history_model *m) {
    for (size_t token = 1; token < m->now.token; token++) {
        bool held = false;
        for (size_t i = 0; i < PLACES; i++)
            held |= m->kept[i].token == token;
        assert_int_equal(m->destroyed[token], !held);
    }
    assert_false(m->destroyed[m->now.token]);
}

static void replace_token(history_model *m, state_store *s) {
    state_value token;
    assert_ok(state_host_new(&token_type, &m->destroyed[++m->now.token], &token));
    assert_ok(state_set(s, "/rows/77/token", token));
    state_release(token);
}

static void forget(version *v) {
    if (v->token != NO_TOKEN)
        check_version(v);
    state_release(v->root);
    v->root = state_missing();
    v->token = NO_TOKEN;
}

static void versions_go_in_any_order_and_destructors_run_on_time(void **state) {
    (void)state;
    static history_model m;
    uint64_t seed = 11;
    state_store *s = store_of_rows();
    replace_token(&m, s);
    for (size_t step = 1; step < TOKENS - 1; step++) {
        const bool orderly = step / 200 % 2 == 0;
        if (random_below(&seed, 40) == 0) {
            replace_token(&m, s);
        } else {
            const size_t row = random_below(&seed, ROWS);
            set_row(s, row, m.now.rows[row] = (int64_t)step);
        }
        version *v = &m.kept[orderly ? step % PLACES : random_below(&seed, PLACES)];
        forget(v);
        check_tokens(&m);
        if (orderly || random_below(&seed, 10) > 0) {
            *v = m.now;
            state_snapshot(s, &v->root);
        }
    }
    for (size_t i = 0; i < PLACES; i++) {
        forget(&m.kept[i]);
        check_tokens(&m);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(versions_that_go_in_order_count_no_siblings),
        TEST(released_versions_are_freed_by_the_next_write),
        TEST(an_old_snapshot_keeps_no_version_that_nobody_held),
        TEST(old_snapshots_do_not_hold_up_the_queue),
        TEST(an_idle_store_holds_no_more_than_the_queue),
        TEST(rollbacks_do_not_pile_up),
        TEST(large_values_and_keys_go_with_their_last_version),
        TEST(a_new_store_is_small),
        TEST(versions_go_in_any_order_and_destructors_run_on_time),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
