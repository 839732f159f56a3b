/* The document of a run, and the cells that leave it as it is. */
#include "subject.h"

#include <inttypes.h>

static char *text;
static size_t text_length;
static bool is_open;

static void print_task_list(FILE *out) {
    fputs("{\"tasks\":[", out);
    for (uint32_t i = 0; i < settings.size; i++)
        fprintf(out,
                "%s{\"id\":%" PRIu32 ",\"title\":\"task number %" PRIu32
                "\",\"done\":false,\"tags\":[\"a\",\"b\"]}",
                i ? "," : "", i, i);
    fputs("],\"users\":{", out);
    for (uint32_t i = 0; i < settings.size; i++)
        fprintf(out, "%s\"u%" PRIu32 "\":{\"name\":\"user %" PRIu32 "\",\"age\":%" PRIu32 "}",
                i ? "," : "", i, i, i % 90);
    fputs("},\"ui\":{\"a\":{\"b\":{\"c\":{\"d\":{\"count\":0}}}}}}", out);
}

static void fetch_text(void) {
    if (text)
        return;
    if (settings.input) {
        text = read_file(settings.input, &text_length);
        return;
    }
    FILE *out = open_memstream(&text, &text_length);
    if (!out)
        die("out of memory");
    print_task_list(out);
    if (fclose(out) != 0)
        die("out of memory");
}

version parse_document(void) {
    fetch_text();
    return subject_parse(text, text_length);
}

void open_document(void) {
    if (is_open)
        return;
    subject_open(parse_document());
    is_open = true;
}

FILE *open_output(void) {
    FILE *out = settings.output ? fopen(settings.output, "w") : NULL;
    if (!out)
        die("-o must name a file that can be written");
    return out;
}

void close_output(FILE *out) {
    const bool failed = ferror(out);
    if (fclose(out) != 0 || failed)
        die("cannot write %s", settings.output);
}

static void run_generate(void) {
    FILE *out = open_output();
    print_task_list(out);
    close_output(out);
}

static void run_memory(void) {
    if (is_open)
        die("must be the first cell");
    fetch_text();
    const double before = heap_bytes();
    open_document();
    report("\"bytes\":%.0f", heap_bytes() - before);
}

static version loaded;
static bool is_loaded;

static void load(void) {
    loaded = subject_parse(text, text_length);
    is_loaded = true;
}

static uint32_t unload(void) {
    if (is_loaded)
        subject_release(loaded);
    is_loaded = false;
    return 1;
}

static void run_load(void) {
    fetch_text();
    measure(load, unload);
    unload();
}

static version viewed;

static void measure_on_snapshot(void (*operation)(void)) {
    open_document();
    viewed = subject_snapshot();
    measure(operation, NULL);
    subject_release(viewed);
}

static void save(void) {
    subject_print(viewed, NULL);
}

static void run_save(void) {
    measure_on_snapshot(save);
}

static void read_id(void) {
    cell.checksum += subject_task_id(viewed, pick(settings.size));
}

static void run_read(void) {
    measure_on_snapshot(read_id);
}

/* Edits between taking the snapshot and printing it expose a subject that writes in place. */
static void run_write(void) {
    open_document();
    const version last = subject_snapshot();
    edit_once_more();
    FILE *out = open_output();
    subject_print(last, out);
    close_output(out);
    subject_release(last);
}

const workload document_workloads[] = {
    {"memory", run_memory}, {"load", run_load},         {"save", run_save}, {"read", run_read},
    {"write", run_write},   {"generate", run_generate}, {NULL, NULL},
};
