/* Functions and host objects in the state, as listeners and readers see them. */
#include "support/journal.h"

static size_t runs;

/* Gives the value at the path which is its ctx. */
static state_status alias(state_reader *r, void *ctx, state_value *out) {
    runs++;
    const state_value v = state_read(r, ctx);
    if (state_type_of(v) == STATE_TYPE_NULL)
        return state_fail(STATE_ERR_TYPE, "null");
    return state_type_of(v) == STATE_TYPE_MISSING ? STATE_OK : state_freeze(v, out);
}

static void set_alias(state_store *s, const char *path, char *target, state_cleanup_fn cleanup) {
    state_value function;
    assert_ok(state_function_new(alias, target, cleanup, &function));
    assert_ok(state_set(s, path, function));
    state_release(function);
}

static state_store *store_with_alias(void) {
    state_store *s = store_of("{'a':1,'b':7}");
    set_alias(s, "/stats/f", "/a", NULL);
    runs = 0;
    return s;
}

static state_value evaluated(state_store *s, const char *path) {
    state_value v;
    assert_ok(state_evaluate(s, path, &v));
    return keep(v);
}

static void evaluating_gives_the_cached_result(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    state_value v;
    assert_json("1", evaluated(s, "/stats/f"));
    set_int(s, "/b", 8);
    assert_json("1", evaluated(s, "/stats/f"));
    assert_int_equal(runs, 1);
    set_json(s, "/a", "'two'");
    assert_json("'two'", evaluated(s, "/stats/f"));
    assert_json("8", evaluated(s, "/b"));
    assert_int_equal(state_type_of(state_field(evaluated(s, "/stats"), "f")), STATE_TYPE_FUNCTION);
    assert_status(STATE_ERR_NOT_FOUND, state_evaluate(s, "/stats/f/below", &v));
}

static void listeners_and_effects_share_one_result(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    watch(s, "/stats/f");
    watch(s, "/stats/*");
    watch(s, "/stats");
    assert_ok(state_effect(s, note_read, "/stats/f", NULL));
    assert_notes("/stats/f=1");
    set_int(s, "/a", 2);
    assert_notes("/stats/f=1>2 /stats/f=1>2 /stats/f=2");
    assert_int_equal(runs, 2);
}

static void a_listener_hears_results_as_functions_come_and_go(void **state) {
    (void)state;
    state_store *s = store_of("{'a':1,'b':1,'f':1}");
    watch(s, "/f");
    set_alias(s, "/f", "/a", NULL);
    set_alias(s, "/f", "/b", NULL);
    set_int(s, "/a", 2);
    assert_notes("");
    set_int(s, "/b", 3);
    set_json(s, "/f", "'plain'");
    set_int(s, "/b", 4);
    set_int(s, "/f", 5);
    assert_notes("/f=1>3 /f=3>'plain' /f='plain'>5");
    assert_ok(state_remove(s, "/f"));
    set_alias(s, "/f", "/a", NULL);
    assert_ok(state_remove(s, "/f"));
    assert_notes("-/f=5 +/f=2 -/f=2");
}

static void options_apply_to_the_result(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    set_json(s, "/a", "['x']");
    watch_using(s, "/stats/f",
                (state_watch_options){.flags = STATE_WATCH_IMMEDIATE | STATE_WATCH_LIST});
    set_json(s, "/a/-", "'y'");
    assert_notes("+/stats/f='x' +/stats/f='y'");
}

static void a_batch_delivers_the_net_result(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    watch(s, "/stats/f");
    state_batch_begin(s);
    set_int(s, "/a", 2);
    assert_json("2", evaluated(s, "/stats/f"));
    set_int(s, "/a", 3);
    assert_ok(state_batch_end(s));
    assert_notes("/stats/f=1>3");
}

static void note_origin(const state_change *change, void *ctx) {
    (void)ctx;
    note("%s", change->origin != NULL ? change->origin : "nobody");
}

static void a_result_has_the_origin_of_its_commit(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    assert_ok(state_history_keep(s, 1));
    assert_ok(state_watch(s, "/stats/f", note_origin, NULL, NULL));
    set_int(s, "/a", 2);
    assert_ok(state_undo(s));
    assert_notes("nobody undo");
}

static void a_failing_function_goes_to_the_hook(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    state_on_error(s, note_error, NULL);
    watch(s, "/stats/f");
    set_json(s, "/a", "null");
    set_int(s, "/a", 2);
    assert_notes("!the function at \"/stats/f\": null /stats/f=1>2");
}

static void functions_read_each_other_through_links_and_a_cycle_is_an_error(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    state_value v;
    assert_ok(state_set(s, "/l", state_link("/stats/f")));
    set_alias(s, "/g", "/l", NULL);
    assert_json("1", evaluated(s, "/g"));
    set_alias(s, "/a", "/g", NULL);
    assert_status(STATE_ERR_CYCLE, state_evaluate(s, "/g", &v));
    assert_message_has("the function at \"/g\"");
}

static state_status see_guarded(const state_change *change, void *ctx) {
    note_change(change, ctx);
    return STATE_OK;
}

static void guards_and_deep_patterns_see_the_function_itself(void **state) {
    (void)state;
    state_store *s = store_of("{'a':1}");
    assert_ok(state_guard(s, "/f", see_guarded, "guard", NULL));
    watch(s, "/**");
    set_alias(s, "/f", "/a", NULL);
    assert_notes("guard+/f=function +/f=function");
}

static state_status read_in_other_ways(state_reader *r, void *ctx) {
    note_value("keys", state_read_keys(r, ctx));
    note_value("peek", state_peek(r, ctx));
    return STATE_OK;
}

static void keys_and_peeks_are_of_the_result(void **state) {
    (void)state;
    state_store *s = store_with_alias();
    set_json(s, "/a", "{'x':1}");
    assert_ok(state_effect(s, read_in_other_ways, "/stats/f", NULL));
    set_int(s, "/a/x", 2);
    set_int(s, "/a/y", 3);
    assert_notes("keys=['x'] peek={'x':1} keys=['x','y'] peek={'x':2,'y':3}");
}

static void nothing_keeps_a_function_that_has_gone(void **state) {
    (void)state;
    state_store *s = store_of("{'a':1}");
    set_alias(s, "/f", "a", note_text);
    assert_json("1", evaluated(s, "/f"));
    watch(s, "/f");
    assert_ok(state_effect(s, note_read, "/f", NULL));
    assert_ok(state_remove(s, "/f"));
    assert_notes("/f=1 -/f=1 /f=? a");
    state_value dump;
    assert_ok(state_dump(s, &dump));
    assert_json("[]", state_field(keep(dump), "computed"));
    assert_json("[]", state_field(dump, "watched results"));
}

static void a_refused_function_is_never_heard_of(void **state) {
    (void)state;
    state_store *s = store_of("{'a':1}");
    state_value function;
    assert_ok(state_function_new(alias, "/a", NULL, &function));
    keep(function);
    size_t calls = 0;
    assert_ok(state_watch(s, "/f", count_change, &calls, NULL));
    bool failed = true;
    for (size_t n = 0; failed; n++) {
        calls = 0;
        fail_allocation(n, true);
        const state_status status = state_set(s, "/f", function);
        failed = stop_failing();
        assert_ok(state_flush(s));
        assert_int_equal(calls, status == STATE_OK);
        if (status == STATE_OK)
            assert_ok(state_remove(s, "/f"));
    }
}

static void replacing_a_host_object_notifies(void **state) {
    (void)state;
    static const state_host_type type = {.name = "counter"};
    state_store *s = store_of("{}");
    size_t calls = 0;
    int inside = 0;
    assert_ok(state_watch(s, "/h", count_change, &calls, NULL));
    for (size_t i = 1; i <= 2; i++) {
        state_value host;
        assert_ok(state_host_new(&type, &inside, &host));
        assert_ok(state_set(s, "/h", keep(host)));
        inside++;
        assert_ok(state_set(s, "/h", host));
        assert_int_equal(calls, i);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(evaluating_gives_the_cached_result),
        TEST(listeners_and_effects_share_one_result),
        TEST(a_listener_hears_results_as_functions_come_and_go),
        TEST(options_apply_to_the_result),
        TEST(a_batch_delivers_the_net_result),
        TEST(a_result_has_the_origin_of_its_commit),
        TEST(a_failing_function_goes_to_the_hook),
        TEST(functions_read_each_other_through_links_and_a_cycle_is_an_error),
        TEST(guards_and_deep_patterns_see_the_function_itself),
        TEST(keys_and_peeks_are_of_the_result),
        TEST(nothing_keeps_a_function_that_has_gone),
        TEST(a_refused_function_is_never_heard_of),
        TEST(replacing_a_host_object_notifies),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
