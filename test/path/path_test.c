#include "path/segment.h"
#include "support/support.h"

#include <stdio.h>
#include <string.h>

static void assert_missing(state_value v) {
    assert_int_equal(state_type_of(v), STATE_TYPE_MISSING);
}

static void free_path(void *path) {
    state_path_free(path);
}

/* Lasts until the end of the test. */
static const state_path *compiled(const char *text) {
    static const state_host_type owner = {.name = "path", .destroy = free_path};
    state_path *path = NULL;
    state_value host;
    assert_ok(state_path_new(text, &path));
    assert_ok(state_host_new(&owner, path, &host));
    keep(host);
    return path;
}

static void paths_are_pointers_with_an_optional_slash(void **state) {
    (void)state;
    const state_value v = json("{'a':[10,{'':11}],'':{'':12},'x/y':13,'m~n':14,'~1':15,':p':16}");
    assert_true(state_same(state_get(v, ""), v));
    assert_json("10", state_get(v, "/a/0"));
    assert_json("11", state_get(v, "a/1/"));
    assert_json("{'':12}", state_get(v, "/"));
    assert_json("12", state_get(v, "//"));
    assert_json("13", state_get(v, "x~1y"));
    assert_json("14", state_get(v, "/m~0n"));
    assert_json("15", state_get(v, "/~01"));
    assert_json("16", state_get(v, "/:p"));

    static const char *const absent[] = {"/a/2",
                                         "/a/-",
                                         "/a/00",
                                         "/a/+0",
                                         "/a/0/0",
                                         "/A",
                                         "/m~n",
                                         "/~2p",
                                         "/a/",
                                         "/a/1e0",
                                         "/a/18446744073709551616",
                                         NULL};
    for (size_t i = 0; i < sizeof absent / sizeof *absent; i++)
        assert_missing(state_get(v, absent[i]));
}

static void length_is_special_on_arrays_alone(void **state) {
    (void)state;
    const state_value v = json("{'a':[1,2,3],'o':{'length':'own','-':'dash'},'s':'text'}");
    assert_json("3", state_get(v, "/a/length"));
    assert_json("3", state_get_path(v, compiled("/a/length"), state_missing()));
    assert_json("'own'", state_get(v, "/o/length"));
    assert_json("'dash'", state_get(v, "/o/-"));
    assert_missing(state_get(v, "/s/length"));
    assert_missing(state_get_path(v, compiled("/a/:i"), state_string("length")));
}

static void escaped_keys_of_any_length_are_read_without_memory(void **state) {
    (void)state;
    static char key[3000];
    static char path[3002];
    for (size_t length = 1020; length < sizeof key; length += length < 1026 ? 1 : 1000) {
        memset(key, 'k', length);
        key[length] = '\0';
        snprintf(path, sizeof path, "~1%s", key + 1);
        key[0] = '/';
        state_value v;
        assert_ok(state_freeze(STATE_OBJECT({"/k", state_int(0)}, {key, state_int(1)}), &v));
        const size_t allocations = allocation_count();
        assert_int_equal(state_as_int(state_get(v, path)), 1);
        path[length] = 'x';
        assert_missing(state_get(v, path));
        assert_int_equal(allocation_count(), allocations);
        state_release(v);
    }
}

static void parameters_bind_by_order_by_name_or_alone(void **state) {
    (void)state;
    const state_value v = json("{'a/b':[5,6],'7':[8],'-3':[9],':':{'*':1}}");
    const state_path *two = compiled("/:key/:index");
    assert_json("6", state_get_path(v, two, STATE_ARRAY(state_string("a/b"), state_int(1))));
    assert_json(
        "8",
        state_get_path(v, two, STATE_OBJECT({"index", state_string("0")}, {"key", state_int(7)})));
    assert_json("9", state_get_path(v, compiled(":key/0"), state_int(-3)));
    assert_json("1", state_get_path(v, compiled("/~2/~3"), state_missing()));
    assert_missing(state_get_path(v, two, STATE_ARRAY(state_string("a/b"), state_int(-1))));
}

static void a_bound_path_prints_escaped(void **state) {
    (void)state;
    const state_path *path = compiled("users/:name/~2/:n");
    char *text = NULL;
    assert_ok(
        state_path_print(path, STATE_ARRAY(state_string("a/~b"), state_int(INT64_MIN)), &text));
    assert_string_equal(text, "/users/a~1~0b/:/-9223372036854775808");
    state_free_text(text);
    assert_ok(state_path_print(compiled(""), state_missing(), &text));
    assert_string_equal(text, "");
    state_free_text(text);

    assert_status(STATE_ERR_ARGUMENT, state_path_print(path, state_string("a"), &text));
    assert_message_has("no argument for \"n\"");
    assert_status(STATE_ERR_ARGUMENT, state_path_print(path, json("['a',1,2]"), &text));
    assert_message_has("2 parameters, but 3 arguments");
    assert_status(STATE_ERR_ARGUMENT, state_path_print(path, json("['a',1.5]"), &text));
    assert_message_has("is a double");
    assert_status(STATE_ERR_ARGUMENT, state_path_print(path, json("['\\u0000',1]"), &text));
    assert_null(text);
}

static void an_index_of_any_size_is_spelled(void **state) {
    (void)state;
    buffer pointer = {0};
    char expected[256] = "";
    for (uint64_t power = 1; power <= 1000000000; power *= 10) {
        for (size_t index = (size_t)power - 1; index <= power; index++) {
            const size_t length = strlen(expected);
            (void)snprintf(expected + length, sizeof expected - length, "/%zu", index);
            assert_ok(pointer_append_index(&pointer, index));
            assert_string_equal(pointer.items, expected);
            assert_int_equal(pointer.count, strlen(expected));
        }
    }
    VECTOR_FREE(&pointer);
}

static void a_malformed_path_says_why(void **state) {
    (void)state;
    static const char *const cases[][2] = {{"/a~", "offset 2"},  {"/~4", "offset 1"},
                                           {"/a/*", "wildcard"}, {"/**/a", "last segment"},
                                           {"/:", "no name"},    {"/:a/:a", "two parameters"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        state_path *path = NULL;
        assert_status(STATE_ERR_PATH, state_path_new(cases[i][0], &path));
        assert_message_has(cases[i][0]);
        assert_message_has(cases[i][1]);
    }
}

static void resolving_follows_links_and_getting_does_not(void **state) {
    (void)state;
    state_value v;
    assert_ok(state_freeze(STATE_OBJECT({"z", json("{'list':[1,2]}")}, {"alias", state_link("/z")},
                                        {"through", state_link("alias/list")},
                                        {"recurse", state_link("")},
                                        {"dangling", state_link("/nowhere")}),
                           &v));
    keep(v);
    const size_t allocations = allocation_count();
    assert_int_equal(state_type_of(state_get(v, "/alias")), STATE_TYPE_LINK);
    assert_missing(state_get(v, "/alias/list"));
    assert_true(state_same(state_resolve(v, "/alias"), state_get(v, "/z")));
    assert_int_equal(state_as_int(state_resolve(v, "/recurse/through/1")), 2);
    assert_int_equal(state_as_int(state_resolve(v, "/through/length")), 2);
    assert_true(state_same(state_resolve(v, "/recurse/recurse"), v));
    assert_missing(state_resolve(v, "/dangling"));
    assert_int_equal(allocation_count(), allocations);
}

static void links_without_end_are_a_cycle(void **state) {
    (void)state;
    const state_value v = STATE_OBJECT({"a", state_link("/b")}, {"b", state_link("/a")},
                                       {"grows", state_link("/grows/more")});
    static const char *const paths[] = {"/a", "/b/x", "/grows"};
    for (size_t i = 0; i < sizeof paths / sizeof *paths; i++) {
        (void)state_fail(STATE_OK, "nothing yet");
        assert_missing(state_resolve(v, paths[i]));
        assert_int_equal(state_last_error()->status, STATE_ERR_CYCLE);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(paths_are_pointers_with_an_optional_slash),
        TEST(length_is_special_on_arrays_alone),
        TEST(escaped_keys_of_any_length_are_read_without_memory),
        TEST(parameters_bind_by_order_by_name_or_alone),
        TEST(a_bound_path_prints_escaped),
        TEST(an_index_of_any_size_is_spelled),
        TEST(a_malformed_path_says_why),
        TEST(resolving_follows_links_and_getting_does_not),
        TEST(links_without_end_are_a_cycle),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
