#include "model/transact.h"

#include "model/calls.h"
#include "model/sharing.h"
#include "support/support.h"

enum { HEIGHT_MAX = 24 };

void check_keepsake(const keepsake *k) {
    if (k->model == NULL)
        return;
    const plain *now = read_checked(k->value, SCRATCH);
    EXPECT(plain_identical(now, k->model), "a frozen value was %s\nand is now %s",
           plain_show(k->model), plain_show(now));
}

void keep_in_mind(surroundings *s, state_value v) {
    if (s->settings->forgetful || state_type_of(v) == STATE_TYPE_MISSING)
        return;
    keepsake *k = &ANY_OF(s->kept);
    check_keepsake(k);
    hold_literal(k->value); /* the running transaction may have borrowed from it */
    EXPECT_OK(state_freeze(v, &k->value));
    k->model = plain_of(k->value, LASTING);
}

script script_of(surroundings *s, const plain *base) {
    plain *root = plain_copy(base);
    plain_append(plain_new(STATE_TYPE_OBJECT), word_of("root"), root);
    return (script){
        .around = s, .base = base, .palette = {s->settings->size, s->settings->links, root}};
}

static bool is_live(const script *s, const handle *h) {
    const plain *p = h->model;
    while (p != NULL && p != s->palette.root)
        p = p->parent;
    return p != NULL && h->model->replaced == h->replaced;
}

static plain *model_get(const script *s, const handle *h, const trail *t) {
    return plain_get(s->palette.root, h->model, t, FOLLOW_ALL);
}

static const trail *before_nul(const trail *t) {
    const trail *kept = NULL;
    for (; t != NULL && !word_has_nul(t->key); t = t->next)
        kept = trail_add(kept, t->key);
    return kept;
}

/* A path to a value, or now and then one that goes on from there. */
static const trail *aim(const script *s, const handle *h, state_type type, size_t stray_odds) {
    if (!one_in(stray_odds))
        return invent_trail(&s->palette, h->model, type);
    const state_type parent = one_in(3) ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT;
    const trail *t = invent_trail(&s->palette, h->model, one_in(16) ? type : parent);
    do
        t = trail_add(t, invent_step(&s->palette, model_get(s, h, t)));
    while (one_in(6));
    return t;
}

/* Failing allocations. */

static void risk_starving(script *s) {
    s->starving = s->around->settings->starved && one_in(12);
    if (s->starving)
        fail_allocation(one_in(4) ? roll(40) : roll(3), one_in(2));
}

static bool was_starved(script *s) {
    if (!s->starving || !stop_failing())
        return false;
    s->around->tally->failed_allocations++;
    TRACE("    an allocation failed");
    return true;
}

/* Reads. One that runs out of memory gives nothing, and must fail the transaction. */

static state_value read_value(script *s, const handle *h, const trail *t) {
    TRACE("  draft %td: get '%.80s'", h - s->handles, trail_pointer(t)->text);
    const spelling path = spell(t);
    risk_starving(s);
    const state_value got = path.compiled != NULL
                                ? state_draft_get_path(h->draft, path.compiled, path.args)
                                : state_draft_get(h->draft, path.text);
    const bool starved = was_starved(s);
    state_path_free(path.compiled);
    if (starved && state_type_of(got) == STATE_TYPE_MISSING) {
        s->status = model_get(s, h, t) != NULL ? STATE_ERR_NOMEM : UNSPECIFIED;
        return got;
    }
    EXPECT_EQUAL(model_get(s, h, t), got);
    allow_early_sharing(s->palette.root, s->base);
    keepsake *sighting = &ANY_OF(s->sightings);
    check_keepsake(sighting);
    *sighting = (keepsake){got, plain_of(got, SCRATCH)};
    return got;
}

static void read_something(script *s, const handle *h) {
    const trail *t = aim(s, h, STATE_TYPE_MISSING, 6);
    if (one_in(2) && !trail_has_nul(t)) {
        const size_t length = state_draft_length(h->draft, spell_text(t));
        EXPECT(length == plain_length(model_get(s, h, t)), "the length of '%s' is not %zu",
               trail_pointer(t)->text, length);
        return;
    }
    const state_value got = read_value(s, h, t);
    if (one_in(6))
        keep_in_mind(s->around, got);
}

/* Whether it came from elsewhere, or was frozen after a write and may have moved. */
static bool has_lost_track(const plain *p) {
    for (const plain *above = p; above != NULL; above = above->parent)
        if (above->borrowed || above->moved || (above != p && above->shifted && p->earlier != NULL))
            return true;
    return false;
}

static void check_handle(const script *s, const handle *h) {
    const plain *p = h->model;
    const bool unchanged = state_draft_unchanged(h->draft);
    TRACE("  draft %td: unchanged is %d", h - s->handles, unchanged);
    if (p->origin == NULL || has_lost_track(p))
        return;
    EXPECT(unchanged || p->touched, "a draft has changed without a write");
    EXPECT(!unchanged || plain_equal(p, p->origin), "a draft that was written to is unchanged");
    EXPECT_EQUAL(p->origin, state_draft_original(h->draft));
}

static state_draft draft_at(const handle *h, const trail *t, spelling path) {
    if (t != NULL && t->next == NULL && !trail_has_nul(t) && one_in(2)) {
        if (h->model->type == STATE_TYPE_OBJECT)
            return state_draft_field(h->draft, t->key->text);
        if (h->model->type == STATE_TYPE_ARRAY)
            return state_draft_index(h->draft, t->key->index);
    }
    return path.compiled != NULL ? state_draft_at_path(h->draft, path.compiled, path.args)
                                 : state_draft_at(h->draft, path.text);
}

static bool same_draft(state_draft a, state_draft b) {
    return a.opaque[0] == b.opaque[0] && a.opaque[1] == b.opaque[1];
}

/* Returns NULL if there is nothing at the path. */
static handle *open_handle(script *s, const handle *h, const trail *t) {
    const walk w = plain_walk(s->palette.root, h->model, t, FOLLOW_ALL);
    if (w.reached == NULL || w.rest != NULL)
        return NULL;
    const spelling path = spell(t);
    risk_starving(s);
    const handle made = {draft_at(h, t, path), w.reached, w.reached->replaced};
    const bool starved = was_starved(s);
    state_path_free(path.compiled);
    if (starved) {
        s->status = STATE_ERR_NOMEM;
        return NULL;
    }
    for (const handle *other = s->handles; other < s->handles + s->handle_count; other++)
        EXPECT(!is_live(s, other) ||
                   same_draft(other->draft, made.draft) == (other->model == made.model),
               "the draft of '%s' is confused with draft %td", trail_pointer(t)->text,
               other - s->handles);
    const size_t i = s->handle_count < HANDLES ? s->handle_count++ : 1 + roll(HANDLES - 1);
    TRACE("  draft %td: '%.80s' is draft %zu", h - s->handles, trail_pointer(t)->text, i);
    s->handles[i] = made;
    return &s->handles[i];
}

/* Writes. */

static size_t weight_budget(const script *s) {
    return 8 * s->palette.size + 100;
}

/* A value to write: new, like the one that it replaces, or one that the library has already. */
static keepsake choose_value(script *s, const plain *present) {
    const keepsake *kept = &ANY_OF(s->around->kept);
    plain *made;
    switch (roll(10)) {
    case 9:
        if (kept->model != NULL)
            return *kept;
        /* fall through */
    case 8:
        if (s->handle_count > 0 && is_live(s, s->handles) && s->status == STATE_OK) {
            const trail *t = invent_trail(&s->palette, s->handles->model, STATE_TYPE_MISSING);
            const state_value got = read_value(s, s->handles, t);
            if (state_type_of(got) != STATE_TYPE_MISSING)
                return (keepsake){got, plain_of(got, SCRATCH)};
        }
        /* fall through */
    case 7:
    case 6:
        if (present != NULL && present->origin != NULL && one_in(2))
            present = present->origin;
        made = present != NULL ? invent_variant(&s->palette, present) : invent_scalar(&s->palette);
        break;
    default:
        made = present == s->palette.root && !one_in(4) ? invent_document(&s->palette)
                                                        : invent_value(&s->palette);
    }
    state_value v = plain_literal(made);
    if (one_in(4)) {
        EXPECT_OK(state_freeze(v, &v));
        hold_literal(v);
    }
    return (keepsake){v, made};
}

static void choose_range(edit *e, size_t length) {
    e->index = invent_index(length);
    const size_t room = length - e->index;
    e->count = one_in(4) ? invent_index(room) : roll((room < 3 ? room : 3) + 1);
    e->from = invent_index(length - e->count);
    if (one_in(40))
        *(one_in(2) ? &e->index : &e->count) = one_in(2) ? length + 1 : SIZE_MAX;
}

/* Fills in all but the kind and the path, and returns the value as the library gets it. */
static state_value choose_arguments(script *s, const handle *h, edit *e) {
    const plain *target = plain_get(s->palette.root, h->model, e->path,
                                    e->kind < EDIT_CLEAR ? FOLLOW_INNER : FOLLOW_ALL);
    keepsake chosen = {state_missing(), NULL};
    switch (e->kind) {
    case EDIT_COPY:
    case EDIT_MOVE:
        e->to = before_nul(aim(s, h, STATE_TYPE_MISSING, 2));
        break;
    case EDIT_SORT:
    case EDIT_FILTER:
        e->salt = one_in(2) ? roll(8) : roll(2000);
        break;
    case EDIT_COPY_WITHIN:
        choose_range(e, plain_length(target));
        break;
    case EDIT_SPLICE:
        choose_range(e, plain_length(target));
        chosen = choose_value(s, NULL);
        if (chosen.model->type != STATE_TYPE_ARRAY) {
            const size_t count = one_in(6) ? roll(s->palette.size) : roll(3);
            chosen.model = invent_container(&s->palette, STATE_TYPE_ARRAY, count);
            chosen.value = count == 0 && one_in(2) ? state_missing() : plain_literal(chosen.model);
        }
        break;
    case EDIT_INSERT:
    case EDIT_FILL:
        choose_range(e, plain_length(target));
        /* fall through */
    case EDIT_PUSH:
    case EDIT_UNSHIFT:
    case EDIT_SET:
        chosen = choose_value(s, e->kind == EDIT_SET ? target : NULL);
        break;
    default:
        break;
    }
    e->value = chosen.model;
    return chosen.value;
}

static bool is_overwritten(const script *s, const handle *h, const edit *e, const plain *p) {
    if (e->kind == EDIT_MOVE)
        return p->parent->type == STATE_TYPE_OBJECT &&
               p == plain_get(s->palette.root, h->model, e->to, FOLLOW_INNER);
    return (e->kind == EDIT_FILL || e->kind == EDIT_COPY_WITHIN) &&
           p->parent == model_get(s, h, e->path) && plain_position(p) - e->index < e->count;
}

/* The contract leaves open what becomes of the drafts of what these edits overwrite. */
static void forget_overwritten_handles(script *s, const handle *h, const edit *e) {
    for (handle *other = s->handles + 1; other < s->handles + s->handle_count; other++) {
        bool overwritten = false;
        for (const plain *p = other->model; p != NULL && p->parent != NULL; p = p->parent)
            overwritten |= is_overwritten(s, h, e, p);
        if (overwritten && other != h)
            *other = s->handles[0];
    }
}

static void write_both(script *s, const handle *h, edit *e, state_value v) {
    TRACE("  draft %td: %s", h - s->handles, edit_show(e));
    const spelling at =
        e->kind <= EDIT_REMOVE ? spell(e->path) : (spelling){.text = spell_text(e->path)};
    state_value taken = state_missing();
    const bool wants_item = one_in(2);
    risk_starving(s);
    const state_status got = call_library(e, h->draft, at, v, wants_item ? &taken : NULL);
    const bool starved = was_starved(s);
    state_path_free(at.compiled);
    hold_literal(taken);
    if (s->status != STATE_OK)
        return;

    const plain *item = NULL;
    if (starved && got == STATE_ERR_NOMEM) {
        s->status = got;
    } else if (!is_live(s, h)) {
        s->status = STATE_ERR_STALE;
        s->around->tally->stale_writes++;
    } else {
        if (e->kind > EDIT_REMOVE && (e->kind < EDIT_CLEAR || e->kind > EDIT_INSERT))
            allow_early_sharing(s->palette.root, s->base);
        forget_overwritten_handles(s, h, e);
        s->status = edit_apply(e, s->palette.root, h->model, &item);
        s->around->tally->edits[e->kind] += s->status == STATE_OK;
    }
    if (s->status != UNSPECIFIED)
        EXPECT_STATUS(s->status, got);
    if (s->status != UNSPECIFIED && wants_item)
        EXPECT_EQUAL(item, taken);
}

static const trail *choose_path(const script *s, const handle *h, edit_kind kind) {
    if (kind <= EDIT_REMOVE)
        return aim(s, h, STATE_TYPE_MISSING, kind == EDIT_SET ? 3 : 30);
    return before_nul(aim(s, h, kind > EDIT_CLEAR ? STATE_TYPE_ARRAY : STATE_TYPE_MISSING, 40));
}

/* Whether the model can afford the edit, and a transaction that is likely to fail is wanted. */
static bool is_welcome(const script *s, const handle *h, const edit *e) {
    const plain *target = model_get(s, h, e->path);
    if (e->kind > EDIT_CLEAR && !plain_is(target, STATE_TYPE_ARRAY))
        return one_in(16);
    size_t copies = e->kind == EDIT_FILL && e->count <= plain_length(target) ? e->count : 1;
    return copies * plain_weight(e->value) <= weight_budget(s);
}

static void write_at(script *s, const handle *h, edit_kind kind, const trail *path) {
    edit e = {.kind = kind, .path = path};
    const state_value v = choose_arguments(s, h, &e);
    if (is_welcome(s, h, &e))
        write_both(s, h, &e, v);
}

static bool is_crowded(const script *s) {
    return plain_weight(s->palette.root) > weight_budget(s) ||
           plain_height(s->palette.root) > HEIGHT_MAX;
}

static void write_something(script *s, const handle *h) {
    edit_kind kind = one_in(3) ? EDIT_SET : (edit_kind)roll(EDIT_KINDS);
    if (is_crowded(s))
        kind = EDIT_REMOVE;
    write_at(s, h, kind, choose_path(s, h, kind));
}

/* Overwrites or removes a value, perhaps looks at the result, and puts the value back. */
static void write_and_revert(script *s, const handle *h) {
    const trail *path = invent_trail(&s->palette, h->model, STATE_TYPE_MISSING);
    const plain *present = plain_get(s->palette.root, h->model, path, FOLLOW_INNER);
    if (present == NULL)
        return;
    edit back = {.kind = EDIT_SET, .path = path, .value = invent_equal(present)};
    write_at(s, h, one_in(4) ? EDIT_REMOVE : EDIT_SET, path);
    if (s->status == STATE_OK && is_live(s, h) && one_in(3))
        read_value(s, h, NULL);
    write_both(s, h, &back, plain_literal(back.value));
}

/* Makes one container grow or shrink by many single steps, so that its chunks split and merge. */
static void write_burst(script *s, const handle *from) {
    const state_type type = one_in(2) ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT;
    const handle *h = open_handle(s, from, invent_trail(&s->palette, from->model, type));
    const size_t shrink_odds = is_crowded(s) ? 1 : 1 + roll(2) * roll(9);
    size_t steps = roll(s->palette.size < 300 ? s->palette.size + 4 : 300);
    bulk_begin();
    for (; steps > 0 && h != NULL && h->model->type == type && s->status == STATE_OK; steps--) {
        const size_t count = h->model->count;
        edit e = {.kind = EDIT_INSERT, .index = invent_index(count)};
        if (count > 0 && one_in(shrink_odds))
            e = (edit){.kind = EDIT_REMOVE,
                       .path = trail_add(NULL, plain_key(h->model, invent_index(count - 1)))};
        else if (type == STATE_TYPE_OBJECT)
            e = (edit){.kind = EDIT_SET, .path = trail_add(NULL, invent_numbered_key(&s->palette))};
        e.value = invent_scalar(&s->palette);
        write_both(s, h, &e, plain_literal(e.value));
    }
    bulk_end();
}

static void use_stale_handle(script *s, const handle *h) {
    plain_of(state_draft_get(h->draft, ""), SCRATCH);
    edit e = {.kind = EDIT_SET, .value = plain_int(0)};
    if (one_in(4))
        write_both(s, h, &e, state_int(0));
}

static void act(script *s) {
    const handle *h = &s->handles[one_in(2) ? roll(s->handle_count) : 0];
    if (!is_live(s, h)) {
        use_stale_handle(s, h);
        return;
    }
    switch (roll(16)) {
    case 15:
        write_burst(s, h);
        break;
    case 14:
        write_and_revert(s, h);
        break;
    case 13:
        check_handle(s, h);
        break;
    case 12:
    case 11:
        read_something(s, h);
        break;
    case 10:
    case 9:
    case 8:
        open_handle(s, h, invent_trail(&s->palette, h->model, STATE_TYPE_MISSING));
        break;
    default:
        write_something(s, h);
    }
}

/* Whether or not this fails the running transaction, it must not write to it. */
static void use_expired_draft(script *s) {
    const state_draft d = s->around->expired;
    EXPECT_EQUAL(NULL, state_draft_get(d, ""));
    EXPECT_STATUS(STATE_ERR_STALE, state_draft_set(d, "", state_int(0)));
    s->status = UNSPECIFIED;
}

state_status script_run(state_draft draft, void *ctx) {
    script *s = ctx;
    plain *model = plain_get(s->palette.root, s->palette.root, s->scope, FOLLOW_ALL);
    EXPECT(model != NULL || s->scope == NULL, "a transaction began at a missing path");
    s->handles[s->handle_count++] = (handle){draft, s->scope != NULL ? model : s->palette.root, 0};
    for (size_t steps = 1 + roll(one_in(3) ? 24 : 4); steps > 0 && s->status == STATE_OK; steps--)
        act(s);
    if (s->status != STATE_OK && is_live(s, s->handles))
        write_something(s, s->handles);
    else if (s->status == STATE_OK && one_in(60))
        use_expired_draft(s);
    for (size_t i = 0; i < SIGHTINGS; i++)
        check_keepsake(&s->sightings[i]);
    s->around->expired = s->handles[roll(s->handle_count)].draft;

    s->starving = s->starve_commit;
    if (s->starving)
        fail_allocation(roll(one_in(2) ? 4 : 40), one_in(2));
    if (s->status != UNSPECIFIED && !one_in(16))
        return STATE_OK;
    if (s->status == STATE_OK)
        s->status = STATE_ERR_ABORTED;
    return STATE_ERR_ABORTED;
}

edit script_single_write(script *s) {
    const handle root = {.model = s->palette.root};
    edit e = {.kind = one_in(4) || is_crowded(s) ? EDIT_REMOVE : EDIT_SET};
    e.path = before_nul(choose_path(s, &root, e.kind));
    if (e.path == NULL)
        e.kind = EDIT_SET;
    choose_arguments(s, &root, &e);
    if (e.value != NULL)
        e.value = invent_equal(e.value);
    s->status = edit_apply(&e, root.model, root.model, NULL);
    return e;
}
