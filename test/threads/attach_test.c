/* Attached files. A test that involves the thread waits for what it should do, never for a time. */
#include "store/store.h"
#include "support/scratch.h"
#include "support/text.h"

#include <errno.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define EVENTUALLY(condition)                               \
    for (int waited_ = 0; !(condition); waited_++) {        \
        if (waited_ == 60000)                               \
            fail_msg("gave up waiting for %s", #condition); \
        nanosleep(&(struct timespec){0, 1000000}, NULL);    \
    }

enum { AN_HOUR = 3600 * 1000 };

static state_file *attach(state_store *s, state_file_options options) {
    state_file *f;
    options.json_flags |= STATE_JSON_RELAXED;
    options.poll_ms = 1;
    assert_ok(state_file_attach(s, "f", &options, &f));
    return f;
}

/* As an editor does, so that the thread never sees half of it. */
static void replace_file(const char *text) {
    put_file("new", text);
    assert_int_equal(rename("new", "f"), 0);
}

static bool file_is(const char *expected) {
    char *const text = access("f", F_OK) == 0 ? file_text("f", NULL) : NULL;
    const bool matches = text != NULL && strcmp(text, expected) == 0;
    free(text);
    return matches;
}

static int64_t number_at(state_store *s, const char *path) {
    state_value root;
    state_snapshot(s, &root);
    const int64_t number = state_as_int(state_get(root, path));
    state_release(root);
    return number;
}

static void assert_state(const char *expected, state_store *s) {
    if (!state_equal(json(expected), snapshot_of(s)))
        assert_json(expected, snapshot_of(s));
}

typedef struct {
    atomic_int count, status, system_error;
} failures;

static void note_failure(const state_error *error, state_subscription *sub, void *ctx) {
    failures *const seen = ctx;
    seen->status = sub == NULL && strstr(error->message, "f\": ") != NULL ? (int)error->status : -1;
    seen->system_error = error->system_error;
    seen->count++;
}

static void a_file_is_laid_over_the_defaults(void **state) {
    (void)state;
    state_store *const s = store_of("{'old':1}");
    put_file("f", "{\"net\": {\"port\": 81, \"x\": null}, \"list\": [3], \"log\": 0}");
    state_file *const f =
        attach(s, (state_file_options){
                      .defaults = json(
                          "{'net':{'host':'a','port':80},'list':[1,2],'log':{'level':1},'n':1}")});
    assert_state("{'net':{'host':'a','port':81,'x':null},'list':[3],'log':0,'n':1}", s);
    assert_int_equal(state_version(s), 1);

    assert_ok(state_set(s, "/n", state_int(2)));
    assert_ok(state_file_sync(f));
    assert_int_equal(number_at(s, "/n"), 2);
    put_file("f", "{\"list\": []}");
    assert_ok(state_file_sync(f));
    assert_state("{'net':{'host':'a','port':80},'list':[],'log':{'level':1},'n':1}", s);
    assert_ok(state_set(s, "/n", state_int(2)));
    assert_ok(state_file_detach(f));
    assert_file("{\"list\": []}", "f");
}

static void a_missing_file_is_allowed_only_if_optional(void **state) {
    (void)state;
    state_store *const s = store_of("{'a':1}");
    state_file *f;
    assert_status(STATE_ERR_IO, state_file_attach(s, "f", NULL, &f));
    assert_int_equal(state_last_error()->system_error, ENOENT);
    assert_null(f);
    assert_ok(state_file_detach(
        attach(s, (state_file_options){.flags = STATE_FILE_OPTIONAL | STATE_FILE_SAVE})));
    assert_int_equal(state_version(s), 0);
    assert_int_equal(count_files("."), 0);

    f = attach(s, (state_file_options){.flags = STATE_FILE_OPTIONAL, .defaults = json("{'b':2}")});
    assert_state("{'b':2}", s);
    put_file("f", "{\"b\": 3}");
    assert_ok(state_file_sync(f));
    assert_int_equal(unlink("f"), 0);
    assert_ok(state_file_sync(f));
    assert_state("{'b':3}", s);
    assert_int_equal(mkfifo("f", 0600), 0);
    assert_status(STATE_ERR_IO, state_file_sync(f));
    assert_ok(state_file_detach(f));
}

static void a_part_is_saved_with_its_text_and_without_its_defaults(void **state) {
    (void)state;
    state_store *const s = store_of("{'other':1}");
    put_file("f", "{\n  \"port\": 81 // ours\n}\n");
    state_file *const f =
        attach(s, (state_file_options){
                      .flags = STATE_FILE_SAVE,
                      .path = "/app/config",
                      .defaults = json("{'port':80,'host':'a','log':{'level':1,'file':'x'}}")});
    assert_ok(state_set(s, "/app/config/port", state_int(80)));
    assert_ok(state_set(s, "/app/config/log/level", state_int(2)));
    assert_ok(state_file_sync(f));
    assert_file("{\n  \"port\": 80, // ours\n  \"log\": {\n    \"level\": 2\n  }\n}\n", "f");

    struct stat before, after;
    assert_int_equal(stat("f", &before), 0);
    assert_ok(state_set(s, "/other", state_int(2)));
    assert_ok(state_file_sync(f));
    assert_int_equal(stat("f", &after), 0);
    assert_int_equal(before.st_ino, after.st_ino);

    assert_ok(state_remove(s, "/app"));
    assert_status(STATE_ERR_NOT_FOUND, state_file_detach(f));
}

static void changes_on_both_sides_are_both_kept(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    put_file("f", "{\"a\":0,\"b\":0,\"both\":0,\"gone\":0}");
    state_file *const f = attach(s, (state_file_options){.flags = STATE_FILE_SAVE});
    assert_ok(state_merge(s, json("{'a':1,'both':1,'new':1}")));
    put_file("f", "{\"a\":0,\"b\":2,\"both\":2} // edited");
    assert_ok(state_file_sync(f));
    assert_state("{'a':1,'b':2,'both':2,'new':1}", s);
    assert_file("{\"a\":1,\"b\":2,\"both\":2,\"new\":1} // edited", "f");

    assert_ok(state_merge(s, json("{'a':3,'both':3,'new':null}")));
    put_file("f", "{\"a\":1,\"b\":4,\"both\":4,\"new\":1}");
    assert_ok(state_file_detach(f));
    assert_file("{\"a\":3,\"b\":4,\"both\":3}", "f");
}

static void an_edit_that_a_save_came_before_is_still_loaded(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    put_file("f", "{\"a\":0,\"b\":0}");
    state_file *const f =
        attach(s, (state_file_options){.flags = STATE_FILE_SAVE, .save_delay_ms = 1});
    replace_file("{\"a\":0,\"b\":1}");
    assert_ok(state_set(s, "/a", state_int(1)));
    EVENTUALLY(file_is("{\"a\":1,\"b\":1}"));
    assert_ok(state_set(s, "/a", state_int(2)));
    EVENTUALLY(file_is("{\"a\":2,\"b\":1}"));
    assert_int_equal(number_at(s, "/b"), 0);
    assert_ok(state_file_sync(f));
    assert_state("{'a':2,'b':1}", s);
    assert_ok(state_file_detach(f));
}

static void the_thread_reloads_and_keeps_the_last_good_state(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    failures seen = {0};
    state_on_error(s, note_failure, &seen);
    put_file("f", "{\"a\":1,\"id\":1}");
    state_file *const f = attach(s, (state_file_options){.flags = STATE_FILE_FOLLOW});
    assert_ok(state_protect(s, "/id", STATE_READONLY, NULL));
    replace_file("{\"a\":2,\"id\":1}");
    EVENTUALLY(number_at(s, "/a") == 2);

    replace_file("{\"a\":");
    EVENTUALLY(seen.status == STATE_ERR_SYNTAX);
    replace_file("{\"a\":3,\"id\":2}");
    EVENTUALLY(seen.status == STATE_ERR_READONLY);
    assert_int_equal(unlink("f"), 0);
    EVENTUALLY(seen.system_error == ENOENT);
    assert_int_equal(number_at(s, "/a"), 2);
    replace_file("{\"a\":4,\"id\":1}");
    EVENTUALLY(number_at(s, "/a") == 4);
    assert_ok(state_file_detach(f));
    assert_int_equal(state_version(s), 3);
}

static void a_broken_file_is_not_saved_over_and_the_save_is_tried_again(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    failures seen = {0};
    state_on_error(s, note_failure, &seen);
    put_file("f", "{\"a\":0}");
    state_file *const f =
        attach(s, (state_file_options){.flags = STATE_FILE_SAVE, .save_delay_ms = 1});
    replace_file("{\"a\":0,\"b\":");
    assert_ok(state_set(s, "/a", state_int(1)));
    EVENTUALLY(seen.count > 0);
    assert_status(STATE_ERR_SYNTAX, state_file_sync(f));
    assert_file("{\"a\":0,\"b\":", "f");
    replace_file("{\"a\":0,\"b\":2}");
    EVENTUALLY(file_is("{\"a\":1,\"b\":2}"));
    assert_ok(state_file_detach(f));
    assert_int_equal(seen.count, 1);
    assert_int_equal(seen.status, STATE_ERR_SYNTAX);
}

static void ignore_wake(void *ctx) {
    (void)ctx;
}

static void freeing_the_store_saves_what_no_listener_has_seen(void **state) {
    (void)state;
    state_store *s;
    assert_ok(state_new(json("{}"), &s));
    assert_int_equal(mkdir("elsewhere", 0700), 0);
    (void)attach(
        s, (state_file_options){.flags = STATE_FILE_OPTIONAL | STATE_FILE_SAVE | STATE_FILE_FOLLOW,
                                .json_flags = STATE_JSON_NEWLINE,
                                .save_delay_ms = AN_HOUR});
    assert_ok(state_defer(s, ignore_wake, NULL));
    assert_ok(state_set(s, "/a", state_int(1)));
    assert_int_equal(access("f", F_OK), -1);
    assert_int_equal(chdir("elsewhere"), 0);
    state_free(s);
    assert_file("{\"a\":1}\n", "../f");
}

static void a_last_save_that_fails_goes_to_the_hook(void **state) {
    (void)state;
    state_store *s;
    failures seen = {0};
    assert_ok(state_new(json("{}"), &s));
    state_on_error(s, note_failure, &seen);
    (void)attach(s, (state_file_options){.flags = STATE_FILE_OPTIONAL | STATE_FILE_SAVE});
    assert_ok(state_set(s, "/a", some_host(NULL)));
    state_free(s);
    assert_int_equal(seen.status, STATE_ERR_TYPE);
}

/* A reload would put the host object's saved form in its place, and take `n` back. */
static void own_saves_are_not_loaded_back(void **state) {
    (void)state;
    state_value saved = state_int(7);
    const state_value host = some_host(&saved);
    for (int by_hand = 0; by_hand < 2; by_hand++) {
        state_store *const s = store_of("{}");
        put_file("f", "{} // kept");
        state_file *const f = attach(
            s, (state_file_options){.flags = STATE_FILE_FOLLOW | (by_hand ? 0U : STATE_FILE_SAVE),
                                    .save_delay_ms = !by_hand});
        assert_ok(state_set(s, "/host", host));
        for (int n = 1; n <= 50; n++) {
            assert_ok(state_set(s, "/n", state_int(n)));
            assert_ok(by_hand ? state_save(s, "f") : state_file_sync(f));
        }
        assert_file("{\"host\":7,\"n\":50} // kept", "f");
        assert_ok(state_set(s, "/n", state_int(51)));
        assert_ok(state_file_sync(f));
        assert_ok(state_file_detach(f));
        assert_int_equal(state_version(s), 52);
    }
}

static void functions_survive_and_are_no_change(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    const state_value function = some_function();
    assert_ok(state_set(s, "/f", function));
    state_file *const f =
        attach(s, (state_file_options){.flags = STATE_FILE_OPTIONAL | STATE_FILE_SAVE,
                                       .defaults = json("{'a':1}")});
    assert_ok(state_file_sync(f));
    assert_int_equal(count_files("."), 0);
    put_file("f", "{\"a\":2}");
    assert_ok(state_file_sync(f));
    assert_true(state_equal(snapshot_of(s), STATE_OBJECT({"f", function}, {"a", state_int(2)})));
    assert_ok(state_file_detach(f));
}

typedef struct {
    state_store *store;
    state_file *file;
    state_status synced, detached;
    bool has_origin;
} echo;

static void write_back(const state_change *change, void *ctx) {
    echo *const e = ctx;
    e->has_origin = change->origin != NULL && strcmp(change->origin, "f") == 0;
    e->detached = state_file_detach(e->file);
    (void)state_set(e->store, "/copy", change->after);
    e->synced = state_file_sync(e->file);
}

static void a_listener_on_the_thread_may_sync_but_not_detach(void **state) {
    (void)state;
    echo e = {.store = store_of("{}")};
    put_file("f", "{\"a\":1}");
    e.file = attach(e.store, (state_file_options){.flags = STATE_FILE_FOLLOW | STATE_FILE_SAVE});
    assert_ok(state_watch(e.store, "/a", write_back, &e, NULL));
    replace_file("{\"a\":2}");
    EVENTUALLY(file_is("{\"a\":2,\"copy\":2}"));
    assert_ok(state_file_detach(e.file));
    assert_true(e.has_origin);
    assert_int_equal(e.synced, STATE_OK);
    assert_int_equal(e.detached, STATE_ERR_NESTED);
}

/* Each side waits for its own last change alone, so a reload and a save often meet. */
static void reloads_lose_no_commit(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    put_file("f", "{\"theirs\":0}");
    state_file *const f =
        attach(s, (state_file_options){.flags = STATE_FILE_FOLLOW | STATE_FILE_SAVE});
    int64_t ours = 0;
    for (int theirs = 1; theirs <= 30; theirs++) {
        state_value root, edited;
        assert_ok(state_parse_file("f", 0, &root));
        assert_ok(state_merge_value(root, STATE_OBJECT({"theirs", state_int(theirs)}), &edited));
        assert_ok(state_print_file(edited, "f", 0));
        state_release(root);
        state_release(edited);
        do {
            assert_int_equal(number_at(s, "/ours"), ours);
            assert_ok(state_set(s, "/ours", state_int(++ours)));
            if (ours % 64 == 0)
                assert_ok(state_file_sync(f));
        } while (number_at(s, "/theirs") != theirs);
    }
    assert_ok(state_file_detach(f));
    state_value saved;
    assert_ok(state_parse_file("f", 0, &saved));
    assert_true(state_equal(keep(saved),
                            STATE_OBJECT({"theirs", state_int(30)}, {"ours", state_int(ours)})));
}

static void a_child_that_frees_the_store_neither_waits_nor_saves(void **state) {
    (void)state;
    state_store *s;
    state_file *f;
    assert_ok(state_new(json("{}"), &s));
    const state_file_options options = {
        .flags = STATE_FILE_OPTIONAL | STATE_FILE_SAVE, .save_delay_ms = 1, .poll_ms = AN_HOUR};
    assert_ok(state_file_attach(s, "f", &options, &f));
    assert_ok(state_set(s, "/a", state_int(1)));
    const pid_t child = fork();
    if (child == 0) {
        state_free(s);
        _exit(0);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    assert_int_equal(count_files("."), 0);
    state_free(s);
    assert_file("{\"a\":1}", "f");
}

static void bad_arguments_are_refused(void **state) {
    (void)state;
    state_store *const s = store_of("{}");
    const state_file_options bad[] = {{.flags = 1 << 9},
                                      {.json_flags = 1 << 15},
                                      {.save_delay_ms = 1},
                                      {.reserved = {1}},
                                      {.defaults = state_string("\xff")}};
    put_file("f", "1");
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_status(STATE_ERR_ARGUMENT, state_file_attach(s, "f", &bad[i], NULL));
    assert_status(STATE_ERR_PATH,
                  state_file_attach(s, "f", &(state_file_options){.path = "/~"}, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_file_attach(NULL, "f", NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_file_attach(s, NULL, NULL, NULL));
    assert_status(STATE_ERR_ARGUMENT, state_file_sync(NULL));
    assert_ok(state_file_detach(NULL));
}

/* Whatever fails, the next sync makes up for it. */
static void each_allocation_may_fail(void **state) {
    (void)state;
    const state_file_options options = {.flags = STATE_FILE_SAVE,
                                        .path = "/p",
                                        .defaults = json("{'d':{'x':1,'y':1},'e':'short'}")};
    bool failed = true;
    for (size_t successes = 0; failed; successes++) {
        state_store *s;
        state_file *f;
        assert_ok(state_new(STATE_OBJECT({"p", state_null()}), &s));
        put_file("f", "{\"d\":{\"x\":2}}");
        fail_allocation(successes, true);
        state_status status = state_file_attach(s, "f", &options, &f);
        if (status == STATE_OK)
            status = state_set(s, "/p/ours", state_int(1));
        const bool is_set = status == STATE_OK;
        put_file("f", "{\"d\":{\"x\":3}}");
        if (is_set)
            status = state_file_sync(f);
        failed = stop_failing();
        assert_true(status == STATE_OK || (failed && status == STATE_ERR_NOMEM));
        if (is_set) {
            assert_ok(state_file_sync(f));
            assert_int_equal(number_at(s, "/p/d/x"), 3);
            assert_file("{\"d\":{\"x\":3},\"ours\":1}", "f");
        }
        state_free(s);
    }
}

static void sleep_ms(long ms) {
    nanosleep(&(struct timespec){0, ms * 1000000}, NULL);
}

static void a_store_is_freed_while_the_thread_waits_for_its_transaction(void **state) {
    (void)state;
    state_store *s;
    state_draft d;
    assert_ok(state_new(state_null(), &s));
    put_file("f", "{\"n\":1}");
    attach(s, (state_file_options){.flags = STATE_FILE_FOLLOW | STATE_FILE_SAVE});
    assert_ok(state_set(s, "/saved", state_int(1)));
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(state_draft_set(d, "/dropped", state_int(1)));
    replace_file("{\"n\":2}");
    EVENTUALLY(atomic_load(&s->lock.waiters) > 0);
    state_free(s);
    assert_file("{\"n\":2,\"saved\":1}", "f");
}

static long count_sleeps(void) {
    struct rusage usage;
    assert_int_equal(getrusage(RUSAGE_SELF, &usage), 0);
    return usage.ru_nvcsw;
}

static state_status refuse_negatives(const state_change *change, void *ctx) {
    (void)ctx;
    return state_as_int(change->after) < 0 ? STATE_ERR_ABORTED : STATE_OK;
}

/* At the test's poll_ms, a thread that polled would wake 200 times. */
static void a_thread_that_only_saves_sleeps_until_a_commit(void **state) {
    (void)state;
    state_store *const s = store_of("null");
    put_file("f", "0");
    attach(s, (state_file_options){.flags = STATE_FILE_SAVE, .save_delay_ms = 1});
    state_value dump;
    assert_ok(state_dump(s, &dump));
    assert_int_equal(state_length(state_field(keep(dump), "guards")), 0);
    assert_ok(state_guard(s, "", refuse_negatives, NULL, NULL));
    state_pause(s);
    for (int n = 1; n <= 20; n++) {
        char text[16];
        snprintf(text, sizeof text, "%d", n);
        sleep_ms(n % 4);
        if (n % 3 == 0)
            assert_status(STATE_ERR_ABORTED, state_set(s, "", state_int(-1)));
        assert_ok(state_set(s, "", state_int(n)));
        EVENTUALLY(file_is(text));
    }
    const long before = count_sleeps();
    sleep_ms(200);
    assert_in_range(count_sleeps() - before, 0, 50);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_file_is_laid_over_the_defaults),
        SCRATCH_TEST(a_missing_file_is_allowed_only_if_optional),
        SCRATCH_TEST(a_part_is_saved_with_its_text_and_without_its_defaults),
        SCRATCH_TEST(changes_on_both_sides_are_both_kept),
        SCRATCH_TEST(an_edit_that_a_save_came_before_is_still_loaded),
        SCRATCH_TEST(the_thread_reloads_and_keeps_the_last_good_state),
        SCRATCH_TEST(a_broken_file_is_not_saved_over_and_the_save_is_tried_again),
        SCRATCH_TEST(freeing_the_store_saves_what_no_listener_has_seen),
        SCRATCH_TEST(a_last_save_that_fails_goes_to_the_hook),
        SCRATCH_TEST(own_saves_are_not_loaded_back),
        SCRATCH_TEST(functions_survive_and_are_no_change),
        SCRATCH_TEST(a_listener_on_the_thread_may_sync_but_not_detach),
        SCRATCH_TEST(reloads_lose_no_commit),
        SCRATCH_TEST(a_child_that_frees_the_store_neither_waits_nor_saves),
        SCRATCH_TEST(a_store_is_freed_while_the_thread_waits_for_its_transaction),
        SCRATCH_TEST(a_thread_that_only_saves_sleeps_until_a_commit),
        SCRATCH_TEST(bad_arguments_are_refused),
        SCRATCH_TEST(each_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
