/*
 * What a library must do to be measured. A driver links one implementation.
 *
 * A subject keeps one store. Each edit below is one transaction: writers take a lock, the old
 * version stays whole until the new one is complete, and a snapshot never changes.
 */
#ifndef BENCH_SUBJECT_H
#define BENCH_SUBJECT_H

#include "harness.h"

#include <stdio.h>

/* A reference to a document, in the subject's own form. */
typedef union {
    void *pointer;
    uint64_t words[2];
} version;

/* Stands for {"id": id, "title": title, "done": false, "tags": ["a", "b"]}. */
typedef struct {
    uint32_t id;
    label title;
} task;

version subject_parse(const char *text, size_t length);
void subject_print(version v, FILE *out); /* compact, to memory; then to `out` unless it is NULL */
void subject_release(version v);
uint32_t subject_task_id(version v, uint32_t index);

void subject_open(version initial); /* takes over the reference */
version subject_snapshot(void);

void subject_set_count(uint32_t count);
void subject_toggle(const uint32_t *indices, size_t count);
void subject_set_age(const char *user, uint32_t age);
void subject_push(const task *t);
void subject_truncate(uint32_t length);
void subject_remove_insert(uint32_t removed, uint32_t inserted, const task *t);

/* Inserts a one-character string into the array /text, or removes an item if `character` is "". */
void subject_type(uint32_t position, const char *character);

/* The workloads that every subject runs. */
extern const workload document_workloads[], edit_workloads[], trace_workloads[];

/* Opens the subject's store on the input, or on the list of N tasks, unless it is open. */
void open_document(void);

/* Makes one more transaction of each kind that has run. */
void edit_once_more(void);

/* The file that the settings name as the output. */
FILE *open_output(void);
void close_output(FILE *out);

#endif
