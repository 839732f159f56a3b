/*
 * Effects and computed values over random graphs. Each is a short program of reads, where what one
 * read gives decides whether the next is made. The model notes what each saw in its last run, and
 * makes those reads again on a copy of the whole state to tell whether it is due.
 */
#include "model/audience.h"
#include "support/support.h"

#include <inttypes.h>

enum { COMPUTEDS = 8, EFFECTS = 6, CELLS = COMPUTEDS + EFFECTS, READS = 4, PLACES = 8, STEPS = 60 };

typedef enum { VALUE, HAS, KEYS, SHALLOW, PEEK, COMPUTED, FUNCTION } read_kind;

typedef struct {
    read_kind kind;
    const word *path;
    size_t source; /* the computed value or function */
    bool branches; /* an odd digest skips the next read */
} instruction;

typedef struct {
    bool made;
    const plain *seen;
} observation;

typedef struct {
    instruction program[READS];
    observation last[READS];
    size_t runs;
    bool disturbed; /* something that it saw has been different at some time since */
    state_computed *computed;
    state_subscription *effect;
    bool writes, scheduled, told;
    size_t cleanups;
} cell;

typedef struct {
    bool links;
    bool feedback; /* effects write what later effects read, and functions are stored */
} settings;

static struct {
    settings settings;
    state_store *store;
    plain *root;
    uint64_t version;
    const word *places[PLACES];
    cell cells[CELLS + COMPUTEDS]; /* computed values, effects, and the former again as functions */
    unsigned batches, reading;
    size_t effect_runs, computed_runs, spared;
} graph;

/* The naive side. */

static const trail *trail_of(const word *path) {
    const trail *t;
    trail_parse(path, &t);
    return t;
}

static size_t digest(const plain *p) {
    if (p == NULL || p->type != STATE_TYPE_NUMBER)
        return p != NULL ? (size_t)p->type + plain_length(p) : 0;
    const double number = p->is_double ? p->real : (double)p->integer;
    return number >= 0 && number < 1000 ? (size_t)number : 1;
}

static plain *keys_of(const plain *p) {
    if (!plain_is_container(p))
        return NULL;
    plain *keys = plain_new(p->count > 0 ? p->type : STATE_TYPE_ARRAY);
    for (size_t i = 0; i < p->count; i++)
        plain_append(keys, p->entries[i].key, plain_int(0));
    return keys;
}

static plain *result_of(size_t sum) {
    plain *result = plain_int((int64_t)(sum % 3));
    if (sum % 3 < 2)
        return result;
    plain *wrapped = plain_new(STATE_TYPE_ARRAY);
    plain_append(wrapped, NULL, result);
    return wrapped;
}

static plain *evaluate(const cell *c);

static plain *observe(const instruction *in) {
    if (in->kind >= COMPUTED)
        return evaluate(&graph.cells[in->source]);
    plain *p = plain_get(graph.root, graph.root, trail_of(in->path), FOLLOW_ALL);
    if (in->kind == HAS)
        return plain_int(p != NULL);
    return in->kind == KEYS ? keys_of(p) : p;
}

/* Adds a read to the sum, and gives the place of the next. */
static size_t advance(const cell *c, size_t i, const plain *seen, size_t *sum) {
    const size_t number = c->program[i].kind == PEEK ? 0 : digest(seen);
    *sum += number;
    return i + (c->program[i].branches && number % 2 == 1 ? 2 : 1);
}

static plain *evaluate(const cell *c) {
    size_t sum = 0;
    for (size_t i = 0; i < READS;)
        i = advance(c, i, observe(&c->program[i]), &sum);
    return result_of(sum);
}

static verdict differs(read_kind kind, const plain *seen, const plain *now) {
    if (kind == PEEK)
        return NO;
    if (kind == SHALLOW)
        return differ_shallowly(seen, now);
    if (!plain_equal(seen, now))
        return YES;
    return kind == KEYS && !plain_identical(seen, now) ? PERHAPS : NO;
}

static verdict is_due(const cell *c) {
    verdict due = c->runs == 0 ? YES : NO;
    for (size_t i = 0; i < READS; i++) {
        const instruction *in = &c->program[i];
        const verdict v = c->last[i].made ? differs(in->kind, c->last[i].seen, observe(in)) : NO;
        due = v > due ? v : due;
    }
    return due;
}

/* The other model checks what a store holds, so this one takes its word. */
static void catch_up(void) {
    if (graph.root != NULL && graph.version == state_version(graph.store))
        return;
    state_value root;
    state_snapshot(graph.store, &root);
    graph.root = plain_of(root, LASTING);
    graph.version = state_version(graph.store);
    state_release(root);
    TRACE("version %" PRIu64 " is %s", graph.version, plain_show(graph.root));
    for (cell *c = graph.cells; c < graph.cells + COUNT_OF(graph.cells); c++)
        c->disturbed |= is_due(c) != NO;
}

/* The library's side. */

static plain *read_keys(state_reader *r, const instruction *in) {
    const plain *keys = plain_of(state_read_keys(r, in->path->text), SCRATCH);
    const plain *p = plain_get(graph.root, graph.root, trail_of(in->path), FOLLOW_ALL);
    EXPECT((keys != NULL) == plain_is_container(p), "the keys are %s", plain_show(keys));
    if (keys == NULL)
        return NULL;
    EXPECT(keys->count == p->count, "the keys are %s", plain_show(keys));
    for (size_t i = 0; p->type == STATE_TYPE_OBJECT && i < p->count; i++)
        EXPECT(keys->entries[i].value->text == p->entries[i].key, "key %zu is wrong", i);
    return keys_of(p);
}

static plain *perform(state_reader *r, const instruction *in) {
    switch (in->kind) {
    case HAS:
        return plain_int(state_read_has(r, in->path->text));
    case KEYS:
        return read_keys(r, in);
    case SHALLOW:
        return plain_of(state_read_shallow(r, in->path->text), SCRATCH);
    case PEEK:
        return plain_of(state_peek(r, in->path->text), SCRATCH);
    case COMPUTED:
        return plain_of(state_read_computed(r, graph.cells[in->source].computed), SCRATCH);
    default:
        return plain_of(state_read(r, in->path->text), SCRATCH);
    }
}

static size_t run_program(cell *c, state_reader *r) {
    observation made[READS] = {0};
    size_t sum = 0;
    graph.reading++;
    for (size_t i = 0; i < READS;) {
        const instruction *in = &c->program[i];
        made[i] = (observation){true, perform(r, in)};
        TRACE("    cell %td: read of kind %d of '%.60s' or cell %zu gives %s", c - graph.cells,
              in->kind, in->path->text, in->source, plain_show(made[i].seen));
        EXPECT(plain_equal(made[i].seen, observe(in)), "that read gave %s instead of %s",
               plain_show(made[i].seen), plain_show(observe(in)));
        i = advance(c, i, made[i].seen, &sum);
    }
    graph.reading--;
    for (size_t i = 0; i < READS; i++)
        c->last[i] = made[i];
    c->runs++;
    c->disturbed = false;
    return sum;
}

static bool leads_to(const cell *from, const cell *to) {
    for (size_t i = 0; i < READS; i++) {
        const instruction *in = &from->program[i];
        const cell *source = &graph.cells[in->source];
        if (in->kind >= COMPUTED && from->last[i].made && (source == to || leads_to(source, to)))
            return true;
    }
    return false;
}

static bool is_wanted(const cell *c) {
    for (const cell *e = graph.cells + COMPUTEDS; e < graph.cells + CELLS; e++)
        if (leads_to(e, c))
            return true;
    return graph.reading > 0;
}

static state_status compute(state_reader *r, void *ctx, state_value *out) {
    cell *c = ctx;
    catch_up();
    EXPECT(c->runs == 0 || c->disturbed, "cell %td was not cached", c - graph.cells);
    EXPECT(is_wanted(c), "cell %td was worked out for nobody", c - graph.cells);
    graph.computed_runs++;
    return state_freeze(plain_literal(result_of(run_program(c, r))), out);
}

static void clean_up(void *ctx) {
    ((cell *)ctx)->cleanups++;
}

static const word *output_of(size_t effect) {
    return word_of(text_of("/out/%zu", effect));
}

static state_status react(state_reader *r, void *ctx) {
    cell *c = ctx;
    catch_up();
    EXPECT(is_due(c) != NO, "effect %td ran although nothing that it read differs",
           c - graph.cells);
    EXPECT(c->runs == 0 || c->scheduled || graph.batches == 0, "an effect ran during a batch");
    EXPECT(c->cleanups == c->runs, "%zu clean-ups after %zu runs", c->cleanups, c->runs);
    graph.effect_runs++;
    const size_t sum = run_program(c, r);
    if (c->writes) {
        const word *output = output_of((size_t)(c - graph.cells));
        EXPECT_OK(state_set(graph.store, output->text, state_int((int64_t)(sum % 4))));
        catch_up();
    }
    return state_on_cleanup(r, clean_up, c);
}

static void schedule(state_subscription *effect, void *ctx) {
    cell *c = ctx;
    EXPECT(effect != NULL && !c->told, "effect %td was scheduled twice", c - graph.cells);
    c->told = true;
}

static void on_error(const state_error *error, state_subscription *sub, void *ctx) {
    (void)sub;
    (void)ctx;
    EXPECT(error->status == STATE_OK, "an effect failed: %s", error->message);
}

/* Random graphs and steps. */

static const word *invent_place(void) {
    static const char *const keys[] = {"a", "b", "0", "1", "length"};
    const trail *t = trail_of(word_of("data"));
    for (size_t depth = 1 + roll(3); depth > 0; depth--)
        t = trail_add(t, word_of(keys[roll(t->next == NULL ? 2 : COUNT_OF(keys))]));
    return trail_pointer(t);
}

static plain *invent_data(unsigned depth) {
    if (graph.settings.links && one_in(8))
        return plain_text(STATE_TYPE_LINK, ANY_OF(graph.places));
    if (depth == 0 || one_in(3))
        return one_in(8) ? plain_double(1.0) : plain_int((int64_t)roll(3));
    plain *made = plain_new(one_in(3) ? STATE_TYPE_ARRAY : STATE_TYPE_OBJECT);
    for (size_t i = 0, first = roll(2); i < 2; i++)
        if (!one_in(4))
            plain_append(made, word_of(i == first ? "a" : "b"), invent_data(depth - 1));
    return made;
}

/* A cell reads only cells before it, so there is no cycle. */
static void invent_program(cell *c, size_t position) {
    for (instruction *in = c->program; in < c->program + READS; in++) {
        *in = (instruction){(read_kind)roll(COMPUTED), ANY_OF(graph.places), 0, one_in(2)};
        if (position > 0 && one_in(2)) {
            in->kind = COMPUTED;
            in->source = roll(position < COMPUTEDS ? position : COMPUTEDS);
        }
        if (!graph.settings.feedback || !one_in(3))
            continue;
        if (in->kind == COMPUTED) {
            in->kind = FUNCTION;
            in->path = word_of(text_of("/functions/%zu", in->source));
            in->source += CELLS;
        } else if (position > COMPUTEDS) {
            in->path = output_of(COMPUTEDS + roll(position - COMPUTEDS));
        }
    }
}

static void stop_effect(cell *c) {
    state_unwatch(c->effect);
    EXPECT(c->cleanups == c->runs, "an effect ended without its clean-up");
    *c = (cell){0};
}

static void replace_effect(size_t position) {
    cell *c = &graph.cells[position];
    TRACE("new effect %zu", position);
    stop_effect(c);
    invent_program(c, position);
    c->writes = graph.settings.feedback && one_in(2);
    c->scheduled = one_in(5);
    const state_effect_options options = {.schedule = c->scheduled ? schedule : NULL};
    EXPECT_OK(state_effect_using(graph.store, react, c, &options, &c->effect));
    EXPECT(c->runs == 1, "a new effect ran %zu times", c->runs);
}

static bool has_link_cycle(state_value v) {
    plain *root = plain_of(v, SCRATCH);
    for (size_t i = 0; i < PLACES; i++)
        if (plain_walk(root, root, trail_of(graph.places[i]), FOLLOW_ALL).reached == NULL)
            return true;
    return false;
}

/* Many of these writes fail, and then nothing must run. */
static state_status write_randomly(state_draft root, void *ctx) {
    (void)ctx;
    for (size_t writes = 1 + roll(2); writes > 0; writes--) {
        const char *path = (one_in(2) ? ANY_OF(graph.places) : invent_place())->text;
        if (one_in(6))
            state_draft_remove(root, path);
        else if (one_in(8))
            state_draft_unshift(root, path, plain_literal(invent_data(1)));
        else
            state_draft_set(root, one_in(3) ? (one_in(2) ? "/data/a" : "/data/b") : path,
                            plain_literal(invent_data(2)));
    }
    return has_link_cycle(state_draft_get(root, "")) ? STATE_ERR_ABORTED : STATE_OK;
}

static void read_from_outside(size_t position) {
    const bool stored = graph.settings.feedback && one_in(2);
    const cell *c = &graph.cells[stored ? CELLS + position : position];
    state_value v;
    TRACE("get cell %td", c - graph.cells);
    graph.reading++;
    EXPECT_OK(stored ? state_evaluate(graph.store, text_of("/functions/%zu", position), &v)
                     : state_computed_get(c->computed, &v));
    graph.reading--;
    EXPECT_EQUAL(evaluate(c), v);
    state_release(v);
}

static void run_scheduled(cell *c) {
    if (!c->told || graph.batches > 0)
        return;
    TRACE("run effect %td", c - graph.cells);
    c->told = false;
    EXPECT_OK(state_effect_run(c->effect));
}

static void end_batch(void) {
    TRACE("end a batch");
    graph.batches--;
    EXPECT_OK(state_batch_end(graph.store));
}

/* Changes the data, perhaps has a computed value notice, and changes it back. */
static void there_and_back(void) {
    const state_value data = plain_literal(plain_child(graph.root, word_of("data"), 0));
    TRACE("begin a batch");
    state_batch_begin(graph.store);
    graph.batches++;
    state_update(graph.store, write_randomly);
    catch_up();
    if (one_in(2))
        read_from_outside(roll(COMPUTEDS));
    EXPECT_OK(state_set(graph.store, "/data", data));
    catch_up();
    end_batch();
}

static void take_step(void) {
    const size_t choice = roll(16);
    if (choice == 0) {
        replace_effect(COMPUTEDS + roll(EFFECTS));
    } else if (choice == 1) {
        TRACE("begin a batch");
        state_batch_begin(graph.store);
        graph.batches++;
    } else if (choice == 2) {
        there_and_back();
    } else if (choice < 5) {
        read_from_outside(roll(COMPUTEDS));
    } else if (choice < 8 && graph.batches > 0) {
        end_batch();
    } else if (choice < 8) {
        run_scheduled(&graph.cells[COMPUTEDS + roll(EFFECTS)]);
    } else {
        state_update(graph.store, write_randomly);
    }
    catch_up();
}

static void expect_nothing_due(void) {
    for (const cell *c = graph.cells + COMPUTEDS; c < graph.cells + CELLS; c++) {
        const bool excused = c->effect == NULL || c->told || graph.batches > 0;
        EXPECT(excused || is_due(c) != YES, "effect %td did not run", c - graph.cells);
        graph.spared += !excused;
    }
}

static void build_graph(void) {
    EXPECT_OK(state_new(STATE_OBJECT({"data", state_object(NULL, 0)}), &graph.store));
    state_on_error(graph.store, on_error, NULL);
    for (size_t i = 0; i < PLACES; i++)
        graph.places[i] = invent_place();
    for (size_t i = 0; i < COMPUTEDS; i++) {
        cell *c = &graph.cells[i];
        invent_program(c, i);
        EXPECT_OK(state_compute(graph.store, compute, c, &c->computed));
        if (!graph.settings.feedback)
            continue;
        state_value function;
        invent_program(c + CELLS, i);
        EXPECT_OK(state_function_new(compute, c + CELLS, NULL, &function));
        EXPECT_OK(state_set(graph.store, text_of("/functions/%zu", i), function));
        state_release(function);
    }
    catch_up();
    for (size_t i = COMPUTEDS; i < CELLS; i++)
        if (!one_in(3))
            replace_effect(i);
}

static void run_graph(const void *ctx) {
    graph.settings = *(const settings *)ctx;
    graph.root = NULL;
    for (size_t i = 0; i < COUNT_OF(graph.cells); i++)
        graph.cells[i] = (cell){0};
    build_graph();
    for (size_t i = 0; i < STEPS || graph.batches > 0; i++) {
        take_step();
        expect_nothing_due();
    }
    state_free(graph.store);
    for (const cell *c = graph.cells + COMPUTEDS; c < graph.cells + CELLS; c++)
        EXPECT(c->cleanups == c->runs, "an effect ended without its clean-up");
}

static void run(settings s) {
    graph.effect_runs = graph.computed_runs = graph.spared = 0;
    trial_each_seed(150, run_graph, &s);
    assert_true(graph.effect_runs > 2000 && graph.computed_runs > 2000);
    assert_true(graph.spared > graph.effect_runs);
}

static void plain_graphs(void **state) {
    (void)state;
    run((settings){0});
}

static void graphs_over_links(void **state) {
    (void)state;
    run((settings){.links = true});
}

static void graphs_with_functions_and_writers(void **state) {
    (void)state;
    run((settings){.feedback = true});
    run((settings){.feedback = true, .links = true});
}

int main(int argc, char **argv) {
    const struct CMUnitTest tests[] = {
        TEST(plain_graphs),
        TEST(graphs_over_links),
        TEST(graphs_with_functions_and_writers),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
