/* What <state/durable.h> promises. Two stores of one process stand for two processes. */
#include "durable/suite.h"

#include "durable/validator.h"
#include "support/documents.h"
#include "support/journal.h"
#include "support/text.h"

#include <math.h>
#include <poll.h>
#include <pthread.h>

static const state_open_options plainly;

static state_value past(state_store *s, uint64_t version) {
    state_value v;
    assert_ok(state_snapshot_at(s, version, &v));
    return keep(v);
}

static void a_store_goes_on_where_it_was_closed(void **state) {
    (void)state;
    state_store *s = open_fresh("{'n':0}", plainly);
    assert_int_equal(state_version(s), 0);
    set_int(s, "/n", 1);
    set_int(s, "/n", 1);
    assert_ok(state_set(s, "/to", state_link("/n")));
    state_free(s);

    assert_ok(engine->open(store_name, json("'unused'"), NULL, &s));
    assert_int_equal(state_version(s), 2);
    assert_string_equal(state_as_link(state_field(snapshot_of(s), "to")), "/n");
    assert_ok(state_set(s, "", state_string("a scalar")));
    state_free(s);
    s = open_again(plainly);
    assert_json("'a scalar'", snapshot_of(s));
    assert_ok(state_health(s));
    state_free(s);
}

static state_status try_open(state_value initial, state_open_options options) {
    state_store *s;
    const state_status status = engine->open(store_name, initial, &options, &s);
    assert_true((status == STATE_OK) == (s != NULL));
    state_free(s);
    return status;
}

static void the_flags_say_what_may_be_done(void **state) {
    (void)state;
    next_name();
    assert_status(STATE_ERR_NOT_FOUND,
                  try_open(json("1"), (state_open_options){.flags = STATE_OPEN_EXISTING}));
    assert_status(STATE_ERR_NOT_FOUND,
                  try_open(json("1"), (state_open_options){.flags = STATE_OPEN_READ_ONLY}));
    assert_status(STATE_ERR_ARGUMENT, try_open(json("1"), (state_open_options){.flags = 1 << 20}));
    assert_status(STATE_ERR_ARGUMENT, try_open(json("1"), (state_open_options){.reserved = {1}}));
    assert_status(STATE_ERR_ARGUMENT, try_open(state_missing(), plainly));
    assert_status(STATE_ERR_TYPE, try_open(STATE_ARRAY(state_double(NAN)), plainly));
    assert_ok(try_open(json("1"), (state_open_options){.flags = STATE_OPEN_NEW}));
    assert_status(STATE_ERR_CONFLICT,
                  try_open(json("2"), (state_open_options){.flags = STATE_OPEN_NEW}));

    state_store *s = open_again((state_open_options){.flags = STATE_OPEN_READ_ONLY});
    assert_status(STATE_ERR_READONLY, state_set(s, "", state_int(3)));
    assert_json("1", snapshot_of(s));
    state_free(s);
}

static void note_commit(const state_change *change, void *ctx) {
    (void)ctx;
    note("%d:%s:%s", (int)change->version, change->label != NULL ? change->label : "-",
         change->origin != NULL ? change->origin : "-");
}

static state_status count_and_increment(state_draft root, void *runs) {
    ++*(int *)runs;
    return increment(root, NULL);
}

static void a_writer_catches_up_and_its_listeners_hear_all_in_order(void **state) {
    (void)state;
    state_store *a = open_fresh("{'n':0}", plainly);
    state_store *b = open_again(plainly);
    assert_ok(state_watch(b, "/n", note_commit, NULL, NULL));
    assert_ok(state_update_using(a, increment, NULL,
                                 &(state_update_options){.label = "one", .origin = "a"}));
    assert_ok(state_update(a, increment));
    assert_notes("");
    int runs = 0;
    assert_ok(
        state_update_using(b, count_and_increment, &runs, &(state_update_options){.origin = "b"}));
    assert_true(runs == 1 || !engine->never_loses_races);
    assert_notes("1:one:a 2:-:- 3:-:b");
    assert_int_equal(int_at(b, "/n"), 3);

    assert_ok(state_update(a, increment));
    assert_status(STATE_ERR_CONFLICT,
                  state_update_using(b, increment, NULL,
                                     &(state_update_options){.version = 3, .check_version = true}));
    assert_notes("4:-:-");
    state_free(a);
    state_free(b);
}

static void others_commits_pass_no_guard_and_are_not_undone(void **state) {
    (void)state;
    state_store *a = open_fresh("{'fixed':0,'list':[0,0,0]}", plainly);
    state_store *b = open_again(plainly);
    assert_ok(state_protect(b, "/fixed", STATE_READONLY, NULL));
    assert_ok(state_history_keep(b, 10));
    set_int(b, "/list/0", 1);
    set_int(a, "/fixed", 7);
    assert_ok(state_patch(a, json("[{'op':'add','path':'/list/0','value':1}]")));
    assert_ok(state_undo(b));
    assert_json("{'fixed':7,'list':[1,0,0,0]}", snapshot_of(b));
    assert_status(STATE_ERR_NOT_FOUND, state_undo(b));
    assert_status(STATE_ERR_READONLY, state_set(b, "/fixed", state_int(1)));
    assert_ok(state_sync(a));
    assert_string_equal(text_of_store(a), text_of_store(b));
    state_free(a);
    state_free(b);
}

static state_status reverse_list(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_reverse(root, "");
}

static void undo_follows_an_item_through_anothers_reordering(void **state) {
    (void)state;
    state_store *a = open_fresh("[0,1,0,2,3]", plainly);
    state_store *b = open_again(plainly);
    assert_ok(state_history_keep(b, 10));
    set_int(b, "/0", 3);
    assert_ok(state_update(a, reverse_list));
    assert_ok(state_undo(b));
    assert_json("[3,2,0,1,0]", snapshot_of(b));
    state_free(a);
    state_free(b);
}

static void a_follower_wakes_an_event_loop(void **state) {
    (void)state;
    state_store *a = open_fresh("{'n':0}", plainly);
    state_store *b =
        open_again((state_open_options){.flags = STATE_OPEN_FOLLOW | STATE_OPEN_READ_ONLY});
    struct pollfd due = {.events = POLLIN};
    assert_ok(state_defer_fd(b, &due.fd));
    watch(b, "/n");
    set_int(a, "/n", 5);
    assert_int_equal(poll(&due, 1, 60000), 1);
    assert_notes("");
    assert_ok(state_flush(b));
    assert_notes("/n=0>5");
    state_free(a);
    state_free(b);
}

static void *count_up(void *store) {
    for (size_t i = scaled(100); i > 0; i--)
        if (state_update(store, increment) != STATE_OK)
            return store;
    return NULL;
}

static void threads_of_following_stores_lose_no_increment(void **state) {
    (void)state;
    const state_open_options options = {.flags = STATE_OPEN_FOLLOW,
                                        .checkpoint_bytes = 3000,
                                        .keep_versions = 10,
                                        .timeout_ms = 60000};
    state_store *first = open_fresh("{'n':0}", options);
    state_store *stores[] = {first, first, open_again(options)};
    pthread_t threads[3];
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, count_up, stores[i]), 0);
    for (size_t i = 0; i < 3; i++) {
        void *failed;
        assert_int_equal(pthread_join(threads[i], &failed), 0);
        assert_null(failed);
    }
    for (size_t i = 1; i < 3; i++) {
        await_version(stores[i], 3 * scaled(100));
        assert_int_equal(int_at(stores[i], "/n"), 3 * scaled(100));
        assert_ok(state_check_log(stores[i]));
        state_free(stores[i]);
    }
}

static void the_past_reaches_as_far_as_it_is_kept(void **state) {
    (void)state;
    state_store *s = open_fresh("{'n':0}", (state_open_options){.keep_versions = 5});
    state_store *sleeper = open_again(plainly);
    watch(sleeper, "/n");
    state_free(s);

    /* The store remembers how much to keep. */
    s = open_again((state_open_options){.checkpoint_bytes = 400});
    for (int64_t n = 1; n <= 30; n++) {
        set_int(s, "/n", n);
        await_checkpoint(s);
    }
    for (uint64_t v = 25; v <= 30; v++)
        assert_int_equal(state_as_int(state_field(past(s, v), "n")), v);
    state_value v;
    assert_status(STATE_ERR_NOT_FOUND, state_snapshot_at(s, 15, &v));
    assert_message_has("no longer has version 15");
    assert_status(STATE_ERR_NOT_FOUND, state_snapshot_at(s, 31, &v));
    assert_message_has("its latest is 30");
    assert_status(STATE_ERR_NOT_FOUND, state_snapshot_at(s, UINT64_MAX, &v));

    assert_ok(state_sync(sleeper));
    assert_notes("/n=0>30");
    assert_int_equal(state_version(sleeper), 30);
    state_free(sleeper);
    state_free(s);
}

static void expect_refusals(state_store *s) {
    const uint64_t version = state_version(s);
    assert_status(STATE_ERR_TYPE,
                  state_set(s, "/a/b", STATE_ARRAY(state_null(), state_double(NAN))));
    assert_message_has("\"/a/b/1\"");
    assert_status(STATE_ERR_TYPE, state_set(s, "/h", some_host(NULL)));
    assert_message_has("\"/h\"");
    assert_status(STATE_ERR_TYPE, state_set(s, "", some_function()));
    assert_status(STATE_ERR_ARGUMENT,
                  state_update_using(s, increment, NULL, &(state_update_options){.label = "\xff"}));
    assert_int_equal(state_version(s), version);
    assert_ok(state_sync(s));
}

static void what_json_cannot_hold_is_refused(void **state) {
    (void)state;
    state_store *s = open_fresh("{'a':{}}", plainly);
    expect_refusals(s);
    state_free(s);
    s = open_again((state_open_options){.write_behind_ms = engine->writes_behind ? 10 : 0});
    expect_refusals(s);
    state_free(s);
}

static void functions_stay_in_their_process(void **state) {
    (void)state;
    state_store *a = open_fresh("{'x':1,'list':[1]}", plainly);
    state_store *b = open_again(plainly);
    assert_ok(state_set(a, "/f", some_function()));
    assert_ok(state_set(a, "/g", some_function()));
    assert_ok(state_set(a, "/list/-", some_function()));
    set_int(b, "/y", 2);
    set_int(b, "/g", 3);
    assert_json("{'x':1,'list':[1,null],'y':2,'g':3}", snapshot_of(b));
    assert_ok(state_sync(a));
    assert_string_equal(text_of_store(a), text_of_store(b));
    assert_int_equal(state_type_of(state_field(snapshot_of(a), "f")), STATE_TYPE_FUNCTION);
    state_free(a);
    state_free(b);
}

static void a_host_object_is_stored_as_it_saved_at_its_commit(void **state) {
    (void)state;
    state_value saved = json("{'k':1}");
    state_store *a = open_fresh("{}", (state_open_options){.checkpoint_bytes = 1});
    assert_ok(state_set(a, "/h", some_host(&saved)));
    await_checkpoint(a);
    saved = json("{'other':1}");
    set_int(a, "/n", 1);
    await_checkpoint(a);
    assert_ok(state_check_log(a));

    state_store *b = open_again(plainly);
    set_int(b, "/h/k", 2);
    assert_ok(state_sync(a));
    assert_json("{'h':{'k':2},'n':1}", snapshot_of(a));
    state_free(a);
    state_free(b);
}

static void the_deepest_state_can_be_stored(void **state) {
    (void)state;
    state_store *s = open_fresh("{}", plainly);
    assert_ok(state_set(s, "", wrapped(state_int(1), STATE_MAX_DEPTH)));
    const char *text = text_of_store(s);
    state_free(s);
    s = open_again(plainly);
    assert_string_equal(text_of_store(s), text);
    state_free(s);
}

static state_status note_record(const state_record *record, void *ctx) {
    (void)ctx;
    note("%d-%d:%s", (int)record->from, (int)record->version,
         record->label != NULL ? record->label : "-");
    note_value("n", state_field(record->after, "n"));
    return STATE_OK;
}

static void writing_behind_stores_the_net_change(void **state) {
    (void)state;
    if (!engine->writes_behind)
        skip();
    state_store *s = open_fresh("{'a':1,'n':0}", (state_open_options){.write_behind_ms = 3600000});
    state_store *other = open_again(plainly);
    assert_status(STATE_ERR_READONLY, state_update(other, increment));
    assert_status(STATE_ERR_READONLY,
                  try_open(state_null(), (state_open_options){.write_behind_ms = 1}));
    for (int i = 0; i < 3; i++)
        assert_ok(state_update_using(s, increment, NULL, &(state_update_options){.label = "up"}));
    assert_ok(state_sync(other));
    assert_int_equal(state_version(other), 0);
    assert_ok(state_sync(s));
    assert_ok(state_remove(s, "/a"));
    assert_ok(state_update_using(s, increment, NULL, &(state_update_options){.label = "up"}));
    set_int(s, "/a", 1);
    set_int(s, "/n", 3);
    state_free(s);

    assert_ok(state_sync(other));
    assert_int_equal(state_version(other), 7);
    assert_json("{'n':3,'a':1}", snapshot_of(other));
    assert_ok(state_read_log(other, 1, note_record, NULL));
    assert_notes("0-3:up n=3 3-7:- n=3");
    state_value inside;
    assert_status(STATE_ERR_NOT_FOUND, state_snapshot_at(other, 5, &inside));
    assert_message_has("from 3 to 7");
    state_free(other);

    s = open_again((state_open_options){.write_behind_ms = 2});
    other = open_again((state_open_options){.flags = STATE_OPEN_FOLLOW});
    set_int(s, "/n", 4);
    await_version(other, 8);
    state_free(other);
    state_free(s);
}

static void a_copy_has_the_versions_and_the_past(void **state) {
    (void)state;
    state_store *s = open_fresh("{'n':0}", plainly);
    for (int64_t n = 1; n <= 3; n++)
        set_int(s, "/n", n);
    state_store *copy = open_fresh("null", (state_open_options){.copy_of = s});
    set_int(copy, "/n", 9);
    assert_ok(state_read_log(copy, 0, note_record, NULL));
    assert_notes("0-1:- n=1 1-2:- n=2 2-3:- n=3 3-4:- n=9");
    assert_ok(state_check_log(copy));
    assert_ok(state_sync(s));
    assert_int_equal(state_version(s), 3);
    state_free(copy);
    state_free(s);
}

typedef struct {
    size_t partial, complete, wrong;
} progress_seen;

static void see_progress(uint64_t done, uint64_t total, void *ctx) {
    progress_seen *seen = ctx;
    ++*(done < total ? &seen->partial : done == total ? &seen->complete : &seen->wrong);
}

static void creating_and_opening_a_large_store_show_progress(void **state) {
    (void)state;
    next_name();
    const state_value tasks = generated_array(12000, task_item);
    for (int round = 0; round < 2; round++) {
        progress_seen seen = {0};
        assert_ok(
            try_open(tasks, (state_open_options){.progress = see_progress, .progress_ctx = &seen}));
        assert_true(seen.partial > 0 && seen.complete > 0 && seen.wrong == 0);
    }
}

static void a_store_can_be_freed_in_a_transaction(void **state) {
    (void)state;
    state_store *s = open_fresh("{'n':0}", (state_open_options){.flags = STATE_OPEN_FOLLOW});
    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(increment(d, NULL));
    assert_status(STATE_ERR_NESTED, state_sync(s));
    state_free(s);
    s = open_again(plainly);
    set_int(s, "/m", 1);
    assert_json("{'n':0,'m':1}", snapshot_of(s));
    state_free(s);
}

/* A schema language with one rule: {"max": N} bounds "/n". */
static int64_t compiled_max;

static state_status compile_max(state_value schema, stored_schema **out) {
    *out = (stored_schema *)&compiled_max;
    return state_to_int(state_field(schema, "max"), &compiled_max);
}

static state_status check_max(stored_schema *schema, state_value valid, state_value proposed) {
    (void)valid;
    return state_as_int(state_field(proposed, "n")) <= *(const int64_t *)schema
               ? STATE_OK
               : state_fail(STATE_ERR_INVALID, "too large");
}

static void free_max(stored_schema *schema) {
    (void)schema;
}

static void every_writer_keeps_the_stored_schema(void **state) {
    (void)state;
    static const schema_validator validator = {compile_max, check_max, free_max};
    durable_use_validator(&validator);
    state_store *a = open_fresh(
        "{'n':5}", (state_open_options){.write_behind_ms = engine->writes_behind ? 3600000 : 0});
    state_store *b = open_again((state_open_options){.checkpoint_bytes = 1});
    set_int(a, "/n", 4);
    assert_status(STATE_ERR_INVALID, durable_set_schema(a, json("{'max':3}")));
    assert_ok(durable_set_schema(a, json("{'max':6}")));
    assert_status(STATE_ERR_INVALID, state_set(a, "/n", state_int(7)));
    state_free(a);
    assert_status(STATE_ERR_INVALID, state_set(b, "/n", state_int(7)));
    set_int(b, "/n", 6);
    assert_int_equal(state_version(b), 3);
    state_free(b);

    durable_use_validator(NULL);
    b = open_again(plainly);
    state_value schema;
    assert_ok(durable_get_schema(b, &schema));
    assert_json("{'max':6}", keep(schema));
    assert_status(STATE_ERR_READONLY, state_set(b, "/n", state_int(1)));
    assert_message_has("state-schema");
    durable_use_validator(&validator);
    assert_ok(durable_set_schema(b, state_null()));
    durable_use_validator(NULL);
    set_int(b, "/n", 7);
    assert_ok(state_check_log(b));
    state_free(b);
}

int run_store_suite(const tested_engine *e) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_store_goes_on_where_it_was_closed),
        SCRATCH_TEST(the_flags_say_what_may_be_done),
        SCRATCH_TEST(a_writer_catches_up_and_its_listeners_hear_all_in_order),
        SCRATCH_TEST(others_commits_pass_no_guard_and_are_not_undone),
        SCRATCH_TEST(undo_follows_an_item_through_anothers_reordering),
        SCRATCH_TEST(a_follower_wakes_an_event_loop),
        SCRATCH_TEST(threads_of_following_stores_lose_no_increment),
        SCRATCH_TEST(the_past_reaches_as_far_as_it_is_kept),
        SCRATCH_TEST(what_json_cannot_hold_is_refused),
        SCRATCH_TEST(functions_stay_in_their_process),
        SCRATCH_TEST(a_host_object_is_stored_as_it_saved_at_its_commit),
        SCRATCH_TEST(the_deepest_state_can_be_stored),
        SCRATCH_TEST(writing_behind_stores_the_net_change),
        SCRATCH_TEST(a_copy_has_the_versions_and_the_past),
        SCRATCH_TEST(creating_and_opening_a_large_store_show_progress),
        SCRATCH_TEST(a_store_can_be_freed_in_a_transaction),
        SCRATCH_TEST(every_writer_keeps_the_stored_schema),
    };
    engine = e;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
