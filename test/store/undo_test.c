/* Undo in a state that commits outside the history have changed, and what editors need of it. */
#include "support/documents.h"
#include "support/journal.h"

#include <stdio.h>
#include <string.h>

static state_store *editor_of(const char *text) {
    state_store *s = store_of(text);
    assert_ok(state_history_keep(s, SIZE_MAX));
    return s;
}

static void patch_using(state_store *s, const char *patch, state_update_options options) {
    state_draft root;
    assert_ok(state_begin(s, &options, &root));
    state_draft_patch(root, json(patch));
    assert_ok(state_commit(root));
}

static void step(state_store *s, const char *patch) {
    patch_using(s, patch, (state_update_options){0});
}

static void outside(state_store *s, const char *patch) {
    patch_using(s, patch, (state_update_options){.skip_history = true});
}

static size_t undo_count(state_store *s) {
    size_t count;
    state_history_count(s, &count, NULL);
    return count;
}

#define ADD(path, value) "{'op':'add','path':'" path "','value':" value "}"
#define SET(path, value) "{'op':'replace','path':'" path "','value':" value "}"
#define REMOVE(path) "{'op':'remove','path':'" path "'}"
#define MOVE(from, to) "{'op':'move','from':'" from "','path':'" to "'}"

/* `undone` is the state after the undo, or the start of its message if it is a conflict. */
typedef struct {
    const char *start, *step, *outside, *undone;
} undo_case;

static void check_case(undo_case c) {
    char patch[200];
    state_store *s = editor_of(c.start);
    (void)snprintf(patch, sizeof patch, "[%s]", c.step);
    step(s, patch);
    (void)snprintf(patch, sizeof patch, "[%s]", c.outside);
    outside(s, patch);
    const state_value before = snapshot_of(s);
    if (strncmp(c.undone, "cannot", 6) == 0) {
        assert_status(STATE_ERR_CONFLICT, state_undo(s));
        assert_message_has(c.undone);
        assert_true(state_same(snapshot_of(s), before));
    } else {
        assert_ok(state_undo(s));
        assert_json(c.undone, snapshot_of(s));
    }
}

static void an_item_is_followed_whatever_its_neighbours_look_like(void **state) {
    (void)state;
    static const undo_case cases[] = {
        {"[0,0,0]", SET("/0", "1"), ADD("/0", "1"), "[1,0,0,0]"},
        {"[5,7,7]", SET("/0", "7"), REMOVE("/0"), "cannot undo: \"/0\" has been changed since"},
        {"[1,2,3]", SET("/1", "3"), MOVE("/1", "/0"), "[2,1,3]"},
        {"[1,2]", REMOVE("/1"), ADD("/1", "2"), "[1,2,2]"},
        {"[1,2]", REMOVE("/1"), ADD("/1", "3"), "[1,2,3]"},
        {"[1]", ADD("/-", "1"), REMOVE("/1"), "[1]"},
        {"[1,2,3]", MOVE("/0", "/2"), SET("/2", "9"), "[9,2,3]"},
        {"[1,2,3]", MOVE("/0", "/2"), REMOVE("/2"), "[2,3]"},
        {"[1,2,3]", MOVE("/0", "/2"), MOVE("/2", "/1"), "cannot undo: \"/1\""},
        {"[[{'n':1}],[]]", SET("/0/0/n", "2"), MOVE("/0/0", "/1/0"), "[[],[{'n':1}]]"},
        {"[[{'n':1}],[]]", MOVE("/0/0", "/1/0"), SET("/1/0/n", "2"), "[[{'n':2}],[]]"},
        {"{'a':{'n':1}}", SET("/a/n", "2"), MOVE("/a", "/b"), "{'b':{'n':1}}"},
        {"[[1],[]]", MOVE("/0/0", "/1/0"), REMOVE("/0"), "cannot undo: \"/0\""},
        {"[[],[]]", MOVE("/1", "/0/0"), ADD("/0/0/0", "1"), "[[],[1]]"},
        {"[0,1]", SET("/0", "[1]"), MOVE("/0", "/1"), "[1,0]"},
        {"[{'n':1}]", ADD("/0", "{'n':1}"), SET("/0/n", "2"), "cannot undo: \"/0\""},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        check_case(cases[i]);
}

static void one_new_item_may_have_been_moved_into_another(void **state) {
    (void)state;
    for (size_t i = 0; i < 2; i++) {
        state_store *s = editor_of("[]");
        step(s, "[" ADD("/0", "[1]") "," ADD("/1", "[2]") "]");
        state_draft root;
        assert_ok(state_begin(s, &(state_update_options){.skip_history = true}, &root));
        state_draft_move_item(root, i, state_draft_index(root, 1 - i), 0);
        assert_ok(state_commit(root));
        assert_ok(state_undo(s));
        assert_json("[]", snapshot_of(s));
        assert_ok(state_redo(s));
        assert_json(i == 0 ? "[[[1],2]]" : "[[[2],1]]", snapshot_of(s));
    }
}

static void an_item_returns_into_a_list_that_it_entered_between_an_undo_and_a_redo(void **state) {
    (void)state;
    state_store *s = editor_of("{'a':[7],'b':[[]]}");
    step(s, "[" REMOVE("/a/0") "]");
    step(s, "[" REMOVE("/b/0") "]");
    assert_ok(state_undo(s));
    assert_ok(state_undo(s));
    outside(s, "[" MOVE("/a/0", "/b/0/0") "]");
    assert_ok(state_redo(s));
    assert_ok(state_redo(s));
    assert_json("{'a':[],'b':[]}", snapshot_of(s));
    assert_ok(state_undo(s));
    assert_ok(state_undo(s));
    assert_json("{'a':[],'b':[[7]]}", snapshot_of(s));
}

static void a_key_comes_back_in_its_place(void **state) {
    (void)state;
    static const undo_case cases[] = {
        {"{'a':1,'b':2}", REMOVE("/a"), SET("/b", "3"), "{'a':1,'b':3}"},
        {"{'a':1,'b':2}", REMOVE("/b"), ADD("/c", "3"), "{'a':1,'b':2,'c':3}"},
        {"{'a':1,'b':2,'c':3,'d':4}", REMOVE("/c") "," REMOVE("/b"), REMOVE("/a"),
         "{'b':2,'c':3,'d':4}"},
        {"{'a':1,'b':2}", MOVE("/a", "/a long name"), SET("/b", "3"), "{'a':1,'b':3}"},
        {"{'a':1,'b':2,'c':3}", MOVE("/c", "/a"), SET("/b", "4"), "{'a':1,'b':4,'c':3}"},
        {"{'a':1,'b':2}", REMOVE("/a") "," ADD("/a", "5"), SET("/b", "3"), "{'a':1,'b':3}"},
        {"{'a':1,'b':2}", MOVE("/a", "/t") "," MOVE("/b", "/a") "," MOVE("/t", "/b"),
         ADD("/c", "3"), "{'a':1,'b':2,'c':3}"},
        {"{'a':1,'b':2}", REMOVE("/a"), ADD("/a", "1"), "{'b':2,'a':1}"},
        {"{'a':1,'b':2}", REMOVE("/a"), ADD("/a", "7"), "cannot undo: \"/a\""},
        {"{'a':1,'b':2}", MOVE("/a", "/c"), MOVE("/b", "/a"), "cannot undo: \"/a\""},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        check_case(cases[i]);
}

static void a_key_of_a_large_object_comes_back_in_its_place(void **state) {
    (void)state;
    state_store *s = store_of("{'clock':0}");
    char path[32];
    for (int i = 0; i < 300; i++) {
        (void)snprintf(path, sizeof path, "/users/user number %d", i);
        set_int(s, path, i);
    }
    assert_ok(state_history_keep(s, SIZE_MAX));
    char *before, *after;
    assert_ok(state_print(state_field(snapshot_of(s), "users"), 0, &before, NULL));
    for (int i = 0; i < 290; i++) {
        (void)snprintf(path, sizeof path, "/users/user number %d", i * 7 % 300);
        assert_ok(state_remove(s, path));
    }
    outside(s, "[" SET("/clock", "1") "]");
    while (undo_count(s) > 0)
        assert_ok(state_undo(s));
    assert_ok(state_print(state_field(snapshot_of(s), "users"), 0, &after, NULL));
    assert_string_equal(before, after);
    state_free_text(before);
    state_free_text(after);
}

/* A value that is set as a whole has no record, so it is compared with the old one. */
static void what_was_replaced_is_compared(void **state) {
    (void)state;
    static const undo_case cases[] = {
        {"{'a':2,'b':1}", SET("", "{'a':1,'b':1}"), SET("", "{'a':1,'b':3}"), "{'a':2,'b':3}"},
        {"{'a':2}", SET("", "{'a':1}"), SET("", "{'a':2,'n':[1]}"), "{'a':2,'n':[1]}"},
        {"[1,9,3]", SET("", "[1,2,3]"), SET("", "[0,1,2,3]"), "[0,1,9,3]"},
        {"[2,3,4,1]", SET("", "[1,2,3,4]"), SET("", "[1,2,4]"), "[2,4,1]"},
        {"[{'a':9},2,3]", SET("/0/a", "1"), SET("", "[2,3,{'a':1}]"), "[2,3,{'a':9}]"},
        {"[2,3,{'a':1}]", MOVE("/2", "/0"), SET("", "[{'a':9},2,3]"), "[2,3,{'a':9}]"},
        {"2", SET("", "1"), SET("", "3"), "cannot undo: the root"},
        {"{'a':[2]}", SET("/a/0", "1"), SET("/a", "{}"), "cannot undo: \"/a\""},
        {"{'a':{'b':3}}", SET("/a/b", "1"), SET("", "{}"), "cannot undo: \"/a\""},
        {"{}", ADD("/a", "{'b':1}"), SET("/a", "{'b':3}"), "cannot undo: \"/a\""},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++)
        check_case(cases[i]);
}

static void a_step_waits_until_its_place_agrees_again(void **state) {
    (void)state;
    state_store *s = editor_of("{'a':{'l':[0,0]}}");
    step(s, "[" SET("/a/l/1", "1") "]");
    outside(s, "[" REMOVE("/a") "]");
    assert_status(STATE_ERR_CONFLICT, state_undo(s));
    outside(s, "[" ADD("/a", "{'l':[0,1]}") "]");
    assert_ok(state_undo(s));
    assert_json("{'a':{'l':[0,0]}}", snapshot_of(s));
}

static void older_steps_reach_into_a_container_that_came_back(void **state) {
    (void)state;
    state_store *s = editor_of("{'l':[0,0],'x':0}");
    step(s, "[" SET("/l/1", "1") "]");
    outside(s, "[" ADD("/l/0", "1") "]");
    step(s, "[" SET("/l", "null") "]");
    step(s, "[" SET("/l", "{}") "]");
    step(s, "[" ADD("/l/k", "1") "]");
    outside(s, "[" SET("/x", "1") "]");
    assert_ok(state_history_jump(s, 0));
    assert_json("{'l':[1,0,0],'x':1}", snapshot_of(s));
    assert_ok(state_history_jump(s, 5));
    assert_json("{'l':{'k':1},'x':1}", snapshot_of(s));
}

static state_status rotate_by_hand(state_draft list, void *ctx) {
    (void)ctx;
    state_value first;
    state_draft_shift(list, "", &first);
    state_draft_push(list, "", first);
    state_release(first);
    return STATE_OK;
}

static void an_item_that_is_taken_out_and_put_back_is_followed(void **state) {
    (void)state;
    state_store *s = editor_of("[{'n':0},{'n':1}]");
    step(s, "[" SET("/0/n", "2") "]");
    assert_ok(
        state_update_using(s, rotate_by_hand, NULL, &(state_update_options){.skip_history = true}));
    assert_ok(state_undo(s));
    assert_json("[{'n':1},{'n':0}]", snapshot_of(s));
}

static void a_refused_undo_leaves_the_steps_as_they_were(void **state) {
    (void)state;
    state_store *s = editor_of("[1,2,3]");
    step(s, "[" MOVE("/0", "/2") "," REMOVE("/0") "]");
    outside(s, "[" ADD("/0", "0") "]");
    state_subscription *protection;
    assert_ok(state_protect(s, "", STATE_READONLY, &protection));
    assert_status(STATE_ERR_READONLY, state_undo(s));
    state_unwatch(protection);
    assert_ok(state_undo(s));
    assert_json("[1,2,0,3]", snapshot_of(s));
}

/* Allocations stand in for time: a jump makes a few for each step, however many there are. */
static size_t cost_of_jump(int pushes) {
    state_store *s = editor_of("[]");
    for (int i = 0; i < pushes; i++) {
        state_draft root;
        assert_ok(state_set(s, "/-", state_int(i)));
        assert_ok(state_begin(s, &(state_update_options){.skip_history = true}, &root));
        state_draft_unshift(root, "", state_int(i));
        assert_ok(state_commit(root));
    }
    const size_t before = allocation_count();
    assert_ok(state_history_jump(s, 0));
    const size_t cost = allocation_count() - before;
    assert_int_equal(state_length(snapshot_of(s)), pushes);
    assert_int_equal(state_as_int(state_at(snapshot_of(s), 0)), pushes - 1);
    return cost;
}

static void a_jump_is_linear_in_its_steps(void **state) {
    (void)state;
    assert_true(cost_of_jump(5000) < 12 * cost_of_jump(500));
}

static void commits_from_outside_do_not_pile_up(void **state) {
    (void)state;
    state_store *s = editor_of("{'log':[],'n':0}");
    step(s, "[" SET("/n", "1") "]");
    size_t steady = 0;
    for (int i = 0; i < 1000; i++) {
        state_draft root;
        assert_ok(state_begin(s, &(state_update_options){.skip_history = true}, &root));
        state_draft_push(root, "log", state_int(i));
        if (i > 3)
            state_draft_shift(root, "log", NULL);
        assert_ok(state_commit(root));
        steady = i == 100 ? live_bytes() : steady;
    }
    assert_int_equal(live_bytes(), steady);
}

static void a_group_that_comes_to_nothing_is_no_step(void **state) {
    (void)state;
    for (int interrupted = 0; interrupted < 2; interrupted++) {
        state_store *s = store_of("{'x':0,'y':0,'clock':0}");
        assert_ok(state_history_keep(s, 1));
        set_int(s, "/y", 1);
        assert_ok(state_history_group_begin(s, NULL));
        set_int(s, "/x", 5);
        assert_int_equal(undo_count(s), 1);
        if (interrupted)
            outside(s, "[" SET("/clock", "1") "]");
        set_int(s, "/x", 0);
        assert_ok(state_history_group_end(s));
        assert_ok(state_undo(s));
        assert_json("0", state_field(snapshot_of(s), "y"));
        assert_int_equal(undo_count(s), 0);
    }
}

static void type(state_store *s, const char *key, const char *text) {
    const state_update_options typing = {.label = "typing", .merge_key = key};
    state_draft root;
    assert_ok(state_begin(s, &typing, &root));
    state_draft_set(root, "text", state_string(text));
    state_draft_set(root, "cursor", state_int((int64_t)strlen(text)));
    assert_ok(state_commit(root));
}

static void commits_with_one_merge_key_are_one_step(void **state) {
    (void)state;
    for (int ignores = 0; ignores < 2; ignores++) {
        state_store *s = editor_of("{'text':'','cursor':0,'clock':0}");
        if (ignores)
            assert_ok(state_history_ignore(s, "/cursor"));
        type(s, "first word", "a");
        type(s, "first word", "ab");
        outside(s, "[" SET("/clock", "1") "]");
        type(s, "first word", "abc");
        type(s, "second word", "abc d");
        type(s, "third word", "abc d e");
        type(s, "third word", "abc d");
        assert_int_equal(undo_count(s), 2);
        assert_ok(state_undo(s));
        assert_json("'abc'", state_field(snapshot_of(s), "text"));
        type(s, "first word", "abcd");
        assert_int_equal(undo_count(s), 2);
        assert_ok(state_history_jump(s, 0));
        assert_json(ignores ? "{'text':'','cursor':4,'clock':1}"
                            : "{'text':'','cursor':0,'clock':1}",
                    snapshot_of(s));
    }
}

static void a_long_drag_takes_the_memory_of_one_step(void **state) {
    (void)state;
    state_store *s = editor_of("{'text':'','cursor':0}");
    assert_ok(state_history_ignore(s, "/cursor"));
    size_t steady = 0;
    for (int i = 0; i < 1000; i++) {
        type(s, "drag", i % 2 ? "left" : "further left");
        steady = i == 101 ? live_bytes() : steady;
    }
    assert_int_equal(live_bytes(), steady);
    assert_int_equal(undo_count(s), 1);
}

static void ignored_paths_make_no_step_and_no_conflict(void **state) {
    (void)state;
    state_store *s = editor_of("{'rows':[],'selection':[]}");
    assert_ok(state_history_ignore(s, "/selection"));
    assert_ok(state_history_ignore(s, "/rows/:index/open"));
    step(s, "[" ADD("/rows/0", "{'t':1,'open':false}") "," ADD("/selection/0", "0") "]");
    step(s, "[" SET("/rows/0/open", "true") "]");
    step(s, "[" SET("/rows/0", "{'t':2}") "]");
    step(s, "[" ADD("/rows/0/open", "1") "]");
    assert_int_equal(undo_count(s), 2);
    assert_ok(state_undo(s));
    assert_json("{'rows':[{'t':1,'open':1}],'selection':[0]}", snapshot_of(s));
    assert_ok(state_undo(s));
    step(s, "[" SET("/selection", "[]") "]");
    assert_json("{'rows':[],'selection':[]}", snapshot_of(s));
    assert_ok(state_history_jump(s, 3));
    assert_json("{'rows':[{'t':2,'open':1}],'selection':[]}", snapshot_of(s));

    assert_status(STATE_ERR_PATH, state_history_ignore(s, "/**/a"));
    assert_status(STATE_ERR_ARGUMENT, state_history_ignore(s, NULL));
    char pattern[16];
    for (int i = 2; i <= 64; i++) {
        (void)snprintf(pattern, sizeof pattern, "/%d", i);
        assert_status(i < 64 ? STATE_OK : STATE_ERR_LIMIT, state_history_ignore(s, pattern));
    }
}

static void dropping_a_step_makes_older_ones_reachable(void **state) {
    (void)state;
    state_store *s = editor_of("{'a':0,'b':0,'c':0,'d':0}");
    for (const char *key = "abcd"; *key != '\0'; key++)
        set_int(s, (const char[]){*key, '\0'}, 1);
    outside(s, "[" SET("/b", "2") "]");
    assert_ok(state_history_jump(s, 2));
    assert_status(STATE_ERR_CONFLICT, state_undo(s));
    assert_ok(state_history_drop(s, undo_count(s) - 1));
    assert_ok(state_undo(s));
    assert_json("{'a':0,'b':2,'c':0,'d':0}", snapshot_of(s));
    assert_ok(state_history_drop(s, 1));
    assert_status(STATE_ERR_NOT_FOUND, state_history_drop(s, 2));
    assert_ok(state_history_jump(s, 4));
    assert_json("{'a':1,'b':2,'c':0,'d':1}", snapshot_of(s));
    assert_status(STATE_ERR_NOT_FOUND, state_history_drop(store_of("1"), 0));
}

/* Makes each allocation of the act fail in turn. The state stays as it is until it succeeds. */
static void insist(state_store *s, const char *patch, bool is_outside) {
    const state_value operations = patch != NULL ? json(patch) : state_missing();
    const uint64_t version = state_version(s);
    state_status status = STATE_ERR_NOMEM;
    for (size_t successes = 0; status == STATE_ERR_NOMEM; successes++) {
        assert_int_equal(state_version(s), version);
        fail_allocation(successes, true);
        state_draft root;
        if (patch == NULL)
            status = state_undo(s);
        else if ((status = state_begin(s, &(state_update_options){.skip_history = is_outside},
                                       &root)) == STATE_OK)
            status = (state_draft_patch(root, operations), state_commit(root));
        stop_failing();
    }
    assert_ok(status);
}

static void without_memory_nothing_is_followed_half_way(void **state) {
    (void)state;
    state_store *s = editor_of("{'l':[{'n':0},1,2],'a long key':{},'z':0}");
    insist(s, "[" SET("/l/0/n", "1") "," MOVE("/l/0", "/a long key/k") "]", false);
    insist(s, "[" REMOVE("/a long key") "]", false);
    insist(s, "[" SET("/l", "[2,1,[]]") "]", false);
    insist(s, NULL, false);
    insist(s, "[" ADD("/l/2", "7") "]", true);
    assert_ok(state_history_ignore(s, "/z"));
    insist(s, "[" SET("/z", "1") "," REMOVE("/l/0") "]", false);
    while (undo_count(s) > 0)
        insist(s, NULL, false);
    assert_json("{'l':[{'n':0},1,2,7],'a long key':{},'z':1}", snapshot_of(s));
}

static void a_replaced_object_gets_its_order_of_keys_back(void **state) {
    (void)state;
    state_store *s = editor_of("{'o':{'a':1,'b':2,'c':3},'z':0}");
    step(s, "[" SET("/o", "{'c':3,'b':5,'x':0,'a':1}") "]");
    outside(s, "[" SET("/o/c", "4") "]");
    assert_ok(state_undo(s));
    assert_json("{'o':{'a':1,'b':2,'c':4},'z':0}", snapshot_of(s));
    assert_ok(state_redo(s));
    assert_json("{'o':{'c':4,'b':5,'x':0,'a':1},'z':0}", snapshot_of(s));

    /* The order alone makes no step. */
    assert_ok(state_history_ignore(s, "/z"));
    step(s, "[" SET("", "{'z':1,'o':{'c':4,'b':5,'x':0,'a':1}}") "]");
    assert_int_equal(undo_count(s), 1);
}

static size_t allocations_to_restore_every_other_key(size_t count) {
    state_store *s = editor_of("{'o':{},'z':0}");
    char path[32];
    for (size_t stride = 1; stride <= 2; stride++) {
        state_draft root;
        assert_ok(state_begin(s, NULL, &root));
        for (size_t i = 0; i < count; i += stride) {
            (void)snprintf(path, sizeof path, "/o/k%zu", i);
            assert_ok(stride == 1 ? state_draft_set(root, path, state_int((int64_t)i))
                                  : state_draft_remove(root, path));
        }
        assert_ok(state_commit(root));
    }
    outside(s, "[" SET("/z", "1") "]");
    const size_t start = allocation_count();
    assert_ok(state_undo(s));
    const size_t made = allocation_count() - start;
    const state_value object = state_field(snapshot_of(s), "o");
    assert_int_equal(state_length(object), count);
    for (state_iter it = state_iterate(object); state_next(&it);)
        assert_int_equal(state_as_int(it.value), it.index);
    return made;
}

static void many_keys_come_back_in_one_copy(void **state) {
    (void)state;
    assert_true(allocations_to_restore_every_other_key(3000) <=
                15 * allocations_to_restore_every_other_key(300));
}

static void a_higher_cap_brings_no_step_back(void **state) {
    (void)state;
    state_store *s = store_of("{'x':0}");
    assert_ok(state_history_keep(s, 1));
    step(s, "[" SET("/x", "1") "]");
    assert_ok(state_history_group_begin(s, NULL));
    step(s, "[" SET("/x", "2") "]");
    assert_ok(state_history_keep(s, 5));
    assert_int_equal(undo_count(s), 1);
}

typedef struct {
    state_store *store;
    size_t undo, redo;
} step_counter;

static void count_steps(void *object) {
    step_counter *c = object;
    state_history_count(c->store, &c->undo, &c->redo);
}

static void a_destructor_sees_the_history_without_the_dropped_step(void **state) {
    (void)state;
    static const state_host_type type = {.name = "counter", .destroy = count_steps};
    state_store *s = editor_of("{'x':0}");
    step_counter counter = {.store = s};
    state_value host;
    assert_ok(state_host_new(&type, &counter, &host));
    step(s, "[" SET("/x", "1") "]");
    assert_ok(state_history_group_begin(s, NULL));
    step(s, "[" SET("/x", "2") "]");
    outside(s, "[" ADD("/y", "0") "]");
    assert_ok(state_set(s, "/host", host));
    state_release(host);
    assert_ok(state_history_group_end(s));
    assert_ok(
        state_set_using(s, "/host", state_null(), &(state_update_options){.skip_history = true}));
    step(s, "[" SET("/x", "3") "]");
    step(s, "[" SET("/x", "4") "]");
    assert_ok(state_history_drop(s, 1));
    assert_int_equal(counter.undo, 3);
    assert_int_equal(counter.redo, 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(an_item_is_followed_whatever_its_neighbours_look_like),
        TEST(a_key_comes_back_in_its_place),
        TEST(a_key_of_a_large_object_comes_back_in_its_place),
        TEST(what_was_replaced_is_compared),
        TEST(a_step_waits_until_its_place_agrees_again),
        TEST(older_steps_reach_into_a_container_that_came_back),
        TEST(an_item_that_is_taken_out_and_put_back_is_followed),
        TEST(a_refused_undo_leaves_the_steps_as_they_were),
        TEST(a_jump_is_linear_in_its_steps),
        TEST(commits_from_outside_do_not_pile_up),
        TEST(a_group_that_comes_to_nothing_is_no_step),
        TEST(commits_with_one_merge_key_are_one_step),
        TEST(a_long_drag_takes_the_memory_of_one_step),
        TEST(ignored_paths_make_no_step_and_no_conflict),
        TEST(dropping_a_step_makes_older_ones_reachable),
        TEST(without_memory_nothing_is_followed_half_way),
        TEST(a_replaced_object_gets_its_order_of_keys_back),
        TEST(many_keys_come_back_in_one_copy),
        TEST(one_new_item_may_have_been_moved_into_another),
        TEST(an_item_returns_into_a_list_that_it_entered_between_an_undo_and_a_redo),
        TEST(a_higher_cap_brings_no_step_back),
        TEST(a_destructor_sees_the_history_without_the_dropped_step),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
