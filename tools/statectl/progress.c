#include "progress.h"

#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { FIRST_SHOWN_MS = 250, SHOWN_EVERY_MS = 100, BAR_WIDTH = 30 };

static bool is_shown;

void progress_show(uint64_t done, uint64_t total, void *ctx) {
    static int64_t due;
    (void)ctx;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    const int64_t now = (int64_t)clock.tv_sec * 1000 + clock.tv_nsec / 1000000;
    if (due == 0)
        due = isatty(STDERR_FILENO) ? now + FIRST_SHOWN_MS : INT64_MAX;
    if (now < due || total == 0)
        return;
    due = now + SHOWN_EVERY_MS;

    const double share = (double)done / (double)total;
    fputs("\rstatectl: [", stderr);
    for (int i = 0; i < BAR_WIDTH; i++)
        fputc(i < (int)(share * BAR_WIDTH) ? '#' : ' ', stderr);
    fprintf(stderr, "] %3d%%", (int)(share * 100));
    fflush(stderr);
    is_shown = true;
}

void progress_clear(void) {
    if (is_shown) {
        fputs("\r\033[K", stderr);
        fflush(stderr);
    }
    is_shown = false;
}
