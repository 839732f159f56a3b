#include "store/event.h"

#include "base/word.h"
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

void outbox_free(outbox *o) {
    events_drop(&o->events);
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

static NOINLINE void unescape_segments(span path, char *plain) {
    for (size_t start = 1, end = 1; start <= path.length; start = ++end) {
        while (end < path.length && path.bytes[end] != '/')
            end++;
        plain[start + pointer_unescape((span){path.bytes + start, end - start}, plain + start)] =
            '\0';
    }
}

/* Stores a word as it is, and with NULs for its slashes. Marks its tildes, and what is above. */
static ALWAYS_INLINE uint64_t copy_word(uint64_t word, char *copy, char *plain) {
    word_store(copy, word);
    word_store(plain, word ^ (mark_each(word, '/') >> 7) * '/');
    return ((word + EACH_BYTE(0x80 - '~')) | word) & EACH_BYTE(0x80);
}

/*
 * An event's path is followed by a second copy, for state_change_param(). There each segment is
 * unescaped and NUL-terminated, at the same offset.
 */
static ALWAYS_INLINE const char *copy_path(arena *memory, span path) {
    char *copy = arena_alloc(memory, 2 * (path.length + 1) + WORD_SIZE);
    if (copy == NULL)
        return NULL;
    char *plain = copy + path.length + 1;
    uint64_t tildes = 0;
    if (path.length < WORD_SIZE) {
        tildes = copy_word(span_word(path), copy, plain);
    } else {
        for (size_t end = 0; end < path.length;) {
            end = MIN(end + WORD_SIZE, path.length);
            const size_t at = end - WORD_SIZE;
            tildes |= copy_word(word_load(path.bytes + at), copy + at, plain + at);
        }
    }
    copy[path.length] = plain[path.length] = '\0';
    if (UNLIKELY(tildes != 0))
        unescape_segments((span){copy, path.length}, plain);
    return copy;
}

const char *state_change_param(const state_change *change, const char *name) {
    if (change == NULL || name == NULL)
        return NULL;
    const char *pattern = change->pattern + (change->pattern[0] == '/');
    for (size_t offset = 1; offset <= change->path_length; offset++) {
        const size_t length = strcspn(pattern, "/");
        if (pattern[0] == ':' && pointer_spells((span){pattern + 1, length - 1}, span_of(name)))
            return change->path + change->path_length + 1 + offset;
        if (pattern[length] == '\0')
            break;
        pattern += length + 1;
        while (offset < change->path_length && change->path[offset] != '/')
            offset++;
    }
    return NULL;
}

static void enlist_event(dispatch *d, event *e) {
    subscription_pin(&e->binding->sub);
    queue_push(&d->events, &e->order);
}

event *dispatch_push(dispatch *d, const event *e) {
    event *copy = arena_alloc(&d->outbox->memory, sizeof *copy);
    if (copy == NULL)
        return NULL;
    *copy = *e;
    enlist_event(d, copy);
    return copy;
}

/* A difference at one path, which any number of listeners may be called for. */
typedef struct {
    span path; /* from copy_path() */
    state_value before, after;
    bool sees_plain, lined_up;
} finding;

/* The label and the origin are filled in when it is refined. */
static ALWAYS_INLINE event *add_event(dispatch *d, const finding *f, binding *b,
                                      const char *pattern) {
    event *e = arena_alloc(&d->outbox->memory, sizeof *e);
    if (e == NULL)
        return NULL;
    state_change *change = &e->change;
    change->path = f->path.bytes;
    change->path_length = f->path.length;
    change->before = f->before;
    change->after = f->after;
    change->root = d->root;
    change->version = d->version;
    change->subscription = b->sub.owner;
    change->pattern = pattern;
    change->kind = change_kind(f->before, f->after);
    change->label = change->origin = NULL;
    change->index = change->from = 0;
    change->patch = value_missing();
    e->order.rank = b->sub.owner->order.rank;
    e->binding = b;
    e->depth = d->depth;
    e->sees_plain = f->sees_plain;
    e->lined_up = f->lined_up;
    d->has_options |= event_has_options(e);
    enlist_event(d, e);
    return e;
}

state_status dispatch_add(dispatch *d, binding *b, const char *pattern, span path,
                          state_value before, state_value after) {
    const finding f = {
        {copy_path(&d->outbox->memory, path), path.length}, before, after, true, false};
    return f.path.bytes != NULL && add_event(d, &f, b, pattern) != NULL ? STATE_OK
                                                                        : STATE_ERR_NOMEM;
}

/* Of several patterns that match one path, the first counts. */
static NOINLINE state_status add_once(dispatch *d, const finding *f, const watchpoint *point) {
    const table_name name = {NULL, (uintptr_t)point->binding, key_of(f->path)};
    report *known = (report *)names_find(&d->reported, name.scope, &name.key);
    if (known == NULL) {
        known = arena_alloc(&d->outbox->memory, sizeof *known);
        if (known == NULL)
            return STATE_ERR_NOMEM;
        *known =
            (report){name, point->position, add_event(d, f, point->binding, point->pattern->text)};
        return known->event != NULL ? names_add(&d->reported, &known->name) : STATE_ERR_NOMEM;
    }
    if (point->position < known->position) {
        known->position = point->position;
        known->event->change.pattern = point->pattern->text;
        known->event->change.before = f->before;
        known->event->change.after = f->after;
        known->event->sees_plain = f->sees_plain;
        known->event->lined_up = f->lined_up;
        d->has_options = true; /* so that it is looked at again */
    }
    return STATE_OK;
}

/* In the store's own trie, those with a baseline of their own are left out. */
static ALWAYS_INLINE state_status collect_match(dispatch *d, walk *w, const match *m) {
    finding f = {.before = m->at.before,
                 .after = m->at.after,
                 .sees_plain = m->node->edge == EDGE_DEEP,
                 .lined_up = m->guide.lined_up};
    TRY(walk_path(w, &f.path));
    f.path.bytes = copy_path(&d->outbox->memory, f.path);
    if (f.path.bytes == NULL)
        return STATE_ERR_NOMEM;
    for (list_link *l = m->node->entries[w->audience].first; l != NULL; l = l->next) {
        const watchpoint *point = CONTAINER_OF(l, watchpoint, entry.link);
        binding *b = point->binding;
        if (w->trie == &d->store->trie && !value_is_missing(b->baseline))
            continue;
        if (b->point_count > 1)
            TRY(add_once(d, &f, point));
        else if (add_event(d, &f, b, point->pattern->text) == NULL)
            return STATE_ERR_NOMEM;
    }
    return STATE_OK;
}

static ALWAYS_INLINE state_status collect(dispatch *d, walk *w) {
    for (const match *p; (p = walk_next(w)) != NULL;) {
        if (d->purpose == DISPATCH_FIND_FUNCTIONS
                ? value_kind(p->at.after) == TAG_FUNCTION
                : p->guide.unequal || !state_equal(p->at.before, p->at.after))
            TRY(collect_match(d, w, p));
    }
    return w->status;
}

state_status dispatch_collect(dispatch *d, audience who, state_value before) {
    walk *w = &d->store->walk;
    walk_start(w, &d->store->trie, who, before, d->root, d->changes);
    return collect(d, w);
}

/* Each pattern is walked in a trie of its own. */
state_status dispatch_collect_alone(dispatch *d, binding *b, state_value before) {
    trie own = {0};
    state_status status = STATE_OK;
    for (size_t i = 0; status == STATE_OK && i < b->point_count; i++) {
        watchpoint point = b->points[i];
        trie_node *n;
        status = trie_reach_pattern(&own, point.pattern, b->args, &n);
        if (status == STATE_OK) {
            trie_attach(&own, n, AUDIENCE_LISTENERS, &point.entry);
            walk_start_plain(&d->store->walk, &own, AUDIENCE_LISTENERS, before, d->root, LINKS_ALL);
            status = collect(d, &d->store->walk);
            trie_detach(&own, AUDIENCE_LISTENERS, &point.entry);
        }
    }
    trie_free(&own);
    return status;
}

static const char *agreed(const char *so_far, const char *next) {
    return so_far != NULL && next != NULL && strcmp(so_far, next) == 0 ? so_far : NULL;
}

void outbox_note_label(outbox *o, const char *label, const char *origin) {
    o->label = o->commits == 0 ? label : agreed(o->label, label);
    o->origin = o->commits == 0 ? origin : agreed(o->origin, origin);
}
