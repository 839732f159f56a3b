#include "durable/image.h"

#include "draft/edit.h"
#include "draft/transaction.h"
#include "durable/exact.h"

#include <inttypes.h>

void image_free(image *im) {
    state_release(im->root);
    state_release(im->settings.schema);
    *im = (image){0};
}

state_status log_blame_record(const commit_log *log, uint64_t good) {
    if (fail_as_corrupt() == STATE_ERR_NOMEM)
        return STATE_ERR_NOMEM;
    return error_prefix("%s is damaged in the record after version %" PRIu64, log->name, good);
}

/* Every record above the oldest checkpoint must be there. */
static state_status explain_missing_record(commit_log *log, uint64_t after) {
    uint64_t older;
    const state_status status = checkpoint_find(log, after, &older);
    if (status == STATE_ERR_NOT_FOUND)
        return FAIL(status, "%s has been trimmed past version %" PRIu64, log->name, after);
    TRY(status);
    (void)state_fail(STATE_ERR_CORRUPT, "it is missing");
    return log_blame_record(log, after);
}

state_status log_read_page(commit_log *log, uint64_t after, log_page *page) {
    page->entries.count = page->text.count = 0;
    const state_status status = log->engine->read(log, after, page);
    if (status == STATE_ERR_NOT_FOUND)
        return FAIL(STATE_ERR_CORRUPT, "%s has been emptied while it was open", log->name);
    TRY(status);
    if (page->head < after)
        return FAIL(STATE_ERR_CORRUPT, "%s has gone back from version %" PRIu64 " to %" PRIu64,
                    log->name, after, page->head);
    return page->head > after && page->entries.count == 0 ? explain_missing_record(log, after)
                                                          : STATE_OK;
}

state_status log_decode_entry(commit_log *log, const log_page *page, size_t i, uint64_t from,
                              record_fields *out) {
    if (record_decode(log_page_text(page, i), out) != STATE_OK)
        return log_blame_record(log, from);
    if (out->from == from && out->version == page->entries.items[i].version)
        return STATE_OK;
    state_release(out->whole);
    if (out->from > from)
        return explain_missing_record(log, from);
    (void)state_fail(STATE_ERR_CORRUPT, "it is out of place");
    return log_blame_record(log, from);
}

/* Some records of a page. They are applied as one transaction, which clones each node only once. */
typedef struct {
    commit_log *log;
    const log_page *page;
    size_t first, end;
    uint64_t version; /* after those that have been applied */
    store_settings settings;
    record_fields last;
} record_batch;

static state_status apply_record_batch(state_draft root, void *ctx) {
    record_batch *b = ctx;
    transaction_keep_verbatim(transaction_of(root));
    for (size_t i = b->first; i < b->end; i++) {
        record_fields record;
        TRY(log_decode_entry(b->log, b->page, i, b->version, &record));
        state_release(b->last.whole);
        b->last = record;
        if (exact_apply(root, record.patch) != STATE_OK) {
            (void)log_blame_record(b->log, b->version);
            return draft_fail(root, false);
        }
        settings_follow(&b->settings, &record);
        b->version = record.version;
    }
    return STATE_OK;
}

/* After a failure of the records, the image is as it was. */
static state_status apply_entries(commit_log *log, const log_page *page, size_t first, size_t end,
                                  image *im, const record_visitor *visitor) {
    record_batch b = {log, page, first, end, im->version, im->settings, {0}};
    b.settings.schema = value_retain(im->settings.schema);
    state_value root;
    state_status status = state_produce(im->root, apply_record_batch, &b, &root);
    image old = {.settings = b.settings};
    if (status == STATE_OK) {
        old = *im;
        *im = (image){root, b.version, b.settings, old.growth};
        for (size_t i = first; i < end; i++)
            im->growth.record_bytes += log_page_text(page, i).length;
        if (visitor != NULL)
            status =
                visitor->visit(&b.last, log_page_text(page, first), old.root, im, visitor->ctx);
    }
    state_release(b.last.whole);
    image_free(&old);
    return status;
}

static state_status apply_page(commit_log *log, const log_page *page, size_t count, image *im,
                               const record_visitor *visitor) {
    if (visitor == NULL && count > 1) {
        const state_status status = apply_entries(log, page, 0, count, im, NULL);
        if (status != STATE_ERR_CORRUPT)
            return status;
    }

    /* One at a time, which also takes the image right up to the damage. */
    for (size_t i = 0; i < count; i++)
        TRY(apply_entries(log, page, i, i + 1, im, visitor));
    return STATE_OK;
}

static state_status advance_by_pages(const log_user *r, image *im, uint64_t until,
                                     const record_visitor *visitor, log_page *page) {
    const uint64_t start = im->version;
    while (im->version < until) {
        TRY(log_read_page(r->log, im->version, page));
        until = MIN(until, page->head);
        size_t count = 0;
        while (count < page->entries.count && page->entries.items[count].version <= until)
            count++;
        TRY(apply_page(r->log, page, count, im, visitor));
        if (r->progress != NULL && until > start)
            r->progress(im->version - start, until - start, r->progress_ctx);
        if (count < page->entries.count && im->version < until) {
            /* `until` lies inside the next record, unless one is missing. */
            record_fields next;
            TRY(log_decode_entry(r->log, page, count, im->version, &next));
            state_release(next.whole);
            break;
        }
    }
    return STATE_OK;
}

state_status image_advance(const log_user *r, image *im, uint64_t until,
                           const record_visitor *visitor) {
    log_page page = {0};
    const state_status status = advance_by_pages(r, im, until, visitor, &page);
    log_page_free(&page);
    return status;
}

state_status image_read(const log_user *r, uint64_t until, image *im) {
    state_status status = STATE_ERR_NOT_FOUND;
    for (int tries = 0; status == STATE_ERR_NOT_FOUND && tries < TRIM_RETRIES; tries++) {
        uint64_t checkpoint;
        TRY(checkpoint_find(r->log, until, &checkpoint));
        status = checkpoint_load(r, checkpoint, im);
        if (status == STATE_OK)
            status = image_advance(r, im, until, NULL);
    }
    return status;
}

state_status image_salvage(const log_user *r, image *im) {
    version_list checkpoints = {0};
    state_status status = checkpoint_list(r->log, &checkpoints);
    for (size_t i = 0; i < checkpoints.count; i++) {
        status = checkpoint_load(r, checkpoints.items[i], im);
        if (status != STATE_ERR_CORRUPT)
            break;
    }
    VECTOR_FREE(&checkpoints);
    TRY(status);
    status = image_advance(r, im, LATEST_VERSION, NULL);
    return status == STATE_ERR_CORRUPT ? STATE_OK : status;
}

state_status add_last_good_version(const log_user *r, image *im) {
    saved_error damage;
    error_save(&damage);
    if (image_salvage(r, im) != STATE_OK)
        return FAIL(STATE_ERR_CORRUPT, "%s; no version is good", damage.message);
    return FAIL(STATE_ERR_CORRUPT, "%s; the last good version is %" PRIu64, damage.message,
                im->version);
}
