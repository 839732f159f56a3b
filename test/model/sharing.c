#include "model/sharing.h"

#include "support/structure.h"

/* The old values that a part may be taken for. */
typedef struct {
    const plain *at_path; /* at the same path */
    const plain *peer;    /* under the same key of what the parent came from */
    bool steady;          /* nothing on the path has moved */
    bool inherited;       /* all on the path is from the old version, in its old container */
    bool traceable;       /* nothing on the path has been resettled */
} lineage;

static const char *place_of(const plain *p) {
    if (p->parent == NULL)
        return "";
    return text_of("%s/%.24s", place_of(p->parent), plain_key(p->parent, plain_position(p))->text);
}

static lineage lineage_below(const plain *model, size_t i, lineage l) {
    const word *key = plain_key(model, i);
    return (lineage){
        plain_child(l.at_path, key, i),
        plain_child(model->origin != NULL && !model->borrowed ? model->origin : l.peer, key, i),
        l.steady && !model->shifted && !model->entries[i].value->moved &&
            plain_is(l.at_path, model->type),
        l.inherited && !model->entries[i].value->borrowed && !model->entries[i].value->moved,
        l.traceable && !model->resettled,
    };
}

static lineage lineage_of_root(const plain *model, const plain *before) {
    return (lineage){before, before, true, !model->borrowed, true};
}

static bool is_respelled(const plain *model) {
    for (const plain *p = model->earlier; p != NULL; p = p->earlier)
        if (plain_equal(model, p) && !plain_identical(model, p))
            return true;
    return false;
}

static bool may_become(const plain *model, const plain *old) {
    return plain_equal(model, old) &&
           (!plain_identical(model, old) || (plain_is_container(old) && model->origin != old));
}

static void blur(plain *model, const plain *copy, lineage l, bool all) {
    if (!all && !model->touched && !model->borrowed && !model->moved)
        return;
    all = all || may_become(model, l.at_path) || may_become(model, l.peer) ||
          may_become(model, model->origin) || is_respelled(model);
    model->resettled |= model->shifted || model->moved;
    model->blurred |= all;
    model->earlier = model->touched ? copy : model->earlier;
    for (size_t i = 0; i < model->count; i++)
        blur(model->entries[i].value, copy->entries[i].value, lineage_below(model, i, l), all);
}

void allow_early_sharing(plain *model, const plain *before) {
    if (model->touched)
        blur(model, plain_copy(model), lineage_of_root(model, before), false);
}

static bool is_old(const plain *got, const plain *old) {
    return old != NULL && got->identity == old->identity && plain_identical(got, old);
}

/* Whether it has to be the node that it came from, wherever it is now. */
static bool must_be_origin(const plain *model, lineage l) {
    if (!plain_is_container(model) || model->blurred || !plain_equal(model, model->origin))
        return false;
    if (model->touched)
        return l.inherited && l.traceable && !model->resettled && model->earlier == NULL;
    return !model->borrowed || !(plain_is(l.at_path, model->type) || plain_is(l.peer, model->type));
}

/* Where writes cancel out, the key order may be the one from before them. */
static bool is_as_earlier(const plain *model, const plain *got) {
    return model->touched && (is_respelled(model) || plain_identical(got, model->origin));
}

/* A number may keep the spelling of the equal one that its container had there earlier. */
static bool was_there_earlier(const plain *model, size_t i, const plain *got) {
    if (got->type != STATE_TYPE_NUMBER || plain_identical(model->entries[i].value, got))
        return false;
    for (const plain *p = model->earlier; p != NULL; p = p->earlier)
        if (plain_identical(plain_child(p, plain_key(model, i), i), got))
            return true;
    return false;
}

static size_t check(const plain *model, const plain *got, lineage l) {
    if (is_old(got, model->origin) || is_old(got, l.at_path) || is_old(got, l.peer))
        return plain_is_container(got) ? 1 : 0;
    EXPECT(!(l.steady && plain_equal(model, l.at_path)) && !must_be_origin(model, l),
           "%s is not the old value: %s", place_of(got), plain_show(got));
    if (model->blurred || (!plain_identical(model, got) && is_as_earlier(model, got)))
        return 0;
    EXPECT(plain_is_container(model) || plain_identical(model, got), "%s is %s instead of %s",
           place_of(got), plain_show(got), plain_show(model));
    size_t shared = 0;
    for (size_t i = 0; i < model->count; i++) {
        EXPECT(model->entries[i].key == got->entries[i].key, "%s has the order %s\ninstead of %s",
               place_of(got), plain_show(got), plain_show(model));
        if (!was_there_earlier(model, i, got->entries[i].value))
            shared +=
                check(model->entries[i].value, got->entries[i].value, lineage_below(model, i, l));
    }
    return shared;
}

size_t expect_sharing(const plain *model, const plain *got, const plain *before) {
    EXPECT(plain_equal(model, got), "the result is %s\ninstead of %s", plain_show(got),
           plain_show(model));
    return check(model, got, lineage_of_root(model, before));
}

static void check_lookups(state_value v) {
    for (state_iter it = state_iterate(v); state_next(&it);) {
        const state_value found =
            it.key != NULL ? state_field_n(v, it.key, it.key_length) : state_at(v, it.index);
        EXPECT(state_same(found, it.value), "entry %zu is not found again", it.index);
        check_lookups(it.value);
    }
}

plain *read_checked(state_value v, lifetime life) {
    const char *fault = structure_fault(v);
    EXPECT(fault == NULL, "the structure is unsound: %s", fault);
    EXPECT(state_is_frozen(v), "the value is not frozen");
    check_lookups(v);
    return plain_of(v, life);
}
