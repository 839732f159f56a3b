/* The work of a diff, counted in items read and scalars hashed. */
#include "support/documents.h"

static size_t work;

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
state_value __real_state_at(state_value array, size_t index);
state_value __wrap_state_at(state_value array, size_t index);
uint64_t __real_state_hash(state_value v);
uint64_t __wrap_state_hash(state_value v);

state_value __wrap_state_at(state_value array, size_t index) {
    work++;
    return __real_state_at(array, index);
}

uint64_t __wrap_state_hash(state_value v) {
    work++;
    return __real_state_hash(v);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

/* Checks the work of a diff and that it applies. Returns the number of its operations. */
static size_t diff_within(size_t most_work, state_value from, state_value to) {
    state_value patch;
    state_value result;
    work = 0;
    assert_ok(state_diff(from, to, &patch));
    keep(patch);
    if (work == 0)
        skip(); /* link-time optimization has bypassed the counters */
    assert_in_range(work, 1, most_work);
    assert_ok(state_patch_value(from, patch, &result));
    assert_true(state_equal(keep(result), to));
    return state_length(patch);
}

static void one_edit_does_not_visit_the_rest(void **state) {
    (void)state;
    static const char *const edits[] = {"[{'op':'remove','path':'/0'}]",
                                        "[{'op':'add','path':'/50000','value':1}]",
                                        "[{'op':'replace','path':'/77777/done','value':true}]",
                                        "[{'op':'move','from':'/99999','path':'/3'}]"};
    const state_value tasks = generated_array(100000, task_item);
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(diff_within(200, tasks, patched(tasks, edits[i])), 1);
}

static state_status row_item(size_t index, state_value *out) {
    (void)index;
    return state_freeze(generated_array(5000, number_item), out);
}

static state_status edit_column(state_draft grid, void *ctx) {
    (void)ctx;
    for (size_t i = 0; i < state_draft_length(grid, ""); i++)
        state_draft_set(state_draft_index(grid, i), "2500", state_null());
    return STATE_OK;
}

static void edited_large_items_are_not_read_whole(void **state) {
    (void)state;
    const state_value grid = generated_array(30, row_item);
    state_value edited;
    assert_ok(state_produce(grid, edit_column, NULL, &edited));
    assert_int_equal(diff_within(5000, grid, keep(edited)), 30);
}

static state_value comb(state_value inner, int64_t tooth) {
    for (int level = 0; level < 200; level++) {
        assert_ok(state_freeze(STATE_ARRAY(inner, STATE_ARRAY(state_int(tooth))), &inner));
        keep(inner);
    }
    return inner;
}

static void nesting_does_not_multiply_the_hashing(void **state) {
    (void)state;
    const state_value numbers = generated_array(100000, number_item);
    assert_int_equal(diff_within(400000, comb(numbers, 1), comb(unshared(numbers), 2)), 200);
}

enum { MANY = 100003 /* a prime */ };

static state_status shuffled_item(size_t index, state_value *out) {
    return number_item(index * 7919 % MANY, out);
}

static state_status bit_item(size_t index, state_value *out) {
    uint64_t seed = index;
    return number_item(random_below(&seed, 2), out);
}

static state_status other_bit_item(size_t index, state_value *out) {
    return bit_item(index * 7919 + MANY, out);
}

static void unrelated_arrays_take_linear_work(void **state) {
    (void)state;
    const size_t most = (size_t)10 * MANY;
    diff_within(most, generated_array(MANY, number_item), generated_array(MANY, shuffled_item));
    diff_within(most, generated_array(MANY, bit_item), generated_array(MANY, other_bit_item));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(one_edit_does_not_visit_the_rest),
        TEST(edited_large_items_are_not_read_whole),
        TEST(nesting_does_not_multiply_the_hashing),
        TEST(unrelated_arrays_take_linear_work),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
