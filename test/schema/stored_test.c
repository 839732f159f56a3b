/* Schemas and durable stores. Two stores on one file stand for two processes. */
#include "schemas.h"
#include "support/scratch.h"

#ifdef WITH_SQLITE

#include <state/sqlite.h>

#define SMALL "{'additionalProperties':{'maximum':9}}"

static state_store *opened(state_open_options options) {
    state_store *s;
    assert_ok(state_open("app.db", json("{'a':1,'b':1}"), &options, &s));
    return s;
}

static void every_writer_keeps_the_latest_schema(void **state) {
    (void)state;
    state_store *first = opened((state_open_options){.checkpoint_bytes = 1, .keep_versions = 1});
    state_store *second = opened((state_open_options){0});
    state_value held;
    assert_status(STATE_ERR_NOT_FOUND, state_get_schema(first, &held));
    assert_ok(state_set(second, "/a", state_int(10)));
    assert_status(STATE_ERR_INVALID, state_set_schema(first, json(SMALL)));
    assert_ok(state_set(second, "/a", state_int(2)));
    assert_ok(state_set_schema(first, json(SMALL)));
    assert_status(STATE_ERR_INVALID, state_set(second, "/a", state_int(10)));
    assert_string_equal(state_last_error()->message, "\"/a\" is 10, above the maximum 9");

    assert_status(STATE_ERR_NOT_FOUND, state_set_schema(second, json("{'$ref':'other.json'}")));
    assert_ok(state_set_schema(second, json("{'required':['b']}")));
    assert_ok(state_set(first, "/a", state_int(10)));
    assert_status(STATE_ERR_INVALID, state_remove(first, "/b"));
    state_free(first);
    state_free(second);

    state_store *behind = opened((state_open_options){.write_behind_ms = 1000});
    assert_ok(state_get_schema(behind, &held));
    assert_json("{'required':['b']}", keep(held));
    assert_status(STATE_ERR_INVALID, state_remove(behind, "/b"));
    assert_ok(state_set_schema(behind, state_null()));
    assert_ok(state_remove(behind, "/b"));
    state_free(behind);
}

static void a_local_schema_notices_what_others_have_broken(void **state) {
    (void)state;
    state_store *strict = opened((state_open_options){0});
    state_store *lax = opened((state_open_options){0});
    state_schema *schema;
    assert_ok(state_schema_new(json(SMALL), NULL, &schema));
    assert_ok(state_enforce(strict, schema, NULL));
    state_schema_free(schema);
    assert_ok(state_set(lax, "/a", state_int(10)));
    assert_status(STATE_ERR_INVALID, state_set(strict, "/b", state_int(2)));
    assert_message_has("\"/a\" is 10");
    assert_ok(state_set(strict, "/a", state_int(3)));
    assert_ok(state_set(strict, "/b", state_int(2)));
    assert_status(STATE_ERR_INVALID, state_set(strict, "/b", state_int(10)));
    state_free(strict);
    state_free(lax);
}

#endif

static void a_store_in_memory_holds_no_schema(void **state) {
    (void)state;
    state_value held;
    assert_status(STATE_ERR_ARGUMENT, state_set_schema(store_of("1"), json("true")));
    assert_status(STATE_ERR_ARGUMENT, state_get_schema(store_of("1"), &held));
    assert_status(STATE_ERR_ARGUMENT, state_set_schema(NULL, json("true")));
}

int main(void) {
    const struct CMUnitTest tests[] = {
#ifdef WITH_SQLITE
        SCRATCH_TEST(every_writer_keeps_the_latest_schema),
        SCRATCH_TEST(a_local_schema_notices_what_others_have_broken),
#endif
        TEST(a_store_in_memory_holds_no_schema),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
