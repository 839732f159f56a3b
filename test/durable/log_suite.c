/* The contract of src/durable/log.h. An engine looks into no text, so any will do here. */
#include "durable/suite.h"

#include "durable/durable.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* Two connections to a store whose head is 0. */
static commit_log *one, *two;

static int connect_twice(void **state) {
    if (scratch_begin(state) != 0)
        return -1;
    state_store *s = open_fresh("{}", (state_open_options){0});
    const commit_log *first = durable_from(s->backing)->log;
    assert_ok(first->engine->connect(first, &one));
    assert_ok(first->engine->connect(first, &two));
    state_free(s);
    return 0;
}

static int disconnect(void **state) {
    if (one != NULL)
        one->engine->close(one, false);
    two->engine->close(two, false);
    return scratch_end(state);
}

static log_record record_of(uint64_t from, uint64_t version, span text) {
    static unsigned made;
    log_record record = {.from = from, .version = version, .text = text};
    (void)snprintf(record.id, sizeof record.id, "%032x", ++made);
    return record;
}

static state_status append_all(commit_log *log, const log_record *records, size_t count) {
    TRY(log->engine->begin_write(log, 0));
    const state_status status = log->engine->append(log, records, count);
    log->engine->end_write(log);
    return status;
}

static state_status append(commit_log *log, uint64_t from, uint64_t version, const char *text) {
    const log_record record = record_of(from, version, span_of(text));
    return append_all(log, &record, 1);
}

/* Expects "VERSION=TEXT " for each record above `after`, and then the head. */
static void expect_records(commit_log *log, uint64_t after, const char *expected) {
    char got[256] = "";
    log_page page = {0};
    do {
        log_page_free(&page);
        assert_ok(log->engine->read(log, after, &page));
        for (size_t i = 0; i < page.entries.count; i++) {
            const span text = log_page_text(&page, i);
            after = page.entries.items[i].version;
            (void)snprintf(got + strlen(got), sizeof got - strlen(got), "%" PRIu64 "=%.*s ", after,
                           (int)text.length, text.bytes);
        }
    } while (page.entries.count > 0);
    (void)snprintf(got + strlen(got), sizeof got - strlen(got), "head %" PRIu64, page.head);
    log_page_free(&page);
    assert_string_equal(got, expected);
}

static void records_come_back_in_order(void **state) {
    (void)state;
    expect_records(two, 0, "head 0");
    assert_ok(append(one, 0, 1, "a"));
    assert_ok(append(two, 1, 9, "b"));
    assert_ok(append(one, 9, 10, "c"));
    expect_records(two, 0, "1=a 9=b 10=c head 10");
    expect_records(one, 4, "9=b 10=c head 10");
    expect_records(one, 10, "head 10");
    expect_records(one, VERSION_MAX, "head 10");
    const log_record batch[] = {record_of(10, 11, span_of("d")), record_of(11, 300, span_of("e"))};
    assert_ok(append_all(two, batch, 2));
    expect_records(one, 10, "11=d 300=e head 300");
}

static void only_the_head_can_be_appended_to(void **state) {
    (void)state;
    assert_ok(append(one, 0, 1, "a"));
    assert_status(STATE_ERR_CONFLICT, append(two, 0, 1, "b"));
    assert_status(STATE_ERR_CONFLICT, append(two, 0, 2, "b"));
    assert_status(STATE_ERR_CONFLICT, append(two, 2, 3, "b"));
    expect_records(two, 0, "1=a head 1");
}

static void settling_a_stored_record_does_not_repeat_it(void **state) {
    (void)state;
    const log_record record = record_of(0, 1, span_of("a"));
    assert_ok(append_all(one, &record, 1));
    assert_ok(append(two, 1, 2, "b"));
    assert_ok(one->engine->begin_write(one, 0));
    assert_ok(one->engine->settle(one, &record));
    one->engine->end_write(one);
    expect_records(two, 0, "1=a 2=b head 2");
}

static span pattern(size_t length) {
    char *bytes = malloc(length);
    assert_non_null(bytes);
    uint64_t seed = length;
    for (size_t i = 0; i < length; i++)
        bytes[i] = (char)('a' + random_below(&seed, 26));
    state_value kept;
    assert_ok(state_freeze(state_string_n(bytes, length), &kept));
    free(bytes);
    return (span){state_as_string(keep(kept)), length};
}

static void large_records_come_back_whole(void **state) {
    (void)state;
    const span texts[] = {pattern(3 << 20), pattern(1), pattern(LOG_PAGE_SIZE),
                          pattern(LOG_PAGE_SIZE + 1)};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        const log_record record = record_of(i, i + 1, texts[i]);
        assert_ok(append_all(one, &record, 1));
    }
    for (size_t read = 0; read < COUNT_OF(texts);) {
        log_page page = {0};
        assert_ok(two->engine->read(two, read, &page));
        assert_in_range(page.entries.count, 1, COUNT_OF(texts) - read);
        for (size_t i = 0; i < page.entries.count; i++)
            assert_true(span_equal(log_page_text(&page, i), texts[read++]));
        log_page_free(&page);
    }
}

static void put_checkpoint(commit_log *log, uint64_t version, const char *text) {
    assert_ok(log->engine->begin_checkpoint(log, version, false));
    assert_ok(log->engine->put_chunk(log, 0, span_of(text)));
    assert_ok(log->engine->end_checkpoint(log, span_of(text)));
}

/* UINT64_MAX if there is none. */
static uint64_t checkpoint_at(commit_log *log, uint64_t at_most) {
    uint64_t version;
    const state_status status = checkpoint_find(log, at_most, &version);
    assert_true(status == STATE_OK || status == STATE_ERR_NOT_FOUND);
    return status == STATE_OK ? version : UINT64_MAX;
}

static void expect_chunk(uint64_t version, size_t index, span expected) {
    buffer text = {0};
    assert_ok(buffer_append(&text, span_of(">")));
    assert_ok(two->engine->get_chunk(two, version, index, &text));
    assert_true(text.items[0] == '>' &&
                span_equal((span){text.items + 1, text.count - 1}, expected));
    VECTOR_FREE(&text);
}

static void a_checkpoint_appears_at_its_end_and_holds_no_writer_up(void **state) {
    (void)state;
    const span full = pattern(LOG_CHUNK_SIZE);
    const span cut = span_of("\xc3");
    assert_ok(append(one, 0, 5, "a"));
    assert_ok(one->engine->begin_checkpoint(one, 5, false));
    assert_ok(one->engine->put_chunk(one, 0, full));
    assert_ok(append(two, 5, 6, "b"));
    assert_ok(one->engine->put_chunk(one, 1, cut));
    assert_int_equal(checkpoint_at(two, VERSION_MAX), 0);
    assert_ok(one->engine->end_checkpoint(one, span_of("summary")));

    buffer text = {0};
    uint64_t version;
    assert_ok(two->engine->find_checkpoint(two, VERSION_MAX, &version, &text));
    assert_int_equal(version, 5);
    assert_true(span_equal(buffer_span(&text), span_of("summary")));
    assert_int_equal(checkpoint_at(two, 4), 0);
    expect_chunk(5, 0, full);
    expect_chunk(5, 1, cut);
    assert_status(STATE_ERR_NOT_FOUND, two->engine->get_chunk(two, 5, 2, &text));
    VECTOR_FREE(&text);
    expect_records(two, 0, "5=a 6=b head 6");
}

static void an_unfinished_checkpoint_leaves_nothing_in_the_way(void **state) {
    (void)state;
    assert_ok(append(one, 0, 1, "a"));
    assert_ok(one->engine->begin_checkpoint(one, 1, false));
    assert_ok(one->engine->put_chunk(one, 0, span_of("abandoned")));
    one->engine->abandon_checkpoint(one);
    assert_ok(one->engine->begin_checkpoint(one, 1, false));
    assert_ok(one->engine->put_chunk(one, 0, span_of("cut off")));
    one->engine->close(one, false);
    one = NULL;
    assert_int_equal(checkpoint_at(two, 1), 0);
    put_checkpoint(two, 1, "whole");
    expect_chunk(1, 0, span_of("whole"));
}

static void a_store_is_created_once(void **state) {
    (void)state;
    state_status status = one->engine->begin_checkpoint(one, 7, true);
    if (status == STATE_OK) {
        assert_ok(one->engine->put_chunk(one, 0, span_of("x")));
        status = one->engine->end_checkpoint(one, span_of("x"));
        one->engine->abandon_checkpoint(one);
    }
    assert_status(STATE_ERR_CONFLICT, status);
    expect_records(two, 0, "head 0");
    assert_int_equal(checkpoint_at(two, VERSION_MAX), 0);
}

static void trimming_keeps_the_head_and_admits_no_stale_writer(void **state) {
    (void)state;
    for (uint64_t v = 1; v <= 4; v++) {
        assert_ok(append(one, v - 1, v, "r"));
        if (v % 2 == 0)
            put_checkpoint(one, v, "c");
    }
    assert_ok(one->engine->trim(one, 2));
    expect_records(two, 0, "3=r 4=r head 4");
    assert_int_equal(checkpoint_at(two, 1), UINT64_MAX);
    expect_chunk(2, 0, span_of("c"));
    buffer text = {0};
    assert_status(STATE_ERR_NOT_FOUND, two->engine->get_chunk(two, 0, 0, &text));
    VECTOR_FREE(&text);

    assert_ok(one->engine->trim(one, 4));
    assert_ok(two->engine->trim(two, 2));
    expect_records(two, 0, "head 4");
    assert_status(STATE_ERR_CONFLICT, append(two, 0, 1, "stale"));
    assert_ok(append(two, 4, 5, "s"));
    expect_records(one, 4, "5=s head 5");
}

static atomic_bool stop_waiting;
static _Atomic uint64_t head_seen;
static _Atomic state_status wait_status;

static void *wait_for_records(void *ctx) {
    (void)ctx;
    while (!stop_waiting && wait_status == STATE_OK) {
        log_page page = {0};
        wait_status = two->engine->read(two, head_seen, &page);
        head_seen = page.head;
        log_page_free(&page);
        const state_status status = two->engine->wait(two, head_seen);
        if (status != STATE_OK && !stop_waiting)
            wait_status = status;
    }
    return NULL;
}

static void a_waiter_wakes_for_each_record_and_when_interrupted(void **state) {
    (void)state;
    pthread_t waiter;
    assert_int_equal(pthread_create(&waiter, NULL, wait_for_records, NULL), 0);
    for (uint64_t v = 1; v <= 5; v++) {
        assert_ok(append(one, v - 1, v, "r"));
        while (head_seen < v && wait_status == STATE_OK)
            (void)sched_yield();
    }
    stop_waiting = true;
    two->engine->interrupt(two);
    assert_int_equal(pthread_join(waiter, NULL), 0);
    assert_int_equal(wait_status, STATE_OK);
}

static void a_claim_keeps_others_out_until_it_is_closed(void **state) {
    (void)state;
    if (!engine->writes_behind)
        skip();
    assert_ok(one->engine->claim(one));
    assert_status(STATE_ERR_READONLY, two->engine->claim(two));
    assert_status(STATE_ERR_READONLY, append(two, 0, 1, "b"));
    assert_ok(append(one, 0, 1, "a"));
    one->engine->close(one, false);
    one = NULL;
    assert_ok(append(two, 1, 2, "b"));
}

#define LOG_TEST(function) cmocka_unit_test_setup_teardown(function, connect_twice, disconnect)

int run_log_suite(const tested_engine *e) {
    const struct CMUnitTest tests[] = {
        LOG_TEST(records_come_back_in_order),
        LOG_TEST(only_the_head_can_be_appended_to),
        LOG_TEST(settling_a_stored_record_does_not_repeat_it),
        LOG_TEST(large_records_come_back_whole),
        LOG_TEST(a_checkpoint_appears_at_its_end_and_holds_no_writer_up),
        LOG_TEST(an_unfinished_checkpoint_leaves_nothing_in_the_way),
        LOG_TEST(a_store_is_created_once),
        LOG_TEST(trimming_keeps_the_head_and_admits_no_stale_writer),
        LOG_TEST(a_waiter_wakes_for_each_record_and_when_interrupted),
        LOG_TEST(a_claim_keeps_others_out_until_it_is_closed),
    };
    engine = e;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
