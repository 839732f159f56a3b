#include "schema/site.h"

#include "path/segment.h"
#include "json/number.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>

state_status site_spell(const site *at, const char *member, buffer *out) {
    if (at->parent != NULL) {
        TRY(site_spell(at->parent, NULL, out));
        TRY(pointer_append_key(out, at->name));
    } else {
        TRY(buffer_append(out, at->name));
        TRY(buffer_append(out, span_of("#")));
    }
    return member != NULL ? pointer_append_key(out, span_of(member)) : STATE_OK;
}

void site_blame(const site *at, const char *member) {
    saved_error cause;
    buffer place = {0};
    error_save(&cause);
    (void)site_spell(at, member, &place); /* without memory, the start of it has to do */
    (void)state_fail(cause.status, "the schema's %s %s", quote(buffer_span(&place)).bytes,
                     cause.message);
    VECTOR_FREE(&place);
}

quoted value_in_brief(state_value v) {
    enum { DIGITS_SHOWN = 60 };
    quoted q;
    const double real = state_as_double(v);
    if (value_is_string(v))
        return quote(value_text(v));
    if (value_kind(v) == TAG_INT)
        snprintf(q.bytes, sizeof q.bytes, "%" PRId64, state_as_int(v));
    else if (value_kind(v) == TAG_DOUBLE && isfinite(real))
        *double_write(q.bytes, real) = '\0';
    else if (value_kind(v) == TAG_DOUBLE)
        snprintf(q.bytes, sizeof q.bytes, "%s", isnan(real) ? "NaN" : "an infinity");
    else if (value_kind(v) == TAG_DIGITS)
        snprintf(q.bytes, sizeof q.bytes, "%.*s%s", DIGITS_SHOWN, value_text(v).bytes,
                 value_text(v).length > DIGITS_SHOWN ? "..." : "");
    else if (value_kind(v) == TAG_BOOL)
        snprintf(q.bytes, sizeof q.bytes, "%s", state_as_bool(v) ? "true" : "false");
    else
        snprintf(q.bytes, sizeof q.bytes, "%s", value_noun(v));
    return q;
}
