#include "faults/stage.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ITEMS = 40, TEXT_SIZE = 1 << 14 };

static char variant[TEXT_SIZE];
char stage_document[TEXT_SIZE];
char stage_file[] = "/tmp/libstate-faults-XXXXXX";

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

void on_change(const state_change *change, void *ctx) {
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

state_status count_open(state_reader *r, void *ctx, state_value *out) {
    (void)ctx;
    int64_t open = 0;
    for (state_iter it = state_iterate(state_read(r, "/tasks")); state_next(&it);)
        open += !state_as_bool(state_field(it.value, "done"));
    return state_freeze(STATE_OBJECT({"open", state_int(open)}), out);
}

state_status show_title(state_reader *r, void *ctx) {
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

void set_stage(stage *s, const scenario *scene, bool subscribers) {
    *s = (stage){0};
    state_value v;
    assert_ok(state_parse(variant, strlen(variant), 0, &s->other));
    assert_ok(state_parse(stage_document, strlen(stage_document), 0, &v));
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

int stages_begin(void **state) {
    (void)state;
    write_document(stage_document, 0, "a title");
    write_document(variant, 2, "a\\ttitle that is too long for a slot");
    const int fd = mkstemp(stage_file);
    return fd < 0 || write(fd, "null", 4) != 4 || close(fd) != 0;
}

int stages_end(void **state) {
    (void)state;
    return unlink(stage_file);
}
