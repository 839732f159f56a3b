#include "harness.h"

#include <inttypes.h>
#include <malloc.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

enum { WARM_UPS = 2, SAMPLES = 5 };

bench_settings settings = {.slice = 80e6, .cap = 2e9};
bench_cell cell;

void begin_cell(const char *name) {
    uint32_t seed = 2166136261U; /* FNV-1a */
    for (const char *c = name; *c; c++)
        seed = (seed ^ (unsigned char)*c) * 16777619U;
    cell = (bench_cell){.name = name, .random = seed | 1};
}

static double read_clock(clockid_t clock) {
    struct timespec t;
    clock_gettime(clock, &t);
    return (double)t.tv_sec * 1e9 + (double)t.tv_nsec;
}

static double stopwatch(void) {
    return read_clock(settings.cpu_time ? CLOCK_THREAD_CPUTIME_ID : CLOCK_MONOTONIC);
}

/* Runs for one slice, in rounds that double so that reading the clock costs next to nothing. */
static double sample(void (*operation)(void), prepare_fn prepare) {
    double elapsed = 0, done = 0;
    uint32_t round = 1;
    while (elapsed < settings.slice) {
        const uint32_t allowed = prepare ? prepare() : round;
        if (round > allowed)
            round = allowed;
        const double start = stopwatch();
        for (uint32_t i = 0; i < round; i++) {
            cell.step++;
            operation();
        }
        elapsed += stopwatch() - start;
        done += round;
        const double fitting = done * (settings.slice - elapsed) / (elapsed + 1);
        if (fitting > 0)
            round = 1 + (uint32_t)(fitting < done ? fitting : done);
    }
    return elapsed / done;
}

static int ascending(const void *a, const void *b) {
    const double x = *(const double *)a, y = *(const double *)b;
    return (x > y) - (x < y);
}

double median_time(void (*operation)(void), prepare_fn prepare) {
    const double settled = now() + settings.cap;
    while (cell.step < cell.settling && now() < settled)
        sample(operation, prepare);

    double times[WARM_UPS + SAMPLES];
    size_t taken = 0;
    const double deadline = now() + settings.cap;
    while (taken < 2 || (taken < WARM_UPS + SAMPLES && now() < deadline))
        times[taken++] = sample(operation, prepare);

    const size_t dropped = taken > SAMPLES ? taken - SAMPLES : 1;
    const size_t count = taken - dropped;
    qsort(times + dropped, count, sizeof *times, ascending);
    return times[dropped + (count - 1) / 2];
}

void report(const char *format, ...) {
    printf("{\"cell\":\"%s\",\"steps\":%" PRIu32 ",\"checksum\":%" PRIu32 ",", cell.name, cell.step,
           cell.checksum);
    va_list members;
    va_start(members, format);
    vprintf(format, members);
    va_end(members);
    puts("}");
    fflush(stdout);
}

void measure(void (*operation)(void), prepare_fn prepare) {
    report("\"ns\":%.2f", median_time(operation, prepare));
}

double now(void) {
    return read_clock(CLOCK_MONOTONIC);
}

double heap_bytes(void) {
    const struct mallinfo2 heap = mallinfo2();
    return (double)(heap.uordblks + heap.hblkhd);
}

/* getrusage() will not do: its peak includes that of the parent process. */
double peak_resident(void) {
    static const char field[] = "VmHWM:";
    FILE *status = fopen("/proc/self/status", "r");
    if (!status)
        die("cannot read /proc/self/status");
    double kib = 0;
    for (char line[256]; fgets(line, sizeof line, status);)
        if (strncmp(line, field, strlen(field)) == 0)
            kib = strtod(line + strlen(field), NULL);
    fclose(status);
    return kib * 1024;
}

char *spell(label *out, const char *prefix, uint32_t number) {
    char *digit = out->text;
    while (*prefix)
        *digit++ = *prefix++;
    for (uint32_t rest = number; rest >= 10; rest /= 10)
        digit++;
    char *end = digit + 1;
    *end = '\0';
    for (; number >= 10; number /= 10)
        *digit-- = (char)('0' + number % 10);
    *digit = (char)('0' + number);
    return end;
}

/* While a process has one thread, the C library skips the atomics in its locks and in malloc(). */
static void *idle(void *unused) {
    pause();
    return unused;
}

void start_second_thread(void) {
    pthread_t second;
    if (pthread_create(&second, NULL, idle, NULL) != 0)
        die("cannot start a thread");
}

void die(const char *format, ...) {
    if (cell.name)
        fprintf(stderr, "%s: ", cell.name);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(EXIT_FAILURE);
}

void *allocate(size_t count, size_t size) {
    void *block = calloc(count, size);
    if (!block)
        die("out of memory");
    return block;
}

char *read_file(const char *file, size_t *length) {
    FILE *stream = fopen(file, "rb");
    struct stat status;
    if (!stream || fstat(fileno(stream), &status) != 0)
        die("cannot open %s", file);
    *length = (size_t)status.st_size;
    char *bytes = allocate(*length + 1, 1);
    if (fread(bytes, 1, *length, stream) != *length)
        die("cannot read %s", file);
    fclose(stream);
    return bytes;
}
