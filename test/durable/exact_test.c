/* Exact patches: that they give the very text, and that their size follows the change. */
#include "draft/transaction.h"
#include "durable/exact.h"
#include "support/documents.h"
#include "support/journal.h"
#include "support/text.h"

#include <stdio.h>

static state_value patch_between(state_value before, state_value after) {
    buffer text = {0};
    assert_ok(exact_diff(before, after, NULL, HOSTS_REPLACED, &text));
    const state_value patch = parsed(text.items, 0);
    VECTOR_FREE(&text);
    return patch;
}

static state_status apply_verbatim(state_draft root, void *patch) {
    transaction_keep_verbatim(transaction_of(root));
    return exact_apply(root, *(const state_value *)patch);
}

/* Applies the patch to `before`, and to what another process has of it. */
static state_value expect_exact(state_value before, state_value after) {
    state_value patch = patch_between(before, after);
    const state_value bases[] = {before, unshared(before)};
    char *expected;
    assert_ok(state_print(after, 0, &expected, NULL));
    for (size_t i = 0; i < COUNT_OF(bases); i++) {
        state_value result;
        assert_ok(state_produce(bases[i], apply_verbatim, &patch, &result));
        assert_prints(expected, result, 0);
        state_release(result);
    }
    state_free_text(expected);
    return patch;
}

static void equal_values_that_print_differently_have_a_patch(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"{'a':[1,'x']}", "{'a':[1,'x']}", "[]"},
        {"[1]", "[1.0]", "[{'op':'replace','path':'/0','value':1.0}]"},
        {"0.0", "-0.0", "[{'op':'replace','path':'','value':-0.0}]"},
        {"[0,1,2]", "[1.0,2]",
         "[{'op':'remove','path':'/0'},{'op':'replace','path':'/0','value':1.0}]"},
        {"{'a':1,'b':2,'c':3}", "{'b':2,'c':3,'a':1}",
         "[{'op':'remove','path':'/a'},{'op':'add','path':'/a','value':1}]"},
        {"{'~':1}", "{'/':2,'~':1}", "[{'op':'add','path':'/~1','value':2,'before':'~'}]"},
        {"[1,2,3,4]", "[4,3,2,1]", "[{'op':'reorder','path':'','order':[3,2,1,0]}]"},
        {"[1,2,3]", "[]", "[{'op':'replace','path':'','value':[]}]"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_json(cases[i][2], expect_exact(json(cases[i][0]), json(cases[i][1])));
}

typedef struct {
    uint64_t seed;
    size_t keys, edits;
    bool functions;
} churn;

static state_value function;

static state_status churn_members(state_draft root, void *ctx) {
    churn *c = ctx;
    for (size_t i = 0; i < c->edits; i++) {
        char key[32];
        (void)snprintf(key, sizeof key, "k%zu", random_below(&c->seed, c->keys));
        const size_t choice = random_below(&c->seed, 6);
        if (choice < 3 && state_type_of(state_draft_get(root, key)) != STATE_TYPE_MISSING)
            state_draft_remove(root, key);
        if (choice > 0)
            state_draft_set(
                root, key, c->functions && choice % 2 == 0 ? function : state_int((int64_t)choice));
    }
    return STATE_OK;
}

static state_value churned(state_value object, churn *c, size_t edits) {
    state_value result;
    c->edits = edits;
    assert_ok(state_produce(object, churn_members, c, &result));
    return keep(result);
}

/* Going back puts members ahead of others. A few edits take a few operations either way. */
static void members_keep_their_order_around_shared_leaves_and_functions(void **state) {
    (void)state;
    function = some_function();
    for (uint64_t seed = 1; seed <= 300; seed++) {
        churn c = {seed, (size_t)4 << seed % 8, 0, seed % 3 == 0};
        const state_value older = churned(json("{}"), &c, 2 * c.keys);
        const size_t edits = seed % 5 == 0 ? c.keys : 1 + (size_t)(seed % 7);
        const state_value newer = churned(older, &c, edits);
        assert_in_range(state_length(expect_exact(older, newer)), 0, 3 * edits);
        assert_in_range(state_length(expect_exact(newer, older)), 0, 3 * edits);
    }
}

static void any_two_versions_have_an_exact_patch(void **state) {
    (void)state;
    for (uint64_t round = 1; round <= 60; round++) {
        uint64_t seed = round;
        const state_value first = random_document(&seed);
        state_value latest = first;
        for (size_t i = 0; i < 4; i++) {
            assert_ok(state_produce(latest, edit_at_random, &seed, &latest));
            latest = keep(latest);
            expect_exact(first, latest);
            expect_exact(unshared(latest), first);
        }
    }
}

static void one_edit_in_a_long_list_takes_one_operation_and_little_memory(void **state) {
    (void)state;
    const state_value list = generated_array(20000, task_item);
    static const char *const edits[] = {
        "[{'op':'replace','path':'/7000/done','value':true}]", "[{'op':'remove','path':'/7000'}]",
        "[{'op':'add','path':'/3','value':1}]", "[{'op':'move','path':'/9','from':'/15000'}]"};
    for (size_t i = 0; i < COUNT_OF(edits); i++) {
        const state_value edited = patched(list, edits[i]);
        const size_t allocations = allocation_count();
        assert_json(edits[i], patch_between(list, edited));
        assert_in_range(allocation_count() - allocations, 1, 100);
    }
}

static void a_queue_of_like_records_is_not_taken_for_edits_in_place(void **state) {
    (void)state;
    const state_value queue = json(
        "[{'id':1,'a':0,'b':0},{'id':2,'a':0,'b':0},{'id':3,'a':0,'b':0},{'id':4,'a':0,'b':0}]");
    static const char *const edits[] = {
        "[{'op':'remove','path':'/0'},{'op':'add','path':'/3','value':{'id':5,'a':0,'b':0}}]",
        "[{'op':'replace','path':'/0/a','value':1},{'op':'replace','path':'/2/id','value':1}]"};
    for (size_t i = 0; i < COUNT_OF(edits); i++)
        assert_json(edits[i], expect_exact(queue, patched(queue, edits[i])));
}

static void *diff_deep_values(void *values) {
    const state_value *v = values;
    buffer text = {0};
    const state_status status = exact_diff(v[0], v[1], NULL, HOSTS_REPLACED, &text);
    VECTOR_FREE(&text);
    return status == STATE_OK ? NULL : values;
}

static void depth_takes_no_stack(void **state) {
    (void)state;
    state_value values[] = {wrapped(state_int(1), STATE_MAX_DEPTH),
                            wrapped(state_int(2), STATE_MAX_DEPTH)};
    run_on_small_stack(diff_deep_values, values);
    assert_int_equal(state_length(expect_exact(values[0], values[1])), 1);
    expect_exact(json("{}"), values[1]);
}

static void a_patch_that_does_not_fit_is_refused(void **state) {
    (void)state;
    static const char *const patches[] = {"[1]",
                                          "[{'op':'copy','path':'/b','from':'/a'}]",
                                          "[{'op':'add','path':'/b'}]",
                                          "[{'op':'add','path':'/b','value':1,'before':'b'}]",
                                          "[{'op':'add','path':'/b','value':1,'before':'c'}]",
                                          "[{'op':'add','path':'/a/0','value':1,'before':'1'}]",
                                          "[{'op':'reorder','path':'/a','order':[0,0]}]",
                                          "[{'op':'reorder','path':'/a','order':[0,2]}]",
                                          "[{'op':'reorder','path':'/a','order':[0]}]",
                                          "[{'op':'reorder','path':'','order':[0]}]"};
    for (size_t i = 0; i < COUNT_OF(patches); i++) {
        state_value patch = json(patches[i]);
        state_value result;
        assert_true(state_produce(json("{'a':[1,2]}"), apply_verbatim, &patch, &result) !=
                    STATE_OK);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(equal_values_that_print_differently_have_a_patch),
        TEST(members_keep_their_order_around_shared_leaves_and_functions),
        TEST(any_two_versions_have_an_exact_patch),
        TEST(one_edit_in_a_long_list_takes_one_operation_and_little_memory),
        TEST(a_queue_of_like_records_is_not_taken_for_edits_in_place),
        TEST(depth_takes_no_stack),
        TEST(a_patch_that_does_not_fit_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
