/*
 * Unpacking goes over the fields twice. The first pass finds each field's value and checks it. The
 * second, which cannot fail, writes the targets. So an error leaves every default in place.
 */
#include "base/error.h"
#include "pack/format.h"
#include "path/segment.h"

#include <inttypes.h>
#include <limits.h>
#include <stdarg.h>

/* Notes the field's target. False if it needs one and that is NULL. */
static bool take_target(format_field *field, va_list *args) {
    switch (field->letter) {
    case 's':
        return (field->target.string = va_arg(*args, const char **)) != NULL;
    case 'i':
    case 'b':
        return (field->target.integer = va_arg(*args, int *)) != NULL;
    case 'I':
        return (field->target.wide = va_arg(*args, int64_t *)) != NULL;
    case 'f':
        return (field->target.real = va_arg(*args, double *)) != NULL;
    case 'o':
        return (field->target.value = va_arg(*args, state_value *)) != NULL;
    default:
        return true;
    }
}

static state_status take_targets(format_fields *fields, va_list *args) {
    size_t position = 2; /* of the latest argument in the call, counted from 1 */
    for (size_t i = 0; i < fields->count; i++) {
        format_field *field = &fields->items[i];
        position += field->is_member;
        if (field->is_member && (field->key = va_arg(*args, const char *)) == NULL)
            return FAIL(STATE_ERR_ARGUMENT, "state_unpack: argument %zu, a key, is NULL", position);
        position += field->letter != 'n' && !field_is_container(field);
        if (!take_target(field, args))
            return FAIL(STATE_ERR_ARGUMENT, "state_unpack: argument %zu, a target, is NULL",
                        position);
    }
    return STATE_OK;
}

static bool names_member(const format_field *fields, size_t object, span key) {
    for (size_t i = object + 1; i < fields[object].end; i = fields[i].end)
        if (span_equal(span_of(fields[i].key), key))
            return true;
    return false;
}

static state_status check_nothing_more(const format_field *fields, size_t index) {
    const format_field *container = &fields[index];
    const size_t length = state_length(container->value);
    if (container->letter == '[')
        return length <= container->count
                   ? STATE_OK
                   : FAIL(STATE_ERR_TYPE, "expected an array of length %zu, but its length is %zu",
                          container->count, length);
    for (state_iter it = state_iterate(container->value); state_next(&it);) {
        const span key = {it.key, it.key_length};
        if (!names_member(fields, index, key))
            return FAIL(STATE_ERR_TYPE, "the member %s is not expected", quote(key).bytes);
    }
    return STATE_OK;
}

/* Checks a container's type, and hands the fields inside it their values. */
static state_status scatter_fields(format_field *fields, size_t index) {
    const format_field *container = &fields[index];
    const state_value v = container->value;
    TRY(value_expect(v, container->letter == '{' ? STATE_TYPE_OBJECT : STATE_TYPE_ARRAY));
    for (size_t n = 0, i = index + 1; i < container->end; n++, i = fields[i].end)
        fields[i].value = fields[i].is_member ? state_field(v, fields[i].key) : state_at(v, n);
    return container->exact ? check_nothing_more(fields, index) : STATE_OK;
}

static state_status check_field(format_field *fields, size_t index) {
    const state_value v = fields[index].value;
    const char *string;
    int64_t integer;
    double real;
    switch (fields[index].letter) {
    case 's':
        return state_to_string(v, &string, NULL);
    case 'i':
        TRY(state_to_int(v, &integer));
        return integer >= INT_MIN && integer <= INT_MAX
                   ? STATE_OK
                   : FAIL(STATE_ERR_TYPE, "the number %" PRId64 " does not fit an int", integer);
    case 'I':
        return state_to_int(v, &integer);
    case 'f':
        return state_to_double(v, &real);
    case 'b':
        return value_expect(v, STATE_TYPE_BOOL);
    case 'n':
        return value_expect(v, STATE_TYPE_NULL);
    case 'o':
        return value_is_missing(v) ? FAIL(STATE_ERR_NOT_FOUND, "the value is missing") : STATE_OK;
    default:
        return scatter_fields(fields, index);
    }
}

static state_status path_of_field(const format_field *fields, size_t index, buffer *path) {
    for (size_t i = 0; i != index;) {
        size_t n = 0;
        for (i++; fields[i].end <= index; n++)
            i = fields[i].end;
        TRY(fields[i].is_member ? pointer_append_key(path, span_of(fields[i].key))
                                : pointer_append_index(path, n));
    }
    return STATE_OK;
}

/* Adds the path of a field to the last error. */
COLD static state_status blame_field(const format_field *fields, size_t index) {
    buffer path = {0};
    state_status status = path_of_field(fields, index, &path);
    if (status == STATE_OK)
        status = error_prefix("cannot unpack %s",
                              index > 0 ? quote(buffer_span(&path)).bytes : "the value");
    VECTOR_FREE(&path);
    return status;
}

static void write_target(const format_field *field) {
    const state_value v = field->value;
    switch (field->letter) {
    case 's':
        *field->target.string = state_as_string(v);
        break;
    case 'i':
        *field->target.integer = (int)state_as_int(v);
        break;
    case 'I':
        *field->target.wide = state_as_int(v);
        break;
    case 'f':
        *field->target.real = state_as_double(v);
        break;
    case 'b':
        *field->target.integer = state_as_bool(v);
        break;
    case 'o':
        *field->target.value = v;
        break;
    default:
        break;
    }
}

state_status fields_unpack(format_fields *fields, state_value v) {
    format_field *const all = fields->items;
    all[0].value = value_borrow(v);
    for (size_t i = 0; i < fields->count;) {
        if (all[i].optional && value_is_missing(all[i].value))
            i = all[i].end; /* the fields inside it stay missing too */
        else if (check_field(all, i) == STATE_OK)
            i++;
        else
            return blame_field(all, i);
    }
    for (size_t i = 0; i < fields->count; i++)
        if (!value_is_missing(all[i].value))
            write_target(&all[i]);
    return STATE_OK;
}

state_status state_unpack(state_value v, const char *format, ...) {
    REQUIRE(format);
    format_fields fields;
    state_status status = format_read(format, FORMAT_UNPACK, &fields);
    if (status == STATE_OK) {
        va_list args;
        va_start(args, format);
        status = take_targets(&fields, &args);
        va_end(args);
    }
    if (status == STATE_OK)
        status = fields_unpack(&fields, v);
    VECTOR_FREE(&fields);
    return status;
}
