/* Changes that reach a reader by way of another store, or of a circle of links. */
#include "support/journal.h"

static state_store *a, *b;

static state_status ask(state_reader *r, void *ctx) {
    (void)ctx;
    note_value("reply", state_read(r, "/reply"));
    return state_set(b, "/request", state_read(r, "/question"));
}

static void answer(const state_change *change, void *ctx) {
    (void)ctx;
    set_int(a, "/reply", state_as_int(change->after) * 10);
}

static state_status answer_in_effect(state_reader *r, void *ctx) {
    (void)ctx;
    return state_set(a, "/reply", state_int(state_as_int(state_read(r, "/request")) * 10));
}

static state_status answer_in_guard(const state_change *change, void *ctx) {
    answer(change, ctx);
    return STATE_OK;
}

static void another_stores_answer_is_not_an_own_write(void **state) {
    (void)state;
    for (int way = 0; way < 3; way++) {
        a = store_of("{'question':1,'reply':0}");
        b = store_of("{'request':0}");
        assert_ok(way == 0   ? state_effect(b, answer_in_effect, NULL, NULL)
                  : way == 1 ? state_guard(b, "/request", answer_in_guard, NULL, NULL)
                             : state_watch(b, "/request", answer, NULL, NULL));
        assert_ok(state_effect(a, ask, NULL, NULL));
        assert_notes("reply=0 reply=10");
        set_int(a, "/question", 2);
        assert_notes("reply=10 reply=20");
    }
}

static state_status ask_then_count(state_reader *r, void *ctx) {
    const int64_t runs = state_as_int(state_read(r, "/runs"));
    assert_ok(ask(r, ctx));
    return state_set(a, "/runs", state_int(runs + 1));
}

static void a_write_after_the_other_stores_delivery_is_an_own_one(void **state) {
    (void)state;
    a = store_of("{'question':1,'reply':0,'runs':0}");
    b = store_of("{}");
    watch(b, "/request");
    assert_ok(state_effect(a, ask_then_count, NULL, NULL));
    assert_notes("reply=0 +/request=1");
}

static state_status ask_for_more(state_reader *r, void *ctx) {
    (void)ctx;
    return state_set(b, "/request", state_read(r, "/reply"));
}

static void answer_with_more(const state_change *change, void *ctx) {
    *(state_status *)ctx = state_set(a, "/reply", state_int(state_as_int(change->after) + 1));
}

static void an_endless_exchange_is_stopped(void **state) {
    (void)state;
    a = store_of("{'reply':0}");
    b = store_of("{}");
    state_status last = STATE_OK;
    assert_ok(state_watch(b, "/request", answer_with_more, &last, NULL));
    assert_ok(state_effect(a, ask_for_more, NULL, NULL));
    assert_int_equal(last, STATE_ERR_CYCLE);
}

static state_status read_value(state_reader *r, void *ctx, state_value *out) {
    const state_value v = state_read(r, ctx);
    return state_freeze(state_type_of(v) == STATE_TYPE_MISSING ? state_null() : v, out);
}

static state_status read_presence(state_reader *r, void *ctx, state_value *out) {
    return state_freeze(state_bool(state_read_has(r, ctx)), out);
}

static void assert_results(state_computed *const *computed, size_t count, const char *expected) {
    for (size_t i = 0; i < count; i++) {
        state_value v;
        if (state_computed_get(computed[i], &v) == STATE_ERR_CYCLE)
            note("cycle");
        else
            note_value("", keep(v));
    }
    assert_notes(expected);
}

static void replace_link(const char *path, state_value v) {
    state_draft d;
    assert_ok(state_begin(a, NULL, &d));
    state_draft_remove(d, path);
    state_draft_set(d, path, v);
    assert_ok(state_commit(d));
}

static void a_reader_follows_a_circle_of_links_as_it_forms_and_opens(void **state) {
    (void)state;
    a = store_of("{}");
    assert_ok(state_set(a, "/x", state_link("/y")));
    assert_ok(state_set(a, "/y", state_link("/x")));
    state_computed *c[4];
    assert_ok(state_compute(a, read_value, "/x", &c[0]));
    assert_ok(state_compute(a, read_presence, "/x", &c[1]));
    assert_ok(state_compute(a, read_value, "/x/k", &c[2]));
    assert_ok(state_compute(a, read_presence, "/x/other/deep", &c[3]));
    const char *const circle = "cycle cycle cycle cycle";
    assert_results(c, 4, circle);

    assert_ok(state_remove(a, "/y"));
    assert_results(c, 4, "=null =false =null =false");
    assert_ok(state_set(a, "/y", state_link("/x")));
    assert_results(c, 4, circle);
    set_int(a, "/y", 5);
    assert_results(c, 4, "=5 =true =null =false");
    replace_link("/y", state_link("/x"));
    assert_results(c, 4, circle);
    set_json(a, "/y", "{'k':1}");
    assert_results(c, 4, "={'k':1} =true =1 =false");
    assert_ok(state_remove(a, "/x"));
    assert_results(c, 4, "=null =false =null =false");
    assert_ok(state_set(a, "/x", state_link("/x")));
    assert_results(c, 4, circle);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(another_stores_answer_is_not_an_own_write),
        TEST(a_write_after_the_other_stores_delivery_is_an_own_one),
        TEST(an_endless_exchange_is_stopped),
        TEST(a_reader_follows_a_circle_of_links_as_it_forms_and_opens),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
