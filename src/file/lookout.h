/*
 * Deciding when to read a followed file.
 *
 * It looks the name up again and again instead of asking the kernel to watch an inode. That one
 * mechanism sees rewrites, renames, deletion, a swapped link anywhere in the name, and network
 * mounts, on every system.
 */
#ifndef FILE_LOOKOUT_H
#define FILE_LOOKOUT_H

#include <stdbool.h>
#include <stdint.h>

/* Starts as all zero. */
typedef struct {
    uint64_t seen;    /* a hash of what stat() gave last */
    uint64_t quiet;   /* for how many looks that has stayed the same */
    bool is_reported; /* since it last changed */
} lookout;

/* To be called every `interval_ms`. Whether the file should be read now. */
bool lookout_is_due(lookout *l, const char *file, unsigned interval_ms);

/*
 * After a read that failed: whether to tell the user. A file may be half written or absent for a
 * moment, so it is true only once the file has stayed so, and then not again.
 */
bool lookout_should_report(lookout *l, unsigned interval_ms);

#endif
