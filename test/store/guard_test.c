/* Guards and protections. */
#include "support/journal.h"

#include <stdlib.h>
#include <unistd.h>

static state_status not_negative(const state_change *change, void *ctx) {
    (void)ctx;
    if (state_as_int(change->after) < 0)
        return state_fail(STATE_ERR_ABORTED, "%s owes money", state_change_param(change, "name"));
    return STATE_OK;
}

static void a_guard_refuses_the_whole_transaction_with_its_message(void **state) {
    (void)state;
    state_store *s = store_of("{'ann':1,'bo':1}");
    state_subscription *guard;
    watch(s, "/*");
    assert_ok(state_guard(s, "/:name", not_negative, NULL, &guard));
    assert_status(STATE_ERR_ABORTED, state_set(s, "", json("{'ann':3,'bo':-1}")));
    assert_string_equal(state_last_error()->message, "bo owes money");
    assert_json("{'ann':1,'bo':1}", snapshot_of(s));
    assert_int_equal(state_version(s), 0);
    set_int(s, "/bo", 0);
    state_unwatch(guard);
    set_int(s, "/bo", -1);
    assert_notes("/bo=1>0 /bo=0>-1");
}

static state_status end_other_guard(const state_change *change, void *ctx) {
    (void)change;
    state_unwatch(*(state_subscription **)ctx);
    return STATE_OK;
}

static void a_guard_that_an_earlier_one_ends_is_not_asked(void **state) {
    (void)state;
    state_store *s = store_of("{'ann':1}");
    state_subscription *later;
    assert_ok(state_guard(s, "/ann", end_other_guard, &later, NULL));
    assert_ok(state_guard(s, "/:name", not_negative, NULL, &later));
    set_int(s, "/ann", -1);
    assert_json("{'ann':-1}", snapshot_of(s));
}

static state_status look_around(const state_change *change, void *ctx) {
    state_value read;
    assert_ok(state_evaluate(ctx, "", &read));
    note_value("proposed", change->root);
    note_value("snapshot", snapshot_of(ctx));
    note_value("read", keep(read));
    assert_status(STATE_ERR_NESTED, state_set(ctx, "/b", state_null()));
    return STATE_ERR_CONFLICT;
}

static void nobody_else_sees_what_a_guard_sees(void **state) {
    (void)state;
    state_store *s = store_of("{'a':0}");
    assert_ok(state_guard(s, "/a", look_around, s, NULL));
    assert_status(STATE_ERR_CONFLICT, state_set(s, "/a", state_int(1)));
    assert_message_has("\"/a\"");
    assert_notes("proposed={'a':1} snapshot={'a':0} read={'a':0}");
}

static state_status keep_and_refuse(const state_change *change, void *ctx) {
    assert_ok(state_freeze(change->root, ctx));
    state_unwatch(change->subscription);
    return STATE_ERR_ABORTED;
}

static void a_guard_may_keep_what_it_refuses(void **state) {
    (void)state;
    state_store *s = store_of("{'a':[0],'b':['a string of some length']}");
    state_value refused;
    assert_ok(state_guard(s, "/a", keep_and_refuse, &refused, NULL));
    assert_status(STATE_ERR_ABORTED, state_set(s, "/a/0", state_int(1)));
    set_json(s, "", "{}");
    assert_json("{'a':[1],'b':['a string of some length']}", keep(refused));
}

static void guards_hold_for_every_way_of_writing(void **state) {
    (void)state;
    state_store *s = store_of("{'ann':-1}");
    char file[] = "/tmp/state-guard-XXXXXX";
    close(mkstemp(file));
    assert_ok(state_save(s, file));
    assert_ok(state_history_keep(s, 10));
    set_int(s, "/ann", 1);
    assert_ok(state_guard(s, "/:name", not_negative, NULL, NULL));
    const state_status loaded = state_load(s, file);
    unlink(file);
    assert_status(STATE_ERR_ABORTED, loaded);
    assert_status(STATE_ERR_ABORTED, state_undo(s));
    assert_status(STATE_ERR_ABORTED, state_merge(s, json("{'bo':-1}")));
    assert_status(STATE_ERR_ABORTED, state_patch(s, json("[{'op':'add','path':'/c','value':-1}]")));
    state_batch_begin(s);
    assert_status(STATE_ERR_ABORTED, state_set(s, "/ann", state_int(-1)));
    assert_ok(state_batch_end(s));
    assert_json("{'ann':1}", snapshot_of(s));
}

static void a_guard_follows_links(void **state) {
    (void)state;
    state_store *s = store_of("{'z':1,'accounts':{}}");
    assert_ok(state_set(s, "/accounts/ann", state_link("/z")));
    assert_ok(state_guard(s, "/accounts/:name", not_negative, NULL, NULL));
    assert_status(STATE_ERR_ABORTED, state_set(s, "/z", state_int(-1)));
    assert_message_has("ann owes");
}

static state_store *protected_store(const char *pattern, state_protection p) {
    state_store *s = store_of("{'c':{'n':1,'in':{'m':[1]}},'other':0}");
    assert_ok(state_protect(s, pattern, p, NULL));
    set_int(s, "/other", 1);
    return s;
}

#define assert_refused(message, call)            \
    do {                                         \
        assert_status(STATE_ERR_READONLY, call); \
        assert_message_has(message);             \
    } while (0)

static void sealed_fixes_the_keys(void **state) {
    (void)state;
    state_store *s = protected_store("/c", STATE_SEALED);
    set_int(s, "/c/n", 2);
    set_int(s, "/c/in/new", 2);
    set_json(s, "/c", "{'in':0,'n':0}");
    assert_refused("cannot add \"/c/new\": \"/c\" is sealed", state_set(s, "/c/new", state_null()));
    assert_refused("cannot remove \"/c/n\"", state_remove(s, "/c/n"));
    assert_refused("cannot remove \"/c\"", state_set(s, "", json("{}")));
    assert_refused("cannot change \"/c\"", state_set(s, "/c", state_int(1)));
}

static void a_sealed_array_keeps_its_length(void **state) {
    (void)state;
    state_store *s = protected_store("/c/in/m", STATE_SEALED);
    set_int(s, "/c/in/m/0", 2);
    assert_refused("cannot add \"/c/in/m/1\"", state_set(s, "/c/in/m/-", state_null()));
}

static void shallow_read_only_fixes_keys_and_scalars(void **state) {
    (void)state;
    state_store *s = protected_store("/c", STATE_READONLY_SHALLOW);
    set_int(s, "/c/in/m/-", 2);
    set_json(s, "/c/in", "{}");
    assert_refused("cannot change \"/c/n\"", state_set(s, "/c/n", state_int(2)));
    assert_refused("cannot change \"/c/in\"", state_set(s, "/c/in", state_int(2)));
    assert_refused("cannot add \"/c/new\"", state_set(s, "/c/new", json("{}")));
}

static void a_refusal_names_the_forbidden_change_among_allowed_ones(void **state) {
    (void)state;
    state_store *s = store_of("{'c':{'list':[1],'n':1}}");
    assert_ok(state_protect(s, "/c", STATE_READONLY_SHALLOW, NULL));
    assert_refused("cannot change \"/c/n\"", state_set(s, "/c", json("{'list':[2],'n':2}")));
}

static void read_only_fixes_everything_below(void **state) {
    (void)state;
    state_store *s = protected_store("/c", STATE_READONLY);
    set_json(s, "", "{'c':{'in':{'m':[1.0]},'n':1}}");
    assert_refused("cannot change \"/c/in/m/0\": \"/c\" is read-only",
                   state_set(s, "/c/in/m/0", state_int(2)));
    assert_refused("\"/c/n\"", state_set(s, "", json("{'c':{'n':2,'in':{'m':[1]}}}")));
    assert_ok(state_set(s, "/alias", state_link("/c/in")));
    assert_refused("cannot add \"/c/in/x\"", state_set(s, "/alias/x", state_int(2)));
}

static void only_read_only_refuses_a_first_value(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    assert_ok(state_protect(s, "/sealed/*", STATE_SEALED, NULL));
    assert_ok(state_protect(s, "/shallow", STATE_READONLY_SHALLOW, NULL));
    assert_ok(state_protect(s, "/fixed", STATE_READONLY, NULL));
    set_json(s, "", "{'sealed':{'a':{'n':1},'b':2},'shallow':{'n':1}}");
    set_int(s, "/sealed/b", 3);
    assert_refused("\"/sealed/b\"", state_set(s, "/sealed/b", json("{'k':1}")));
    assert_refused("\"/sealed/a/m\"", state_set(s, "/sealed/a/m", state_int(1)));
    assert_refused("\"/shallow/n\"", state_set(s, "/shallow/n", state_int(2)));
    assert_refused("cannot add \"/fixed\"", state_set(s, "/fixed", state_int(1)));
}

static void a_deep_pattern_seals_every_level(void **state) {
    (void)state;
    state_store *s = protected_store("/c/**", STATE_SEALED);
    set_int(s, "/c/in/m/0", 2);
    assert_refused("cannot add \"/c/in/new\"", state_set(s, "/c/in/new", state_int(1)));
}

static void nulls_are_errors(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    state_subscription *guard;
    assert_status(STATE_ERR_ARGUMENT, state_guard(NULL, "", not_negative, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_guard(s, NULL, not_negative, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_guard(s, "", NULL, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_protect(s, NULL, STATE_SEALED, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_protect(s, "", (state_protection)3, NULL));
    assert_status(STATE_ERR_PATH, state_protect(s, "/**/a", STATE_SEALED, NULL));
    assert_ok(state_protect(s, "/:a", STATE_SEALED, &guard));
    assert_status(STATE_ERR_ARGUMENT, state_rebind(guard, state_int(1)));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_guard_refuses_the_whole_transaction_with_its_message),
        TEST(a_guard_that_an_earlier_one_ends_is_not_asked),
        TEST(nobody_else_sees_what_a_guard_sees),
        TEST(a_guard_may_keep_what_it_refuses),
        TEST(guards_hold_for_every_way_of_writing),
        TEST(a_guard_follows_links),
        TEST(sealed_fixes_the_keys),
        TEST(a_sealed_array_keeps_its_length),
        TEST(shallow_read_only_fixes_keys_and_scalars),
        TEST(a_refusal_names_the_forbidden_change_among_allowed_ones),
        TEST(read_only_fixes_everything_below),
        TEST(only_read_only_refuses_a_first_value),
        TEST(a_deep_pattern_seals_every_level),
        TEST(nulls_are_errors),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
