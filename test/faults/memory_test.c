/*
 * Every allocation fails in turn, once and then lastingly. A scenario is played on a fresh stage
 * for each, and must either report STATE_ERR_NOMEM and change nothing, or do all that it does when
 * memory is plentiful. When it has been tried again and flushed, the store and all that its
 * subscribers have heard must be as after a play without failures, and nothing may have leaked.
 */
#include "faults/stage.h"
#include "support/structure.h"

#include <string.h>

typedef struct {
    uint64_t version, root, result, file;
    size_t undo, redo;
    record heard;
} summary;

/* Of the printed text, so that key order counts and functions do not. */
static uint64_t hash_of(state_value v) {
    char *text;
    if (state_type_of(v) == STATE_TYPE_MISSING)
        return 0;
    assert_null(structure_fault(v));
    assert_ok(state_print(v, 0, &text, NULL));
    const uint64_t hash = state_hash(state_string(text));
    state_free_text(text);
    return hash;
}

static summary summarize(stage *s) {
    summary made = {.version = state_version(s->store), .result = hash_of(s->result)};
    state_value v;
    state_snapshot(s->store, &v);
    made.root = hash_of(v);
    state_release(v);
    assert_ok(state_parse_file(stage_file, 0, &v));
    made.file = hash_of(v);
    state_release(v);
    state_history_count(s->store, &made.undo, &made.redo);
    return made;
}

static void expect_same(const summary *got, const summary *wanted, const char *what, size_t n) {
    if (memcmp(got, wanted, offsetof(summary, heard)) != 0)
        fail_msg("with allocation %zu failing, the state is not %s", n, what);
    if (memcmp(&got->heard, &wanted->heard, sizeof got->heard) != 0)
        fail_msg("with allocation %zu failing, subscribers heard something else", n);
}

/* Returns whether the allocation that was to fail was reached. */
static bool play(const scenario *scene, bool subscribers, size_t n, bool lasting, summary end[2]) {
    stage s;
    const size_t bytes = live_bytes();
    set_stage(&s, scene, subscribers);
    const summary start = summarize(&s);
    fail_allocation(n, lasting);
    const state_status status = scene->play(&s);
    const bool failed = stop_failing();
    if (status != STATE_OK) {
        if (!failed || status != STATE_ERR_NOMEM || state_last_error()->status != status)
            fail_msg("with allocation %zu failing: %d, %s", n, status, state_last_error()->message);
        const summary now = summarize(&s);
        expect_same(&now, &start, "as before", n);
        assert_ok(scene->play(&s));
    }
    for (size_t i = 0; i < 2; i++) {
        (void)state_batch_end(s.store);
        assert_ok(state_flush(s.store));
        end[i] = summarize(&s);
        end[i].heard = s.heard;
        assert_ok(state_set(s.store, "/ui/a/count", state_int(-1)));
        assert_ok(state_set(s.store, "/tasks/2", state_int(-1)));
    }
    state_release(s.result);
    state_release(s.other);
    state_free(s.store);
    if (live_bytes() != bytes)
        fail_msg("with allocation %zu failing, %zu bytes leak", n, live_bytes() - bytes);
    if (end[0].file != start.file)
        assert_ok(state_print_file(state_null(), stage_file, 0));
    return failed;
}

static void fail_each_allocation(void **state) {
    const scenario *scene = &scenarios[*(const size_t *)*state];
    for (int subscribers = 0; subscribers < 2; subscribers++) {
        summary wanted[2];
        summary got[2];
        play(scene, subscribers, SIZE_MAX / 2, false, wanted);
        for (int lasting = 0; lasting < 2; lasting++) {
            for (size_t n = 0; play(scene, subscribers, n, lasting, got); n++) {
                expect_same(&got[0], &wanted[0], "as without a failure", n);
                expect_same(&got[1], &wanted[1], "right after further commits", n);
            }
        }
    }
}

int main(int argc, char **argv) {
    static size_t numbers[SCENARIOS];
    struct CMUnitTest tests[SCENARIOS];
    for (size_t i = 0; i < SCENARIOS; i++) {
        numbers[i] = i;
        tests[i] = (struct CMUnitTest){scenarios[i].name, fail_each_allocation, test_begin,
                                       test_end, &numbers[i]};
    }
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, stages_begin, stages_end);
}
