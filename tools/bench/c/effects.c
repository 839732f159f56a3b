/*
 * Three graphs of computed values over /source, as in js/preact.js. An operation sets the source,
 * and each effect adds what it sees to the checksum.
 */
#include "libstate.h"

enum { CHAIN_LENGTH = 100, FAN_WIDTH = 1000 };

/* A computed value: `offset` plus its inputs, or plus the source if it has none. */
typedef struct {
    state_computed *computed, *inputs[2];
    int64_t offset;
} vertex;

static state_store *graph;
static state_path *source;
static vertex vertices[FAN_WIDTH];
static size_t vertex_count;

static state_status compute(state_reader *r, void *ctx, state_value *out) {
    const vertex *v = ctx;
    int64_t sum = v->offset;
    if (!v->inputs[0])
        sum += state_as_int(state_read_path(r, source, state_missing()));
    for (size_t i = 0; i < 2 && v->inputs[i]; i++)
        sum += state_as_int(state_read_computed(r, v->inputs[i]));
    return state_freeze(state_int(sum), out);
}

static state_computed *derive(int64_t offset, state_computed *first, state_computed *second) {
    vertex *v = &vertices[vertex_count++];
    *v = (vertex){.inputs = {first, second}, .offset = offset};
    must(state_compute(graph, compute, v, &v->computed));
    return v->computed;
}

static state_status add_to_checksum(state_reader *r, void *computed) {
    cell.checksum += (uint32_t)state_as_int(state_read_computed(r, computed));
    return STATE_OK;
}

static void observe(state_computed *computed) {
    must(state_effect(graph, add_to_checksum, computed, NULL));
}

static void set_source(void) {
    must(state_set_path(graph, source, state_missing(), state_int(cell.step)));
}

static void begin_graph(void) {
    must(state_new(STATE_OBJECT({"source", state_int(0)}), &graph));
    source = compile("/source");
    vertex_count = 0;
}

static void measure_graph(void) {
    cell.checksum = 0;
    measure(set_source, NULL);
    state_free(graph);
    state_path_free(source);
}

static void run_chain(void) {
    begin_graph();
    state_computed *last = NULL;
    for (int i = 0; i < CHAIN_LENGTH; i++)
        last = derive(1, last, NULL);
    observe(last);
    measure_graph();
}

static void run_diamond(void) {
    begin_graph();
    state_computed *left = derive(1, NULL, NULL);
    state_computed *right = derive(2, NULL, NULL);
    observe(derive(0, left, right));
    measure_graph();
}

static void run_fan(void) {
    begin_graph();
    for (int i = 0; i < FAN_WIDTH; i++)
        observe(derive(i, NULL, NULL));
    measure_graph();
}

const workload effect_workloads[] = {
    {"effects:chain", run_chain},
    {"effects:diamond", run_diamond},
    {"effects:fan", run_fan},
    {NULL, NULL},
};
