#include "base/error.h"

#include "base/last_error.h"
#include "base/utf8.h"

#include <stdarg.h>
#include <stdio.h>

enum { ESCAPE_SIZE = 8 };

FAST_THREAD_LOCAL unsigned failures_of_thread;

const state_error *state_last_error(void) {
    return &last_error_record()->error;
}

unsigned error_count_called(void) {
    return error_count();
}

/* Controls, and the marks that would reorder the rest of the line on a terminal. */
static bool is_unprintable(uint32_t c) {
    return c < 0x20 || (c >= 0x7f && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) ||
           (c >= 0x2066 && c <= 0x2069);
}

/* Spells the first character of *text harmlessly, and moves past it. Returns the length. */
static size_t spell_next(span *text, bool in_quotes, char out[ESCAPE_SIZE]) {
    uint32_t c = 0;
    size_t size = utf8_decode(*text, &c);
    int length;
    if (size == 0) {
        size = 1;
        length = snprintf(out, ESCAPE_SIZE, "\\x%02x", (unsigned char)text->bytes[0]);
    } else if (c == '\n' || c == '\t') {
        length = snprintf(out, ESCAPE_SIZE, "\\%c", c == '\n' ? 'n' : 't');
    } else if (is_unprintable(c)) {
        length = snprintf(out, ESCAPE_SIZE, "\\u%04x", (unsigned)c);
    } else if (in_quotes && (c == '"' || c == '\\')) {
        length = snprintf(out, ESCAPE_SIZE, "\\%c", (char)c);
    } else {
        length = (int)utf8_encode(c, out);
    }
    *text = (span){text->bytes + size, text->length - size};
    return (size_t)length;
}

/* Spells as much of *text as fits in `room` bytes, and moves past it. Returns the length. */
static size_t spell(span *text, bool in_quotes, char *out, size_t room) {
    size_t length = 0;
    while (text->length > 0) {
        char character[ESCAPE_SIZE];
        span rest = *text;
        const size_t size = spell_next(&rest, in_quotes, character);
        if (size > room - length)
            break;
        memcpy(out + length, character, size);
        length += size;
        *text = rest;
    }
    return length;
}

/* Spells `text` in at most `room` bytes. If it is too long, dots stand for its middle. */
static size_t spell_abridged(span text, bool in_quotes, char *out, size_t room) {
    span rest = text;
    size_t length = spell(&rest, in_quotes, out, room);
    if (rest.length == 0)
        return length;

    length = spell(&text, in_quotes, out, room / 2);
    memset(out + length, '.', 3);
    length += 3;
    for (size_t tail = MIN(room - length, text.length);; tail--) {
        rest = (span){text.bytes + text.length - tail, tail};
        if (tail > 0 && (rest.bytes[0] & 0xc0) == 0x80)
            continue;
        const size_t size = spell(&rest, in_quotes, out + length, room - length);
        if (rest.length == 0)
            return length + size;
    }
}

quoted quote(span text) {
    quoted q = {"\""};
    const size_t length = spell_abridged(text, true, q.bytes + 1, QUOTE_SIZE - 3);
    memcpy(q.bytes + 1 + length, "\"", 2);
    return q;
}

/* The message is put together aside, since the arguments may point into the present one. */
STATE_PRINTF(1, 0) static void set_message(const char *format, va_list args, const char *cause) {
    error_record *const last = last_error_record();
    char text[MESSAGE_SIZE * 3];
    if (vsnprintf(text, sizeof text - MESSAGE_SIZE - 2, format, args) < 0)
        text[0] = '\0';
    const size_t length = strlen(text);
    if (cause != NULL)
        (void)snprintf(text + length, sizeof text - length, ": %s", cause);
    last->message[spell_abridged(span_of(text), false, last->message, MESSAGE_SIZE - 1)] = '\0';
}

COLD state_status state_fail(state_status status, const char *format, ...) {
    error_record *const last = last_error_record();
    va_list args;
    va_start(args, format);
    if (format != NULL)
        set_message(format, args, NULL);
    else
        last->message[0] = '\0';
    va_end(args);
    last->error = (state_error){.status = status, .message = last->message};
    failures_of_thread++;
    return status;
}

state_status error_prefix(const char *format, ...) {
    error_record *const last = last_error_record();
    va_list args;
    va_start(args, format);
    set_message(format, args, last->message);
    va_end(args);
    return last->error.status;
}

/* The POSIX strerror_r() fills the buffer, and the GNU one returns the text. */
static const char *posix_reason(int result, const char *buffer) {
    return result == 0 ? buffer : NULL;
}

static const char *gnu_reason(const char *result, const char *buffer) {
    (void)buffer;
    return result;
}

COLD state_status fail_system(const char *action, int error) {
    char buffer[128] = "";
    /* clang-format off */
    const char *const reason =
        _Generic(strerror_r(0, buffer, 0), int: posix_reason, default: gnu_reason)
        (strerror_r(error, buffer, sizeof buffer), buffer);
    /* clang-format on */
    if (reason != NULL)
        (void)state_fail(STATE_ERR_IO, "cannot %s: %s", action, reason);
    else
        (void)state_fail(STATE_ERR_IO, "cannot %s: error %d", action, error);
    last_error_record()->error.system_error = error;
    return STATE_ERR_IO;
}

void error_set_position(size_t line, size_t column) {
    error_record *const last = last_error_record();
    last->error.line = line;
    last->error.column = column;
}

const char *state_status_name(state_status status) {
    static const char *const names[] = {
        "STATE_OK",           "STATE_ERR_NOMEM",     "STATE_ERR_ARGUMENT",
        "STATE_ERR_PATH",     "STATE_ERR_NOT_FOUND", "STATE_ERR_TYPE",
        "STATE_ERR_SYNTAX",   "STATE_ERR_LIMIT",     "STATE_ERR_IO",
        "STATE_ERR_STALE",    "STATE_ERR_NESTED",    "STATE_ERR_CYCLE",
        "STATE_ERR_CONFLICT", "STATE_ERR_READONLY",  "STATE_ERR_ABORTED",
        "STATE_ERR_CORRUPT",  "STATE_ERR_UNKNOWN",   "STATE_ERR_INVALID"};
    return (size_t)status < COUNT_OF(names) ? names[status] : "unknown";
}

state_status callback_failed(state_status status, unsigned count, const char *who) {
    if (failures_of_thread != count && last_error_record()->error.status == status)
        return status;
    const char *name = state_status_name(status);
    if (strcmp(name, "unknown") != 0)
        return FAIL(status, "%s returned %s", who, name);
    return FAIL(status, "%s returned status %d", who, (int)status);
}

state_status require_zero(const uint64_t *reserved, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (reserved[i] != 0)
            return FAIL(STATE_ERR_ARGUMENT, "a `reserved` member is not zero: the struct was not "
                                            "cleared, or is meant for a newer libstate");
    return STATE_OK;
}

void error_save(saved_error *out) {
    error_record *const last = last_error_record();
    out->status = last->error.status;
    out->line = last->error.line;
    out->column = last->error.column;
    out->system_error = last->error.system_error;
    memcpy(out->message, last->message, strlen(last->message) + 1);
}

state_status error_restore(const saved_error *saved) {
    error_record *const last = last_error_record();
    memcpy(last->message, saved->message, strlen(saved->message) + 1);
    last->error = (state_error){saved->status, last->message, saved->line, saved->column,
                                saved->system_error};
    failures_of_thread++;
    return saved->status;
}
