/*
 * Writing behind. A commit only makes sure that it can be stored later. A thread looks at the store
 * twice in each period, and stores the difference between the root then and the last one stored.
 * It never takes the writer lock for that, so neither a listener nor the disk holds the other up.
 */
#include "durable/durable.h"

#include "base/utf8.h"
#include "durable/exact.h"
#include "value/number.h"

static state_status behind_enter(backing *b, bool repeats) {
    (void)repeats;
    const durable *d = durable_from(b);
    TRY(check_not_inherited(d));
    if (UNLIKELY(d->behind.stuck))
        return FAIL(STATE_ERR_IO, "%s must be opened again to learn whether it has its new schema",
                    d->log->name);
    return STATE_OK;
}

static state_status behind_leave(backing *b, state_status status) {
    (void)b;
    return status;
}

static bool is_same_name(const char *a, const char *b) {
    return a == NULL || b == NULL ? a == b : strcmp(a, b) == 0;
}

static state_status copy_name(const char *name, char **out) {
    *out = NULL;
    if (name != NULL && !utf8_is_valid(span_of(name)))
        return FAIL(STATE_ERR_ARGUMENT,
                    "cannot store the commit's label or origin: it is not UTF-8");
    return name == NULL || (*out = text_copy(name)) != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static NOINLINE state_status note_names(durable *d, const commit *c) {
    write_behind *w = &d->behind;
    char *label;
    char *origin;
    TRY(copy_name(c->options->label, &label));
    const state_status status = copy_name(c->options->origin, &origin);
    if (status != STATE_OK) {
        state_free_text(label);
        return status;
    }
    (void)pthread_mutex_lock(&d->mutex);
    state_free_text(w->label);
    state_free_text(w->origin);
    w->label = label;
    w->origin = origin;
    w->named_since = c->version;
    (void)pthread_mutex_unlock(&d->mutex);
    return STATE_OK;
}

static NOINLINE state_status check_printable(const commit *c) {
    buffer patch = {0};
    const state_status status = exact_diff(c->before, c->after, NULL, HOSTS_REPLACED, &patch);
    VECTOR_FREE(&patch);
    return status == STATE_OK ? STATE_OK : error_prefix("cannot store the commit");
}

static state_status behind_append(backing *b, const commit *c) {
    durable *d = durable_from(b);

    /* Only these can make a state that JSON cannot hold. */
    if (UNLIKELY(!value_is_node(c->after) || (value_node(c->after)->flags & HOLDS_HOST) != 0 ||
                 atomic_load_explicit(&non_finite_number_made, memory_order_relaxed)))
        TRY(check_printable(c));
    if (UNLIKELY(!value_is_missing(d->settings.schema)))
        TRY(keep_stored_schema(d, c));
    if (LIKELY(is_same_name(c->options->label, d->behind.label) &&
               is_same_name(c->options->origin, d->behind.origin)))
        return STATE_OK;
    return note_names(d, c);
}

static void set_stored(write_behind *w, state_value root, uint64_t version) {
    state_release(w->stored);
    w->stored = value_retain(root);
    w->stored_version = version;
}

/* A record that was in doubt has been settled. The head tells how. */
static state_status resolve_doubt(durable *d) {
    write_behind *w = &d->behind;
    log_page page = {0};
    const state_status status = d->log->engine->read(d->log, w->stored_version, &page);
    if (status == STATE_OK && page.head == d->record.version)
        set_stored(w, w->doubtful, page.head);
    log_page_free(&page);
    TRY(status);
    state_release(w->doubtful);
    w->doubtful = value_missing();
    return STATE_OK;
}

/* A record has a label and an origin if all of its commits had them. */
static state_status store_net_change(durable *d, state_value root, uint64_t version) {
    write_behind *w = &d->behind;
    if (!value_is_missing(w->doubtful))
        TRY(resolve_doubt(d));
    if (version == w->stored_version)
        return STATE_OK;
    char *label = NULL;
    char *origin = NULL;
    state_status status = STATE_OK;
    (void)pthread_mutex_lock(&d->mutex);
    if (w->named_since <= w->stored_version + 1 &&
        (status = copy_name(w->label, &label)) == STATE_OK)
        status = copy_name(w->origin, &origin);
    (void)pthread_mutex_unlock(&d->mutex);

    const record_fields fields = {
        .from = w->stored_version, .version = version, .label = label, .origin = origin};
    if (status == STATE_OK)
        status = durable_store(d, fields, w->stored, root);
    if (status == STATE_OK)
        set_stored(w, root, version);
    else if (d->in_doubt)
        w->doubtful = value_retain(root);
    state_free_text(label);
    state_free_text(origin);
    return status;
}

/* `settings` is NULL, or a record to store after the commits. */
static state_status flush_locked(durable *d, const record_fields *settings) {
    write_behind *w = &d->behind;
    if (store_version(d->store) == w->stored_version && settings == NULL)
        return STATE_OK;
    TRY(durable_begin_write(d, 0));
    state_value root = value_missing();
    uint64_t version = 0;
    (void)state_refresh(d->store, &root, &version);
    state_status status = store_net_change(d, root, version);
    if (status == STATE_OK && settings != NULL) {
        status = durable_store(d, *settings, root, root);
        w->stuck = d->in_doubt;
        if (status == STATE_OK) {
            w->stored_version = settings->version;
            store_skip_to(d->store, settings->version);
        }
    }
    d->log->engine->end_write(d->log);
    state_release(root);
    return status;
}

static state_status flush_with(durable *d, const record_fields *settings) {
    (void)pthread_mutex_lock(&d->behind.storing);
    const state_status status = flush_locked(d, settings);
    (void)pthread_mutex_unlock(&d->behind.storing);
    return status;
}

state_status behind_flush(durable *d) {
    const state_status status = flush_with(d, NULL);
    (void)note_health(d, DUTY_STORE, status);
    return status;
}

state_status behind_store_settings(durable *d, record_fields fields) {
    return flush_with(d, &fields);
}

static void *keep_flushing(void *ctx) {
    durable *d = ctx;
    while (worker_pause(d, MAX(d->options.write_behind_ms / 2, 1)))
        report_health(d, DUTY_STORE, flush_with(d, NULL));
    return NULL;
}

state_status behind_start(durable *d) {
    set_stored(&d->behind, d->store->root, store_version(d->store));
    d->backing.enter = behind_enter;
    d->backing.append = behind_append;
    d->backing.leave = behind_leave;
    d->backing.lags = true;
    return worker_start(&d->companion, keep_flushing, d);
}

void behind_free(write_behind *w) {
    state_release(w->stored);
    state_release(w->doubtful);
    state_free_text(w->label);
    state_free_text(w->origin);
}
