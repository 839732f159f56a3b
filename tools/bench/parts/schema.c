/* Commits under a schema, and whole documents beside npm's ajv. */
#include "../c/rows.h"

#include <state/schema.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TASKS                                                                            \
    "{'type':'array','items':{'type':'object','required':['id','title','done'],"         \
    "'additionalProperties':false,'properties':{'id':{'type':'integer','minimum':0},"    \
    "'title':{'type':'string','minLength':1,'maxLength':200},'done':{'type':'boolean'}," \
    "'tags':{'type':'array','maxItems':8,'items':{'enum':['a','b','c']}}}}}"
#define TASK_LIST(tasks) "{'type':'object','required':['tasks'],'properties':{'tasks':" tasks "}}"

#define ISO_CODES "/usr/share/iso-codes/json/"

static state_store *store;
static state_path *done_path;
static state_value document, schema_text;
static state_schema *schema;

static void check(state_status status) {
    if (status != STATE_OK)
        die("%s", state_last_error()->message);
}

/* Takes JSON in which ' stands for ". */
static state_value parse_quoted(const char *text) {
    char *copy = allocate(strlen(text) + 1, 1);
    for (size_t i = 0; text[i] != '\0'; i++)
        copy[i] = (char)(text[i] == '\'' ? '"' : text[i]);
    state_value v;
    check(state_parse(copy, strlen(copy), 0, &v));
    free(copy);
    return v;
}

static state_value task_list(void) {
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    if (!out)
        die("out of memory");
    fputs("{\"tasks\":[", out);
    for (unsigned i = 0; i < settings.size; i++)
        fprintf(out,
                "%s{\"id\":%u,\"title\":\"task number %u\",\"done\":false,\"tags\":[\"a\",\"b\"]}",
                i ? "," : "", i, i);
    if (fputs("]}", out) < 0 || fclose(out) != 0)
        die("out of memory");
    state_value v;
    check(state_parse(text, length, 0, &v));
    free(text);
    return v;
}

static state_status flip(state_draft root, void *index) {
    const state_value args = state_int(*(const uint32_t *)index);
    const bool done = state_as_bool(state_draft_get_path(root, done_path, args));
    return state_draft_set_path(root, done_path, args, state_bool(!done));
}

static void toggle(void) {
    uint32_t index = pick(settings.size);
    check(state_update_with(store, flip, &index));
}

static double toggle_under(const char *text) {
    state_subscription *guard;
    schema_text = parse_quoted(text);
    check(state_schema_new(schema_text, NULL, &schema));
    check(state_enforce(store, schema, &guard));
    const double ns = median_time(toggle, NULL);
    if (state_set(store, "/tasks/0/done", state_null()) != STATE_ERR_INVALID)
        die("the schema is not enforced");
    state_unwatch(guard);
    state_schema_free(schema);
    state_release(schema_text);
    return ns;
}

static void measure_toggles(uint32_t size, const char *spelled) {
    settings.size = size;
    document = task_list();
    check(state_new(document, &store));
    state_release(document);

    char work[96];
    table_row row = {.work = work, .baseline = "no schema"};
    row.baseline_ns = median_time(toggle, NULL);
    row.ns = toggle_under(TASK_LIST(TASKS));
    row.target = "3× the time without";
    row.limit_ns = 3 * row.baseline_ns;
    snprintf(work, sizeof work, "toggle, N = %s", spelled);
    report_row(&row);

    row.ns = toggle_under(TASK_LIST("{'anyOf':[{'type':'null'}," TASKS "]}"));
    row.target = NULL;
    snprintf(work, sizeof work, "toggle below `anyOf`, N = %s", spelled);
    report_row(&row);
    state_free(store);
}

static void validate(void) {
    check(state_validate(schema, document));
}

static void compile(void) {
    state_schema_free(schema);
    check(state_schema_new(schema_text, NULL, &schema));
}

static void write_for_peer(const char *folder, const char *name, state_value v) {
    char file[4096];
    snprintf(file, sizeof file, "%s/%s", folder, name);
    check(state_print_file(v, file, 0));
}

/* Measures `document` and `schema_text`, and releases them. */
static void measure_beside_ajv(const char *folder, const char *what) {
    write_for_peer(folder, "document.json", document);
    write_for_peer(folder, "schema.json", schema_text);
    char line[128];
    char *rest;
    FILE *peer = popen("node tools/bench/parts/ajv.js", "r"); /* NOLINT(cert-env33-c): a constant */
    if (!peer || !fgets(line, sizeof line, peer) || pclose(peer) != 0)
        die("ajv failed");

    char work[96];
    table_row row = {.work = work, .baseline = "ajv"};
    check(state_schema_new(schema_text, NULL, &schema));
    row.ns = median_time(validate, NULL);
    row.baseline_ns = strtod(line, &rest);
    snprintf(work, sizeof work, "validate %s", what);
    report_row(&row);

    row.ns = median_time(compile, NULL);
    row.baseline_ns = strtod(rest, NULL);
    snprintf(work, sizeof work, "compile the schema of %s", what);
    report_row(&row);
    state_schema_free(schema);
    state_release(schema_text);
    state_release(document);
}

/* The package's schema names draft 4, but its keywords mean the same in 2020-12. */
static void load_languages(void) {
    state_value packaged;
    check(state_parse_file(ISO_CODES "iso_639-3.json", 0, &document));
    check(state_parse_file(ISO_CODES "schema-639-3.json", 0, &packaged));
    check(state_merge_value(packaged, STATE_OBJECT({"$schema", state_null()}), &schema_text));
    state_release(packaged);
}

int main(int argc, char **argv) {
    const part_run run = begin_part(argc, argv);
    begin_table("Schemas",
                "The schema gives each member of a task a type and bounds, requires three of them "
                "and allows no others. The toggle uses a compiled path. Below `anyOf`, the list "
                "may also be null. Whole documents are validated from their parsed form; ajv "
                "compiles a schema to JavaScript, and is timed once V8 has optimized that. The "
                "languages are `iso_639-3.json` of `iso-codes`, under the package's own schema, "
                "which has patterns.");
    check(state_path_new("/tasks/:index/done", &done_path));
    measure_toggles(100, "100");
    measure_toggles(10000, "10,000");
    if (!run.quick)
        measure_toggles(1000000, "1,000,000");
    state_path_free(done_path);

    settings.size = 10000;
    document = task_list();
    schema_text = parse_quoted(TASK_LIST(TASKS));
    measure_beside_ajv(run.folder, "10,000 tasks");
    load_languages();
    measure_beside_ajv(run.folder, "the languages");
    return 0;
}
