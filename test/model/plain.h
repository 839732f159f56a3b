/* The model's values: mutable trees that share nothing, are copied whole and searched in order. */
#ifndef MODEL_PLAIN_H
#define MODEL_PLAIN_H

#include "model/word.h"

typedef struct plain plain;

typedef struct {
    const word *key; /* NULL in an array */
    plain *value;
} plain_entry;

/* NULL is the missing value. */
struct plain {
    state_type type;
    bool is_double;
    union {
        int64_t integer; /* also a bool */
        double real;
        const word *text; /* a string's or a link's */
        plain_entry *entries;
    };
    size_t count;
    plain *parent;

    uintptr_t identity;   /* of the library's node, if it was read from one */
    const plain *origin;  /* what it was copied from */
    const plain *earlier; /* what it was when it came in, or when it may last have been frozen */

    /* What a transaction has done to it. */
    unsigned replaced; /* how often, from above */
    bool touched;      /* a write at or below it may have changed something */
    bool shifted;      /* it is an array whose items may have changed places */
    bool moved;
    bool resettled; /* it was frozen after it moved, or after its items did */
    bool borrowed;  /* it was put here as a copy of `origin` */
    bool blurred;   /* it may have been swapped for an equal old value on the way */
};

plain *plain_new(state_type type);
plain *plain_int(int64_t integer);
plain *plain_double(double real);
plain *plain_text(state_type type, const word *text);
plain *plain_copy(const plain *p);
plain *plain_of(state_value v, lifetime life);

/* A literal in scratch memory. It may hold frozen parts, which last until release_literals(). */
state_value plain_literal(const plain *p);
state_value hold_literal(state_value owned);
void release_literals(void);

bool plain_is(const plain *p, state_type type);
bool plain_is_container(const plain *p);
size_t plain_length(const plain *p);
size_t plain_weight(const plain *p);
size_t plain_height(const plain *p);

/* The key or index of entry `i`. */
const word *plain_key(const plain *p, size_t i);

/* The member or item with that name, or NULL. The search starts at entry `hint`. */
plain *plain_child(const plain *p, const word *key, size_t hint);

/* Replaces `remove` entries. Those that go lose their parent. */
void plain_splice(plain *p, size_t index, size_t remove, const plain_entry *entries, size_t count);
void plain_append(plain *p, const word *key, plain *value);
size_t plain_position(const plain *child);
void plain_detach(plain *child);

/* As state_equal(). To be identical, key order and 1 versus 1.0 must agree too. */
bool plain_equal(const plain *a, const plain *b);
bool plain_identical(const plain *a, const plain *b);

/* As far as a path leads from a value: `rest` is the part that names nothing. */
typedef struct {
    plain *reached; /* NULL if links lead only to each other */
    const trail *rest;
} walk;

typedef enum { FOLLOW_NONE, FOLLOW_INNER, FOLLOW_ALL } link_rule;
walk plain_walk(plain *root, plain *from, const trail *t, link_rule links);

/* What a read gives, which may be an array's `length`. */
plain *plain_get(plain *root, plain *from, const trail *t, link_rule links);

/* For messages, and cut short. */
const char *plain_show(const plain *p);

#define EXPECT_EQUAL(model, value) expect_equal(model, value, __FILE__, __LINE__)
void expect_equal(const plain *model, state_value value, const char *file, int line);

#endif
