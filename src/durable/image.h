/*
 * An image is a store as its log has it at one version. It is loaded from a checkpoint and moved
 * forward by records. Opening, reading the past, checking, copying and salvaging all do just that.
 *
 * Another process may trim the log at any moment. What has gone that way is STATE_ERR_NOT_FOUND,
 * and the caller starts again from a later checkpoint. What is missing otherwise is damage.
 */
#ifndef DURABLE_IMAGE_H
#define DURABLE_IMAGE_H

#include "durable/format.h"

#define LATEST_VERSION UINT64_MAX

/* How often a reader starts again because of a trim, before it gives up. */
enum { TRIM_RETRIES = 20 };

/* How much log has followed the newest known checkpoint. It decides when the next is due. */
typedef struct {
    uint64_t checkpoint; /* its version */
    uint64_t checkpoint_bytes, record_bytes;
} log_growth;

/* All zero is an empty one. */
typedef struct {
    state_value root; /* owned */
    uint64_t version;
    store_settings settings;
    log_growth growth;
} image;

void image_free(image *im);

/* A connection, and whom to tell how far a long job on it has come. */
typedef struct {
    commit_log *log;
    state_progress_fn progress; /* may be NULL */
    void *progress_ctx;
} log_user;

/* checkpoint.c */

/* Replaces the image with the newest checkpoint at or below a version. */
state_status checkpoint_load(const log_user *r, uint64_t at_most, image *im);

/* Writes the image, and notes its size in im->growth. See `begin_checkpoint` for the rest. */
state_status checkpoint_write(const log_user *r, image *im, bool creates);

/* The version of the newest checkpoint at or below `at_most`. */
state_status checkpoint_find(commit_log *log, uint64_t at_most, uint64_t *version);

/* The versions of all checkpoints, the newest first. There is at least one. */
typedef VECTOR(uint64_t) version_list;
state_status checkpoint_list(commit_log *log, version_list *out);

/* image.c */

/* Hears of a record, and of its text. The image is as the record has left it. */
typedef struct {
    state_status (*visit)(const record_fields *record, span text, state_value before,
                          const image *im, void *ctx);
    void *ctx;
} record_visitor;

/*
 * Applies the records up to `until`, or up to the head. After damage the image is at the last good
 * version. `visitor` may be NULL, which is faster.
 */
state_status image_advance(const log_user *r, image *im, uint64_t until,
                           const record_visitor *visitor);

/* Replaces the image with the latest version at or below `until` that a record ends at. */
state_status image_read(const log_user *r, uint64_t until, image *im);

/* Replaces the image with the last good version of a log that may be damaged. */
state_status image_salvage(const log_user *r, image *im);

/* Adds to the last error, which is about damage, the version that a salvage would give. */
state_status add_last_good_version(const log_user *r, image *im);

/* `read`, which also fails if there should be a record above `after` and there is none. */
state_status log_read_page(commit_log *log, uint64_t after, log_page *page);

/* Decodes a record of a page, which must follow the version `from`. */
state_status log_decode_entry(commit_log *log, const log_page *page, size_t i, uint64_t from,
                              record_fields *out);

/* Turns the last error, which is about the record after `good`, into a report of damage. */
state_status log_blame_record(const commit_log *log, uint64_t good);

#endif
