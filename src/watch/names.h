/* A hash table of names, each of which is part of what it names. All zero is an empty table. */
#ifndef WATCH_NAMES_H
#define WATCH_NAMES_H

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
} name_table;

table_name *names_find(const name_table *t, uintptr_t scope, const hashed_key *key);

/* `name` has its scope and key, and they are not in the table yet. */
state_status names_add(name_table *t, table_name *name);
void names_remove(name_table *t, table_name *name);

/* Forgets all names. */
void names_free(name_table *t);

#endif
