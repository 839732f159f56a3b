/* Opening and closing a durable store. */
#include "base/timed_wait.h"
#include "durable/durable.h"

#include "base/cancel.h"
#include "base/hash.h"

#include <time.h>
#include <unistd.h>

unsigned durable_forks;

static void count_fork(void) {
    durable_forks++;
}

__attribute__((constructor)) static void start_counting_forks(void) {
    (void)pthread_atfork(NULL, NULL, count_fork);
}

state_status fail_inherited(const durable *d) {
    return FAIL(STATE_ERR_ARGUMENT, "%s was opened before fork(), and the child must open it anew",
                d->log->name);
}

state_status durable_of(state_store *s, durable **out) {
    REQUIRE(s);
    if (s->backing == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the store is in memory alone, and has no log");
    *out = durable_from(s->backing);
    return check_not_inherited(*out);
}

state_status durable_options(const state_open_options *given, state_open_options *out) {
    const unsigned known = STATE_OPEN_EXISTING | STATE_OPEN_READ_ONLY | STATE_OPEN_FOLLOW |
                           STATE_OPEN_NEW | STATE_OPEN_SALVAGE;
    *out = given != NULL ? *given : (state_open_options){0};
    TRY(require_zero(out->reserved, COUNT_OF(out->reserved)));
    if ((out->flags & ~known) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "unknown flags 0x%x for opening", out->flags & ~known);
    if ((out->flags & STATE_OPEN_SALVAGE) != 0)
        out->flags |= STATE_OPEN_READ_ONLY;
    if ((out->flags & STATE_OPEN_READ_ONLY) != 0)
        out->flags |= STATE_OPEN_EXISTING;
    if ((out->flags & STATE_OPEN_NEW) != 0 && (out->flags & STATE_OPEN_EXISTING) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "a store cannot be both new and existing");
    if ((out->flags & STATE_OPEN_READ_ONLY) != 0 && out->write_behind_ms > 0)
        return FAIL(STATE_ERR_ARGUMENT, "a store that is open for reading cannot write behind");
    if (out->timeout_ms == 0)
        out->timeout_ms = LOG_TIMEOUT_MS;
    out->keep_versions = MIN(out->keep_versions, VERSION_MAX);
    durable *source;
    return out->copy_of != NULL ? durable_of(out->copy_of, &source) : STATE_OK;
}

/* The other threads of a fork's parent are not there, so what they may have been using stays. */
static void free_durable(durable *d, bool inherited) {
    commit_log *const connections[] = {d->following, d->checkpointer.log, d->log};
    for (size_t i = 0; i < COUNT_OF(connections); i++)
        if (connections[i] != NULL)
            connections[i]->engine->close(connections[i], inherited);
    if (inherited && d->companion.started)
        return;
    forget_compiled_schema(d);
    behind_free(&d->behind);
    state_release(d->settings.schema);
    VECTOR_FREE(&d->text);
    if (!inherited) {
        (void)pthread_cond_destroy(&d->wake);
        (void)pthread_mutex_destroy(&d->mutex);
        (void)pthread_mutex_destroy(&d->behind.storing);
    }
    mem_free(d, sizeof *d);
}

static void stop_threads(durable *d) {
    (void)pthread_mutex_lock(&d->mutex);
    d->closing = true;
    (void)pthread_cond_broadcast(&d->wake);
    (void)pthread_mutex_unlock(&d->mutex);
    if (d->following != NULL)
        d->following->engine->interrupt(d->following);
    const bool flushes = d->companion.started && writes_behind(d);
    worker_join(&d->companion);
    if (flushes)
        (void)behind_flush(d);

    /* A checkpoint is finished, or a store that only short programs write would never get one. */
    worker_join(&d->checkpointer.worker);
}

static void durable_close(backing *b) {
    durable *d = durable_from(b);
    const bool inherited = d->forks != durable_forks;
    const cancel_state cancel = cancel_hold();
    saved_error error;
    error_save(&error);
    if (!inherited)
        stop_threads(d);
    free_durable(d, inherited);
    (void)error_restore(&error);
    cancel_restore(cancel);
}

/* Half of each record's id. No other opening, on any machine, is likely to have drawn the same. */
static void draw_id(durable *d) {
    struct timespec now;
    (void)clock_gettime(CLOCK_REALTIME, &now);
    const uint64_t facts[] = {(uint64_t)now.tv_sec, (uint64_t)now.tv_nsec, (uint64_t)getpid(),
                              (uintptr_t)d};
    spell_sum(hash_stable((span){(const char *)facts, sizeof facts}, hash_number(0)), d->record.id);
}

/* Gives a new store the image's settings and version, and the connection. */
static state_status attach_log(state_store *s, commit_log *log, image *im,
                               const state_open_options *options) {
    durable *d = mem_alloc(sizeof *d);
    if (d == NULL)
        return STATE_ERR_NOMEM;
    *d = (durable){.backing = {.enter = durable_enter,
                               .append = durable_append,
                               .leave = durable_leave,
                               .close = durable_close},
                   .store = s,
                   .options = *options,
                   .forks = durable_forks,
                   .log = log,
                   .settings = im->settings,
                   .growth = im->growth,
                   .behind = {.storing = PTHREAD_MUTEX_INITIALIZER},
                   .mutex = PTHREAD_MUTEX_INITIALIZER};
    if (!timed_wait_init(&d->wake)) {
        mem_free(d, sizeof *d);
        return FAIL(STATE_ERR_NOMEM, "out of memory: the system has no condition to spare");
    }
    im->settings.schema = value_missing();
    draw_id(d);
    store_skip_to(s, im->version);
    s->backing = &d->backing;
    return STATE_OK;
}

static state_status create_from(const log_user *r, state_value initial, uint64_t keep_versions,
                                image *im) {
    if (state_freeze(initial, &im->root) != STATE_OK)
        return error_prefix("cannot create %s from the initial value", r->log->name);
    im->settings.keep_versions = keep_versions != 0 ? keep_versions : DEFAULT_KEEP_VERSIONS;
    const state_status status = checkpoint_write(r, im, true);
    return status == STATE_ERR_TYPE ? error_prefix("cannot create %s", r->log->name) : status;
}

/* Leaves the image empty, unless this call has made the store from `initial`. */
static state_status ensure_store(const log_user *r, state_value initial,
                                 const state_open_options *options, image *im) {
    log_page page = {0};
    state_status status = r->log->engine->read(r->log, VERSION_MAX, &page);
    log_page_free(&page);
    if (status == STATE_ERR_NOT_FOUND && (options->flags & STATE_OPEN_EXISTING) == 0) {
        status = options->copy_of != NULL ? durable_copy(durable_from(options->copy_of->backing), r)
                                          : create_from(r, initial, options->keep_versions, im);
        if (status != STATE_ERR_CONFLICT)
            return status;
        image_free(im);
    } else if (status != STATE_OK && status != STATE_ERR_CORRUPT) {
        return status;
    }
    return (options->flags & STATE_OPEN_NEW) != 0
               ? FAIL(STATE_ERR_CONFLICT, "%s exists already", r->log->name)
               : STATE_OK;
}

static state_status read_store(const log_user *r, unsigned flags, image *im) {
    if ((flags & STATE_OPEN_SALVAGE) != 0)
        return image_salvage(r, im);
    const state_status status = image_read(r, LATEST_VERSION, im);
    if (status == STATE_ERR_NOT_FOUND)
        return FAIL(STATE_ERR_CORRUPT, "%s is damaged: it has no checkpoint", r->log->name);
    return status == STATE_ERR_CORRUPT ? add_last_good_version(r, im) : status;
}

static state_status open_image(commit_log *log, state_value initial,
                               const state_open_options *options, image *im) {
    const log_user reader = {log, options->progress, options->progress_ctx};
    if (options->write_behind_ms > 0 && log->engine->claim == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "%s cannot be written behind", log->name);
    TRY(ensure_store(&reader, initial, options, im));
    if (options->write_behind_ms > 0)
        TRY(log->engine->claim(log));

    /* Its maker keeps the functions of `initial`. Others' commits arrive as they always do. */
    if (!value_is_missing(im->root) && options->write_behind_ms == 0)
        return STATE_OK;
    if (!value_is_missing(im->root))
        return image_advance(&reader, im, LATEST_VERSION, NULL);
    return read_store(&reader, options->flags, im);
}

static state_status start_threads(durable *d) {
    if (writes_behind(d))
        return behind_start(d);
    return (d->options.flags & STATE_OPEN_FOLLOW) != 0 ? follower_start(d) : STATE_OK;
}

state_status durable_open(commit_log *log, state_value initial, const state_open_options *options,
                          state_store **out) {
    const cancel_state cancel = cancel_hold();
    image im = {0};
    state_store *s = NULL;
    state_status status = open_image(log, initial, options, &im);
    if (status == STATE_OK)
        status = state_new(im.root, &s);
    if (status == STATE_OK)
        status = attach_log(s, log, &im, options);
    image_free(&im);
    if (status == STATE_OK)
        status = start_threads(durable_from(s->backing));
    else
        log->engine->close(log, false);
    if (status != STATE_OK)
        state_free(s);
    *out = status == STATE_OK ? s : NULL;
    cancel_restore(cancel);
    return status;
}
