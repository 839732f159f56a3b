/*
 * What the C drivers share: the settings of the run, the seeded choices, and measuring.
 *
 * A cell is one workload in one variant, such as "toggle:kept". Each cell prints one line of JSON.
 * js/harness.js makes the same choices, which lets the model replay what a driver did.
 */
#ifndef BENCH_HARNESS_H
#define BENCH_HARNESS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    uint32_t size;      /* N */
    double slice, cap;  /* ns: the length of a sample, and when a cell stops taking more */
    bool cpu_time;      /* samples count this thread's processor time, and not the clock's */
    const char *input;  /* a file to use instead of the task list, or NULL */
    const char *output; /* where the final document goes, or NULL */
} bench_settings;

typedef struct {
    const char *name;
    uint32_t random;   /* the generator's state */
    uint32_t step;     /* the operation under way, counted from 1 */
    uint32_t checksum; /* of what the cell has read */
    uint32_t settling; /* the operations that it takes to reach a steady state */
} bench_cell;

extern bench_settings settings;
extern bench_cell cell;

/* A table of these ends with a NULL name. A name that ends in ':' takes any variant after it. */
typedef struct {
    const char *name;
    void (*run)(void);
} workload;

/* Each driver defines the tables that it offers, ending with NULL. */
extern const workload *const workloads[];

/* Makes `name` the present cell, and seeds the generator from it. */
void begin_cell(const char *name);

/* A number below `bound`, by xorshift32. */
static inline uint32_t pick(uint32_t bound) {
    cell.random ^= cell.random << 13;
    cell.random ^= cell.random >> 17;
    cell.random ^= cell.random << 5;
    return (uint32_t)((uint64_t)cell.random * bound >> 32);
}

/* Runs off the clock, and says how many operations may follow before it must run again. */
typedef uint32_t (*prepare_fn)(void);

/* The median ns for one call of `operation`. `prepare` may be NULL. */
double median_time(void (*operation)(void), prepare_fn prepare);

/* Prints the cell's line: its name, steps and checksum, then the members that `format` gives. */
__attribute__((format(printf, 1, 2))) void report(const char *format, ...);

/* Reports the median_time(). */
void measure(void (*operation)(void), prepare_fn prepare);

double now(void);           /* ns */
double heap_bytes(void);    /* in use from malloc(), with its overhead */
double peak_resident(void); /* bytes */

/* A prefix and a number, spelled at a fraction of the cost of snprintf(). */
typedef struct {
    char text[32];
} label;

/* Returns the end of the text. */
char *spell(label *out, const char *prefix, uint32_t number);

/* Makes the C library's locks and malloc() cost what they do in a program with threads. */
void start_second_thread(void);

/* These end the program when they fail. */
__attribute__((format(printf, 1, 2), noreturn)) void die(const char *format, ...);
void *allocate(size_t count, size_t size); /* zeroed */
char *read_file(const char *file, size_t *length);

#endif
