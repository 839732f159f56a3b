/* Loading a file into a store, and saving a store to one. */
#include "store/persist.h"

#include "draft/edit.h"
#include "file/save.h"
#include "store/attachment.h"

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

state_status keep_functions(state_value present, state_value loaded, state_value *out) {
    if (!value_is_node(present) || value_kind(present) != value_kind(loaded) ||
        (value_holds(present) & HOLDS_FUNCTION) == 0)
        return state_freeze(loaded, out);
    return state_produce(loaded, graft_functions, &(graft){.present = present, .loaded = loaded},
                         out);
}

static state_status replace_state(state_draft d, void *ctx) {
    state_value grafted;
    TRY(keep_functions(state_draft_get(d, ""), *(const state_value *)ctx, &grafted));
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
    if (file_parse(file, flags, &loaded, &layout) != STATE_OK)
        return blame_file(file);

    /* These change first, for a listener that saves. The text of a part is no use to the whole. */
    const bool is_whole = options == NULL || options->path == NULL || options->path[0] == '\0';
    uint64_t identity = is_whole ? file_identity(file) : atomic_load(&s->loaded_file);
    const uint64_t previous_file = atomic_exchange(&s->loaded_file, identity);
    const unsigned previous_layout = atomic_exchange(&s->layout, layout);
    state_status status = state_update_using(s, replace_state, &loaded, options);
    if (status != STATE_OK) {
        (void)atomic_compare_exchange_strong(&s->loaded_file, &identity, previous_file);
        (void)atomic_compare_exchange_strong(&s->layout, &layout, previous_layout);
        status = blame_file(file);
    }
    state_release(loaded);
    return status;
}

state_status state_load(state_store *s, const char *file) {
    return state_load_using(s, file, 0, NULL);
}

static _Thread_local const save_scope *innermost_save;

state_status saving_begin(state_store *s, save_scope *scope) {
    for (const save_scope *save = innermost_save; save != NULL; save = save->outer)
        if (save->store == s)
            return FAIL(STATE_ERR_NESTED, "a save hook cannot save the store that is being saved");
    *scope = (save_scope){s, innermost_save, cancel_hold()};
    innermost_save = scope;
    (void)pthread_mutex_lock(&s->saving);
    return STATE_OK;
}

void saving_end(const save_scope *scope) {
    (void)pthread_mutex_unlock(&scope->store->saving);
    innermost_save = scope->outer;
    cancel_restore(scope->cancellation);
}

static bool has_loaded(state_store *s, const char *file) {
    const uint64_t identity = file_identity(file);
    return (identity != 0 && identity == atomic_load(&s->loaded_file)) ||
           attachment_of(s, identity) != NULL;
}

/* An attached file learns what was written to it, so that it does not load that back. */
static state_status save_root(state_store *s, state_value root, const char *file, unsigned flags) {
    if (s->files.first == NULL)
        return file_save(file, root, flags, NULL);
    buffer text = {0};
    const state_status status = file_save(file, root, flags, &text);
    state_file *const attached = status == STATE_OK ? attachment_of(s, file_identity(file)) : NULL;
    if (attached != NULL)
        attachment_note_save(attached, root, buffer_span(&text));
    VECTOR_FREE(&text);
    return status;
}

/* The snapshot is taken under the lock, so a later save never has an older version. */
static state_status save_store(state_store *s, const char *file, unsigned flags, bool may_keep) {
    save_scope scope;
    TRY(saving_begin(s, &scope));
    state_value root;
    state_snapshot(s, &root);
    const bool keeps = may_keep && has_loaded(s, file);
    state_status status = save_root(s, root, file, flags | (keeps ? STATE_JSON_KEEP_TEXT : 0U));
    if (keeps && status == STATE_ERR_SYNTAX) /* there is no text to keep any more */
        status = save_root(s, root, file, flags);
    if (status != STATE_OK)
        status = blame_file(file);
    saving_end(&scope);
    state_release(root);
    return status;
}

state_status state_save_using(state_store *s, const char *file, unsigned flags) {
    REQUIRE(s);
    REQUIRE(file);
    return save_store(s, file, flags, false);
}

state_status state_save(state_store *s, const char *file) {
    REQUIRE(s);
    REQUIRE(file);
    return save_store(s, file, atomic_load(&s->layout), true);
}
