#include "model/audience.h"

#include <inttypes.h>

struct call {
    call *next;
    const word *path;
    state_change_kind kind;
    plain *before, *after;
    uint64_t version;
    size_t index, from;
};

void listener_invent(listener *l, const palette *p) {
    static const unsigned flags[] = {0, 0, 0, STATE_WATCH_SHALLOW, STATE_WATCH_LIST};
    *l = (listener){.flags = ANY_OF(flags)};
    const bool list = l->flags == STATE_WATCH_LIST;
    const trail *t = invent_trail(p, p->root, list ? STATE_TYPE_ARRAY : STATE_TYPE_MISSING);
    if (one_in(4))
        t = trail_add(t, one_in(2) ? word_of("length") : invent_key(p));
    for (; t != NULL; t = t->next) {
        pattern_step *step = &l->steps[l->step_count++];
        if (word_has_nul(t->key) || one_in(2))
            step->wildcard = word_of(one_in(2) ? "*" : text_of(":p%zu", l->step_count));
        else
            step->key = t->key;
    }
    if (l->flags == 0 && one_in(3)) {
        l->step_count = roll(l->step_count + 1);
        l->steps[l->step_count++] = (pattern_step){.wildcard = word_of("**")};
    }
    if (one_in(6))
        l->flags |= STATE_WATCH_EACH_COMMIT;
}

const char *listener_pattern(const listener *l) {
    if (l->text != NULL)
        return l->text;
    const char *text = "";
    for (const pattern_step *step = l->steps; step < l->steps + l->step_count; step++)
        text = text_of("%s/%s", text,
                       step->key != NULL ? pattern_segment(step->key) : step->wildcard->text);
    return text;
}

static void check_params(const listener *l, const state_change *change, const word *path) {
    const trail *t;
    EXPECT(trail_parse(path, &t), "a change has the malformed path %s", path->text);
    for (size_t i = 0; i < l->step_count && t != NULL; i++, t = t->next) {
        const word *wildcard = l->steps[i].wildcard;
        if (wildcard == NULL || wildcard->text[0] != ':')
            continue;
        const char *param = state_change_param(change, wildcard->text + 1);
        EXPECT(param != NULL && word_of(param) == word_of(t->key->text), "%s is wrong at %s",
               wildcard->text, path->text);
    }
    EXPECT(state_change_param(change, "") == NULL, "a parameter came from nowhere");
}

static void note_call(const state_change *change, void *ctx) {
    listener *l = ctx;
    call *c = take(SCRATCH, sizeof *c);
    *c = (call){l->calls,
                word_n(change->path, change->path_length),
                change->kind,
                plain_of(change->before, SCRATCH),
                plain_of(change->after, SCRATCH),
                change->version,
                change->index,
                change->from};
    TRACE("    '%.80s' hears of '%.80s' in %" PRIu64 ": kind %d index %zu from %zu",
          change->pattern, change->path, c->version, c->kind, c->index, c->from);
    EXPECT(l->calls == NULL || l->calls->version <= c->version, "commits came out of order");
    EXPECT(change->subscription == l->subscription, "a change names another subscription");
    check_params(l, change, c->path);
    if ((l->flags & STATE_WATCH_LIST) == 0 && !word_has_nul(c->path) && c->after != NULL &&
        c->after->type != STATE_TYPE_LINK)
        EXPECT(state_equal(state_resolve(change->root, change->path), change->after),
               "the root of a change has something else at %s", change->path);
    l->calls = c;
}

void listener_start(listener *l, state_store *store, const char *list_key) {
    const state_watch_options options = {.flags = l->flags, .key = list_key};
    TRACE("watch '%.80s' with flags %u", listener_pattern(l), l->flags);
    EXPECT_OK(
        state_watch_using(store, listener_pattern(l), note_call, l, &options, &l->subscription));
}

verdict differ_shallowly(const plain *a, const plain *b) {
    if (!plain_is_container(a) || !plain_is(b, a->type) || a->count != b->count)
        return plain_equal(a, b) ? NO : YES;
    verdict v = NO;
    for (size_t i = 0; i < a->count; i++) {
        const plain *x = a->entries[i].value;
        const plain *y = plain_child(b, plain_key(a, i), i);
        if (!(plain_is_container(x) && plain_is_container(y)) && !plain_equal(x, y))
            return YES;
        if (x->type != y->type || a->entries[i].key != b->entries[i].key)
            v = PERHAPS;
    }
    return plain_equal(a, b) ? NO : v;
}

/* One listener's view of one delivery. */
typedef struct {
    const listener *listener;
    plain *old_root, *new_root;
    call *calls; /* in the order in which they came */
    world_tally *tally;
} review;

static call *take_call(review *r, const word *path) {
    for (call **c = &r->calls; *c != NULL; c = &(*c)->next) {
        if ((*c)->path == path) {
            call *found = *c;
            *c = found->next;
            return found;
        }
    }
    return NULL;
}

static void replay(plain *list, const call *c) {
    const size_t source = c->kind == STATE_MOVED ? c->from : c->index;
    plain_entry item = {NULL, c->after};
    if (c->kind != STATE_ADDED) {
        EXPECT(source < list->count, "a list event is at %zu of %zu", source, list->count);
        if (c->kind == STATE_MOVED)
            item = list->entries[source];
        else
            EXPECT(plain_equal(list->entries[source].value, c->before), "item %zu is not %s",
                   source, plain_show(c->before));
        plain_splice(list, source, 1, NULL, 0);
    }
    EXPECT(c->kind != STATE_CHANGED || !plain_equal(c->before, c->after), "an item did not change");
    if (c->kind != STATE_REMOVED) {
        EXPECT(c->index <= list->count && item.value != NULL, "nothing can go to %zu", c->index);
        plain_splice(list, c->index, 0, &item, 1);
    }
}

static plain *as_list(const plain *p) {
    return plain_is(p, STATE_TYPE_ARRAY) ? plain_copy(p) : plain_new(STATE_TYPE_ARRAY);
}

static void review_list(review *r, const word *path, const plain *before, const plain *after) {
    plain *list = as_list(before);
    for (const call *c; (c = take_call(r, path)) != NULL; r->tally->list_calls++)
        replay(list, c);
    EXPECT(plain_equal(list, as_list(after)), "the replay at '%s' gives %s\ninstead of %s",
           path->text, plain_show(list), plain_show(after));
}

static void review_place(review *r, const trail *t, const plain *before, const plain *after) {
    if (plain_equal(before, after))
        return;
    const word *path = trail_pointer(t);
    if (r->listener->flags & STATE_WATCH_LIST) {
        review_list(r, path, before, after);
        return;
    }
    const verdict due =
        r->listener->flags & STATE_WATCH_SHALLOW ? differ_shallowly(before, after) : YES;
    const call *c = due != NO ? take_call(r, path) : NULL;
    EXPECT(c != NULL || due != YES, "'%s' did not hear that '%s' went from %s\nto %s",
           listener_pattern(r->listener), path->text, plain_show(before), plain_show(after));
    if (c == NULL)
        return;
    const state_change_kind kind = after == NULL ? STATE_REMOVED : STATE_CHANGED;
    EXPECT(c->kind == (before == NULL ? STATE_ADDED : kind), "the kind is wrong at %s", path->text);
    EXPECT(plain_equal(c->before, before) && plain_equal(c->after, after),
           "'%s' heard that '%s' went from %s\nto %s", listener_pattern(r->listener), path->text,
           plain_show(c->before), plain_show(c->after));
    r->tally->calls++;
}

/* Steps through the keys and indices that either of two values has. */
typedef struct {
    const plain *a, *b;
    size_t next;
    const word *key;
    plain *before, *after;
} pairing;

static bool next_pair(pairing *p) {
    const size_t in_a = p->a != NULL ? p->a->count : 0;
    const size_t in_b = p->b != NULL ? p->b->count : 0;
    while (p->next < in_a + in_b) {
        const bool first = p->next < in_a;
        const size_t i = first ? p->next : p->next - in_a;
        p->next++;
        p->key = plain_key(first ? p->a : p->b, i);
        p->before = plain_child(p->a, p->key, i);
        if (first || p->before == NULL) {
            p->after = plain_child(p->b, p->key, i);
            return true;
        }
    }
    return false;
}

static void review_deepest(review *r, const trail *t, const plain *before, const plain *after) {
    bool deeper = false;
    for (pairing p = {.a = before, .b = after}; next_pair(&p);) {
        if (!plain_equal(p.before, p.after)) {
            review_deepest(r, trail_add(t, p.key), p.before, p.after);
            deeper = true;
        }
    }
    if (!deeper || (before != NULL && !plain_is_container(before)) ||
        (after != NULL && !plain_is_container(after)))
        review_place(r, t, before, after);
}

static void review_from(review *r, size_t depth, const trail *t, plain *before, plain *after) {
    before = plain_get(r->old_root, before, NULL, FOLLOW_ALL);
    after = plain_get(r->new_root, after, NULL, FOLLOW_ALL);
    const pattern_step *step = &r->listener->steps[depth];
    if (depth == r->listener->step_count) {
        review_place(r, t, before, after);
    } else if (step->key != NULL) {
        const trail one = {step->key, NULL};
        review_from(r, depth + 1, trail_add(t, step->key),
                    plain_get(NULL, before, &one, FOLLOW_NONE),
                    plain_get(NULL, after, &one, FOLLOW_NONE));
    } else if (step->wildcard == word_of("**")) {
        review_deepest(r, t, before, after);
    } else {
        for (pairing p = {.a = before, .b = after}; next_pair(&p);)
            review_from(r, depth + 1, trail_add(t, p.key), p.before, p.after);
    }
}

/* Where two calls part ways in what is an array before and after, the indices ascend. */
static void check_order(const review *r, const call *first, const call *second) {
    const trail *a;
    const trail *b;
    const trail *common = NULL;
    trail_parse(first->path, &a);
    trail_parse(second->path, &b);
    for (; a != NULL && b != NULL && a->key == b->key; a = a->next, b = b->next)
        common = trail_add(common, a->key);
    if (a == NULL || b == NULL || a->key->index < b->key->index || b->key->index == NOT_AN_INDEX)
        return;
    EXPECT(!plain_is(plain_get(r->old_root, r->old_root, common, FOLLOW_ALL), STATE_TYPE_ARRAY) ||
               !plain_is(plain_get(r->new_root, r->new_root, common, FOLLOW_ALL), STATE_TYPE_ARRAY),
           "%s came before %s", first->path->text, second->path->text);
}

void listener_check(listener *l, plain *before, plain *after, uint64_t version,
                    world_tally *tally) {
    review r = {l, before, after, NULL, tally};
    for (call **c = &l->calls; *c != NULL;) {
        call *found = *c;
        if (found->version != version) {
            c = &found->next;
            continue;
        }
        *c = found->next;
        found->next = r.calls;
        r.calls = found;
        if (found->next != NULL)
            check_order(&r, found, found->next);
    }
    review_from(&r, 0, NULL, before, after);
    EXPECT(r.calls == NULL, "'%s' had no reason to hear that '%s' went from %s\nto %s",
           listener_pattern(l), r.calls->path->text, plain_show(r.calls->before),
           plain_show(r.calls->after));
}

void listener_check_done(const listener *l) {
    EXPECT(l->calls == NULL, "'%s' heard of '%s' in version %" PRIu64 ", which was not due",
           listener_pattern(l), l->calls->path->text, l->calls->version);
}
