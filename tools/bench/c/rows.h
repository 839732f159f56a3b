/*
 * For the programs in ../parts, each of which measures one optional library and has its own main().
 * `make bench` runs one as `PROGRAM FOLDER [--quick]`, and makes a table of the rows that it
 * prints. A program checks its own work, and ends with die() if that is wrong.
 */
#ifndef BENCH_ROWS_H
#define BENCH_ROWS_H

#include "harness.h"

typedef struct {
    const char *folder; /* empty, on the build's disk, and removed afterwards */
    bool quick;         /* a trial run: be done in a few seconds */
} part_run;

/* Reads the command line, sets the samples' length and starts a second thread. */
part_run begin_part(int argc, char **argv);

/* Starts a table. `terms` is the Markdown paragraph above it, which says what is measured. */
void begin_table(const char *title, const char *terms);

typedef struct {
    const char *work;
    double ns;
    const char *baseline; /* what it is compared with, or NULL ... */
    double baseline_ns;
    const char *target; /* the target in words, or NULL ... */
    double limit_ns;    /* ... and the most that `ns` may be if it is to hold */
} table_row;

void report_row(const table_row *row);

#endif
