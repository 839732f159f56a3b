#include "support/trace.h"

#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

state_value trace_read(const char *name) {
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

state_status trace_type(state_draft text, void *ctx) {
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

void trace_check_text(state_value text, state_value expected) {
    assert_int_equal(state_length(text), state_length(expected));
    for (state_iter it = state_iterate(text); state_next(&it);)
        assert_true(state_equal(it.value, state_string_n(state_as_string(expected) + it.index, 1)));
}
