/* Edits of many items at once, against a plain array of their numbers. */
#include "support/structure.h"
#include "support/support.h"
#include "value/tree.h"
#include "value/value.h"

#include <stdlib.h>

enum { MOST = 6000, ADDED_MOST = 700 };

/* An item is a host object, a number or an object, as its number decides. */
typedef struct {
    size_t count;
    int64_t numbers[MOST + ADDED_MOST];
} sequence;

static size_t live_tokens;

static void destroy_token(void *number) {
    free(number);
    live_tokens--;
}

static const state_host_type token_type = {.name = "token", .destroy = destroy_token};

static bool is_token(int64_t number) {
    return number % 101 == 100;
}

static state_status push_item(state_draft array, int64_t number) {
    if (!is_token(number))
        return state_draft_push(array, "",
                                number / 40 % 4 == 3 ? state_int(number)
                                                     : STATE_OBJECT({"n", state_int(number)}));
    int64_t *boxed = malloc(sizeof *boxed);
    assert_non_null(boxed);
    *boxed = number;
    live_tokens++;
    state_value token;
    assert_ok(state_host_new(&token_type, boxed, &token));
    const state_status status = state_draft_push(array, "", token);
    state_release(token);
    return status;
}

static int64_t number_of(state_value item) {
    const int64_t *boxed = state_as_host(item, &token_type);
    if (boxed != NULL)
        return *boxed;
    return state_as_int(state_type_of(item) == STATE_TYPE_OBJECT ? state_field(item, "n") : item);
}

static state_status push_all(state_draft array, void *ctx) {
    const sequence *m = ctx;
    for (size_t i = 0; i < m->count; i++)
        push_item(array, m->numbers[i]);
    return STATE_OK;
}

/* Makes the model, and the array, of `count` numbers from `first` on. */
static state_value numbered(sequence *m, int64_t first, size_t count) {
    for (m->count = 0; m->count < count; m->count++)
        m->numbers[m->count] = first + (int64_t)m->count;
    state_value array;
    assert_ok(state_produce(state_array(NULL, 0), push_all, m, &array));
    return array;
}

static void check_array(state_value v, const sequence *m) {
    const char *fault = structure_fault(v);
    assert_string_equal(fault != NULL ? fault : "", "");
    assert_int_equal(state_length(v), m->count);
    for (size_t i = 0; i < m->count; i++)
        assert_int_equal(number_of(state_at(v, i)), m->numbers[i]);
}

typedef enum { SPLICE, FILTER, SORT, REVERSE, KINDS } bulk_kind;

typedef struct {
    bulk_kind kind;
    size_t index, remove;
    state_value items;
    const sequence *added;
    int64_t modulus, width; /* a filter refuses stretches of numbers; a sort goes by remainders */
    size_t calls;
} bulk_edit;

static bool stays(const bulk_edit *e, int64_t number) {
    return number / e->width % e->modulus != 0;
}

static bool item_stays(state_value item, void *e) {
    return stays(e, number_of(item));
}

static int64_t rank_of(const bulk_edit *e, int64_t number) {
    return number / e->width % e->modulus;
}

/* It never gives less than 0, as a comparator need not. */
static int by_rank(state_value a, state_value b, void *ctx) {
    bulk_edit *e = ctx;
    e->calls++;
    return rank_of(e, number_of(a)) > rank_of(e, number_of(b));
}

static state_status edit_draft(state_draft d, void *ctx) {
    bulk_edit *e = ctx;
    if (e->kind == SPLICE)
        return state_draft_splice(d, "", e->index, e->remove, e->items);
    if (e->kind == FILTER)
        return state_draft_filter(d, "", item_stays, e);
    return e->kind == SORT ? state_draft_sort(d, "", by_rank, e) : state_draft_reverse(d, "");
}

static void edit_model(sequence *m, const bulk_edit *e) {
    static sequence old;
    old = *m;
    m->count = 0;
    for (size_t i = 0; e->kind == SPLICE && i <= old.count; i++) {
        for (size_t k = 0; i == e->index && k < e->added->count; k++)
            m->numbers[m->count++] = e->added->numbers[k];
        if (i < old.count && (i < e->index || i >= e->index + e->remove))
            m->numbers[m->count++] = old.numbers[i];
    }
    for (size_t i = 0; e->kind == FILTER && i < old.count; i++)
        if (stays(e, old.numbers[i]))
            m->numbers[m->count++] = old.numbers[i];
    for (int64_t rank = 0; e->kind == SORT && rank < e->modulus; rank++)
        for (size_t i = 0; i < old.count; i++)
            if (rank_of(e, old.numbers[i]) == rank)
                m->numbers[m->count++] = old.numbers[i];
    for (size_t i = old.count; e->kind == REVERSE && i-- > 0;)
        m->numbers[m->count++] = old.numbers[i];
}

/* The caller releases `items`. */
static bulk_edit invent_edit(uint64_t *seed, const sequence *m, int64_t *next_number) {
    static sequence added;
    bulk_edit e = {.kind = random_below(seed, 2) ? SPLICE : (bulk_kind)random_below(seed, KINDS),
                   .added = &added,
                   .modulus = 1 + (int64_t)random_below(seed, 30),
                   .width = INT64_C(1) << random_below(seed, 9)};
    const size_t places[] = {0, m->count, random_below(seed, m->count + 1)};
    e.index = places[random_below(seed, 3)];
    e.remove = random_below(seed, 3) ? 0 : random_below(seed, m->count - e.index + 1);
    const size_t most = m->count > MOST ? 0 : random_below(seed, 2) ? 50 : ADDED_MOST;
    e.items = numbered(&added, *next_number, e.kind == SPLICE ? random_below(seed, most + 1) : 0);
    *next_number += (int64_t)added.count;
    return e;
}

static size_t count_tokens(const sequence *m) {
    size_t count = 0;
    for (size_t i = 0; i < m->count; i++)
        count += is_token(m->numbers[i]);
    return count;
}

/* A draft of one item, taken before an edit, has followed it or is stale. */
static void edit_and_follow(state_draft root, sequence *m, bulk_edit *e, size_t index) {
    const bool overwritten = e->kind == SPLICE && index >= e->index && index < e->index + e->remove;
    const bool follows = index < m->count && !overwritten;
    const state_draft item = follows ? state_draft_index(root, index) : root;
    const int64_t number = m->numbers[index];
    assert_ok(edit_draft(root, e));
    edit_model(m, e);
    if (follows && (e->kind != FILTER || stays(e, number)))
        assert_int_equal(number_of(state_draft_get(item, "")), number);
    else if (follows)
        assert_int_equal(state_type_of(state_draft_get(item, "")), STATE_TYPE_MISSING);
}

static void random_edits_agree_with_a_plain_array(void **state) {
    (void)state;
    static sequence model;
    static sequence earlier;
    uint64_t seed = 5;
    int64_t next_number = 0;
    state_store *s = store_of("[]");
    for (size_t round = 0; round < 500; round++) {
        state_value before = state_missing();
        if (random_below(&seed, 2))
            state_snapshot(s, &before);
        earlier = model;
        state_draft root;
        assert_ok(state_begin(s, NULL, &root));
        for (size_t edits = 1 + random_below(&seed, 3); edits > 0; edits--) {
            bulk_edit e = invent_edit(&seed, &model, &next_number);
            edit_and_follow(root, &model, &e, random_below(&seed, 2 * model.count + 1) % MOST);
            state_release(e.items);
        }
        assert_ok(state_commit(root));
        if (state_is_frozen(before))
            check_array(before, &earlier);
        state_release(before);

        state_value after;
        state_snapshot(s, &after);
        check_array(after, &model);
        state_release(after);
        assert_int_equal(live_tokens, count_tokens(&model));
    }
}

static void undo_and_redo_follow_every_bulk_edit(void **state) {
    (void)state;
    static sequence model;
    static sequence earlier;
    uint64_t seed = 6;
    int64_t next_number = 0;
    state_store *s = store_of("{'list':[],'aside':0}");
    assert_ok(state_history_keep(s, 4));
    for (int64_t round = 1; round <= 150; round++) {
        earlier = model;
        bulk_edit e = invent_edit(&seed, &model, &next_number);
        const uint64_t version = state_version(s);
        assert_ok(state_update_using(s, edit_draft, &e, &(state_update_options){.path = "/list"}));
        edit_model(&model, &e);
        state_release(e.items);
        if (state_version(s) == version)
            continue;

        /* With a commit in between, the old root cannot simply be put back. */
        state_draft root;
        assert_ok(state_begin(s, &(state_update_options){.skip_history = true}, &root));
        state_draft_set(root, "/aside", state_int(round));
        assert_ok(state_commit(root));
        for (int redo = 0; redo < 2; redo++) {
            state_value now;
            assert_ok(redo ? state_redo(s) : state_undo(s));
            state_snapshot(s, &now);
            check_array(state_field(now, "list"), redo ? &model : &earlier);
            state_release(now);
        }
    }
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    static sequence model;
    static sequence result;
    static sequence added;
    const state_value base = keep(numbered(&model, 0, 300));
    const state_value items = keep(numbered(&added, 1000, 290));
    bulk_edit edits[] = {
        {.kind = SPLICE, .index = 0, .items = items, .added = &added},
        {.kind = SPLICE, .index = 133, .remove = 5, .items = items, .added = &added},
        {.kind = SPLICE, .index = 300, .items = items, .added = &added},
        {.kind = FILTER, .modulus = 2, .width = 1},
        {.kind = FILTER, .modulus = 2, .width = 77},
        {.kind = FILTER, .modulus = 1, .width = 1},
        {.kind = SORT, .modulus = 7, .width = 3},
        {.kind = REVERSE},
    };
    for (size_t i = 0; i < sizeof edits / sizeof *edits; i++) {
        state_value made;
        for (size_t successes = 0;; successes++) {
            const size_t before = live_bytes();
            fail_allocation(successes, successes % 2 == 0);
            const state_status status = state_produce(base, edit_draft, &edits[i], &made);
            if (!stop_failing())
                break;
            assert_int_equal(status, STATE_ERR_NOMEM);
            assert_int_equal(live_bytes(), before);
        }
        result = model;
        edit_model(&result, &edits[i]);
        check_array(made, &result);
        state_release(made);
    }
    check_array(base, &model);
    check_array(items, &added);
}

/* How many leaves of one array the other has too. */
static size_t shared_leaves(state_value a, state_value b) {
    size_t shared = 0;
    const node *mine;
    const node *other;
    for (uint64_t i = 0; (mine = next_leaf(value_node(a), &i)) != NULL;)
        for (uint64_t k = 0; (other = next_leaf(value_node(b), &k)) != NULL;)
            shared += mine == other;
    return shared;
}

static state_value edited(state_value base, bulk_edit *e) {
    state_value made;
    assert_ok(state_produce(base, edit_draft, e, &made));
    return keep(made);
}

static void whole_leaves_are_shared(void **state) {
    (void)state;
    static sequence m;
    const state_value base = keep(numbered(&m, 0, 100 * FANOUT));
    const state_value items = keep(numbered(&m, 5000, 30 * FANOUT));
    for (size_t index = 0; index <= 100 * FANOUT; index += 100) {
        const state_value made = edited(base, &(bulk_edit){SPLICE, index, .items = items});
        assert_in_range(shared_leaves(made, items), 29, 30);
        assert_in_range(shared_leaves(made, base), 99, 100);
    }
    bulk_edit filter = {FILTER, .modulus = 2, .width = 10 * FANOUT};
    assert_int_equal(shared_leaves(edited(base, &filter), base), 50);

    const state_value reversed = edited(base, &(bulk_edit){.kind = REVERSE});
    assert_true(shared_leaves(edited(reversed, &(bulk_edit){.kind = REVERSE}), base) > 75);
}

static state_status shorten_and_refill(state_draft d, void *items) {
    state_draft_splice(d, "", 100, 200, state_missing());
    return state_draft_splice(d, "", 100, 0, *(state_value *)items);
}

static void appended_items_keep_the_equal_ones_that_were_there(void **state) {
    (void)state;
    static sequence m;
    const state_value base = keep(numbered(&m, 0, 300));
    state_value items = keep(numbered(&m, 100, 400));
    state_value made;
    assert_ok(state_produce(base, shorten_and_refill, &items, &made));
    keep(made);
    for (size_t i = 0; i < 300; i++)
        assert_true(is_token((int64_t)i) || state_same(state_at(made, i), state_at(base, i)));
    assert_true(shared_leaves(made, items) > 10);
}

static state_status splice_deep(state_draft d, void *items) {
    return state_draft_splice(d, "/0", 0, 0, *(state_value *)items);
}

static state_status push_and_nest(state_draft d, void *depth) {
    for (int i = 0; i < 99; i++)
        state_draft_push(d, "", state_int(i));
    state_value deep;
    assert_ok(state_freeze(state_null(), &deep));
    for (int i = 0; i < *(int *)depth; i++) {
        const state_value inner = deep;
        assert_ok(state_freeze(STATE_ARRAY(inner), &deep));
        state_release(inner);
    }
    state_draft_push(d, "", deep);
    state_release(deep);
    return STATE_OK;
}

static void leaves_cannot_nest_too_deep(void **state) {
    (void)state;
    for (int depth = STATE_MAX_DEPTH - 2; depth < STATE_MAX_DEPTH; depth++) {
        state_value items;
        state_value made;
        assert_ok(state_produce(state_array(NULL, 0), push_and_nest, &depth, &items));
        keep(items);
        assert_status(depth + 2 <= STATE_MAX_DEPTH ? STATE_OK : STATE_ERR_LIMIT,
                      state_produce(json("[[0]]"), splice_deep, &items, &made));
        state_release(made);
    }
}

static void a_sort_takes_runs_as_they_are(void **state) {
    (void)state;
    enum { COUNT = 4000 };
    static sequence m;
    const state_value ascending = keep(numbered(&m, 0, COUNT));
    const state_value descending = edited(ascending, &(bulk_edit){.kind = REVERSE});
    bulk_edit sort = {SORT, .modulus = COUNT, .width = 1};
    assert_true(state_same(edited(ascending, &sort), ascending));
    assert_int_equal(sort.calls, COUNT - 1);
    check_array(edited(descending, &sort), &m);
    assert_int_equal(sort.calls, 2 * (COUNT - 1));

    sort = (bulk_edit){SORT, .modulus = COUNT / 4, .width = 1};
    edit_model(&m, &sort);
    check_array(edited(ascending, &sort), &m);
    assert_true(sort.calls < 4 * COUNT);
}

static int at_random(state_value a, state_value b, void *seed) {
    (void)a;
    (void)b;
    return (int)random_below(seed, 3) - 1;
}

static state_status shuffle(state_draft d, void *seed) {
    return state_draft_sort(d, "", at_random, seed);
}

static void a_comparator_that_contradicts_itself_loses_no_item(void **state) {
    (void)state;
    static sequence m;
    for (uint64_t seed = 0, count = 0; count < 1200; count += 1 + count / 3) {
        state_value shuffled;
        assert_ok(state_produce(keep(numbered(&m, 0, (size_t)count)), shuffle, &seed, &shuffled));
        bulk_edit sort = {SORT, .modulus = MOST, .width = 1};
        check_array(edited(keep(shuffled), &sort), &m);
        assert_true(sort.calls <= 11 * count);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(random_edits_agree_with_a_plain_array),
        TEST(undo_and_redo_follow_every_bulk_edit),
        TEST(any_allocation_may_fail),
        TEST(whole_leaves_are_shared),
        TEST(appended_items_keep_the_equal_ones_that_were_there),
        TEST(leaves_cannot_nest_too_deep),
        TEST(a_sort_takes_runs_as_they_are),
        TEST(a_comparator_that_contradicts_itself_loses_no_item),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
