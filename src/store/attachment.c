/* The two directions between an attached file and its store. */
#include "store/attachment.h"

#include "file/disk.h"
#include "file/overlay.h"
#include "file/rewrite.h"

static uint64_t digest_of(span text) {
    return hash_stable(text, 0) | 1;
}

void agreement_release(const agreement *a) {
    state_release(a->content);
    state_release(a->part);
}

/* Under `saving`. Gives the old agreement in exchange, to be released where destructors may run. */
static void agree(state_file *f, agreement *next) {
    const agreement old = f->agreed;
    f->agreed = *next;
    *next = old;
    atomic_fetch_add(&f->agreements, 1);
}

/* state_freeze() that lets the missing value through. */
static state_status keep_if_any(state_value v, state_value *out) {
    *out = value_missing();
    return value_is_missing(v) ? STATE_OK : state_freeze(v, out);
}

state_file *attachment_of(const state_store *s, uint64_t identity) {
    for (list_link *l = s->files.first; l != NULL && identity != 0; l = l->next) {
        state_file *const f = CONTAINER_OF(l, state_file, among_files);
        if (file_identity(f->location.items) == identity)
            return f;
    }
    return NULL;
}

void attachment_note_save(state_file *f, state_value root, span text) {
    agreement next = {digest_of(text), value_retain(root), value_retain(root)};
    if (f->path[0] == '\0')
        agree(f, &next);
    else
        f->agreed.digest = next.digest;
    agreement_release(&next);
}

/* Reloading */

typedef struct {
    state_file *file;
    unsigned agreements; /* when the file was read */
    buffer text;
    state_value base;   /* the part as it was last agreed */
    state_value loaded; /* the file over the defaults */
    agreement next;
} reloading;

/* Sets *is_new unless there is nothing to load. A first load of no file has the defaults. */
static state_status read_if_new(reloading *r, bool *is_new) {
    state_file *const f = r->file;
    save_scope scope;
    TRY(saving_begin(f->store, &scope));
    r->agreements = atomic_load(&f->agreements);
    state_status status = file_read_regular(f->location.items, &r->text);
    if (status == STATE_OK) {
        r->next.digest = digest_of(buffer_span(&r->text));
        *is_new = r->next.digest != f->agreed.digest;
    } else if (file_was_missing(status) && (f->options.flags & STATE_FILE_OPTIONAL) != 0) {
        status = STATE_OK;
        *is_new = r->agreements == 0;
    }
    if (*is_new)
        status = keep_if_any(f->agreed.part, &r->base);
    saving_end(&scope);
    return status;
}

/* On a durable store it may run more than once. */
static state_status apply_reload(state_draft root, void *ctx) {
    reloading *const r = ctx;
    const state_file *const f = r->file;
    const state_value present = state_draft_get(root, f->path);
    state_release(r->next.part);
    if (value_is_missing(r->loaded))
        return keep_if_any(present, &r->next.part);
    TRY(keep_functions(present, r->loaded, &r->next.part));
    if ((f->options.flags & STATE_FILE_SAVE) == 0 || r->agreements == 0)
        return state_draft_set(root, f->path, r->next.part);

    state_value merged;
    TRY(overlay_changes(present, r->base, r->next.part, &merged));
    const state_status status =
        value_is_missing(merged) ? STATE_OK : state_draft_set(root, f->path, merged);
    state_release(merged);
    return status;
}

/* Listeners are called only on leaving, so one that saves or syncs finds the new agreement. */
static state_status commit_reload(reloading *r, bool *is_stale) {
    state_file *const f = r->file;
    state_store *const s = f->store;
    delivery_enter(s);
    *is_stale = atomic_load(&f->agreements) != r->agreements;
    if (*is_stale)
        return delivery_leave(s, STATE_OK);

    save_scope scope;
    state_status status =
        state_update_using(s, apply_reload, r, &(state_update_options){.origin = f->name});
    if (status == STATE_OK)
        status = saving_begin(s, &scope);
    if (status == STATE_OK) {
        if (atomic_load(&f->agreements) == r->agreements)
            agree(f, &r->next);
        saving_end(&scope);
    }
    return delivery_leave(s, status);
}

static state_status try_reload(reloading *r, bool *is_stale) {
    const state_file_options *const options = &r->file->options;
    bool is_new = false;
    TRY(store_check_whole(r->file->store));
    TRY(read_if_new(r, &is_new));
    if (!is_new)
        return STATE_OK;
    if (r->next.digest != 0)
        TRY(state_parse(r->text.items, r->text.count, options->json_flags, &r->next.content));
    TRY(overlay_changes(options->defaults, value_missing(), r->next.content, &r->loaded));
    return commit_reload(r, is_stale);
}

state_status attachment_reload(state_file *f) {
    for (;;) {
        reloading r = {.file = f};
        bool is_stale = false;
        const state_status status = try_reload(&r, &is_stale);
        VECTOR_FREE(&r.text);
        state_release(r.base);
        state_release(r.loaded);
        agreement_release(&r.next);
        if (status != STATE_OK)
            return blame_file(f->name);
        if (!is_stale)
            return STATE_OK;
    }
}

/* Saving */

typedef struct {
    state_file *file;
    buffer old_text, new_text;
    state_value edited;         /* the file's value, if it has changed since the agreement */
    state_value loaded, merged; /* that over the defaults, and then with the part's changes */
    agreement next;
} saving;

static state_status merge_with_edits(saving *v) {
    const state_file *const f = v->file;
    if (state_parse(v->old_text.items, v->old_text.count, f->options.json_flags, &v->edited) !=
        STATE_OK)
        return error_prefix("not saved over");
    TRY(overlay_changes(f->options.defaults, value_missing(), v->edited, &v->loaded));
    TRY(overlay_changes(v->loaded, f->agreed.part, v->next.part, &v->merged));
    return overlay_strip(v->merged, f->options.defaults, v->edited, &v->next.content);
}

static state_status save_part(saving *v, state_value part) {
    state_file *const f = v->file;
    if (value_is_missing(part))
        return FAIL(STATE_ERR_NOT_FOUND, "there is nothing to save at %s",
                    quote(span_of(f->path)).bytes);
    TRY(state_freeze(part, &v->next.part));
    const state_status read = file_read_regular(f->location.items, &v->old_text);
    if (read != STATE_OK && !file_was_missing(read))
        return read;

    const span old = buffer_span(&v->old_text);
    const bool is_edited = read == STATE_OK && digest_of(old) != f->agreed.digest;
    TRY(is_edited ? merge_with_edits(v)
                  : overlay_strip(part, f->options.defaults, f->agreed.content, &v->next.content));
    TRY(json_rewrite(old, v->next.content, f->options.json_flags, &v->new_text));
    const span text = buffer_span(&v->new_text);
    if (!span_equal(text, old))
        TRY(file_write(f->location.items, text, f->options.json_flags));
    v->next.digest = is_edited ? 0 : digest_of(text);
    agree(f, &v->next);
    return STATE_OK;
}

state_status attachment_save(state_file *f) {
    save_scope scope;
    TRY(saving_begin(f->store, &scope));
    saving v = {.file = f};
    state_value root;
    state_snapshot(f->store, &root);
    const state_value part = state_get(root, f->path);
    state_status status = state_equal(part, f->agreed.part) ? STATE_OK : save_part(&v, part);
    if (status != STATE_OK)
        status = blame_file(f->name);
    saving_end(&scope);

    VECTOR_FREE(&v.old_text);
    VECTOR_FREE(&v.new_text);
    state_release(v.edited);
    state_release(v.loaded);
    state_release(v.merged);
    agreement_release(&v.next);
    state_release(root);
    return status;
}
