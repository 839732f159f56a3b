#include "rows.h"

#include <stdio.h>
#include <string.h>

part_run begin_part(int argc, char **argv) {
    const bool quick = argc == 3 && strcmp(argv[2], "--quick") == 0;
    if (argc != 2 && !quick)
        die("usage: %s FOLDER [--quick]", argv[0]);
    settings.slice = quick ? 4e6 : 40e6;
    settings.cap = 25 * settings.slice;
    begin_cell(argv[0]);
    start_second_thread();
    return (part_run){.folder = argv[1], .quick = quick};
}

static void print_member(const char *before, const char *key, const char *text) {
    printf("%s\"%s\":\"", before, key);
    for (const char *c = text; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == '"' || *c == '\\')
            printf("\\u%04x", (unsigned)*c);
        else
            putchar(*c);
    }
    putchar('"');
}

static void end_line(void) {
    puts("}");
    fflush(stdout);
}

void begin_table(const char *title, const char *terms) {
    print_member("{", "title", title);
    print_member(",", "terms", terms);
    end_line();
}

void report_row(const table_row *row) {
    print_member("{", "work", row->work);
    printf(",\"ns\":%.2f", row->ns);
    if (row->baseline) {
        print_member(",", "baseline", row->baseline);
        printf(",\"baselineNs\":%.2f", row->baseline_ns);
    }
    if (row->target) {
        print_member(",", "target", row->target);
        printf(",\"limitNs\":%.2f", row->limit_ns);
    }
    end_line();
}
