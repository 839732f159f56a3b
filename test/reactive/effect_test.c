#include "support/journal.h"

static state_store *s;

static void start(state_effect_fn fn, void *ctx) {
    assert_ok(state_effect(s, fn, ctx, NULL));
}

static void an_effect_depends_on_the_value_also_while_it_is_missing(void **state) {
    (void)state;
    s = store_of("{}");
    start(note_read, "/a/b");
    set_int(s, "/a/c", 1);
    assert_notes("/a/b=?");
    set_json(s, "/a/b", "'x'");
    set_json(s, "/a", "{'b':'x'}");
    set_json(s, "/a/b", "[1]");
    set_int(s, "/a/b/0", 2);
    set_int(s, "/a", 0);
    assert_notes("/a/b='x' /a/b=[1] /a/b=[2] /a/b=?");
}

static void an_escaped_key_is_a_dependency_like_any_other(void **state) {
    (void)state;
    s = store_of("{'a/b':{'~':1}}");
    start(note_read, "/a~1b/~0");
    set_int(s, "/a/b/~0", 5);
    set_int(s, "/a~01b/~0", 6);
    set_int(s, "/a~1b/~0", 2);
    assert_notes("/a~1b/~0=1 /a~1b/~0=2");
}

static state_status read_has(state_reader *r, void *ctx) {
    note_value("has", state_bool(state_read_has(r, ctx)));
    return STATE_OK;
}

static void has_depends_on_presence(void **state) {
    (void)state;
    s = store_of("{}");
    start(read_has, "/a");
    set_json(s, "/a", "null");
    set_int(s, "/a", 2);
    assert_ok(state_remove(s, "/a"));
    assert_notes("has=false has=true has=false");
}

static state_status read_keys(state_reader *r, void *ctx) {
    note_value("keys", state_read_keys(r, ctx));
    return STATE_OK;
}

static void keys_depend_on_members_coming_and_going(void **state) {
    (void)state;
    s = store_of("{'a':{'x':1}}");
    start(read_keys, "/a");
    set_int(s, "/a/x", 2);
    set_int(s, "/a/a rather long key", 2);
    assert_notes("keys=['x'] keys=['x','a rather long key']");
    set_json(s, "/a", "{}");
    set_json(s, "/a", "[]");
    set_json(s, "/a", "[5,6]");
    set_int(s, "/a/0", 7);
    set_int(s, "/a", 1);
    set_int(s, "/a", 2);
    assert_notes("keys=[] keys=[0,1] keys=?");
}

static void length_depends_on_items_coming_and_going(void **state) {
    (void)state;
    s = store_of("{'a':[1]}");
    start(note_read, "/a/length");
    set_int(s, "/a/0", 2);
    set_int(s, "/a/-", 2);
    assert_notes("/a/length=1 /a/length=2");
}

static state_status read_shallow(state_reader *r, void *ctx) {
    note_value("shallow", state_read_shallow(r, ctx));
    return STATE_OK;
}

static void a_shallow_read_ignores_nested_containers(void **state) {
    (void)state;
    s = store_of("{'n':1,'in':[]}");
    start(read_shallow, "");
    set_int(s, "/in/-", 1);
    assert_notes("shallow={'n':1,'in':[]}");
    set_int(s, "/n", 2);
    assert_ok(state_remove(s, "/in"));
    assert_notes("shallow={'n':2,'in':[1]} shallow={'n':2}");
}

static state_status read_and_peek(state_reader *r, void *ctx) {
    note_value("peeked", state_peek(r, "/b"));
    return note_read(r, ctx);
}

static void peeking_depends_on_nothing(void **state) {
    (void)state;
    s = store_of("{'a':0,'b':0}");
    start(read_and_peek, "a");
    set_int(s, "/b", 1);
    set_int(s, "/a", 1);
    assert_notes("peeked=0 a=0 peeked=1 a=1");
}

static state_status read_chosen(state_reader *r, void *ctx) {
    const state_value name = state_read(r, "/choice");
    note_value(state_as_string(name),
               ctx != NULL ? state_read_path(r, ctx, name) : state_read(r, state_as_string(name)));
    return STATE_OK;
}

static void a_branch_that_is_no_longer_taken_stops_triggering(void **state) {
    (void)state;
    state_path *path;
    assert_ok(state_path_new("/:name", &path));
    for (int compiled = 0; compiled < 2; compiled++) {
        s = store_of("{'choice':'a','a':0,'b':0}");
        start(read_chosen, compiled ? path : NULL);
        set_int(s, "/b", 1);
        set_json(s, "/choice", "'b'");
        set_int(s, "/a", 1);
        set_int(s, "/b", 2);
        assert_notes("a=0 b=1 b=2");
    }
    state_path_free(path);
}

static state_status read_bound(state_reader *r, void *ctx) {
    note_value("bound", state_read_path(r, ctx, state_read(r, "/args")));
    return STATE_OK;
}

static void a_compiled_read_follows_its_arguments(void **state) {
    (void)state;
    state_path *path;
    assert_ok(state_path_new("/:name/list/:index", &path));
    s = store_of("{'args':['a',0],'a':{'list':[1,2]},'b':{'list':[3,4]}}");
    start(read_bound, path);
    set_int(s, "/a/list/0", 5);
    set_int(s, "/args/1", 1);
    set_json(s, "/args/0", "'b'");
    set_json(s, "/args/1", "'length'");
    set_json(s, "/args/1", "null");
    assert_notes("bound=1 bound=5 bound=2 bound=4 bound=? bound=?");
    state_path_free(path);
}

static state_status read_both(state_reader *r, void *ctx) {
    (void)ctx;
    note_read(r, "a");
    return note_read(r, "b");
}

static void effects_run_once_a_commit_after_the_listeners_oldest_first(void **state) {
    (void)state;
    s = store_of("{'a':0,'b':0}");
    start(note_read, "/b");
    start(read_both, NULL);
    watch(s, "/a");
    assert_notes("/b=0 a=0 b=0");
    set_json(s, "", "{'a':1,'b':1}");
    assert_notes("/a=0>1 /b=1 a=1 b=1");
}

static void an_equal_value_in_other_nodes_does_not_run_it(void **state) {
    (void)state;
    s = store_of("[['x'],['x'],0]");
    start(note_read, "/0");
    assert_ok(state_remove(s, "/0"));
    set_int(s, "/1", 1);
    set_json(s, "/0/0", "'y'");
    assert_notes("/0=['x'] /0=['y']");
}

static void effects_follow_links(void **state) {
    (void)state;
    s = store_of("{'y':{'n':1},'z':{'n':1}}");
    state_on_error(s, note_error, NULL);
    start(note_read, "/l/n");
    assert_ok(state_set(s, "/l", state_link("/y")));
    assert_ok(state_set(s, "/l", state_link("/z")));
    set_int(s, "/y/n", 2);
    set_int(s, "/z/n", 3);
    assert_notes("/l/n=? /l/n=1 /l/n=3");
}

static void note_status(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub;
    note("%s", error->status == *(const state_status *)ctx ? "expected" : error->message);
}

static void a_read_that_fails_fails_the_run(void **state) {
    (void)state;
    s = store_of("{}");
    state_on_error(s, note_status, &(state_status){STATE_ERR_PATH});
    start(note_read, "/~");
    state_on_error(s, note_status, &(state_status){STATE_ERR_CYCLE});
    assert_ok(state_set(s, "/l", state_link("/l")));
    start(note_read, "/l");
    set_int(s, "/l", 1);
    assert_notes("/~=? expected /l=? expected /l=1");
}

static state_status increment(state_reader *r, void *ctx) {
    const char *const *paths = ctx;
    return state_set(s, paths[1], state_int(state_as_int(state_read(r, paths[0])) + 1));
}

static void its_own_writes_do_not_trigger_it(void **state) {
    (void)state;
    s = store_of("{'n':0}");
    watch(s, "/n");
    start(increment, (const char *[]){"/n", "/n"});
    set_int(s, "/other", 0);
    assert_notes("/n=0>1");
    set_int(s, "/n", 0);
    assert_notes("/n=1>0 /n=0>1");
}

static state_status read_around_a_write(state_reader *r, void *ctx) {
    const state_value first = state_read(r, "/a"), peeked = state_peek(r, "/a");
    assert_ok(state_set(s, "/a", state_string(ctx)));
    note_read(r, "/a");
    note("%s %s", state_as_string(first), state_as_string(peeked));
    return STATE_OK;
}

static void what_was_read_stays_valid_across_a_write(void **state) {
    (void)state;
    s = store_of("{'a':'old'}");
    start(read_around_a_write, "new");
    assert_notes("/a='new' old old");
}

static void effects_that_keep_triggering_each_other_are_stopped(void **state) {
    (void)state;
    s = store_of("{'a':0,'b':0}");
    state_subscription *second;
    state_on_error(s, note_status, &(state_status){STATE_ERR_CYCLE});
    start(increment, (const char *[]){"/a", "/b"});
    assert_ok(state_effect(s, increment, (const char *[]){"/b", "/a"}, &second));
    assert_notes("expected");
    state_unwatch(second);
    set_int(s, "/a", 0);
    assert_json("{'a':0,'b':1}", snapshot_of(s));
}

static state_status with_cleanups(state_reader *r, void *ctx) {
    assert_ok(state_on_cleanup(r, note_text, "first"));
    assert_ok(state_on_cleanup(r, note_text, "second"));
    if (state_as_int(state_read(r, "/a")) == 2)
        state_stop_effect(r);
    note("run");
    (void)ctx;
    return STATE_OK;
}

static void cleanups_run_before_the_next_run_and_at_the_end(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    state_subscription *sub;
    const state_effect_options options = {.cleanup = note_text};
    assert_ok(state_effect_using(s, with_cleanups, "context", &options, &sub));
    set_int(s, "/a", 1);
    state_unwatch(sub);
    assert_notes("run second first run second first context");
}

static void an_effect_can_end_itself_even_in_its_first_run(void **state) {
    (void)state;
    s = store_of("{'a':2}");
    state_subscription *sub;
    const state_effect_options options = {.cleanup = note_text};
    assert_ok(state_effect_using(s, with_cleanups, "context", &options, &sub));
    set_int(s, "/a", 1);
    assert_ok(state_effect_run(sub));
    state_unwatch(sub);
    assert_notes("run second first context");
}

static state_status unwatch_own_handle(state_reader *r, void *ctx) {
    state_unwatch(*(state_subscription **)ctx);
    return note_read(r, "a");
}

static void the_handle_works_in_the_first_run(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    state_subscription *sub;
    assert_ok(state_effect(s, unwatch_own_handle, &sub, &sub));
    set_int(s, "/a", 1);
    assert_notes("a=0");
}

static state_status make_child(state_reader *r, void *ctx) {
    const state_effect_options options = {.cleanup = note_text};
    note_read(r, "a");
    return state_effect_using(s, note_read, ctx, &options, NULL);
}

static void an_effect_owns_those_that_it_makes(void **state) {
    (void)state;
    s = store_of("{'a':0,'b':0}");
    state_subscription *parent;
    assert_ok(state_effect(s, make_child, "b", &parent));
    set_int(s, "/b", 1);
    assert_notes("a=0 b=0 b=1");
    set_json(s, "", "{'b':2,'a':1}");
    assert_notes("b a=1 b=2");
    state_unwatch(parent);
    set_int(s, "/b", 3);
    assert_notes("b");
}

static state_status fail_on_odd(state_reader *r, void *ctx) {
    (void)ctx;
    const int a = (int)state_as_int(state_read(r, "/a"));
    return a == 1 ? state_fail(STATE_ERR_TYPE, "odd") : a == 3 ? STATE_ERR_IO : STATE_OK;
}

static void a_failing_effect_goes_to_the_hook_and_stops_nobody(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    state_on_error(s, note_error, NULL);
    assert_ok(state_effect_using(s, fail_on_odd, NULL, &(state_effect_options){.name = "e"}, NULL));
    start(note_read, "a");
    set_int(s, "/a", 2);
    set_int(s, "/a", 3);
    assert_notes("!the effect \"e\": odd a=1 a=2 !the effect \"e\": it returned STATE_ERR_IO a=3");
}

static state_status read_often(state_reader *r, void *ctx) {
    for (int i = 0; i < 1000; i++)
        *(int64_t *)ctx += state_as_int(state_read(r, i % 2 ? "/a" : "/b"));
    return STATE_OK;
}

static void repeated_reads_are_one_dependency(void **state) {
    (void)state;
    s = store_of("{'a':0,'b':0}");
    int64_t sum = 0;
    start(read_often, &sum);
    start(read_often, &sum);
    set_int(s, "/a", 1);
    state_value dump;
    assert_ok(state_dump(s, &dump));
    assert_int_equal(state_length(state_get(keep(dump), "/effects/0/reads")), 2);
    assert_int_equal(sum, 1000);
}

static state_status count_keys(state_reader *r, void *ctx) {
    *(size_t *)ctx = state_length(state_read_keys(r, state_as_string(state_read(r, "/which"))));
    return STATE_OK;
}

static void an_effect_without_memory_stays_due(void **state) {
    (void)state;
    bool failed = true;
    for (size_t n = 0; failed; n++) {
        s = store_of("{'which':'a','a':[],'b':[1,2]}");
        size_t count = 9;
        start(count_keys, &count);
        fail_allocation(n, true);
        const state_status status = state_set(s, "/which", state_string("b"));
        failed = stop_failing();
        assert_ok(state_flush(s));
        assert_int_equal(count, status == STATE_OK ? 2 : 0);
    }
}

static state_status misuse(state_reader *r, void *ctx) {
    *(state_reader **)ctx = r;
    assert_status(STATE_ERR_ARGUMENT, state_on_cleanup(r, NULL, NULL));
    assert_int_equal(state_type_of(state_read(r, NULL)), STATE_TYPE_MISSING);
    return STATE_OK;
}

static void nulls_and_spent_readers_are_errors(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    state_reader *readers[] = {NULL, NULL};
    state_on_error(s, note_status, &(state_status){STATE_ERR_ARGUMENT});
    start(misuse, &readers[1]);
    assert_notes("expected");
    for (size_t i = 0; i < 2; i++) {
        const state_value reads[] = {
            state_read(readers[i], "/a"),          state_peek(readers[i], "/a"),
            state_read_keys(readers[i], ""),       state_read_shallow(readers[i], ""),
            state_read_computed(readers[i], NULL), state_read_path(readers[i], NULL, state_null())};
        for (size_t j = 0; j < sizeof reads / sizeof *reads; j++)
            assert_int_equal(state_type_of(reads[j]), STATE_TYPE_MISSING);
        assert_false(state_read_has(readers[i], "/a"));
        assert_status(STATE_ERR_ARGUMENT, state_on_cleanup(readers[i], note_text, NULL));
        state_stop_effect(readers[i]);
    }
    assert_status(STATE_ERR_ARGUMENT, state_effect(NULL, note_read, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_effect(s, NULL, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_effect_run(NULL));
    assert_status(STATE_ERR_ARGUMENT, state_effect_run(watch(s, "")));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(an_effect_depends_on_the_value_also_while_it_is_missing),
        TEST(an_escaped_key_is_a_dependency_like_any_other),
        TEST(has_depends_on_presence),
        TEST(keys_depend_on_members_coming_and_going),
        TEST(length_depends_on_items_coming_and_going),
        TEST(a_shallow_read_ignores_nested_containers),
        TEST(peeking_depends_on_nothing),
        TEST(a_branch_that_is_no_longer_taken_stops_triggering),
        TEST(a_compiled_read_follows_its_arguments),
        TEST(effects_run_once_a_commit_after_the_listeners_oldest_first),
        TEST(an_equal_value_in_other_nodes_does_not_run_it),
        TEST(effects_follow_links),
        TEST(a_read_that_fails_fails_the_run),
        TEST(its_own_writes_do_not_trigger_it),
        TEST(what_was_read_stays_valid_across_a_write),
        TEST(effects_that_keep_triggering_each_other_are_stopped),
        TEST(cleanups_run_before_the_next_run_and_at_the_end),
        TEST(an_effect_can_end_itself_even_in_its_first_run),
        TEST(the_handle_works_in_the_first_run),
        TEST(an_effect_owns_those_that_it_makes),
        TEST(a_failing_effect_goes_to_the_hook_and_stops_nobody),
        TEST(repeated_reads_are_one_dependency),
        TEST(an_effect_without_memory_stays_due),
        TEST(nulls_and_spent_readers_are_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
