#include "base/arena.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/utf8.h"
#include "support/support.h"

#include <pthread.h>
#include <stdio.h>

static void version_matches_the_macros(void **state) {
    (void)state;
    char expected[32];
    snprintf(expected, sizeof expected, "%d.%d.%d", STATE_VERSION_MAJOR, STATE_VERSION_MINOR,
             STATE_VERSION_PATCH);
    assert_string_equal(state_library_version(), expected);
}

static void a_message_may_quote_the_last_one(void **state) {
    (void)state;
    assert_int_equal(state_fail(STATE_ERR_IO, "disk %d", 7), STATE_ERR_IO);
    (void)state_fail(STATE_ERR_ABORTED, "because of %s", state_last_error()->message);
    assert_string_equal(state_last_error()->message, "because of disk 7");
    assert_int_equal(error_prefix("step %d", 2), STATE_ERR_ABORTED);
    assert_string_equal(state_last_error()->message, "step 2: because of disk 7");
}

static void a_message_has_no_controls_or_stray_bytes(void **state) {
    (void)state;
    (void)state_fail(STATE_ERR_ABORTED, "%s", "a\n\t\x1b[0m\xff\xc2\x9b é");
    assert_string_equal(state_last_error()->message, "a\\n\\t\\u001b[0m\\xff\\u009b é");
    assert_string_equal(quote((span){"\"\\\0", 3}).bytes, "\"\\\"\\\\\\u0000\"");
}

static void long_text_keeps_both_ends(void **state) {
    (void)state;
    buffer text = {0};
    assert_ok(buffer_append(&text, span_of("start")));
    for (int i = 0; i < 300; i++)
        assert_ok(buffer_append(&text, span_of("€")));
    assert_ok(buffer_append(&text, span_of("end")));

    const quoted q = quote(buffer_span(&text));
    assert_memory_equal(q.bytes, "\"start€", 9);
    assert_non_null(strstr(q.bytes, "€...€"));
    assert_non_null(strstr(q.bytes, "€end\""));
    (void)state_fail(STATE_ERR_IO, "%s", text.items);
    assert_message_has("€end");
    assert_null(strstr(state_last_error()->message, "\\x"));
    VECTOR_FREE(&text);
}

static void *fail_elsewhere(void *unused) {
    (void)state_fail(STATE_ERR_IO, "elsewhere");
    return unused;
}

static void each_thread_has_its_own_error(void **state) {
    (void)state;
    (void)state_fail(STATE_ERR_TYPE, "here");
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, fail_elsewhere, NULL), 0);
    pthread_join(thread, NULL);
    assert_string_equal(state_last_error()->message, "here");
}

static void a_silent_callback_is_named(void **state) {
    (void)state;
    (void)state_fail(STATE_ERR_ABORTED, "long ago");
    assert_status(STATE_ERR_ABORTED, callback_failed(STATE_ERR_ABORTED, error_count(), "it"));
    assert_string_equal(state_last_error()->message, "it returned STATE_ERR_ABORTED");
    (void)callback_failed((state_status)99, error_count(), "it");
    assert_string_equal(state_last_error()->message, "it returned status 99");
}

static void every_scalar_value_survives_utf8(void **state) {
    (void)state;
    for (uint32_t c = 0; c <= 0x10ffff; c++) {
        char bytes[4];
        uint32_t back = 0;
        const size_t size = utf8_encode(c, bytes);
        const bool surrogate = c >= 0xd800 && c <= 0xdfff;
        assert_int_equal(utf8_decode((span){bytes, size}, &back), surrogate ? 0 : size);
        assert_true(surrogate || back == c);
        assert_int_equal(utf8_decode((span){bytes, size - 1}, &back), 0);
    }
}

static void malformed_utf8_is_found(void **state) {
    (void)state;
    static const char *const bad[] = {"\x80",
                                      "\xc0\x80",
                                      "\xc2(",
                                      "\xe0\x9f\xbf",
                                      "\xf0\x8f\xbf\xbf",
                                      "\xf4\x90\x80\x80",
                                      "\xf8\x88\x80\x80\x80"};
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        char text[32];
        snprintf(text, sizeof text, "0123456789é%s", bad[i]);
        assert_int_equal(utf8_valid_length(span_of(text)), 12);
    }
}

static void text_is_freed_whatever_its_length_becomes(void **state) {
    (void)state;
    buffer b = {0};
    char *text = NULL;
    assert_ok(buffer_append_number(&b, UINT64_MAX));
    assert_ok(buffer_to_text(&b, &text));
    assert_string_equal(text, "18446744073709551615");
    text[3] = '\0';
    state_free_text(text);
    state_free_text(NULL);
    assert_int_equal(live_bytes(), 0);
}

static void a_vector_refuses_a_size_that_overflows(void **state) {
    (void)state;
    VECTOR(uint64_t) numbers = {0};
    assert_true(VECTOR_PUSH(&numbers, 5));
    assert_false(VECTOR_RESERVE(&numbers, SIZE_MAX / 4));
    assert_int_equal(state_last_error()->status, STATE_ERR_NOMEM);
    assert_int_equal(numbers.items[0], 5);
    VECTOR_FREE(&numbers);
}

static void an_arena_keeps_only_a_small_block(void **state) {
    (void)state;
    arena a = {0};
    const char *first = arena_copy(&a, span_of("first"));
    for (int i = 0; i < 100; i++)
        assert_non_null(arena_alloc(&a, 100));
    assert_string_equal(first, "first");
    arena_reset(&a);
    assert_in_range(live_bytes(), 1, 1 << 14);
    assert_non_null(arena_alloc(&a, 1 << 22));
    arena_reset(&a);
    assert_int_equal(live_bytes(), 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(version_matches_the_macros),
        TEST(a_message_may_quote_the_last_one),
        TEST(a_message_has_no_controls_or_stray_bytes),
        TEST(long_text_keeps_both_ends),
        TEST(each_thread_has_its_own_error),
        TEST(a_silent_callback_is_named),
        TEST(every_scalar_value_survives_utf8),
        TEST(malformed_utf8_is_found),
        TEST(text_is_freed_whatever_its_length_becomes),
        TEST(a_vector_refuses_a_size_that_overflows),
        TEST(an_arena_keeps_only_a_small_block),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
