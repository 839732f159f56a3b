/* Who owns a value: from slots to values and back. */
#include "value/value.h"

#include "base/error.h"

state_status value_adopt(slot s, state_value *out) {
    slot kept = s;
    *out = value_missing();
    if (UNLIKELY(slot_tag(s) == TAG_SHORT))
        TRY(blob_new(TAG_STRING, slot_text(&s), &kept));
    *out = slot_is_counted(kept) ? value_owned(value_of(&kept)) : value_of(&kept);
    return STATE_OK;
}

state_value value_show_to_asan(state_value v) {
    if (value_kind(v) >= TAG_SHORT && !value_is_literal(v))
        asan_check_load(value_pointer(v));
    return v;
}

state_value value_retain(state_value v) {
    if (value_kind(v) < TAG_STRING)
        return v;
    slot_retain(slot_of(v));
    return value_owned(value_borrow(v));
}

void state_release(state_value v) {
    if ((v.opaque[1] & VALUE_OWNED) != 0)
        slot_release(slot_of(value_checked(v)));
}

bool state_is_frozen(state_value v) {
    if (value_is_node(v))
        return node_is_frozen(value_node(v));
    return !value_is_missing(v) && !value_is_literal(v);
}

unsigned value_holds(state_value v) {
    return value_kind(v) >= TAG_LINK && !value_is_literal(v) ? slot_summary(slot_of(v)).holds : 0;
}

uintptr_t state_identity(state_value v) {
    return value_kind(v) >= TAG_FUNCTION && !value_is_literal(v) ? (uintptr_t)v.opaque[0] : 0;
}
