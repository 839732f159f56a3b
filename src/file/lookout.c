#include "file/lookout.h"

#include "base/hash.h"

#include <sys/stat.h>

enum {
    PATIENCE_MS = 80,
    SETTLED_MS = 2500 /* after this even a file system with two-second stamps shows a write */
};

/* macOS spells the nanoseconds in two other ways, and makes do with the reads that follow. */
static uint64_t look_at(const char *file) {
    struct stat info;
    if (stat(file, &info) != 0)
        return 1;
    const uint64_t marks[] = {
        (uint64_t)info.st_dev,          (uint64_t)info.st_ino,
        (uint64_t)info.st_size,         (uint64_t)info.st_ctime,
#ifndef __APPLE__
        (uint64_t)info.st_ctim.tv_nsec,
#endif
    };
    return hash_stable((span){(const char *)marks, sizeof marks}, 0);
}

/*
 * A second write within the resolution of a time stamp may leave the file looking the same. So it
 * is read when it looks different, and again after 1, 2, 4 ... quiet looks, until it has settled.
 */
bool lookout_is_due(lookout *l, const char *file, unsigned interval_ms) {
    const uint64_t now = look_at(file);
    if (now != l->seen)
        *l = (lookout){.seen = now};
    else
        l->quiet++;
    return (l->quiet & (l->quiet - 1)) == 0 && l->quiet / 2 * interval_ms < SETTLED_MS;
}

bool lookout_should_report(lookout *l, unsigned interval_ms) {
    if (l->is_reported || l->quiet * interval_ms < PATIENCE_MS)
        return false;
    l->is_reported = true;
    return true;
}
