/* Reading the past. Each call has a connection of its own, and holds up no writer. */
#include "durable/durable.h"

#include "base/cancel.h"
#include "durable/exact.h"

#include <inttypes.h>

state_status durable_reader(durable *d, log_user *out) {
    *out = (log_user){NULL, d->options.progress, d->options.progress_ctx};
    if (writes_behind(d))
        TRY(behind_flush(d));
    return d->log->engine->connect(d->log, &out->log);
}

typedef state_status (*reading_fn)(const log_user *r, image *im, void *ctx);

static state_status read_past(state_store *s, reading_fn fn, void *ctx) {
    durable *d;
    TRY(durable_of(s, &d));
    const cancel_state cancel = cancel_hold();
    log_user reader;
    state_status status = durable_reader(d, &reader);
    if (status == STATE_OK) {
        image im = {0};
        status = fn(&reader, &im, ctx);
        image_free(&im);
        reader.log->engine->close(reader.log, false);
    }
    cancel_restore(cancel);
    return status;
}

typedef struct {
    uint64_t version;
    state_value *out;
} past_request;

static state_status explain_trimmed(commit_log *log, uint64_t version) {
    version_list checkpoints = {0};
    state_status status = checkpoint_list(log, &checkpoints);
    if (status == STATE_OK)
        status = FAIL(STATE_ERR_NOT_FOUND,
                      "%s no longer has version %" PRIu64 ": its oldest is %" PRIu64, log->name,
                      version, checkpoints.items[checkpoints.count - 1]);
    VECTOR_FREE(&checkpoints);
    return status;
}

static state_status explain_absent(commit_log *log, uint64_t version, uint64_t reached) {
    log_page page = {0};
    state_status status = log_read_page(log, reached, &page);
    if (status == STATE_OK && (page.entries.count == 0 || page.entries.items[0].version <= version))
        status =
            FAIL(STATE_ERR_NOT_FOUND, "%s has no version %" PRIu64 " yet: its latest is %" PRIu64,
                 log->name, version, reached);
    else if (status == STATE_OK)
        status = FAIL(STATE_ERR_NOT_FOUND,
                      "%s does not have version %" PRIu64 ": it went from %" PRIu64 " to %" PRIu64
                      " in one record",
                      log->name, version, reached, page.entries.items[0].version);
    log_page_free(&page);
    return status;
}

static state_status read_version(const log_user *r, image *im, void *ctx) {
    const past_request *request = ctx;
    const state_status status = image_read(r, request->version, im);
    TRY(status == STATE_ERR_NOT_FOUND ? explain_trimmed(r->log, request->version) : status);
    if (im->version != request->version)
        return explain_absent(r->log, request->version, im->version);
    *request->out = value_retain(im->root);
    return STATE_OK;
}

state_status state_snapshot_at(state_store *s, uint64_t version, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(s);
    uint64_t present = 0;
    (void)state_refresh(s, out, &present);
    if (version == present)
        return STATE_OK;
    state_release(*out);
    *out = value_missing();
    if (s->backing == NULL)
        return FAIL(STATE_ERR_NOT_FOUND, "a store in memory has only its present version, %" PRIu64,
                    present);
    return read_past(s, read_version, &(past_request){version, out});
}

typedef struct {
    uint64_t after;
    state_record_fn fn;
    void *ctx;
    bool started; /* the callback has been called, so there is no starting again */
} log_request;

static state_status show_record(const record_fields *record, span text, state_value before,
                                const image *im, void *ctx) {
    (void)text;
    log_request *request = ctx;
    if (record->version <= request->after)
        return STATE_OK;
    const state_record shown = {record->from,         record->version,        record->unix_ms,
                                record->label,        record->origin,         record->patch,
                                value_borrow(before), value_borrow(im->root), record->schema};
    const unsigned errors = error_count();
    request->started = true;
    const state_status status = request->fn(&shown, request->ctx);
    return status == STATE_OK ? STATE_OK : callback_failed(status, errors, "the log's reader");
}

static state_status checkpoint_load_oldest(const log_user *r, image *im) {
    version_list checkpoints = {0};
    state_status status = checkpoint_list(r->log, &checkpoints);
    if (status == STATE_OK)
        status = checkpoint_load(r, checkpoints.items[checkpoints.count - 1], im);
    VECTOR_FREE(&checkpoints);
    return status;
}

static state_status read_records(const log_user *r, image *im, void *ctx) {
    log_request *request = ctx;
    state_status status = STATE_ERR_NOT_FOUND;
    for (int tries = 0; status == STATE_ERR_NOT_FOUND && !request->started && tries < TRIM_RETRIES;
         tries++) {
        status = image_read(r, request->after, im);
        if (status == STATE_ERR_NOT_FOUND)
            status = checkpoint_load_oldest(r, im);
        if (status == STATE_OK)
            status = image_advance(r, im, LATEST_VERSION, &(record_visitor){show_record, request});
    }
    return status;
}

state_status state_read_log(state_store *s, uint64_t after, state_record_fn fn, void *ctx) {
    REQUIRE(fn);
    return read_past(s, read_records, &(log_request){after, fn, ctx, false});
}

/* Checks that an image, which records have led to, is what a checkpoint has. */
static state_status compare_with_checkpoint(const log_user *r, image *im, uint64_t version) {
    image loaded = {0};
    buffer patch = {0};
    state_status status = checkpoint_load(r, version, &loaded);
    if (status == STATE_OK)
        status = exact_diff(im->root, loaded.root, NULL, HOSTS_REPLACED, &patch);
    if (status == STATE_OK &&
        (im->version != loaded.version || !span_equal(buffer_span(&patch), span_of("[]")) ||
         im->settings.keep_versions != loaded.settings.keep_versions ||
         !state_equal(im->settings.schema, loaded.settings.schema)))
        status =
            FAIL(STATE_ERR_CORRUPT,
                 "%s is damaged: its records do not lead to the checkpoint of version %" PRIu64,
                 r->log->name, version);
    VECTOR_FREE(&patch);
    image_free(&loaded);
    return status;
}

static state_status check_from_oldest(const log_user *r, image *im, version_list *checkpoints) {
    TRY(checkpoint_list(r->log, checkpoints));
    TRY(checkpoint_load(r, checkpoints->items[checkpoints->count - 1], im));
    for (size_t i = checkpoints->count - 1; i-- > 0;) {
        TRY(image_advance(r, im, checkpoints->items[i], NULL));
        TRY(compare_with_checkpoint(r, im, checkpoints->items[i]));
    }
    return image_advance(r, im, LATEST_VERSION, NULL);
}

static state_status check_everything(const log_user *r, image *im, void *ctx) {
    (void)ctx;
    version_list checkpoints = {0};
    state_status status = STATE_ERR_NOT_FOUND;
    for (int tries = 0; status == STATE_ERR_NOT_FOUND && tries < TRIM_RETRIES; tries++)
        status = check_from_oldest(r, im, &checkpoints);
    VECTOR_FREE(&checkpoints);
    if (status == STATE_OK && r->log->engine->check != NULL)
        status = r->log->engine->check(r->log);
    return status == STATE_ERR_CORRUPT ? add_last_good_version(r, im) : status;
}

state_status state_check_log(state_store *s) {
    return read_past(s, check_everything, NULL);
}
