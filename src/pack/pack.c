/* Packing makes a literal of the arguments, and leaves the checks and the copying to freezing. */
#include "base/arena.h"
#include "base/error.h"
#include "pack/format.h"

#include <stdarg.h>

static state_value take_value(char letter, va_list *args) {
    switch (letter) {
    case 's':
        return state_string(va_arg(*args, const char *));
    case 'i':
        return state_int(va_arg(*args, int));
    case 'I':
        return state_int(va_arg(*args, int64_t));
    case 'f':
        return state_double(va_arg(*args, double));
    case 'b':
        return state_bool(va_arg(*args, int) != 0);
    case 'o':
        return va_arg(*args, state_value);
    default:
        return state_null();
    }
}

/* Makes a container's value the literal of the fields inside it, which have their values. */
static state_status gather_fields(format_field *fields, size_t index, arena *memory) {
    format_field *container = &fields[index];
    const bool is_object = container->letter == '{';
    const size_t size = is_object ? sizeof(state_member) : sizeof(state_value);
    void *elements = arena_alloc(memory, MAX(container->count, 1) * size);
    if (elements == NULL)
        return STATE_ERR_NOMEM;

    state_member *members = elements;
    state_value *items = elements;
    for (size_t n = 0, i = index + 1; i < container->end; n++, i = fields[i].end) {
        if (is_object)
            members[n] = (state_member){fields[i].key, fields[i].value};
        else
            items[n] = fields[i].value;
    }
    container->value =
        is_object ? state_object(members, container->count) : state_array(items, container->count);
    return STATE_OK;
}

state_status fields_pack(format_fields *fields, state_value *out) {
    arena memory = {0};
    state_status status = STATE_OK;
    for (size_t i = fields->count; i-- > 0 && status == STATE_OK;) {
        format_field *field = &fields->items[i];
        if (field_is_container(field))
            status = gather_fields(fields->items, i, &memory);
        else if (field->optional && state_type_of(field->value) == STATE_TYPE_MISSING)
            field->value = state_null();
    }
    if (status == STATE_OK)
        status = state_freeze(fields->items[0].value, out);
    arena_free(&memory);
    return status;
}

state_status state_pack(state_value *out, const char *format, ...) {
    REQUIRE(out);
    *out = state_missing();
    REQUIRE(format);
    format_fields fields;
    state_status status = format_read(format, FORMAT_PACK, &fields);
    if (status == STATE_OK) {
        va_list args;
        va_start(args, format);
        for (size_t i = 0; i < fields.count; i++) {
            format_field *field = &fields.items[i];
            if (field->is_member)
                field->key = va_arg(args, const char *);
            field->value = take_value(field->letter, &args);
        }
        va_end(args);
        status = fields_pack(&fields, out);
    }
    VECTOR_FREE(&fields);
    return status;
}
