/* log, revert and check: the commands that go through a store's past. */
#include "commands.h"
#include "document.h"
#include "progress.h"
#include "stores.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct {
    const char *path; /* NULL for every commit */
    bool failed;      /* the output could not be written, and that has been reported */
} log_filter;

static void put_field(log_filter *filter, const char *name, state_value v) {
    if (state_type_of(v) == STATE_TYPE_MISSING || filter->failed)
        return;
    printf(",\"%s\":", name);
    filter->failed = put_json(v, 0) != DONE;
}

static state_status put_record(const state_record *record, void *ctx) {
    log_filter *filter = ctx;
    if (filter->path && state_equal(state_resolve(record->before, filter->path),
                                    state_resolve(record->after, filter->path)))
        return STATE_OK;
    progress_clear();
    printf("{\"version\":%" PRIu64, record->version);
    if (record->from + 1 != record->version)
        printf(",\"from\":%" PRIu64, record->from);
    put_field(filter, "time", state_time(record->unix_ms));
    put_field(filter, "origin", state_string(record->origin));
    put_field(filter, "label", state_string(record->label));
    put_field(filter, "schema", record->schema);
    put_field(filter, "patch", record->patch);
    puts("}");
    return filter->failed ? STATE_ERR_ABORTED : STATE_OK;
}

outcome command_log(const arguments *args) {
    const char *name = args->operands[0];
    log_filter filter = {.path = args->operand_count > 1 ? args->operands[1] : NULL};
    if (filter.path && !is_well_formed(filter.path))
        return TROUBLE;

    /* The commits before any damage are worth seeing. The damage is reported when it is reached. */
    state_store *s;
    outcome result = store_open_existing(name, STATE_OPEN_SALVAGE, &s);
    if (result == DONE && state_read_log(s, 0, put_record, &filter) != STATE_OK)
        result = filter.failed ? TROUBLE : report(name);
    progress_clear();
    state_free(s);
    return result;
}

outcome command_revert(const arguments *args) {
    const char *name = args->operands[0];
    state_store *s;
    state_value past = state_missing();
    outcome result = store_open_existing(name, 0, &s);
    if (result == DONE)
        result = store_read(s, name, args->operands[1], &past);
    if (result == DONE) {
        char label[64];
        snprintf(label, sizeof label, "revert to %s", args->operands[1]);
        result = store_commit(s, name, replace_root, &past, (state_update_options){.label = label});
    }
    state_release(past);
    state_free(s);
    return result;
}

outcome command_check(const arguments *args) {
    const char *name = args->operands[0];
    state_store *s;
    state_status status =
        store_open(name, state_missing(), (state_open_options){.flags = STATE_OPEN_READ_ONLY}, &s);
    if (status == STATE_OK)
        status = state_check_log(s);
    progress_clear();
    if (status == STATE_OK)
        printf("ok, at version %" PRIu64 "\n", state_version(s));
    else
        report(name);
    state_free(s);
    if (status == STATE_OK)
        return DONE;
    return status == STATE_ERR_CORRUPT ? NO : TROUBLE;
}
