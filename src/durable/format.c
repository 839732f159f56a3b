#include "durable/format.h"

#include "base/hash.h"
#include "durable/exact.h"
#include "value/value.h"

#include <state/json.h>
#include <time.h>

#define SEAL_START ",\"sum\":\""

enum { SEAL_LENGTH = sizeof SEAL_START - 1 + SUM_DIGITS + 2 };

int64_t unix_ms_now(void) {
    struct timespec now;
    (void)clock_gettime(CLOCK_REALTIME, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

void spell_sum(uint64_t sum, char digits[SUM_DIGITS]) {
    for (size_t i = SUM_DIGITS; i-- > 0; sum >>= 4)
        digits[i] = "0123456789abcdef"[sum & 15];
}

state_status append_count(buffer *text, const char *name, uint64_t count) {
    TRY(buffer_append(text, span_of(name)));
    return buffer_append_number(text, count);
}

bool read_count(state_value object, const char *name, uint64_t *out) {
    const state_value member = state_field(object, name);
    *out = (uint64_t)state_as_int(member);
    return value_kind(member) == TAG_INT && *out <= VERSION_MAX;
}

state_status fail_as_corrupt(void) {
    const state_error *error = state_last_error();
    return error->status == STATE_ERR_NOMEM ? STATE_ERR_NOMEM
                                            : FAIL(STATE_ERR_CORRUPT, "%s", error->message);
}

static void spell_seal(span sealed, char seal[SEAL_LENGTH]) {
    memcpy(seal, SEAL_START "0000000000000000\"}", SEAL_LENGTH);
    spell_sum(hash_stable(sealed, 0), seal + sizeof SEAL_START - 1);
}

state_status seal_text(buffer *text) {
    char seal[SEAL_LENGTH];
    spell_seal(buffer_span(text), seal);
    return buffer_append(text, (span){seal, SEAL_LENGTH});
}

state_status unseal_text(span text, state_value *out) {
    *out = value_missing();
    if (text.length <= SEAL_LENGTH)
        return FAIL(STATE_ERR_CORRUPT, "it is cut short");
    char seal[SEAL_LENGTH];
    spell_seal((span){text.bytes, text.length - SEAL_LENGTH}, seal);
    if (memcmp(seal, text.bytes + text.length - SEAL_LENGTH, SEAL_LENGTH) != 0)
        return FAIL(STATE_ERR_CORRUPT, "its checksum is wrong");
    return state_parse(text.bytes, text.length, 0, out) == STATE_OK ? STATE_OK : fail_as_corrupt();
}

/* Appends nothing for the missing value. */
static state_status append_field(buffer *text, const char *name, state_value v) {
    if (value_is_missing(v))
        return STATE_OK;
    TRY(buffer_append(text, span_of(name)));
    return append_printed(text, v);
}

state_status record_encode(const record_fields *fields, const char *id, state_value before,
                           state_value after, buffer *text) {
    TRY(append_count(text, "{\"version\":", fields->version));
    if (fields->from + 1 != fields->version)
        TRY(append_count(text, ",\"from\":", fields->from));
    TRY(append_field(text, ",\"id\":", state_string(id)));
    TRY(append_field(text, ",\"time\":", state_time(fields->unix_ms)));
    if (append_field(text, ",\"label\":", state_string(fields->label)) != STATE_OK ||
        append_field(text, ",\"origin\":", state_string(fields->origin)) != STATE_OK)
        return error_prefix("cannot store the commit's label or origin");
    if (fields->keep_versions != 0)
        TRY(append_count(text, ",\"keep\":", fields->keep_versions));
    TRY(append_field(text, ",\"schema\":", fields->schema));
    TRY(buffer_append(text, span_of(",\"patch\":")));
    if (exact_diff(before, after, fields->edits, HOSTS_REPLACED, text) != STATE_OK)
        return error_prefix("cannot store the commit");
    return seal_text(text);
}

/* False if the member is there and is no string. */
static bool read_name(state_value record, const char *name, const char **out) {
    const state_value member = state_field(record, name);
    *out = state_as_string(member);
    return *out != NULL || value_is_missing(member);
}

static bool read_record_fields(state_value record, record_fields *out) {
    if (!read_count(record, "version", &out->version))
        return false;
    out->from = out->version - 1;
    out->schema = state_field(record, "schema");
    out->patch = state_field(record, "patch");
    return (value_is_missing(state_field(record, "from")) ||
            read_count(record, "from", &out->from)) &&
           (value_is_missing(state_field(record, "keep")) ||
            read_count(record, "keep", &out->keep_versions)) &&
           out->from < out->version && value_kind(out->patch) == TAG_ARRAY &&
           !value_is_string(out->schema) &&
           state_to_time(state_field(record, "time"), &out->unix_ms) == STATE_OK &&
           read_name(record, "label", &out->label) && read_name(record, "origin", &out->origin);
}

state_status record_decode(span text, record_fields *out) {
    *out = (record_fields){0};
    state_value record;
    TRY(unseal_text(text, &record));
    if (!read_record_fields(record, out)) {
        state_release(record);
        return FAIL(STATE_ERR_CORRUPT, "a member is missing or malformed");
    }
    out->whole = record;
    return STATE_OK;
}

void settings_follow(store_settings *settings, const record_fields *record) {
    if (record->keep_versions != 0)
        settings->keep_versions = record->keep_versions;
    if (value_is_missing(record->schema))
        return;
    const state_value old = settings->schema;
    settings->schema =
        value_kind(record->schema) != TAG_NULL ? value_retain(record->schema) : value_missing();
    state_release(old);
}
