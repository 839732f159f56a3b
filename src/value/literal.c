/* Literals: values that view the caller's memory. */
#include "value/number.h"

#include <math.h>

atomic_bool non_finite_number_made;

state_value state_missing(void) {
    return value_missing();
}

state_value state_null(void) {
    return value_make(TAG_NULL, 0, 0);
}

state_value state_bool(bool b) {
    return value_make(TAG_BOOL, b, 0);
}

state_value state_int(int64_t i) {
    return value_make(TAG_INT, (uint64_t)i, 0);
}

state_value state_double(double d) {
    if (UNLIKELY(!isfinite(d)))
        atomic_store_explicit(&non_finite_number_made, true, memory_order_relaxed);
    return value_make(TAG_DOUBLE, slot_double(d).as.bits, 0);
}

state_value state_time(int64_t unix_ms) {
    return value_make(KIND_TIME_LITERAL, (uint64_t)unix_ms, 0);
}

/* A length that the view cannot hold is cut to one that every limit still refuses. */
static state_value view(unsigned kind, uintptr_t address, size_t length) {
    if (address == 0 && length > 0)
        return value_missing();
    const size_t most = (size_t)(UINT64_MAX >> VALUE_LENGTH_SHIFT);
    return value_make(kind, address, MIN(length, most));
}

state_value state_string_n(const char *utf8, size_t length) {
    return view(KIND_STRING_LITERAL, (uintptr_t)(length > 0 ? utf8 : ""), length);
}

state_value state_string(const char *utf8) {
    return utf8 != NULL ? state_string_n(utf8, strlen(utf8)) : value_missing();
}

state_value state_link(const char *path) {
    return path != NULL ? view(KIND_LINK_LITERAL, (uintptr_t)path, strlen(path)) : value_missing();
}

state_value state_array(const state_value *items, size_t count) {
    return view(KIND_ARRAY_LITERAL, (uintptr_t)items, count);
}

state_value state_object(const state_member *members, size_t count) {
    return view(KIND_OBJECT_LITERAL, (uintptr_t)members, count);
}
