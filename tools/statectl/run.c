/* run: each line of standard input is a transaction. */
#include "commands.h"
#include "document.h"
#include "events.h"
#include "lines.h"

/* What stands in the way of saving is found now, before any work has been done. */
static outcome load(document *doc, lines *in, const arguments *args) {
    const char *file = args->operands[0];
    outcome result = DONE;
    if (is_standard_stream(file))
        result = lines_first_document(in, args, &doc->root);
    else if (document_load(doc, file, args) != STATE_OK)
        result = report(file);
    if (result == DONE && args->save && !is_standard_stream(args->save))
        result = document_check_save(doc, args->save, args);
    return result;
}

static state_status run_line(state_store *store, const lines *in, const arguments *args) {
    if (lines_is(in, "undo"))
        return state_undo(store);
    if (lines_is(in, "redo"))
        return state_redo(store);

    state_value patch;
    state_status status = lines_parse(in, args, &patch);
    if (status == STATE_OK)
        status = state_patch(store, patch);
    state_release(patch);
    return status;
}

static outcome run_lines(event_source *source, lines *in, const arguments *args) {
    if (state_history_keep(source->store, SIZE_MAX) != STATE_OK)
        return report("cannot keep a history");
    outcome result = DONE;
    while (!source->failed && lines_next(in)) {
        if (run_line(source->store, in, args) != STATE_OK) {
            lines_report(in);
            result = NO;
        }
    }
    return source->failed || in->failed ? TROUBLE : result;
}

static outcome save(const document *doc, state_store *store, const arguments *args) {
    state_value root;
    state_snapshot(store, &root);
    outcome result = is_standard_stream(args->save) ? put_json(root, layout_of(args))
                                                    : document_save(doc, root, args->save, args);
    state_release(root);
    return result;
}

outcome command_run(const arguments *args) {
    document doc = {0};
    lines in = lines_of(args);
    event_source source = {0};

    outcome result = load(&doc, &in, args);
    if (result == DONE)
        result = events_start(&source, doc.root, args->patterns, args->pattern_count);
    if (result == DONE)
        result = run_lines(&source, &in, args);
    if (result != TROUBLE && args->save && save(&doc, source.store, args) != DONE)
        result = TROUBLE;

    events_free(&source);
    lines_free(&in);
    document_free(&doc);
    return result;
}
