/* The life of an attached file, and the thread that follows and saves it. */
#include "store/attachment.h"

#include "store/invariant.h"
#include "json/format.h"

#include <limits.h>
#include <time.h>
#include <unistd.h>

enum { DEFAULT_POLL_MS = 40 };

#define THREAD_ASLEEP UINT64_MAX

static bool has_flag(const state_file *f, unsigned flag) {
    return (f->options.flags & flag) != 0;
}

static void report_to_hook(state_store *s) {
    delivery_enter(s);
    subscription_report(s, NULL);
    (void)delivery_leave(s, STATE_OK);
}

static uint64_t steady_ms(void) {
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint64_t)now.tv_sec * 1000 + (uint64_t)now.tv_nsec / 1000000;
}

/*
 * The thread looks at the store's version instead of listening, so it misses no commit while
 * delivery is paused or deferred. A failed save is tried again after the same delay, and reported
 * only the first time.
 */
static void save_when_due(state_file *f) {
    const uint64_t version = store_version(f->store);
    if (f->save_due_ms == 0 && (version != f->version || f->save_has_failed))
        f->save_due_ms = steady_ms() + f->options.save_delay_ms;
    if (f->save_due_ms == 0 || steady_ms() < f->save_due_ms)
        return;
    f->version = version;
    f->save_due_ms = 0;
    const bool has_failed = attachment_save(f) != STATE_OK;
    if (has_failed && !f->save_has_failed)
        report_to_hook(f->store);
    f->save_has_failed = has_failed;
}

/*
 * A thread that only saves sleeps until a commit wakes it. Commits are announced by an invariant
 * that always holds, and so before they are published. The thread therefore stays awake until it
 * has seen the version that was announced last. If that commit is refused, the next takes its
 * place.
 */
static state_status announce_commit(state_value valid, state_value proposed, void *ctx) {
    (void)valid, (void)proposed;
    state_file *const f = ctx;
    if (atomic_exchange(&f->announced, store_version(f->store) + 1) == THREAD_ASLEEP)
        ticker_wake(&f->ticker);
    return STATE_OK;
}

static bool fall_asleep(state_file *f) {
    uint64_t announced = atomic_load(&f->announced);
    return !f->save_has_failed && announced <= f->version &&
           store_version(f->store) == f->version &&
           atomic_compare_exchange_strong(&f->announced, &announced, THREAD_ASLEEP);
}

static unsigned tend_file(void *ctx) {
    state_file *const f = ctx;
    const unsigned interval = f->options.poll_ms;
    if (has_flag(f, STATE_FILE_FOLLOW) &&
        lookout_is_due(&f->lookout, f->location.items, interval) &&
        attachment_reload(f) != STATE_OK && lookout_should_report(&f->lookout, interval))
        report_to_hook(f->store);
    if (f->options.save_delay_ms > 0)
        save_when_due(f);
    if (has_flag(f, STATE_FILE_FOLLOW))
        return interval;
    const uint64_t now = steady_ms();
    if (f->save_due_ms != 0)
        return now < f->save_due_ms ? (unsigned)MIN(f->save_due_ms - now, INT_MAX) : 0;
    return fall_asleep(f) ? UNTIL_WOKEN : interval;
}

static state_status start_tending(state_file *f) {
    if (!has_flag(f, STATE_FILE_FOLLOW)) {
        if (f->options.save_delay_ms == 0)
            return STATE_OK;
        store_lock(f->store);
        f->announcer = announcer_add(f->store, announce_commit, f);
        store_unlock(f->store);
        if (f->announcer == NULL)
            return STATE_ERR_NOMEM;
    }
    return ticker_start(&f->ticker, f->options.poll_ms, tend_file, f);
}

/* The announcements end first, as they write to the ticker's pipe. */
static void stop_tending(state_file *f) {
    state_unwatch(f->announcer);
    f->announcer = NULL;
    ticker_stop(&f->ticker);
}

static state_status check_file_options(const state_file_options *options) {
    const unsigned known = STATE_FILE_OPTIONAL | STATE_FILE_FOLLOW | STATE_FILE_SAVE;
    TRY(require_zero(options->reserved, COUNT_OF(options->reserved)));
    if ((options->flags & ~known) != 0)
        return FAIL(STATE_ERR_ARGUMENT, "unknown file flags 0x%x", options->flags & ~known);
    if (options->save_delay_ms > 0 && (options->flags & STATE_FILE_SAVE) == 0)
        return FAIL(STATE_ERR_ARGUMENT, "save_delay_ms needs the flag STATE_FILE_SAVE");
    return check_flags(options->json_flags);
}

/* A process may be in a folder that it cannot reach from the top. The name stays relative. */
static NOINLINE state_status locate_file(state_file *f, const char *file) {
    char folder[PATH_MAX];
    if (file[0] != '/' && file[0] != '\0' && getcwd(folder, sizeof folder) != NULL &&
        access(folder, F_OK) == 0) {
        TRY(buffer_append(&f->location, span_of(folder)));
        TRY(buffer_append(&f->location, span_of(folder[1] != '\0' ? "/" : "")));
    }
    const size_t start = f->location.count;
    TRY(buffer_append(&f->location, span_of(file)));
    f->name = f->location.items + start;
    return STATE_OK;
}

static state_status configure_file(state_file *f, const char *file,
                                   const state_file_options *options) {
    f->options = *options;
    f->options.defaults = value_missing();
    f->options.poll_ms = options->poll_ms > 0 ? MIN(options->poll_ms, INT_MAX) : DEFAULT_POLL_MS;
    f->options.path = f->path = text_copy(options->path != NULL ? options->path : "");
    if (f->path == NULL)
        return STATE_ERR_NOMEM;
    if (!value_is_missing(options->defaults) &&
        state_freeze(options->defaults, &f->options.defaults) != STATE_OK)
        return error_prefix("the defaults");
    return locate_file(f, file);
}

static void free_file(state_file *f) {
    agreement_release(&f->agreed);
    state_release(f->options.defaults);
    state_free_text(f->path);
    VECTOR_FREE(&f->location);
    mem_free(f, sizeof *f);
}

static state_status set_listed(state_file *f, bool is_listed) {
    save_scope scope;
    TRY(saving_begin(f->store, &scope));
    (is_listed ? list_append : list_remove)(&f->store->files, &f->among_files);
    saving_end(&scope);
    return STATE_OK;
}

/*
 * The thread starts last, since stopping it could not be done from a callback. If it cannot start,
 * the file has been loaded all the same.
 */
static state_status start_file(state_file *f) {
    TRY(set_listed(f, true));
    f->version = store_version(f->store);
    state_status status = attachment_reload(f);
    if (status == STATE_OK)
        status = start_tending(f);
    if (status != STATE_OK) {
        stop_tending(f);
        (void)set_listed(f, false);
    }
    return status;
}

state_status state_file_attach(state_store *s, const char *file, const state_file_options *options,
                               state_file **out) {
    static const state_file_options none;
    if (out != NULL)
        *out = NULL;
    REQUIRE(s);
    REQUIRE(file);
    options = options != NULL ? options : &none;
    TRY(check_file_options(options));
    state_file *const f = mem_zeroed(sizeof *f);
    if (f == NULL)
        return STATE_ERR_NOMEM;
    f->store = s;
    f->process = getpid();

    const cancel_state saved = cancel_hold();
    state_status status = configure_file(f, file, options);
    if (status == STATE_OK)
        status = start_file(f);
    if (status != STATE_OK)
        free_file(f);
    else if (out != NULL)
        *out = f;
    cancel_restore(saved);
    return status;
}

/* A file that a guard refuses can still be saved to, and then that failure is the one to tell. */
state_status state_file_sync(state_file *f) {
    REQUIRE(f);
    const state_status reloaded = attachment_reload(f);
    if (!has_flag(f, STATE_FILE_SAVE))
        return reloaded;
    saved_error failure;
    error_save(&failure);
    TRY(attachment_save(f));
    return reloaded == STATE_OK ? STATE_OK : error_restore(&failure);
}

static state_status end_file(state_file *f, bool saves) {
    const cancel_state saved = cancel_hold();
    stop_tending(f);
    const state_status status =
        saves && has_flag(f, STATE_FILE_SAVE) ? attachment_save(f) : STATE_OK;
    (void)set_listed(f, false);
    free_file(f);
    cancel_restore(saved);
    return status;
}

/* The file's thread may be waiting for either lock, so this thread must hold neither. */
state_status state_file_detach(state_file *f) {
    if (f == NULL)
        return STATE_OK;
    save_scope scope;
    TRY(saving_begin(f->store, &scope));
    saving_end(&scope);
    store_lock(f->store);
    const bool is_nested =
        f->store->lock.depth > 0 || f->store->delivery.unlocked.thread == thread_name();
    store_unlock(f->store);
    if (is_nested)
        return FAIL(STATE_ERR_NESTED, "a file cannot be detached from inside a transaction or a "
                                      "callback of its store");
    return end_file(f, true);
}

void store_stop_files(state_store *s) {
    const cancel_state saved = cancel_hold();
    for (list_link *l = s->files.first; l != NULL; l = l->next)
        stop_tending(CONTAINER_OF(l, state_file, among_files));
    cancel_restore(saved);
}

/* A child of a fork has only a copy of the state, and leaves the saving to its parent. */
void store_detach_files(state_store *s) {
    const cancel_state saved = cancel_hold();
    while (s->files.first != NULL) {
        state_file *const f = CONTAINER_OF(s->files.first, state_file, among_files);
        if (end_file(f, f->process == getpid()) != STATE_OK)
            report_to_hook(s);
    }
    cancel_restore(saved);
}
