/* The pipe of state_defer_fd(). It holds a byte while a flush is due. */
#include "base/cancel.h"
#include "store/store.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

enum { READ_END, WRITE_END };

/* If the pipe is full, it is readable already. */
void wakeup_write(void *ctx) {
    const delivery *d = ctx;
    while (write(d->pipe[WRITE_END], "", 1) < 0 && errno == EINTR)
        continue;
}

void wakeup_reset(delivery *d) {
    d->woken = false;
    if (d->wake != wakeup_write)
        return;
    const cancel_state saved = cancel_hold();
    char bytes[64];
    ssize_t count;
    do
        count = read(d->pipe[READ_END], bytes, sizeof bytes);
    while (count == (ssize_t)sizeof bytes || (count < 0 && errno == EINTR));
    cancel_restore(saved);
}

/* 0 unless the descriptor is a pipe. */
static uint64_t pipe_inode(int fd) {
    struct stat info;
    return fstat(fd, &info) == 0 && S_ISFIFO(info.st_mode) ? (uint64_t)info.st_ino : 0;
}

/* A daemon may close all its descriptors, and the number may then be another file's. */
static bool has_pipe(const delivery *d) {
    return d->pipe[READ_END] >= 0 && pipe_inode(d->pipe[READ_END]) == d->pipe_inode;
}

static void close_pipe(delivery *d) {
    const cancel_state saved = cancel_hold();
    for (size_t i = 0; i < COUNT_OF(d->pipe); i++) {
        if (d->pipe[i] >= 0)
            (void)close(d->pipe[i]);
        d->pipe[i] = -1;
    }
    cancel_restore(saved);
}

void wakeup_free(delivery *d) {
    if (has_pipe(d))
        close_pipe(d);
}

static bool configure_end(int fd) {
    return fcntl(fd, F_SETFD, FD_CLOEXEC) == 0 && fcntl(fd, F_SETFL, O_NONBLOCK) == 0;
}

static bool configure_pipe(delivery *d) {
    d->pipe_inode = pipe_inode(d->pipe[READ_END]);
    return configure_end(d->pipe[READ_END]) && configure_end(d->pipe[WRITE_END]);
}

state_status wakeup_open(delivery *d) {
    if (has_pipe(d))
        return STATE_OK;
    d->pipe[READ_END] = d->pipe[WRITE_END] = -1;
    d->woken &= d->wake != wakeup_write;
    if (pipe(d->pipe) == 0 && configure_pipe(d))
        return STATE_OK;
    const int error = errno;
    close_pipe(d);
    return fail_system("make a pipe for the deferred mode", error);
}

/* Gives the read end the number `wanted`, which is free or one of the pipe's own. */
static bool renumber_pipe(delivery *d, int wanted) {
    if (d->pipe[READ_END] == wanted)
        return true;
    const int write_end = d->pipe[WRITE_END] != wanted ? d->pipe[WRITE_END] : dup(wanted);
    if (write_end < 0)
        return false;
    d->pipe[WRITE_END] = write_end;
    if (dup2(d->pipe[READ_END], wanted) < 0)
        return false;
    (void)close(d->pipe[READ_END]);
    d->pipe[READ_END] = wanted;
    return true;
}

/* The old pipe is closed first, so that there are descriptors to be had. */
void wakeup_inherit(delivery *d, bool due) {
    const int polled = d->pipe[READ_END], error = errno;
    const cancel_state saved = cancel_hold();
    if (has_pipe(d)) {
        close_pipe(d);
        if (pipe(d->pipe) != 0 || !renumber_pipe(d, polled) || !configure_pipe(d))
            close_pipe(d);
        else if (due && d->wake == wakeup_write)
            wakeup_write(d);
    }
    cancel_restore(saved);
    errno = error;
}
