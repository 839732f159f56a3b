#include "pack/format.h"

#include "base/error.h"

typedef struct {
    const char *text, *at;
    format_use use;
    format_fields *fields;
} format_reader;

static char format_peek(format_reader *r) {
    r->at += strspn(r->at, " \t\r\n:,");
    return *r->at;
}

static bool format_accept(format_reader *r, char c) {
    if (format_peek(r) != c)
        return false;
    r->at++;
    return true;
}

COLD static state_status format_expected(const format_reader *r, const char *what) {
    if (*r->at == '\0')
        return FAIL(STATE_ERR_SYNTAX, "the format %s ends where %s should be",
                    quote(span_of(r->text)).bytes, what);
    return FAIL(STATE_ERR_SYNTAX, "the format %s has %s at offset %zu, where %s should be",
                quote(span_of(r->text)).bytes, quote((span){r->at, 1}).bytes,
                (size_t)(r->at - r->text), what);
}

static state_status format_read_value(format_reader *r, format_field field, unsigned room);

/* Reads from after the opening bracket of *container to after the closing one. */
static state_status format_read_inside(format_reader *r, format_field *container, unsigned room) {
    const bool is_object = container->letter == '{';
    const bool unpacking = r->use == FORMAT_UNPACK;
    while (!format_accept(r, is_object ? '}' : ']')) {
        if (container->exact || format_peek(r) == '\0')
            return format_expected(r, is_object ? "}" : "]");
        if (unpacking && format_accept(r, '!')) {
            container->exact = true;
            continue;
        }
        if (is_object && !format_accept(r, 's'))
            return format_expected(r, "the s of a key");
        const bool optional = is_object && unpacking && format_accept(r, '?');
        TRY(format_read_value(r, (format_field){.is_member = is_object, .optional = optional},
                              room));
        container->count++;
    }
    return STATE_OK;
}

static state_status format_read_value(format_reader *r, format_field field, unsigned room) {
    field.letter = format_peek(r);
    if (field.letter == '\0' || strchr("siIfbno[{", field.letter) == NULL)
        return format_expected(r, "one of s i I f b n o [ {");
    r->at++;

    const size_t index = r->fields->count;
    if (!VECTOR_PUSH(r->fields, field))
        return STATE_ERR_NOMEM;
    if (field_is_container(&field)) {
        if (room == 0)
            return FAIL(STATE_ERR_LIMIT, "the format nests more than %d levels deep",
                        STATE_MAX_DEPTH);
        TRY(format_read_inside(r, &field, room - 1));
    } else if (r->use == FORMAT_PACK && (field.letter == 's' || field.letter == 'o')) {
        field.optional = format_accept(r, '?');
    }
    field.end = r->fields->count;
    r->fields->items[index] = field;
    return STATE_OK;
}

state_status format_read(const char *format, format_use use, format_fields *out) {
    format_reader r = {format, format, use, out};
    *out = (format_fields){0};
    TRY(format_read_value(&r, (format_field){0}, STATE_MAX_DEPTH));
    return format_peek(&r) == '\0' ? STATE_OK : format_expected(&r, "its end");
}
