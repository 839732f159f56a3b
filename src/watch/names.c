#include "watch/names.h"

#include "base/alloc.h"

enum { FIRST_CAPACITY = 16 };

static table_name **bucket_of(const name_table *t, uintptr_t scope, const hashed_key *key) {
    const uint64_t hash = hash_number(key->word + scope * UINT64_C(0x9e3779b97f4a7c15));
    return &t->buckets[hash & (t->capacity - 1)];
}

static void link_name(name_table *t, table_name *name) {
    table_name **bucket = bucket_of(t, name->scope, &name->key);
    name->next = *bucket;
    *bucket = name;
    t->count++;
}

static state_status grow(name_table *t) {
    name_table grown = {.capacity = MAX(FIRST_CAPACITY, 2 * t->capacity)};
    grown.buckets = mem_zeroed(grown.capacity * sizeof(table_name *));
    if (grown.buckets == NULL)
        return STATE_ERR_NOMEM;
    for (size_t i = 0; i < t->capacity; i++) {
        for (table_name *name = t->buckets[i], *next; name != NULL; name = next) {
            next = name->next;
            link_name(&grown, name);
        }
    }
    names_free(t);
    *t = grown;
    return STATE_OK;
}

table_name *names_find(const name_table *t, uintptr_t scope, const hashed_key *key) {
    if (t->count == 0)
        return NULL;
    table_name *name = *bucket_of(t, scope, key);
    while (name != NULL && (name->scope != scope || !key_equal(&name->key, key)))
        name = name->next;
    return name;
}

state_status names_add(name_table *t, table_name *name) {
    if (t->count == t->capacity && grow(t) != STATE_OK)
        return STATE_ERR_NOMEM;
    link_name(t, name);
    return STATE_OK;
}

void names_remove(name_table *t, table_name *name) {
    table_name **place = bucket_of(t, name->scope, &name->key);
    while (*place != name)
        place = &(*place)->next;
    *place = name->next;
    if (--t->count == 0 && t->capacity > FIRST_CAPACITY)
        names_free(t);
}

void names_free(name_table *t) {
    mem_free(t->buckets, t->capacity * sizeof(table_name *));
    *t = (name_table){0};
}
