/*
 * Copying a store into an empty log, of any engine.
 *
 * The copy starts from the oldest checkpoint whose records lead to the source's version, so one of
 * a damaged store leaves the damage behind. All is read and checked before anything is written,
 * since the source's writers may trim it sooner than the target can take it.
 */
#include "durable/durable.h"

typedef struct {
    image start, end;
    VECTOR(log_record) records; /* their text is in `text`, so `bytes` is set last */
    buffer text;
} store_copy;

static state_status gather_record(const record_fields *record, span text, state_value before,
                                  const image *im, void *ctx) {
    (void)before;
    (void)im;
    store_copy *c = ctx;
    log_record copied = {
        .from = record->from, .version = record->version, .text = {NULL, text.length}};
    const state_value id = state_field(record->whole, "id");
    if (value_is_string(id))
        memcpy(copied.id, state_as_string(id), MIN(state_length(id), LOG_ID_LENGTH));
    TRY(buffer_append(&c->text, text));
    return VECTOR_PUSH(&c->records, copied) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status gather_from(const log_user *source, uint64_t checkpoint, uint64_t version,
                                store_copy *c) {
    c->records.count = c->text.count = 0;
    image_free(&c->end);
    TRY(checkpoint_load(source, checkpoint, &c->start));
    c->end = c->start;
    c->end.root = value_retain(c->start.root);
    c->end.settings.schema = value_retain(c->start.settings.schema);
    return image_advance(source, &c->end, version, &(record_visitor){gather_record, c});
}

static state_status gather_store(const log_user *source, uint64_t version, store_copy *c) {
    version_list checkpoints = {0};
    state_status status = checkpoint_list(source->log, &checkpoints);
    for (size_t i = checkpoints.count; status != STATE_ERR_NOMEM && i-- > 0;) {
        status = gather_from(source, checkpoints.items[i], version, c);
        const bool has_next =
            i > 0 && (status == STATE_ERR_NOT_FOUND || checkpoints.items[i - 1] <= version);
        if (!has_next || (status != STATE_ERR_CORRUPT && status != STATE_ERR_NOT_FOUND))
            break;
    }
    VECTOR_FREE(&checkpoints);
    return status;
}

static state_status append_copies(commit_log *log, const log_record *records, size_t count) {
    TRY(log->engine->begin_write(log, 0));
    const state_status status = log->engine->append(log, records, count);
    log->engine->end_write(log);
    if (status != STATE_ERR_CONFLICT)
        return status;
    return FAIL(STATE_ERR_IO, "%s was written to while it was being made", log->name);
}

static state_status write_copy(const log_user *target, store_copy *c) {
    TRY(checkpoint_write(target, &c->start, true));
    size_t offset = 0;
    for (size_t first = 0, end = 0; first < c->records.count; first = end) {
        for (const size_t start = offset; end < c->records.count && offset - start < LOG_PAGE_SIZE;
             end++) {
            c->records.items[end].text.bytes = c->text.items + offset;
            offset += c->records.items[end].text.length;
        }
        TRY(append_copies(target->log, c->records.items + first, end - first));
        if (target->progress != NULL)
            target->progress(end, c->records.count, target->progress_ctx);
    }
    if (c->records.count == 0)
        return STATE_OK;
    const state_status status = checkpoint_write(target, &c->end, false);
    return status == STATE_ERR_CONFLICT ? STATE_OK : status;
}

state_status durable_copy(durable *source, const log_user *target) {
    uint64_t version = store_version(source->store);
    log_user reader;
    TRY(durable_reader(source, &reader));
    if (writes_behind(source))
        version = LATEST_VERSION; /* an earlier one may lie inside a record */
    store_copy c = {0};
    state_status status = gather_store(&reader, version, &c);
    reader.log->engine->close(reader.log, false);
    if (status == STATE_OK)
        status = write_copy(target, &c);
    image_free(&c.start);
    image_free(&c.end);
    VECTOR_FREE(&c.records);
    VECTOR_FREE(&c.text);
    return status;
}
