/* The command line of every C driver. */
#include "harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static _Noreturn void usage(const char *program) {
    fprintf(stderr,
            "usage: %s [-s SECONDS] [-c SECONDS] [-t] [-i FILE] [-o FILE] N CELL...\n"
            "  -s  the length of each of a cell's 7 samples\n"
            "  -c  a cell takes no more samples after this long\n"
            "  -t  count processor time, which other programs disturb less\n"
            "  -i  the document or trace to use instead of the list of N tasks\n"
            "  -o  where the cells `write` and `trace` put their documents\n"
            "cells:",
            program);
    for (const workload *const *table = workloads; *table; table++)
        for (const workload *w = *table; w->name; w++)
            fprintf(stderr, " %s", w->name);
    fputc('\n', stderr);
    exit(2);
}

static double parse_number(const char *text, double least, double most) {
    char *end;
    const double number = strtod(text, &end);
    if (*end || !(number >= least && number <= most))
        die("expected a number from %g to %g, not \"%s\"", least, most, text);
    return number;
}

static void parse_options(int argc, char **argv) {
    double cap = 0;
    for (int option; (option = getopt(argc, argv, "s:c:ti:o:")) != -1;) {
        if (option == 's')
            settings.slice = parse_number(optarg, 1e-4, 10) * 1e9;
        else if (option == 'c')
            cap = parse_number(optarg, 1e-4, 3600) * 1e9;
        else if (option == 't')
            settings.cpu_time = true;
        else if (option == 'i')
            settings.input = optarg;
        else if (option == 'o')
            settings.output = optarg;
        else
            usage(argv[0]);
    }
    settings.cap = cap > 0 ? cap : 25 * settings.slice;
    if (argc - optind < 2)
        usage(argv[0]);
    settings.size = (uint32_t)parse_number(argv[optind++], 1, 1e8);
}

static bool takes_variant(const workload *w) {
    return w->name[strlen(w->name) - 1] == ':';
}

static const workload *find_workload(const char *name) {
    for (const workload *const *table = workloads; *table; table++)
        for (const workload *w = *table; w->name; w++)
            if (strncmp(w->name, name, strlen(w->name) + !takes_variant(w)) == 0)
                return w;
    return NULL;
}

int main(int argc, char **argv) {
    parse_options(argc, argv);
    for (int i = optind; i < argc; i++)
        if (!find_workload(argv[i]))
            usage(argv[0]);

    start_second_thread();
    for (int i = optind; i < argc; i++) {
        begin_cell(argv[i]);
        find_workload(argv[i])->run();
    }
    return 0;
}
