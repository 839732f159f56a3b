/* The ways to write to a store. */
#include "support/journal.h"

static state_status set_n(state_draft d, void *ctx) {
    return state_draft_set(d, "n", state_int(ctx != NULL ? *(const int *)ctx : -1));
}

static void versions_count_the_commits_that_changed_something(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    const state_value first = snapshot_of(s);
    assert_int_equal(state_version(s), 0);
    assert_ok(state_update(s, set_n));
    assert_ok(state_update(s, set_n));
    assert_int_equal(state_version(s), 1);
    assert_ok(state_update_with(s, set_n, &(int){7}));
    assert_int_equal(state_version(s), 2);
    assert_json("{'n':7}", snapshot_of(s));
    assert_json("{'n':0}", first);
}

static void a_snapshot_outlives_its_store(void **state) {
    (void)state;
    state_store *s;
    state_value root;
    assert_ok(state_new(state_string("short"), &s));
    assert_ok(state_set(s, "", state_string("other")));
    state_snapshot(s, &root);
    state_free(s);
    assert_string_equal(state_as_string(keep(root)), "other");
}

static state_status write_and_abort(state_draft root, void *ctx) {
    set_n(root, ctx);
    return STATE_ERR_ABORTED;
}

static void a_failed_transaction_tells_nobody(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    watch(s, "/**");
    assert_status(STATE_ERR_ABORTED, state_update(s, write_and_abort));
    assert_status(STATE_ERR_NOT_FOUND, state_remove(s, "/absent"));
    assert_message_has("/absent");
    assert_int_equal(state_version(s), 0);
    assert_notes("");
}

static state_status write_to_store(state_draft root, void *ctx) {
    state_draft inner;
    assert_status(STATE_ERR_NESTED, state_set(ctx, "/m", state_null()));
    assert_status(STATE_ERR_NESTED, state_begin(ctx, NULL, &inner));
    assert_status(STATE_ERR_NESTED, state_commit(root));
    return set_n(root, NULL);
}

static void a_transaction_cannot_contain_another(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    assert_ok(state_update_with(s, write_to_store, s));
    assert_json("{'n':-1}", snapshot_of(s));
}

static void an_update_can_be_scoped_to_a_path(void **state) {
    (void)state;
    state_store *s = store_of("{'a':{}}");
    state_draft d;
    assert_ok(state_update_using(s, set_n, NULL, &(state_update_options){.path = "/a"}));
    const state_update_options absent = {.path = "/b"};
    assert_status(STATE_ERR_NOT_FOUND, state_update_using(s, set_n, NULL, &absent));
    assert_status(STATE_ERR_NOT_FOUND, state_begin(s, &absent, &d));
    set_int(s, "/c", 1);
    assert_json("{'a':{'n':-1},'c':1}", snapshot_of(s));
}

static void an_update_can_expect_a_version(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    const state_update_options at_first = {.check_version = true};
    assert_ok(state_update_using(s, set_n, NULL, &at_first));
    assert_status(STATE_ERR_CONFLICT, state_update_using(s, set_n, &(int){2}, &at_first));
    assert_message_has("version 1");
    assert_json("{'n':-1}", snapshot_of(s));
}

static void begin_commit_and_abort(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    watch(s, "/n");
    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(set_n(d, &(int){1}));
    assert_json("{'n':0}", snapshot_of(s));
    state_abort(d);
    assert_status(STATE_ERR_STALE, state_commit(d));
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(set_n(d, &(int){2}));
    assert_ok(state_commit(d));
    state_abort(d);
    assert_notes("/n=0>2");
}

static void transactions_of_two_stores_may_end_in_any_order(void **state) {
    (void)state;
    state_store *const stores[] = {store_of("[]"), store_of("[]")};
    state_draft drafts[2];
    for (size_t i = 0; i < 2; i++)
        assert_ok(state_begin(stores[i], NULL, &drafts[i]));
    for (size_t i = 0; i < 2; i++) {
        assert_ok(state_draft_push(drafts[i], "", state_int(7)));
        assert_ok(state_commit(drafts[i]));
        assert_json("[7]", snapshot_of(stores[i]));
    }
    assert_status(STATE_ERR_STALE, state_commit(drafts[0]));
}

static void freeing_a_store_rolls_its_open_transaction_back(void **state) {
    (void)state;
    state_store *s;
    state_draft d;
    assert_ok(state_new(json("{'n':0}"), &s));
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(set_n(d, NULL));
    state_free(s);
    assert_status(STATE_ERR_STALE, set_n(d, NULL));
}

static void compiled_paths_write_and_remove(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    state_path *path;
    assert_ok(state_path_new("/users/:name", &path));
    assert_ok(state_set_path(s, path, state_string("a/b"), state_int(1)));
    assert_ok(state_set_path(s, path, state_string("c"), state_int(2)));
    assert_ok(state_remove_path(s, path, state_string("c")));
    state_path_free(path);
    assert_json("{'users':{'a/b':1}}", snapshot_of(s));
}

static void the_last_commit_is_counted(void **state) {
    (void)state;
    state_store *s = store_of("{'a':{'n':0},'b':[],'c':[1]}");
    set_int(s, "/a/n", 1);
    set_int(s, "/a/n", 1);
    assert_int_equal(state_last_commit(s).cloned, 2);
    assert_int_equal(state_last_commit(s).reused, 2);
}

static void write_from_destructor(void *ctx) {
    note("destroyed:%d", state_set(ctx, "/gone", state_bool(true)));
}

static void a_destructor_runs_after_the_listeners_and_may_write(void **state) {
    (void)state;
    static const state_host_type type = {.name = "file", .destroy = write_from_destructor};
    state_store *s = store_of("{}");
    state_value host;
    assert_ok(state_host_new(&type, s, &host));
    assert_ok(state_set(s, "/file", host));
    state_release(host);
    watch(s, "/*");
    assert_ok(state_remove(s, "/file"));
    assert_notes("-/file=? +/gone=true destroyed:0");
}

static void nulls_are_errors(void **state) {
    (void)state;
    state_store *s = store_of("{}"), *made = s;
    state_value v = state_null();
    state_draft d;
    const state_status results[] = {
        state_new(state_missing(), &made),
        state_new(v, NULL),
        state_update(NULL, set_n),
        state_update(s, NULL),
        state_update_using(s, set_n, NULL, &(state_update_options){.reserved = {1}}),
        state_set(NULL, "", v),
        state_set(s, NULL, v),
        state_set(s, "/a", state_missing()),
        state_set_path(s, NULL, v, v),
        state_remove(s, NULL),
        state_remove_path(NULL, NULL, v),
        state_begin(NULL, NULL, &d),
        state_begin(s, NULL, NULL),
    };
    for (size_t i = 0; i < sizeof results / sizeof *results; i++)
        assert_status(STATE_ERR_ARGUMENT, results[i]);
    assert_null(made);
    state_snapshot(NULL, &v);
    state_snapshot(s, NULL);
    assert_int_equal(state_type_of(v), STATE_TYPE_MISSING);
    assert_int_equal(state_version(NULL) + state_last_commit(NULL).cloned, 0);
    state_free(NULL);
}

typedef struct {
    state_store *store;
    int64_t destroyed, running, most_running;
} closings;

static void count_closing(void *ctx) {
    closings *c = ctx;
    if (++c->running > c->most_running)
        c->most_running = c->running;
    (void)state_set(c->store, "/closed", state_int(++c->destroyed));
    c->running--;
}

static bool keep_none(state_value item, void *ctx) {
    (void)item;
    (void)ctx;
    return false;
}

static void destructors_that_write_do_not_nest(void **state) {
    (void)state;
    enum { HOSTS = 1000 };
    static const state_host_type type = {.name = "connection", .destroy = count_closing};
    for (int watched = 0; watched < 2; watched++) {
        closings c = {.store = store_of("{'open':[]}")};
        size_t calls = 0;
        if (watched)
            assert_ok(state_watch(c.store, "/closed", count_change, &calls, NULL));
        for (int i = 0; i < HOSTS; i++) {
            state_value host;
            assert_ok(state_host_new(&type, &c, &host));
            assert_ok(state_set(c.store, "/open/-", host));
            state_release(host);
        }
        state_draft root;
        assert_ok(state_begin(c.store, NULL, &root));
        state_draft_filter(root, "/open", keep_none, NULL);
        assert_ok(state_commit(root));
        assert_json("{'open':[],'closed':1000}", snapshot_of(c.store));
        assert_int_equal(calls, watched ? HOSTS : 0);
        assert_int_equal(c.most_running, 1);
    }
}

static void an_abort_says_whether_it_ended_anything(void **state) {
    (void)state;
    state_draft root;
    assert_ok(state_begin(store_of("{}"), NULL, &root));
    assert_ok(state_abort(root));
    assert_status(STATE_ERR_STALE, state_abort(root));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(versions_count_the_commits_that_changed_something),
        TEST(a_snapshot_outlives_its_store),
        TEST(a_failed_transaction_tells_nobody),
        TEST(a_transaction_cannot_contain_another),
        TEST(an_update_can_be_scoped_to_a_path),
        TEST(an_update_can_expect_a_version),
        TEST(begin_commit_and_abort),
        TEST(transactions_of_two_stores_may_end_in_any_order),
        TEST(freeing_a_store_rolls_its_open_transaction_back),
        TEST(compiled_paths_write_and_remove),
        TEST(the_last_commit_is_counted),
        TEST(a_destructor_runs_after_the_listeners_and_may_write),
        TEST(nulls_are_errors),
        TEST(destructors_that_write_do_not_nest),
        TEST(an_abort_says_whether_it_ended_anything),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
