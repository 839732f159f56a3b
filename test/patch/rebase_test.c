#include "patch/rebase.h"

#include "support/documents.h"

static state_value rebased(state_value from, state_value to, state_value onto) {
    state_value result;
    assert_ok(rebase(from, to, onto, &result));
    return keep(result);
}

static void changes_that_do_not_overlap_are_both_kept(void **state) {
    (void)state;
    /* The base, our version, theirs, and the result. */
    static const char *const cases[][4] = {
        {"{'a':1,'b':1}", "{'a':2,'b':1}", "{'a':1,'b':3}", "{'a':2,'b':3}"},
        {"{'a':1}", "{}", "{'a':1,'b':2}", "{'b':2}"},
        {"{'a':1}", "{'a':2,'n':[1]}", "{'a':2,'n':[1]}", "{'a':2,'n':[1]}"},
        {"{'a':1,'b':1}", "{'b':2}", "{'b':1}", "{'b':2}"},
        {"{'~/':{'x':1}}", "{'~/':{'x':2}}", "{'~/':{'x':1,'y':1}}", "{'~/':{'x':2,'y':1}}"},
        {"[1,2,3]", "[1,2]", "[1,2,3,4]", "[1,2,4]"},
        {"[1,2,3]", "[1,9,3]", "[0,1,2,3]", "[0,1,9,3]"},
        {"[1,2,3]", "[1,3]", "[1,3,4]", "[1,3,4]"},
        {"[1]", "[1,2]", "[1,3]", "[1,2,3]"},
        {"[1]", "[1,2]", "[0,1,2]", "[0,1,2]"},
        {"[1,2,3,4]", "[2,3,4,1]", "[1,2,4]", "[2,4,1]"},
        {"[1,2,3,4]", "[2,3,4,1]", "[2,9,4,1]", "[2,9,4,1]"},
        {"[{'a':1,'b':1}]", "[{'a':2,'b':1}]", "[0,{'a':1,'b':2}]", "[0,{'a':2,'b':2}]"},
        {"[{'a':1},2,3]", "[{'a':9},2,3]", "[2,3,{'a':1}]", "[2,3,{'a':9}]"},
        {"[{'a':1},2,3]", "[2,3,{'a':1}]", "[{'a':9},2,3]", "[2,3,{'a':9}]"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        assert_json(cases[i][3], rebased(json(cases[i][0]), json(cases[i][1]), json(cases[i][2])));
}

static void changes_that_overlap_name_the_place(void **state) {
    (void)state;
    static const char *const cases[][4] = {
        {"1", "2", "3", "the root"},
        {"{'a':{'b':1}}", "{'a':{'b':2}}", "{'a':{'b':3}}", "\"/a/b\""},
        {"{'a':{'b':1}}", "{}", "{'a':{'b':3}}", "\"/a\""},
        {"{'a':{'b':1}}", "{'a':{'b':3}}", "{}", "\"/a\""},
        {"{}", "{'a':1}", "{'a':2}", "\"/a\""},
        {"{'a':[1]}", "{'a':[2]}", "{'a':{}}", "\"/a\""},
        {"[1,2,3]", "[1,8,3]", "[0,1,9,3]", "\"/2\""},
        {"[1,{'n':2},3]", "[1,3]", "[1,{'n':9},3]", "\"/1\""},
        {"[1,{'n':2},3]", "[1,{'n':9},3]", "[1,3]", "\"/1\""},
        {"[1,2,3]", "[2,3]", "[2,3,1]", "\"/0\""},
        {"[1,2,3]", "[2,3,1]", "[2,3]", "\"/0\""},
        {"[1,2,3,4,5]", "[2,3,1,4,5]", "[2,3,4,5,1]", "\"/0\""},
        {"[{'id':1,'n':1},2,3]", "[2,3,{'id':1,'n':2}]", "[2,3]", "\"/0\""},
        {"[1,0,0]", "[5,0,0]", "[0,0,1]", "\"/0\""},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        state_value result;
        assert_status(STATE_ERR_CONFLICT,
                      rebase(json(cases[i][0]), json(cases[i][1]), json(cases[i][2]), &result));
        assert_message_has(cases[i][3]);
    }
}

static void a_side_that_changed_nothing_yields(void **state) {
    (void)state;
    uint64_t seed = 4;
    for (int round = 0; round < 300; round++) {
        const state_value base = random_document(&seed);
        state_value edited;
        assert_ok(state_produce(base, edit_at_random, &seed, &edited));
        assert_true(state_equal(rebased(base, keep(edited), unshared(base)), edited));
        assert_true(state_equal(rebased(base, unshared(base), edited), edited));
        assert_true(state_equal(rebased(base, edited, edited), edited));
    }
}

static void what_we_alone_changed_keeps_our_nodes(void **state) {
    (void)state;
    const state_value base =
        patched(STATE_OBJECT({"tasks", generated_array(100, task_item)}), "[]");
    const state_value ours = patched(base, "[{'op':'remove','path':'/tasks/50/done'},"
                                           "{'op':'remove','path':'/tasks/7'}]");
    const state_value theirs = patched(base, "[{'op':'add','path':'/zoom','value':2}]");
    assert_true(
        state_same(state_field(rebased(base, ours, theirs), "tasks"), state_field(ours, "tasks")));
}

enum { BLOCKS = 30, BLOCK_SIZE = 10 };

/* Edits the middle of each block of tasks that is in `blocks`, in a way that is fixed by `seed`. */
typedef struct {
    uint64_t blocks, seed;
} plan;

static state_status edit_blocks(state_draft tasks, void *ctx) {
    plan p = *(const plan *)ctx;
    for (size_t block = BLOCKS; block-- > 0;) {
        const size_t index = block * BLOCK_SIZE + 1 + random_below(&p.seed, 5);
        const size_t choice = random_below(&p.seed, 4);
        if ((p.blocks >> block & 1) == 0)
            continue;
        const state_value task = state_at(state_draft_get(tasks, ""), index);
        if (choice == 0)
            state_draft_set(state_draft_index(tasks, index), "done", state_bool(true));
        else if (choice == 1)
            state_draft_insert(tasks, "", index, state_int((int64_t)block));
        else
            state_draft_splice(tasks, "", index, 1, state_missing());
        if (choice == 3)
            state_draft_insert(tasks, "", index + 2, task);
    }
    return STATE_OK;
}

static state_value with_blocks_edited(state_value tasks, uint64_t blocks, uint64_t seed) {
    state_value result;
    assert_ok(state_produce(tasks, edit_blocks, &(plan){blocks, seed}, &result));
    return keep(result);
}

static void scattered_edits_of_a_long_array_merge(void **state) {
    (void)state;
    const state_value tasks = generated_array((size_t)BLOCKS * BLOCK_SIZE, task_item);
    uint64_t seed = 5;
    for (int round = 0; round < 200; round++) {
        const uint64_t ours = random_next(&seed);
        const uint64_t theirs = random_next(&seed);
        const state_value result = rebased(tasks, with_blocks_edited(tasks, ours, seed),
                                           with_blocks_edited(tasks, theirs, seed));
        assert_true(state_equal(result, with_blocks_edited(tasks, ours | theirs, seed)));
    }
}

static void the_deepest_documents_merge(void **state) {
    (void)state;
    const size_t levels = STATE_MAX_DEPTH - 1;
    assert_true(state_equal(rebased(wrapped(json("{}"), levels), wrapped(json("{'a':1}"), levels),
                                    wrapped(json("{'b':2}"), levels)),
                            wrapped(json("{'a':1,'b':2}"), levels)));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(changes_that_do_not_overlap_are_both_kept),
        TEST(changes_that_overlap_name_the_place),
        TEST(a_side_that_changed_nothing_yields),
        TEST(what_we_alone_changed_keeps_our_nodes),
        TEST(scattered_edits_of_a_long_array_merge),
        TEST(the_deepest_documents_merge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
