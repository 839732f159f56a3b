/* Callbacks that commit a great deal. */
#include "support/journal.h"

#include <stdio.h>

enum { MANY = 20000 };

static state_store *s;

static void stage_then_write(const state_change *change, void *ctx) {
    const int64_t stage = state_as_int(change->after);
    for (int i = 0; stage > 1 && i < MANY; i++)
        set_int(s, "/n", stage * MANY + i);
    if (stage < *(const int *)ctx)
        set_int(s, "/stage", stage + 1);
}

static void a_call_that_writes_much_is_no_cycle(void **state) {
    (void)state;
    for (int stages = 2; stages <= 4; stages += 2) {
        s = store_of("{}");
        assert_ok(state_watch(s, "/stage", stage_then_write, &stages, NULL));
        set_int(s, "/stage", 1);
        assert_int_equal(state_version(s), stages + (stages - 1) * MANY);
    }
}

static void fill_then_answer(const state_change *change, void *ctx) {
    (void)ctx;
    const int64_t n = state_as_int(change->after);
    for (int i = 1; n == -1 && i <= MANY; i++)
        set_int(s, "/n", i);
    if (n != -1)
        set_int(s, n == -2 ? "/n" : "/answer", n == -2 ? -1 : n);
}

static void each_of_those_writes_may_be_answered(void **state) {
    (void)state;
    s = store_of("{}");
    assert_ok(state_watch(s, "/n", fill_then_answer, NULL, NULL));
    set_int(s, "/n", -2);
    assert_int_equal(state_version(s), 2 + 2 * MANY);
}

static void feed_back_widely(const state_change *change, void *ctx) {
    for (int i = 0; i < 100; i++)
        if (state_set(s, change->path, state_int((int64_t)state_version(s))) == STATE_ERR_CYCLE)
            *(bool *)ctx = true;
}

static void a_cycle_of_such_calls_is_stopped(void **state) {
    (void)state;
    s = store_of("{}");
    bool refused = false;
    assert_ok(state_watch(s, "/n", feed_back_widely, &refused, NULL));
    set_int(s, "/n", -1);
    assert_true(refused);
    assert_in_range(state_version(s), 10000, 30000);
}

/* Replaces all that the callback was shown, and checks that the versions do not pile up. */
static void write_many_items(void) {
    set_json(s, "/text", "'gone'");
    set_json(s, "/go", "null");
    const size_t start = live_bytes();
    for (int i = 0; i < 50000; i++) {
        char path[32];
        (void)snprintf(path, sizeof path, "/items/%d", i % 1000);
        set_int(s, path, i + 1);
        assert_true(live_bytes() < start + 100000);
    }
}

static state_status allow(const state_change *change, void *ctx) {
    (void)change, (void)ctx;
    return STATE_OK;
}

static state_store *store_with_items(void) {
    state_store *made = store_of("{'go':{'a':'old'},'text':'short','items':[]}");
    for (int i = 0; i < 1000; i++)
        set_int(made, "/items/-", 0);
    assert_ok(state_guard(made, "/items/*", allow, NULL, NULL));
    return made;
}

static void write_in_listener(const state_change *change, void *ctx) {
    (void)ctx;
    write_many_items();
    note_change(change, NULL);
    note_value("text", state_field(change->root, "text"));
}

static void a_listeners_commits_do_not_pile_up(void **state) {
    (void)state;
    s = store_with_items();
    const state_watch_options once = {.flags = STATE_WATCH_ONCE};
    assert_ok(state_watch_using(s, "/go/a", write_in_listener, NULL, &once, NULL));
    watch(s, "/go/a");
    watch(s, "/text");
    set_json(s, "/go/a", "'new'");
    assert_notes("/go/a='old'>'new' text='short' /go/a='old'>'new' /text='short'>'gone' "
                 "-/go/a='new'");
}

static void a_first_call_keeps_its_root(void **state) {
    (void)state;
    s = store_with_items();
    const state_watch_options first = {.flags = STATE_WATCH_ONCE | STATE_WATCH_IMMEDIATE};
    assert_ok(state_watch_using(s, "/go/a", write_in_listener, NULL, &first, NULL));
    assert_notes("+/go/a='old' text='short'");
}

static state_status write_in_effect(state_reader *r, void *ctx) {
    (void)ctx;
    const state_value go = state_peek(r, "/go"), text = state_peek(r, "/text");
    const state_value a = state_read(r, "/go/a");
    write_many_items();
    note_value("go", go);
    note_value("text", text);
    note_value("a", a);
    return STATE_OK;
}

static void an_effects_commits_do_not_pile_up(void **state) {
    (void)state;
    s = store_with_items();
    assert_ok(state_effect(s, write_in_effect, NULL, NULL));
    assert_notes("go={'a':'old'} text='short' a='old'");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_call_that_writes_much_is_no_cycle), TEST(each_of_those_writes_may_be_answered),
        TEST(a_cycle_of_such_calls_is_stopped),    TEST(a_listeners_commits_do_not_pile_up),
        TEST(a_first_call_keeps_its_root),         TEST(an_effects_commits_do_not_pile_up),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
