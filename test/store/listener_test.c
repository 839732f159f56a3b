/* A listener's options. */
#include "support/journal.h"

#include <stdio.h>

static void several_patterns_report_a_path_once(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    const char *const more[] = {"/a/*", "/**", "/b"};
    watch_using(s, "/a/x", (state_watch_options){.patterns = more, .pattern_count = 3});
    set_int(s, "/a/x", 1);
    set_int(s, "/b", 2);
    assert_notes("+/a/x=1 +/b=2");
}

static void note_pattern(const state_change *change, void *ctx) {
    (void)ctx;
    note("%s", change->pattern);
}

static void the_first_pattern_that_matches_counts(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    const char *const more[] = {"/a/x", "/**"};
    const state_watch_options options = {.patterns = more, .pattern_count = 2};
    assert_ok(state_watch_using(s, "/a/:key", note_pattern, NULL, &options, NULL));
    set_int(s, "/a/x", 1);
    set_int(s, "/b", 1);
    assert_notes("/a/:key /**");
}

static void a_parameter_can_be_bound_and_rebound(void **state) {
    (void)state;
    state_store *s = store_of("{'tasks':[0,0,0,0]}");
    state_subscription *sub =
        watch_using(s, "/tasks/:index", (state_watch_options){.args = state_int(3)});
    set_json(s, "/tasks", "[1,1,1,1]");
    assert_ok(state_rebind(sub, STATE_OBJECT({"index", state_int(1)})));
    set_json(s, "/tasks", "[2,2,2,2]");
    assert_status(STATE_ERR_ARGUMENT, state_rebind(sub, state_bool(true)));
    set_json(s, "/tasks", "[3,3,2,2]");
    assert_notes("/tasks/3=0>1 /tasks/1=1>2 /tasks/1=2>3");
    assert_ok(state_rebind(sub, state_missing()));
    set_json(s, "/tasks", "[4,3,2,4]");
    assert_notes("/tasks/0=3>4 /tasks/3=2>4");
}

static void a_bound_string_is_a_key_and_others_may_stay_unbound(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    watch_using(s, "/:group/:key",
                (state_watch_options){.args = STATE_OBJECT({"key", state_string("length")})});
    set_json(s, "", "{'a':[1],'b':{'length':5,'x':6}}");
    assert_notes("+/b/length=5");
}

static void a_first_call_has_the_present_values(void **state) {
    (void)state;
    state_store *s = store_of("{'a':[1,2],'b':3}");
    watch_using(s, "/a/*", (state_watch_options){.flags = STATE_WATCH_IMMEDIATE});
    watch_using(s, "/absent", (state_watch_options){.flags = STATE_WATCH_IMMEDIATE});
    assert_notes("+/a/0=1 +/a/1=2");
    state_subscription *sub = watch_using(
        s, "/:key",
        (state_watch_options){.flags = STATE_WATCH_IMMEDIATE, .args = state_string("b")});
    assert_ok(state_rebind(sub, state_string("a")));
    assert_notes("+/b=3 +/a=[1,2]");
}

static void once_is_once_and_its_handle_stays_valid(void **state) {
    (void)state;
    state_store *s = store_of("[]");
    state_subscription *sub =
        watch_using(s, "/*", (state_watch_options){.flags = STATE_WATCH_ONCE});
    set_json(s, "", "[1,2]");
    set_json(s, "", "[3]");
    assert_notes("+/0=1");
    assert_status(STATE_ERR_ARGUMENT, state_rebind(sub, state_missing()));
    state_unwatch(sub);
    watch_using(s, "/*", (state_watch_options){.flags = STATE_WATCH_ONCE | STATE_WATCH_IMMEDIATE});
    set_json(s, "", "[]");
    assert_notes("+/0=3");
}

static void a_shallow_listener_ignores_nested_containers(void **state) {
    (void)state;
    state_store *s = store_of("{'a':{'n':1,'in':[]}}");
    size_t calls = 0;
    const state_watch_options shallow = {.flags = STATE_WATCH_SHALLOW};
    assert_ok(state_watch_using(s, "/a", count_change, &calls, &shallow, NULL));
    set_int(s, "/a/in/-", 1);
    assert_int_equal(calls, 0);
    set_int(s, "/a/n", 2);
    set_json(s, "/a/new", "{}");
    set_int(s, "/a/in", 0);
    assert_ok(state_remove(s, "/a"));
    assert_int_equal(calls, 4);
}

static void unwatch_then_note(const state_change *change, void *ctx) {
    (void)ctx;
    state_unwatch(change->subscription);
    note("returning");
}

static void the_context_is_freed_when_the_listener_has_ended(void **state) {
    (void)state;
    state_store *s;
    state_subscription *sub;
    const state_watch_options options = {.cleanup = note_text};
    assert_ok(state_new(json("{}"), &s));
    assert_ok(state_watch_using(s, "/a", unwatch_then_note, "itself", &options, NULL));
    assert_ok(state_watch_using(s, "/b", note_change, "unwatched", &options, &sub));
    assert_ok(state_watch_using(s, "/b", note_change, "with the store", &options, NULL));
    assert_status(STATE_ERR_PATH, state_watch_using(s, "~", note_change, "never", &options, NULL));
    set_int(s, "/a", 1);
    state_unwatch(sub);
    state_free(s);
    assert_notes("returning itself unwatched with the store");
}

static state_status tens(state_value v, void *ctx, state_value *out) {
    (void)ctx;
    if (state_type_of(v) != STATE_TYPE_NUMBER)
        return state_fail(STATE_ERR_TYPE, "no number");
    return state_freeze(state_int(state_as_int(v) / 10), out);
}

static state_status decade(state_value v, void *ctx, state_value *out) {
    (void)ctx;
    char text[32];
    snprintf(text, sizeof text, "%d0s", (int)state_as_int(v));
    return state_freeze(state_string(text), out);
}

static void formatters_map_the_value_and_filter_what_is_equal(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    const state_format_fn chain[] = {tens, decade};
    state_on_error(s, note_error, NULL);
    watch_using(s, "/n", (state_watch_options){.formatters = chain, .formatter_count = 2});
    set_int(s, "/n", 21);
    set_int(s, "/n", 29);
    set_int(s, "/n", 30);
    assert_notes("+/n='20s' /n='20s'>'30s'");
    set_json(s, "/n", "null");
    set_int(s, "/n", 45);
    assert_ok(state_remove(s, "/n"));
    assert_notes("!cannot format \"/n\": no number +/n='40s' -/n='40s'");
}

static void note_item(const state_change *change, void *ctx) {
    static const char *const verbs[] = {"insert", "update", "remove", "move"};
    (void)ctx;
    if (change->kind == STATE_MOVED)
        note("move:%zu>%zu", change->from, change->index);
    else
        note("%s:%zu", verbs[change->kind], change->index);
}

static state_status move_first_to_end(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_move(root, "/list/0", "/list/-");
}

static void a_list_listener_reports_edits(void **state) {
    (void)state;
    const char *const keys[] = {NULL, "id"};
    for (size_t i = 0; i < 2; i++) {
        state_store *s = store_of("{'list':[{'id':1},{'id':2},{'id':3},{'id':4}]}");
        const state_watch_options options = {.flags = STATE_WATCH_LIST, .key = keys[i]};
        assert_ok(state_watch_using(s, "/list", note_item, NULL, &options, NULL));
        assert_ok(state_remove(s, "/list/0"));
        set_json(s, "/list/-", "{'id':5}");
        set_int(s, "/list/1/n", 1);
        assert_ok(state_update(s, move_first_to_end));
        assert_notes("remove:0 insert:3 update:1 move:0>3");
    }
}

static void a_shallow_list_listener_ignores_what_is_nested_in_items(void **state) {
    (void)state;
    state_store *s = store_of("[{'id':1,'tags':[]},{'id':2,'tags':[]}]");
    const state_watch_options options = {.flags = STATE_WATCH_LIST | STATE_WATCH_SHALLOW,
                                         .key = "id"};
    assert_ok(state_watch_using(s, "", note_item, NULL, &options, NULL));
    set_int(s, "/0/tags/-", 1);
    set_json(s, "", "[{'id':1,'tags':[2]},{'id':2,'tags':[],'done':true}]");
    assert_notes("update:1");
}

static void replay_item(const state_change *change, void *ctx) {
    state_draft d;
    char from[24];
    assert_ok(state_begin(ctx, NULL, &d));
    snprintf(from, sizeof from, "%zu", change->kind == STATE_MOVED ? change->from : change->index);
    const state_value item = state_draft_get(d, from);
    if (change->kind == STATE_REMOVED || change->kind == STATE_CHANGED)
        assert_true(state_equal(item, change->before));
    if (change->kind != STATE_ADDED)
        state_draft_remove(d, from);
    if (change->kind != STATE_REMOVED)
        state_draft_insert(d, "", change->index,
                           change->kind == STATE_MOVED ? item : change->after);
    assert_ok(state_commit(d));
}

static state_status scramble(state_draft list, void *seed) {
    const size_t length = state_draft_length(list, "");
    char from[24], to[24];
    snprintf(from, sizeof from, "%zu", random_below(seed, length + 1));
    snprintf(to, sizeof to, "%zu", random_below(seed, length + 1));
    state_draft_push(list, "", STATE_OBJECT({"id", state_int((int64_t)random_below(seed, 90))}));
    state_draft_set(state_draft_at(list, to), "n", state_int((int64_t)random_below(seed, 3)));
    state_draft_move(list, from, to);
    return random_below(seed, 4) > 0 ? STATE_OK : state_draft_remove(list, from);
}

static void list_events_can_be_replayed(void **state) {
    (void)state;
    uint64_t seed = 7;
    for (size_t i = 0; i < 2; i++) {
        state_store *s = store_of("[{'id':0}]"), *copy = store_of("[]");
        const state_watch_options options = {.flags = STATE_WATCH_LIST | STATE_WATCH_IMMEDIATE,
                                             .key = i == 0 ? NULL : "id"};
        assert_ok(state_watch_using(s, "", replay_item, copy, &options, NULL));
        for (int step = 0; step < 100; step++) {
            state_batch_begin(s);
            for (size_t n = random_below(&seed, 4); n > 0; n--)
                assert_ok(state_update_with(s, scramble, &seed));
            assert_ok(state_batch_end(s));
            assert_true(state_equal(snapshot_of(s), snapshot_of(copy)));
        }
    }
}

static state_status add_items(state_draft root, void *ctx) {
    (void)ctx;
    for (int i = 0; i < 100000; i++)
        state_draft_push(root, "", STATE_OBJECT({"id", state_int(i)}));
    return STATE_OK;
}

static void removing_the_first_of_many_items_is_one_event(void **state) {
    (void)state;
    state_store *s = store_of("[]");
    assert_ok(state_update(s, add_items));
    const state_watch_options options = {.flags = STATE_WATCH_LIST, .key = "id"};
    assert_ok(state_watch_using(s, "", note_item, NULL, &options, NULL));
    assert_ok(state_remove(s, "/0"));
    assert_notes("remove:0");
}

static void mirror(const state_change *change, void *ctx) {
    state_value patch;
    assert_ok(state_diff(change->before, change->after, &patch));
    assert_ok(state_patch(ctx, keep(patch)));
    note("v%d:%s:%s", (int)change->version, change->label != NULL ? change->label : "-",
         change->origin != NULL ? change->origin : "-");
}

static void commit_as(state_store *s, const char *label, const char *origin) {
    char copy[16];
    state_draft d;
    snprintf(copy, sizeof copy, "%s", label);
    assert_ok(state_begin(s, &(state_update_options){.label = copy, .origin = origin}, &d));
    state_draft_push(d, "", state_string(label));
    assert_ok(state_commit(d));
}

static void commit_records_keep_a_second_store_equal(void **state) {
    (void)state;
    state_store *s = store_of("[]"), *each = store_of("[]"), *net = store_of("[]");
    const state_watch_options records = {.flags = STATE_WATCH_EACH_COMMIT};
    assert_ok(state_watch_using(s, "", mirror, each, &records, NULL));
    assert_ok(state_watch(s, "", mirror, net, NULL));
    commit_as(s, "one", NULL);
    assert_notes("v1:one:- v1:one:-");
    state_batch_begin(s);
    commit_as(s, "two", "ui");
    commit_as(s, "three", "ui");
    assert_notes("");
    assert_ok(state_batch_end(s));
    assert_notes("v2:two:ui v3:three:ui v3:-:ui");
    assert_json("['one','two','three']", snapshot_of(each));
    assert_json("['one','two','three']", snapshot_of(net));
}

static void bad_options_are_refused(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    const state_watch_options bad[] = {
        {.flags = 1U << 20}, {.pattern_count = 1},   {.formatter_count = 1},
        {.key = "id"},       {.args = state_int(1)}, {.reserved = {0, 1}},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_status(STATE_ERR_ARGUMENT,
                      state_watch_using(s, "/a", note_change, NULL, &bad[i], NULL));
    assert_status(STATE_ERR_ARGUMENT, state_watch(NULL, "", note_change, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_watch(s, NULL, note_change, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_watch(s, "", NULL, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_rebind(NULL, state_missing()));
    state_unwatch(NULL);
    state_on_error(NULL, note_error, NULL);
    set_int(s, "/a", 1);
    assert_notes("");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(several_patterns_report_a_path_once),
        TEST(the_first_pattern_that_matches_counts),
        TEST(a_parameter_can_be_bound_and_rebound),
        TEST(a_bound_string_is_a_key_and_others_may_stay_unbound),
        TEST(a_first_call_has_the_present_values),
        TEST(once_is_once_and_its_handle_stays_valid),
        TEST(a_shallow_listener_ignores_nested_containers),
        TEST(the_context_is_freed_when_the_listener_has_ended),
        TEST(formatters_map_the_value_and_filter_what_is_equal),
        TEST(a_list_listener_reports_edits),
        TEST(a_shallow_list_listener_ignores_what_is_nested_in_items),
        TEST(list_events_can_be_replayed),
        TEST(removing_the_first_of_many_items_is_one_event),
        TEST(commit_records_keep_a_second_store_equal),
        TEST(bad_options_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
