#include "draft/cursor.h"

#include "draft/quick.h"
#include "draft/trail.h"
#include "path/resolve.h"
#include "value/array.h"
#include "value/object.h"
#include "value/open.h"

static void start_at_root(draft_cursor *cur) {
    cur->t->trail.count = 0;
    cur->value = &cur->t->root;
    cur->container = NULL;
    cur->handle = &cur->t->root_handle;
    cur->container_handle = NULL;
    cur->container_trail = 0;
    cur->depth = 0;
}

/* Gives cur->step the key that an object needs. */
NOINLINE static state_status spell_step(draft_cursor *cur) {
    cur->own_step = *cur->step;
    cur->step = &cur->own_step;
    segment_spell(&cur->own_step, cur->digits);
    if (cur->own_step.kind == SEGMENT_ESCAPED) {
        char *key = arena_alloc(&cur->t->scraps, cur->own_step.key.text.length);
        if (key == NULL)
            return STATE_ERR_NOMEM;
        cur->own_step = segment_of_key((span){key, pointer_unescape(cur->own_step.key.text, key)});
    }
    return STATE_OK;
}

static ALWAYS_INLINE state_status look_up(draft_cursor *cur, const segment *step) {
    transaction *t = cur->t;
    if (!VECTOR_RESERVE(&t->trail, TRAIL_STEP))
        return STATE_ERR_NOMEM;
    trail way = {t->trail.items + t->trail.count};
    ASSUME(cur->container != NULL);
    const tag type = slot_tag(*cur->container);
    cur->step = step;
    cur->value = NULL;
    if (type == TAG_OBJECT) {
        if (UNLIKELY(step->kind != SEGMENT_KEY))
            TRY(spell_step(cur));
        cur->value = object_find(cur->container->as.node, &cur->step->key, &way);
    } else if (type == TAG_ARRAY && step->index < node_length(cur->container->as.node)) {
        cur->value = array_find(cur->container->as.node, step->index, &way);
    }
    t->trail.count = (size_t)(way.end - t->trail.items);

    cur->handle = NULL;
    if (cur->container_handle != NULL && cur->container_handle->children.top != NULL &&
        cur->value != NULL) {
        const path_step taken = cursor_step(cur);
        cur->handle = handle_find(cur->container_handle, &taken);
    }
    return STATE_OK;
}

/* Makes the value the container. */
static ALWAYS_INLINE void step_inside(draft_cursor *cur) {
    cur->container = cur->value;
    cur->container_handle = cur->handle;
    cur->container_trail = cur->t->trail.count;
    cur->depth++;
    cur->is_draft = false;
}

static ALWAYS_INLINE state_status enter(draft_cursor *cur, const segment *step) {
    step_inside(cur);
    return look_up(cur, step);
}

state_status cursor_enter(draft_cursor *cur, const segment *step) {
    return enter(cur, step);
}

state_status cursor_beside(draft_cursor *cur, const segment *step) {
    cur->t->trail.count = cur->container_trail;
    return look_up(cur, step);
}

/* Lists the handles from `h` up to the root's, without that. */
static state_status trace_lineage(transaction *t, handle *h) {
    if (h->fault != NULL)
        return FAIL(h->fault->status, "the draft stands for nothing: %s", h->fault->message);
    t->lineage.count = 0;
    for (; h != &t->root_handle; h = h->parent) {
        if (h->parent == NULL)
            return FAIL(STATE_ERR_STALE, "the draft is stale: its value was removed or replaced");
        if (!VECTOR_PUSH(&t->lineage, h))
            return STATE_ERR_NOMEM;
    }
    return STATE_OK;
}

NOINLINE static state_status go_to_handle(draft_cursor *cur, handle *target) {
    transaction *t = cur->t;
    TRY(trace_lineage(t, target));
    while (t->lineage.count > 0) {
        const path_step step = handle_step(t->lineage.items[--t->lineage.count]);
        cur->own_step = (segment){step.key, step.index, SEGMENT_KEY};
        TRY(enter(cur, &cur->own_step));
    }
    if (cur->value != NULL)
        handle_keep_trail(t, target, &t->root_handle.trail, t->trail.items, t->trail.count);
    return STATE_OK;
}

/* Prints the way to the container, or with `whole` to the value. */
static state_status print_way(const draft_cursor *cur, bool whole, buffer *pointer) {
    const transaction *t = cur->t;
    const size_t steps = whole ? t->trail.count : cur->container_trail;
    return trail_print(trail_reader_of(&t->root, t->trail.items, steps), pointer);
}

/* Moves the last step out of a reader that is about to end. */
static state_status keep_step(draft_cursor *cur) {
    if (cur->container == NULL)
        return STATE_OK;
    cur->own_step = *cur->step;
    cur->step = &cur->own_step;
    cur->own_step.key.text.bytes = arena_copy(&cur->t->scraps, cur->own_step.key.text);
    return cur->own_step.key.text.bytes != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

/* Goes to `target`, a pointer without links, and is left with the rest of the path. */
static state_status go_to_target(draft_cursor *cur, buffer *target, bool is_container) {
    start_at_root(cur);
    if (is_container) {
        const address a = {.text = buffer_span(target)};
        path_reader way;
        for (path_rewind(&way, &a); !path_done(&way);)
            TRY(cursor_enter(cur, path_next(&way)));
        return keep_step(cur);
    }

    /* The way may end early, and a write may then make the rest: so the two become one path. */
    while (!path_done(&cur->rest))
        TRY(pointer_append(target, path_next(&cur->rest)));
    cur->detour =
        (address){.text = {arena_copy(&cur->t->scraps, buffer_span(target)), target->count}};
    if (cur->detour.text.bytes == NULL)
        return STATE_ERR_NOMEM;
    path_rewind(&cur->rest, &cur->detour);
    return STATE_OK;
}

NOINLINE static state_status follow_link(draft_cursor *cur) {
    buffer link = {0};
    buffer target = {0};
    state_value found = value_missing();
    state_status status = print_way(cur, true, &link);
    if (status == STATE_OK)
        status = resolve(value_of(&cur->t->root), &(address){.text = buffer_span(&link)},
                         &(resolve_options){.pointer = &target}, &found);
    if (status == STATE_OK)
        status = go_to_target(cur, &target, value_is_node(found));
    VECTOR_FREE(&link);
    VECTOR_FREE(&target);
    return status;
}

COLD static state_status fail_broken(void) {
    return FAIL(STATE_ERR_NOMEM, "the transaction has run out of memory");
}

/*
 * Takes the steps of a text path for as long as they are plain, without a reader. Nothing below has
 * a handle. *passed becomes the offset of the first segment that is left.
 */
static ALWAYS_INLINE state_status take_plain_steps(draft_cursor *cur, size_t *passed) {
    transaction *t = cur->t;
    const char *const start = cur->asked->text.bytes;
    for (const char *text = start + (*start == '/'); cur->value != NULL; text++) {
        if (!VECTOR_RESERVE(&t->trail, TRAIL_STEP))
            return STATE_ERR_NOMEM;
        const char *const segment_start = text;
        trail way = {t->trail.items + t->trail.count};
        quick_cursor s = {.value = cur->value, .trail = &way, .limit = way.end};
        const slot *found = quick_segment(&s, &text);
        if (found == NULL && !step_is_key(&(path_step){s.key, 0}))
            break;

        const span spelling = {segment_start, (size_t)(text - segment_start)};
        cur->own_step = slot_tag(*cur->value) == TAG_ARRAY
                            ? (segment){{spelling, 0}, s.index, SEGMENT_NUMBER}
                            : (segment){s.key, INDEX_NONE, SEGMENT_KEY};
        cur->step = &cur->own_step;
        step_inside(cur);
        cur->handle = NULL;
        cur->value = found;
        t->trail.count = (size_t)(way.end - t->trail.items);
        *passed = (size_t)(text - start) + 1;
        if (*text == '\0')
            break;
    }
    return STATE_OK;
}

state_status cursor_find(draft_cursor *cur, state_draft d, const address *a, last_link last) {
    transaction *t = cur->t = transaction_of(d);
    cur->draft = d;
    cur->asked = a;
    if (UNLIKELY(t == NULL || t->broken))
        return t == NULL ? fail_stale() : fail_broken();
    start_at_root(cur);
    if (handle_of(d) != &t->root_handle)
        TRY(go_to_handle(cur, handle_of(d)));
    cur->is_draft = true;

    size_t passed = 0;
    if (a->compiled == NULL && !a->strict && a->text.length > 0 && cur->handle != NULL &&
        cur->handle->children.top == NULL)
        TRY(take_plain_steps(cur, &passed));
    if (passed > a->text.length) /* so it is well formed */
        path_rewind(&cur->rest, a);
    else
        TRY(path_begin(&cur->rest, a));
    cur->rest.next = MAX(cur->rest.next, passed);

    while (cur->value != NULL) {
        const bool done = path_done(&cur->rest);
        if (UNLIKELY(slot_tag(*cur->value) == TAG_LINK) && !a->strict &&
            (!done || last == THROUGH_LINK))
            TRY(follow_link(cur));
        else if (done)
            break;
        else
            TRY(enter(cur, path_next(&cur->rest)));
    }
    return STATE_OK;
}

/* For a message. It may overwrite the last error. */
static quoted quote_way(const draft_cursor *cur, bool whole) {
    buffer pointer = {0};
    const state_status status = print_way(cur, whole, &pointer);
    const quoted q = status != STATE_OK  ? (quoted){"the value"}
                     : pointer.count > 0 ? quote(buffer_span(&pointer))
                                         : (quoted){"the root"};
    VECTOR_FREE(&pointer);
    return q;
}

COLD state_status cursor_absent(const draft_cursor *cur) {
    const quoted where = quote_way(cur, false);
    char digits[DECIMAL_SIZE];
    segment step = *cur->step;
    segment_spell(&step, digits);
    if (slot_tag(*cur->container) == TAG_OBJECT)
        return FAIL(STATE_ERR_NOT_FOUND, "%s has no member %s", where.bytes,
                    quote(step.key.text).bytes);
    if (slot_tag(*cur->container) != TAG_ARRAY)
        return FAIL(STATE_ERR_TYPE, "%s is %s, not an object or an array", where.bytes,
                    value_noun(value_of(cur->container)));
    if (step.index == INDEX_NONE || step.index == INDEX_LENGTH)
        return FAIL(STATE_ERR_PATH, "%s is an array, and %s is not an index", where.bytes,
                    quote(step.key.text).bytes);
    return FAIL(STATE_ERR_NOT_FOUND, "%s has %zu items, so there is none at %s", where.bytes,
                node_length(cur->container->as.node), quote(step.key.text).bytes);
}

COLD state_status cursor_mistyped(const draft_cursor *cur, const char *wanted) {
    return FAIL(STATE_ERR_TYPE, "%s is %s, not %s", quote_way(cur, true).bytes,
                value_noun(value_of(cur->value)), wanted);
}

static state_status print_asked(const draft_cursor *cur, buffer *pointer) {
    transaction *t = cur->t;
    TRY(trace_lineage(t, handle_of(cur->draft)));
    while (t->lineage.count > 0) {
        const path_step step = handle_step(t->lineage.items[--t->lineage.count]);
        TRY(pointer_append_step(pointer, &step));
    }
    return address_print(cur->asked, pointer);
}

COLD void cursor_blame(const draft_cursor *cur, const char *verb) {
    saved_error cause;
    error_save(&cause);
    buffer pointer = {0};
    const bool named = cause.status != STATE_ERR_NOMEM && print_asked(cur, &pointer) == STATE_OK;
    (void)error_restore(&cause);
    if (named)
        (void)error_prefix("cannot %s %s", verb,
                           pointer.count > 0 ? quote(buffer_span(&pointer)).bytes : "the root");
    VECTOR_FREE(&pointer);
}

/* Opens the nodes from `s` on along a part of the trail, for an edit of any kind. */
static slot *open_part(transaction *t, slot *s, size_t from, size_t to) {
    if (transaction_record_writes(t) != STATE_OK)
        return NULL;
    t->root_handle.trail.layout = ++t->layout;
    t->last_get.path = 0;
    t->slots_moved = true;
    return from < to ? open_along(&t->ledger, s, t->trail.items + from, to - from) : s;
}

slot *cursor_open_container(draft_cursor *cur) {
    slot *container = open_part(cur->t, &cur->t->root, 0, cur->container_trail);
    cur->container = container;
    return container;
}

slot *cursor_open(draft_cursor *cur) {
    slot *value = cur->container != NULL ? cursor_open_container(cur) : &cur->t->root;
    if (value != NULL)
        value = open_part(cur->t, value, cur->container_trail, cur->t->trail.count);
    cur->value = value;
    return value;
}

const slot *cursor_old_value(const draft_cursor *cur) {
    const transaction *t = cur->t;
    const slot *old = &t->base;
    for (trail_reader r = trail_reader_of(&t->root, t->trail.items, t->trail.count);
         trail_next(&r);)
        old = trail_step_in(&r, old);
    return old;
}

NOINLINE static state_status freeze_value(draft_cursor *cur) {
    transaction *t = cur->t;
    const slot *old = cursor_old_value(cur);
    slot *value = cursor_open(cur);
    return value != NULL ? refreeze(&t->refreezer, &t->ledger, value, old) : STATE_ERR_NOMEM;
}

state_status cursor_get(draft_cursor *cur, state_value *out) {
    const slot *value = cur->value;
    if (slot_is_node(*value) && !node_is_frozen(value->as.node))
        TRY(freeze_value(cur));

    /* A short string in an open node would change under the caller's hands. */
    if (slot_tag(*value) == TAG_SHORT &&
        (cur->container == NULL || !node_is_frozen(cur->container->as.node))) {
        slot *copy = arena_alloc(&cur->t->scraps, sizeof *copy);
        if (copy == NULL)
            return STATE_ERR_NOMEM;
        *copy = *value;
        value = copy;
    }
    *out = drafted_value_of(value);
    return STATE_OK;
}
