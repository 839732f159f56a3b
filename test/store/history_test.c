#include "support/documents.h"

#include <stdio.h>
#include <string.h>

static state_store *store_with_history(const char *text) {
    state_store *s = store_of(text);
    assert_ok(state_history_keep(s, SIZE_MAX));
    return s;
}

static void merge_using(state_store *s, const char *patch, state_update_options options) {
    state_draft root;
    assert_ok(state_begin(s, &options, &root));
    state_draft_merge(root, json(patch));
    assert_ok(state_commit(root));
}

static void step(state_store *s, const char *patch) {
    assert_ok(state_merge(s, json(patch)));
}

static void outside(state_store *s, const char *patch) {
    merge_using(s, patch, (state_update_options){.skip_history = true});
}

static state_value described(state_store *s, size_t index) {
    state_value description;
    assert_ok(state_history_step(s, index, &description));
    return keep(description);
}

/* "UNDO/REDO" */
static const char *counts(state_store *s) {
    static char text[48];
    size_t undo;
    size_t redo;
    state_history_count(s, &undo, &redo);
    (void)snprintf(text, sizeof text, "%zu/%zu", undo, redo);
    return text;
}

static void undo_and_redo_bring_back_the_very_roots(void **state) {
    (void)state;
    state_store *s = store_with_history("{'a':[1]}");
    const state_value first = snapshot_of(s);
    step(s, "{'b':2}");
    const state_value second = snapshot_of(s);
    assert_status(STATE_ERR_NOT_FOUND, state_redo(s));
    assert_ok(state_undo(s));
    assert_true(state_same(snapshot_of(s), first));
    assert_status(STATE_ERR_NOT_FOUND, state_undo(s));
    assert_ok(state_redo(s));
    assert_true(state_same(snapshot_of(s), second));
    assert_int_equal(state_version(s), 3);
}

static void scalar_roots_have_a_history_too(void **state) {
    (void)state;
    state_store *s = store_with_history("'short'");
    step(s, "'other'");
    step(s, "7");
    assert_ok(state_history_jump(s, 0));
    assert_json("'short'", snapshot_of(s));
    assert_ok(state_redo(s));
    assert_json("'other'", snapshot_of(s));
}

static void a_new_store_keeps_nothing(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    step(s, "{'a':1}");
    assert_string_equal(counts(s), "0/0");
    assert_status(STATE_ERR_NOT_FOUND, state_undo(s));
    assert_message_has("keeps no history");
    assert_status(STATE_ERR_NOT_FOUND, state_history_jump(s, 0));
}

static void a_new_step_drops_those_to_redo(void **state) {
    (void)state;
    state_store *s = store_with_history("{}");
    step(s, "{'a':1}");
    step(s, "{'a':2}");
    assert_ok(state_undo(s));
    step(s, "{'a':1}");
    outside(s, "{'x':1}");
    assert_string_equal(counts(s), "1/1");
    step(s, "{'a':3}");
    assert_string_equal(counts(s), "2/0");
}

static void the_cap_keeps_the_latest_steps_and_bounds_memory(void **state) {
    (void)state;
    state_store *s = store_of("{'n':0}");
    assert_ok(state_history_keep(s, 8));
    size_t steady = 0;
    for (int n = 1; n <= 1000; n++) {
        assert_ok(state_set(s, "n", state_int(n)));
        steady = n == 100 ? live_bytes() : steady;
    }
    assert_int_equal(live_bytes(), steady);
    assert_ok(state_history_jump(s, 994));
    assert_string_equal(counts(s), "2/6");
    assert_ok(state_history_keep(s, 3));
    assert_string_equal(counts(s), "0/3");
    assert_ok(state_redo(s));
    assert_json("{'n':995}", snapshot_of(s));
    steady = live_bytes();
    assert_ok(state_history_keep(s, 0));
    assert_string_equal(counts(s), "0/0");
    assert_true(live_bytes() < steady);
}

static void a_jump_is_one_commit(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    step(s, "{'n':1}");
    assert_ok(state_history_keep(s, SIZE_MAX));
    step(s, "{'n':2}");
    step(s, "{'n':3}");
    step(s, "{'n':4}");
    assert_status(STATE_ERR_NOT_FOUND, state_history_jump(s, 0));
    assert_ok(state_history_jump(s, 1));
    assert_json("{'n':1}", snapshot_of(s));
    assert_ok(state_history_jump(s, 3));
    assert_ok(state_history_jump(s, 3));
    assert_json("{'n':3}", snapshot_of(s));
    assert_int_equal(state_version(s), 6);
    assert_string_equal(counts(s), "2/1");
    assert_status(STATE_ERR_NOT_FOUND, state_history_jump(s, 5));
}

static void groups_nest_and_label_their_step(void **state) {
    (void)state;
    state_store *s = store_with_history("{}");
    merge_using(s, "{'a':1}", (state_update_options){.label = "first"});
    assert_ok(state_history_group_begin(s, "outer"));
    merge_using(s, "{'b':1}", (state_update_options){.label = "own"});
    assert_ok(state_history_group_begin(s, "inner"));
    step(s, "{'c':1}");
    assert_ok(state_history_group_end(s));
    step(s, "{'a':null}");
    assert_ok(state_history_group_end(s));
    assert_status(STATE_ERR_ARGUMENT, state_history_group_end(s));
    step(s, "{'b':null}");

    assert_json("{'version':1,'label':'first','before':{},'after':{'a':1}}", described(s, 0));
    assert_json("{'version':4,'label':'outer','before':{'a':1},'after':{'b':1,'c':1}}",
                described(s, 1));
    assert_json("{'version':5,'before':{'b':1,'c':1},'after':{'c':1}}", described(s, 2));
    state_value none;
    assert_status(STATE_ERR_NOT_FOUND, state_history_step(s, 3, &none));
    assert_status(STATE_ERR_NOT_FOUND, state_history_jump(s, 3));
}

static void an_undo_inside_a_group_ends_its_step(void **state) {
    (void)state;
    state_store *s = store_with_history("{}");
    step(s, "{'a':1}");
    assert_ok(state_history_group_begin(s, NULL));
    step(s, "{'b':1}");
    assert_ok(state_undo(s));
    step(s, "{'c':1}");
    assert_ok(state_history_group_end(s));
    assert_ok(state_undo(s));
    assert_json("{'a':1}", snapshot_of(s));
}

static void commits_outside_the_history_stay(void **state) {
    (void)state;
    state_store *s = store_with_history("{'list':[1,2]}");
    step(s, "{'list':[1,2,3]}");
    outside(s, "{'list':[0,1,2,3]}");
    assert_ok(state_history_group_begin(s, NULL));
    step(s, "{'a':1}");
    outside(s, "{'x':1}");
    step(s, "{'b':1}");
    assert_ok(state_history_group_end(s));
    assert_string_equal(counts(s), "2/0");
    assert_status(STATE_ERR_NOT_FOUND, state_history_jump(s, 3));

    assert_ok(state_undo(s));
    assert_json("{'list':[0,1,2,3],'x':1}", snapshot_of(s));
    assert_ok(state_undo(s));
    outside(s, "{'x':2}");
    assert_json("{'list':[0,1,2],'x':2}", snapshot_of(s));
    assert_ok(state_history_jump(s, 5));
    assert_json("{'list':[0,1,2,3],'x':2,'a':1,'b':1}", snapshot_of(s));

    assert_ok(state_history_keep(s, 1));
    step(s, "{'c':1}");
    assert_json("1", state_get(described(s, 0), "after/c"));
    assert_string_equal(counts(s), "1/0");
}

static void a_conflict_changes_nothing(void **state) {
    (void)state;
    state_store *s = store_with_history("{'a':{'n':0}}");
    step(s, "{'a':{'n':1}}");
    outside(s, "{'a':{'n':2}}");
    step(s, "{'b':1}");
    assert_status(STATE_ERR_CONFLICT, state_history_jump(s, 0));
    assert_message_has("cannot undo: \"/a/n\"");
    assert_json("{'a':{'n':2},'b':1}", snapshot_of(s));
    assert_string_equal(counts(s), "2/0");
}

static void a_step_that_is_undone_already_is_passed_without_a_commit(void **state) {
    (void)state;
    state_store *s = store_with_history("{'n':0}");
    step(s, "{'n':1}");
    outside(s, "{'n':0}");
    assert_ok(state_undo(s));
    assert_int_equal(state_version(s), 2);
    assert_string_equal(counts(s), "0/1");
}

typedef struct {
    state_store *store;
    char heard[200];
} witness;

static void note_change(const state_change *change, void *ctx) {
    witness *w = ctx;
    const size_t used = strlen(w->heard);
    (void)snprintf(w->heard + used, sizeof w->heard - used, "%s %s %s %s;", change->path,
                   change->origin, change->label != NULL ? change->label : "-", counts(w->store));
}

static void listeners_hear_the_origin_after_the_history_has_moved(void **state) {
    (void)state;
    witness w = {.store = store_with_history("{'a':0,'b':0}")};
    merge_using(w.store, "{'a':1}", (state_update_options){.label = "raise"});
    step(w.store, "{'b':1}");
    assert_ok(state_watch(w.store, "/*", note_change, &w, NULL));
    assert_ok(state_history_jump(w.store, 0));
    assert_ok(state_redo(w.store));
    assert_string_equal(w.heard, "/a undo - 0/2;/b undo - 0/2;/a redo raise 1/1;");
}

static void undo_again(const state_change *change, void *ctx) {
    if (state_as_int(change->after) > 0)
        assert_ok(state_undo(ctx));
}

static void a_listener_may_undo(void **state) {
    (void)state;
    state_store *s = store_with_history("{'n':0}");
    for (int n = 1; n <= 3; n++)
        assert_ok(state_set(s, "n", state_int(n)));
    assert_ok(state_watch(s, "/n", undo_again, s, NULL));
    assert_ok(state_undo(s));
    assert_string_equal(counts(s), "0/3");
    step(s, "{'n':9}");
    assert_json("{'n':0}", snapshot_of(s));
    assert_string_equal(counts(s), "0/1");
}

static state_status refuse_zero(const state_change *change, void *ctx) {
    assert_status(STATE_ERR_NESTED, state_undo(ctx));
    assert_status(STATE_ERR_NESTED, state_history_keep(ctx, 0));
    return state_as_int(change->after) == 0 ? state_fail(STATE_ERR_ABORTED, "not zero") : STATE_OK;
}

static void guards_hold_for_patches_and_undo(void **state) {
    (void)state;
    state_store *s = store_with_history("{'n':0}");
    step(s, "{'n':1}");
    step(s, "{'n':2}");
    assert_ok(state_guard(s, "/n", refuse_zero, s, NULL));
    assert_ok(state_undo(s));
    assert_status(STATE_ERR_ABORTED, state_undo(s));
    assert_message_has("not zero");
    assert_status(STATE_ERR_ABORTED, state_patch(s, json("[{'op':'remove','path':'/n'}]")));
    assert_status(STATE_ERR_ABORTED, state_merge(s, json("{'n':0}")));
    assert_json("{'n':1}", snapshot_of(s));
    assert_string_equal(counts(s), "1/1");
    assert_ok(state_redo(s));
    assert_string_equal(counts(s), "2/0");
}

typedef struct {
    state_store *store;
    int destroyed;
    state_status written;
} resource;

static void write_to_store(void *object) {
    resource *r = object;
    r->destroyed++;
    r->written = state_set(r->store, "destroyed", state_bool(true));
}

static void a_host_object_lives_until_its_step_is_dropped(void **state) {
    (void)state;
    static const state_host_type type = {.name = "resource", .destroy = write_to_store};
    resource r = {.store = store_of("{}")};
    assert_ok(state_history_keep(r.store, 2));
    state_value host;
    assert_ok(state_host_new(&type, &r, &host));
    assert_ok(state_set(r.store, "host", host));
    state_release(host);
    assert_ok(state_remove(r.store, "host"));
    step(r.store, "{'a':1}");
    assert_int_equal(r.destroyed, 0);
    step(r.store, "{'a':2}");
    assert_int_equal(r.destroyed, 1);
    assert_int_equal(r.written, STATE_ERR_NESTED);
    assert_string_equal(counts(r.store), "2/0");
}

static void bad_arguments_are_errors(void **state) {
    (void)state;
    state_value out;
    assert_status(STATE_ERR_ARGUMENT, state_history_keep(NULL, 1));
    assert_status(STATE_ERR_ARGUMENT, state_undo(NULL));
    assert_status(STATE_ERR_ARGUMENT, state_redo(NULL));
    assert_status(STATE_ERR_ARGUMENT, state_history_jump(NULL, 0));
    assert_status(STATE_ERR_ARGUMENT, state_history_group_begin(NULL, "x"));
    assert_status(STATE_ERR_ARGUMENT, state_history_group_end(NULL));
    assert_status(STATE_ERR_ARGUMENT, state_history_step(NULL, 0, &out));
    assert_status(STATE_ERR_ARGUMENT, state_history_step(store_of("1"), 0, NULL));
    assert_string_equal(counts(NULL), "0/0");
}

static void an_undo_without_memory_changes_nothing(void **state) {
    (void)state;
    state_store *s = store_with_history("{'list':[{'n':1},2]}");
    merge_using(s, "{'list':[{'n':2},2,3]}", (state_update_options){.label = "edit"});
    outside(s, "{'list':[0,{'n':2,'m':1},2,3]}");
    state_status status = STATE_ERR_NOMEM;
    for (size_t successes = 0; status == STATE_ERR_NOMEM; successes++) {
        assert_string_equal(counts(s), "1/0");
        assert_int_equal(state_version(s), 2);
        fail_allocation(successes, true);
        status = state_undo(s);
        stop_failing();
    }
    assert_ok(status);
    assert_json("{'list':[0,{'n':1,'m':1},2]}", snapshot_of(s));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(undo_and_redo_bring_back_the_very_roots),
        TEST(scalar_roots_have_a_history_too),
        TEST(a_new_store_keeps_nothing),
        TEST(a_new_step_drops_those_to_redo),
        TEST(the_cap_keeps_the_latest_steps_and_bounds_memory),
        TEST(a_jump_is_one_commit),
        TEST(groups_nest_and_label_their_step),
        TEST(an_undo_inside_a_group_ends_its_step),
        TEST(commits_outside_the_history_stay),
        TEST(a_conflict_changes_nothing),
        TEST(a_step_that_is_undone_already_is_passed_without_a_commit),
        TEST(listeners_hear_the_origin_after_the_history_has_moved),
        TEST(a_listener_may_undo),
        TEST(guards_hold_for_patches_and_undo),
        TEST(a_host_object_lives_until_its_step_is_dropped),
        TEST(bad_arguments_are_errors),
        TEST(an_undo_without_memory_changes_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
