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

/* An edit is one transaction, and a mode is the circumstances in which it runs. */
typedef struct {
    const char *name; /* with a final ':' */
    void (*transact)(void);
    prepare_fn prepare;
    const char *written; /* the pattern of the places that it writes ... */
    uint32_t changes;    /* ... how many of them it changes at least ... */
    bool shifts;         /* ... and whether it also moves the tasks after them */
} edit;

enum { KEPT_VERSIONS = 100 };

/* The variant of the present cell. */
const char *mode_name(void);

/* The edit that the present cell names, in a table that ends with a NULL name. */
const edit *begin_edit(const edit *table);

/* Measures `e` in the mode "latest", "held" or "kept". */
void measure_edit(const edit *e, const char *mode);

/* The edits that every subject makes. */
extern const edit common_edits[];

/* A task whose id no other has had. */
void make_task(task *t);

/* The users are u<first_user> and the N - 1 after it. */
extern uint32_t first_user;

/* For the bulk edits: how many tasks they add, and the checksum of a list, one task at a time. */
enum { ADDED_TASKS = 500 };

static inline void add_to_digest(uint32_t id, bool done) {
    cell.checksum = cell.checksum * 31 + 2 * id + done;
}

/* The workloads that every subject runs. */
extern const workload document_workloads[], edit_workloads[], trace_workloads[];

/* The input, or else the list of N tasks. */
version parse_document(void);

/* Opens the subject's store on that document, unless it is open. */
void open_document(void);

/* Makes one more transaction of each kind that has run. */
void edit_once_more(void);

/* The file that the settings name as the output. */
FILE *open_output(void);
void close_output(FILE *out);

#endif
