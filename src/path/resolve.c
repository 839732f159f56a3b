#include "path/resolve.h"

#include "base/error.h"

/*
 * A link's path may lead through further links, and is put aside while they are followed. Links
 * that need more than these are taken to lead in a circle.
 */
enum { DETOURS_MAX = 64, HOPS_MAX = 4096 };

/* A path that has been followed up to offset `next`. */
typedef struct {
    span text;
    size_t next;
} detour;

typedef struct {
    state_value root, at;
    const resolve_options *options;
    unsigned hops;
} resolver;

static state_status resolve_step(resolver *r, const segment *s) {
    r->at = segment_get(r->at, s);
    return r->options->pointer != NULL ? pointer_append(r->options->pointer, s) : STATE_OK;
}

static bool is_at_link(const resolver *r) {
    return value_kind(r->at) == TAG_LINK || value_kind(r->at) == KIND_LINK_LITERAL;
}

COLD static state_status circular(span path) {
    return FAIL(
        STATE_ERR_CYCLE,
        "the link to %s leads in a circle, or through more than %d links or %d inside each other",
        quote(path).bytes, HOPS_MAX, DETOURS_MAX);
}

/* Starts from the root again, with the path of the link that it is at. */
static state_status hop(resolver *r, address *path, path_reader *way) {
    const resolve_options *options = r->options;
    *path = (address){.text = value_text(r->at)};
    if (++r->hops > HOPS_MAX)
        return circular(path->text);
    if (options->on_hop != NULL)
        TRY(options->on_hop(buffer_span(options->pointer), r->at, options->ctx));
    if (options->pointer != NULL)
        buffer_truncate(options->pointer, 0);
    r->at = r->root;
    return path_begin(way, path);
}

/* Follows the link that it is at, until it is at something else. */
NOINLINE static state_status resolve_link(resolver *r) {
    detour waiting[DETOURS_MAX];
    size_t depth = 0;
    address path;
    path_reader way;
    TRY(hop(r, &path, &way));
    for (;;) {
        if (is_at_link(r)) {
            if (!path_done(&way) && depth == DETOURS_MAX)
                return circular(path.text);
            if (!path_done(&way))
                waiting[depth++] = (detour){path.text, way.next};
            TRY(hop(r, &path, &way));
        } else if (!path_done(&way)) {
            TRY(resolve_step(r, path_next(&way)));
        } else if (depth > 0) {
            path.text = waiting[--depth].text;
            path_rewind(&way, &path);
            way.next = waiting[depth].next;
        } else {
            return STATE_OK;
        }
    }
}

state_status resolve(state_value root, const address *a, const resolve_options *options,
                     state_value *out) {
    resolver r = {value_borrow(root), value_borrow(root), options, 0};
    path_reader way;
    *out = value_missing();
    TRY(path_begin(&way, a));
    if (options->pointer != NULL)
        buffer_truncate(options->pointer, 0);
    for (;;) {
        if (is_at_link(&r) && !(options->keep_last && path_done(&way)))
            TRY(resolve_link(&r));
        if (path_done(&way))
            break;
        TRY(resolve_step(&r, path_next(&way)));
    }
    *out = r.at;
    return STATE_OK;
}

state_value state_resolve(state_value root, const char *path) {
    const address a = address_of_text(path);
    state_value found;
    (void)resolve(value_checked(root), &a, &(resolve_options){0}, &found);
    return found;
}
