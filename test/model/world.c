#include "model/world.h"

#include "model/audience.h"
#include "model/sharing.h"
#include "model/transact.h"
#include "support/support.h"

#include <inttypes.h>

enum { LISTENERS = 6, VERSIONS_MAX = 512, ECHOES_MAX = 2 };

typedef struct {
    plain *root;
    bool delivered; /* a delivery ended at this version */
} version;

typedef struct {
    surroundings around;
    state_store *store;
    version versions[VERSIONS_MAX];
    uint64_t latest;

    listener listeners[LISTENERS];
    uint64_t heard[LISTENERS]; /* the version up to which each has been checked */
    unsigned batches, pauses;

    script *running; /* whose commit the model has not taken over yet */
    unsigned echoes; /* how many more transactions a listener is to make in this step */

    bool has_history;
    uint64_t steps[VERSIONS_MAX]; /* the versions that undo and redo move between */
    size_t step, step_count;
} world;

static plain *present(const world *w) {
    return w->versions[w->latest].root;
}

static palette palette_of(const world *w) {
    return (palette){w->around.settings->size, w->around.settings->links, present(w)};
}

static plain *read_store(world *w, lifetime life) {
    state_value root;
    state_snapshot(w->store, &root);
    plain *read = read_checked(root, life);
    state_release(root);
    return read;
}

static void expect_no_commit(world *w) {
    const plain *now = read_store(w, SCRATCH);
    EXPECT(state_version(w->store) == w->latest, "the version moved without a change");
    EXPECT(now->identity == present(w)->identity && plain_identical(now, present(w)),
           "the root changed without a commit, to %s", plain_show(now));
}

/* Expects the store to hold the equal of `model`, and returns whether that took a commit. */
static bool expect_store(world *w, const plain *model) {
    if (plain_equal(model, present(w))) {
        expect_no_commit(w);
        return false;
    }
    w->versions[++w->latest] = (version){read_store(w, LASTING), w->batches + w->pauses == 0};
    TRACE("version %" PRIu64 " is %s", w->latest, plain_show(present(w)));
    EXPECT(plain_equal(model, present(w)), "the store holds %s\ninstead of %s",
           plain_show(present(w)), plain_show(model));
    EXPECT(state_version(w->store) == w->latest, "the version is not %" PRIu64, w->latest);
    w->around.tally->commits++;
    return true;
}

static void record_step(world *w) {
    w->steps[++w->step] = w->latest;
    w->step_count = w->step;
}

/* The running transaction has committed. A listener may learn of that before its caller does. */
static void take_over_commit(world *w) {
    const script *s = w->running;
    w->running = NULL;
    if (s == NULL || !expect_store(w, s->palette.root))
        return;
    w->around.tally->shared_nodes +=
        expect_sharing(s->palette.root, present(w), w->versions[w->latest - 1].root);
    record_step(w);
}

static void conclude(world *w, const script *s, state_status got) {
    const bool starved = s->starving && stop_failing();
    w->around.tally->failed_allocations += starved;
    TRACE("the transaction returns %d%s", got, starved ? " after a failed allocation" : "");
    if (s->status == UNSPECIFIED)
        EXPECT(got != STATE_OK, "a transaction went through although its function failed");
    else if (!starved || got != STATE_ERR_NOMEM)
        EXPECT_STATUS(s->status, got);
    if (got == STATE_OK) {
        take_over_commit(w);
    } else {
        w->running = NULL;
        w->around.tally->rollbacks++;
        expect_no_commit(w);
    }
    if (starved)
        EXPECT_OK(state_flush(w->store));
}

static state_status update_by_hand(world *w, script *s, const state_update_options *options) {
    state_draft draft;
    EXPECT_OK(state_begin(w->store, options, &draft));
    if (script_run(draft, s) == STATE_OK)
        return state_commit(s->handles[0].draft);
    state_abort(draft);
    s->status = STATE_ERR_ABORTED;
    return s->status;
}

static state_status update(world *w, script *s) {
    state_update_options options = {.check_version = one_in(8), .version = w->latest};
    if (one_in(5)) {
        const trail *scope = invent_trail(&s->palette, s->palette.root, STATE_TYPE_MISSING);
        const walk to = plain_walk(s->palette.root, s->palette.root, scope, FOLLOW_ALL);
        if (scope != NULL && !trail_has_nul(scope) && to.reached != NULL && to.rest == NULL) {
            s->scope = scope;
            options.path = trail_pointer(scope)->text;
        }
    }
    TRACE("update '%.80s'", options.path != NULL ? options.path : "");
    if (one_in(4))
        return update_by_hand(w, s, &options);
    if (options.check_version && one_in(3)) {
        options.version++;
        s->status = STATE_ERR_CONFLICT;
    }
    return state_update_using(w->store, script_run, s, &options);
}

static state_status write_once(world *w, script *s) {
    const edit e = script_single_write(s);
    const char *path = trail_pointer(e.path)->text;
    const state_value v = plain_literal(e.value);
    TRACE("store: %s", edit_show(&e));
    s->starving = s->starve_commit;
    if (s->starving)
        fail_allocation(roll(12), one_in(2));
    return e.kind == EDIT_SET ? state_set(w->store, path, v) : state_remove(w->store, path);
}

static void transact(world *w, bool may_starve) {
    script s = script_of(&w->around, present(w));
    s.starve_commit = may_starve && w->around.settings->starved && one_in(3);
    w->running = &s;
    const state_status got = one_in(5) ? write_once(w, &s) : update(w, &s);
    conclude(w, &s, got);
}

/* A listener on the root, which writes to the store while a delivery is under way. */
static void echo(const state_change *change, void *ctx) {
    world *w = ctx;
    (void)change;
    if (w->echoes == 0)
        return;
    w->echoes--;
    take_over_commit(w);
    TRACE("from a listener:");
    transact(w, false);
}

static void produce(world *w) {
    script s = script_of(&w->around, present(w));
    state_value base;
    state_value made;
    TRACE("produce");
    state_snapshot(w->store, &base);
    const state_status got = state_produce(base, script_run, &s, &made);
    if (s.status != UNSPECIFIED)
        EXPECT_STATUS(s.status, got);
    if (got == STATE_OK) {
        expect_sharing(s.palette.root, read_checked(made, SCRATCH), present(w));
        keep_in_mind(&w->around, made);
    }
    state_release(made);
    state_release(base);
    expect_no_commit(w);
}

/* Goes to an earlier version, or a variant of it, by way of a diff. */
static void patch(world *w) {
    const palette p = palette_of(w);
    const keepsake *kept = &ANY_OF(w->around.kept);
    keepsake target = *kept;
    if (!plain_is(kept->model, STATE_TYPE_OBJECT) || one_in(2)) {
        target.model = invent_variant(&p, w->versions[invent_index((size_t)w->latest)].root);
        target.value = plain_literal(target.model);
    }
    TRACE("patch to %s", plain_show(target.model));
    state_value root;
    state_value operations;
    state_snapshot(w->store, &root);
    const bool equal = plain_equal(present(w), target.model);
    EXPECT(state_equal(root, target.value) == equal, "state_equal() is not %d", equal);
    EXPECT((state_hash(root) == state_hash(target.value)) == equal, "hashes and equality differ");
    EXPECT_OK(state_diff(root, target.value, &operations));
    state_release(root);
    TRACE("  with %s", plain_show(plain_of(operations, SCRATCH)));
    EXPECT(!equal || state_length(operations) == 0, "equal values have a diff");
    EXPECT_OK(state_patch(w->store, operations));
    state_release(operations);
    if (expect_store(w, target.model))
        record_step(w);
}

static void undo_or_redo(world *w) {
    const bool back = !one_in(3);
    const bool possible = w->has_history && (back ? w->step > 0 : w->step < w->step_count);
    TRACE(back ? "undo" : "redo");
    EXPECT_STATUS(possible ? STATE_OK : STATE_ERR_NOT_FOUND,
                  back ? state_undo(w->store) : state_redo(w->store));
    if (possible)
        w->step = back ? w->step - 1 : w->step + 1;
    expect_store(w, possible ? w->versions[w->steps[w->step]].root : present(w));
}

static void hold_back(world *w) {
    const bool batch = one_in(2);
    TRACE(batch ? "begin a batch" : "pause");
    (batch ? state_batch_begin : state_pause)(w->store);
    ++*(batch ? &w->batches : &w->pauses);
}

static void let_through(world *w) {
    const bool batch = w->batches > 0;
    TRACE(batch ? "end a batch" : "resume");
    --*(batch ? &w->batches : &w->pauses);
    w->versions[w->latest].delivered |= w->batches + w->pauses == 0;
    EXPECT_OK(batch ? state_batch_end(w->store) : state_resume(w->store, true));
}

static void replace_listener(world *w, size_t i) {
    const palette p = palette_of(w);
    listener *l = &w->listeners[i];
    state_unwatch(l->subscription);
    listener_invent(l, &p);
    listener_start(l, w->store, (l->flags & STATE_WATCH_LIST) && one_in(2) ? "id" : NULL);
    w->heard[i] = w->latest;
}

static void check_listeners(world *w) {
    for (size_t i = 0; i < LISTENERS; i++) {
        listener *l = &w->listeners[i];
        const bool due = l->subscription != NULL && w->batches + w->pauses == 0;
        for (uint64_t v = w->heard[i] + 1; due && v <= w->latest; v++) {
            if (w->versions[v].delivered || (l->flags & STATE_WATCH_EACH_COMMIT)) {
                listener_check(l, w->versions[w->heard[i]].root, w->versions[v].root, v,
                               w->around.tally);
                w->heard[i] = v;
            }
        }
        listener_check_done(l);
    }
}

static void keep_version(world *w) {
    state_value root;
    state_snapshot(w->store, &root);
    keep_in_mind(&w->around, root);
    state_release(root);
}

static void take_step(world *w) {
    const bool held_back = w->batches + w->pauses > 0;
    switch (roll(24)) {
    case 23:
        produce(w);
        break;
    case 22:
        patch(w);
        break;
    case 21:
        undo_or_redo(w);
        break;
    case 20:
        hold_back(w);
        break;
    case 19:
    case 18:
        replace_listener(w, roll(LISTENERS));
        break;
    case 17:
    case 16:
    case 15:
        keep_version(w);
        break;
    default:
        w->echoes = one_in(6) ? ECHOES_MAX : 0;
        if (held_back && one_in(3))
            let_through(w);
        else
            transact(w, w->echoes == 0);
        w->echoes = 0;
    }
}

static void end_step(world *w) {
    check_listeners(w);
    release_literals();
    scratch_reset();
}

static void world_begin(world *w) {
    const world_settings *settings = w->around.settings;
    const plain *document = invent_document(&(palette){settings->size, settings->links, NULL});
    TRACE("version 0 is %s", plain_show(document));
    EXPECT_OK(state_new(plain_literal(document), &w->store));
    w->versions[0].root = read_store(w, LASTING);
    EXPECT(plain_identical(document, present(w)), "a new store holds %s", plain_show(present(w)));
    w->has_history = !settings->forgetful && one_in(3);
    if (w->has_history)
        EXPECT_OK(state_history_keep(w->store, SIZE_MAX));
    if (!one_in(3))
        EXPECT_OK(state_watch(w->store, "", echo, w, NULL));
    for (size_t i = roll(LISTENERS + 1); i > 0; i--)
        replace_listener(w, i - 1);
}

static void world_end(world *w) {
    while (w->batches + w->pauses > 0)
        let_through(w);
    end_step(w);
    state_free(w->store);
    for (keepsake *k = w->around.kept; k < w->around.kept + KEEPSAKES; k++) {
        check_keepsake(k);
        state_release(k->value);
    }
}

void world_run(const world_settings *settings, world_tally *tally) {
    world *w = take(LASTING, sizeof *w);
    w->around = (surroundings){.settings = settings, .tally = tally};
    world_begin(w);
    for (size_t i = 0; i < settings->steps && w->latest + ECHOES_MAX + 1 < VERSIONS_MAX; i++) {
        if (settings->until_no_bytes && !trial_has_bytes())
            break;
        take_step(w);
        end_step(w);
    }
    world_end(w);
}
