/* Loading a file into a store, and saving a store to one. */
#include "draft/edit.h"
#include "store/store.h"
#include "json/file.h"

#include <state/json.h>

/* Puts the functions of the present state into the value that was read, where no file has any. */
typedef struct {
    state_value present, loaded;
    state_draft draft; /* of `loaded` */
    buffer pointer;
} graft;

/* Moves the pointer to a member of `leaf`, and gives what `loaded` has in its place. */
static NOINLINE state_status step_down(graft *g, const node *leaf, unsigned i, size_t index,
                                       state_value *loaded) {
    if (leaf->kind == NODE_ITEMS) {
        *loaded = state_at(*loaded, index);
        return pointer_append_index(&g->pointer, index);
    }
    const hashed_key key = shape_key(leaf->shape, i);
    *loaded = value_member(*loaded, &key);
    return pointer_append_key(&g->pointer, key.text);
}

/* In an array a function was saved as null, so only a null gives way to it. */
static NOINLINE state_status put_function(graft *g, const node *leaf, unsigned i,
                                          state_value loaded) {
    if (leaf->kind == NODE_ITEMS && state_type_of(loaded) != STATE_TYPE_NULL)
        return STATE_OK;
    const address place = address_of_pointer(buffer_span(&g->pointer));
    return draft_put(g->draft, &place, PUT_SET, value_of(&leaf->slots[i]));
}

/* `present` and `loaded` are both arrays or both objects. */
static state_status graft_below(graft *g, const node *present, state_value loaded) {
    const size_t length = g->pointer.count;
    uint64_t position = 0;
    size_t index = 0;
    for (const node *leaf; (leaf = next_leaf(present, &position)) != NULL; index += leaf->count) {
        for (unsigned i = 0; (leaf->flags & HOLDS_FUNCTION) != 0 && i < leaf->count; i++) {
            const slot *const member = &leaf->slots[i];
            if ((slot_summary(*member).holds & HOLDS_FUNCTION) == 0)
                continue;
            state_value below = loaded;
            TRY(step_down(g, leaf, i, index + i, &below));
            if (slot_tag(*member) == TAG_FUNCTION)
                TRY(put_function(g, leaf, i, below));
            else if (slot_tag(*member) == value_kind(below))
                TRY(graft_below(g, member->as.node, below));
            buffer_truncate(&g->pointer, length);
        }
    }
    return STATE_OK;
}

static state_status graft_functions(state_draft loaded, void *ctx) {
    graft *const g = ctx;
    g->draft = loaded;
    const state_status status = graft_below(g, value_node(g->present), g->loaded);
    VECTOR_FREE(&g->pointer);
    return status;
}

static state_status replace_state(state_draft d, void *ctx) {
    graft g = {.present = state_draft_get(d, ""), .loaded = *(const state_value *)ctx};
    if (!value_is_node(g.present) || value_kind(g.present) != value_kind(g.loaded) ||
        (value_holds(g.present) & HOLDS_FUNCTION) == 0)
        return state_draft_set(d, "", g.loaded);

    state_value grafted;
    TRY(state_produce(g.loaded, graft_functions, &g, &grafted));
    const state_status status = state_draft_set(d, "", grafted);
    state_release(grafted);
    return status;
}

state_status state_load_using(state_store *s, const char *file, unsigned flags,
                              const state_update_options *options) {
    REQUIRE(s);
    REQUIRE(file);
    state_value loaded;
    unsigned layout;
    TRY(json_read_file(file, flags, &loaded, &layout));

    /* The layout changes first, for a listener that saves. */
    const unsigned previous = atomic_exchange(&s->layout, layout);
    state_status status = state_update_using(s, replace_state, &loaded, options);
    if (status != STATE_OK) {
        (void)atomic_compare_exchange_strong(&s->layout, &layout, previous);
        status = blame_file(file);
    }
    state_release(loaded);
    return status;
}

state_status state_load(state_store *s, const char *file) {
    return state_load_using(s, file, 0, NULL);
}

/* The stores that this thread is saving. There are several only if a save hook saves. */
typedef struct saving {
    const state_store *store;
    const struct saving *outer;
} saving;

static _Thread_local const saving *innermost_save;

state_status state_save_using(state_store *s, const char *file, unsigned flags) {
    REQUIRE(s);
    REQUIRE(file);
    for (const saving *save = innermost_save; save != NULL; save = save->outer)
        if (save->store == s)
            return FAIL(STATE_ERR_NESTED, "a save hook cannot save the store that is being saved");

    /* The snapshot is taken under the lock, so a later save never has an older version. */
    const saving this_save = {s, innermost_save};
    innermost_save = &this_save;
    (void)pthread_mutex_lock(&s->saving);
    state_value root;
    state_snapshot(s, &root);
    const state_status status = state_print_file(root, file, flags);
    (void)pthread_mutex_unlock(&s->saving);
    innermost_save = this_save.outer;
    state_release(root);
    return status;
}

state_status state_save(state_store *s, const char *file) {
    REQUIRE(s);
    return state_save_using(s, file, atomic_load(&s->layout));
}
