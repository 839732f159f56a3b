#include "undo/anchor.h"

#include "base/error.h"

/* One of the three kinds, or a pointer to an anchor, as it was. It has a reference on all that it
 * points to. */
struct saved_link {
    enum { SAVED_ANCHOR, SAVED_IDENTITY, SAVED_INTERIOR, SAVED_POINTER } kind;
    bool vacant;
    anchor *anchor, **pointer;
    identity *identity;
    interior *interior, *former;
    uint64_t order;
    slot value;
};

anchor *anchor_retain(anchor *a) {
    if (a != NULL)
        a->refs++;
    return a;
}

identity *identity_retain(identity *id) {
    if (id != NULL)
        id->refs++;
    return id;
}

interior *interior_retain(interior *in) {
    if (in != NULL)
        in->refs++;
    return in;
}

/* These three free what has no reference left, and return what that had a reference on. */

static interior *drop_anchor(anchor *a) {
    if (a == NULL || --a->refs > 0)
        return NULL;
    interior *container = a->container;
    marker_remove(&container->anchors, &a->marker);
    mem_free(a, sizeof *a + a->marker.key.length);
    return container;
}

static identity *drop_interior(interior *in) {
    if (in == NULL || --in->refs > 0)
        return NULL;
    identity *owner = in->owner;
    const slot value = in->value;
    if (owner->interior == in)
        owner->interior = NULL;
    if (owner->former == in)
        owner->former = NULL;
    mem_free(in, sizeof *in);
    slot_release(value);
    return owner;
}

static anchor *drop_identity(identity *id) {
    if (id == NULL || --id->refs > 0)
        return NULL;
    anchor *a = id->anchor;
    if (a->occupant == id)
        a->occupant = NULL;
    mem_free(id, sizeof *id);
    return a;
}

void identity_release(identity *id) {
    while (id != NULL)
        id = drop_interior(drop_anchor(drop_identity(id)));
}

void interior_release(interior *in) {
    identity_release(drop_interior(in));
}

void anchor_release(anchor *a) {
    interior_release(drop_anchor(a));
}

/* The journal. A caller makes room first, so that what it has begun cannot fail. */

static bool journal_has_room(anchor_tree *t) {
    enum { MOST_AT_ONCE = 3 };
    return VECTOR_RESERVE(&t->journal, MOST_AT_ONCE);
}

static void save_anchor(anchor_tree *t, anchor *a) {
    t->journal.items[t->journal.count++] = (saved_link){.kind = SAVED_ANCHOR,
                                                        .anchor = anchor_retain(a),
                                                        .identity = identity_retain(a->occupant),
                                                        .vacant = a->marker.vacant};
}

static void save_identity(anchor_tree *t, identity *id) {
    t->journal.items[t->journal.count++] = (saved_link){.kind = SAVED_IDENTITY,
                                                        .identity = identity_retain(id),
                                                        .anchor = anchor_retain(id->anchor),
                                                        .interior = interior_retain(id->interior),
                                                        .former = interior_retain(id->former),
                                                        .order = id->order};
}

static void save_interior(anchor_tree *t, interior *in) {
    t->journal.items[t->journal.count++] = (saved_link){
        .kind = SAVED_INTERIOR, .interior = interior_retain(in), .value = slot_retain(in->value)};
}

static void set_anchor(anchor **pointer, anchor *a) {
    anchor *old = *pointer;
    *pointer = anchor_retain(a);
    anchor_release(old);
}

static void set_value(interior *in, slot value) {
    const slot old = in->value;
    in->value = slot_retain(value);
    slot_release(old);
}

static void put_back(const saved_link *saved) {
    if (saved->kind == SAVED_ANCHOR) {
        anchor *a = saved->anchor;
        a->occupant = saved->identity;
        marker_set_vacant(&a->container->anchors, &a->marker, saved->vacant);
    } else if (saved->kind == SAVED_IDENTITY) {
        identity *id = saved->identity;
        set_anchor(&id->anchor, saved->anchor);
        id->interior = saved->interior;
        id->former = saved->former;
        id->order = saved->order;
    } else if (saved->kind == SAVED_POINTER) {
        set_anchor(saved->pointer, saved->anchor);
    } else {
        set_value(saved->interior, saved->value);
    }
}

void anchors_init(anchor_tree *t) {
    *t = (anchor_tree){.root = {.refs = 1}};
}

/* A destructor may commit, and so start a journal of its own. */
void anchors_keep(anchor_tree *t) {
    anchor_tree ended = {.journal = t->journal};
    t->journal = (anchor_tree){0}.journal;
    for (size_t i = ended.journal.count; i-- > 0;) {
        const saved_link *saved = &ended.journal.items[i];
        anchor_release(saved->anchor);
        identity_release(saved->identity);
        interior_release(saved->interior);
        interior_release(saved->former);
        slot_release(saved->value);
    }
    VECTOR_FREE(&ended.journal);
}

void anchors_restore(anchor_tree *t) {
    for (size_t i = t->journal.count; i-- > 0;)
        put_back(&t->journal.items[i]);
    anchors_keep(t);
}

/* What is new is saved at once, so that the journal holds it until somebody else does. */

static anchor *anchor_new(anchor_tree *t, interior *container, const marker_gap *gap,
                          path_step step, bool vacant) {
    anchor *a = journal_has_room(t) ? mem_alloc(sizeof *a + step.key.text.length) : NULL;
    if (a == NULL)
        return NULL;
    *a = (anchor){.container = interior_retain(container)};
    if (step_is_key(&step)) {
        span_copy(a->key, step.key.text);
        step.key.text.bytes = a->key;
    }
    marker_add(&container->anchors, gap, &a->marker, &step, vacant);
    save_anchor(t, a);
    return a;
}

anchor *anchor_at(anchor_tree *t, interior *container, const path_step *step, bool occupied) {
    marker_gap gap;
    anchor *a = (anchor *)marker_find(&container->anchors, step, &gap);
    return a != NULL ? a : anchor_new(t, container, &gap, *step, !occupied);
}

anchor *anchor_before(anchor_tree *t, interior *container, size_t index, bool sorted) {
    const marker_gap gap = marker_find_gap(&container->anchors, index);
    anchor *a = anchor_new(t, container, &gap, step_to_item(index), true);
    if (a != NULL)
        a->sorted = sorted;
    return a;
}

identity *identity_new(anchor_tree *t, anchor *a) {
    identity *id = journal_has_room(t) ? mem_alloc(sizeof *id) : NULL;
    if (id == NULL)
        return NULL;
    *id = (identity){.anchor = anchor_retain(a)};
    save_identity(t, id);
    return id;
}

identity *anchor_occupant(anchor_tree *t, anchor *a) {
    if (a->occupant == NULL)
        a->occupant = identity_new(t, a);
    return a->occupant;
}

interior *interior_new(anchor_tree *t, identity *owner) {
    interior *in = journal_has_room(t) ? mem_alloc(sizeof *in) : NULL;
    if (in == NULL)
        return NULL;
    *in = (interior){.owner = identity_retain(owner)};
    save_interior(t, in);
    return in;
}

interior *interior_of(anchor_tree *t, identity *id) {
    if (id->interior == NULL)
        id->interior = interior_new(t, id);
    return id->interior;
}

state_status identity_leave(anchor_tree *t, identity *id) {
    anchor *a = id->anchor;
    if (!journal_has_room(t))
        return STATE_ERR_NOMEM;
    save_anchor(t, a);
    marker_set_vacant(&a->container->anchors, &a->marker, true);
    return STATE_OK;
}

/* An anchor forgets an occupant that goes to another, since only that one is told of its end. */
state_status identity_enter(anchor_tree *t, identity *id, anchor *a) {
    if (!journal_has_room(t))
        return STATE_ERR_NOMEM;
    if (id->anchor != a) {
        save_anchor(t, id->anchor);
        save_identity(t, id);
        if (id->anchor->occupant == id)
            id->anchor->occupant = NULL;
        set_anchor(&id->anchor, a);
    }
    save_anchor(t, a);
    a->occupant = id;
    marker_set_vacant(&a->container->anchors, &a->marker, false);
    return STATE_OK;
}

state_status identity_change_interior(anchor_tree *t, identity *id, slot old, interior *next) {
    if (id->interior == next)
        return STATE_OK;
    if (!journal_has_room(t))
        return STATE_ERR_NOMEM;
    save_identity(t, id);
    if (id->interior != NULL) {
        save_interior(t, id->interior);
        set_value(id->interior, old);
        id->former = id->interior;
    }
    if (next != NULL) {
        save_interior(t, next);
        set_value(next, slot_missing());
    }
    id->interior = next;
    return STATE_OK;
}

state_status identity_set_order(anchor_tree *t, identity *id, uint64_t order) {
    if (!journal_has_room(t))
        return STATE_ERR_NOMEM;
    save_identity(t, id);
    id->order = order;
    return STATE_OK;
}

state_status anchor_redirect(anchor_tree *t, anchor **pointer, anchor *a) {
    if (!journal_has_room(t))
        return STATE_ERR_NOMEM;
    t->journal.items[t->journal.count++] =
        (saved_link){.kind = SAVED_POINTER, .pointer = pointer, .anchor = anchor_retain(*pointer)};
    set_anchor(pointer, a);
    return STATE_OK;
}
