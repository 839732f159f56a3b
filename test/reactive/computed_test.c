#include "support/journal.h"

static state_store *s;

/* Adds up the value at a path and the results of other terms, and divides. */
typedef struct term {
    const char *path;
    struct term *left, *right;
    int64_t divisor;
    state_computed *computed;
    size_t runs;
} term;

static state_status work_out(state_reader *r, void *ctx, state_value *out) {
    term *t = ctx;
    t->runs++;
    int64_t sum = t->path != NULL ? state_as_int(state_read(r, t->path)) : 0;
    if (sum < 0)
        return state_fail(STATE_ERR_TYPE, "%d is negative", (int)sum);
    if (t->left != NULL && sum != 999)
        sum += state_as_int(state_read_computed(r, t->left->computed));
    if (t->right != NULL)
        sum += state_as_int(state_read_computed(r, t->right->computed));
    return state_freeze(state_int(t->divisor != 0 ? sum / t->divisor : sum), out);
}

static void define(term *t) {
    assert_ok(state_compute(s, work_out, t, &t->computed));
}

static int64_t result_of(const term *t) {
    state_value v;
    assert_ok(state_computed_get(t->computed, &v));
    return state_as_int(v);
}

static state_status note_term(state_reader *r, void *ctx) {
    note_value("term", state_read_computed(r, ((const term *)ctx)->computed));
    return STATE_OK;
}

static void it_is_lazy_and_cached(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    term t = {.path = "/a"};
    define(&t);
    set_int(s, "/a", 2);
    assert_int_equal(t.runs, 0);
    assert_int_equal(result_of(&t) + result_of(&t), 4);
    set_int(s, "/a", 3);
    set_int(s, "/a", 2);
    assert_int_equal(result_of(&t), 2);
    assert_int_equal(t.runs, 1);
    set_int(s, "/a", 3);
    assert_int_equal(result_of(&t), 3);
}

static void it_is_fresh_inside_a_batch(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    term inner = {.path = "/a"}, outer = {.left = &inner};
    define(&inner);
    define(&outer);
    assert_ok(state_effect(s, note_term, &outer, NULL));
    state_batch_begin(s);
    set_int(s, "/a", 2);
    assert_int_equal(result_of(&outer), 2);
    set_int(s, "/a", 1);
    assert_ok(state_batch_end(s));
    assert_notes("term=1");
}

static void a_diamond_runs_its_effect_once_on_consistent_values(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    term top = {.path = "/a"}, left = {.left = &top}, right = {.path = "/a", .left = &top};
    term bottom = {.left = &left, .right = &right};
    term *const all[] = {&bottom, &left, &right, &top};
    for (size_t i = 0; i < 4; i++)
        define(all[i]);
    assert_ok(state_effect(s, note_term, &bottom, NULL));
    set_int(s, "/a", 10);
    assert_notes("term=3 term=30");
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(all[i]->runs, 2);
}

static void an_equal_result_stops_there(void **state) {
    (void)state;
    s = store_of("{'a':11}");
    term tens = {.path = "/a", .divisor = 10}, next = {.left = &tens};
    define(&tens);
    define(&next);
    assert_ok(state_effect(s, note_term, &next, NULL));
    set_int(s, "/a", 12);
    assert_int_equal(tens.runs, 2);
    assert_int_equal(next.runs, 1);
    set_int(s, "/a", 20);
    assert_notes("term=1 term=2");
}

static void an_error_is_cached_and_passed_on(void **state) {
    (void)state;
    s = store_of("{'a':-1}");
    term inner = {.path = "/a"}, outer = {.left = &inner};
    state_value v;
    define(&inner);
    define(&outer);
    state_on_error(s, note_error, NULL);
    assert_status(STATE_ERR_TYPE, state_computed_get(outer.computed, &v));
    assert_message_has("-1 is negative");
    assert_ok(state_effect(s, note_term, &outer, NULL));
    assert_int_equal(inner.runs, 1);
    set_int(s, "/a", -2);
    set_int(s, "/a", 2);
    assert_notes("term=? !-1 is negative term=? !-2 is negative term=2");
}

static void a_cycle_is_an_error_for_as_long_as_it_lasts(void **state) {
    (void)state;
    s = store_of("{'a':1,'b':1}");
    term a = {.path = "/a"}, b = {.path = "/b", .left = &a};
    a.left = &b;
    define(&a);
    define(&b);
    state_value v;
    for (int round = 0; round < 2; round++) {
        assert_status(STATE_ERR_CYCLE, state_computed_get(a.computed, &v));
        assert_status(STATE_ERR_CYCLE, state_computed_get(b.computed, &v));
        set_int(s, "/a", 999);
        assert_int_equal(result_of(&b), 1000);
        set_int(s, "/a", 1);
    }
}

enum { CHAIN = 10000 };

static void *use_chain(void *ctx) {
    term *last = ctx;
    state_effect(s, note_term, last, NULL);
    state_set(s, "/a", state_int(2));
    state_set(s, "/b", state_int(1));
    return NULL;
}

static void a_long_chain_works_on_a_small_stack(void **state) {
    (void)state;
    static term terms[CHAIN];
    s = store_of("{'a':1,'b':0}");
    for (size_t i = 0; i < CHAIN; i++) {
        terms[i] = i == 0 ? (term){.path = "/a"} : (term){.path = "/b", .left = &terms[i - 1]};
        define(&terms[i]);
    }
    run_on_small_stack(use_chain, &terms[CHAIN - 1]);
    assert_notes("term=1 term=2 term=10001");
    assert_in_range(terms[CHAIN / 2].runs, 3, 5);
}

static void a_long_cycle_is_an_error(void **state) {
    (void)state;
    static term terms[500];
    s = store_of("{}");
    for (size_t i = 0; i < 500; i++) {
        terms[i] = (term){.left = &terms[(i + 1) % 500]};
        define(&terms[i]);
    }
    state_value v;
    assert_status(STATE_ERR_CYCLE, state_computed_get(terms[0].computed, &v));
}

static void it_can_be_watched(void **state) {
    (void)state;
    s = store_of("{'a':11}");
    term tens = {.path = "/a", .divisor = 10};
    state_subscription *sub;
    define(&tens);
    assert_ok(state_computed_watch(tens.computed, note_change, "tens", &sub));
    set_int(s, "/a", 12);
    set_int(s, "/a", 25);
    state_unwatch(sub);
    set_int(s, "/a", 35);
    assert_notes("tens=1>2");
    assert_int_equal(tens.runs, 3);
}

static void those_who_read_a_freed_one_hear_no_more(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    term inner = {.path = "/a"}, outer = {.left = &inner};
    define(&inner);
    define(&outer);
    assert_ok(state_effect(s, note_term, &outer, NULL));
    assert_ok(state_computed_watch(inner.computed, note_change, NULL, NULL));
    state_pause(s);
    set_int(s, "/a", 2);
    state_computed_free(inner.computed);
    assert_ok(state_resume(s, true));
    set_int(s, "/a", 3);
    assert_notes("term=1");
    assert_int_equal(result_of(&outer), 1);
}

static state_status raise_a(state_reader *r, void *ctx) {
    const int64_t seen = state_as_int(state_read_computed(r, ((const term *)ctx)->computed));
    return state_set(s, "/a", state_int(seen + 1));
}

static void an_effects_own_write_does_not_come_back_through_one(void **state) {
    (void)state;
    s = store_of("{'a':0}");
    term t = {.path = "/a"};
    define(&t);
    assert_ok(state_effect(s, raise_a, &t, NULL));
    assert_json("{'a':1}", snapshot_of(s));
    set_int(s, "/a", 10);
    assert_json("{'a':11}", snapshot_of(s));
}

static state_status try_to_write(state_reader *r, void *ctx, state_value *out) {
    (void)ctx, (void)out;
    assert_status(STATE_ERR_ARGUMENT, state_on_cleanup(r, note_text, NULL));
    return state_set(s, "/a", state_null());
}

static void it_cannot_write_or_cross_stores(void **state) {
    (void)state;
    s = store_of("{}");
    term t = {0};
    state_value v;
    assert_ok(state_compute(s, try_to_write, NULL, &t.computed));
    assert_status(STATE_ERR_NESTED, state_computed_get(t.computed, &v));
    state_store *other = store_of("{}");
    state_on_error(other, note_error, NULL);
    assert_ok(state_effect(other, note_term, &t, NULL));
    assert_notes("term=? !state_read_computed: the computed value belongs to another store");
}

static void lack_of_memory_is_not_cached(void **state) {
    (void)state;
    bool failed = true;
    for (size_t n = 0; failed; n++) {
        s = store_of("{'a':{'b':1},'c':2}");
        term inner = {.path = "/a/b"}, outer = {.path = "/c", .left = &inner};
        state_value v;
        define(&inner);
        define(&outer);
        fail_allocation(n, false);
        const state_status status = state_computed_get(outer.computed, &v);
        failed = stop_failing();
        assert_status(failed ? STATE_ERR_NOMEM : STATE_OK, status);
        assert_int_equal(result_of(&outer), 3);
    }
}

static void the_dump_tells_who_depends_on_what(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    term t = {.path = "/a"};
    state_value dump;
    define(&t);
    assert_ok(state_effect_using(s, note_term, &t, &(state_effect_options){.name = "show"}, NULL));
    watch_using(s, "/x/:i", (state_watch_options){.flags = STATE_WATCH_ONCE, .args = state_int(3)});
    assert_ok(state_protect(s, "/y", STATE_SEALED, NULL));
    state_pause(s);
    set_int(s, "/a", 2);
    assert_ok(state_dump(s, &dump));
    assert_json("{'version':1,"
                "'listeners':[{'id':3,'patterns':['/x/:i'],'args':3,'flags':['once']}],"
                "'guards':[{'id':5,'patterns':['/y'],'protection':'sealed'}],"
                "'effects':[{'id':2,'name':'show','stale':true,"
                "'reads':[{'computed':1,'for':'value'}]}],"
                "'computed':[{'id':1,'stale':true,'reads':[{'path':'/a','for':'value'}]}],"
                "'watched results':[],'pending':{'batches':0,'pauses':1,'deferred':false,"
                "'commits':1,'calls':0,'effects':[2]}}",
                keep(dump));
    assert_notes("term=1");
}

static state_status make_an_effect(state_reader *r, void *ctx) {
    (void)r;
    return state_effect(s, note_read, ctx, NULL);
}

static void the_dump_has_owners_and_the_calls_that_are_held_back(void **state) {
    (void)state;
    s = store_of("{'a':1}");
    state_value dump;
    assert_ok(state_effect(s, make_an_effect, "/b", NULL));
    watch_using(s, "/a", (state_watch_options){.flags = STATE_WATCH_EACH_COMMIT});
    state_pause(s);
    set_int(s, "/a", 2);
    set_int(s, "/a", 3);
    assert_ok(state_dump(s, &dump));
    keep(dump);
    assert_true(state_equal(state_get(dump, "/effects/1/owner"), state_get(dump, "/effects/0/id")));
    assert_json("2", state_get(dump, "/pending/calls"));
    assert_notes("/b=?");
}

static void nulls_are_errors(void **state) {
    (void)state;
    s = store_of("{}");
    state_computed *c;
    state_value v;
    assert_status(STATE_ERR_ARGUMENT, state_compute(NULL, work_out, NULL, &c));
    assert_status(STATE_ERR_ARGUMENT, state_compute(s, NULL, NULL, &c));
    assert_status(STATE_ERR_ARGUMENT, state_compute(s, work_out, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_computed_get(NULL, &v));
    assert_status(STATE_ERR_ARGUMENT, state_computed_watch(NULL, note_change, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_evaluate(s, NULL, &v));
    assert_status(STATE_ERR_ARGUMENT, state_dump(NULL, &v));
    state_computed_free(NULL);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(it_is_lazy_and_cached),
        TEST(it_is_fresh_inside_a_batch),
        TEST(a_diamond_runs_its_effect_once_on_consistent_values),
        TEST(an_equal_result_stops_there),
        TEST(an_error_is_cached_and_passed_on),
        TEST(a_cycle_is_an_error_for_as_long_as_it_lasts),
        TEST(a_long_chain_works_on_a_small_stack),
        TEST(a_long_cycle_is_an_error),
        TEST(it_can_be_watched),
        TEST(those_who_read_a_freed_one_hear_no_more),
        TEST(an_effects_own_write_does_not_come_back_through_one),
        TEST(it_cannot_write_or_cross_stores),
        TEST(lack_of_memory_is_not_cached),
        TEST(the_dump_tells_who_depends_on_what),
        TEST(the_dump_has_owners_and_the_calls_that_are_held_back),
        TEST(nulls_are_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
