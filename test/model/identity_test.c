/*
 * Undo, redo, jumps and list events against a model in which each item has a hidden identity.
 *
 * The model keeps two snapshots for each step, and undoes it item by item. Where the manual leaves
 * the outcome open, such as the place of a gap after a sort, the round ends; those are counted, so
 * that they cannot become the rule.
 */
#include "model/identities.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ROUNDS = 1500, TURNS = 14, TOP_LISTS = 2 };

typedef struct {
    hidden_state ends[2];
    uint64_t version;
} model_step;

/* A copy of one list, kept up by its events alone. New items are NOBODY. */
typedef struct {
    int items[SEATS_MAX];
    bool changed[SEATS_MAX];
    int length, events;
} mirror;

typedef struct {
    uint64_t seed;
    bool sorts; /* in this round */
    state_store *store;
    hidden_state now, start; /* `start` is as the present commit found it */
    bool touched[THINGS_MAX];
    model_step steps[TURNS];
    int count, position;
    uint64_t first_version;
    mirror mirrors[TOP_LISTS];
    size_t undone, refused, open, events;
} game;

static int pick(game *g, int bound) {
    return (int)random_below(&g->seed, (size_t)bound);
}

static bool same_text(const hidden_state *a, const hidden_state *b, int id) {
    return strcmp(hidden_print(a, id).bytes, hidden_print(b, id).bytes) == 0;
}

/* List events */

static void mirror_event(const state_change *change, void *ctx) {
    mirror *m = ctx;
    int item = NOBODY;
    bool changed = false;
    m->events++;
    if (change->kind == STATE_CHANGED) {
        m->changed[change->index] = true;
        return;
    }
    if (change->kind != STATE_ADDED) {
        const int from = (int)(change->kind == STATE_MOVED ? change->from : change->index);
        assert_true(from < m->length);
        item = m->items[from];
        changed = m->changed[from];
        m->length--;
        for (int i = from; i < m->length; i++)
            m->items[i] = m->items[i + 1], m->changed[i] = m->changed[i + 1];
    }
    if (change->kind != STATE_REMOVED) {
        for (int i = m->length++; i > (int)change->index; i--)
            m->items[i] = m->items[i - 1], m->changed[i] = m->changed[i - 1];
        m->items[change->index] = item;
        m->changed[change->index] = changed;
    }
}

static void begin_commit(game *g) {
    g->start = g->now;
    memset(g->touched, 0, sizeof g->touched);
    for (int k = 0; k < TOP_LISTS; k++) {
        const int list = hidden_item(&g->now, ROOT_THING, k);
        mirror *m = &g->mirrors[k];
        *m = (mirror){.length = hidden_length(&g->now, list)};
        for (int i = 0; i < m->length; i++)
            m->items[i] = hidden_item(&g->now, list, i);
    }
}

static void check_events(game *g) {
    for (int k = 0; k < TOP_LISTS; k++) {
        const int list = hidden_item(&g->now, ROOT_THING, k);
        const mirror *m = &g->mirrors[k];
        g->events += (size_t)m->events;
        if (same_text(&g->start, &g->now, list)) {
            assert_int_equal(m->events, 0);
            continue;
        }
        assert_int_equal(m->length, hidden_length(&g->now, list));
        for (int i = 0; i < m->length; i++) {
            const int id = hidden_item(&g->now, list, i);
            const bool was_there =
                hidden_is_present(&g->start, id) && g->start.things[id].parent == list;
            assert_int_equal(m->items[i], was_there ? id : NOBODY);
            assert_int_equal(m->changed[i], was_there && !same_text(&g->start, &g->now, id));
        }
    }
}

/* Commits */

typedef enum { ANY_LIST, ANY_LEAF, ANY_ITEM } wish;

/* A thing that has been there all through the commit, or NOBODY. The top lists are no items. */
static int pick_thing(game *g, wish wanted) {
    for (int tries = 0; tries < 50; tries++) {
        const int id = 1 + pick(g, g->now.count - 1);
        const thing *t = &g->now.things[id];
        const bool fits = wanted == ANY_ITEM ? t->parent != ROOT_THING
                                             : (t->kind == THING_LIST) == (wanted == ANY_LIST);
        if (fits && hidden_is_present(&g->now, id) && hidden_is_present(&g->start, id))
            return id;
    }
    return NOBODY;
}

static void touch(game *g, int id) {
    for (; id != NOBODY; id = g->now.things[id].parent)
        g->touched[id] = true;
}

static state_draft draft_for(const game *g, state_draft root, int id) {
    return state_draft_at(root, hidden_path(&g->now, id).bytes);
}

static size_t index_of(const game *g, int id) {
    return (size_t)hidden_index(&g->now, g->now.things[id].parent, g->now.things[id].seat);
}

static void set_field(game *g, state_draft root) {
    const int id = pick_thing(g, ANY_LEAF);
    if (id == NOBODY)
        return;
    thing *t = &g->now.things[id];
    const int field = t->kind == THING_RECORD ? pick(g, 2) : 0;
    t->fields[field] = t->kind == THING_RECORD ? !t->fields[field] : pick(g, 3);
    touch(g, id);
    if (t->kind == THING_RECORD)
        state_draft_set(draft_for(g, root, id), field ? "b" : "a", state_bool(t->fields[field]));
    else
        state_draft_set(root, hidden_path(&g->now, id).bytes, state_int(t->fields[0]));
}

static void insert_item(game *g, state_draft root, bool outside) {
    const int list = pick_thing(g, ANY_LIST);
    if (list == NOBODY || g->now.count > THINGS_MAX - 8)
        return;
    const int index = pick(g, hidden_length(&g->now, list) + 1);
    const int id = hidden_invent(&g->now, &g->seed, 2);
    state_draft_insert(root, hidden_path(&g->now, list).bytes, (size_t)index,
                       json(hidden_print(&g->now, id).bytes));
    hidden_put_at_index(&g->now, id, list, index);
    g->now.things[list].arrivals += outside;
    touch(g, list);
}

static void remove_item(game *g, state_draft root) {
    const int id = pick_thing(g, ANY_ITEM);
    if (id == NOBODY || g->touched[id])
        return;
    const int list = g->now.things[id].parent;
    if (pick(g, 2) == 0)
        state_draft_remove(root, hidden_path(&g->now, id).bytes);
    else
        state_draft_splice(draft_for(g, root, list), "", index_of(g, id), 1, state_missing());
    touch(g, list);
    hidden_take(&g->now, id);
}

static void move_item(game *g, state_draft root, bool outside) {
    const int id = pick_thing(g, ANY_ITEM);
    const int list =
        id == NOBODY || pick(g, 3) == 0 ? pick_thing(g, ANY_LIST) : g->now.things[id].parent;
    if (id == NOBODY || list == NOBODY || hidden_is_within(&g->now, list, id))
        return;
    const int source = g->now.things[id].parent;
    const state_draft from = draft_for(g, root, source), to = draft_for(g, root, list);
    const size_t old_index = index_of(g, id);
    touch(g, id);
    hidden_take(&g->now, id);
    const int index = pick(g, hidden_length(&g->now, list) + 1);
    state_draft_move_item(from, old_index, to, (size_t)index);
    hidden_put_at_index(&g->now, id, list, index);
    g->now.things[id].move = ++g->now.names;
    g->now.things[list].arrivals += outside;
    touch(g, list);
}

static int weight_of(state_value v) {
    return state_type_of(v) == STATE_TYPE_OBJECT ? state_as_bool(state_field(v, "a"))
                                                 : (int)state_as_int(v);
}

static int by_weight(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return weight_of(a) - weight_of(b);
}

static void reorder_list(game *g, state_draft root) {
    const int list = pick_thing(g, ANY_LIST);
    if (list == NOBODY)
        return;
    const bool reverses = pick(g, 2) == 0;
    const int length = hidden_length(&g->now, list);
    int items[SEATS_MAX], count = 0;
    bool moves = false;
    for (int weight = 0; weight < 3; weight++) {
        for (int i = 0; i < length; i++) {
            const int id = hidden_item(&g->now, list, reverses ? length - 1 - i : i);
            if (weight == (reverses ? 0 : g->now.things[id].fields[0])) {
                moves |= id != hidden_item(&g->now, list, count);
                items[count++] = id;
            }
        }
    }
    if (reverses)
        state_draft_reverse(draft_for(g, root, list), "");
    else
        state_draft_sort(draft_for(g, root, list), "", by_weight, NULL);
    if (moves) {
        hidden_arrange(&g->now, list, items);
        g->now.things[list].order = ++g->now.names;
    }
}

static void commit_at_random(game *g, bool outside) {
    state_draft root;
    begin_commit(g);
    assert_ok(state_begin(g->store, &(state_update_options){.skip_history = outside}, &root));
    const bool reorders = g->sorts && pick(g, 4) == 0;
    for (int left = reorders ? pick(g, 2) : 1 + pick(g, 2) * pick(g, 3); left > 0; left--) {
        const int choice = reorders ? 0 : pick(g, 8);
        if (choice < 3)
            set_field(g, root);
        else if (choice < 5)
            insert_item(g, root, outside);
        else if (choice < 6)
            remove_item(g, root);
        else
            move_item(g, root, outside);
    }
    if (reorders)
        reorder_list(g, root);
    assert_ok(state_commit(root));

    /* What changes nothing that can be seen is no commit. */
    if (same_text(&g->start, &g->now, ROOT_THING)) {
        g->now = g->start;
    } else if (!outside) {
        g->steps[g->position] = (model_step){{g->start, g->now}, state_version(g->store)};
        if (g->position == 0)
            g->first_version = state_version(g->store) - 1;
        g->count = ++g->position;
    }
}

/* Travel. Each function takes `now` from `from` to `to` in one respect. */

typedef enum { SUCCEEDS, CONFLICTS, OPEN } verdict;

typedef struct {
    hidden_state *now;
    const hidden_state *from, *to;
} passage;

static bool stays(const passage *p, int id) {
    return hidden_is_present(p->from, id) && hidden_is_present(p->to, id);
}

/* Whether it is there in `with` alone, in a list that is there in both. */
static bool is_only_in(const passage *p, const hidden_state *with, int id) {
    return hidden_is_present(with, id) && !stays(p, id) && stays(p, with->things[id].parent);
}

static verdict pass_fields(const passage *p, int id) {
    for (int k = 0; stays(p, id) && k < 2; k++) {
        const int old = p->from->things[id].fields[k], wanted = p->to->things[id].fields[k];
        int *field = &p->now->things[id].fields[k];
        if (old == wanted)
            continue;
        if (!hidden_is_present(p->now, id) || (*field != old && *field != wanted))
            return CONFLICTS;
        *field = wanted;
    }
    return SUCCEEDS;
}

static verdict pass_order(const passage *p, int id) {
    if (!stays(p, id) || p->from->things[id].order == p->to->things[id].order)
        return SUCCEEDS;
    thing *list = &p->now->things[id];
    if (!hidden_is_present(p->now, id))
        return OPEN;
    if (list->order != p->from->things[id].order)
        return CONFLICTS;
    if (list->arrivals != p->from->things[id].arrivals)
        return OPEN;
    int items[SEATS_MAX], count = 0;
    for (int i = 0; i < hidden_length(p->to, id); i++) {
        items[count] = hidden_item(p->to, id, i);
        count +=
            hidden_is_seated(p->now, items[count]) && p->now->things[items[count]].parent == id;
    }
    if (count != hidden_length(p->now, id))
        return OPEN;
    hidden_arrange(p->now, id, items);
    list->order = p->to->things[id].order;
    return SUCCEEDS;
}

static verdict pass_removal(const passage *p, int id) {
    if (!is_only_in(p, p->from, id) || !hidden_is_present(p->now, id))
        return SUCCEEDS;

    /* What the step removes anyway is no change to a list that it has been moved into. */
    for (int inner = 0; inner < p->now->count; inner++)
        if (inner != id && hidden_is_present(p->now, inner) &&
            hidden_is_within(p->now, inner, id) && pass_removal(p, inner) == CONFLICTS)
            return CONFLICTS;
    if (!same_text(p->now, p->from, id))
        return CONFLICTS;
    hidden_take(p->now, id);
    return SUCCEEDS;
}

/* One that was last inside another has to wait for that. */
static verdict pass_insertions(const passage *p) {
    bool done[THINGS_MAX] = {false};
    verdict v = SUCCEEDS;
    for (int id = 0; id < p->now->count; id++) {
        const thing *t = &p->now->things[id];
        if (done[id] || !is_only_in(p, p->to, id))
            continue;
        if (!hidden_is_present(p->now, t->parent)) {
            v = CONFLICTS;
            continue;
        }
        if (hidden_is_seated(p->now, id) || !same_text(p->now, p->to, id) ||
            hidden_seat(p->now, t->parent, t->seat)->vague)
            return OPEN;
        hidden_put_in_seat(p->now, id, t->parent, t->seat);
        done[id] = true;
        v = SUCCEEDS;
        id = -1;
    }
    return v;
}

/* Moving an item to where it is already is no conflict. */
static verdict check_move(const passage *p, int id) {
    const thing *t = &p->now->things[id], *wanted = &p->to->things[id];
    if (t->move == p->from->things[id].move)
        return hidden_seat(p->now, wanted->parent, wanted->seat)->vague ? OPEN : SUCCEEDS;
    if (p->now->things[t->parent].order != 0 || p->now->things[wanted->parent].order != 0 ||
        hidden_seat(p->now, wanted->parent, wanted->seat)->vague)
        return OPEN;
    const int gap = hidden_index(p->now, wanted->parent, wanted->seat) -
                    hidden_index(p->now, t->parent, t->seat);
    return t->parent == wanted->parent && (gap == 0 || gap == 1) ? SUCCEEDS : CONFLICTS;
}

static verdict pass_moves(const passage *p) {
    int moved[THINGS_MAX], count = 0;
    for (int id = 0; id < p->now->count; id++) {
        if (!stays(p, id) || p->from->things[id].move == p->to->things[id].move ||
            !hidden_is_present(p->now, id))
            continue;
        const verdict v = check_move(p, id);
        if (v != SUCCEEDS)
            return v;
        moved[count++] = id;
    }
    for (int i = 0; i < count; i++)
        hidden_take(p->now, moved[i]);
    for (int i = 0; i < count; i++) {
        const thing *wanted = &p->to->things[moved[i]];
        if (hidden_is_within(p->now, wanted->parent, moved[i]))
            return CONFLICTS;
        hidden_put_in_seat(p->now, moved[i], wanted->parent, wanted->seat);
        p->now->things[moved[i]].move = wanted->move;
    }
    for (int i = 0; i < count; i++)
        if (!hidden_is_present(p->now, moved[i]))
            return CONFLICTS;
    return SUCCEEDS;
}

static verdict pass_each(const passage *p, verdict (*pass)(const passage *p, int id)) {
    verdict v = SUCCEEDS;
    for (int id = 0; id < p->now->count && v == SUCCEEDS; id++)
        v = pass(p, id);
    return v;
}

static verdict pass_step(const passage *p) {
    verdict v = pass_each(p, pass_fields);
    v = v == SUCCEEDS ? pass_each(p, pass_order) : v;
    v = v == SUCCEEDS ? pass_each(p, pass_removal) : v;
    v = v == SUCCEEDS ? pass_moves(p) : v;
    return v == SUCCEEDS ? pass_insertions(p) : v;
}

static state_status ask_store(const game *g, int target) {
    if (abs(target - g->position) == 1)
        return target < g->position ? state_undo(g->store) : state_redo(g->store);
    return state_history_jump(g->store,
                              target > 0 ? g->steps[target - 1].version : g->first_version);
}

/* False if the outcome is open. */
static bool travel_at_random(game *g) {
    const int target =
        pick(g, 4) == 0 ? pick(g, g->count + 1) : g->position + 1 - 2 * (pick(g, 3) > 0);
    begin_commit(g);
    if (target < 0 || target > g->count || target == g->position)
        return true;
    verdict v = SUCCEEDS;
    const bool back = target < g->position;
    for (int at = g->position; at != target && v == SUCCEEDS;) {
        const model_step *step = &g->steps[back ? --at : at++];
        v = pass_step(&(passage){&g->now, &step->ends[back], &step->ends[!back]});
    }
    const state_status status = ask_store(g, target);
    g->open += v == OPEN;
    g->refused += v == CONFLICTS;
    g->undone += v == SUCCEEDS;
    if (v == OPEN) {
        assert_true(status == STATE_OK || status == STATE_ERR_CONFLICT);
        return false;
    }
    assert_status(v == SUCCEEDS ? STATE_OK : STATE_ERR_CONFLICT, status);
    if (v == SUCCEEDS)
        g->position = target;
    else
        g->now = g->start;
    return true;
}

static void play_round(game *g) {
    hidden_start(&g->now, &g->seed);
    g->count = g->position = 0;
    assert_ok(state_new(json(hidden_print(&g->now, ROOT_THING).bytes), &g->store));
    assert_ok(state_history_keep(g->store, SIZE_MAX));
    const state_watch_options as_list = {.flags = STATE_WATCH_LIST};
    for (int k = 0; k < TOP_LISTS; k++)
        assert_ok(state_watch_using(g->store, k ? "/1" : "/0", mirror_event, &g->mirrors[k],
                                    &as_list, NULL));
    for (int turn = 0; turn < TURNS; turn++) {
        const int choice = pick(g, turn < 3 ? 6 : 12);
        if (choice < 6)
            commit_at_random(g, choice >= 3);
        else if (!travel_at_random(g))
            break;
        assert_json(hidden_print(&g->now, ROOT_THING).bytes, snapshot_of(g->store));
        check_events(g);
    }
    state_free(g->store);
}

/* STATE_TEST_SEED=N plays other rounds. */
static void play(bool sorts, size_t open_in_100) {
    static game g;
    const char *chosen = getenv("STATE_TEST_SEED");
    const uint64_t first = (chosen != NULL ? strtoull(chosen, NULL, 10) : 0) * ROUNDS;
    g.undone = g.refused = g.open = g.events = 0;
    for (uint64_t round = first; round < first + ROUNDS; round++) {
        g.seed = round;
        g.sorts = sorts;
        play_round(&g);
    }
    print_message("%zu moves through the history, %zu conflicts, %zu open; %zu list events\n",
                  g.undone, g.refused, g.open, g.events);
    assert_true(g.undone > ROUNDS && g.refused > ROUNDS / 50 && g.events > ROUNDS);
    assert_true(g.open * 100 < g.undone * open_in_100);
}

static void items_are_followed_through_inserts_removals_and_moves(void **state) {
    (void)state;
    play(false, 1);
}

static void items_are_followed_through_sorts_and_reversals_too(void **state) {
    (void)state;
    play(true, 15);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        TEST(items_are_followed_through_inserts_removals_and_moves),
        TEST(items_are_followed_through_sorts_and_reversals_too),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
