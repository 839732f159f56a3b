/*
 * The model's random transactions on a durable store, of which several copies are open. They take
 * turns to write, and are closed and opened again at random, with other options. Each must print,
 * at each version, byte for byte as the copy that made the version did.
 */
#include "durable/suite.h"

#include "model/sharing.h"
#include "model/transact.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>

enum { COPIES = 3, STEPS = 60 };

typedef struct {
    surroundings around;
    state_store *copies[COPIES];
    int behind; /* the copy that writes behind, or -1 */
    const char *texts[STEPS + 1];
    bool is_stored[STEPS + 1]; /* a record is known to end at that version */
    uint64_t latest, keep_versions;
} shared_world;

static world_tally tally;
static size_t reopenings, readings_of_the_past;

static bool fits_json(const plain *p) {
    for (size_t i = 0; plain_is_container(p) && i < p->count; i++)
        if (!fits_json(p->entries[i].value))
            return false;
    return !plain_is(p, STATE_TYPE_NUMBER) || !p->is_double || isfinite(p->real);
}

static void make_fit(plain *p) {
    for (size_t i = 0; plain_is_container(p) && i < p->count; i++)
        make_fit(p->entries[i].value);
    if (!fits_json(p))
        p->real = 1.0;
}

static const char *printed(state_value v, lifetime life) {
    char *text;
    size_t length;
    EXPECT_OK(state_print(v, 0, &text, &length));
    const char *copy = memcpy(take(life, length + 1), text, length);
    state_free_text(text);
    return copy;
}

static void expect_text(const shared_world *w, state_value root, uint64_t version) {
    EXPECT(version <= w->latest, "there is no version %" PRIu64, version);
    const char *got = printed(root, SCRATCH);
    const char *expected = w->texts[version];
    size_t at = 0;
    while (got[at] == expected[at] && got[at] != '\0')
        at++;
    const size_t from = at > 100 ? at - 100 : 0;
    EXPECT(got[at] == expected[at], "version %" PRIu64 " has ...%.300s\ninstead of ...%.300s",
           version, got + from, expected + from);
}

static void expect_up_to_date(shared_world *w, int i) {
    if (w->behind >= 0)
        EXPECT_OK(state_sync(w->copies[w->behind]));
    w->is_stored[w->latest] = true;
    EXPECT_OK(state_sync(w->copies[i]));
    EXPECT(state_version(w->copies[i]) == w->latest, "copy %d is not at %" PRIu64, i, w->latest);
    state_value root;
    state_snapshot(w->copies[i], &root);
    expect_text(w, root, w->latest);
    state_release(root);
}

static void ignore_change(const state_change *change, void *ctx) {
    (void)change;
    (void)ctx;
}

static void open_copy(shared_world *w, int i, state_value initial) {
    const bool behind = engine->writes_behind && w->behind < 0 && one_in(4);
    const state_open_options options = {.flags = one_in(4) ? STATE_OPEN_FOLLOW : 0,
                                        .write_behind_ms = behind ? (one_in(2) ? 1 : 3600000) : 0,
                                        .keep_versions = w->keep_versions,
                                        .checkpoint_bytes = one_in(2) ? 1 + roll(3000) : 0,
                                        .timeout_ms = 60000};
    TRACE("open copy %d%s", i, behind ? ", writing behind" : "");
    EXPECT_OK(engine->open(store_name, initial, &options, &w->copies[i]));
    w->behind = behind ? i : w->behind;
    if (one_in(2))
        EXPECT_OK(state_history_keep(w->copies[i], 20));
    if (one_in(2))
        EXPECT_OK(state_watch(w->copies[i], "/**", ignore_change, NULL, NULL));
}

static void reopen(shared_world *w, int i) {
    state_free(w->copies[i]);
    w->behind = w->behind == i ? -1 : w->behind;
    open_copy(w, i, state_missing());
    expect_up_to_date(w, i);
    reopenings++;
}

static void note_version(shared_world *w, state_store *writer, const plain *model) {
    state_value root;
    state_snapshot(writer, &root);
    if (state_version(writer) > w->latest) {
        EXPECT(state_version(writer) == ++w->latest, "the version has jumped");
        w->texts[w->latest] = printed(root, LASTING);
        w->is_stored[w->latest] = w->behind < 0;
        tally.commits++;
    }
    if (model != NULL)
        EXPECT(plain_equal(model, read_checked(root, SCRATCH)), "the store does not hold %s",
               plain_show(model));
    expect_text(w, root, state_version(writer));
    state_release(root);
}

/* The model starts from the text, so the writer has to catch up by itself. */
static void transact_on(shared_world *w, state_store *writer) {
    state_value base;
    const char *text = w->texts[w->latest];
    EXPECT_OK(state_parse(text, strlen(text), 0, &base));
    script s = script_of(&w->around, plain_of(hold_literal(base), SCRATCH));
    if (!engine->never_loses_races)
        EXPECT_OK(state_sync(writer)); /* a script cannot run twice */
    const state_status status = state_update_with(writer, script_run, &s);
    if (s.status == STATE_OK && !fits_json(s.palette.root))
        s.status = STATE_ERR_TYPE;
    if (s.status != UNSPECIFIED)
        EXPECT_STATUS(s.status, status);
    note_version(w, writer, status == STATE_OK ? s.palette.root : NULL);
}

static void undo_on(shared_world *w, state_store *writer) {
    const state_status status = one_in(3) ? state_redo(writer) : state_undo(writer);
    TRACE("undo or redo gives %d", status);
    if (status != STATE_ERR_NOT_FOUND && status != STATE_ERR_CONFLICT)
        EXPECT_OK(status);
    note_version(w, writer, NULL);
}

static void read_the_past(const shared_world *w, state_store *s) {
    const uint64_t version = roll((size_t)w->latest + 1);
    state_value root;
    const state_status status = state_snapshot_at(s, version, &root);
    if (status == STATE_ERR_NOT_FOUND &&
        (!w->is_stored[version] || version + w->keep_versions < w->latest))
        return;
    EXPECT_OK(status);
    expect_text(w, root, version);
    state_release(root);
    readings_of_the_past++;
}

static void take_shared_step(shared_world *w) {
    const int i = (int)roll(COPIES);
    state_store *writer = w->copies[w->behind >= 0 ? w->behind : i];
    const size_t choice = roll(12);
    if (choice == 0)
        reopen(w, i);
    else if (choice == 1)
        expect_up_to_date(w, i);
    else if (choice == 2)
        read_the_past(w, w->copies[i]);
    else if (choice == 3)
        undo_on(w, writer);
    else
        transact_on(w, writer);
}

static void run_shared_world(const void *ctx) {
    const world_settings *settings = ctx;
    shared_world *w = take(LASTING, sizeof *w);
    *w = (shared_world){.around = {.settings = settings, .tally = &tally},
                        .behind = -1,
                        .keep_versions = 1 + roll(STEPS)};
    plain *document = invent_document(&(palette){settings->size, settings->links, NULL});
    make_fit(document);
    const state_value initial = plain_literal(document);
    w->texts[0] = printed(initial, LASTING);
    w->is_stored[0] = true;
    next_name();
    for (int i = 0; i < COPIES; i++)
        open_copy(w, i, initial);
    for (size_t step = 0; step < STEPS; step++) {
        take_shared_step(w);
        release_literals();
        scratch_reset();
    }
    EXPECT_OK(state_check_log(w->copies[0]));
    for (int i = 0; i < COPIES; i++)
        expect_up_to_date(w, i);
    for (int i = 0; i < COPIES; i++)
        state_free(w->copies[i]);
    for (size_t i = 0; i < KEEPSAKES; i++)
        state_release(w->around.kept[i].value);
}

static void run_worlds(size_t seeds, world_settings settings) {
    tally = (world_tally){0};
    reopenings = readings_of_the_past = 0;
    seeds = MAX(scaled(seeds), 2);
    trial_each_seed(seeds, run_shared_world, &settings);
    assert_true(tally.commits > seeds * STEPS / 8 && reopenings > 0 && readings_of_the_past > 0);
}

static void small_containers_with_links(void **state) {
    (void)state;
    run_worlds(20, (world_settings){.size = 4, .links = true});
}

static void containers_of_a_few_leaves(void **state) {
    (void)state;
    run_worlds(20, (world_settings){.size = 40});
}

static void containers_of_many_leaves(void **state) {
    (void)state;
    run_worlds(6, (world_settings){.size = 300});
}

int run_model_suite(const tested_engine *e) {
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(small_containers_with_links),
        SCRATCH_TEST(containers_of_a_few_leaves),
        SCRATCH_TEST(containers_of_many_leaves),
    };
    engine = e;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
