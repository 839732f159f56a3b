/* Files that nest as deep as they may, merged and edited on a small stack. */
#include "limits/confine.h"
#include "support/scratch.h"

#include <stdlib.h>
#include <string.h>

static char *deep_text(const char *innermost) {
    return nested_text("{ \"a\": ", innermost, " }", STATE_MAX_DEPTH - 1);
}

static void the_deepest_file_is_attached_reloaded_and_saved(void **state) {
    (void)state;
    char *const defaults = deep_text("{\"x\": 0, \"y\": 0, \"z\": 0}");
    char *const edited = deep_text("{\"x\": 1.0}");
    char *const expected = deep_text("{\"x\": 1.0, \"y\": 2}");
    char *const path = nested_text("/a", "/y", "", STATE_MAX_DEPTH - 1);
    state_file_options options = {.flags = STATE_FILE_OPTIONAL | STATE_FILE_SAVE};
    state_store *const s = store_of("null");
    state_file *f;
    assert_ok(state_parse(defaults, strlen(defaults), 0, &options.defaults));
    assert_ok(state_file_attach(s, "f", &options, &f));
    assert_ok(state_set(s, path, state_int(2)));
    put_file("f", edited);
    assert_ok(state_file_sync(f));
    assert_ok(state_file_detach(f));
    assert_file(expected, "f");
    state_release(options.defaults);
    free(defaults);
    free(edited);
    free(expected);
    free(path);
}

static int run_all(void) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(the_deepest_file_is_attached_reloaded_and_saved)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}

int main(void) {
    return run_confined(run_all);
}
