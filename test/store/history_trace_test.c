/* Recorded typing, one array item a character, with every version kept. */
#include "support/support.h"

#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

static state_value read_trace(const char *name) {
    enum { ROOM = 32 << 20 };
    const char *path = data_path(name);
    FILE *unpacked = tmpfile();
    assert_non_null(unpacked);
    posix_spawn_file_actions_t files;
    assert_int_equal(posix_spawn_file_actions_init(&files), 0);
    assert_int_equal(posix_spawn_file_actions_addopen(&files, STDIN_FILENO, path, 0, 0), 0);
    assert_int_equal(posix_spawn_file_actions_adddup2(&files, fileno(unpacked), STDOUT_FILENO), 0);
    char program[] = "zcat";
    pid_t child;
    int status;
    assert_int_equal(
        posix_spawnp(&child, program, &files, NULL, (char *[]){program, NULL}, environ), 0);
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
    posix_spawn_file_actions_destroy(&files);

    char *text = malloc(ROOM);
    assert_non_null(text);
    rewind(unpacked);
    state_value trace;
    assert_ok(state_parse(text, fread(text, 1, ROOM, unpacked), 0, &trace));
    free(text);
    (void)fclose(unpacked);
    return keep(trace);
}

/* Each patch is [position, deleted, inserted]. */
static state_status type(state_draft text, void *ctx) {
    for (state_iter it = state_iterate(*(const state_value *)ctx); state_next(&it);) {
        const size_t position = (size_t)state_as_int(state_at(it.value, 0));
        const state_value inserted = state_at(it.value, 2);
        state_draft_splice(text, "", position, (size_t)state_as_int(state_at(it.value, 1)),
                           state_missing());
        for (size_t i = 0; i < state_length(inserted); i++)
            state_draft_insert(text, "", position + i,
                               state_string_n(state_as_string(inserted) + i, 1));
    }
    return STATE_OK;
}

static void check_text(state_store *s, state_value expected) {
    const state_value text = snapshot_of(s);
    assert_int_equal(state_length(text), state_length(expected));
    for (state_iter it = state_iterate(text); state_next(&it);)
        assert_true(state_equal(it.value, state_string_n(state_as_string(expected) + it.index, 1)));
}

/* Returns the bytes that each version takes. */
static size_t replay(const char *name) {
    const state_value trace = read_trace(name);
    state_store *s = store_of("[]");
    assert_ok(state_history_keep(s, SIZE_MAX));
    const size_t bytes_before = live_bytes();
    for (state_iter it = state_iterate(state_field(trace, "txns")); state_next(&it);) {
        state_value patches = state_field(it.value, "patches");
        assert_ok(state_update_with(s, type, &patches));
    }
    const size_t bytes = live_bytes() - bytes_before;
    check_text(s, state_field(trace, "endContent"));

    size_t steps;
    state_history_count(s, &steps, NULL);
    assert_int_equal(steps, state_version(s));
    for (size_t i = 0; i < steps; i++)
        assert_ok(state_undo(s));
    check_text(s, state_field(trace, "startContent"));
    for (size_t i = 0; i < steps; i++)
        assert_ok(state_redo(s));
    check_text(s, state_field(trace, "endContent"));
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
