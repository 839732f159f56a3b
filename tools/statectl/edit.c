/* get, set, remove and patch: the commands that read one document and answer once. */
#include "commands.h"
#include "document.h"
#include "stores.h"

#include <string.h>

outcome command_get(const arguments *args) {
    const char *file = args->operands[0];
    const char *path = args->operand_count > 1 ? args->operands[1] : "";
    if (!is_well_formed(path))
        return TROUBLE;

    document doc = {0};
    outcome result;
    if (args->at)
        result = document_load_version(&doc, file, args->at);
    else
        result = document_load(&doc, file, args) == STATE_OK ? DONE : report(input_name(file));
    if (result == DONE) {
        state_value v = state_resolve(doc.root, path);
        if (state_type_of(v) == STATE_TYPE_MISSING) {
            complain("%s: there is nothing at %s%s", input_name(file), path,
                     strcmp(path, "/") == 0 ? "; the path of the whole document is ''" : "");
            result = NO;
        } else if (given(args, OPTION_RAW) && state_type_of(v) == STATE_TYPE_STRING) {
            fwrite(state_as_string(v), 1, state_length(v), stdout);
            putchar('\n');
        } else {
            result = put_json(v, layout_of(args));
        }
    }
    document_free(&doc);
    return result;
}

typedef struct {
    enum { SET, REMOVE, PATCH, MERGE } kind;
    const char *path;
    state_value value;
} edit;

static state_status apply(state_draft root, void *ctx) {
    const edit *e = ctx;
    switch (e->kind) {
    case SET:
        return state_draft_set(root, e->path, e->value);
    case REMOVE:
        return state_draft_remove(root, e->path);
    case PATCH:
        return state_draft_patch(root, e->value);
    default:
        return state_draft_merge(root, e->value);
    }
}

/* An edit that changes nothing leaves the file alone, with its time. */
static outcome save_in_place(const document *doc, state_value edited, const arguments *args) {
    const char *file = args->operands[0];
    if (state_same(edited, doc->root))
        return DONE;
    return document_check_save(doc, file, args) == DONE ? document_save(doc, edited, file, args)
                                                        : TROUBLE;
}

static outcome edit_store(const arguments *args, edit *e) {
    const char *name = args->operands[0];
    state_store *s;
    outcome result = store_open_existing(name, 0, &s);
    if (result == DONE)
        result = store_commit(s, name, apply, e, (state_update_options){.label = args->command});
    state_free(s);
    return result;
}

static outcome edit_file(const arguments *args, edit e) {
    const char *file = args->operands[0];
    bool in_place = given(args, OPTION_IN_PLACE);
    if (in_place && is_store(file))
        return edit_store(args, &e);
    document doc = {0};
    state_value edited = state_missing();
    outcome result;

    if ((in_place ? document_load_locked : document_load)(&doc, file, args) != STATE_OK) {
        result = report(input_name(file));
    } else if (state_produce(doc.root, apply, &e, &edited) != STATE_OK) {
        report(input_name(file));
        state_status cause = state_last_error()->status;
        result = cause == STATE_ERR_NOMEM || cause == STATE_ERR_ARGUMENT ? TROUBLE : NO;
    } else {
        result = in_place ? save_in_place(&doc, edited, args) : put_json(edited, layout_of(args));
    }
    state_release(edited);
    document_free(&doc);
    return result;
}

outcome command_set(const arguments *args) {
    const char *path = args->operands[1], *text = args->operands[2];
    if (!is_well_formed(path))
        return TROUBLE;

    state_value value;
    if (given(args, OPTION_STRING)) {
        if (state_freeze(state_string(text), &value) != STATE_OK)
            return report("the value");
    } else if (state_parse(text, strlen(text), syntax_of(args), &value) != STATE_OK) {
        return report("the value is not JSON (--string takes it as text)");
    }
    outcome result = edit_file(args, (edit){SET, path, value});
    state_release(value);
    return result;
}

outcome command_remove(const arguments *args) {
    const char *path = args->operands[1];
    return is_well_formed(path) ? edit_file(args, (edit){.kind = REMOVE, .path = path}) : TROUBLE;
}

outcome command_patch(const arguments *args) {
    const char *file = args->operands[1];
    bool merge = given(args, OPTION_MERGE);
    document patch = {0};
    outcome result = NO;
    if (document_load(&patch, file, args) != STATE_OK)
        result = report(input_name(file));
    else if (merge || state_type_of(patch.root) == STATE_TYPE_ARRAY)
        result = edit_file(args, (edit){.kind = merge ? MERGE : PATCH, .value = patch.root});
    else
        complain("%s: a patch is an array of operations; --merge takes a merge patch",
                 input_name(file));
    document_free(&patch);
    return result;
}
