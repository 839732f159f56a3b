/* A NULL or a missing value in any public call is an error, and harms nothing. */
#include "faults/misuse.h"

#include <state/cjson.h>

/* The call must fail, and must leave the missing value in `out`. */
#define assert_gives_nothing(call) (out = state_int(1), assert_refused(call), assert_missing(out))

static state_value out;

static state_status update(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_set(root, "/new", state_null());
}

static void listen(const state_change *change, void *ctx) {
    (void)ctx;
    assert_null(state_change_param(change, NULL));
}

static state_status guard(const state_change *change, void *ctx) {
    listen(change, ctx);
    return STATE_OK;
}

static state_status react(state_reader *r, void *ctx) {
    (void)ctx;
    return state_read_has(r, "/list") ? STATE_OK : STATE_ERR_NOT_FOUND;
}

static state_status compute(state_reader *r, void *ctx, state_value *result) {
    (void)ctx;
    return state_freeze(state_read(r, "/list"), result);
}

static void nothing(void *ctx) {
    (void)ctx;
}

static void reading_the_missing_value(void **state) {
    (void)state;
    const state_value none = {{0, 0}};
    assert_missing(state_missing());
    assert_missing(state_at(none, 0));
    assert_missing(state_field(none, "a"));
    assert_missing(state_field_n(none, "a", 1));
    assert_missing(state_get(none, "/a"));
    assert_missing(state_resolve(none, "/a"));
    assert_false(state_is_frozen(none) || state_as_bool(none) || state_as_int(none) != 0 ||
                 state_as_double(none) != 0 || state_length(none) != 0 ||
                 state_identity(none) != 0);
    assert_null(state_as_string(none));
    assert_null(state_as_link(none));
    assert_null(state_as_host(none, NULL));
    assert_false(state_equal(none, state_null()) || state_same(json("[]"), none));
    assert_true(state_hash(none) == state_hash(state_missing()));
    state_iter it = state_iterate(none);
    assert_false(state_next(&it));
    state_release(none);

    assert_status(STATE_ERR_NOT_FOUND, state_to_bool(none, &(bool){false}));
    assert_status(STATE_ERR_NOT_FOUND, state_to_int(none, &(int64_t){0}));
    assert_status(STATE_ERR_NOT_FOUND, state_to_double(none, &(double){0}));
    assert_status(STATE_ERR_NOT_FOUND, state_to_string(none, &(const char *){NULL}, NULL));
    assert_status(STATE_ERR_NOT_FOUND, state_to_time(none, &(int64_t){0}));
}

static void values(void **state) {
    (void)state;
    static const state_host_type type = {.name = "thing"};
    const state_value object = json(DOCUMENT);
    assert_missing(state_string(NULL));
    assert_missing(state_string_n(NULL, 1));
    assert_missing(state_array(NULL, 1));
    assert_missing(state_object(NULL, 1));
    assert_missing(state_link(NULL));
    assert_missing(state_field(object, NULL));
    assert_missing(state_field_n(object, NULL, 4));
    assert_false(state_next(NULL));
    state_free_text(NULL);
    assert_status(STATE_ERR_ABORTED, state_fail(STATE_ERR_ABORTED, NULL));

    assert_refused(state_freeze(object, NULL));
    assert_gives_nothing(state_freeze(state_missing(), &out));
    assert_refused(state_to_bool(state_bool(true), NULL));
    assert_refused(state_to_int(state_int(1), NULL));
    assert_refused(state_to_double(state_int(1), NULL));
    assert_refused(state_to_string(state_string("a"), NULL, NULL));
    assert_refused(state_to_time(state_time(0), NULL));
    assert_gives_nothing(state_host_new(NULL, &out, &out));
    assert_refused(state_host_new(&type, &out, NULL));
    assert_gives_nothing(state_function_new(NULL, NULL, NULL, &out));
    assert_refused(state_function_new(compute, NULL, NULL, NULL));
}

/* Every call that takes a whole value gets literals that have a hole somewhere inside. */
static void literals_with_holes(void **state) {
    (void)state;
    const state_value holes[] = {
        state_missing(),
        STATE_ARRAY(state_int(1), state_missing()),
        STATE_OBJECT({"a", STATE_OBJECT({"b", state_missing()})}),
        STATE_OBJECT({"a", state_int(1)}, {NULL, state_int(2)}),
    };
    const state_value sound = json("{'a':1,'b':2}");
    for (const state_value *v = holes; v < holes + sizeof holes / sizeof *holes; v++) {
        state_store *s = store_of(DOCUMENT);
        state_store *made = s;
        assert_gives_nothing(state_freeze(*v, &out));
        assert_gives_nothing(state_produce(*v, update, NULL, &out));
        assert_gives_nothing(state_diff(*v, sound, &out));
        assert_gives_nothing(state_diff(sound, *v, &out));
        assert_gives_nothing(state_patch_value(*v, json("[]"), &out));
        assert_int_not_equal(state_patch_value(sound, *v, &out), STATE_OK);
        assert_gives_nothing(state_merge_value(sound, *v, &out));
        assert_gives_nothing(state_merge_value(*v, sound, &out));
        assert_refused(state_new(*v, &made));
        assert_null(made);
        assert_refused(state_print(*v, 0, &(char *){NULL}, NULL));
        assert_refused(state_to_cjson(*v, &(cJSON *){NULL}));
        assert_refused(state_set(s, "/map", *v));
        assert_int_not_equal(state_patch(s, *v), STATE_OK);
        assert_refused(state_merge(s, *v));
        assert_false(state_equal(*v, sound) || state_equal(sound, *v));
        assert_true(state_hash(*v) != state_hash(sound));
        assert_missing(state_get(*v, "/c"));
        for (state_iter it = state_iterate(*v); state_next(&it);)
            assert_true(it.index < state_length(*v));
        assert_untouched(s);
    }
}

static void paths(void **state) {
    (void)state;
    const state_value object = json(DOCUMENT);
    state_store *s = store_of(DOCUMENT);
    state_path *path;
    assert_missing(state_get(object, NULL));
    assert_missing(state_resolve(object, NULL));
    assert_missing(state_get_path(object, NULL, state_missing()));
    assert_refused(state_path_new(NULL, &path));
    assert_null(path);
    assert_refused(state_path_new("/a", NULL));
    assert_refused(state_path_print(NULL, state_missing(), &(char *){NULL}));
    state_path_free(NULL);

    assert_ok(state_path_new("/:key", &path));
    assert_refused(state_path_print(path, state_string("a"), NULL));
    const state_value bad[] = {state_missing(), state_null(), STATE_ARRAY(state_missing()),
                               STATE_OBJECT({NULL, state_int(0)}), state_array(NULL, 0)};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        assert_missing(state_get_path(object, path, bad[i]));
        assert_refused(state_path_print(path, bad[i], &(char *){NULL}));
        assert_refused(state_set_path(s, path, bad[i], state_null()));
        assert_refused(state_remove_path(s, path, bad[i]));
    }
    assert_refused(state_set_path(NULL, path, state_int(0), state_null()));
    assert_refused(state_remove_path(NULL, path, state_int(0)));
    state_path_free(path);
    assert_untouched(s);
}

static void no_store(void **state) {
    (void)state;
    state_draft d;
    size_t count = 1;
    state_free(NULL);
    out = state_int(1);
    state_snapshot(NULL, &out);
    assert_missing(out);
    assert_int_equal(state_version(NULL), 0);
    assert_int_equal(state_last_commit(NULL).cloned, 0);
    state_history_count(NULL, &count, NULL);
    assert_int_equal(count, 0);
    state_on_error(NULL, NULL, NULL);
    state_batch_begin(NULL);
    state_pause(NULL);

    assert_refused(state_update(NULL, update));
    assert_refused(state_update_with(NULL, update, NULL));
    assert_refused(state_update_using(NULL, update, NULL, NULL));
    assert_refused(state_set(NULL, "/a", state_null()));
    assert_refused(state_remove(NULL, "/a"));
    assert_refused(state_begin(NULL, NULL, &d));
    assert_status(STATE_ERR_STALE, state_commit(d));
    assert_refused(state_patch(NULL, json("[]")));
    assert_refused(state_merge(NULL, json("{}")));
    assert_refused(state_load(NULL, "absent.json"));
    assert_refused(state_load_using(NULL, "absent.json", 0, NULL));
    assert_refused(state_save(NULL, "absent/a.json"));
    assert_refused(state_save_using(NULL, "absent/a.json", 0));
    assert_refused(state_watch(NULL, "", listen, NULL, NULL));
    assert_refused(state_watch_using(NULL, "", listen, NULL, NULL, NULL));
    assert_refused(state_guard(NULL, "", guard, NULL, NULL));
    assert_refused(state_protect(NULL, "", STATE_SEALED, NULL));
    assert_refused(state_effect(NULL, react, NULL, NULL));
    assert_refused(state_effect_using(NULL, react, NULL, NULL, NULL));
    assert_refused(state_compute(NULL, compute, NULL, &(state_computed *){NULL}));
    assert_gives_nothing(state_evaluate(NULL, "", &out));
    assert_gives_nothing(state_dump(NULL, &out));
    assert_refused(state_batch_end(NULL));
    assert_refused(state_resume(NULL, true));
    assert_refused(state_flush(NULL));
    assert_refused(state_defer(NULL, nothing, NULL));
    assert_refused(state_defer_fd(NULL, &(int){0}));
    assert_refused(state_history_keep(NULL, 1));
    assert_refused(state_undo(NULL));
    assert_refused(state_redo(NULL));
    assert_refused(state_history_jump(NULL, 0));
    assert_refused(state_history_group_begin(NULL, NULL));
    assert_refused(state_history_group_end(NULL));
    assert_gives_nothing(state_history_step(NULL, 0, &out));
}

static void store_without_arguments(void **state) {
    (void)state;
    state_store *s = store_of(DOCUMENT);
    state_snapshot(s, NULL);
    state_history_count(s, NULL, NULL);
    assert_refused(state_new(state_null(), NULL));
    assert_refused(state_update(s, NULL));
    assert_refused(state_update_with(s, NULL, s));
    assert_refused(state_update_using(s, NULL, NULL, NULL));
    assert_refused(state_set(s, NULL, state_null()));
    assert_refused(state_set_path(s, NULL, state_missing(), state_null()));
    assert_refused(state_remove(s, NULL));
    assert_refused(state_remove_path(s, NULL, state_missing()));
    assert_refused(state_begin(s, NULL, NULL));
    assert_refused(state_load(s, NULL));
    assert_refused(state_load_using(s, NULL, 0, NULL));
    assert_refused(state_save(s, NULL));
    assert_refused(state_save_using(s, NULL, 0));
    assert_gives_nothing(state_evaluate(s, NULL, &out));
    assert_refused(state_evaluate(s, "", NULL));
    assert_refused(state_dump(s, NULL));
    assert_refused(state_defer_fd(s, NULL));
    assert_refused(state_history_step(s, 0, NULL));
    assert_refused(state_batch_end(s));
    assert_refused(state_resume(s, true));
    assert_refused(state_history_group_end(s));
    assert_untouched(s);
}

static void subscriptions(void **state) {
    (void)state;
    state_store *s = store_of(DOCUMENT);
    const state_watch_options holes[] = {
        {.pattern_count = 1},
        {.patterns = (const char *const[]){NULL}, .pattern_count = 1},
        {.formatter_count = 1},
        {.formatters = (const state_format_fn[]){NULL}, .formatter_count = 1},
        {.args = STATE_ARRAY(state_missing())},
    };
    state_subscription *sub;
    state_computed *c;
    assert_ok(state_watch(s, "/:key", listen, NULL, &sub));
    for (size_t i = 0; i < sizeof holes / sizeof *holes; i++)
        assert_refused(state_watch_using(s, "/:key", listen, NULL, &holes[i], NULL));
    assert_refused(state_effect_run(sub));
    assert_refused(state_watch(s, NULL, listen, NULL, &sub));
    assert_null(sub);
    assert_refused(state_watch(s, "", NULL, NULL, NULL));
    assert_refused(state_guard(s, NULL, guard, NULL, NULL));
    assert_refused(state_guard(s, "", NULL, NULL, NULL));
    assert_refused(state_protect(s, NULL, STATE_SEALED, NULL));
    assert_refused(state_protect(s, "", (state_protection)99, NULL));
    assert_refused(state_effect(s, NULL, NULL, NULL));
    assert_refused(state_effect_using(s, NULL, NULL, NULL, NULL));
    assert_ok(state_effect(s, react, NULL, &sub));
    assert_refused(state_rebind(sub, state_missing()));
    assert_refused(state_rebind(NULL, state_missing()));
    assert_refused(state_effect_run(NULL));
    assert_null(state_change_param(NULL, "key"));
    state_unwatch(NULL);

    assert_refused(state_compute(s, NULL, NULL, &c));
    assert_null(c);
    assert_refused(state_compute(s, compute, NULL, NULL));
    assert_gives_nothing(state_computed_get(NULL, &out));
    assert_refused(state_computed_watch(NULL, listen, NULL, NULL));
    state_computed_free(NULL);
    assert_ok(state_compute(s, compute, NULL, &c));
    assert_refused(state_computed_get(c, NULL));
    assert_refused(state_computed_watch(c, NULL, NULL, NULL));
    assert_untouched(s);
}

static void read_badly(state_reader *r, const char *path) {
    assert_missing(state_read(r, path));
    assert_missing(state_read_path(r, NULL, state_missing()));
    assert_missing(state_peek(r, path));
    assert_missing(state_read_keys(r, path));
    assert_missing(state_read_shallow(r, path));
    assert_missing(state_read_computed(r, NULL));
    assert_false(state_read_has(r, path));
    assert_refused(state_on_cleanup(r, path != NULL ? nothing : NULL, NULL));
}

static state_status compute_badly(state_reader *r, void *ctx, state_value *result) {
    (void)ctx;
    read_badly(r, NULL);
    return state_freeze(state_null(), result);
}

static void readers(void **state) {
    (void)state;
    state_store *s = store_of(DOCUMENT);
    state_computed *c;
    read_badly(NULL, "/list");
    state_stop_effect(NULL);
    assert_ok(state_compute(s, compute_badly, NULL, &c));
    assert_gives_nothing(state_computed_get(c, &out));
    assert_untouched(s);
}

static void json_and_patches(void **state) {
    (void)state;
    const state_value v = json("[]");
    assert_gives_nothing(state_parse(NULL, 1, 0, &out));
    assert_refused(state_parse("1", 1, 0, NULL));
    assert_gives_nothing(state_parse_file(NULL, 0, &out));
    assert_refused(state_parse_file("absent.json", 0, NULL));
    assert_refused(state_print(v, 0, NULL, NULL));
    assert_refused(state_print_file(v, NULL, 0));
    assert_refused(state_print_file(state_missing(), "never-written.json", 0));
    assert_int_equal(state_json_layout(NULL, 9), 0);
    assert_gives_nothing(state_from_cjson(NULL, &out));
    assert_refused(state_from_cjson(&(cJSON){.type = cJSON_NULL}, NULL));
    assert_refused(state_to_cjson(v, NULL));
    assert_refused(state_diff(v, v, NULL));
    assert_refused(state_patch_value(v, v, NULL));
    assert_refused(state_merge_value(v, v, NULL));
    assert_gives_nothing(state_produce(v, NULL, NULL, &out));
    assert_refused(state_produce(v, update, NULL, NULL));
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        TEST(reading_the_missing_value),
        TEST(values),
        TEST(literals_with_holes),
        TEST(paths),
        TEST(no_store),
        TEST(store_without_arguments),
        TEST(subscriptions),
        TEST(readers),
        TEST(json_and_patches),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
