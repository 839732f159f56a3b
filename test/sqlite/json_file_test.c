/* The calls for JSON files, pointed at a store by mistake. */
#include "support/scratch.h"

#include <state/sqlite.h>

#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>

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

static atomic_bool is_over;
static atomic_int last_heard;

static void hear(const state_change *change, void *ctx) {
    (void)ctx;
    last_heard = (int)state_as_int(change->after);
}

static void *keep_counting(void *store) {
    for (int n = 1; !is_over && state_set(store, "/n", state_int(n)) == STATE_OK;)
        n++;
    return NULL;
}

static void the_last_save_has_all_that_the_follower_applied(void **state) {
    (void)state;
    state_store *s, *writer;
    pthread_t thread;
    const state_open_options following = {.flags = STATE_OPEN_FOLLOW};
    put_file("f", "{}");
    assert_ok(state_open("store", json("{}"), &following, &s));
    assert_ok(state_file_attach(s, "f", &(state_file_options){.flags = STATE_FILE_SAVE}, NULL));
    assert_ok(state_watch(s, "/n", hear, NULL, NULL));
    assert_ok(state_open("store", json("{}"), NULL, &writer));
    assert_int_equal(pthread_create(&thread, NULL, keep_counting, writer), 0);
    while (last_heard < 5)
        sched_yield();
    state_free(s);
    is_over = true;
    assert_int_equal(pthread_join(thread, NULL), 0);
    state_free(writer);

    state_value saved;
    assert_ok(state_parse_file("f", 0, &saved));
    assert_int_equal(state_as_int(state_get(keep(saved), "/n")), last_heard);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_store_is_left_alone_whether_open_or_closed),
        SCRATCH_TEST(a_file_can_be_attached_to_a_durable_store),
        SCRATCH_TEST(the_last_save_has_all_that_the_follower_applied),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
