/*
 * Every allocation fails in turn, once and then lastingly. A scenario is played on a fresh stage
 * for each, and must either report STATE_ERR_NOMEM and change nothing, or do all that it does when
 * memory is plentiful. When it has been tried again and flushed, the store and all that its
 * subscribers have heard must be as after a play without failures, and nothing may have leaked.
 */
#include "support/structure.h"
#include "support/support.h"

#include <state/cjson.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ITEMS = 40, TEXT_SIZE = 1 << 14 };

/* What subscribers have heard. Calls are summed, since their order across listeners is open. */
typedef struct {
    uint64_t calls, digest;
    int64_t title_length, open_tasks, derived, list_length;
} record;

typedef struct {
    state_store *store;
    state_computed *open_tasks;
    state_subscription *bound;
    state_value other;  /* a frozen variant of the document */
    state_value result; /* of a scenario that gives a value */
    record heard;
} stage;

typedef state_status (*scene_fn)(stage *s);

typedef struct {
    const char *name;
    scene_fn play;
    scene_fn prepare; /* with memory to spare; may be NULL */
} scenario;

static char document[TEXT_SIZE], variant[TEXT_SIZE];
static char file[] = "/tmp/libstate-faults-XXXXXX";

static void write_document(char *text, int first, const char *title) {
    char *end = text + sprintf(text, "{\"title\":\"%s\",\"big\":1e999,\"tasks\":[", title);
    for (int i = first; i < ITEMS; i++)
        end += sprintf(end, "%s{\"id\":%d,\"done\":%s,\"tags\":[\"a\"]}", i > first ? "," : "", i,
                       (i + first) % 3 == 0 ? "true" : "false");
    end += sprintf(end, "],\"users\":{");
    for (int i = first; i < ITEMS; i++)
        end += sprintf(end, "%s\"user number %d\":{\"age\":%d}", i > first ? "," : "", i, i);
    sprintf(end, "},\"ui\":{\"a\":{\"count\":%d}}}", first);
}

/* Subscribers. */

static void on_change(const state_change *change, void *ctx) {
    record *heard = ctx;
    heard->calls++;
    if (strcmp(change->path, "") == 0 && state_length(change->after) > 1)
        return; /* the root holds a function, whose hash differs from one stage to the next */
    heard->digest += (state_hash(state_string(change->path)) ^ state_hash(change->before)) * 3 +
                     state_hash(change->after) + change->kind;
}

static void on_list(const state_change *change, void *ctx) {
    ((record *)ctx)->list_length += (change->kind == STATE_ADDED) - (change->kind == STATE_REMOVED);
}

static state_status describe(state_value v, void *ctx, state_value *out) {
    (void)ctx;
    return state_freeze(STATE_ARRAY(v, state_string("a text too long for a slot")), out);
}

static state_status count_open(state_reader *r, void *ctx, state_value *out) {
    (void)ctx;
    int64_t open = 0;
    for (state_iter it = state_iterate(state_read(r, "/tasks")); state_next(&it);)
        open += !state_as_bool(state_field(it.value, "done"));
    return state_freeze(STATE_OBJECT({"open", state_int(open)}), out);
}

static state_status show_title(state_reader *r, void *ctx) {
    ((record *)ctx)->title_length =
        (int64_t)(state_length(state_read(r, "/title")) +
                  state_length(state_read_keys(r, "/users")) +
                  state_length(state_read_shallow(r, "/alias")) + state_read_has(r, "/new"));
    return STATE_OK;
}

static state_status show_open(state_reader *r, void *ctx) {
    stage *s = ctx;
    s->heard.open_tasks = state_as_int(state_field(state_read_computed(r, s->open_tasks), "open"));
    s->heard.derived = state_as_int(state_field(state_read(r, "/derived"), "open"));
    return STATE_OK;
}

static state_status allow(const state_change *change, void *ctx) {
    (void)ctx;
    return state_type_of(change->root) == STATE_TYPE_OBJECT ? STATE_OK : STATE_ERR_ABORTED;
}

static void subscribe(stage *s) {
    static const char *const patterns[] = {"",           "/tasks/:index/done", "/tasks/length",
                                           "/users/*/*", "/alias/count",       "/ui/**",
                                           "/derived"};
    static const state_format_fn formatters[] = {describe, describe};
    const state_watch_options list = {.flags = STATE_WATCH_LIST, .key = "id"};
    const state_watch_options formatted = {.formatters = formatters, .formatter_count = 2};
    const state_watch_options bound = {.args = state_int(3), .flags = STATE_WATCH_SHALLOW};
    for (size_t i = 0; i < sizeof patterns / sizeof *patterns; i++)
        assert_ok(state_watch(s->store, patterns[i], on_change, &s->heard, NULL));
    assert_ok(state_watch_using(s->store, "/tasks", on_list, &s->heard, &list, NULL));
    assert_ok(state_watch_using(s->store, "/title", on_change, &s->heard, &formatted, NULL));
    assert_ok(state_watch_using(s->store, "/tasks/:i", on_change, &s->heard, &bound, &s->bound));
    assert_ok(state_compute(s->store, count_open, NULL, &s->open_tasks));
    assert_ok(state_computed_watch(s->open_tasks, on_change, &s->heard, NULL));
    assert_ok(state_effect(s->store, show_title, &s->heard, NULL));
    assert_ok(state_effect(s->store, show_open, s, NULL));
    assert_ok(state_guard(s->store, "/ui/**", allow, NULL, NULL));
    assert_ok(state_protect(s->store, "/big", STATE_READONLY, NULL));
}

static void set_stage(stage *s, const scenario *scene, bool subscribers) {
    *s = (stage){0};
    state_value v;
    assert_ok(state_parse(variant, strlen(variant), 0, &s->other));
    assert_ok(state_parse(document, strlen(document), 0, &v));
    assert_ok(state_new(v, &s->store));
    state_release(v);
    if (subscribers) {
        assert_ok(state_function_new(count_open, NULL, NULL, &v));
        assert_ok(state_set(s->store, "/derived", v));
        state_release(v);
        assert_ok(state_set(s->store, "/alias", state_link("/ui/a")));
        subscribe(s);
    }
    if (scene->prepare != NULL)
        assert_ok(scene->prepare(s));
}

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
    return state_print_file(s->other, file, STATE_JSON_INDENT(2));
}

static state_status load(stage *s) {
    return state_load(s->store, file);
}

static state_status save(stage *s) {
    return state_save(s->store, file);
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
    return state_watch_using(s->store, "/ui/**", on_change, &s->heard, &options, NULL);
}

static state_status rebind(stage *s) {
    return s->bound != NULL ? state_rebind(s->bound, state_int(2)) : watch(s);
}

static state_status add_effect(stage *s) {
    return state_effect_using(s->store, show_title, &s->heard,
                              &(state_effect_options){.name = "title"}, NULL);
}

static state_status protect(stage *s) {
    return state_protect(s->store, "/users/:name", STATE_SEALED, NULL);
}

/* Scenarios that give a value. */

static state_status parse(stage *s) {
    return state_parse(document, strlen(document), 0, &s->result);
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

/* Playing. */

typedef struct {
    uint64_t version, root, result, file;
    size_t undo, redo;
    record heard;
} summary;

/* Of the printed text, so that key order counts and functions do not. */
static uint64_t hash_of(state_value v) {
    char *text;
    if (state_type_of(v) == STATE_TYPE_MISSING)
        return 0;
    assert_null(structure_fault(v));
    assert_ok(state_print(v, 0, &text, NULL));
    const uint64_t hash = state_hash(state_string(text));
    state_free_text(text);
    return hash;
}

static summary summarize(stage *s) {
    summary made = {.version = state_version(s->store), .result = hash_of(s->result)};
    state_value v;
    state_snapshot(s->store, &v);
    made.root = hash_of(v);
    state_release(v);
    assert_ok(state_parse_file(file, 0, &v));
    made.file = hash_of(v);
    state_release(v);
    state_history_count(s->store, &made.undo, &made.redo);
    return made;
}

static void expect_same(const summary *got, const summary *wanted, const char *what, size_t n) {
    if (memcmp(got, wanted, offsetof(summary, heard)) != 0)
        fail_msg("with allocation %zu failing, the state is not %s", n, what);
    if (memcmp(&got->heard, &wanted->heard, sizeof got->heard) != 0)
        fail_msg("with allocation %zu failing, subscribers heard something else", n);
}

static void note_file(stage *s) {
    (void)s;
    assert_ok(state_print_file(state_null(), file, 0));
}

/* Returns whether the allocation that was to fail was reached. */
static bool play(const scenario *scene, bool subscribers, size_t n, bool lasting, summary end[2]) {
    stage s;
    const size_t bytes = live_bytes();
    set_stage(&s, scene, subscribers);
    const summary start = summarize(&s);
    fail_allocation(n, lasting);
    const state_status status = scene->play(&s);
    const bool failed = stop_failing();
    if (status != STATE_OK) {
        if (!failed || status != STATE_ERR_NOMEM || state_last_error()->status != status)
            fail_msg("with allocation %zu failing: %d, %s", n, status, state_last_error()->message);
        const summary now = summarize(&s);
        expect_same(&now, &start, "as before", n);
        assert_ok(scene->play(&s));
    }
    for (size_t i = 0; i < 2; i++) {
        (void)state_batch_end(s.store);
        assert_ok(state_flush(s.store));
        end[i] = summarize(&s);
        end[i].heard = s.heard;
        assert_ok(state_set(s.store, "/ui/a/count", state_int(-1)));
        assert_ok(state_set(s.store, "/tasks/2", state_int(-1)));
    }
    state_release(s.result);
    state_release(s.other);
    state_free(s.store);
    if (live_bytes() != bytes)
        fail_msg("with allocation %zu failing, %zu bytes leak", n, live_bytes() - bytes);
    if (scene->play == save)
        note_file(&s);
    return failed;
}

static const scenario scenarios[] = {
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
    {"rebind", rebind, NULL},
    {"add an effect", add_effect, NULL},
    {"protect", protect, NULL},
    {"parse", parse, NULL},
    {"parse UTF-16", parse_utf16, NULL},
    {"print", print, NULL},
    {"to cJSON and back", cross_bridge, NULL},
    {"diff", diff, NULL},
    {"produce", produce, NULL},
    {"new store", new_store, NULL},
    {"compute", compute, NULL},
    {"evaluate", evaluate, NULL},
    {"dump", dump, NULL},
};

enum { SCENARIOS = sizeof scenarios / sizeof *scenarios };

static void fail_each_allocation(void **state) {
    const scenario *scene = &scenarios[*(const size_t *)*state];
    for (int subscribers = 0; subscribers < 2; subscribers++) {
        summary wanted[2];
        summary got[2];
        play(scene, subscribers, SIZE_MAX / 2, false, wanted);
        for (int lasting = 0; lasting < 2; lasting++) {
            for (size_t n = 0; play(scene, subscribers, n, lasting, got); n++) {
                expect_same(&got[0], &wanted[0], "as without a failure", n);
                expect_same(&got[1], &wanted[1], "right after further commits", n);
            }
        }
    }
}

static int create_file(void **state) {
    (void)state;
    write_document(document, 0, "a title");
    write_document(variant, 2, "a\\ttitle that is too long for a slot");
    const int fd = mkstemp(file);
    return fd < 0 || write(fd, "null", 4) != 4 || close(fd) != 0;
}

static int remove_file(void **state) {
    (void)state;
    return unlink(file);
}

int main(int argc, char **argv) {
    static size_t numbers[SCENARIOS];
    struct CMUnitTest tests[SCENARIOS];
    for (size_t i = 0; i < SCENARIOS; i++) {
        numbers[i] = i;
        tests[i] = (struct CMUnitTest){scenarios[i].name, fail_each_allocation, test_begin,
                                       test_end, &numbers[i]};
    }
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, create_file, remove_file);
}
