/* diff and graph: the commands that take two versions. */
#include "commands.h"
#include "document.h"
#include "graph.h"

typedef outcome (*show_fn)(const arguments *args, state_value older, state_value patch);

static state_status diff(const arguments *args, state_value from, state_value to,
                         state_value *patch) {
    return args->key ? state_diff_by(from, to, args->key, patch) : state_diff(from, to, patch);
}

static outcome load_both(const arguments *args, document *older, document *newer) {
    if (args->from) {
        const outcome result = document_load_version(older, args->operands[0], args->from);
        if (result == DONE && document_load_version(newer, args->operands[0], args->to) == DONE)
            return DONE;
        return TROUBLE; /* NO would say that they differ */
    }
    if (document_load(older, args->operands[0], args) != STATE_OK)
        return report(input_name(args->operands[0]));
    if (document_load(newer, args->operands[1], args) != STATE_OK)
        return report(input_name(args->operands[1]));
    return DONE;
}

static outcome compare(const arguments *args, show_fn show) {
    document older = {0}, newer = {0};
    state_value patch = state_missing();
    outcome result = load_both(args, &older, &newer);
    if (result == DONE && diff(args, older.root, newer.root, &patch) != STATE_OK)
        result = report("cannot compare the files");
    if (result == DONE)
        result = show(args, older.root, patch);
    state_release(patch);
    document_free(&newer);
    document_free(&older);
    return result;
}

static outcome show_patch(const arguments *args, state_value older, state_value patch) {
    (void)older;
    outcome result = put_json(patch, layout_of(args));
    return result == DONE && state_length(patch) > 0 ? NO : result;
}

/* Two files share no nodes, so the newer version is made again, as an edit of the older one. */
static outcome show_graph(const arguments *args, state_value older, state_value patch) {
    state_value newer;
    if (state_patch_value(older, patch, &newer) != STATE_OK)
        return report("cannot compare the files");
    outcome result =
        args->from
            ? put_graph(args->from, older, args->to ? args->to : "latest", newer)
            : put_graph(input_name(args->operands[0]), older, input_name(args->operands[1]), newer);
    state_release(newer);
    return result;
}

outcome command_diff(const arguments *args) {
    return compare(args, show_patch);
}

outcome command_graph(const arguments *args) {
    return compare(args, show_graph);
}
