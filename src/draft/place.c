#include "draft/place.h"

#include "draft/landmark.h"
#include "draft/trail.h"
#include "path/resolve.h"
#include "value/array.h"
#include "value/object.h"
#include "value/open.h"

static void start_at_root(place *p) {
    p->t->trail.count = 0;
    p->value = &p->t->root;
    p->container = NULL;
    p->handle = &p->t->root_handle;
    p->container_handle = NULL;
    p->container_trail = 0;
    p->depth = 0;
}

/* Gives p->step the key that an object needs. */
NOINLINE static state_status spell_step(place *p) {
    p->own_step = *p->step;
    p->step = &p->own_step;
    segment_spell(&p->own_step, p->digits);
    if (p->own_step.kind == SEGMENT_ESCAPED) {
        char *key = arena_alloc(&p->t->scraps, p->own_step.key.text.length);
        if (key == NULL)
            return STATE_ERR_NOMEM;
        p->own_step = segment_of_key((span){key, pointer_unescape(p->own_step.key.text, key)});
    }
    return STATE_OK;
}

static ALWAYS_INLINE state_status look_up(place *p, const segment *step) {
    transaction *t = p->t;
    if (!VECTOR_RESERVE(&t->trail, TRAIL_STEP))
        return STATE_ERR_NOMEM;
    trail way = {t->trail.items + t->trail.count};
    ASSUME(p->container != NULL);
    const tag type = slot_tag(*p->container);
    p->step = step;
    p->value = NULL;
    if (type == TAG_OBJECT) {
        if (UNLIKELY(step->kind != SEGMENT_KEY))
            TRY(spell_step(p));
        p->value = object_find(p->container->as.node, &p->step->key, &way);
    } else if (type == TAG_ARRAY && step->index < node_length(p->container->as.node)) {
        p->value = array_find(p->container->as.node, step->index, &way);
    }
    t->trail.count = (size_t)(way.end - t->trail.items);

    p->handle = NULL;
    if (p->container_handle != NULL && p->container_handle->children.top != NULL &&
        p->value != NULL) {
        const path_step taken = place_step(p);
        p->handle = handle_find(p->container_handle, &taken);
    }
    return STATE_OK;
}

/* Makes the value the container. */
static ALWAYS_INLINE void step_inside(place *p) {
    p->container = p->value;
    p->container_handle = p->handle;
    p->container_trail = p->t->trail.count;
    p->depth++;
    p->is_draft = false;
}

static ALWAYS_INLINE state_status enter(place *p, const segment *step) {
    step_inside(p);
    return look_up(p, step);
}

state_status place_enter(place *p, const segment *step) {
    return enter(p, step);
}

state_status place_beside(place *p, const segment *step) {
    p->t->trail.count = p->container_trail;
    return look_up(p, step);
}

/* Lists the handles from `h` up to the root's, without that. */
static state_status trace_lineage(transaction *t, handle *h) {
    if (h->fault != STATE_OK)
        return FAIL(h->fault, "the draft stands for nothing: %s", h->message);
    t->lineage.count = 0;
    for (; h != &t->root_handle; h = h->parent) {
        if (h->parent == NULL)
            return FAIL(STATE_ERR_STALE, "the draft is stale: its value was removed or replaced");
        if (!VECTOR_PUSH(&t->lineage, h))
            return STATE_ERR_NOMEM;
    }
    return STATE_OK;
}

NOINLINE static state_status go_to_handle(place *p, handle *target) {
    transaction *t = p->t;
    TRY(trace_lineage(t, target));
    while (t->lineage.count > 0) {
        const path_step step = handle_step(t->lineage.items[--t->lineage.count]);
        p->own_step = (segment){step.key, step.index, SEGMENT_KEY};
        TRY(enter(p, &p->own_step));
    }
    if (p->value != NULL)
        landmark_leave(t, target, t->trail.items, t->trail.count);
    return STATE_OK;
}

/* Prints the way to the container, or with `whole` to the value. */
static state_status print_way(const place *p, bool whole, buffer *pointer) {
    const transaction *t = p->t;
    const size_t steps = whole ? t->trail.count : p->container_trail;
    return retrace_print(retrace_of(&t->root, t->trail.items, steps), pointer);
}

/* Moves the last step out of a route that is about to end. */
static state_status keep_step(place *p) {
    if (p->container == NULL)
        return STATE_OK;
    p->own_step = *p->step;
    p->step = &p->own_step;
    p->own_step.key.text.bytes = arena_copy(&p->t->scraps, p->own_step.key.text);
    return p->own_step.key.text.bytes != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

/* Goes to `target`, a pointer without links, and is left with the rest of the route. */
static state_status go_to_target(place *p, buffer *target, bool is_container) {
    start_at_root(p);
    if (is_container) {
        const address a = {.text = buffer_span(target)};
        route way;
        for (route_rewind(&way, &a); !route_done(&way);)
            TRY(place_enter(p, route_next(&way)));
        return keep_step(p);
    }

    /* The way may end early, and a write may then make the rest: so the two become one route. */
    while (!route_done(&p->route))
        TRY(pointer_append(target, route_next(&p->route)));
    p->detour = (address){.text = {arena_copy(&p->t->scraps, buffer_span(target)), target->count}};
    if (p->detour.text.bytes == NULL)
        return STATE_ERR_NOMEM;
    route_rewind(&p->route, &p->detour);
    return STATE_OK;
}

NOINLINE static state_status follow_link(place *p) {
    buffer link = {0};
    buffer target = {0};
    state_value found = value_missing();
    state_status status = print_way(p, true, &link);
    if (status == STATE_OK)
        status = resolve(value_of(&p->t->root), &(address){.text = buffer_span(&link)},
                         &(resolve_options){.pointer = &target}, &found);
    if (status == STATE_OK)
        status = go_to_target(p, &target, value_is_node(found));
    VECTOR_FREE(&link);
    VECTOR_FREE(&target);
    return status;
}

COLD static state_status fail_broken(void) {
    return FAIL(STATE_ERR_NOMEM, "the transaction has run out of memory");
}

/*
 * Takes the steps of a text path for as long as they are plain, without a route. Nothing below has
 * a handle. *passed becomes the offset of the first segment that is left.
 */
static ALWAYS_INLINE state_status take_plain_steps(place *p, size_t *passed) {
    transaction *t = p->t;
    const char *const start = p->asked->text.bytes;
    for (const char *text = start + (*start == '/'); p->value != NULL; text++) {
        if (!VECTOR_RESERVE(&t->trail, TRAIL_STEP))
            return STATE_ERR_NOMEM;
        const char *const segment_start = text;
        trail way = {t->trail.items + t->trail.count};
        shortcut s = {.value = p->value, .trail = &way, .limit = way.end};
        const slot *found = shortcut_segment(&s, &text);
        if (found == NULL && !step_is_key(&(path_step){s.key, 0}))
            break;

        const span spelling = {segment_start, (size_t)(text - segment_start)};
        p->own_step = slot_tag(*p->value) == TAG_ARRAY
                          ? (segment){{spelling, 0}, s.index, SEGMENT_NUMBER}
                          : (segment){s.key, INDEX_NONE, SEGMENT_KEY};
        p->step = &p->own_step;
        step_inside(p);
        p->handle = NULL;
        p->value = found;
        t->trail.count = (size_t)(way.end - t->trail.items);
        *passed = (size_t)(text - start) + 1;
        if (*text == '\0')
            break;
    }
    return STATE_OK;
}

state_status place_find(place *p, state_draft d, const address *a, last_link last) {
    transaction *t = p->t = transaction_of(d);
    p->draft = d;
    p->asked = a;
    if (UNLIKELY(t == NULL || t->broken))
        return t == NULL ? fail_stale() : fail_broken();
    start_at_root(p);
    if (handle_of(d) != &t->root_handle)
        TRY(go_to_handle(p, handle_of(d)));
    p->is_draft = true;

    size_t passed = 0;
    if (a->compiled == NULL && !a->strict && a->text.length > 0 && p->handle != NULL &&
        p->handle->children.top == NULL)
        TRY(take_plain_steps(p, &passed));
    if (passed > a->text.length) /* so it is well formed */
        route_rewind(&p->route, a);
    else
        TRY(route_begin(&p->route, a));
    p->route.next = MAX(p->route.next, passed);

    while (p->value != NULL) {
        const bool done = route_done(&p->route);
        if (UNLIKELY(slot_tag(*p->value) == TAG_LINK) && !a->strict &&
            (!done || last == THROUGH_LINK))
            TRY(follow_link(p));
        else if (done)
            break;
        else
            TRY(enter(p, route_next(&p->route)));
    }
    return STATE_OK;
}

/* For a message. It may overwrite the last error. */
static quoted quote_way(const place *p, bool whole) {
    buffer pointer = {0};
    const state_status status = print_way(p, whole, &pointer);
    const quoted q = status != STATE_OK  ? (quoted){"the value"}
                     : pointer.count > 0 ? quote(buffer_span(&pointer))
                                         : (quoted){"the root"};
    VECTOR_FREE(&pointer);
    return q;
}

COLD state_status place_absent(const place *p) {
    const quoted where = quote_way(p, false);
    char digits[DECIMAL_SIZE];
    segment step = *p->step;
    segment_spell(&step, digits);
    if (slot_tag(*p->container) == TAG_OBJECT)
        return FAIL(STATE_ERR_NOT_FOUND, "%s has no member %s", where.bytes,
                    quote(step.key.text).bytes);
    if (slot_tag(*p->container) != TAG_ARRAY)
        return FAIL(STATE_ERR_TYPE, "%s is %s, not an object or an array", where.bytes,
                    value_noun(value_of(p->container)));
    if (step.index == INDEX_NONE || step.index == INDEX_LENGTH)
        return FAIL(STATE_ERR_PATH, "%s is an array, and %s is not an index", where.bytes,
                    quote(step.key.text).bytes);
    return FAIL(STATE_ERR_NOT_FOUND, "%s has %zu items, so there is none at %s", where.bytes,
                node_length(p->container->as.node), quote(step.key.text).bytes);
}

COLD state_status place_mistyped(const place *p, const char *wanted) {
    return FAIL(STATE_ERR_TYPE, "%s is %s, not %s", quote_way(p, true).bytes,
                value_noun(value_of(p->value)), wanted);
}

static state_status print_asked(const place *p, buffer *pointer) {
    transaction *t = p->t;
    TRY(trace_lineage(t, handle_of(p->draft)));
    while (t->lineage.count > 0) {
        const path_step step = handle_step(t->lineage.items[--t->lineage.count]);
        TRY(pointer_append_step(pointer, &step));
    }
    return address_print(p->asked, pointer);
}

COLD void place_blame(const place *p, const char *verb) {
    saved_error cause;
    error_save(&cause);
    buffer pointer = {0};
    const bool named = cause.status != STATE_ERR_NOMEM && print_asked(p, &pointer) == STATE_OK;
    (void)error_restore(&cause);
    if (named)
        (void)error_prefix("cannot %s %s", verb,
                           pointer.count > 0 ? quote(buffer_span(&pointer)).bytes : "the root");
    VECTOR_FREE(&pointer);
}

/* Opens the nodes from `s` on along a part of the trail, for an edit of any kind. */
static slot *open_part(transaction *t, slot *s, size_t from, size_t to) {
    t->root_handle.landmark.layout = ++t->layout;
    t->last_get.path = 0;
    t->slots_moved = true;
    return from < to ? open_along(&t->ledger, s, t->trail.items + from, to - from) : s;
}

slot *place_open_container(place *p) {
    slot *container = open_part(p->t, &p->t->root, 0, p->container_trail);
    p->container = container;
    return container;
}

slot *place_open(place *p) {
    slot *value = p->container != NULL ? place_open_container(p) : &p->t->root;
    if (value != NULL)
        value = open_part(p->t, value, p->container_trail, p->t->trail.count);
    p->value = value;
    return value;
}

const slot *place_old_value(const place *p) {
    const transaction *t = p->t;
    const slot *old = &t->base;
    for (retrace r = retrace_of(&t->root, t->trail.items, t->trail.count); retrace_next(&r);)
        old = retrace_in(&r, old);
    return old;
}

NOINLINE static state_status freeze_value(place *p) {
    transaction *t = p->t;
    const slot *old = place_old_value(p);
    slot *value = place_open(p);
    return value != NULL ? refreeze(&t->refreezer, &t->ledger, value, old) : STATE_ERR_NOMEM;
}

state_status place_get(place *p, state_value *out) {
    const slot *value = p->value;
    if (slot_is_node(*value) && !node_is_frozen(value->as.node))
        TRY(freeze_value(p));

    /* A short string in an open node would change under the caller's hands. */
    if (slot_tag(*value) == TAG_SHORT &&
        (p->container == NULL || !node_is_frozen(p->container->as.node))) {
        slot *copy = arena_alloc(&p->t->scraps, sizeof *copy);
        if (copy == NULL)
            return STATE_ERR_NOMEM;
        *copy = *value;
        value = copy;
    }
    *out = drafted_value_of(value);
    return STATE_OK;
}
