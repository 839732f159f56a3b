#include "durable/exact_diff.h"

#include "base/error.h"
#include "json/writer.h"

static bool prints_as_null(const slot *s) {
    return slot_tag(*s) == TAG_NULL || slot_tag(*s) == TAG_FUNCTION;
}

static bool is_same_text(const slot *a, const slot *b) {
    const tag t = slot_tag(*a);
    return t == slot_tag(*b) && (t == TAG_STRING || t == TAG_DIGITS || t == TAG_LINK) &&
           span_equal(slot_text(a), slot_text(b));
}

static state_status replace_unless_saved_alike(exact_differ *d, const slot *host,
                                               const slot *after) {
    buffer saved = {0};
    buffer wanted = {0};
    state_status status = append_printed(&wanted, value_of(after));
    if (status == STATE_OK && (append_printed(&saved, value_of(host)) != STATE_OK ||
                               !span_equal(buffer_span(&saved), buffer_span(&wanted))))
        status = patch_replace(&d->out, value_of(after));
    VECTOR_FREE(&saved);
    VECTOR_FREE(&wanted);
    return status;
}

/* Compares the two values that the path names. */
static state_status compare_exactly(exact_differ *d, const slot *before, const slot *after) {
    if (slot_identical(*before, *after) || is_same_text(before, after) ||
        (prints_as_null(before) && prints_as_null(after) && d->out.depth > 0))
        return STATE_OK;
    if (slot_tag(*before) == TAG_HOST && d->hosts == HOSTS_KEPT)
        return replace_unless_saved_alike(d, before, after);
    if (!slot_is_node(*after) || slot_tag(*before) != slot_tag(*after))
        return patch_replace(&d->out, value_of(after));

    const size_t first = d->pairs.count;
    TRY(slot_tag(*after) == TAG_ARRAY ? exact_diff_items(d, before, after)
                                      : exact_diff_members(d, before, after));

    /* The stack gives its last pair first, and a patch reads better from front to back. */
    for (size_t i = first, k = d->pairs.count; i + 1 < k; i++) {
        const exact_pair swapped = d->pairs.items[--k];
        d->pairs.items[k] = d->pairs.items[i];
        d->pairs.items[i] = swapped;
    }
    return STATE_OK;
}

static state_status write_exact_patch(exact_differ *d, const slot *before, const slot *after) {
    TRY(buffer_append(d->out.text, span_of("[")));
    TRY(compare_exactly(d, before, after));
    while (d->pairs.count > 0) {
        const exact_pair pair = d->pairs.items[--d->pairs.count];
        buffer_truncate(&d->out.path, pair.parent_length);
        d->out.depth = pair.parent_depth;
        TRY(pair.key.bytes != NULL ? patch_enter_key(&d->out, pair.key)
                                   : patch_enter_index(&d->out, pair.key.length));
        TRY(compare_exactly(d, pair.before, pair.after));
    }
    return buffer_append(d->out.text, span_of("]"));
}

static state_status discard_text(span piece, void *ctx) {
    (void)piece;
    (void)ctx;
    return STATE_OK;
}

state_status exact_diff(state_value before, state_value after, change_tree *edits, host_rule hosts,
                        buffer *text) {
    exact_differ d = {.out = {.text = text}, .edits = edits, .hosts = hosts};
    const slot roots[] = {slot_of(before), slot_of(after)};
    state_status status = write_exact_patch(&d, &roots[0], &roots[1]);

    /* The error has a path from the value that was printed. Printing the root gives the whole. */
    if (status == STATE_ERR_TYPE)
        (void)json_stream(after, 0, discard_text, NULL);
    else if (status != STATE_OK && status != STATE_ERR_NOMEM)
        (void)error_prefix("at %s", quote(buffer_span(&d.out.path)).bytes);
    VECTOR_FREE(&d.out.path);
    VECTOR_FREE(&d.pairs);
    return status == STATE_OK ? STATE_OK : state_last_error()->status;
}
