/* Nicolas Seriot's JSONTestSuite, with cJSON as the second opinion. */
#include "support/scratch.h"
#include "support/text.h"

#include <state/cjson.h>

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void for_each_file(char prefix, size_t expected, void (*check)(const char *file)) {
    char pattern[4096];
    snprintf(pattern, sizeof pattern, "%s/%c_*.json", data_path("json-parsing"), prefix);
    glob_t files;
    assert_int_equal(glob(pattern, 0, NULL, &files), 0);
    assert_int_equal(files.gl_pathc, expected);
    for (size_t i = 0; i < files.gl_pathc; i++)
        check(files.gl_pathv[i]);
    globfree(&files);
}

static void check_round_trip(state_value v) {
    char *text;
    assert_ok(state_print(v, STATE_JSON_INDENT(1), &text, NULL));
    const state_value again = parsed(text, 0);
    assert_true(state_equal(v, again));
    assert_prints(text, again, STATE_JSON_INDENT(1));
    state_free_text(text);
}

/* cJSON cuts text at a NUL, so these values are spelled out. */
static state_value second_opinion(const char *file) {
    if (strstr(file, "y_object_escaped_null_in_key") != NULL) {
        const state_value v = json("{'foo\\u0000bar':42}");
        assert_int_equal(state_as_int(state_field_n(v, "foo\0bar", 7)), 42);
        return v;
    }
    state_value v;
    if (strstr(file, "y_string_null_escape") != NULL) {
        assert_ok(state_freeze(STATE_ARRAY(state_string_n("", 1)), &v));
        return keep(v);
    }
    char *const text = file_text(file, NULL);
    cJSON *const tree = cJSON_Parse(text);
    assert_ok(state_from_cjson(tree, &v));
    cJSON_Delete(tree);
    free(text);
    return keep(v);
}

static void check_accepted(const char *file) {
    state_value v;
    assert_ok(state_parse_file(file, 0, &v));
    if (!state_equal(keep(v), second_opinion(file)))
        fail_msg("%s has another value in cJSON", file);
    check_round_trip(v);
}

static void check_refused(const char *file) {
    size_t length;
    char *const text = file_text(file, &length);
    state_value v;
    const state_status status = parse_exactly(text, length, 0, &v);
    free(text);
    if (status != STATE_ERR_SYNTAX && status != STATE_ERR_LIMIT)
        fail_msg("%s gave status %d", file, status);

    const state_error *const error = state_last_error();
    char place[64];
    const int skipped =
        snprintf(place, sizeof place, "line %zu, column %zu: ", error->line, error->column);
    assert_in_range(error->line, 1, length + 1);
    assert_in_range(error->column, 1, length + 1);
    assert_message_has(place);
    assert_true(strlen(error->message + skipped) > 10);
}

/* Numbers keep their digits, other encodings load, and what is not Unicode is refused. */
static void check_undecided(const char *file) {
    const char *const name = strrchr(file, '/');
    const bool is_number = strstr(name, "i_number") != NULL;
    if (!is_number && strstr(name, "i_structure") == NULL && strstr(name, "_BOM") == NULL) {
        check_refused(file);
        return;
    }
    state_value v;
    assert_ok(state_parse_file(file, 0, &v));
    check_round_trip(keep(v));
    if (is_number) {
        char *const text = file_text(file, NULL);
        assert_prints(text, v, 0);
        free(text);
    } else if (strstr(name, "i_string") != NULL) {
        assert_json("['\u00e9']", v);
    }
}

static void valid_files_load_with_the_right_value(void **state) {
    (void)state;
    for_each_file('y', 95, check_accepted);
}

static void malformed_files_are_refused_with_a_place(void **state) {
    (void)state;
    for_each_file('n', 188, check_refused);
}

static void undecided_files_are_kept_whole_or_refused(void **state) {
    (void)state;
    for_each_file('i', 35, check_undecided);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(valid_files_load_with_the_right_value),
        TEST(malformed_files_are_refused_with_a_place),
        TEST(undecided_files_are_kept_whole_or_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
