/* Numbers, patterns and formats, beyond what the official suite asks. */
#include "schemas.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static void numbers_are_judged_by_their_digits(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        /* a schema, a number that keeps it, and one that does not */
        {"{'multipleOf':0.01}", "19.99", "19.991"},
        {"{'multipleOf':0.1}", "0.3", "0.30000000000000004"},
        {"{'multipleOf':3}", "-9223372036854775806", "9223372036854775807"},
        {"{'multipleOf':7}", "700000000000000000000000000007", "700000000000000000000000000001"},
        {"{'multipleOf':1024}", "1e400", "1e9"},
        {"{'multipleOf':500}", "0", "250"},
        {"{'maximum':9007199254740992}", "9007199254740992.0", "9007199254740993"},
        {"{'maximum':9007199254740992.0}", "9007199254740992", "9007199254740993"},
        {"{'exclusiveMaximum':9223372036854775808}", "9223372036854775807", "9223372036854775808"},
        {"{'exclusiveMinimum':9223372036854775807}", "9223372036854775808", "9223372036854775807"},
        {"{'maximum':-9223372036854775809}", "-9223372036854775810", "-9223372036854775808"},
        {"{'maximum':18446744073709551615}", "18446744073709551614", "18446744073709551616"},
        {"{'minimum':1e400}", "11e399", "9e399"},
        {"{'exclusiveMinimum':0}", "1e-400", "-1e-400"},
        {"{'minimum':-1.5,'exclusiveMaximum':-0.5}", "-1", "0"},
        {"{'minimum':0.5}", "1", "0"},
        {"{'type':'integer'}", "1e400", "1e-400"},
        {"{'type':'integer'}", "1.000000000000000000000", "1.5"},
        {"{'enum':[0,1,2,3,4,5,6,7,8,9,[1],[2],'x']}", "[2.0]", "[3]"},
        {"{'enum':[0,1,2,3,4,5,6,7,8,9]}", "7.0", "10"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const state_schema *schema = schema_of(cases[i][0]);
        assert_string_equal(violations(schema, json(cases[i][1])), "");
        if (state_validate(schema, json(cases[i][2])) != STATE_ERR_INVALID)
            fail_msg("%s takes %s", cases[i][0], cases[i][2]);
    }
    const state_schema *bounded = schema_of("{'maximum':1e400,'multipleOf':1}");
    assert_string_equal(violations(bounded, state_double(NAN)),
                        "the root is NaN, above the maximum 1e400\n"
                        "the root is NaN, not a multiple of 1\n");
    assert_non_null(strstr(violations(bounded, state_double(INFINITY)), "above the maximum"));
    assert_null(strstr(violations(bounded, state_double(-INFINITY)), "above the maximum"));
}

static const state_schema *pattern(const char *text, uint32_t limit) {
    return schema_using(STATE_OBJECT({"pattern", state_string(text)}),
                        &(state_schema_options){.match_limit = limit});
}

static void patterns_mean_what_they_do_in_ecmascript(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        /* a pattern, a text that matches, and one that does not */
        {"^abc$", "abc", "abc\n"},
        {"^a|b", "cb", "ca"},
        {"b", "a\nb", "a"},
        {"^.$", "\xf0\x9f\x90\xb2", "\r"},
        {"^.$", "\xc2\x85", "\xe2\x80\xa8"},
        {"^\\d$", "7", "\xd9\xa7"},
        {"^\\D\\W$", "\xd9\xa7\xc3\xa9", "a_"},
        {"^\\w$", "_", "\xc3\xa9"},
        {"^\\s+$", " \t\v\xc2\xa0\xef\xbb\xbf\xe2\x80\x83", "\xc2\x85"},
        {"^[\\S]\\S$", "\xc2\x85!", "a\xc2\xa0"},
        {"^[^\\s,]$", "a", "\xe3\x80\x80"},
        {"^[\\w-.]+[a-\\d]$", "a-.-", "a/a"},
        {"^\\v$", "\v", "\n"},
        {"^\\cJ\\x41\\u00e9\\u{1F432}$", "\nA\xc3\xa9\xf0\x9f\x90\xb2", "\nA"},
        {"^[\\uD83D\\uDC00-\\uD83D\\uDC3F]$", "\xf0\x9f\x90\xb2", "\xf0\x9f\x91\xb2"},
        {"^[^\\uD800-\\uDFFF]$", "a", ""},
        {"^\\p{Letter}\\p{gc=Nd}\\P{L}\\p{Script=Greek}$", "\xc3\xa9\xd9\xa7!\xce\xb1", "a1!a"},
        {"^[[:a]]$", ":]", "b]"},
        {"^[^]$", "\n", ""},
        {"^a[]?$", "a", "ab"},
        {"^a{,2}b{2,}$", "a{,2}bb", "aabb"},
        {"^(a)?\\1(?<n>b)\\k<n>$", "bb", "abb"},
        {"(?<!a)b(?=c)\\B\\/?", "bc", "abc"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const state_schema *schema = pattern(cases[i][0], 0);
        assert_string_equal(violations(schema, state_string(cases[i][1])), "");
        if (state_validate(schema, state_string(cases[i][2])) != STATE_ERR_INVALID)
            fail_msg("%s matches %s", cases[i][0], cases[i][2]);
    }
}

static void what_only_pcre_has_is_refused(void **state) {
    (void)state;
    static const char *const bad[] = {"(?i)a", "(?>a)",  "(*ACCEPT)",  "\\Aa", "a\\z", "\\Qa",
                                      "a{2}+", "(?R)",   "\\h",        "a)(b", "a\\",  "\\u12",
                                      "\\pL",  "\\p{L",  "\\p{Nope}",  "\\c1", "[a",   "*a",
                                      "[b-a]", "\\k{a}", "\\u{110000}"};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        state_schema *schema;
        if (state_schema_new(STATE_OBJECT({"pattern", state_string(bad[i])}), NULL, &schema) !=
            STATE_ERR_SYNTAX)
            fail_msg("%s is taken", bad[i]);
    }
}

static state_value repeated(const char *piece, size_t count) {
    const size_t length = strlen(piece);
    char *text = malloc(length * count);
    assert_non_null(text);
    for (size_t i = 0; i < length * count; i++)
        text[i] = piece[i % length];
    state_value v;
    assert_ok(state_freeze(state_string_n(text, length * count), &v));
    free(text);
    return keep(v);
}

static void a_runaway_pattern_is_stopped(void **state) {
    (void)state;
    const state_value many = repeated("a", 1000000);
    assert_status(STATE_ERR_LIMIT, state_validate(pattern("^(a+)+[bc]", 0), repeated("a", 50)));
    assert_message_has("the schema's \"#/pattern\" is a pattern that takes too many steps");

    /* Each start is cheap enough by itself in the first, and no step is ever taken back in the
     * next. */
    assert_status(STATE_ERR_LIMIT,
                  state_validate(pattern("(a+)+[bc]", 0), repeated("aaaaaaaaaaaaaaa.", 50000)));
    assert_status(STATE_ERR_LIMIT, state_validate(pattern("a*[bc]", 0), many));

    const state_schema *inverted = schema_of("{'not':{'patternProperties':{'^(a+)+[bc]':false}}}");
    const state_member member = {state_as_string(repeated("a", 50)), state_null()};
    assert_status(STATE_ERR_LIMIT, state_validate(inverted, state_object(&member, 1)));
    assert_message_has("\"#/not/patternProperties/^(a+)+[bc]\" is a pattern");

    assert_status(STATE_ERR_INVALID, state_validate(pattern("^(a+)+[bc]", 0), repeated("a", 12)));
    assert_status(STATE_ERR_LIMIT, state_validate(pattern("^(a+)+[bc]", 100), repeated("a", 12)));
}

static void a_plain_pattern_takes_a_long_text(void **state) {
    (void)state;
    const state_value many = repeated("abcd", 50000);
    assert_ok(state_validate(pattern("^[a-d]*$", 0), many));
    assert_ok(state_validate(pattern("^(?:[a-z]{4})*(?:[a-z]{2}==)?$", 0), many));
    assert_ok(state_validate(pattern("^(a|b|c|d)+$", 0), many));
    assert_status(STATE_ERR_INVALID, state_validate(pattern("x|y|dd", 0), many));
}

static void formats_are_checked_when_asked_for(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        /* a format, and texts: those that fit, an empty line, and those that do not */
        {"date",
         "2024-02-29\n2000-02-29\n\n1900-02-29\n2024-13-01\n2024-1-01\n2024-04-31\n2024-01-01T"},
        {"time", "08:30:06Z\n23:59:60z\n15:59:60.5-08:00\n01:29:60+01:30\n\n08:30:06\n22:59:60Z\n"
                 "24:00:00Z\n08:30:06.Z\n08:30:06+24:00"},
        {"date-time", "1963-06-19T08:30:06.28Z\n1963-06-19t08:30:06+00:20\n\n1963-06-19 08:30:06Z"},
        {"duration", "P4DT12H30M5S\nP2W\nPT0S\nP1Y2M\n\nP\nPT\nP1YT\nP2D1Y\nP1Y2W\nP1D2H\nP1\n1D"},
        {"email", "a.b+c@example.com\n\"a @\\\"b\"@example.com\na@[192.0.2.1]\na@[IPv6:::1]\n\n"
                  "a\n.a@b.c\na..b@c.d\na@b=c\na@[192.0.2.300]\n\"a@b\na@[::1"},
        {"hostname", "www.example.com\n1a-b\n\n-a\na-\na_b\na..b\n."},
        {"ipv4", "192.0.2.1\n\n192.0.2\n256.0.2.1\n192.0.2.01"},
        {"ipv6", "::1\n2001:db8::192.0.2.1\n\n1::2::3\n12345::\n::1%eth0"},
        {"uri",
         "https://u:p@[2001:db8::7]:80/a%20b?c=d/?#e\nurn:a:b\nx://[v1.a]\n\n//a/b\nabc\n"
         "http://a b\n1a:b\nhttp://a:x/\nhttp://a/%2\na:#b#c\nhttp://[::1\nhttp://a/\xc3\xa9"},
        {"uri-reference", "//a/b\n../c\n#d\n\n\\a\n:a"},
        {"iri", "http://\xc3\xa9.example/\xc3\xa9\n\n/\xc3\xa9"},
        {"iri-reference", "/\xc3\xa9\n\n#a\\"},
        {"uri-template", "/a/{b:1}/{+c.d,e*}\n\n/{a\n{}\na}\n{a:0}\n{a:12345}"},
        {"uuid",
         "2EB8AA08-AA98-11ea-b4aa-73b441d16380\n\n2eb8aa08aa98-11ea-b4aa-73b441d16380-\n2eb8"},
        {"json-pointer", "/a~0~1/\n\na\n/~\n/~2"},
        {"relative-json-pointer", "0\n12/a\n1#\n\n01\n/a\n-1\n1##"},
        {"regex", "^[a-z]+$\n\n^(a\n\\a"},
    };
    const state_schema_options options = {.flags = STATE_SCHEMA_FORMATS};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        const state_value text = STATE_OBJECT({"format", state_string(cases[i][0])});
        const state_schema *checking = schema_using(text, &options);
        const state_schema *annotating = schema_using(text, NULL);
        state_status wanted = STATE_OK;
        for (const char *line = cases[i][1]; *line != '\0'; line += *line == '\n') {
            const size_t length = strcspn(line, "\n");
            if (length == 0)
                wanted = STATE_ERR_INVALID;
            else if (state_validate(checking, state_string_n(line, length)) != wanted)
                fail_msg("%.*s as %s", (int)length, line, cases[i][0]);
            assert_ok(state_validate(annotating, state_string_n(line, length)));
            line += length;
        }
    }
    assert_ok(state_validate(schema_using(json("{'format':'colour'}"), &options), json("'a'")));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        SCHEMA_TEST(numbers_are_judged_by_their_digits),
        SCHEMA_TEST(patterns_mean_what_they_do_in_ecmascript),
        SCHEMA_TEST(what_only_pcre_has_is_refused),
        SCHEMA_TEST(a_runaway_pattern_is_stopped),
        SCHEMA_TEST(a_plain_pattern_takes_a_long_text),
        SCHEMA_TEST(formats_are_checked_when_asked_for),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
