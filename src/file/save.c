#include "file/save.h"

#include "base/cancel.h"
#include "file/rewrite.h"

#include <state/json.h>

/* A file that is absent has no text to keep, like an empty one. */
static state_status make_text(const char *file, state_value v, unsigned flags, buffer *out) {
    buffer old = {0};
    state_status status =
        (flags & STATE_JSON_KEEP_TEXT) != 0 ? file_read_regular(file, &old) : STATE_OK;
    if (status == STATE_OK || file_was_missing(status))
        status = json_rewrite(buffer_span(&old), v, flags, out);
    VECTOR_FREE(&old);
    return status;
}

/* Overwriting cannot be taken back, so it starts only when all the text is at hand. */
state_status file_save(const char *file, state_value v, unsigned flags, buffer *written) {
    if (written == NULL && (flags & (STATE_JSON_KEEP_TEXT | STATE_JSON_OVERWRITE)) == 0)
        return file_stream(file, v, flags);

    buffer own = {0};
    buffer *const text = written != NULL ? written : &own;
    const cancel_state saved = cancel_hold();
    state_status status = make_text(file, v, flags, text);
    if (status == STATE_OK)
        status = file_write(file, buffer_span(text), flags);
    VECTOR_FREE(&own);
    cancel_restore(saved);
    return status;
}

state_status state_print_file(state_value v, const char *file, unsigned flags) {
    REQUIRE(file);
    return file_save(file, v, flags, NULL) == STATE_OK ? STATE_OK : blame_file(file);
}
