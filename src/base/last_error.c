#define _DEFAULT_SOURCE 1 /* for MAP_ANONYMOUS */

#include "base/last_error.h"

#include "base/process_lock.h"
#include "base/thread_key.h"

#include <sys/mman.h>

/*
 * Records are mapped, like the thread-local storage that they stand in for: an allocator hook that
 * has run out must still get its message, and must not be left with a block that nothing frees.
 * That of a thread that has ended goes to the next. Threads that find no page share one record, and
 * may overwrite each other's errors.
 */
static FAST_THREAD_LOCAL error_record *own_record;
static error_record *spare_records;
static error_record shared_record = {.error.message = shared_record.message};

static void retire_record(void *ending) {
    error_record *record = ending;
    own_record = NULL;
    process_lock(LOCK_FOR_THREADS);
    record->next_spare = spare_records;
    spare_records = record;
    process_unlock(LOCK_FOR_THREADS);
}

static thread_key record_key = {.on_exit = retire_record};

__attribute__((destructor)) static void records_end_at_unload(void) {
    thread_key_delete(&record_key);
}

static COLD error_record *take_record(void) {
    process_lock(LOCK_FOR_THREADS);
    error_record *record = spare_records;
    if (record != NULL)
        spare_records = record->next_spare;
    process_unlock(LOCK_FOR_THREADS);
    if (record == NULL)
        record =
            mmap(NULL, sizeof *record, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (record == MAP_FAILED) /* NOLINT(performance-no-int-to-ptr) */
        return &shared_record;
    *record = (error_record){.error.message = record->message};
    (void)thread_key_set(&record_key, record);
    return record;
}

error_record *last_error_record(void) {
    if (UNLIKELY(own_record == NULL))
        own_record = take_record();
    return own_record;
}
