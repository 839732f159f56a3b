/*
 * Checkpoints in the background.
 *
 * One is due when the records since the last would take about as long to replay as the state takes
 * to load. That bounds the time to open the store, and keeps what checkpoints write in proportion
 * to what commits do. The writer that crosses the mark hands a snapshot to a thread, which prints
 * it and then trims the log.
 */
#include "durable/durable.h"

enum { DUE_BYTES_MIN = 1024 * 1024, DUE_SHARE_OF_STATE = 8 };

/* Another process may have written one meanwhile. The records before that do not count then. */
static state_status recount_growth(commit_log *log, image *job) {
    log_growth *g = &job->growth;
    uint64_t newest;
    TRY(checkpoint_find(log, LATEST_VERSION, &newest));
    if (newest > g->checkpoint) {
        const double share = newest >= job->version ? 0
                                                    : (double)(job->version - newest) /
                                                          (double)(job->version - g->checkpoint);
        g->record_bytes = (uint64_t)((double)g->record_bytes * share);
        g->checkpoint = newest;
    }
    return STATE_OK;
}

static state_status trim_behind(commit_log *log, const image *job) {
    uint64_t oldest_needed;
    if (job->version < job->settings.keep_versions)
        return STATE_OK;
    const state_status status =
        checkpoint_find(log, job->version - job->settings.keep_versions, &oldest_needed);
    if (status != STATE_OK)
        return status == STATE_ERR_NOT_FOUND ? STATE_OK : status;
    return log->engine->trim(log, oldest_needed);
}

static state_status write_due_checkpoint(durable *d, checkpointer *c) {
    if (c->log == NULL)
        TRY(d->log->engine->connect(d->log, &c->log));
    TRY(recount_growth(c->log, &c->job));
    if (c->job.growth.record_bytes < c->due_bytes)
        return STATE_OK;

    /* A save hook may give something else now than it did for the record. */
    if ((value_holds(c->job.root) & HOLDS_HOST) != 0) {
        image stored = {0};
        const state_status status = image_read(&(log_user){.log = c->log}, c->job.version, &stored);
        const state_value live = c->job.root;
        c->job.root = stored.root;
        stored.root = live;
        image_free(&stored);
        TRY(status);
    }
    const state_status status = checkpoint_write(&(log_user){.log = c->log}, &c->job, false);
    if (status == STATE_ERR_CONFLICT)
        return STATE_OK;
    TRY(status);
    return trim_behind(c->log, &c->job);
}

static void *run_checkpointer(void *ctx) {
    durable *d = ctx;
    checkpointer *c = &d->checkpointer;
    const state_status status = write_due_checkpoint(d, c);
    report_health(d, DUTY_CHECKPOINT,
                  status == STATE_OK ? STATE_OK : error_prefix("no checkpoint"));

    /* After a failure, the next try comes when as much again has been written. */
    log_growth left = c->job.growth;
    if (left.record_bytes >= c->due_bytes)
        left.record_bytes = 0;
    image_free(&c->job);
    c->job.growth = left;
    atomic_store_explicit(&c->done, true, memory_order_release);
    return NULL;
}

void checkpoint_if_due(durable *d, state_value root, uint64_t version) {
    checkpointer *c = &d->checkpointer;
    if (c->worker.started) {
        if (!atomic_load_explicit(&c->done, memory_order_acquire))
            return;
        worker_join(&c->worker);
        c->job.growth.record_bytes += d->growth.record_bytes;
        d->growth = c->job.growth;
    }
    c->due_bytes = d->options.checkpoint_bytes != 0
                       ? d->options.checkpoint_bytes
                       : DUE_BYTES_MIN + d->growth.checkpoint_bytes / DUE_SHARE_OF_STATE;
    if (d->growth.record_bytes < c->due_bytes)
        return;

    c->job = (image){value_retain(root), version, d->settings, d->growth};
    c->job.settings.schema = value_retain(d->settings.schema);
    atomic_store_explicit(&c->done, false, memory_order_relaxed);
    const state_status status = worker_start(&c->worker, run_checkpointer, d);
    if (status == STATE_OK) {
        d->growth.record_bytes = 0;
    } else {
        image_free(&c->job);
        (void)note_health(d, DUTY_CHECKPOINT, status);
    }
}
