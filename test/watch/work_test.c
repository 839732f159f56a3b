/* The walk's work follows what changed and who matches. It is counted, not timed. */
#include "store/publish.h"
#include "support/journal.h"

#include <stdio.h>

enum { MANY = 100000 };

static state_status add_tasks(state_draft root, void *ctx) {
    (void)ctx;
    for (int i = 0; i < MANY; i++)
        state_draft_push(root, "/tasks", STATE_OBJECT({"id", state_int(i)}, {"n", state_int(0)}));
    return STATE_OK;
}

static state_store *store_of_tasks(void) {
    state_store *s = store_of("{'tasks':[]}");
    assert_ok(state_update(s, add_tasks));
    return s;
}

static size_t visits_of_set(state_store *s, const char *path, int64_t value) {
    const size_t before = s->walk.visits;
    set_int(s, path, value);
    return s->walk.visits - before;
}

static void other_listeners_cost_nothing(void **state) {
    (void)state;
    state_store *s = store_of_tasks();
    size_t calls = 0;
    assert_ok(state_watch(s, "/tasks/:index/n", count_change, &calls, NULL));
    assert_in_range(visits_of_set(s, "/tasks/777/n", 1), 1, 10);
    for (int i = 0; i < MANY; i++) {
        char pattern[32];
        snprintf(pattern, sizeof pattern, "/tasks/%d/id", i);
        assert_ok(state_watch(s, pattern, count_change, &calls, NULL));
    }
    assert_in_range(visits_of_set(s, "/tasks/777/n", 2), 1, 12);
    assert_int_equal(calls, 2);
}

static void a_store_that_nothing_observes_any_longer_keeps_no_record(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    size_t calls = 0;
    state_subscription *sub;
    assert_ok(state_watch(s, "/n", count_change, &calls, &sub));
    assert_ok(state_history_keep(s, 10));
    set_int(s, "/n", 1);
    assert_true(s->transaction->recording);

    state_unwatch(sub);
    assert_ok(state_history_keep(s, 0));
    assert_ok(state_history_group_begin(s, NULL));
    set_int(s, "/n", 2);
    assert_ok(state_history_group_end(s));
    assert_false(s->transaction->recording || store_is_observed(s));
}

static void a_large_change_costs_a_few_listeners_little(void **state) {
    (void)state;
    state_store *s = store_of_tasks();
    size_t calls = 0;
    for (int i = 0; i < 10; i++) {
        char pattern[32];
        snprintf(pattern, sizeof pattern, "/tasks/%d/id", i * 5000);
        assert_ok(state_watch(s, pattern, count_change, &calls, NULL));
    }
    assert_ok(state_remove(s, "/tasks/0"));
    assert_in_range(s->walk.visits, 1, 60);
    assert_int_equal(calls, 10);
}

static void one_link_among_many_items_costs_little(void **state) {
    (void)state;
    state_store *s = store_of_tasks();
    assert_ok(state_set(s, "/tasks/500", state_link("/z")));
    watch(s, "/tasks/*");
    assert_in_range(visits_of_set(s, "/z", 1), 1, 20);
    assert_notes("+/tasks/500=1");
}

static state_status add_links(state_draft root, void *count) {
    char path[32], target[32];
    for (int i = 0; i < *(const int *)count; i++) {
        snprintf(target, sizeof target, "/targets/t%d/v", i);
        state_draft_set(root, target, state_int(0));
        snprintf(path, sizeof path, "/links/l%d", i);
        snprintf(target, sizeof target, "/targets/t%d", i);
        state_draft_set(root, path, state_link(target));
    }
    return STATE_OK;
}

static void watched_links_cost_only_when_their_targets_change(void **state) {
    (void)state;
    size_t costs[2][3];
    for (int large = 0; large < 2; large++) {
        state_store *s = store_of("{}");
        assert_ok(state_update_with(s, add_links, &(int){large ? 20000 : 200}));
        watch(s, "/links/:name/v");
        set_int(s, "/other", 0);
        costs[large][0] = visits_of_set(s, "/other", 1);
        watch(s, "/more");
        watch(s, "/links/l7/w");
        costs[large][1] = visits_of_set(s, "/other", 2);
        costs[large][2] = visits_of_set(s, "/targets/t150/v", 1);
        assert_notes("/links/l150/v=0>1");
    }
    assert_memory_equal(costs[0], costs[1], sizeof costs[0]);
    assert_in_range(costs[1][0] + costs[1][1] + costs[1][2], 3, 60);
}

static void links_that_come_and_go_do_not_pile_up(void **state) {
    (void)state;
    state_store *s = store_of("{'a':1}");
    size_t calls = 0, most = 0;
    assert_ok(state_watch(s, "/link", count_change, &calls, NULL));
    for (int i = 0; i < 5000; i++) {
        char target[32];
        snprintf(target, sizeof target, "/nowhere/%d", i);
        assert_ok(state_set(s, "/link", state_link(target)));
        if (i < 1000)
            most = MAX(most, live_bytes());
        assert_true(live_bytes() < 2 * most);
    }
    set_int(s, "/nowhere/4999", 1);
    assert_int_equal(calls, 1);
}

static void a_target_may_come_to_lie_beyond_another_link(void **state) {
    (void)state;
    state_store *s = store_of("{'real':{'x':1}}");
    assert_ok(state_set(s, "/link", state_link("/a/x")));
    watch(s, "/link");
    set_int(s, "/other", 0);
    assert_ok(state_set(s, "/a", state_link("/real")));
    set_int(s, "/real/x", 2);
    assert_notes("+/link=1 /link=1>2");
}

static void removed_listeners_leave_nothing_behind(void **state) {
    (void)state;
    static state_subscription *subs[MANY];
    state_store *s = store_of("{}");
    const size_t before = live_bytes();
    size_t calls = 0;
    for (int i = 0; i < MANY; i++) {
        char pattern[32];
        snprintf(pattern, sizeof pattern, "/a/%d/b", i % 2 == 0 ? i : 1);
        assert_ok(state_watch(s, pattern, count_change, &calls, &subs[i]));
    }
    for (size_t i = 0; i < MANY; i++)
        state_unwatch(subs[i * 7919 % MANY]);
    assert_int_equal(live_bytes(), before);
    set_int(s, "/a/1/b", 1);
    assert_int_equal(calls, 0);
}

static state_status read_twice(state_reader *r, void *ctx) {
    *(int64_t *)ctx = state_as_int(state_read(r, "/a")) + state_as_int(state_read(r, "/b"));
    return STATE_OK;
}

static size_t allocations_of_set(state_store *s) {
    for (int i = 0; i < 3; i++)
        set_int(s, "/a", i + 10);
    const size_t before = allocation_count();
    set_int(s, "/a", 5);
    return allocation_count() - before;
}

static void steady_listeners_and_effects_allocate_nothing(void **state) {
    (void)state;
    state_store *s = store_of("{'a':0,'b':1}");
    const size_t bare = allocations_of_set(s);
    size_t calls = 0;
    int64_t sum = 0;
    assert_ok(state_watch(s, "/*", count_change, &calls, NULL));
    assert_ok(state_effect(s, read_twice, &sum, NULL));
    assert_int_equal(allocations_of_set(s), bare);
    assert_int_equal(calls, 4);
    assert_int_equal(sum, 6);
}

typedef struct {
    state_store *store;
    char path[2 * STATE_MAX_DEPTH + 1];
    state_status status;
} deep_write;

static void *write_deep(void *ctx) {
    deep_write *w = ctx;
    for (int i = 0; i < 2 && w->status == STATE_OK; i++)
        w->status = state_set(w->store, w->path, state_int(i));
    return NULL;
}

static void the_deepest_state_takes_a_small_stack_and_linear_work(void **state) {
    (void)state;
    deep_write w = {.store = store_of("{}")};
    for (size_t i = 0; i < STATE_MAX_DEPTH; i++)
        memcpy(w.path + 2 * i, "/a", 3);
    size_t calls = 0;
    assert_ok(state_watch(w.store, "/**", count_change, &calls, NULL));
    assert_ok(state_watch(w.store, w.path, count_change, &calls, NULL));
    run_on_small_stack(write_deep, &w);
    assert_ok(w.status);
    assert_int_equal(calls, 4);
    assert_in_range(w.store->walk.visits, 1, 10 * STATE_MAX_DEPTH);
}

static state_status add_parents(state_draft root, void *ctx) {
    (void)ctx;
    const state_draft tasks = state_draft_at(root, "/tasks");
    for (size_t i = 0; i < MANY; i++)
        state_draft_set(state_draft_index(tasks, i), "parent", state_link("/tasks"));
    return STATE_OK;
}

static void links_that_no_pattern_crosses_cost_one_search(void **state) {
    (void)state;
    state_store *s = store_of_tasks();
    assert_ok(state_update(s, add_parents));
    watch(s, "/tasks/*/n");
    set_int(s, "/z", 1);
    assert_in_range(visits_of_set(s, "/z", 2), 1, 10);
    assert_in_range(visits_of_set(s, "/tasks/7/n", 2), 1, 10);
    assert_notes("/tasks/7/n=0>2");

    assert_ok(state_set(s, "/tasks/9/n", state_link("/z")));
    set_int(s, "/z", 3);
    assert_notes("/tasks/9/n=0>2 /tasks/9/n=2>3");

    watch(s, "/tasks/5/parent/7/n");
    set_int(s, "/tasks/7/n", 4);
    assert_notes("/tasks/7/n=2>4 /tasks/5/parent/7/n=2>4");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(other_listeners_cost_nothing),
        TEST(a_store_that_nothing_observes_any_longer_keeps_no_record),
        TEST(a_large_change_costs_a_few_listeners_little),
        TEST(one_link_among_many_items_costs_little),
        TEST(watched_links_cost_only_when_their_targets_change),
        TEST(links_that_come_and_go_do_not_pile_up),
        TEST(a_target_may_come_to_lie_beyond_another_link),
        TEST(removed_listeners_leave_nothing_behind),
        TEST(steady_listeners_and_effects_allocate_nothing),
        TEST(the_deepest_state_takes_a_small_stack_and_linear_work),
        TEST(links_that_no_pattern_crosses_cost_one_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
