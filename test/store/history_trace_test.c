/* Recorded typing, one array item a character, with every version kept. */
#include "support/trace.h"

/* Returns the bytes that each version takes. */
static size_t replay(const char *name) {
    const state_value trace = trace_read(name);
    state_store *s = store_of("[]");
    assert_ok(state_history_keep(s, SIZE_MAX));
    const size_t bytes_before = live_bytes();
    for (state_iter it = state_iterate(state_field(trace, "txns")); state_next(&it);) {
        state_value patches = state_field(it.value, "patches");
        assert_ok(state_update_with(s, trace_type, &patches));
    }
    const size_t bytes = live_bytes() - bytes_before;
    trace_check_text(snapshot_of(s), state_field(trace, "endContent"));

    size_t steps;
    state_history_count(s, &steps, NULL);
    assert_int_equal(steps, state_version(s));
    for (size_t i = 0; i < steps; i++)
        assert_ok(state_undo(s));
    trace_check_text(snapshot_of(s), state_field(trace, "startContent"));
    for (size_t i = 0; i < steps; i++)
        assert_ok(state_redo(s));
    trace_check_text(snapshot_of(s), state_field(trace, "endContent"));
    return bytes / state_length(state_field(trace, "txns"));
}

static void the_svelte_component_is_typed_undone_and_redone(void **state) {
    (void)state;
    assert_in_range(replay("editing-traces/sveltecomponent.json.gz"), 1, 2048);
}

static void the_automerge_paper_is_typed_undone_and_redone(void **state) {
    (void)state;
    assert_in_range(replay("editing-traces/automerge-paper.json.gz"), 1, 2048);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(the_svelte_component_is_typed_undone_and_redone),
        TEST(the_automerge_paper_is_typed_undone_and_redone),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
