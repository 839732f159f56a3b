/*
 * Applying what other processes have stored.
 *
 * The writer lock is taken for one record at a time, and a listener that runs in between may write
 * and so catch up by itself. A page can therefore hold records that the store has passed since.
 */
#include "durable/durable.h"

#include "durable/exact.h"

#include <state/json.h>

/* How long the follower pauses after a failure. It doubles. */
enum { RETRY_FIRST_MS = 20, RETRY_MAX_MS = 1000 };

static state_status apply_foreign_patch(state_draft root, void *patch) {
    return exact_apply(root, *(const state_value *)patch);
}

static state_status commit_foreign(durable *d, state_value patch, uint64_t version,
                                   const record_fields *named) {
    const state_update_options options = {.label = named->label, .origin = named->origin};
    return store_apply_foreign(d->store, apply_foreign_patch, &patch, &options, version);
}

/* Commits the net change from the store's state to the image's. */
static state_status adopt_image(durable *d, image *im, const record_fields *named) {
    if (im->version <= store_version(d->store))
        return STATE_OK;
    buffer text = {0};
    state_value patch = value_missing();
    d->store->occupied++; /* save hooks may run */
    state_status status = exact_diff(d->store->root, im->root, NULL, HOSTS_KEPT, &text);
    d->store->occupied--;
    if (status == STATE_OK)
        status = state_parse(text.items, text.count, 0, &patch);
    VECTOR_FREE(&text);
    if (status == STATE_OK)
        status = commit_foreign(d, patch, im->version, named);
    state_release(patch);
    TRY(status);

    const store_settings old = d->settings;
    d->settings = im->settings;
    im->settings = old;
    d->growth = im->growth;
    forget_compiled_schema(d);
    return STATE_OK;
}

/* Goes to a version without the records that lead there. */
static state_status reload(durable *d, commit_log *log, uint64_t version,
                           const record_fields *named) {
    image im = {0};
    state_status status = image_read(&(log_user){.log = log}, version, &im);
    if (status == STATE_OK) {
        delivery_enter(d->store);
        status = store_check_writable(d->store);
        status = delivery_leave(d->store, status == STATE_OK ? adopt_image(d, &im, named) : status);
    }
    image_free(&im);
    return status;
}

static state_status apply_record(durable *d, commit_log *log, const record_fields *record) {
    const state_status status = commit_foreign(d, record->patch, record->version, record);
    if (status == STATE_ERR_NOMEM)
        return status;

    /* The writer may have edited inside what is a host object here. The log has that as data. */
    if (status != STATE_OK && (value_holds(d->store->root) & HOLDS_HOST) != 0)
        return reload(d, log, record->version, record);
    if (status != STATE_OK)
        return log_blame_record(log, record->from);
    if (!value_is_missing(record->schema))
        forget_compiled_schema(d);
    settings_follow(&d->settings, record);
    return STATE_OK;
}

static state_status apply_log_entry(durable *d, commit_log *log, const log_page *page, size_t i) {
    TRY(store_check_writable(d->store));
    if (page->entries.items[i].version <= store_version(d->store))
        return STATE_OK;
    record_fields record;
    TRY(log_decode_entry(log, page, i, store_version(d->store), &record));
    const state_status status = apply_record(d, log, &record);
    if (status == STATE_OK)
        d->growth.record_bytes += log_page_text(page, i).length;
    state_release(record.whole);
    return status;
}

static state_status apply_pages(durable *d, commit_log *log, log_page *page) {
    uint64_t goal = LATEST_VERSION;
    do {
        TRY(log_read_page(log, store_version(d->store), page));
        goal = MIN(goal, page->head);
        for (size_t i = 0; i < page->entries.count; i++) {
            delivery_enter(d->store);
            TRY(delivery_leave(d->store, apply_log_entry(d, log, page, i)));
        }
    } while (store_version(d->store) < goal);
    return STATE_OK;
}

state_status durable_catch_up(durable *d, commit_log *log) {
    log_page page = {0};
    const state_status status = apply_pages(d, log, &page);
    log_page_free(&page);
    return status == STATE_ERR_NOT_FOUND ? reload(d, log, LATEST_VERSION, &(record_fields){0})
                                         : status;
}

static void *follow_log(void *ctx) {
    durable *d = ctx;
    commit_log *log = d->following;
    for (unsigned pause = 0; worker_pause(d, pause);) {
        state_status status = durable_catch_up(d, log);
        report_health(d, DUTY_FOLLOW, status);
        if (status == STATE_OK) {
            status = log->engine->wait(log, store_version(d->store));
            if (status != STATE_OK && worker_pause(d, 0))
                report_health(d, DUTY_FOLLOW, status);
        }
        pause = status == STATE_OK ? 0 : MIN(MAX(2 * pause, RETRY_FIRST_MS), RETRY_MAX_MS);
    }
    return NULL;
}

state_status follower_start(durable *d) {
    TRY(d->log->engine->connect(d->log, &d->following));
    return worker_start(&d->companion, follow_log, d);
}
