/*
 * Format 1: the text of records and checkpoints. docs/durability.md describes it for other readers.
 *
 * A record and a checkpoint's summary are each one *sealed* JSON object. Its last member is "sum",
 * the XXH3 of all the text before that member's comma.
 */
#ifndef DURABLE_FORMAT_H
#define DURABLE_FORMAT_H

#include "durable/log.h"
#include "patch/changes.h"

enum { FORMAT_VERSION = 1, DEFAULT_KEEP_VERSIONS = 10000 };

/* Versions are JSON integers and SQLite's keys, so they have 63 bits. */
#define VERSION_MAX ((uint64_t)INT64_MAX)

/* What a store holds beside its state. A record may change either. */
typedef struct {
    state_value schema; /* owned; missing if there is none */
    uint64_t keep_versions;
} store_settings;

/* What a record says. */
typedef struct {
    uint64_t from, version;
    int64_t unix_ms;
    const char *label, *origin; /* or NULL */
    uint64_t keep_versions;     /* 0 if it stays */
    state_value schema;         /* missing if it stays, null if it goes */
    change_tree *edits;         /* for record_encode(); may be NULL */
    state_value patch;          /* set by record_decode() alone */
    state_value whole;          /* likewise; owned, and the rest is borrowed from it */
} record_fields;

/* Appends the record of the change from `before` to `after`. */
state_status record_encode(const record_fields *fields, const char *id, state_value before,
                           state_value after, buffer *text);

/* Release out->whole after a success. Anything wrong is STATE_ERR_CORRUPT. */
state_status record_decode(span text, record_fields *out);

/* Carries out what a decoded record says of the settings. It cannot fail. */
void settings_follow(store_settings *settings, const record_fields *record);

/* Ends an object whose closing brace is yet to come. It is all that `text` has. */
state_status seal_text(buffer *text);

/* Checks the sum, and parses. Anything wrong is STATE_ERR_CORRUPT. */
state_status unseal_text(span text, state_value *out);

/* Spells a sum in hexadecimal, without a NUL. */
enum { SUM_DIGITS = 16 };
void spell_sum(uint64_t sum, char digits[SUM_DIGITS]);

/* Appends `name`, which has its punctuation, and a number. */
state_status append_count(buffer *text, const char *name, uint64_t count);

/* Reads a member that is a whole number and not negative. */
bool read_count(state_value object, const char *name, uint64_t *out);

/* Makes the last error STATE_ERR_CORRUPT with the same message, unless it is a want of memory. */
state_status fail_as_corrupt(void);

int64_t unix_ms_now(void);

#endif
