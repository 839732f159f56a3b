#include "reactive/reader.h"

dependency *dependency_new(state_reader *r, read_mode mode, const char *spelling) {
    const size_t spelling_size = spelling != NULL ? strlen(spelling) + 1 : 0;
    dependency *dep = mem_alloc(sizeof *dep + spelling_size);
    if (dep == NULL)
        return NULL;
    *dep = (dependency){.reader = r, .mode = mode, .spelling_size = spelling_size};
    if (spelling != NULL)
        memcpy(dep->spelling, spelling, spelling_size);
    return dep;
}

void dependency_free(dependency *dep) {
    state_computed *source = dep->source;
    if (dep->entry.node != NULL) {
        if (dep->entry.node->last_read == &dep->entry)
            dep->entry.node->last_read = NULL;
        trie_detach(&dep->reader->sub.store->trie, AUDIENCE_READERS, &dep->entry);
    } else if (source != NULL) {
        if (source->last_read == &dep->entry)
            source->last_read = NULL;
        list_remove(&source->observers, &dep->entry.link);
        if (source->observers.first == NULL && source->on_deserted != NULL)
            source->on_deserted(source);
    }
    const slot seen = dep->seen;
    mem_free(dep, sizeof *dep + dep->spelling_size);
    slot_release(seen);
}

static void drop_from(dependency **place) {
    while (*place != NULL) {
        dependency *dep = *place;
        *place = dep->next;
        dependency_free(dep);
    }
}

void reader_tidy(state_reader *r) {
    drop_from(r->cursor);
    while (r->kept.count > 0)
        state_release(r->kept.items[--r->kept.count]);
}

COLD void reader_fail(state_reader *r, state_status status) {
    if (r->status != STATE_OK && status != STATE_ERR_NOMEM)
        return;
    if (status != STATE_ERR_NOMEM && r->error == NULL)
        r->error = mem_alloc(sizeof *r->error);
    r->status = r->error != NULL ? status : STATE_ERR_NOMEM;
    if (r->status != STATE_ERR_NOMEM)
        error_save(r->error);
}

state_status reader_keep(state_reader *r, state_value v) {
    if (VECTOR_PUSH(&r->kept, v))
        return STATE_OK;
    state_release(v);
    return STATE_ERR_NOMEM;
}

void reader_forget(state_reader *r) {
    r->freshness = READER_DIRTY;
    drop_from(&r->first);
}

void reader_free(state_reader *r) {
    reader_forget(r);
    VECTOR_FREE(&r->kept);
    mem_free(r->error, sizeof *r->error);
    r->error = NULL;
}
