/* Values spelled as JSON in which ' stands for ". */
#include "support/support.h"

#include <stdlib.h>
#include <string.h>

static char *with_double_quotes(const char *text) {
    char *copy = strdup(text);
    if (copy == NULL)
        abort();
    for (char *quote = copy; (quote = strchr(quote, '\'')) != NULL;)
        *quote = '"';
    return copy;
}

state_value json(const char *text) {
    char *real = with_double_quotes(text);
    state_value v;
    const state_status status = state_parse(real, strlen(real), 0, &v);
    free(real);
    assert_ok(status);
    return keep(v);
}

void check_json(const char *expected, state_value value, const char *file, int line) {
    char *got = NULL;
    check_status(STATE_OK, state_print(value, 0, &got, NULL), "state_print", file, line);
    char *real = with_double_quotes(expected);
    const bool same = strcmp(real, got) == 0;
    if (!same)
        print_error("expected %s\n but got %s\n", real, got);
    free(real);
    state_free_text(got);
    if (!same)
        _fail(file, line);
}
