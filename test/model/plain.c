#include "value/value.h"

#include "model/plain.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { HOPS_MAX = 100, SHOWN_ENTRIES = 20 };

plain *plain_new(state_type type) {
    plain *p = take(SCRATCH, sizeof *p);
    p->type = type;
    return p;
}

plain *plain_int(int64_t integer) {
    plain *p = plain_new(STATE_TYPE_NUMBER);
    p->integer = integer;
    return p;
}

plain *plain_double(double real) {
    plain *p = plain_new(STATE_TYPE_NUMBER);
    p->is_double = true;
    p->real = real;
    return p;
}

plain *plain_text(state_type type, const word *text) {
    plain *p = plain_new(type);
    p->text = text;
    return p;
}

/* An entry list always has room up to the next power of two. */
static size_t room_for(size_t count) {
    size_t room = 1;
    while (room < count)
        room *= 2;
    return count > 0 ? room : 0;
}

static plain *copy_of(const plain *p) {
    plain *copy = plain_new(p->type);
    *copy = *p;
    copy->parent = NULL;
    if (plain_is_container(p))
        copy->entries = take(SCRATCH, room_for(p->count) * sizeof(plain_entry));
    for (size_t i = 0; i < p->count; i++) {
        copy->entries[i] = (plain_entry){p->entries[i].key, copy_of(p->entries[i].value)};
        copy->entries[i].value->parent = copy;
    }
    return copy;
}

plain *plain_copy(const plain *p) {
    return p != NULL ? copy_of(p) : NULL;
}

static void read_entries(plain *p, state_value v, lifetime life) {
    const size_t length = state_length(v);
    p->identity = state_identity(v);
    p->entries = take(life, room_for(length) * sizeof(plain_entry));
    for (state_iter it = state_iterate(v); state_next(&it); p->count++) {
        EXPECT(it.index == p->count && it.index < length, "item %zu of %zu", it.index, length);
        plain_entry *entry = &p->entries[p->count];
        entry->key = it.key != NULL ? word_n(it.key, it.key_length) : NULL;
        entry->value = plain_of(it.value, life);
        EXPECT(entry->value != NULL, "a container holds the missing value");
        entry->value->parent = p;
    }
    EXPECT(p->count == length, "%zu entries, but a length of %zu", p->count, length);
}

plain *plain_of(state_value v, lifetime life) {
    if (state_type_of(v) == STATE_TYPE_MISSING)
        return NULL;
    plain *p = take(life, sizeof *p);
    p->type = state_type_of(v);
    p->origin = p;
    p->is_double = p->type == STATE_TYPE_NUMBER && value_kind(v) != value_kind(state_int(0));
    if (plain_is_container(p))
        read_entries(p, v, life);
    else if (p->type == STATE_TYPE_STRING)
        p->text = word_n(state_as_string(v), state_length(v));
    else if (p->type == STATE_TYPE_LINK)
        p->text = word_of(state_as_link(v));
    else if (p->is_double)
        p->real = state_as_double(v);
    else
        p->integer = p->type == STATE_TYPE_BOOL ? state_as_bool(v) : state_as_int(v);
    return p;
}

typedef struct held {
    struct held *next;
    state_value value;
} held;

static held *literal_parts;

state_value hold_literal(state_value owned) {
    held *h = take(SCRATCH, sizeof *h);
    *h = (held){literal_parts, owned};
    literal_parts = h;
    return owned;
}

void release_literals(void) {
    for (; literal_parts != NULL; literal_parts = literal_parts->next)
        state_release(literal_parts->value);
}

/* A literal cannot have a NUL in a key, but a bound parameter can. */
static state_status set_members(state_draft object, void *ctx) {
    const plain *p = *(const plain **)ctx;
    state_path *member;
    EXPECT_OK(state_path_new("/:key", &member));
    for (size_t i = 0; i < p->count; i++) {
        const plain_entry *e = &p->entries[i];
        state_draft_set_path(object, member, state_string_n(e->key->text, e->key->length),
                             plain_literal(e->value));
    }
    state_path_free(member);
    return STATE_OK;
}

static state_value object_literal(const plain *p) {
    for (size_t i = 0; i < p->count; i++) {
        if (word_has_nul(p->entries[i].key)) {
            state_value made;
            EXPECT_OK(state_produce(state_object(NULL, 0), set_members, &p, &made));
            return hold_literal(made);
        }
    }
    state_member *members = take(SCRATCH, p->count * sizeof *members);
    for (size_t i = 0; i < p->count; i++)
        members[i] = (state_member){p->entries[i].key->text, plain_literal(p->entries[i].value)};
    return state_object(members, p->count);
}

static state_value array_literal(const plain *p) {
    state_value *items = take(SCRATCH, p->count * sizeof *items);
    for (size_t i = 0; i < p->count; i++)
        items[i] = plain_literal(p->entries[i].value);
    return state_array(items, p->count);
}

state_value plain_literal(const plain *p) {
    switch (p != NULL ? p->type : STATE_TYPE_MISSING) {
    case STATE_TYPE_NULL:
        return state_null();
    case STATE_TYPE_BOOL:
        return state_bool(p->integer != 0);
    case STATE_TYPE_NUMBER:
        return p->is_double ? state_double(p->real) : state_int(p->integer);
    case STATE_TYPE_STRING:
        return state_string_n(p->text->text, p->text->length);
    case STATE_TYPE_LINK:
        return state_link(p->text->text);
    case STATE_TYPE_ARRAY:
        return array_literal(p);
    case STATE_TYPE_OBJECT:
        return object_literal(p);
    default:
        return state_missing();
    }
}

bool plain_is(const plain *p, state_type type) {
    return p != NULL && p->type == type;
}

bool plain_is_container(const plain *p) {
    return plain_is(p, STATE_TYPE_ARRAY) || plain_is(p, STATE_TYPE_OBJECT);
}

size_t plain_length(const plain *p) {
    if (p == NULL)
        return 0;
    return p->type == STATE_TYPE_STRING ? p->text->length : p->count;
}

size_t plain_weight(const plain *p) {
    size_t weight = 1;
    for (size_t i = 0; p != NULL && i < p->count; i++)
        weight += plain_weight(p->entries[i].value);
    return weight;
}

size_t plain_height(const plain *p) {
    if (!plain_is_container(p))
        return 0;
    size_t below = 0;
    for (size_t i = 0; i < p->count; i++) {
        const size_t height = plain_height(p->entries[i].value);
        below = height > below ? height : below;
    }
    return below + 1;
}

const word *plain_key(const plain *p, size_t i) {
    return p->type == STATE_TYPE_ARRAY ? word_of_index(i) : p->entries[i].key;
}

plain *plain_child(const plain *p, const word *key, size_t hint) {
    if (plain_is(p, STATE_TYPE_ARRAY))
        return key->index < p->count ? p->entries[key->index].value : NULL;
    if (!plain_is(p, STATE_TYPE_OBJECT))
        return NULL;
    hint = hint < p->count ? hint : p->count;
    for (size_t away = 0; away < p->count; away++) {
        if (hint + away < p->count && p->entries[hint + away].key == key)
            return p->entries[hint + away].value;
        if (away < hint && p->entries[hint - away - 1].key == key)
            return p->entries[hint - away - 1].value;
    }
    return NULL;
}

void plain_splice(plain *p, size_t index, size_t remove, const plain_entry *entries, size_t count) {
    const size_t total = p->count - remove + count;
    const size_t tail = p->count - index - remove;
    const plain_entry *old = p->entries;
    for (size_t i = 0; i < remove; i++)
        old[index + i].value->parent = NULL;
    if (total > room_for(p->count)) {
        p->entries = take(SCRATCH, room_for(total) * sizeof *old);
        if (index > 0)
            memcpy(p->entries, old, index * sizeof *old);
    }
    if (tail > 0)
        memmove(p->entries + index + count, old + index + remove, tail * sizeof *old);
    for (size_t i = 0; i < count; i++) {
        p->entries[index + i] = entries[i];
        entries[i].value->parent = p;
    }
    p->count = total;
}

void plain_append(plain *p, const word *key, plain *value) {
    const plain_entry entry = {p->type == STATE_TYPE_OBJECT ? key : NULL, value};
    plain_splice(p, p->count, 0, &entry, 1);
}

size_t plain_position(const plain *child) {
    size_t i = 0;
    while (child->parent->entries[i].value != child)
        i++;
    return i;
}

void plain_detach(plain *child) {
    plain_splice(child->parent, plain_position(child), 1, NULL, 0);
}

static bool numbers_equal(const plain *a, const plain *b) {
    if (a->is_double && b->is_double)
        return a->real == b->real || (isnan(a->real) && isnan(b->real));
    if (a->is_double)
        return numbers_equal(b, a);
    if (!b->is_double)
        return a->integer == b->integer;
    return (double)a->integer == b->real && b->real < 0x1p63 && (int64_t)b->real == a->integer;
}

static bool compare(const plain *a, const plain *b, bool strictly) {
    if (a == b)
        return true;
    if (a == NULL || b == NULL || a->type != b->type || a->count != b->count)
        return false;
    if (a->type == STATE_TYPE_NUMBER)
        return numbers_equal(a, b) && (!strictly || a->is_double == b->is_double);
    if (a->type == STATE_TYPE_STRING || a->type == STATE_TYPE_LINK)
        return a->text == b->text;
    if (!plain_is_container(a))
        return a->integer == b->integer;
    for (size_t i = 0; i < a->count; i++) {
        const plain *other = b->entries[i].value;
        if (a->entries[i].key != b->entries[i].key)
            other = strictly ? NULL : plain_child(b, a->entries[i].key, i);
        if (!compare(a->entries[i].value, other, strictly))
            return false;
    }
    return true;
}

bool plain_equal(const plain *a, const plain *b) {
    return compare(a, b, false);
}

bool plain_identical(const plain *a, const plain *b) {
    return compare(a, b, true);
}

walk plain_walk(plain *root, plain *from, const trail *t, link_rule links) {
    for (unsigned hops = 0; hops < HOPS_MAX;) {
        if (plain_is(from, STATE_TYPE_LINK) && links >= (t != NULL ? FOLLOW_INNER : FOLLOW_ALL)) {
            const trail *target;
            EXPECT(trail_parse(from->text, &target), "a malformed link was stored");
            t = trail_join(target, t);
            from = root;
            hops++;
            continue;
        }
        plain *child = t != NULL ? plain_child(from, t->key, 0) : NULL;
        if (child == NULL)
            return (walk){from, t};
        from = child;
        t = t->next;
    }
    return (walk){NULL, NULL};
}

plain *plain_get(plain *root, plain *from, const trail *t, link_rule links) {
    const walk w = plain_walk(root, from, t, links);
    if (w.rest == NULL)
        return w.reached;
    if (plain_is(w.reached, STATE_TYPE_ARRAY) && w.rest->key == word_of("length") &&
        w.rest->next == NULL)
        return plain_int((int64_t)w.reached->count);
    return NULL;
}

static const char *show_entries(const plain *p) {
    const char *text = "";
    for (size_t i = 0; i < p->count && i < SHOWN_ENTRIES; i++) {
        const plain_entry *e = &p->entries[i];
        text =
            text_of("%s%s%s%s", text, i > 0 ? "," : "",
                    e->key != NULL ? text_of("'%.24s':", e->key->text) : "", plain_show(e->value));
    }
    return p->count > SHOWN_ENTRIES ? text_of("%s ... %zu in all", text, p->count) : text;
}

const char *plain_show(const plain *p) {
    switch (p != NULL ? p->type : STATE_TYPE_MISSING) {
    case STATE_TYPE_NULL:
        return "null";
    case STATE_TYPE_BOOL:
        return p->integer != 0 ? "true" : "false";
    case STATE_TYPE_NUMBER:
        return p->is_double ? text_of("%#.3g", p->real) : text_of("%" PRId64, p->integer);
    case STATE_TYPE_STRING:
        return text_of("'%.24s'", p->text->text);
    case STATE_TYPE_LINK:
        return text_of("link(%.60s)", p->text->text);
    case STATE_TYPE_ARRAY:
        return text_of("[%s]", show_entries(p));
    case STATE_TYPE_OBJECT:
        return text_of("{%s}", show_entries(p));
    default:
        return "missing";
    }
}

void expect_equal(const plain *model, state_value value, const char *file, int line) {
    const plain *got = plain_of(value, SCRATCH);
    if (!plain_equal(model, got))
        mismatch(file, line, "got %s\ninstead of %s", plain_show(got), plain_show(model));
}
