/* The official JSON Schema Test Suite. */
#include "schemas.h"

#include <glob.h>
#include <stdio.h>
#include <string.h>

/* These groups refer to the text of a meta-schema, which the library does not carry. */
static const char *const skipped_groups[] = {
    "validate definition against metaschema",
    "remote ref, containing refs itself",
};

static state_value read_file(const char *file) {
    state_value v;
    assert_ok(state_parse_file(file, 0, &v));
    return keep(v);
}

/* The suite wants the files of remotes/ to be known by these URIs. */
static state_value remote_documents(void) {
    static const char *const depths[] = {"*.json", "*/*.json", "*/*/*.json"};
    static char uris[64][128];
    state_member members[64];
    size_t count = 0;
    const char *folder = data_path("json-schema/remotes");
    for (size_t depth = 0; depth < 3; depth++) {
        char pattern[4096];
        glob_t files;
        snprintf(pattern, sizeof pattern, "%s/%s", folder, depths[depth]);
        assert_int_equal(glob(pattern, 0, NULL, &files), 0);
        for (size_t i = 0; i < files.gl_pathc; i++, count++) {
            assert_true(count < 64);
            snprintf(uris[count], sizeof uris[count], "http://localhost:1234%s",
                     files.gl_pathv[i] + strlen(folder));
            members[count] = (state_member){uris[count], read_file(files.gl_pathv[i])};
        }
        globfree(&files);
    }
    state_value documents;
    assert_ok(state_freeze(state_object(members, count), &documents));
    return keep(documents);
}

typedef struct {
    size_t passed, failed, skipped;
} tally;

static state_status count_violation(const state_violation *violation, void *count) {
    (void)violation;
    ++*(size_t *)count;
    return STATE_OK;
}

static bool is_skipped(const char *description) {
    return strcmp(description, skipped_groups[0]) == 0 ||
           strcmp(description, skipped_groups[1]) == 0;
}

static void run_group(state_value group, const state_schema_options *options, tally *t) {
    const char *description = state_as_string(state_field(group, "description"));
    const state_value cases = state_field(group, "tests");
    state_schema *schema;
    const state_status compiled = state_schema_new(state_field(group, "schema"), options, &schema);
    if (is_skipped(description)) {
        assert_status(STATE_ERR_NOT_FOUND, compiled);
        assert_message_has("//json-schema.org/");
        print_message("skipped: %s (%zu cases)\n", description, state_length(cases));
        t->skipped += state_length(cases);
        return;
    }
    if (compiled != STATE_OK)
        print_error("%s: %s\n", description, state_last_error()->message);
    for (state_iter it = state_iterate(cases); state_next(&it);) {
        const bool valid = state_as_bool(state_field(it.value, "valid"));
        const state_status wanted = valid ? STATE_OK : STATE_ERR_INVALID;
        const state_value data = state_field(it.value, "data");
        size_t listed = 0;
        if (state_validate(schema, data) == wanted &&
            state_validate_each(schema, data, count_violation, &listed) == wanted &&
            (listed == 0) == valid) {
            t->passed++;
            continue;
        }
        print_error("failed: %s: %s\n", description,
                    state_as_string(state_field(it.value, "description")));
        t->failed++;
    }
    state_schema_free(schema);
}

static tally run_draft(const char *folder, unsigned flags) {
    const state_schema_options options = {.flags = flags, .documents = remote_documents()};
    char pattern[4096];
    glob_t files;
    tally t = {0};
    snprintf(pattern, sizeof pattern, "%s/*.json", data_path(folder));
    assert_int_equal(glob(pattern, 0, NULL, &files), 0);
    for (size_t i = 0; i < files.gl_pathc; i++)
        for (state_iter it = state_iterate(read_file(files.gl_pathv[i])); state_next(&it);)
            run_group(it.value, &options, &t);
    globfree(&files);
    print_message("%s: %zu passed, %zu skipped\n", folder, t.passed, t.skipped);
    assert_int_equal(t.failed, 0);
    assert_int_equal(t.skipped, 4);
    return t;
}

static void draft_2020_12(void **state) {
    (void)state;
    assert_true(run_draft("json-schema/draft2020-12", 0).passed > 1200);
}

static void draft_7(void **state) {
    (void)state;
    assert_true(run_draft("json-schema/draft7", STATE_SCHEMA_DRAFT_7).passed > 900);
}

int main(void) {
    const struct CMUnitTest tests[] = {TEST(draft_2020_12), TEST(draft_7)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
