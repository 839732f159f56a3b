/* The calls for JSON files, pointed at a store by mistake. */
#include "support/scratch.h"

#include <state/sqlite.h>

static void assert_refused(state_store *s) {
    assert_status(STATE_ERR_SYNTAX, state_load(s, "store"));
    assert_message_has("\"store\": it is an SQLite database");
    assert_status(STATE_ERR_IO, state_save(s, "store"));
    assert_message_has("\"store\": cannot save JSON text over an SQLite database");
    assert_status(STATE_ERR_IO, state_save_using(s, "store", STATE_JSON_OVERWRITE));
}

static void a_store_is_left_alone_whether_open_or_closed(void **state) {
    (void)state;
    state_store *s;
    assert_ok(state_open("store", json("{'n':1}"), NULL, &s));
    assert_refused(s);
    assert_ok(state_set(s, "/n", state_int(2)));
    state_free(s);

    assert_refused(store_of("{}"));
    assert_ok(state_open("store", json("{}"), NULL, &s));
    assert_json("{'n':2}", snapshot_of(s));
    state_free(s);
}

static void a_file_can_be_attached_to_a_durable_store(void **state) {
    (void)state;
    state_store *s;
    const state_file_options options = {.flags = STATE_FILE_SAVE, .path = "/config"};
    put_file("f", "{ \"port\": 80 }");
    assert_ok(state_open("store", json("{}"), NULL, &s));
    assert_ok(state_file_attach(s, "f", &options, NULL));
    assert_ok(state_set(s, "/config/port", state_int(81)));
    state_free(s);
    assert_file("{ \"port\": 81 }", "f");

    assert_ok(state_open("store", json("{}"), NULL, &s));
    assert_json("{'config':{'port':81}}", snapshot_of(s));
    assert_int_equal(state_version(s), 2);
    state_free(s);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_store_is_left_alone_whether_open_or_closed),
        SCRATCH_TEST(a_file_can_be_attached_to_a_durable_store),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
