/* validate and schema: the commands that need the library state-schema. */
#include "commands.h"
#include "document.h"
#include "stores.h"

#ifdef WITH_SCHEMA

#include <state/schema.h>

#include <stdlib.h>
#include <string.h>

static outcome load_json(const char *file, const arguments *args, state_value *out) {
    document doc = {0};
    const bool loaded =
        document_load(&doc, file, args) == STATE_OK && state_freeze(doc.root, out) == STATE_OK;
    const outcome result = loaded ? DONE : report(input_name(file));
    document_free(&doc);
    return result;
}

/* What a schema would call another file: its path from the schema's folder. */
static const char *name_from(const char *schema, const char *file) {
    const char *slash = strrchr(schema, '/');
    const size_t folder = slash ? (size_t)(slash + 1 - schema) : 0;
    return strncmp(schema, file, folder) == 0 ? file + folder : file;
}

/* `files` has the schema, and then the documents that it may refer to. */
static outcome compile_files(const char *const *files, size_t count, const arguments *args,
                             state_schema **out) {
    state_member *loaded = resize(NULL, count, sizeof *loaded);
    outcome result = DONE;
    for (size_t i = 0; i < count; i++) {
        loaded[i] = (state_member){name_from(files[0], files[i]), state_missing()};
        if (result == DONE)
            result = load_json(files[i], args, &loaded[i].value);
    }
    const state_schema_options options = {
        .flags = given(args, OPTION_FORMATS) ? STATE_SCHEMA_FORMATS : 0,
        .documents = state_object(loaded, count)};
    if (result == DONE && state_schema_new(loaded[0].value, &options, out) != STATE_OK)
        result = report(input_name(files[0]));
    for (size_t i = 0; i < count; i++)
        state_release(loaded[i].value);
    free(loaded);
    return result;
}

static state_status put_violation(const state_violation *violation, void *ctx) {
    (void)ctx;
    return puts(violation->message) >= 0 ? STATE_OK : STATE_ERR_IO;
}

outcome command_validate(const arguments *args) {
    const char *file = args->operands[0];
    state_schema *schema = NULL;
    state_value root = state_missing();
    outcome result = compile_files(args->operands + 1, args->operand_count - 1, args, &schema);
    if (result == DONE)
        result = load_json(file, args, &root);
    if (result == DONE) {
        const state_status status = state_validate_each(schema, root, put_violation, NULL);
        if (status == STATE_ERR_INVALID)
            result = NO;
        else if (status != STATE_OK)
            result = ferror(stdout) ? TROUBLE : report(input_name(file));
    }
    state_release(root);
    state_schema_free(schema);
    return result;
}

static outcome print_schema(state_store *s, const arguments *args) {
    state_value schema;
    const state_status status = state_get_schema(s, &schema);
    const outcome result =
        status == STATE_OK ? put_json(schema, layout_of(args)) : report(args->operands[0]);
    state_release(schema);
    return status == STATE_ERR_NOT_FOUND ? NO : result;
}

/* It is compiled here first, so that a mistake in it is blamed on its file and not on the store. */
static outcome load_schema(const char *file, const arguments *args, state_value *out) {
    outcome result = load_json(file, args, out);
    state_schema *compiled = NULL;
    if (result == DONE && state_type_of(*out) != STATE_TYPE_NULL &&
        state_schema_new(*out, NULL, &compiled) != STATE_OK)
        result = report(input_name(file));
    state_schema_free(compiled);
    return result;
}

static outcome set_schema(state_store *s, const char *name, state_value schema) {
    const state_status status = state_set_schema(s, schema);
    if (status == STATE_OK)
        return DONE;
    report(name);
    return status == STATE_ERR_INVALID ? NO : TROUBLE;
}

outcome command_schema(const arguments *args) {
    const char *name = args->operands[0];
    const bool sets = args->operand_count > 1;
    state_value schema = state_missing();
    state_store *s = NULL;
    outcome result = sets ? load_schema(args->operands[1], args, &schema) : DONE;
    if (result == DONE)
        result = store_open_existing(name, sets ? 0 : STATE_OPEN_READ_ONLY, &s);
    if (result == DONE)
        result = sets ? set_schema(s, name, schema) : print_schema(s, args);
    state_free(s);
    state_release(schema);
    return result;
}

#else

outcome command_validate(const arguments *args) {
    complain("%s needs the library state-schema; install libpcre2-dev and build statectl again",
             args->command);
    return TROUBLE;
}

outcome command_schema(const arguments *args) {
    return command_validate(args);
}

#endif
