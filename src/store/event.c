#include "store/event.h"

#include "store/store.h"

/* An event of a listener with several patterns, under its binding and path. */
typedef struct {
    table_name name;
    size_t position; /* of the pattern */
    event *event;
} report;

state_status outbox_keep(outbox *o, state_value v) {
    if (VECTOR_PUSH(&o->kept, v))
        return STATE_OK;
    state_release(v);
    return STATE_ERR_NOMEM;
}

state_status outbox_keep_copy(outbox *o, state_value v, state_value *view) {
    state_value copy;
    TRY(state_freeze(v, &copy));
    TRY(outbox_keep(o, copy));
    *view = value_borrow(copy);
    return STATE_OK;
}

/* Destructors may commit and so keep more values, which stay. */
void outbox_release(outbox *o) {
    outbox taken = {.kept = o->kept};
    o->kept = (outbox){0}.kept;
    for (size_t i = 0; i < taken.kept.count; i++)
        state_release(taken.kept.items[i]);
    VECTOR_FREE(&taken.kept);
}

static void drop_events(queue *events) {
    for (const event *e; (e = event_pop(events)) != NULL;)
        event_drop(e);
}

void outbox_free(outbox *o) {
    drop_events(&o->events);
    outbox_release(o);
    arena_free(&o->memory);
}

dispatch dispatch_of_present(state_store *s, const char *label, const char *origin) {
    return (dispatch){.store = s,
                      .outbox = &s->delivery.ready,
                      .root = value_borrow(s->root),
                      .version = store_version(s),
                      .label = label,
                      .origin = origin,
                      .depth = s->delivery.chain.depth};
}

dispatch dispatch_of_commit(state_store *s, const commit *c, outbox *o) {
    return (dispatch){.store = s,
                      .outbox = o,
                      .root = c->after,
                      .version = c->version,
                      .label = c->options->label,
                      .origin = c->options->origin,
                      .depth = s->delivery.chain.depth + 1};
}

/*
 * An event's path is followed by a second copy, for state_change_param(). There each segment is
 * unescaped and NUL-terminated, at the same offset.
 */
static const char *copy_path(arena *memory, span path) {
    char *copy = arena_alloc(memory, 2 * (path.length + 1));
    if (copy == NULL)
        return NULL;
    memcpy(copy, path.bytes, path.length);
    copy[path.length] = '\0';
    char *plain = copy + path.length + 1;
    for (size_t i = 0, end = 0; i <= path.length; i++) {
        if (i == path.length || copy[i] == '/') {
            plain[end] = '\0';
            end = i + 1;
        } else if (copy[i] == '~') {
            plain[end++] = copy[++i] == '0' ? '~' : '/';
        } else {
            plain[end++] = copy[i];
        }
    }
    return copy;
}

const char *state_change_param(const state_change *change, const char *name) {
    if (change == NULL || name == NULL)
        return NULL;
    const char *pattern = change->pattern + (change->pattern[0] == '/');
    for (size_t offset = 1; offset <= change->path_length; offset++) {
        const size_t length = strcspn(pattern, "/");
        if (pattern[0] == ':' && span_equal((span){pattern + 1, length - 1}, span_of(name)))
            return change->path + change->path_length + 1 + offset;
        if (pattern[length] == '\0')
            break;
        pattern += length + 1;
        while (offset < change->path_length && change->path[offset] != '/')
            offset++;
    }
    return NULL;
}

event *dispatch_push(dispatch *r, const event *e) {
    event *copy = arena_alloc(&r->outbox->memory, sizeof *copy);
    if (copy == NULL)
        return NULL;
    *copy = *e;
    subscription_pin(&e->binding->sub);
    queue_push(&r->events, &copy->order);
    return copy;
}

/* The part of an event that does not depend on who gets it. */
static state_status describe(const dispatch *r, span path, state_value before, state_value after,
                             event *out) {
    *out = (event){.change = {.path = copy_path(&r->outbox->memory, path),
                              .path_length = path.length,
                              .before = before,
                              .after = after,
                              .root = r->root,
                              .version = r->version},
                   .depth = r->depth};
    return out->change.path != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static void address_to(event *e, binding *b, const char *pattern) {
    e->binding = b;
    e->change.subscription = b->sub.owner;
    e->change.pattern = pattern;
    e->order.rank = b->sub.owner->order.rank;
}

state_status dispatch_add(dispatch *r, binding *b, const char *pattern, span path,
                          state_value before, state_value after) {
    event e;
    TRY(describe(r, path, before, after, &e));
    address_to(&e, b, pattern);
    e.sees_plain = true;
    return dispatch_push(r, &e) != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

/* Of several patterns that match one path, the first counts. */
static state_status push_once(dispatch *r, const event *e, size_t position) {
    const table_name name = {NULL, (uintptr_t)e->binding,
                             key_of((span){e->change.path, e->change.path_length})};
    report *known = (report *)names_find(&r->reported, name.scope, &name.key);
    if (known != NULL) {
        if (position < known->position) {
            known->position = position;
            known->event->change = e->change;
            known->event->sees_plain = e->sees_plain;
        }
        return STATE_OK;
    }
    report *fresh = arena_alloc(&r->outbox->memory, sizeof *fresh);
    if (fresh == NULL)
        return STATE_ERR_NOMEM;
    *fresh = (report){name, position, dispatch_push(r, e)};
    return fresh->event != NULL ? names_add(&r->reported, &fresh->name) : STATE_ERR_NOMEM;
}

static state_status collect_place(dispatch *r, walk *w, const match *p) {
    span path;
    event e;
    TRY(walk_path(w, &path));
    TRY(describe(r, path, p->at.before, p->at.after, &e));
    e.sees_plain = p->node->edge == EDGE_DEEP;
    for (list_link *l = p->node->entries[w->audience].first; l != NULL; l = l->next) {
        const watchpoint *point = CONTAINER_OF(l, watchpoint, entry.link);
        binding *b = point->binding;
        if (w->trie == &r->store->trie && !value_is_missing(b->baseline))
            continue;
        address_to(&e, b, point->pattern->text);
        if (b->point_count > 1)
            TRY(push_once(r, &e, point->position));
        else if (dispatch_push(r, &e) == NULL)
            return STATE_ERR_NOMEM;
    }
    return STATE_OK;
}

static state_status collect(dispatch *r, const trie *t, audience who, state_value before) {
    walk *w = &r->store->walk;
    walk_start(w, t, who, before, r->root);
    for (const match *p; (p = walk_next(w)) != NULL;) {
        if (r->purpose == DISPATCH_FIND_FUNCTIONS ? value_kind(p->at.after) == TAG_FUNCTION
                                                  : !state_equal(p->at.before, p->at.after))
            TRY(collect_place(r, w, p));
    }
    return w->status;
}

state_status dispatch_collect(dispatch *r, audience who, state_value before) {
    const trie *t = &r->store->trie;
    return trie_serves(&t->root, who) ? collect(r, t, who, before) : STATE_OK;
}

/* Each pattern is walked in a trie of its own. */
state_status dispatch_collect_alone(dispatch *r, binding *b, state_value before) {
    trie own = {0};
    state_status status = STATE_OK;
    for (size_t i = 0; status == STATE_OK && i < b->point_count; i++) {
        watchpoint point = b->points[i];
        trie_node *n;
        status = trie_reach_pattern(&own, point.pattern, b->args, &n);
        if (status == STATE_OK) {
            trie_attach(n, AUDIENCE_LISTENERS, &point.entry);
            status = collect(r, &own, AUDIENCE_LISTENERS, before);
            trie_detach(&own, AUDIENCE_LISTENERS, &point.entry);
        }
    }
    trie_free(&own);
    return status;
}

static state_status copy_text(arena *memory, const char **text) {
    if (*text == NULL)
        return STATE_OK;
    *text = arena_copy(memory, span_of(*text));
    return *text != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

state_status dispatch_refine(dispatch *r) {
    if (r->events.first != NULL || r->outbox->commits == 0) {
        TRY(copy_text(&r->outbox->memory, &r->label));
        TRY(copy_text(&r->outbox->memory, &r->origin));
    }
    queue raw = {0};
    queue_sort(&r->events);
    queue_join(&raw, &r->events);
    state_status status = STATE_OK;
    r->store->occupied++;
    for (event *e; status == STATE_OK && (e = event_pop(&raw)) != NULL;) {
        e->change.label = r->label;
        e->change.origin = r->origin;
        status = event_refine(r, e);
    }
    r->store->occupied--;
    drop_events(&raw);
    return status;
}

static const char *agreed(const char *so_far, const char *next) {
    return so_far != NULL && next != NULL && strcmp(so_far, next) == 0 ? so_far : NULL;
}

state_status dispatch_close(dispatch *r, state_status status) {
    outbox *o = r->outbox;
    if (r->reported.capacity > 0)
        names_free(&r->reported);
    if (status != STATE_OK) {
        drop_events(&r->events);
        return status;
    }
    queue_join(&o->events, &r->events);
    if (r->purpose == DISPATCH_COMMIT) {
        o->label = o->commits == 0 ? r->label : agreed(o->label, r->label);
        o->origin = o->commits == 0 ? r->origin : agreed(o->origin, r->origin);
        o->commits++;
    }
    return STATE_OK;
}
