/* Every operation on values that nest as deep as they may, and one level less, on a small stack. */
#include "limits/confine.h"

#include <state/cjson.h>

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Containers whose trees have two and three levels. */
enum { LARGE = 17, LARGER = 260 };

/* Each level is an array or an object with `width` numbers and then the next level. */
typedef struct {
    bool objects;
    size_t width, depth;
} form;

typedef struct {
    form form;
    state_value one, two; /* they share nothing, and differ in the innermost number alone */
    char *path;           /* of that number */
    char *parent;
} tower;

static const char *step_of(form f) {
    static char step[24];
    (void)snprintf(step, sizeof step, f.objects ? "/next" : "/%zu", f.width);
    return step;
}

static char *text_of(form f, const char *innermost) {
    char head[4096];
    char *end = stpcpy(head, f.objects ? "{" : "[");
    for (size_t i = 0; i < f.width; i++)
        end += sprintf(end, f.objects ? "\"k%zu\":0," : "%zu,", i);
    stpcpy(end, f.objects ? "\"next\":" : "");
    return nested_text(head, innermost, f.objects ? "}" : "]", f.depth);
}

static state_value parse(form f, const char *innermost) {
    char *text = text_of(f, innermost);
    state_value v;
    assert_ok(state_parse(text, strlen(text), 0, &v));
    free(text);
    return v;
}

static void on_each_tower(void (*check)(const tower *t), size_t widest) {
    static const form forms[] = {
        {false, 0, STATE_MAX_DEPTH - 1},  {true, 0, STATE_MAX_DEPTH - 1},
        {false, 0, STATE_MAX_DEPTH},      {true, 0, STATE_MAX_DEPTH},
        {false, LARGE, STATE_MAX_DEPTH},  {true, LARGE, STATE_MAX_DEPTH},
        {false, LARGER, STATE_MAX_DEPTH}, {true, LARGER, STATE_MAX_DEPTH},
    };
    for (const form *f = forms; f < forms + sizeof forms / sizeof *forms && f->width <= widest;
         f++) {
        const tower t = {*f, parse(*f, "1"), parse(*f, "2"),
                         nested_text(step_of(*f), "", "", f->depth),
                         nested_text(step_of(*f), "", "", f->depth - 1)};
        check(&t);
        state_release(t.one);
        state_release(t.two);
        free(t.path);
        free(t.parent);
    }
}

/* Defines a test that runs on each tower up to a width. */
#define TOWER_TEST(name, widest)              \
    static void check_##name(const tower *t); \
    static void name(void **state) {          \
        (void)state;                          \
        on_each_tower(check_##name, widest);  \
    }                                         \
    static void check_##name(const tower *t)

static state_store *store_with(state_value v) {
    state_store *s;
    assert_ok(state_new(v, &s));
    return s;
}

static void assert_holds(state_store *s, state_value expected) {
    state_value root;
    state_snapshot(s, &root);
    assert_true(state_equal(root, expected));
    state_release(root);
}

static void assert_gives(state_value expected, state_status status, const state_value *out) {
    assert_ok(status);
    assert_true(state_equal(*out, expected));
    state_release(*out);
}

TOWER_TEST(reading_and_comparing, LARGER) {
    const state_value again = parse(t->form, "1.0");
    state_path *path;
    assert_int_equal(state_as_int(state_get(t->two, t->path)), 2);
    assert_int_equal(state_as_int(state_resolve(t->two, t->path)), 2);
    assert_ok(state_path_new(t->path, &path));
    assert_int_equal(state_as_int(state_get_path(t->two, path, state_missing())), 2);
    state_path_free(path);
    assert_true(state_equal(t->one, again) && !state_equal(t->one, t->two));
    assert_true(state_hash(t->one) == state_hash(again) &&
                state_hash(t->one) != state_hash(t->two));
    state_release(again);
}

TOWER_TEST(literals, 0) {
    static state_member members[STATE_MAX_DEPTH];
    state_value v = state_int(1);
    state_value out;
    for (state_member *m = members; m < members + t->form.depth; m++) {
        *m = (state_member){"next", v};
        v = t->form.objects ? state_object(m, 1) : state_array(&m->value, 1);
    }
    assert_true(state_equal(v, t->one) && state_equal(t->one, v) && state_equal(v, v));
    assert_true(state_hash(v) == state_hash(t->one));
    assert_gives(t->one, state_freeze(v, &out), &out);
    assert_gives(t->one, state_merge_value(t->two, v, &out), &out);
    state_store *s = store_with(t->two);
    assert_ok(state_set(s, "", v));
    assert_holds(s, t->one);
    state_free(s);
}

TOWER_TEST(printing, LARGER) {
    char *expected = text_of(t->form, "1");
    char *text;
    size_t length;
    state_value out;
    assert_ok(state_print(t->one, 0, &text, NULL));
    assert_true(strcmp(text, expected) == 0);
    state_free_text(text);
    free(expected);
    const unsigned indent = t->form.width == 0 ? STATE_JSON_INDENT(2) : 0;
    assert_ok(state_print(t->one, STATE_JSON_SORT_KEYS | indent, &text, &length));
    assert_gives(t->one, state_parse(text, length, STATE_JSON_RELAXED, &out), &out);
    state_free_text(text);

    cJSON *tree;
    assert_ok(state_to_cjson(t->one, &tree));
    assert_gives(t->one, state_from_cjson(tree, &out), &out);
    cJSON_Delete(tree);
}

static state_status constant(state_reader *r, void *ctx, state_value *out) {
    (void)r;
    (void)ctx;
    return state_freeze(state_int(0), out);
}

TOWER_TEST(saving_and_loading, LARGE) {
    char file[] = "/tmp/libstate-limits-XXXXXX";
    state_store *s = store_with(t->two);
    assert_int_equal(close(mkstemp(file)), 0);
    assert_ok(state_save(s, file));
    assert_ok(state_set(s, t->path, state_double(INFINITY)));
    assert_status(STATE_ERR_TYPE, state_save(s, file));
    assert_ok(state_load(s, file));
    assert_holds(s, t->two);

    state_value function;
    assert_ok(state_function_new(constant, NULL, NULL, &function));
    assert_ok(state_set(s, t->path, function));
    state_release(function);
    assert_ok(state_load(s, file));
    state_free(s);
    assert_int_equal(unlink(file), 0);
}

TOWER_TEST(editing, LARGE) {
    state_store *s = store_with(t->one);
    state_draft root;
    assert_ok(state_set(s, t->path, state_int(2)));
    assert_holds(s, t->two);
    assert_ok(state_set(s, "", t->one));
    assert_holds(s, t->one);

    assert_ok(state_begin(s, NULL, &root));
    state_draft d = root;
    for (size_t level = 0; level < t->form.depth; level++)
        d = state_draft_at(d, step_of(t->form));
    assert_ok(state_draft_set(d, "", state_int(2)));
    assert_true(state_equal(state_draft_get(root, ""), t->two));
    assert_ok(state_draft_set(d, "", state_int(1)));
    assert_ok(state_commit(root));
    assert_int_equal(state_version(s), 2);

    assert_ok(state_begin(s, NULL, &root));
    assert_ok(state_draft_remove(root, t->path));
    state_abort(root);

    assert_ok(state_begin(s, NULL, &root));
    assert_ok(state_draft_set(root, t->path, state_int(3)));
    assert_ok(state_draft_copy(root, step_of(t->form), t->form.objects ? "/copy" : "/-"));
    assert_ok(state_draft_move(root, step_of(t->form), t->form.objects ? "/moved" : "/0"));
    assert_ok(state_draft_set(root, "", t->two));
    assert_ok(state_commit(root));
    assert_holds(s, t->two);
    assert_ok(state_set(s, "", state_null()));
    state_free(s);
}

TOWER_TEST(one_level_more_is_refused, LARGER) {
    state_store *s = store_with(t->one);
    const state_value deeper = STATE_ARRAY(state_array(NULL, 0));
    const state_status wanted = t->form.depth < STATE_MAX_DEPTH ? STATE_OK : STATE_ERR_LIMIT;
    char *below = nested_text("", t->parent, t->form.objects ? "/a/b" : "/-/b", 1);
    state_value out;
    assert_status(STATE_ERR_LIMIT, state_set(s, t->path, deeper));
    assert_status(wanted, state_set(s, t->path, state_array(NULL, 0)));
    assert_status(wanted, state_set(s, below, state_null()));
    assert_status(wanted, state_freeze(STATE_ARRAY(t->one), &out));
    state_release(out);
    assert_int_equal(state_version(s), wanted == STATE_OK ? 2 : 0);
    free(below);
    state_free(s);

    for (int moves = 0; moves < 2; moves++) {
        state_draft root;
        s = store_with(t->one);
        assert_ok(state_begin(s, NULL, &root));
        assert_ok(state_draft_set(root, t->path, state_int(2)));
        assert_status(wanted, (moves ? state_draft_move : state_draft_copy)(
                                  root, step_of(t->form), t->form.objects ? "/a/b" : "/-/b"));
        assert_status(wanted, state_commit(root));
        state_free(s);
    }
}

TOWER_TEST(patches, LARGE) {
    state_value patch;
    state_value out;
    assert_ok(state_diff(t->one, t->two, &patch));
    assert_gives(t->two, state_patch_value(t->one, patch, &out), &out);
    state_release(patch);
    assert_gives(t->two, state_merge_value(t->one, t->two, &out), &out);
    assert_gives(t->two, state_merge_value(state_null(), t->two, &out), &out);

    /* A patch nests two levels more than the values in it. */
    assert_ok(state_diff(state_null(), t->two, &patch));
    assert_gives(t->two, state_patch_value(state_null(), patch, &out), &out);
    state_release(patch);
}

TOWER_TEST(history, LARGER) {
    state_store *s = store_with(t->one);
    state_draft parent;
    assert_ok(state_history_keep(s, 4));
    assert_ok(state_set(s, t->path, state_int(2)));
    assert_ok(state_undo(s));
    assert_holds(s, t->one);
    assert_ok(state_redo(s));
    assert_ok(
        state_begin(s, &(state_update_options){.path = t->parent, .skip_history = true}, &parent));
    assert_ok(state_draft_set(parent, t->form.objects ? "/later" : "/-", state_null()));
    assert_ok(state_commit(parent));
    assert_ok(state_undo(s));
    state_value number;
    assert_ok(state_evaluate(s, t->path, &number));
    assert_int_equal(state_as_int(number), 1);
    state_free(s);
}

static void count_call(const state_change *change, void *ctx) {
    (void)change;
    ++*(size_t *)ctx;
}

static state_status count_check(const state_change *change, void *ctx) {
    count_call(change, ctx);
    return STATE_OK;
}

TOWER_TEST(listeners, LARGE) {
    char *patterns[] = {nested_text("/*", "", "", t->form.depth), nested_text("", t->path, "", 0),
                        nested_text("", "/**", "", 0), nested_text("", "", "", 0)};
    state_store *s = store_with(t->one);
    state_subscription *sub;
    size_t calls = 0;
    for (size_t i = 0; i < 4; i++) {
        assert_ok(state_watch(s, patterns[i], count_call, &calls, NULL));
        assert_ok(state_guard(s, patterns[i], count_check, &calls, NULL));
        free(patterns[i]);
    }
    const state_watch_options list = {.flags = STATE_WATCH_LIST};
    assert_ok(state_watch_using(s, "", count_call, &calls, &list, NULL));
    assert_ok(state_set(s, "", t->two));
    assert_true(calls >= 8);

    assert_ok(state_protect(s, "", STATE_READONLY, &sub));
    assert_status(STATE_ERR_READONLY, state_set(s, t->path, state_null()));
    state_unwatch(sub);
    state_value dump;
    assert_ok(state_dump(s, &dump));
    state_release(dump);

    calls = 0;
    assert_ok(state_set(s, "", state_null()));
    assert_true(calls >= 8 + 2 * t->form.width * t->form.depth);
    state_free(s);
}

typedef struct {
    const char *path;
    int64_t seen;
} probe;

static state_status look(state_reader *r, void *ctx) {
    probe *p = ctx;
    p->seen = state_as_int(state_read(r, p->path));
    return STATE_OK;
}

TOWER_TEST(effects_and_links, LARGER) {
    state_store *s = store_with(t->one);
    const char *link = t->form.objects ? "/link" : "/-";
    char linked[24];
    (void)snprintf(linked, sizeof linked, t->form.objects ? "/link" : "/%zu", t->form.width + 1);
    probe probes[] = {{t->path, 0}, {linked, 0}, {"", 0}};
    assert_ok(state_set(s, link, state_link(t->path)));
    for (size_t i = 0; i < 3; i++)
        assert_ok(state_effect(s, look, &probes[i], NULL));
    assert_ok(state_set(s, t->path, state_int(2)));
    assert_true(probes[0].seen == 2 && probes[1].seen == 2);
    state_free(s);
}

static int run(void) {
    const struct CMUnitTest tests[] = {
        TEST(reading_and_comparing),
        TEST(literals),
        TEST(printing),
        TEST(saving_and_loading),
        TEST(editing),
        TEST(one_level_more_is_refused),
        TEST(patches),
        TEST(history),
        TEST(listeners),
        TEST(effects_and_links),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

int main(int argc, char **argv) {
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return run_confined(run);
}
