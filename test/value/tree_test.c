/* Large containers as they grow and shrink, against plain arrays, and the walks over versions. */
#include "support/structure.h"
#include "support/support.h"
#include "value/delta.h"

#include <stdio.h>

enum { MOST = 6000, KEY_SIZE = 32 };

/* An array of distinct numbers, or an object of them under keys that spell them. */
typedef struct {
    bool keyed;
    size_t count;
    int64_t numbers[MOST];
} sequence;

typedef struct {
    sequence *model;
    uint64_t seed;
    int64_t next_number;
    size_t goal, edits;
    unsigned style; /* where the edits fall */
} editor;

static const char *key_for(int64_t number, char key[KEY_SIZE]) {
    snprintf(key, KEY_SIZE, number % 2 != 0 ? "k%d" : "a longer key %d", (int)number);
    return key;
}

static size_t pick(editor *e, size_t bound) {
    const size_t places[] = {0, bound - 1, bound / 2, random_below(&e->seed, bound)};
    return places[e->style];
}

static state_status edit(state_draft d, void *ctx) {
    editor *e = ctx;
    sequence *m = e->model;
    char key[KEY_SIZE];
    char path[KEY_SIZE];
    for (size_t n = 0; n < e->edits; n++) {
        const bool grow = (random_below(&e->seed, 5) > 0) == (m->count < e->goal);
        if (m->count == 0 || (grow && m->count < MOST)) {
            const size_t i = m->keyed ? m->count : pick(e, m->count + 1);
            memmove(m->numbers + i + 1, m->numbers + i, (m->count++ - i) * sizeof *m->numbers);
            const state_value v = state_int(m->numbers[i] = e->next_number++);
            (void)(m->keyed ? state_draft_set(d, key_for(m->numbers[i], key), v)
                            : state_draft_insert(d, "", i, v));
        } else {
            const size_t i = pick(e, m->count);
            snprintf(path, sizeof path, "%zu", i);
            state_draft_remove(d, m->keyed ? key_for(m->numbers[i], key) : path);
            memmove(m->numbers + i, m->numbers + i + 1, (--m->count - i) * sizeof *m->numbers);
        }
    }
    return STATE_OK;
}

static void check_content(state_value v, const sequence *m) {
    char key[KEY_SIZE];
    const char *fault = structure_fault(v);
    assert_string_equal(fault != NULL ? fault : "", "");
    assert_int_equal(state_length(v), m->count);
    size_t seen = 0;
    for (state_iter it = state_iterate(v); state_next(&it); seen++) {
        assert_int_equal(state_as_int(it.value), m->numbers[seen]);
        assert_true(m->keyed ? strcmp(it.key, key_for(m->numbers[seen], key)) == 0
                             : state_same(state_at(v, seen), it.value));
    }
    assert_int_equal(seen, m->count);
}

/* How many elements of `a` have no like in `b`. */
static size_t count_unmatched(state_value a, state_value b) {
    size_t count = 0;
    for (state_iter it = state_iterate(a); state_next(&it);)
        count +=
            !state_same(it.value, it.key != NULL ? state_field(b, it.key) : state_at(b, it.index));
    return count;
}

static void check_delta(state_value before, state_value after) {
    size_t old_sides = 0;
    size_t new_sides = 0;
    for (delta d = delta_of(value_node(before), value_node(after)); delta_next(&d);) {
        const bool keyed = state_type_of(after) == STATE_TYPE_OBJECT;
        const char *key = keyed ? delta_key(&d).text.bytes : NULL;
        assert_true(state_same(value_of(d.before),
                               keyed ? state_field(before, key) : state_at(before, d.index)));
        assert_true(state_same(value_of(d.after),
                               keyed ? state_field(after, key) : state_at(after, d.index)));
        old_sides += d.before != NULL;
        new_sides += d.after != NULL;
    }
    assert_int_equal(old_sides, count_unmatched(before, after));
    assert_int_equal(new_sides, count_unmatched(after, before));
}

static void check_runs(state_value before, state_value after, size_t edits) {
    shared_runs runs = {0};
    assert_ok(find_shared_runs(value_node(before), value_node(after), &runs));
    size_t shared = 0;
    for (size_t r = 0; r < runs.count; r++) {
        const shared_run run = runs.items[r];
        assert_true(r == 0 || run.after >= runs.items[r - 1].after + runs.items[r - 1].length);
        for (size_t i = 0; i < run.length; i++, shared++)
            assert_true(
                state_same(state_at(before, run.before + i), state_at(after, run.after + i)));
    }
    assert_true(state_length(after) - shared <= edits * 2 * FANOUT);
    VECTOR_FREE(&runs);
}

static void grow_and_shrink(bool keyed, size_t most) {
    static sequence model;
    static sequence earlier;
    model.keyed = keyed;
    model.count = 0;
    editor e = {.model = &model, .seed = most};
    state_value v;
    assert_ok(state_freeze(keyed ? state_object(NULL, 0) : state_array(NULL, 0), &v));
    for (unsigned round = 0; round < 16; round++) {
        e.goal = round % 2 == 0 ? most : 0;
        e.style = round % 2 == 0 ? round / 2 % 4 : (round / 2 + round / 8) % 4;
        while (e.goal > 0 ? model.count < e.goal : model.count > 0) {
            state_value next;
            earlier = model;
            e.edits = 1 + random_below(&e.seed, random_below(&e.seed, 2) ? 3 : 4 + model.count / 4);
            assert_ok(state_produce(v, edit, &e, &next));
            check_content(next, &model);
            check_content(v, &earlier);
            check_delta(v, next);
            if (!keyed)
                check_runs(v, next, e.edits);
            state_release(v);
            v = next;
        }
    }
    state_release(v);
}

static void arrays_grow_and_shrink_at_any_place(void **state) {
    (void)state;
    grow_and_shrink(false, 300);
    grow_and_shrink(false, 5000);
}

static void objects_grow_and_shrink_in_order(void **state) {
    (void)state;
    grow_and_shrink(true, 100);
    grow_and_shrink(true, 4500);
}

static void objects_hold_keys_whose_hashes_collide(void **state) {
    (void)state;
    static const uint64_t masks[] = {0, 3, UINT64_C(0xc0000001)};
    for (size_t i = 0; i < sizeof masks / sizeof *masks; i++) {
        hash_mask = masks[i];
        grow_and_shrink(true, 150);
    }
    hash_mask = UINT64_MAX;
}

static void no_container_counts_as_an_empty_one(void **state) {
    (void)state;
    static const char *const texts[] = {"[]", "{}", "[1,2]", "{'a':1,'b':2}"};
    for (size_t i = 0; i < 2 * sizeof texts / sizeof *texts; i++) {
        const node *n = value_node(json(texts[i / 2]));
        size_t visits = 0;
        for (delta d = i % 2 ? delta_of(n, NULL) : delta_of(NULL, n); delta_next(&d); visits++)
            assert_null(i % 2 ? d.after : d.before);
        assert_int_equal(visits, node_length(n));
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(arrays_grow_and_shrink_at_any_place),
        TEST(no_container_counts_as_an_empty_one),
        TEST(objects_grow_and_shrink_in_order),
        TEST(objects_hold_keys_whose_hashes_collide),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
