/* state_connect(), and the table through which a store reaches its connections. */
#include "etcd/connection.h"

#include <limits.h>
#include <unistd.h>

/* What the connections share */

static void site_release(etcd_site *site) {
    if (atomic_fetch_sub(&site->users, 1) != 1)
        return;
    char *const texts[] = {site->url,      site->ca_file, site->cert_file,
                           site->key_file, site->user,    site->password};
    for (size_t i = 0; i < COUNT_OF(texts); i++)
        state_free_text(texts[i]);
    mem_free(site, sizeof *site);
}

static state_status copy_setting(const char *text, char **out) {
    return text == NULL || (*out = text_copy(text)) != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

/*
 * The file is read again for each connection, when a daemon may have changed its directory. Links
 * are left unresolved, since changing one is how certificates are often renewed.
 */
static state_status copy_file_name(const char *file, const char *what, char **out) {
    if (file == NULL)
        return STATE_OK;
    char folder[PATH_MAX] = "";
    if (access(file, R_OK) != 0 || (file[0] != '/' && getcwd(folder, sizeof folder) == NULL))
        return FAIL(STATE_ERR_IO, "the file of the %s is missing, or may not be read", what);
    buffer name = {0};
    if (buffer_append(&name, span_of(folder)) == STATE_OK &&
        buffer_append(&name, span_of(file[0] != '/' ? "/" : "")) == STATE_OK &&
        buffer_append(&name, span_of(file)) == STATE_OK)
        return buffer_to_text(&name, out);
    VECTOR_FREE(&name);
    return STATE_ERR_NOMEM;
}

static state_status check_credentials(const state_connect_options *options, bool tls) {
    if (!tls && (options->ca_file || options->cert_file || options->key_file))
        return FAIL(STATE_ERR_ARGUMENT, "certificates are given, but the URL is not etcds://");
    if (options->key_file != NULL && options->cert_file == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "a client's key is given without its certificate");
    if ((options->user == NULL) != (options->password == NULL))
        return FAIL(STATE_ERR_ARGUMENT, "a user needs a password, and a password a user");
    if (options->user == NULL)
        return STATE_OK;

    state_value both;
    const state_status status = state_freeze(
        STATE_ARRAY(state_string(options->user), state_string(options->password)), &both);
    state_release(both);
    return status == STATE_ERR_ARGUMENT ? FAIL(status, "the user or the password is not UTF-8")
                                        : status;
}

static state_status site_fill(etcd_site *site, const char *url,
                              const state_connect_options *options) {
    gateway_settings *settings = &site->settings;
    TRY(copy_setting(url, &site->url));
    TRY(etcd_address_parse(site->url, &settings->address));
    TRY(check_credentials(options, settings->address.tls));
    TRY(copy_file_name(options->ca_file, "certificate authority", &site->ca_file));
    TRY(copy_file_name(options->cert_file, "client's certificate", &site->cert_file));
    TRY(copy_file_name(options->key_file, "client's key", &site->key_file));
    TRY(copy_setting(options->user, &site->user));
    TRY(copy_setting(options->password, &site->password));
    settings->tls = (tls_files){site->ca_file, site->cert_file, site->key_file};
    settings->user = site->user;
    settings->password = site->password;
    settings->timeout_ms = options->timeout_ms;
    return STATE_OK;
}

/* The engine's calls */

static etcd_log *as_etcd(commit_log *log) {
    return (etcd_log *)log;
}

static state_status with_url(const commit_log *log, state_status status) {
    return status == STATE_OK ? STATE_OK : error_prefix("%s", log->name);
}

/*
 * The child of a fork leaves the connection as it is. Closing would end the parent's TLS sessions,
 * and another of the parent's threads may have been in the middle of using the memory.
 */
static void on_etcd_close(commit_log *base, bool inherited) {
    if (inherited)
        return;
    etcd_log *log = as_etcd(base);
    etcd_abandon_checkpoint(log);
    queue_end_write(log);
    queue_close(log);
    http_close(&log->watch.http);
    VECTOR_FREE(&log->watch.request);
    gateway_close(&log->gateway);
    site_release(log->site);
    mem_free(log, sizeof *log);
}

static state_status etcd_log_new(const log_engine *engine, etcd_site *site, commit_log **out) {
    etcd_log *log = mem_zeroed(sizeof *log);
    if (log == NULL)
        return STATE_ERR_NOMEM;
    log->base = (commit_log){engine, site->url};
    log->site = site;
    atomic_fetch_add(&site->users, 1);
    state_status status = gateway_open(&log->gateway, &site->settings);
    if (status == STATE_OK)
        status = http_open(&log->watch.http, &site->settings.tls);
    if (status == STATE_OK)
        status = etcd_id_new(&log->queue.id);
    if (status == STATE_OK)
        *out = &log->base;
    else
        on_etcd_close(&log->base, false);
    return status;
}

static state_status on_etcd_connect(const commit_log *log, commit_log **out) {
    *out = NULL;
    return with_url(log, etcd_log_new(log->engine, ((const etcd_log *)log)->site, out));
}

static state_status on_etcd_read(commit_log *log, uint64_t after, log_page *page) {
    return with_url(log, etcd_read(as_etcd(log), after, page));
}

static state_status on_etcd_wait(commit_log *log, uint64_t after) {
    return with_url(log, head_watch_wait(as_etcd(log), after));
}

/* The thread is about to be joined, so its reads should not wait out the time-out either. */
static void on_etcd_interrupt(commit_log *log) {
    atomic_store(&as_etcd(log)->gateway.hurrying, true);
    http_interrupt(&as_etcd(log)->watch.http);
}

static state_status on_etcd_begin_write(commit_log *log, unsigned races_lost) {
    return with_url(log, queue_begin_write(as_etcd(log), races_lost));
}

static void on_etcd_end_write(commit_log *log) {
    queue_end_write(as_etcd(log));
}

static bool on_etcd_has_just_appended(const commit_log *log, uint64_t version) {
    return etcd_has_just_appended((const etcd_log *)log, version);
}

static state_status on_etcd_append(commit_log *log, const log_record *records, size_t count) {
    return with_url(log, etcd_append(as_etcd(log), records, count));
}

static state_status on_etcd_settle(commit_log *log, const log_record *record) {
    return with_url(log, etcd_settle(as_etcd(log), record));
}

static state_status on_etcd_claim(commit_log *log) {
    return with_url(log, queue_claim(as_etcd(log)));
}

static state_status on_etcd_begin_checkpoint(commit_log *log, uint64_t version, bool creates) {
    return with_url(log, etcd_begin_checkpoint(as_etcd(log), version, creates));
}

static state_status on_etcd_put_chunk(commit_log *log, size_t index, span chunk) {
    return with_url(log, etcd_put_chunk(as_etcd(log), index, chunk));
}

static state_status on_etcd_end_checkpoint(commit_log *log, span summary) {
    return with_url(log, etcd_end_checkpoint(as_etcd(log), summary));
}

static void on_etcd_abandon_checkpoint(commit_log *log) {
    etcd_abandon_checkpoint(as_etcd(log));
}

static state_status on_etcd_find_checkpoint(commit_log *log, uint64_t at_most, uint64_t *version,
                                            buffer *summary) {
    return with_url(log, etcd_find_checkpoint(as_etcd(log), at_most, version, summary));
}

static state_status on_etcd_get_chunk(commit_log *log, uint64_t version, size_t index,
                                      buffer *text) {
    return with_url(log, etcd_get_chunk(as_etcd(log), version, index, text));
}

static state_status on_etcd_trim(commit_log *log, uint64_t version) {
    return with_url(log, etcd_trim(as_etcd(log), version));
}

static const log_engine etcd_engine = {
    .connect = on_etcd_connect,
    .close = on_etcd_close,
    .read = on_etcd_read,
    .wait = on_etcd_wait,
    .interrupt = on_etcd_interrupt,
    .begin_write = on_etcd_begin_write,
    .end_write = on_etcd_end_write,
    .has_just_appended = on_etcd_has_just_appended,
    .append = on_etcd_append,
    .settle = on_etcd_settle,
    .claim = on_etcd_claim,
    .begin_checkpoint = on_etcd_begin_checkpoint,
    .put_chunk = on_etcd_put_chunk,
    .end_checkpoint = on_etcd_end_checkpoint,
    .abandon_checkpoint = on_etcd_abandon_checkpoint,
    .find_checkpoint = on_etcd_find_checkpoint,
    .get_chunk = on_etcd_get_chunk,
    .trim = on_etcd_trim,
};

/* Connecting */

state_status etcd_log_open(const char *url, const state_connect_options *options,
                           commit_log **out) {
    *out = NULL;
    etcd_site *site = mem_zeroed(sizeof *site);
    if (site == NULL)
        return STATE_ERR_NOMEM;
    atomic_init(&site->users, 1);
    state_status status = site_fill(site, url, options);
    if (status == STATE_OK)
        status = etcd_log_new(&etcd_engine, site, out);
    site_release(site);
    return status;
}

state_status state_connect(const char *url, state_value initial,
                           const state_connect_options *options, state_store **out) {
    REQUIRE(out);
    *out = NULL;
    REQUIRE(url);
    state_connect_options own = options != NULL ? *options : (state_connect_options){0};
    TRY(require_zero(own.reserved, COUNT_OF(own.reserved)));

    const state_open_options given = {.flags = own.flags,
                                      .write_behind_ms = own.write_behind_ms,
                                      .keep_versions = own.keep_versions,
                                      .checkpoint_bytes = own.checkpoint_bytes,
                                      .timeout_ms = own.timeout_ms,
                                      .copy_of = own.copy_of,
                                      .progress = own.progress,
                                      .progress_ctx = own.progress_ctx};
    state_open_options checked;
    TRY(durable_options(&given, &checked));
    own.timeout_ms = checked.timeout_ms;

    commit_log *log;
    TRY(etcd_log_open(url, &own, &log));
    return durable_open(log, initial, &checked, out);
}
