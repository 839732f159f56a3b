/* Replays recorded typing and keeps every version, until time or memory runs out. */
#include "subject.h"

#include <stdlib.h>
#include <string.h>

enum { STEPS_BETWEEN_CHECKS = 2048, MEMORY_CAP = 1 << 30 };

/* The input is an array of these. */
typedef struct {
    uint32_t position;
    uint32_t character; /* ASCII, or 0 to delete */
} keystroke;

/* As an array: the version halfway through, and the last. */
static void write_versions(const version *versions, size_t count) {
    FILE *out = open_output();
    fputc('[', out);
    subject_print(versions[count / 2], out);
    fputc(',', out);
    subject_print(versions[count - 1], out);
    fputc(']', out);
    close_output(out);
}

static bool may_go_on(double start) {
    return cell.step % STEPS_BETWEEN_CHECKS != 0 ||
           (now() - start < settings.cap && peak_resident() < MEMORY_CAP);
}

static void run_trace(void) {
    static const char empty[] = "{\"text\":[]}";
    size_t length = 0;
    char *input = settings.input ? read_file(settings.input, &length) : NULL;
    const size_t count = length / sizeof(keystroke);
    if (count == 0)
        die("-i must name a file of keystrokes");
    version *versions = allocate(count, sizeof *versions);
    subject_open(subject_parse(empty, strlen(empty)));

    const double heap = heap_bytes(), start = now();
    do {
        keystroke key;
        memcpy(&key, input + cell.step * sizeof key, sizeof key);
        subject_type(key.position, (const char[]){(char)key.character, '\0'});
        versions[cell.step++] = subject_snapshot();
    } while (cell.step < count && may_go_on(start));
    const double elapsed = now() - start;
    report("\"ns\":%.2f,\"bytes\":%.0f", elapsed / cell.step, (heap_bytes() - heap) / cell.step);

    if (settings.output)
        write_versions(versions, cell.step);
    for (uint32_t i = 0; i < cell.step; i++)
        subject_release(versions[i]);
    free(versions);
    free(input);
}

const workload trace_workloads[] = {{"trace", run_trace}, {NULL, NULL}};
