/* Recorded typing, one array item a character and one commit for each recorded transaction. */
#include "durable/suite.h"
#include "sqlite/disk.h"
#include "support/trace.h"

#include <limits.h>
#include <state/sqlite.h>
#include <stdlib.h>
#include <string.h>

enum { SAMPLES = 6, TEXT_MAX = 1 << 20 };

/* The same edit of a plain string. */
static void type_plainly(char *text, state_value patches) {
    for (state_iter it = state_iterate(patches); state_next(&it);) {
        char *at = text + state_as_int(state_at(it.value, 0));
        const char *rest = at + state_as_int(state_at(it.value, 1));
        const state_value inserted = state_at(it.value, 2);
        memmove(at + state_length(inserted), rest, strlen(rest) + 1);
        memcpy(at, state_as_string(inserted), state_length(inserted));
    }
}

static void replay(const char *name, unsigned write_behind_ms) {
    const state_value trace = trace_read(name);
    const state_open_options options = {.write_behind_ms = write_behind_ms,
                                        .keep_versions = UINT64_MAX};
    const state_value transactions = state_field(trace, "txns");
    const size_t stride = state_length(transactions) / SAMPLES + 1;
    struct {
        uint64_t version;
        state_value text;
    } samples[SAMPLES] = {0};
    char *text = calloc(TEXT_MAX, 1);
    assert_non_null(text);

    disk_reset();
    state_store *s;
    assert_ok(state_open("a.db", state_array(NULL, 0), &options, &s));
    for (state_iter it = state_iterate(transactions); state_next(&it);) {
        state_value patches = state_field(it.value, "patches");
        assert_ok(state_update_with(s, trace_type, &patches));
        type_plainly(text, patches);
        if (it.index % stride == stride / 2) {
            assert_ok(state_sync(s));
            samples[it.index / stride].version = state_version(s);
            assert_ok(state_freeze(state_string(text), &samples[it.index / stride].text));
        }
    }
    free(text);
    state_free(s);

    assert_ok(state_open("a.db", state_missing(), NULL, &s));
    trace_check_text(snapshot_of(s), state_field(trace, "endContent"));
    for (size_t i = 0; i < SAMPLES; i++) {
        state_value past;
        assert_ok(state_snapshot_at(s, samples[i].version, &past));
        trace_check_text(keep(past), keep(samples[i].text));
    }
    state_free(s);
}

static void the_svelte_component(void **state) {
    (void)state;
    replay("editing-traces/sveltecomponent.json.gz", 0);
}

static void the_automerge_paper(void **state) {
    (void)state;
#if defined __SANITIZE_ADDRESS__ || defined __SANITIZE_THREAD__
    replay("editing-traces/automerge-paper.json.gz", 20); /* 260,000 records would take too long */
#else
    replay("editing-traces/automerge-paper.json.gz", 0);
#endif
}

static void the_svelte_component_written_behind(void **state) {
    (void)state;
    replay("editing-traces/sveltecomponent.json.gz", 1);
}

int main(void) {
    /* The tests run in folders of their own. */
    char data[PATH_MAX];
    const char *given = getenv("STATE_TEST_DATA");
    if (realpath(given != NULL ? given : "../shared/data", data) != NULL)
        (void)setenv("STATE_TEST_DATA", data, 1);
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(the_svelte_component),
        SCRATCH_TEST(the_automerge_paper),
        SCRATCH_TEST(the_svelte_component_written_behind),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
