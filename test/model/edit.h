/* One write through a draft, as data, and what the contract says that it does. */
#ifndef MODEL_EDIT_H
#define MODEL_EDIT_H

#include "model/plain.h"

typedef enum {
    EDIT_SET,
    EDIT_REMOVE,
    EDIT_COPY,
    EDIT_MOVE,
    EDIT_CLEAR,

    /* The rest are for arrays. */
    EDIT_PUSH,
    EDIT_UNSHIFT,
    EDIT_INSERT,
    EDIT_POP,
    EDIT_SHIFT,
    EDIT_SPLICE,
    EDIT_FILL,
    EDIT_COPY_WITHIN,
    EDIT_SORT,
    EDIT_FILTER,
    EDIT_REVERSE,
    EDIT_KINDS
} edit_kind;

typedef struct {
    edit_kind kind;
    const trail *path, *to;
    size_t index, count, from;
    size_t salt;        /* chooses the order of a sort, and what a filter keeps */
    const plain *value; /* for a splice, an array of the items */
} edit;

/* The contract leaves the result open. */
#define UNSPECIFIED ((state_status)-1)

/*
 * Applies `e` at `draft`, in the tree of `root`, whose own parent stands for the store. What a pop
 * or a shift removed goes to *taken. After a failure the tree may be half edited.
 */
state_status edit_apply(const edit *e, plain *root, plain *draft, const plain **taken);

/* What sorts and filters go by. `id` is an object's member of that name, or else the item. */
size_t edit_rank(const edit *e, state_type type, size_t length, double id);
enum { FILTERED_RANK = 1 };

const char *edit_show(const edit *e);

#endif
