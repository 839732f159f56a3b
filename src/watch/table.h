/* A hash table of names, each of which is part of what it names. All zero is an empty table. */
#ifndef WATCH_TABLE_H
#define WATCH_TABLE_H

#include "value/shape.h"

/* A key within a scope, which is any address. The key's text must last as long as the name. */
typedef struct table_name {
    struct table_name *next;
    uintptr_t scope;
    hashed_key key;
} table_name;

typedef struct {
    table_name **buckets;
    size_t count, capacity;
} table;

table_name *table_find(const table *t, uintptr_t scope, const hashed_key *key);

/* `name` has its scope and key, and they are not in the table yet. */
state_status table_add(table *t, table_name *name);
void table_remove(table *t, table_name *name);

/* Forgets all names. */
void table_free(table *t);

#endif
