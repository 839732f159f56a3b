#include "schema/uri.h"

#include "base/error.h"

span span_take_until(span *text, size_t skip, const char *stops) {
    size_t length = skip;
    while (length < text->length && !is_among(text->bytes[length], stops))
        length++;
    return span_take(text, length);
}

uri_parts uri_split(span text) {
    uri_parts u;
    span rest = text;
    const size_t name = span_take_until(&rest, 0, ":/?#").length;
    u.scheme = span_take(&text, name > 0 && span_starts_with(rest, ":") ? name + 1 : 0);
    u.authority =
        span_starts_with(text, "//") ? span_take_until(&text, 2, "/?#") : span_take(&text, 0);
    u.path = span_take_until(&text, 0, "?#");
    u.query = span_take_until(&text, 0, "#");
    u.fragment = text;
    return u;
}

/* Appends a path to the one that `out` has from `start` on, and carries out its . and .. steps. */
static state_status append_steps(buffer *out, size_t start, span path) {
    while (path.length > 0) {
        const span step = span_take_until(&path, 0, "/");
        const span slash = span_take(&path, path.length > 0);
        if (span_equal(step, span_of(".."))) {
            size_t end = out->count;
            if (end > start + 1)
                for (end--; end > start && out->items[end - 1] != '/';)
                    end--;
            buffer_truncate(out, end);
        } else if (!span_equal(step, span_of("."))) {
            TRY(buffer_append(out, (span){step.bytes, step.length + slash.length}));
        }
    }
    return STATE_OK;
}

/* The part of the base's path that a relative path continues. */
static span folder_of(const uri_parts *base) {
    span path = base->path;
    while (path.length > 0 && path.bytes[path.length - 1] != '/')
        path.length--;
    return path.length == 0 && base->authority.length > 0 ? span_of("/") : path;
}

state_status uri_resolve(span base, span reference, buffer *out) {
    const uri_parts b = uri_split(base);
    uri_parts u = uri_split(reference);
    span folder = span_of("");
    if (u.scheme.length == 0 && u.authority.length == 0) {
        u.authority = b.authority;
        if (u.path.length == 0) {
            u.path = b.path;
            u.query = u.query.length > 0 ? u.query : b.query;
        } else if (u.path.bytes[0] != '/') {
            folder = folder_of(&b);
        }
    }
    buffer_truncate(out, 0);
    TRY(buffer_append(out, u.scheme.length > 0 ? u.scheme : b.scheme));
    TRY(buffer_append(out, u.authority));
    const size_t start = out->count;
    TRY(append_steps(out, start, folder));
    TRY(append_steps(out, start, u.path));
    return buffer_append(out, u.query);
}

state_status uri_fragment(span reference, buffer *out) {
    const span text = uri_split(reference).fragment;
    buffer_truncate(out, 0);
    for (size_t i = 1; i < text.length; i++) {
        char c = text.bytes[i];
        if (c == '%' && i + 2 < text.length && hex_digit_value(text.bytes[i + 1]) >= 0 &&
            hex_digit_value(text.bytes[i + 2]) >= 0) {
            c = (char)(hex_digit_value(text.bytes[i + 1]) * 16 +
                       hex_digit_value(text.bytes[i + 2]));
            i += 2;
        }
        TRY(buffer_append(out, (span){&c, 1}));
    }
    return STATE_OK;
}
