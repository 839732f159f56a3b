#include "support/documents.h"

#include <stdio.h>
#include <stdlib.h>

state_value generated_array(size_t count, item_fn make) {
    state_value *items = calloc(count + 1, sizeof *items);
    assert_non_null(items);
    for (size_t i = 0; i < count; i++)
        assert_ok(make(i, &items[i]));
    state_value array;
    assert_ok(state_freeze(state_array(items, count), &array));
    for (size_t i = 0; i < count; i++)
        state_release(items[i]);
    free(items);
    return keep(array);
}

state_status number_item(size_t index, state_value *out) {
    return state_freeze(state_int((int64_t)index), out);
}

state_status task_item(size_t index, state_value *out) {
    char title[32];
    (void)snprintf(title, sizeof title, "task %zu", index);
    return state_freeze(STATE_OBJECT({"id", state_int((int64_t)index)},
                                     {"title", state_string(title)}, {"done", state_bool(false)},
                                     {"tags", STATE_ARRAY(state_string("a"), state_string("b"))}),
                        out);
}

state_value wrapped(state_value inner, size_t levels) {
    for (size_t i = 0; i < levels; i++) {
        state_value outer;
        assert_ok(state_freeze(STATE_ARRAY(inner), &outer));
        inner = keep(outer);
    }
    return inner;
}

state_value unshared(state_value v) {
    char *text;
    size_t length;
    state_value copy;
    assert_ok(state_print(v, 0, &text, &length));
    assert_ok(state_parse(text, length, 0, &copy));
    state_free_text(text);
    return keep(copy);
}

state_value patched(state_value base, const char *patch) {
    state_value result;
    assert_ok(state_patch_value(base, json(patch), &result));
    return keep(result);
}

enum { KEY_COUNT = 40 };

static const char *const awkward_keys[] = {"",  "a/b", "~",      "~1",          "-",
                                           "0", ":id", "length", "a longer key"};

static const char *random_key(uint64_t *seed, char room[8]) {
    const size_t n = random_below(seed, KEY_COUNT);
    if (n < sizeof awkward_keys / sizeof *awkward_keys)
        return awkward_keys[n];
    (void)snprintf(room, 8, "k%u", (unsigned char)n);
    return room;
}

static state_value random_scalar(uint64_t *seed) {
    switch (random_below(seed, 8)) {
    case 0:
        return state_null();
    case 1:
        return state_bool(random_below(seed, 2) == 0);
    case 2:
        return state_double((double)random_below(seed, 6) / 2);
    case 3:
        return state_string(random_below(seed, 2) == 0 ? "x" : "too long to be in a slot");
    case 4:
        return state_int((int64_t)random_below(seed, 1000));
    default:
        return state_int((int64_t)random_below(seed, 4));
    }
}

static state_value random_value(uint64_t *seed, unsigned depth) {
    enum { MOST = 70 };
    if (depth == 0 || random_below(seed, 2) == 0)
        return random_scalar(seed);
    const size_t count = random_below(seed, random_below(seed, 8) == 0 ? MOST : 5);
    state_value items[MOST];
    state_member members[MOST];
    char keys[MOST][8];
    for (size_t i = 0; i < count; i++) {
        items[i] = random_value(seed, depth - 1);
        members[i] = (state_member){random_key(seed, keys[i]), items[i]};
    }
    state_value v;
    assert_ok(state_freeze(
        random_below(seed, 3) == 0 ? state_object(members, count) : state_array(items, count), &v));
    return keep(v);
}

state_value random_document(uint64_t *seed) {
    state_member members[] = {{.key = "a"}, {.key = "b"}, {.key = "c"}, {.key = "tasks"}};
    for (size_t i = 0; i < 3; i++)
        members[i].value = random_value(seed, 3);
    members[3].value = generated_array(random_below(seed, 100), task_item);
    state_value v;
    assert_ok(state_freeze(state_object(members, 4), &v));
    return keep(v);
}

/* The draft of a container somewhere at or below `d`. */
static state_draft random_container(state_draft d, uint64_t *seed) {
    while (random_below(seed, 5) != 0 && state_draft_length(d, "") > 0) {
        state_iter it = state_iterate(state_draft_get(d, ""));
        for (size_t n = random_below(seed, state_draft_length(d, "")) + 1; n > 0; n--)
            assert_true(state_next(&it));
        if (state_type_of(it.value) < STATE_TYPE_ARRAY)
            break;
        d = it.key != NULL ? state_draft_field(d, it.key) : state_draft_index(d, it.index);
    }
    return d;
}

static state_status edit_object(state_draft d, uint64_t *seed) {
    char room[8];
    const char *key = random_key(seed, room);
    const state_value v = random_below(seed, 3) == 0 ? state_null() : random_value(seed, 2);
    return state_draft_merge(d, STATE_OBJECT({key, v}));
}

static state_status edit_array(state_draft d, uint64_t *seed) {
    const size_t length = state_draft_length(d, "");
    if (length == 0)
        return state_draft_push(d, "", random_value(seed, 2));
    const size_t index = random_below(seed, length);
    char from[32];
    char to[32];
    (void)snprintf(from, sizeof from, "%zu", index);
    (void)snprintf(to, sizeof to, "%zu", random_below(seed, length));
    switch (random_below(seed, 12)) {
    case 0:
        return state_draft_reverse(d, "");
    case 1:
        return state_draft_copy(d, from, to);
    case 2:
        return state_draft_splice(d, "", index, random_below(seed, length - index),
                                  state_missing());
    case 3:
    case 4:
        return state_draft_move(d, from, to);
    case 5:
    case 6:
        return state_draft_remove(d, from);
    case 7:
    case 8:
        return state_draft_set(d, from, random_value(seed, 2));
    default:
        return state_draft_insert(d, "", index, random_value(seed, 2));
    }
}

state_status edit_at_random(state_draft root, void *seed) {
    state_status status = STATE_OK;
    for (size_t n = random_below(seed, 4) + 1; n > 0 && status == STATE_OK; n--) {
        const state_draft d = random_container(root, seed);
        const bool is_array = state_type_of(state_draft_get(d, "")) == STATE_TYPE_ARRAY;
        status = is_array ? edit_array(d, seed) : edit_object(d, seed);
    }
    return status;
}
