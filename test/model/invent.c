#include "model/invent.h"

#include <math.h>
#include <string.h>

static const word *long_word(size_t length, char last) {
    char *text = memset(take(SCRATCH, length), 'w', length);
    text[length / 2] = '/';
    text[length - 1] = last;
    return word_n(text, length);
}

static const word *numbered_key(size_t number) {
    return word_of(text_of(number % 3 == 0 ? "k%zu" : "long key %zu", number));
}

const word *invent_numbered_key(const palette *p) {
    return numbered_key(roll(2 * p->size));
}

const word *invent_key(const palette *p) {
    static const char *const usual[] = {"a", "b", "c", "id", "list", "map"};
    static const char *const odd[] = {"",   "0", "1",  "01", "length",   "-",       "a/b",     "~",
                                      "~1", "*", "**", ":x", "\xc3\xa9", "1234567", "12345678"};
    switch (roll(16)) {
    case 15:
        return one_in(2) ? word_n("a\0b", 1 + roll(3)) : long_word(1022 + roll(4), "~a"[roll(2)]);
    case 14:
    case 13:
        return word_of(ANY_OF(odd));
    case 12:
    case 11:
    case 10:
        return invent_numbered_key(p);
    default:
        return word_of(ANY_OF(usual));
    }
}

static plain *invent_link(const palette *p) {
    const trail *target = p->root != NULL ? invent_trail(p, p->root, STATE_TYPE_MISSING) : NULL;
    if (p->root == NULL || one_in(6))
        target = trail_add(target, invent_key(p));
    return plain_text(STATE_TYPE_LINK, trail_pointer(trail_has_nul(target) ? NULL : target));
}

plain *invent_scalar(const palette *p) {
    static const double reals[] = {0.0, 1.0, 2.0, 0.5, -0.0, 0x1p53, 0x1p63, NAN, INFINITY};
    static const int64_t integers[] = {-1, INT64_MIN, INT64_MAX, (INT64_C(1) << 53) + 1};
    static const size_t lengths[] = {1, 7, 8, 13, 14, 15, 16, 17, 400};
    plain *made;
    switch (roll(12)) {
    case 11:
        return p->links ? invent_link(p) : plain_new(STATE_TYPE_NULL);
    case 10:
        made = plain_new(one_in(3) ? STATE_TYPE_NULL : STATE_TYPE_BOOL);
        made->integer = made->type == STATE_TYPE_BOOL && one_in(2);
        return made;
    case 9:
        return plain_double(ANY_OF(reals));
    case 8:
        return plain_int(one_in(4) ? ANY_OF(integers) : (int64_t)roll(1000));
    case 7:
    case 6:
        return plain_text(STATE_TYPE_STRING, long_word(ANY_OF(lengths), 'z'));
    case 5:
        return plain_text(STATE_TYPE_STRING, word_n("x\0y", roll(4)));
    default:
        return plain_int((int64_t)roll(4));
    }
}

static plain *invent_small(const palette *p, unsigned depth) {
    if (depth == 0 || !one_in(2))
        return invent_scalar(p);
    plain *made = plain_new(one_in(2) ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT);
    for (size_t count = roll(4); count > 0; count--) {
        const word *key = invent_key(p);
        if (made->type == STATE_TYPE_ARRAY || plain_child(made, key, 0) == NULL)
            plain_append(made, key, invent_small(p, depth - 1));
    }
    return made;
}

plain *invent_container(const palette *p, state_type type, size_t count) {
    plain *made = plain_new(type);
    const size_t record_odds = 1 + roll(6);
    bulk_begin();
    for (size_t i = 0; i < count; i++) {
        plain *entry = invent_small(p, one_in(4) ? 1 : 0);
        if (one_in(record_odds)) {
            plain *record = plain_new(STATE_TYPE_OBJECT);
            plain_append(record, word_of("id"), plain_int((int64_t)roll(4 * count)));
            plain_append(record, word_of("a"), entry);
            entry = record;
        }
        plain_append(made, numbered_key(i), entry);
    }
    bulk_end();
    return made;
}

static plain *invent_large(const palette *p, state_type type) {
    const size_t count = one_in(4) ? roll(p->size + 1) : p->size - 2 + roll(5);
    return invent_container(p, type, count);
}

plain *invent_value(const palette *p) {
    if (one_in(16))
        return invent_large(p, one_in(2) ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT);
    return invent_small(p, 3);
}

plain *invent_document(const palette *p) {
    plain *root = plain_new(STATE_TYPE_OBJECT);
    const palette inside = {p->size, p->links, root};
    plain_append(root, word_of("list"), invent_large(&inside, STATE_TYPE_ARRAY));
    plain_append(root, word_of("map"), invent_large(&inside, STATE_TYPE_OBJECT));
    plain_append(root, word_of("a"), invent_small(&inside, 4));
    plain_append(root, word_of("b"), p->links ? invent_link(&inside) : invent_small(p, 2));
    return root;
}

static void vary(const palette *p, plain *v) {
    if (v->count > 0 && !one_in(3)) {
        vary(p, v->entries[invent_index(v->count - 1)].value);
    } else if (v->count > 0 && one_in(2)) {
        const size_t index = invent_index(v->count - 1);
        const plain_entry moved = v->entries[index];
        plain_splice(v, index, 1, NULL, 0);
        if (!one_in(3))
            plain_splice(v, invent_index(v->count), 0, &moved, 1);
    } else if (plain_is_container(v)) {
        const word *key = invent_key(p);
        if (plain_child(v, key, 0) == NULL)
            plain_append(v, key, invent_small(p, 1));
    } else {
        const bool respell = v->type == STATE_TYPE_NUMBER && !v->is_double && one_in(2);
        plain *parent = v->parent;
        *v = *(respell ? plain_double((double)v->integer) : invent_scalar(p));
        v->parent = parent;
    }
}

static void forget_origins(plain *v) {
    v->origin = NULL;
    for (size_t i = 0; i < v->count; i++)
        forget_origins(v->entries[i].value);
}

plain *invent_equal(const plain *original) {
    plain *copy = plain_copy(original);
    forget_origins(copy);
    return copy;
}

plain *invent_variant(const palette *p, const plain *original) {
    plain *copy = invent_equal(original);
    for (size_t changes = roll(4); changes > 0; changes--)
        vary(p, copy);
    return copy;
}

size_t invent_index(size_t limit) {
    const size_t near = roll(limit < 2 ? limit + 1 : 3);
    switch (roll(4)) {
    case 0:
        return near;
    case 1:
        return limit - near;
    default:
        return roll(limit + 1);
    }
}

/* Of two entries the longer, so that large containers get their share of the work. */
static size_t choose_entry(const plain *from) {
    const size_t a = invent_index(from->count - 1);
    const size_t b = invent_index(from->count - 1);
    return from->entries[a].value->count >= from->entries[b].value->count ? a : b;
}

const trail *invent_trail(const palette *p, plain *from, state_type type) {
    const trail *t = NULL;
    for (unsigned attempt = 0; attempt < 6; attempt++) {
        plain *at = from;
        t = NULL;
        for (unsigned depth = 0; depth < 6 && at != NULL && at->count > 0; depth++) {
            if (one_in(at->type == type ? 2 : depth == 0 ? 16 : 4))
                break;
            const size_t i = choose_entry(at);
            t = trail_add(t, plain_key(at, i));
            at = plain_get(p->root, at->entries[i].value, NULL, FOLLOW_ALL);
        }
        if (type == STATE_TYPE_MISSING || plain_is(at, type))
            break;
    }
    return t;
}

const word *invent_step(const palette *p, const plain *from) {
    if (!plain_is(from, STATE_TYPE_ARRAY) || one_in(12))
        return invent_key(p);
    if (one_in(3))
        return word_of(one_in(6) ? "length" : "-");
    return word_of_index(one_in(8) ? from->count + 1 : invent_index(from->count));
}
