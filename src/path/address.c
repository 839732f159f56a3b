#include "path/address.h"

#include "base/error.h"
#include "path/cursor.h"

COLD static state_status malformed(const address *a) {
    const size_t bad = find_bad_escape(a->text, '1');
    if (bad != SIZE_MAX)
        return FAIL(STATE_ERR_PATH, "the ~ at offset %zu of the path %s is not ~0 or ~1", bad,
                    quote(a->text).bytes);
    return FAIL(STATE_ERR_PATH, "the path %s does not start with a slash", quote(a->text).bytes);
}

static bool is_well_formed(const address *a) {
    const span text = a->text;
    return text.length == 0 ||
           ((!a->strict || text.bytes[0] == '/') && (memchr(text.bytes, '~', text.length) == NULL ||
                                                     find_bad_escape(text, '1') == SIZE_MAX));
}

/* Whether the arguments are the usual ones, which need no closer look. */
static bool is_plainly_bound(const state_path *path, state_value args) {
    if (path->param_count == 0)
        return value_is_missing(args);
    return path->param_count == 1 && (value_kind(args) == TAG_INT || value_is_string(args));
}

state_status path_begin(path_reader *r, const address *a) {
    path_rewind(r, a);
    if (a->compiled != NULL)
        return is_plainly_bound(a->compiled, a->args)
                   ? STATE_OK
                   : pattern_check_args(a->compiled, a->args, false);
    if (a->text.bytes == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the path is NULL");
    return is_well_formed(a) ? STATE_OK : malformed(a);
}

NOINLINE static const segment *unescape_segment(path_reader *r, span raw) {
    if (raw.length > PATH_SCRATCH)
        r->current = (segment){{raw, 0}, INDEX_NONE, SEGMENT_ESCAPED};
    else
        r->current = segment_of_key((span){r->scratch, pointer_unescape(raw, r->scratch)});
    return &r->current;
}

const segment *path_next_of_text(path_reader *r) {
    const char *start = r->address->text.bytes + r->next;
    const size_t most = r->end - 1 - r->next;
    size_t length = 0;
    bool escaped = false;
    for (; length < most && start[length] != '/'; length++)
        escaped |= start[length] == '~';
    r->next += length + 1;

    const span raw = {start, length};
    if (UNLIKELY(escaped))
        return unescape_segment(r, raw);
    r->current.key = key_of(raw);
    r->current.kind = SEGMENT_KEY;
    r->current.index = INDEX_NONE;
    if (length > 0 && (*start <= '9' || (*start == 'l' && !r->address->strict)))
        r->current.index = parse_index_or_name(raw);
    return &r->current;
}

const segment *path_bind(path_reader *r, const segment *param) {
    state_value argument = r->address->args;
    if (value_kind(argument) != TAG_INT && !value_is_string(argument))
        argument = pattern_argument(param, r->ordinal++, argument);
    if (value_kind(argument) == TAG_INT && argument.opaque[0] < MIN(INDEX_MAX, INT64_MAX)) {
        r->current.index = (size_t)argument.opaque[0];
        r->current.kind = SEGMENT_NUMBER;
    } else {
        r->current = segment_of_argument(argument, r->scratch);
    }
    return &r->current;
}

state_status address_print(const address *a, buffer *pointer) {
    path_reader r;
    TRY(path_begin(&r, a));
    TRY(buffer_append(pointer, span_of("")));
    while (!path_done(&r))
        TRY(pointer_append(pointer, path_next(&r)));
    return STATE_OK;
}

state_value address_get(state_value from, const address *a) {
    path_reader r;
    if (path_begin(&r, a) != STATE_OK)
        return value_missing();
    from = value_borrow(from);
    while (!path_done(&r) && !value_is_missing(from))
        from = segment_get(from, path_next(&r));
    return from;
}

NOINLINE static state_value look_up_by_address(state_value from, const char *text,
                                               const state_path *path, state_value args) {
    const address a = path != NULL ? address_of_path(path, args) : address_of_text(text);
    return address_get(from, &a);
}

/* Where a quick cursor starts. It means nothing unless `from` is a frozen container. */
static slot root_of(state_value from) {
    return slot_pointing((tag)value_kind(from), value_pointer(from), 0);
}

state_value state_get(state_value from, const char *path) {
    from = value_checked(from);
    const slot root = root_of(from);
    quick_cursor s = {.value = &root};
    if (LIKELY(value_is_node(from) && quick_text(&s, path) != NULL))
        return value_of(s.value);
    return look_up_by_address(from, path, NULL, value_missing());
}

state_value state_get_path(state_value from, const state_path *path, state_value args) {
    from = value_checked(from);
    const slot root = root_of(from);
    quick_cursor s = {.value = &root};
    if (LIKELY(value_is_node(from) && quick_compiled(&s, path, args) != NULL))
        return value_of(s.value);
    return look_up_by_address(from, NULL, path, args);
}

state_status state_path_print(const state_path *path, state_value args, char **text) {
    REQUIRE(text);
    *text = NULL;
    REQUIRE(path);
    const address a = address_of_path(path, args);
    buffer pointer = {0};
    state_status status = address_print(&a, &pointer);
    if (status == STATE_OK && memchr(pointer.items, '\0', pointer.count) != NULL)
        status = FAIL(STATE_ERR_ARGUMENT, "the path %s holds NUL, so no string can spell it",
                      quote(buffer_span(&pointer)).bytes);
    if (status == STATE_OK)
        return buffer_to_text(&pointer, text);
    VECTOR_FREE(&pointer);
    return status;
}
