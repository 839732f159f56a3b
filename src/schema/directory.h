/*
 * A hash table from a name within some owner to a number. The compiler keeps a few, each an index
 * into one of its vectors. All zero is an empty one.
 */
#ifndef SCHEMA_DIRECTORY_H
#define SCHEMA_DIRECTORY_H

#include "base/span.h"

#include <state/base.h>

#define NOT_LISTED SIZE_MAX

typedef struct {
    uint64_t hash; /* 0 in a free entry */
    size_t owner, number;
    span name; /* borrowed */
} directory_entry;

typedef struct {
    directory_entry *entries;
    size_t count, size;
} directory;

/* The number, or NOT_LISTED. */
size_t directory_find(const directory *d, size_t owner, span name);

/* The name is not listed yet, and outlasts the directory. */
state_status directory_add(directory *d, size_t owner, span name, size_t number);

void directory_free(directory *d);

#endif
