/*
 * A file that is attached to a part of a store.
 *
 * Both sides may change at any time, so the attachment remembers where they last agreed: the digest
 * of the file's text, and the value that the part had then. Each direction carries over only what
 * has changed on its side since.
 *
 *     reload:  the part  +=  (the file over the defaults) - agreed
 *     save:    the file  +=  the part - agreed
 *
 * A save notes the digest of what it wrote, which is why that is not loaded back. If the file had
 * edits that were not loaded yet, it notes no digest, and the next reload finds just those.
 *
 * The store's `saving` guards the agreement, and is held while the file is read or written. A
 * reload must let go of it to take the writer lock, so it starts over if the agreement has changed
 * meanwhile.
 */
#ifndef STORE_ATTACHMENT_H
#define STORE_ATTACHMENT_H

#include "base/ticker.h"
#include "file/lookout.h"
#include "store/persist.h"

#include <state/json.h>

typedef struct {
    uint64_t digest;     /* of the file's text, or 0 */
    state_value content; /* the file's value, which tells which defaults it spells out */
    state_value part;
} agreement;

struct state_file {
    state_store *store;
    list_link among_files;
    state_file_options options; /* with `path` and `defaults` its own */
    char *path;
    buffer location;  /* the file's name, which a later chdir() does not affect */
    const char *name; /* the end of that, as the program gave it */
    pid_t process;

    agreement agreed;
    atomic_uint agreements; /* how many there have been; may be read without the lock */

    state_subscription *announcer; /* NULL unless there is a thread that only saves */
    _Atomic uint64_t announced;    /* the version of the latest commit, or THREAD_ASLEEP */

    /* The thread's own. */
    ticker ticker;
    lookout lookout;
    uint64_t version;     /* of the store, when a save was last put off */
    uint64_t save_due_ms; /* on the monotonic clock, or 0 */
    bool save_has_failed;
};

/* These two name the file in their errors. A missing file fails a reload unless it is optional. */
state_status attachment_reload(state_file *f);
state_status attachment_save(state_file *f);

/* Under `saving`: the store's attachment whose file has this file_identity(), or NULL. */
state_file *attachment_of(const state_store *s, uint64_t identity);

/* Under `saving`: state_save() has written `root` to the file, as `text`. */
void attachment_note_save(state_file *f, state_value root, span text);

void agreement_release(const agreement *a);

#endif
