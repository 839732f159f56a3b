#include "support/scratch.h"

#include <dirent.h>
#include <fcntl.h>
#include <ftw.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static char scratch[PATH_MAX];
static int home;

int scratch_begin(void **state) {
    const char *const parent = getenv("TMPDIR");
    snprintf(scratch, sizeof scratch, "%s/state-test-XXXXXX",
             parent != NULL && parent[0] != '\0' ? parent : "/tmp");
    home = open(".", O_RDONLY | O_CLOEXEC);
    if (home < 0 || mkdtemp(scratch) == NULL || chdir(scratch) != 0)
        return -1;
    return test_begin(state);
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *place) {
    (void)info, (void)kind, (void)place;
    return remove(path);
}

int scratch_end(void **state) {
    if (fchdir(home) != 0 || close(home) != 0 ||
        nftw(scratch, remove_entry, 8, FTW_DEPTH | FTW_PHYS) != 0)
        return -1;
    return test_end(state);
}

void put_file(const char *name, const char *text) {
    FILE *const file = fopen(name, "wb");
    assert_non_null(file);
    assert_true(fputs(text, file) >= 0);
    assert_int_equal(fclose(file), 0);
}

char *file_text(const char *name, size_t *length) {
    FILE *const file = fopen(name, "rb");
    assert_non_null(file);
    struct stat info;
    assert_int_equal(fstat(fileno(file), &info), 0);
    const size_t size = (size_t)info.st_size;
    char *const text = calloc(size + 1, 1);
    assert_non_null(text);
    assert_int_equal(fread(text, 1, size, file), size);
    assert_int_equal(fclose(file), 0);
    if (length != NULL)
        *length = size;
    return text;
}

void check_file(const char *expected, const char *name, const char *file, int line) {
    size_t length;
    char *const text = file_text(name, &length);
    _assert_string_equal(expected, text, file, line);
    _assert_int_equal(strlen(expected), length, file, line);
    free(text);
}

size_t count_files(const char *folder) {
    DIR *const entries = opendir(folder);
    assert_non_null(entries);
    size_t count = 0;
    for (const struct dirent *entry; (entry = readdir(entries)) != NULL;)
        count += strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
    closedir(entries);
    return count;
}
