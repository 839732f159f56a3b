/* Which paths a pattern matches. */
#include "support/journal.h"

#include <stdio.h>
#include <string.h>

static void a_listener_hears_of_its_path_alone(void **state) {
    (void)state;
    state_store *s = store_of("{'a':1,'b':{'c':2}}");
    watch(s, "/b/c");
    set_int(s, "/a", 5);
    set_int(s, "/b/d", 5);
    assert_notes("");
    set_int(s, "/b/c", 3);
    assert_ok(state_remove(s, "/b/c"));
    set_int(s, "b/c", 4);
    assert_notes("/b/c=2>3 -/b/c=3 +/b/c=4");
}

static void the_root_and_the_optional_slash(void **state) {
    (void)state;
    state_store *s = store_of("1");
    watch(s, "");
    watch(s, "a");
    set_json(s, "", "{'a':'x'}");
    set_json(s, "", "'short'");
    assert_notes("=1>{'a':'x'} +/a='x' ={'a':'x'}>'short' -/a='x'");
}

static void paths_under_a_replaced_added_or_removed_parent(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    watch(s, "/users/*/age");
    set_json(s, "/users", "{'ann':{'age':1},'bo':{'age':2},'cy':{}}");
    assert_notes("+/users/ann/age=1 +/users/bo/age=2");
    set_json(s, "/users", "{'ann':{'age':1.0,'x':0},'bo':7,'cy':{'age':3}}");
    assert_notes("-/users/bo/age=2 +/users/cy/age=3");
    assert_ok(state_remove(s, "/users"));
    assert_notes("-/users/ann/age=1 -/users/cy/age=3");
}

static void indices_are_positional_ascending_and_never_length(void **state) {
    (void)state;
    state_store *s = store_of("{'tasks':['a','b','b','c']}");
    watch(s, "/tasks/:index");
    watch(s, "/tasks/length");
    assert_ok(state_remove(s, "/tasks/0"));
    assert_notes("/tasks/0='a'>'b' /tasks/2='b'>'c' -/tasks/3='c' /tasks/length=4>3");
    set_int(s, "/tasks/1", 0);
    assert_notes("/tasks/1='b'>0");
}

static void length_is_a_plain_key_in_an_object(void **state) {
    (void)state;
    state_store *s = store_of("{'a':[0,0]}");
    watch(s, "/a/length");
    set_json(s, "/a", "{'length':2}");
    assert_notes("");
    set_int(s, "/a/length", 9);
    set_json(s, "/a", "'text'");
    assert_notes("/a/length=2>9 -/a/length=9");
}

static void an_array_that_becomes_an_object_is_compared_by_path(void **state) {
    (void)state;
    state_store *s = store_of("{'a':[1,2,3]}");
    watch(s, "/a/*");
    set_json(s, "/a", "{'k':0,'1':5,'0':1,'01':6}");
    assert_notes("/a/1=2>5 -/a/2=3 +/a/k=0 +/a/01=6");
    set_json(s, "/a", "[1,2,3]");
    assert_notes("/a/1=5>2 +/a/2=3 -/a/k=0 -/a/01=6");
}

static void deep_matches_the_deepest_changes(void **state) {
    (void)state;
    state_store *s = store_of("{'a':{'b':{'c':1,'d':2}},'z':0}");
    watch(s, "/a/**");
    set_int(s, "/z", 1);
    set_int(s, "/a/b/c", 3);
    assert_notes("/a/b/c=1>3");
    set_json(s, "/a/e", "{'f':[4],'g':{}}");
    assert_notes("+/a/e/f/0=4 +/a/e/g={}");
    set_json(s, "/a/e/g", "[]");
    set_json(s, "/a/e/f", "{'0':4}");
    assert_notes("/a/e/g={}>[] /a/e/f=[4]>{'0':4}");
    set_int(s, "/a", 0);
    assert_notes("/a={'b':{'c':3,'d':2},'e':{'f':{'0':4},'g':[]}}>0 "
                 "-/a/b/c=3 -/a/b/d=2 -/a/e/f/0=4 -/a/e/g=[]");
    set_int(s, "/a", 1);
    assert_notes("/a=0>1");
    set_json(s, "/a", "[2]");
    assert_notes("/a=1>[2] +/a/0=2");
}

static void note_params(const state_change *change, void *ctx) {
    (void)ctx;
    assert_null(state_change_param(change, "use"));
    assert_null(state_change_param(change, NULL));
    const state_change copy = *change;
    note("%s:%s,%s", change->pattern, state_change_param(change, "user"),
         state_change_param(&copy, "key"));
}

static void parameters_are_captured_unescaped(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    assert_ok(state_watch(s, "*/:user/x/:key", note_params, NULL, NULL));
    set_json(s, "", "{'~':{'a/b~c':{'x':{'':1}},'':{'x':[0]}}}");
    assert_notes("*/:user/x/:key:a/b~c, */:user/x/:key:,0");
    assert_null(state_change_param(NULL, "user"));
}

static void note_odd_param(const state_change *change, void *ctx) {
    (void)ctx;
    assert_null(state_change_param(change, "a~1b~3"));
    assert_null(state_change_param(change, "a/b"));
    assert_null(state_change_param(change, "a/b*c"));
    note("%s", state_change_param(change, "a/b*"));
}

static void a_parameter_is_asked_for_by_its_unescaped_name(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    assert_ok(state_watch(s, "/:a~1b~3/c", note_odd_param, NULL, NULL));
    set_int(s, "/key/c", 1);
    assert_notes("key");
}

static void note_path_and_key(const state_change *change, void *ctx) {
    (void)ctx;
    assert_int_equal(strlen(change->path), change->path_length);
    note("%s %s", change->path, state_change_param(change, "key"));
}

/* Paths are spelled and copied eight bytes at a time. */
static void a_key_of_any_length_may_have_an_escape_anywhere(void **state) {
    (void)state;
    static const char *const spellings[] = {"\xc3\xaf", "~0", "~1"};
    static const char *const meanings[] = {"\xc3\xaf", "~", "/"};
    static const char letters[] = "abcdefghijklmnopq";
    state_store *s = store_of("{}");
    assert_ok(state_watch(s, "/:key", note_path_and_key, NULL, NULL));
    for (int length = 0; length < (int)sizeof letters; length++) {
        for (int at = 0; at <= length; at++) {
            for (size_t odd = 0; odd < 3; odd++) {
                char path[64], expected[128];
                (void)snprintf(path, sizeof path, "/%.*s%s%.*s", at, letters, spellings[odd],
                               length - at, letters);
                (void)snprintf(expected, sizeof expected, "%s %.*s%s%.*s", path, at, letters,
                               meanings[odd], length - at, letters);
                set_int(s, path, 1);
                assert_notes(expected);
                set_int(s, path, 2);
                assert_notes(expected);
            }
        }
    }
}

/* A walk begins at the end of what the edits' paths have in common. */
static void edits_whose_paths_begin_alike(void **state) {
    (void)state;
    state_store *s = store_of("{'a long key':{'l':[{'x':0,'y':0}],'a long one':0,'a long two':0}}");
    watch(s, "/a long key/l/*/*");
    watch(s, "/a long key/a long two");
    state_draft d;
    assert_ok(state_begin(s, NULL, &d));
    assert_ok(state_draft_set(d, "/a long key/l/0/y", state_int(1)));
    assert_ok(state_draft_set(d, "/a long key/l/0/x", state_int(2)));
    assert_ok(state_commit(d));
    assert_notes("/a long key/l/0/x=0>2 /a long key/l/0/y=0>1");

    assert_ok(state_begin(s, NULL, &d));
    assert_ok(state_draft_set(d, "/a long key/l/0/x", state_int(3)));
    assert_ok(state_draft_set(d, "/a long key/l/0", state_int(7)));
    assert_ok(state_commit(d));
    assert_notes("-/a long key/l/0/x=2 -/a long key/l/0/y=1");

    assert_ok(state_begin(s, NULL, &d));
    assert_ok(state_draft_set(d, "/a long key/a long one", state_int(1)));
    assert_ok(state_draft_set(d, "/a long key/a long two", state_int(1)));
    assert_ok(state_commit(d));
    assert_ok(state_remove(s, "/a long key/a long two"));
    set_int(s, "/a long key/a long two", 4);
    assert_notes("/a long key/a long two=0>1 -/a long key/a long two=1 +/a long key/a long two=4");
}

static void escapes_spell_literal_colons_and_stars(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    watch(s, "/~2id/~3/a~1b");
    set_json(s, "", "{'x':{'y':{'a/b':1}},':id':{'*':{'a/b':2},'y':{'a/b':3}}}");
    assert_notes("+/:id/*/a~1b=2");
}

static void check_path_with_nul(const state_change *change, void *ctx) {
    assert_int_equal(change->path_length, 6);
    assert_memory_equal(change->path, "/a\0b/c", 7);
    assert_string_equal(state_change_param(change, "last"), "c");
    count_change(change, ctx);
}

static void a_key_may_hold_nul(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    size_t calls = 0;
    assert_ok(state_watch(s, "/*/:last", check_path_with_nul, &calls, NULL));
    set_json(s, "", "{'a\\u0000b':{'c':1}}");
    assert_int_equal(calls, 1);
}

static void malformed_patterns_are_refused(void **state) {
    (void)state;
    state_store *s = store_of("{}");
    state_subscription *sub = watch(s, "/fine");
    assert_status(STATE_ERR_PATH, state_watch(s, "/a/**/b", note_change, NULL, &sub));
    assert_null(sub);
    assert_status(STATE_ERR_PATH, state_watch(s, "/a~9", note_change, NULL, NULL));
    assert_message_has("/a~9");
}

static void many_names_under_one_parent_match_few_changes_and_many(void **state) {
    (void)state;
    state_store *s = store_of("{'a':[0,0,0,0,0,0,0,0,0,0,0,0]}");
    for (int i = 0; i < 10; i += 2) {
        char pattern[16];
        snprintf(pattern, sizeof pattern, "/a/%d", i);
        watch(s, pattern);
    }
    set_json(s, "/a", "[0,1,1,0,0,0,0,0,0,0,0,0]");
    assert_notes("/a/2=0>1");
    set_json(s, "/a", "[2,2,2,2,0,2,2,2]");
    assert_notes("/a/0=0>2 /a/2=1>2 /a/6=0>2 -/a/8=0");
}

static void listeners_follow_links(void **state) {
    (void)state;
    state_store *s = store_of("{'z':{'n':1},'y':{'n':1},'a':{}}");
    assert_ok(state_set(s, "/a/t1", state_link("/z")));
    watch(s, "/a/t1/n");
    watch(s, "/a/*/n");
    watch(s, "/z/n");
    watch(s, "/a");
    set_int(s, "/z/n", 2);
    assert_notes("/a/t1/n=1>2 /a/t1/n=1>2 /z/n=1>2");
    set_int(s, "/a/t1/n", 1);
    assert_notes("/a/t1/n=2>1 /a/t1/n=2>1 /z/n=2>1");
}

static void a_link_that_is_retargeted_dangles_or_loops(void **state) {
    (void)state;
    state_store *s = store_of("{'x':1,'y':1,'z':2}");
    assert_ok(state_set(s, "/l", state_link("/x")));
    watch(s, "/l");
    assert_ok(state_set(s, "/l", state_link("/y")));
    assert_notes("");
    assert_ok(state_set(s, "/l", state_link("/z")));
    assert_ok(state_remove(s, "/z"));
    assert_ok(state_set(s, "/z", state_link("/l")));
    set_int(s, "/z", 3);
    assert_notes("/l=1>2 -/l=2 +/l=3");
}

static void deep_sees_links_themselves_but_follows_its_prefix(void **state) {
    (void)state;
    state_store *s = store_of("{'z':{'n':1},'a':{}}");
    watch(s, "/a/**");
    watch(s, "/a/t1/**");
    assert_ok(state_set(s, "/a/t1", state_link("/z")));
    assert_notes("+/a/t1=link(/z) +/a/t1/n=1");
    set_int(s, "/z/n", 2);
    assert_notes("/a/t1/n=1>2");
}

static void a_link_to_the_root_ends(void **state) {
    (void)state;
    state_store *s = store_of("{'n':1}");
    assert_ok(state_set(s, "/recurse", state_link("")));
    watch(s, "/recurse/recurse/n");
    watch(s, "/recurse/**");
    set_int(s, "/n", 2);
    assert_notes("/recurse/recurse/n=1>2 /recurse/n=1>2");
}

static state_status fill_with_links(state_draft root, void *ctx) {
    (void)ctx;
    for (int i = 0; i < 1000; i++) {
        char path[32];
        snprintf(path, sizeof path, "/map/k%d", i);
        const state_value v = i % 400 == 7 ? state_link("/z") : state_int(0);
        state_draft_push(root, "/list", v);
        state_draft_set(root, path, v);
    }
    return STATE_OK;
}

static void links_in_large_containers_keep_their_place_in_the_order(void **state) {
    (void)state;
    state_store *s = store_of("{'z':0,'list':[]}");
    assert_ok(state_update(s, fill_with_links));
    watch(s, "/list/*");
    watch(s, "/map/*");
    assert_ok(state_patch(s, json("[{'op':'replace','path':'/z','value':1},"
                                  "{'op':'replace','path':'/list/100','value':2},"
                                  "{'op':'replace','path':'/list/407','value':3},"
                                  "{'op':'remove','path':'/map/k407'}]")));
    assert_notes("/list/7=0>1 /list/100=0>2 /list/407=0>3 /list/807=0>1 "
                 "-/map/k407=0 /map/k7=0>1 /map/k807=0>1");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(a_listener_hears_of_its_path_alone),
        TEST(the_root_and_the_optional_slash),
        TEST(paths_under_a_replaced_added_or_removed_parent),
        TEST(indices_are_positional_ascending_and_never_length),
        TEST(length_is_a_plain_key_in_an_object),
        TEST(an_array_that_becomes_an_object_is_compared_by_path),
        TEST(deep_matches_the_deepest_changes),
        TEST(parameters_are_captured_unescaped),
        TEST(a_parameter_is_asked_for_by_its_unescaped_name),
        TEST(a_key_of_any_length_may_have_an_escape_anywhere),
        TEST(edits_whose_paths_begin_alike),
        TEST(escapes_spell_literal_colons_and_stars),
        TEST(a_key_may_hold_nul),
        TEST(malformed_patterns_are_refused),
        TEST(many_names_under_one_parent_match_few_changes_and_many),
        TEST(listeners_follow_links),
        TEST(a_link_that_is_retargeted_dangles_or_loops),
        TEST(deep_sees_links_themselves_but_follows_its_prefix),
        TEST(a_link_to_the_root_ends),
        TEST(links_in_large_containers_keep_their_place_in_the_order),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
