/* A commit's way into the log. */
#include "durable/durable.h"

/* The buffer of a larger record is not kept for the next. */
enum { KEPT_TEXT_MAX = 64 * 1024 };

state_status durable_begin_write(durable *d, unsigned races_lost) {
    commit_log *log = d->log;
    TRY(log->engine->begin_write(log, races_lost));
    const state_status status = d->in_doubt ? log->engine->settle(log, &d->record) : STATE_OK;
    if (status == STATE_OK) {
        d->in_doubt = false;
        return STATE_OK;
    }
    log->engine->end_write(log);

    /* It is an earlier commit whose outcome is unknown. This one has not been tried. */
    return FAIL(status == STATE_ERR_UNKNOWN ? STATE_ERR_IO : status, "%s",
                state_last_error()->message);
}

static state_status enter_log(durable *d, bool repeats) {
    if ((d->options.flags & STATE_OPEN_READ_ONLY) != 0)
        return FAIL(STATE_ERR_READONLY, "%s is open for reading only", d->log->name);
    TRY(durable_begin_write(d, d->races_lost));
    d->entered = true;

    /* In a burst of commits the read would double the requests, only to find nothing. */
    const log_engine *engine = d->log->engine;
    d->guessed = repeats && engine->has_just_appended != NULL &&
                 engine->has_just_appended(d->log, store_version(d->store)) &&
                 require_validator(d) == STATE_OK;
    if (d->guessed)
        return STATE_OK;

    /* Listeners wait until the log has been left. */
    d->store->delivery.entered++;
    const state_status status = durable_catch_up(d, d->log);
    d->store->delivery.entered--;
    (void)note_health(d, DUTY_FOLLOW, status);
    TRY(status);
    return require_validator(d);
}

state_status durable_enter(backing *b, bool repeats) {
    durable *d = durable_from(b);
    TRY(check_not_inherited(d));
    if (d->entered)
        return STATE_OK;
    const cancel_state cancel = cancel_hold();
    const state_status status = enter_log(d, repeats);
    cancel_restore(cancel);
    return status;
}

/* A transaction that changed nothing, or failed, may have done so because its state was old. */
static state_status test_guess(durable *d, state_status status) {
    saved_error error;
    error_save(&error);
    log_page page = {0};
    const state_status read = log_read_page(d->log, store_version(d->store), &page);
    log_page_free(&page);
    if (read != STATE_OK && read != STATE_ERR_NOT_FOUND)
        return read;
    (void)error_restore(&error);
    return page.head == store_version(d->store) ? status : LOST_RACE;
}

state_status durable_leave(backing *b, state_status status) {
    durable *d = durable_from(b);
    if (!d->entered || d->forks != durable_forks)
        return status;
    const cancel_state cancel = cancel_hold();
    if (d->guessed)
        status = test_guess(d, status);
    d->log->engine->end_write(d->log);
    cancel_restore(cancel);
    d->races_lost = d->lost_race ? d->races_lost + 1 : 0;
    d->entered = d->lost_race = d->guessed = false;
    return status;
}

state_status durable_store(durable *d, record_fields fields, state_value before,
                           state_value after) {
    if (fields.version > VERSION_MAX)
        return FAIL(STATE_ERR_LIMIT, "%s has run out of versions", d->log->name);
    fields.unix_ms = unix_ms_now();
    if (d->options.keep_versions != d->settings.keep_versions)
        fields.keep_versions = d->options.keep_versions;

    /* The first half of the id was drawn when the store was opened. */
    log_record *record = &d->record;
    spell_sum(++d->records_made, record->id + SUM_DIGITS);
    d->text.count = 0;
    TRY(record_encode(&fields, record->id, before, after, &d->text));
    record->from = fields.from;
    record->version = fields.version;
    record->text = buffer_span(&d->text);

    d->guessed = false;
    const state_status status = d->log->engine->append(d->log, record, 1);
    d->in_doubt = status == STATE_ERR_UNKNOWN;
    if (!d->in_doubt && d->text.capacity > KEPT_TEXT_MAX)
        VECTOR_FREE(&d->text);
    if (status == STATE_ERR_CONFLICT && !writes_behind(d)) {
        d->lost_race = d->races_lost + 1 < LOG_RACES_MAX;
        if (d->lost_race)
            return LOST_RACE;
        return FAIL(status, "%s: other writers have come first %d times", d->log->name,
                    LOG_RACES_MAX);
    }
    TRY(status);
    settings_follow(&d->settings, &fields);
    d->growth.record_bytes += record->text.length;
    checkpoint_if_due(d, after, fields.version);
    return STATE_OK;
}

state_status durable_append(backing *b, const commit *c) {
    durable *d = durable_from(b);
    TRY(check_not_inherited(d));
    if (!value_is_missing(d->settings.schema))
        TRY(keep_stored_schema(d, c));
    const record_fields fields = {.from = c->version - 1,
                                  .version = c->version,
                                  .label = c->options->label,
                                  .origin = c->options->origin,
                                  .edits = c->changes};
    const cancel_state cancel = cancel_hold();
    const state_status status = durable_store(d, fields, c->before, c->after);
    cancel_restore(cancel);
    return status;
}

static state_status sync_locked(durable *d) {
    TRY(store_check_writable(d->store));
    if (writes_behind(d))
        return behind_flush(d);
    if (d->in_doubt) {
        TRY(durable_begin_write(d, 0));
        d->log->engine->end_write(d->log);
    }
    const state_status status = durable_catch_up(d, d->log);
    (void)note_health(d, DUTY_FOLLOW, status);
    return status;
}

state_status state_sync(state_store *s) {
    REQUIRE(s);
    if (s->backing == NULL)
        return STATE_OK;
    durable *d;
    TRY(durable_of(s, &d));
    const cancel_state cancel = cancel_hold();
    store_lock(s);
    const state_status status = sync_locked(d);
    store_unlock(s);
    cancel_restore(cancel);
    return status;
}
