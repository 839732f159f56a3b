#include "schema/directory.h"

#include "base/alloc.h"
#include "base/hash.h"

static directory_entry entry_named(size_t owner, span name, size_t number) {
    return (directory_entry){hash_number(hash_secret(name) + owner) | UINT64_C(1) << 63, owner,
                             number, name};
}

/* The entry with that owner and name, or the free one where it belongs. */
static directory_entry *home_of(const directory *d, const directory_entry *wanted) {
    for (size_t at = (size_t)wanted->hash;; at++) {
        directory_entry *e = &d->entries[at & (d->size - 1)];
        if (e->hash == 0 || (e->hash == wanted->hash && e->owner == wanted->owner &&
                             span_equal(e->name, wanted->name)))
            return e;
    }
}

size_t directory_find(const directory *d, size_t owner, span name) {
    if (d->count == 0)
        return NOT_LISTED;
    const directory_entry wanted = entry_named(owner, name, 0);
    const directory_entry *e = home_of(d, &wanted);
    return e->hash != 0 ? e->number : NOT_LISTED;
}

state_status directory_add(directory *d, size_t owner, span name, size_t number) {
    if (d->count >= d->size / 2) {
        directory larger = {.count = d->count, .size = MAX(16, 2 * d->size)};
        larger.entries = mem_zeroed(larger.size * sizeof *larger.entries);
        if (larger.entries == NULL)
            return STATE_ERR_NOMEM;
        for (size_t i = 0; i < d->size; i++)
            if (d->entries[i].hash != 0)
                *home_of(&larger, &d->entries[i]) = d->entries[i];
        directory_free(d);
        *d = larger;
    }
    const directory_entry added = entry_named(owner, name, number);
    *home_of(d, &added) = added;
    d->count++;
    return STATE_OK;
}

void directory_free(directory *d) {
    mem_free(d->entries, d->size * sizeof *d->entries);
    *d = (directory){0};
}
