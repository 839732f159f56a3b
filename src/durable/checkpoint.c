/*
 * A checkpoint's text is two lines: the settings, and the state. It is cut into chunks as it is
 * printed, and the summary has their number and a sum that runs through all of them.
 */
#include "durable/image.h"

#include "base/hash.h"
#include "durable/exact.h"
#include "value/value.h"
#include "json/writer.h"

#include <inttypes.h>
#include <state/json.h>

typedef struct {
    commit_log *log;
    buffer chunk;
    uint64_t chunks, bytes, sum;
    const log_user *user;
    uint64_t expected_bytes; /* known only if progress is shown */
} chunk_writer;

static state_status store_chunk(chunk_writer *w) {
    const span chunk = buffer_span(&w->chunk);
    TRY(w->log->engine->put_chunk(w->log, (size_t)w->chunks++, chunk));
    w->bytes += chunk.length;
    w->sum = hash_stable(chunk, w->sum);
    w->chunk.count = 0;
    if (w->user->progress != NULL)
        w->user->progress(MIN(w->bytes, w->expected_bytes), w->expected_bytes,
                          w->user->progress_ctx);
    return STATE_OK;
}

static state_status fill_chunks(span text, void *ctx) {
    chunk_writer *w = ctx;
    while (text.length > 0) {
        if (w->chunk.count == LOG_CHUNK_SIZE)
            TRY(store_chunk(w));
        const size_t taken = MIN(text.length, LOG_CHUNK_SIZE - w->chunk.count);
        TRY(buffer_append(&w->chunk, (span){text.bytes, taken}));
        text = (span){text.bytes + taken, text.length - taken};
    }
    return STATE_OK;
}

static state_status count_bytes(span text, void *ctx) {
    ((chunk_writer *)ctx)->expected_bytes += text.length;
    return STATE_OK;
}

static state_status write_checkpoint_text(chunk_writer *w, const image *im) {
    if (w->user->progress != NULL)
        TRY(json_stream(im->root, 0, count_bytes, w));
    const state_member settings[] = {{"keep", state_int((int64_t)im->settings.keep_versions)},
                                     {"schema", im->settings.schema}};
    const size_t count = value_is_missing(im->settings.schema) ? 1 : 2;
    TRY(json_stream(state_object(settings, count), STATE_JSON_NEWLINE, fill_chunks, w));
    TRY(json_stream(im->root, 0, fill_chunks, w));
    TRY(store_chunk(w));

    buffer *text = &w->chunk;
    char sum[SUM_DIGITS];
    spell_sum(w->sum, sum);
    TRY(append_count(text, "{\"format\":", FORMAT_VERSION));
    TRY(append_count(text, ",\"version\":", im->version));
    TRY(append_count(text, ",\"chunks\":", w->chunks));
    TRY(append_count(text, ",\"bytes\":", w->bytes));
    TRY(buffer_append(text, span_of(",\"content\":")));
    TRY(append_printed(text, state_string_n(sum, SUM_DIGITS)));
    TRY(seal_text(text));
    return w->log->engine->end_checkpoint(w->log, buffer_span(text));
}

state_status checkpoint_write(const log_user *r, image *im, bool creates) {
    commit_log *log = r->log;
    TRY(log->engine->begin_checkpoint(log, im->version, creates));
    chunk_writer w = {.log = log, .user = r};
    const state_status status = write_checkpoint_text(&w, im);
    VECTOR_FREE(&w.chunk);
    if (status == STATE_OK) {
        im->growth = (log_growth){.checkpoint = im->version, .checkpoint_bytes = w.bytes};
        return STATE_OK;
    }
    saved_error error;
    error_save(&error);
    log->engine->abandon_checkpoint(log);
    return error_restore(&error);
}

state_status checkpoint_find(commit_log *log, uint64_t at_most, uint64_t *version) {
    buffer text = {0};
    const state_status status =
        log->engine->find_checkpoint(log, MIN(at_most, VERSION_MAX), version, &text);
    VECTOR_FREE(&text);
    return status;
}

state_status checkpoint_list(commit_log *log, version_list *out) {
    out->count = 0;
    uint64_t version = LATEST_VERSION;
    while (version > 0) {
        const state_status status = checkpoint_find(log, version - 1, &version);
        if (status == STATE_ERR_NOT_FOUND)
            break;
        TRY(status);
        if (!VECTOR_PUSH(out, version))
            return STATE_ERR_NOMEM;
    }
    return out->count > 0
               ? STATE_OK
               : FAIL(STATE_ERR_CORRUPT, "%s is damaged: it has no checkpoint", log->name);
}

typedef struct {
    const log_user *reader;
    uint64_t version;
    buffer text;
    state_value summary, settings;
} chunk_reader;

static state_status blame_checkpoint(const chunk_reader *c) {
    if (fail_as_corrupt() == STATE_ERR_NOMEM)
        return STATE_ERR_NOMEM;
    return error_prefix("%s is damaged in the checkpoint of version %" PRIu64, c->reader->log->name,
                        c->version);
}

static state_status refuse_checkpoint(const chunk_reader *c, const char *why) {
    (void)state_fail(STATE_ERR_CORRUPT, "%s", why);
    return blame_checkpoint(c);
}

/* A trim takes the summary first, so if that is still there, the chunk was lost some other way. */
static state_status explain_missing_chunk(const chunk_reader *c) {
    uint64_t found;
    TRY(checkpoint_find(c->reader->log, c->version, &found));
    return refuse_checkpoint(c, "a chunk is missing");
}

static state_status read_chunks(chunk_reader *c) {
    commit_log *log = c->reader->log;
    uint64_t format, version, chunks, bytes;
    if (read_count(c->summary, "format", &format) && format > FORMAT_VERSION)
        return FAIL(STATE_ERR_TYPE,
                    "%s has format %" PRIu64 ", and this library reads up to format %d", log->name,
                    format, FORMAT_VERSION);
    if (format != FORMAT_VERSION || !read_count(c->summary, "version", &version) ||
        version != c->version || !read_count(c->summary, "chunks", &chunks) ||
        !read_count(c->summary, "bytes", &bytes))
        return refuse_checkpoint(c, "its summary is malformed");

    c->text.count = 0;
    uint64_t sum = 0;
    for (size_t i = 0; i < chunks; i++) {
        const size_t start = c->text.count;
        const state_status status = log->engine->get_chunk(log, c->version, i, &c->text);
        TRY(status == STATE_ERR_NOT_FOUND ? explain_missing_chunk(c) : status);
        sum = hash_stable((span){c->text.items + start, c->text.count - start}, sum);
        if (c->reader->progress != NULL)
            c->reader->progress(i + 1, chunks, c->reader->progress_ctx);
    }
    char digits[SUM_DIGITS];
    spell_sum(sum, digits);
    if (c->text.count != bytes ||
        !state_equal(state_field(c->summary, "content"), state_string_n(digits, SUM_DIGITS)))
        return refuse_checkpoint(c, "its checksum is wrong");
    return STATE_OK;
}

static state_status read_checkpoint(chunk_reader *c, uint64_t at_most, image *im) {
    commit_log *log = c->reader->log;
    TRY(log->engine->find_checkpoint(log, MIN(at_most, VERSION_MAX), &c->version, &c->text));
    if (unseal_text(buffer_span(&c->text), &c->summary) != STATE_OK)
        return blame_checkpoint(c);
    TRY(read_chunks(c));

    const span text = buffer_span(&c->text);
    const char *line_end = memchr(text.bytes, '\n', text.length);
    const size_t first = line_end != NULL ? (size_t)(line_end - text.bytes) : 0;
    if (state_parse(text.bytes, first, 0, &c->settings) != STATE_OK ||
        state_parse(text.bytes + first, text.length - first, 0, &im->root) != STATE_OK)
        return blame_checkpoint(c);
    if (!read_count(c->settings, "keep", &im->settings.keep_versions))
        return refuse_checkpoint(c, "its settings are malformed");
    im->version = c->version;
    im->growth = (log_growth){.checkpoint = c->version, .checkpoint_bytes = text.length};
    const state_value schema = state_field(c->settings, "schema");
    return value_is_missing(schema) ? STATE_OK : state_freeze(schema, &im->settings.schema);
}

state_status checkpoint_load(const log_user *r, uint64_t at_most, image *im) {
    image_free(im);
    chunk_reader c = {.reader = r};
    const state_status status = read_checkpoint(&c, at_most, im);
    VECTOR_FREE(&c.text);
    state_release(c.summary);
    state_release(c.settings);
    if (status != STATE_OK)
        image_free(im);
    return status;
}
