/* The paths that the history ignores. */
#ifndef UNDO_IGNORE_H
#define UNDO_IGNORE_H

#include "path/pattern.h"

enum { IGNORED_MAX = 64 };

typedef state_path *owned_pattern;
typedef VECTOR(owned_pattern) ignore_list;

/* How far the patterns have come on the way down a path. */
typedef struct {
    uint64_t matching; /* a bit for each that may still match */
    uint32_t depth;
    bool ignored; /* one has matched here or above */
} ignore_match;

state_status ignore_add(ignore_list *list, const char *pattern);
void ignore_free(ignore_list *list);

ignore_match ignore_at_root(const ignore_list *list);
ignore_match ignore_below(const ignore_list *list, ignore_match above, const path_step *step);

/* Whether two values at that path, either of which may be NULL, differ only in what is ignored. */
bool equal_but_for_ignored(const ignore_list *list, ignore_match at, const slot *a, const slot *b);

#endif
