/*
 * The history is a ring of entries, oldest first, each with the roots before and after a commit.
 * Those before `position` can be undone, and the rest redone. `position` is always between steps.
 *
 *     entries   | a>b | b>c | x>d | d>e |        a commit outside the history led from c to x
 *     step         7     8     8     9
 *                                 ^ position
 *
 * A step is one entry, and a group extends that entry, unless a commit outside the history comes
 * between. Then the step has several. Step numbers rise by one, and versions rise.
 */
#include "store/history.h"

#include "base/alloc.h"
#include "patch/rebase.h"
#include "store/store.h"

#include <inttypes.h>
#include <state/history.h>

enum { FIRST_CAPACITY = 8 };

typedef struct {
    state_value before, after;
    uint64_t start, end; /* their versions */
    uint64_t step;
    char *label; /* in the first entry of a step; may be NULL */
} entry;

struct history {
    entry *ring;
    size_t capacity; /* 0 or a power of two */
    size_t oldest, count, position;
    size_t max_steps;

    size_t group_depth;
    char *group_label;
    bool group_has_step; /* the newest step takes further commits */

    char *next_label; /* reserved for the commit that is being published */
    bool travelling;  /* an undo or redo is about to be published, ... */
    size_t target;    /* ... which will make this the position */
};

static entry *entry_at(const history *h, size_t index) {
    return &h->ring[(h->oldest + index) & (h->capacity - 1)];
}

/* How many steps lie before a place between two steps. */
static size_t steps_before(const history *h, size_t index) {
    return index == 0 ? 0 : (size_t)(entry_at(h, index - 1)->step - entry_at(h, 0)->step) + 1;
}

/* The index of the first entry whose step and whose last version are at least these. */
static size_t first_entry_from(const history *h, uint64_t step, uint64_t version) {
    size_t low = 0;
    for (size_t high = h->count; low < high;) {
        const size_t middle = low + (high - low) / 2;
        if (entry_at(h, middle)->step < step || entry_at(h, middle)->end < version)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The place that has so many steps before it. */
static size_t place_after(const history *h, size_t steps) {
    return steps == 0 ? 0 : first_entry_from(h, entry_at(h, 0)->step + steps, 0);
}

static void entry_release(entry e) {
    state_free_text(e.label);
    state_release(e.before);
    state_release(e.after);
}

static void drop_newest(history *h) {
    entry_release(*entry_at(h, --h->count));
}

static void drop_oldest(history *h) {
    const entry oldest = *entry_at(h, 0);
    h->oldest++;
    h->count--;
    h->position--;
    entry_release(oldest);
}

/* A step can only be redone after those before it, so these go from the far end. */
static void enforce_cap(history *h) {
    while (steps_before(h, h->count) > h->max_steps) {
        if (h->position > 0)
            drop_oldest(h);
        else
            drop_newest(h);
    }
}

static void free_ring(history *h) {
    mem_free(h->ring, h->capacity * sizeof *h->ring);
    h->ring = NULL;
    h->capacity = h->oldest = 0;
}

static state_status grow_ring(history *h) {
    const size_t capacity = MAX(2 * h->capacity, FIRST_CAPACITY);
    entry *ring = mem_alloc(capacity * sizeof *ring);
    if (ring == NULL)
        return STATE_ERR_NOMEM;
    for (size_t i = 0; i < h->count; i++)
        ring[i] = *entry_at(h, i);
    free_ring(h);
    h->ring = ring;
    h->capacity = capacity;
    return STATE_OK;
}

static state_status copy_label(const char *label, char **out) {
    *out = label != NULL ? text_copy(label) : NULL;
    return label != NULL && *out == NULL ? STATE_ERR_NOMEM : STATE_OK;
}

static bool makes_entry(const history *h, const commit *c) {
    return h->max_steps > 0 && !c->restores && !c->options->skip_history;
}

static bool joins_step(const history *h) {
    return h->group_has_step && h->position > 0;
}

state_status history_reserve(history *h, const commit *c) {
    if (!makes_entry(h, c))
        return STATE_OK;
    if (h->position == h->capacity)
        TRY(grow_ring(h));
    state_free_text(h->next_label);
    const char *label = h->group_label != NULL ? h->group_label : c->options->label;
    return copy_label(joins_step(h) ? NULL : label, &h->next_label);
}

static void add_entry(history *h, const commit *c) {
    entry *last = h->count > 0 ? entry_at(h, h->count - 1) : NULL;
    if (last != NULL && joins_step(h) && last->end == c->version - 1) {
        const state_value passed = last->after;
        last->after = value_retain(c->after);
        last->end = c->version;
        state_release(passed);
        return;
    }
    *entry_at(h, h->count) = (entry){.before = value_retain(c->before),
                                     .after = value_retain(c->after),
                                     .start = c->version - 1,
                                     .end = c->version,
                                     .step = last != NULL ? last->step + !joins_step(h) : 0,
                                     .label = h->next_label};
    h->next_label = NULL;
    h->position = ++h->count;
    h->group_has_step = h->group_depth > 0;
}

static void arrive(history *h) {
    h->position = h->target;
    h->travelling = false;
    h->group_has_step = false;
}

void history_record(history *h, const commit *c) {
    if (c->restores && h->travelling)
        arrive(h);
    if (!makes_entry(h, c))
        return;
    while (h->count > h->position)
        drop_newest(h);
    add_entry(h, c);
    enforce_cap(h);
}

void history_free(history *h) {
    if (h == NULL)
        return;
    while (h->count > 0)
        drop_newest(h);
    free_ring(h);
    state_free_text(h->group_label);
    state_free_text(h->next_label);
    mem_free(h, sizeof *h);
}

/* The state at one end of an entry. */
static state_value entry_root(const history *h, size_t index, bool before) {
    return before ? entry_at(h, index)->before : entry_at(h, index)->after;
}

/* Takes *root from the position to `target`. Entries with nothing between them go as one. */
static state_status replay(const history *h, size_t target, state_value *root) {
    const bool back = target < h->position;
    for (size_t at = h->position; at != target;) {
        const state_value from = entry_root(h, at - back, !back);
        state_value to = from;
        while (at != target && state_same(to, entry_root(h, at - back, !back)))
            to = entry_root(h, back ? --at : at++, back);
        state_value next;
        TRY(rebase(from, to, *root, &next));
        state_release(*root);
        *root = next;
    }
    return STATE_OK;
}

/* The label of the step that lies between the position and `target`, if there is just one. */
static const char *label_between(const history *h, size_t target) {
    const entry *first = entry_at(h, MIN(h->position, target));
    const entry *last = entry_at(h, MAX(h->position, target) - 1);
    return first->step == last->step ? first->label : NULL;
}

static state_status commit_travel(state_store *s, size_t target, state_value root,
                                  const char *origin) {
    history *h = s->history;
    char *label; /* a copy, as a listener may drop the step */
    TRY(copy_label(label_between(h, target), &label));
    h->travelling = true;
    h->target = target;
    const state_update_options options = {
        .label = label, .origin = origin, .version = state_version(s), .check_version = true};
    const state_status status = store_restore(s, root, &options);
    if (status == STATE_OK && h->travelling)
        arrive(h); /* the state was the same already, so nothing was published */
    h->travelling = false;
    state_free_text(label);
    return status;
}

/* Gives up a durable store's log after a failure, and delivers what catching up has brought. */
static state_status give_up(state_store *s, state_status status) {
    if (s->backing == NULL || s->occupied > 0)
        return status;
    delivery_enter(s);
    s->backing->leave(s->backing);
    return delivery_leave(s, status);
}

static state_status travel(state_store *s, size_t target) {
    const history *h = s->history;
    if (target == h->position)
        return STATE_OK;
    if (s->backing != NULL && s->backing->enter(s->backing) != STATE_OK)
        return give_up(s, state_last_error()->status);
    const char *origin = target < h->position ? "undo" : "redo";
    state_value root = value_retain(s->root);
    const state_status status = replay(h, target, &root) == STATE_OK
                                    ? commit_travel(s, target, root, origin)
                                    : error_prefix("cannot %s", origin);
    state_release(root);
    return status == STATE_OK ? STATE_OK : give_up(s, status);
}

/* A store that has no history reads as one with an empty history. */
static const history *history_of(const state_store *s) {
    static const history none;
    return s->history != NULL ? s->history : &none;
}

static state_status step_back(state_store *s) {
    TRY(store_check_writable(s));
    const history *h = history_of(s);
    if (h->position == 0)
        return FAIL(STATE_ERR_NOT_FOUND, "there is nothing to undo%s",
                    h->max_steps == 0 ? ": the store keeps no history" : "");
    return travel(s, place_after(h, steps_before(h, h->position) - 1));
}

static state_status step_forward(state_store *s) {
    TRY(store_check_writable(s));
    const history *h = history_of(s);
    if (h->position == h->count)
        return FAIL(STATE_ERR_NOT_FOUND, "there is nothing to redo");
    return travel(s, place_after(h, steps_before(h, h->position) + 1));
}

static state_status jump(state_store *s, uint64_t version) {
    TRY(store_check_writable(s));
    const history *h = history_of(s);
    if (h->count > 0 && version == entry_at(h, 0)->start)
        return travel(s, 0);
    const size_t found = first_entry_from(h, 0, version);
    if (found == h->count || entry_at(h, found)->end != version ||
        (found + 1 < h->count && entry_at(h, found + 1)->step == entry_at(h, found)->step))
        return FAIL(STATE_ERR_NOT_FOUND, "no step in the history ended at version %" PRIu64,
                    version);
    return travel(s, found + 1);
}

static state_status ensure_history(state_store *s) {
    if (s->history == NULL)
        s->history = mem_zeroed(sizeof *s->history);
    return s->history != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status keep(state_store *s, size_t max_steps) {
    TRY(store_check_writable(s));
    TRY(ensure_history(s));
    s->history->max_steps = max_steps;
    enforce_cap(s->history);
    if (s->history->count == 0)
        free_ring(s->history);
    return STATE_OK;
}

static state_status group_begin(state_store *s, const char *label) {
    TRY(ensure_history(s));
    if (s->history->group_depth == 0)
        TRY(copy_label(label, &s->history->group_label));
    s->history->group_depth++;
    return STATE_OK;
}

static state_status group_end(history *h) {
    if (h == NULL || h->group_depth == 0)
        return FAIL(STATE_ERR_ARGUMENT, "state_history_group_end: no group is open");
    if (--h->group_depth == 0) {
        state_free_text(h->group_label);
        h->group_label = NULL;
        h->group_has_step = false;
    }
    return STATE_OK;
}

static state_status describe(const history *h, size_t index, state_value *out) {
    const size_t steps = steps_before(h, h->count);
    if (index >= steps)
        return FAIL(STATE_ERR_NOT_FOUND, "there is no step %zu: the history has %zu", index, steps);
    const entry *first = entry_at(h, place_after(h, index));
    const entry *last = entry_at(h, place_after(h, index + 1) - 1);
    state_member members[4] = {{"version", state_int((int64_t)last->end)}};
    size_t count = 1;
    if (first->label != NULL)
        members[count++] = (state_member){"label", state_string(first->label)};
    members[count++] = (state_member){"before", first->before};
    members[count++] = (state_member){"after", last->after};
    return state_freeze(state_object(members, count), out);
}

/* Releases the writer lock, and passes on the result of what was done under it. */
static state_status unlocked(state_store *s, state_status status) {
    store_unlock(s);
    return status;
}

state_status state_history_keep(state_store *s, size_t max_steps) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, keep(s, max_steps));
}

state_status state_undo(state_store *s) {
    REQUIRE(s);
    store_lock(s);
    state_status status;
    while ((status = step_back(s)) == LOST_RACE)
        continue;
    return unlocked(s, status);
}

state_status state_redo(state_store *s) {
    REQUIRE(s);
    store_lock(s);
    state_status status;
    while ((status = step_forward(s)) == LOST_RACE)
        continue;
    return unlocked(s, status);
}

state_status state_history_jump(state_store *s, uint64_t version) {
    REQUIRE(s);
    store_lock(s);
    state_status status;
    while ((status = jump(s, version)) == LOST_RACE)
        continue;
    return unlocked(s, status);
}

state_status state_history_group_begin(state_store *s, const char *label) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, group_begin(s, label));
}

state_status state_history_group_end(state_store *s) {
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, group_end(s->history));
}

void state_history_count(state_store *s, size_t *undo, size_t *redo) {
    size_t done = 0;
    size_t all = 0;
    if (s != NULL) {
        store_lock(s);
        const history *h = history_of(s);
        done = steps_before(h, h->position);
        all = steps_before(h, h->count);
        store_unlock(s);
    }
    if (undo != NULL)
        *undo = done;
    if (redo != NULL)
        *redo = all - done;
}

state_status state_history_step(state_store *s, size_t index, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(s);
    store_lock(s);
    return unlocked(s, describe(history_of(s), index, out));
}
