/* Effects that have a scheduler of their own. */
#include "support/journal.h"

static state_store *s;

static state_status read_has(state_reader *r, void *ctx) {
    note_value("has", state_bool(state_read_has(r, ctx)));
    return STATE_OK;
}

static void note_due(state_subscription *effect, void *ctx) {
    (void)effect, (void)ctx;
    note("due");
}

static void a_scheduler_decides_when_it_runs(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    state_subscription *sub;
    assert_ok(
        state_effect_using(s, read_has, "/b", &(state_effect_options){.schedule = note_due}, &sub));
    set_int(s, "/b", 1);
    set_int(s, "/b", 2);
    assert_notes("has=false due");
    assert_ok(state_effect_run(sub));
    assert_ok(state_effect_run(sub));
    set_int(s, "/b", 3);
    assert_notes("has=true");
    assert_ok(state_remove(s, "/b"));
    assert_notes("due");
    set_int(s, "/b", 1);
    assert_ok(state_effect_run(sub));
    assert_notes("");
}

static void run_at_once(state_subscription *effect, void *ctx) {
    (void)ctx;
    assert_ok(state_effect_run(effect));
}

static void a_scheduler_may_run_it_at_once(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    const state_effect_options options = {.schedule = run_at_once};
    assert_ok(state_effect_using(s, note_read, "a", &options, NULL));
    set_int(s, "/a", 1);
    set_int(s, "/a", 2);
    assert_notes("a=0 a=1 a=2");
}

static state_status run_itself_and_stop(state_reader *r, void *ctx) {
    note_value("a", state_read(r, "/a"));
    if (state_read_has(r, "/a")) {
        assert_status(STATE_ERR_NESTED, state_effect_run(*(state_subscription **)ctx));
        state_stop_effect(r);
    }
    return STATE_OK;
}

static void it_cannot_be_run_inside_itself_or_after_its_end(void **state) {
    (void)state;
    s = store_of("{}");
    state_subscription *sub;
    const state_effect_options options = {.schedule = note_due};
    assert_ok(state_effect_using(s, run_itself_and_stop, &sub, &options, &sub));
    set_int(s, "/a", 1);
    assert_ok(state_effect_run(sub));
    set_int(s, "/a", 2);
    assert_ok(state_effect_run(sub));
    assert_notes("a=? due a=1");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_scheduler_decides_when_it_runs),
        TEST(a_scheduler_may_run_it_at_once),
        TEST(it_cannot_be_run_inside_itself_or_after_its_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
