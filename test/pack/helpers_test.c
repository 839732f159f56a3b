/* Building in a loop, finding, a single set with options, and names. */
#include "support/support.h"

#include <stdio.h>
#include <string.h>

static void a_loop_keeps_each_record(void **state) {
    (void)state;
    STATE_AUTO state_value rows = state_array(NULL, 0);
    STATE_AUTO state_value by_key = state_object(NULL, 0);
    for (int i = 0; i < 300; i++) {
        char key[16];
        (void)snprintf(key, sizeof key, "k/%d", i);
        assert_ok(state_append(&rows, STATE_OBJECT({"id", state_int(i)})));
        assert_ok(state_put(&by_key, key, state_string(key)));
    }
    assert_int_equal(state_length(rows), 300);
    assert_int_equal(state_length(by_key), 300);
    for (state_iter it = state_iterate(rows); state_next(&it);)
        assert_int_equal(state_as_int(state_field(it.value, "id")), it.index);
    for (state_iter it = state_iterate(by_key); state_next(&it);)
        assert_string_equal(state_as_string(it.value), it.key);
}

static void other_holders_of_the_value_see_no_change(void **state) {
    (void)state;
    const state_value document = json("{'list':['a']}");
    STATE_AUTO state_value list = state_field(document, "list");
    STATE_AUTO state_value kept = state_missing();
    assert_ok(state_append(&list, state_at(list, 0)));
    assert_ok(state_freeze(list, &kept));
    assert_ok(state_append(&list, list));
    assert_json("['a','a',['a','a']]", list);
    assert_json("['a','a']", kept);
    assert_json("{'list':['a']}", document);
}

static void put_replaces_a_member_also_if_it_is_a_link(void **state) {
    (void)state;
    STATE_AUTO state_value v =
        STATE_OBJECT({"a", state_link("/b")}, {"b", state_int(1)}, {"c", state_link("/c")});
    assert_ok(state_put(&v, "a", state_int(2)));
    assert_ok(state_put(&v, "c", state_int(3)));
    assert_ok(state_put(&v, "", state_null()));
    assert_ok(state_put(&v, "-", state_null()));
    assert_ok(state_put(&v, "-", state_null()));
    assert_json("{'a':2,'b':1,'c':3,'':null,'-':null}", v);
}

static void a_failure_leaves_the_variable_as_it_was(void **state) {
    (void)state;
    STATE_AUTO state_value list = STATE_ARRAY(state_int(1));
    state_value none = state_missing();
    assert_status(STATE_ERR_ARGUMENT, state_append(&list, state_missing()));
    assert_status(STATE_ERR_TYPE, state_put(&list, "0", state_null()));
    assert_status(STATE_ERR_ARGUMENT, state_put(&list, NULL, state_null()));
    assert_status(STATE_ERR_ARGUMENT, state_append(NULL, state_null()));
    assert_status(STATE_ERR_ARGUMENT, state_append(&none, state_null()));
    assert_message_has("state_array(NULL, 0)");
    for (size_t n = 0;; n++) {
        assert_json("[1]", list);
        fail_allocation(n, false);
        const state_status status = state_append(&list, STATE_OBJECT({"a", state_null()}));
        (void)stop_failing();
        if (status == STATE_OK)
            break;
        assert_status(STATE_ERR_NOMEM, status);
    }
    assert_json("[1,{'a':null}]", list);
}

static void find_gives_the_first_item_with_an_equal_member(void **state) {
    (void)state;
    const state_value list = json("[7,{'id':'7'},{'id':7.0},{'id':7},{'a long key':[1]},{}]");
    assert_int_equal(state_find(list, "id", state_int(7)), 2);
    assert_int_equal(state_find(list, "id", state_string("7")), 1);
    assert_int_equal(state_find(list, "a long key", STATE_ARRAY(state_int(1))), 4);
    assert_int_equal(state_find(list, NULL, state_object(NULL, 0)), 5);
    assert_int_equal(
        state_find(STATE_ARRAY(state_null(), STATE_OBJECT({"", state_null()})), "", state_null()),
        1);
    assert_int_equal(state_find(list, "id", state_int(8)), SIZE_MAX);
    assert_int_equal(state_find(list, "id", state_missing()), SIZE_MAX);
    assert_int_equal(state_find(json("{'a':1}"), NULL, state_int(1)), SIZE_MAX);
}

static state_status finish_task(state_draft tasks, void *id) {
    const size_t index = state_find(state_draft_get(tasks, ""), "id", state_string(id));
    return state_draft_set(state_draft_index(tasks, index), "/done", state_bool(true));
}

static void a_write_to_an_item_that_was_not_found_fails(void **state) {
    (void)state;
    state_store *s = store_of("[{'id':'a'},{'id':'b'}]");
    assert_ok(state_update_with(s, finish_task, "b"));
    assert_status(STATE_ERR_NOT_FOUND, state_update_with(s, finish_task, "c"));
    assert_json("[{'id':'a'},{'id':'b','done':true}]", snapshot_of(s));
    assert_int_equal(state_type_of(state_at(snapshot_of(s), SIZE_MAX)), STATE_TYPE_MISSING);
}

static void note_label(const state_change *change, void *ctx) {
    (void)snprintf(ctx, 32, "%s by %s", change->label, change->origin);
}

static void a_single_set_takes_options(void **state) {
    (void)state;
    state_store *s = store_of("{'ui':{}}");
    char heard[32] = "";
    size_t steps;
    assert_ok(state_history_keep(s, 9));
    assert_ok(state_set_using(s, "/n", state_int(1), NULL));
    assert_ok(state_watch(s, "/ui", note_label, heard, NULL));
    const state_update_options options = {.path = "/ui",
                                          .label = "zoom",
                                          .origin = "me",
                                          .skip_history = true,
                                          .check_version = true,
                                          .version = 1};
    assert_ok(state_set_using(s, "/zoom", state_int(2), &options));
    assert_string_equal(heard, "zoom by me");
    state_history_count(s, &steps, NULL);
    assert_int_equal(steps, 1);

    assert_status(STATE_ERR_CONFLICT, state_set_using(s, "/zoom", state_int(3), &options));
    assert_status(STATE_ERR_TYPE, state_set_using(s, "/n/x", state_int(3), NULL));
    assert_status(STATE_ERR_ARGUMENT, state_set_using(s, NULL, state_int(3), NULL));
    assert_status(STATE_ERR_ARGUMENT, state_set_using(NULL, "", state_int(3), NULL));
    assert_json("{'ui':{'zoom':2},'n':1}", snapshot_of(s));
}

#define assert_named(status) assert_string_equal(state_status_name(status), #status)

static void statuses_and_types_have_names(void **state) {
    (void)state;
    assert_named(STATE_OK);
    assert_named(STATE_ERR_NOT_FOUND);
    assert_named(STATE_ERR_ABORTED);
    assert_named(STATE_ERR_INVALID);
    assert_string_equal(state_status_name((state_status)-1), "unknown");
    assert_string_equal(state_type_name(STATE_TYPE_MISSING), "missing");
    assert_string_equal(state_type_name(state_type_of(json("true"))), "boolean");
    assert_string_equal(state_type_name(state_type_of(json("{}"))), "object");
    assert_string_equal(state_type_name(STATE_TYPE_HOST), "host");
    assert_string_equal(state_type_name((state_type)(STATE_TYPE_HOST + 1)), "unknown");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_loop_keeps_each_record),
        TEST(other_holders_of_the_value_see_no_change),
        TEST(put_replaces_a_member_also_if_it_is_a_link),
        TEST(a_failure_leaves_the_variable_as_it_was),
        TEST(find_gives_the_first_item_with_an_equal_member),
        TEST(a_write_to_an_item_that_was_not_found_fails),
        TEST(a_single_set_takes_options),
        TEST(statuses_and_types_have_names),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
