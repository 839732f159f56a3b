#include "faults/stage.h"

#include <state/cjson.h>

#include <string.h>

/* Scenarios that write. Each is one call that can fail, so that it can be tried again. */

static int by_id_descending(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return state_as_int(state_field(a, "id")) < state_as_int(state_field(b, "id"));
}

static bool is_open(state_value task, void *ctx) {
    (void)ctx;
    return !state_as_bool(state_field(task, "done"));
}

static state_status edit_objects(state_draft root, void *ctx) {
    const stage *s = ctx;
    const state_draft users = state_draft_at(root, "/users");
    state_draft_set(root, "/title", state_string("another title, too long for a slot"));
    state_draft_set(root, "/new/parents/when", state_time(1000));
    state_draft_set(state_draft_field(users, "user number 7"), "age", state_int(70));
    state_draft_remove(users, "user number 8");
    state_draft_copy(root, "/users", "/new/users");
    state_draft_set(users, "somebody else", STATE_OBJECT({"age", state_int(1)}));
    state_draft_move(root, "/ui/a", "/ui/b");
    state_draft_set(root, "/ui/a", state_draft_get(root, "/ui"));
    state_draft_set(root, "/tasks", state_field(s->other, "tasks"));
    return state_draft_clear(root, "/new/users/user number 9");
}

static state_status edit_arrays(state_draft root, void *ctx) {
    const stage *s = ctx;
    const state_draft tasks = state_draft_at(root, "/tasks");
    const state_draft fifth = state_draft_index(tasks, 4);
    state_value taken;
    state_draft_unshift(tasks, "", STATE_OBJECT({"id", state_int(100)}));
    state_draft_sort(tasks, "", by_id_descending, NULL);
    state_draft_push(fifth, "tags", state_string("short"));
    state_draft_pop(fifth, "tags", &taken);
    state_release(taken);
    state_draft_filter(tasks, "", is_open, NULL);
    state_draft_splice(tasks, "", 3, 2, state_field(s->other, "tasks"));
    state_draft_reverse(tasks, "");
    state_draft_insert(tasks, "", 16, state_null());
    state_draft_fill(tasks, "", 1, 2, STATE_ARRAY(state_int(1)));
    state_draft_copy_within(tasks, "", 20, 5, 0);
    state_draft_shift(tasks, "", NULL);
    return STATE_OK;
}

static state_status update_objects(stage *s) {
    const state_update_options options = {.label = "objects", .origin = "a test"};
    return state_update_using(s->store, edit_objects, s, &options);
}

static state_status update_arrays(stage *s) {
    return state_update_with(s->store, edit_arrays, s);
}

static state_status update_by_hand(stage *s) {
    state_draft task;
    const state_status status =
        state_begin(s->store, &(state_update_options){.path = "/tasks/3"}, &task);
    if (status != STATE_OK)
        return status;
    state_draft_set(task, "done", state_bool(false));
    return state_commit(task);
}

static state_status set_one(stage *s) {
    return state_set(s->store, "/ui/a/count", state_int(5));
}

static state_status remove_one(stage *s) {
    return state_remove(s->store, "/tasks/0");
}

static state_status keep_snapshot(stage *s) {
    state_snapshot(s->store, &s->result);
    return STATE_OK;
}

static state_value operation(state_member members[3], const char *op, const char *path,
                             state_member third) {
    members[0] = (state_member){"op", state_string(op)};
    members[1] = (state_member){"path", state_string(path)};
    members[2] = third;
    return state_object(members, 3);
}

static state_status patch(stage *s) {
    state_member m[6][3];
    const state_member value = {"value", STATE_ARRAY(state_int(1))};
    const state_member from = {"from", state_string("/tasks/1")};
    return state_patch(s->store,
                       STATE_ARRAY(operation(m[0], "add", "/tasks/20", value),
                                   operation(m[1], "test", "/tasks/20", value),
                                   operation(m[2], "move", "/tasks/-", from),
                                   operation(m[3], "copy", "/new", from),
                                   operation(m[4], "replace", "/title", value),
                                   operation(m[5], "remove", "/users/user number 1", value)));
}

static state_status merge(stage *s) {
    return state_merge(s->store, STATE_OBJECT({"users", state_field(s->other, "ui")},
                                              {"title", state_null()}, {"new", s->other}));
}

static state_status write_variant(stage *s) {
    return state_print_file(s->other, stage_file, STATE_JSON_INDENT(2));
}

static state_status load(stage *s) {
    return state_load(s->store, stage_file);
}

static state_status save(stage *s) {
    return state_save(s->store, stage_file);
}

static state_status open_batch(stage *s) {
    const state_watch_options each = {.flags = STATE_WATCH_EACH_COMMIT};
    assert_ok(state_watch_using(s->store, "/**", on_change, &s->heard, &each, NULL));
    state_batch_begin(s->store);
    return update_objects(s);
}

/* It ends the batch even when the delivery fails, so the second try is a flush. */
static state_status end_batch(stage *s) {
    const state_status status = state_batch_end(s->store);
    return status == STATE_ERR_ARGUMENT ? state_flush(s->store) : status;
}

static state_status defer(stage *s) {
    int fd;
    assert_ok(state_defer_fd(s->store, &fd));
    assert_ok(update_arrays(s));
    return set_one(s);
}

static state_status flush(stage *s) {
    return state_flush(s->store);
}

static state_status keep_history(stage *s) {
    return state_history_keep(s->store, 2);
}

static state_status make_history(stage *s) {
    assert_ok(keep_history(s));
    assert_ok(update_arrays(s));
    return update_objects(s);
}

static state_status make_history_and_skip(stage *s) {
    state_draft root;
    assert_ok(make_history(s));
    assert_ok(state_begin(s->store, &(state_update_options){.skip_history = true}, &root));
    state_draft_set(root, "/users/user number 20/age", state_int(0));
    return state_commit(root);
}

static state_status make_future(stage *s) {
    assert_ok(make_history_and_skip(s));
    return state_undo(s->store);
}

static state_status begin_group(stage *s) {
    return state_history_group_begin(s->store, "a group");
}

static state_status make_group(stage *s) {
    assert_ok(keep_history(s));
    assert_ok(begin_group(s));
    return set_one(s);
}

static state_status undo(stage *s) {
    return state_undo(s->store);
}

static state_status redo(stage *s) {
    return state_redo(s->store);
}

static state_status jump(stage *s) {
    return state_history_jump(s->store, state_version(s->store) - 3);
}

/* Scenarios that subscribe. The commits after each play show whether they did so just once. */

static state_status watch(stage *s) {
    static const char *const more[] = {"/tasks/:index/id", "/alias/:key"};
    const state_watch_options options = {
        .flags = STATE_WATCH_IMMEDIATE, .patterns = more, .pattern_count = 2};
    state_subscription *sub;
    const state_status status =
        state_watch_using(s->store, "/ui/**", on_change, &s->heard, &options, &sub);
    assert_true((sub != NULL) == (status == STATE_OK));
    return status;
}

static state_status format_length(state_value v, void *ctx, state_value *out) {
    (void)ctx;
    return state_freeze(STATE_ARRAY(state_int((int64_t)state_length(v))), out);
}

static state_status watch_formatted(stage *s) {
    static const state_format_fn formatter = format_length;
    const state_watch_options options = {.formatters = &formatter, .formatter_count = 1};
    return state_watch_using(s->store, "/tasks/2", on_change, &s->heard, &options, NULL);
}

static state_status make_computed(stage *s) {
    return state_compute(s->store, count_open, NULL, &s->open_tasks);
}

static state_status watch_computed(stage *s) {
    return state_computed_watch(s->open_tasks, on_change, &s->heard, NULL);
}

static state_status store_function(stage *s) {
    state_value function;
    state_status status = state_function_new(count_open, NULL, NULL, &function);
    if (status == STATE_OK)
        status = state_set(s->store, "/tasks/4/done", function);
    state_release(function);
    return status;
}

static void do_nothing(void *ctx) {
    (void)ctx;
}

static state_status show_title_and_tidy(state_reader *r, void *ctx) {
    (void)state_read(r, "/a~1b");
    (void)state_on_cleanup(r, do_nothing, NULL);
    return show_title(r, ctx);
}

static state_status rebind(stage *s) {
    return s->bound != NULL ? state_rebind(s->bound, state_int(2)) : watch(s);
}

static state_status add_effect(stage *s) {
    return state_effect_using(s->store, show_title_and_tidy, &s->heard,
                              &(state_effect_options){.name = "title"}, NULL);
}

static state_status protect(stage *s) {
    return state_protect(s->store, "/users/:name", STATE_SEALED, NULL);
}

/* Scenarios that give a value. */

static state_status parse(stage *s) {
    return state_parse(stage_document, strlen(stage_document), 0, &s->result);
}

static state_status freeze(stage *s) {
    enum { COUNT = 40 };
    char keys[COUNT][2] = {{0}};
    state_member members[COUNT];
    state_value items[COUNT];
    for (int i = 0; i < COUNT; i++) {
        keys[i][0] = (char)('A' + i % 37);
        items[i] = state_string("a text too long for a slot");
        members[i] = (state_member){keys[i], i == 0 ? state_array(items, COUNT) : items[i]};
    }
    return state_freeze(state_object(members, COUNT), &s->result);
}

static state_status parse_utf16(stage *s) {
    static const char text[] = "[\0\"\0\\\0n\0\"\0,\0{\0}\0,\0]\0";
    return state_parse(text, sizeof text - 1, STATE_JSON_RELAXED, &s->result);
}

static state_status print(stage *s) {
    char *text;
    state_status status = state_print(s->other, STATE_JSON_SORT_KEYS, &text, NULL);
    if (status == STATE_OK)
        status = state_freeze(state_string(text), &s->result);
    state_free_text(text);
    return status;
}

static state_status cross_bridge(stage *s) {
    cJSON *tree;
    state_status status = state_to_cjson(state_field(s->other, "users"), &tree);
    if (status == STATE_OK)
        status = state_from_cjson(tree, &s->result);
    cJSON_Delete(tree);
    return status;
}

static state_status diff(stage *s) {
    state_value root;
    state_snapshot(s->store, &root);
    const state_status status = state_diff(root, s->other, &s->result);
    state_release(root);
    return status;
}

static state_status diff_of_a_move(stage *s) {
    const state_value a = state_get(s->other, "/ui");
    const state_value b = state_get(s->other, "/users");
    return state_diff(STATE_OBJECT({"a key too long for a slot", STATE_ARRAY(a, b)}),
                      STATE_OBJECT({"a key too long for a slot", STATE_ARRAY(b, a)}), &s->result);
}

static state_status produce(stage *s) {
    return state_produce(s->other, edit_arrays, s, &s->result);
}

static state_status new_store(stage *s) {
    state_store *made;
    const state_status status = state_new(STATE_ARRAY(s->other, state_string("text")), &made);
    if (status == STATE_OK)
        state_snapshot(made, &s->result);
    state_free(made);
    return status;
}

static state_status compute(stage *s) {
    state_computed *c;
    state_status status = state_compute(s->store, count_open, NULL, &c);
    if (status == STATE_OK)
        status = state_computed_get(c, &s->result);
    state_computed_free(c);
    return status;
}

static state_status evaluate(stage *s) {
    return state_evaluate(s->store, s->bound != NULL ? "/derived" : "/title", &s->result);
}

static state_status describe_step(stage *s) {
    state_value step;
    const state_status status = state_history_step(s->store, 1, &step);
    s->heard.digest += state_hash(state_field(step, "label")) * (status == STATE_OK);
    state_release(step);
    return status;
}

static state_status dump(stage *s) {
    state_value v;
    const state_status status = state_dump(s->store, &v);
    s->heard.digest += state_length(v);
    state_release(v);
    return status;
}

static const scenario all[] = {
    {"update objects", update_objects, NULL},
    {"update arrays", update_arrays, NULL},
    {"update objects while a version is held", update_objects, keep_snapshot},
    {"update arrays while a version is held", update_arrays, keep_snapshot},
    {"begin and commit", update_by_hand, NULL},
    {"set", set_one, NULL},
    {"remove", remove_one, NULL},
    {"patch", patch, NULL},
    {"merge", merge, NULL},
    {"load", load, write_variant},
    {"save", save, NULL},
    {"commit in a batch", remove_one, open_batch},
    {"end a batch", end_batch, open_batch},
    {"flush", flush, defer},
    {"start a history", keep_history, NULL},
    {"record a step", update_objects, keep_history},
    {"record a step and drop the oldest", remove_one, make_history},
    {"record a step in a group", remove_one, make_group},
    {"begin a group", begin_group, keep_history},
    {"undo", undo, make_history},
    {"undo around a skipped commit", undo, make_history_and_skip},
    {"redo", redo, make_future},
    {"jump", jump, make_history_and_skip},
    {"describe a step", describe_step, make_history},
    {"watch", watch, NULL},
    {"watch with a formatter", watch_formatted, NULL},
    {"watch a computed value", watch_computed, make_computed},
    {"store a function", store_function, NULL},
    {"rebind", rebind, NULL},
    {"add an effect", add_effect, NULL},
    {"protect", protect, NULL},
    {"freeze", freeze, NULL},
    {"parse", parse, NULL},
    {"parse UTF-16", parse_utf16, NULL},
    {"print", print, NULL},
    {"to cJSON and back", cross_bridge, NULL},
    {"diff", diff, NULL},
    {"diff of a move", diff_of_a_move, NULL},
    {"produce", produce, NULL},
    {"new store", new_store, NULL},
    {"compute", compute, NULL},
    {"evaluate", evaluate, NULL},
    {"dump", dump, NULL},
};

_Static_assert(sizeof all / sizeof *all == SCENARIOS, "SCENARIOS counts them");
const scenario *const scenarios = all;
