/*
 * Edits of many tasks at once, as in js/bulk.js. Most would soon have nothing left to do if they
 * were repeated on their own result. So each starts from the same version, which stays alive, and
 * its result is released on the clock. The checksum is a digest of the last result.
 */
#include "libstate.h"

#include <stdlib.h>
#include <string.h>

static state_value base, added, result;
static state_update_fn recipe;

static int64_t id_of(state_value item) {
    return state_as_int(state_field(item, "id"));
}

static state_status concat(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_splice(root, "/tasks", settings.size, 0, added);
}

static state_status splice(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_splice(root, "/tasks", pick(settings.size), 0, added);
}

static bool has_even_id(state_value item, void *ctx) {
    (void)ctx;
    return id_of(item) % 2 == 0;
}

static state_status filter(state_draft root, void *ctx) {
    return state_draft_filter(root, "/tasks", has_even_id, ctx);
}

static state_status map(state_draft root, void *ctx) {
    (void)ctx;
    const state_draft tasks = state_draft_at(root, "/tasks");
    for (size_t i = 0; i < settings.size; i++)
        state_draft_set(state_draft_index(tasks, i), "done", state_bool(true));
    return STATE_OK;
}

static state_status find(state_draft root, void *ctx) {
    (void)ctx;
    const int64_t wanted = pick(settings.size);
    const state_draft tasks = state_draft_at(root, "/tasks");
    for (state_iter it = state_iterate(state_draft_get(tasks, "")); state_next(&it);)
        if (id_of(it.value) == wanted)
            return state_draft_set(state_draft_index(tasks, it.index), "done", state_bool(true));
    return state_fail(STATE_ERR_NOT_FOUND, "no task has that id");
}

static int by_id(state_value a, state_value b, void *ctx) {
    (void)ctx;
    return (int)(id_of(a) - id_of(b));
}

static state_status sort(state_draft root, void *ctx) {
    return state_draft_sort(root, "/tasks", by_id, ctx);
}

static state_status reverse(state_draft root, void *ctx) {
    (void)ctx;
    return state_draft_reverse(root, "/tasks");
}

/* Fisher and Yates. */
static state_status shuffle(state_draft root, void *ctx) {
    (void)ctx;
    const state_value tasks = state_draft_get(root, "/tasks");
    state_value *items = allocate(settings.size, sizeof *items);
    for (uint32_t i = 0; i < settings.size; i++) {
        const uint32_t other = pick(i + 1);
        items[i] = items[other];
        items[other] = state_at(tasks, i);
    }
    const state_status status = state_draft_set(root, "/tasks", state_array(items, settings.size));
    free(items);
    return status;
}

static state_status push_new_tasks(state_draft list, void *ctx) {
    (void)ctx;
    for (uint32_t i = 0; i < ADDED_TASKS; i++) {
        task t = {.id = settings.size + i};
        spell(&t.title, "task number ", t.id);
        state_draft_push(list, "", TASK(&t));
    }
    return STATE_OK;
}

static void produce(void) {
    state_release(result);
    must(state_produce(base, recipe, NULL, &result));
}

/* `arrange`, unless it is NULL, makes the version that each edit starts from. */
static void measure_bulk(state_update_fn arrange, state_update_fn measured) {
    base = unwrap(parse_document());
    if (arrange) {
        const state_value plain = base;
        must(state_produce(plain, arrange, NULL, &base));
        state_release(plain);
    }
    must(state_produce(state_array(NULL, 0), push_new_tasks, NULL, &added));
    recipe = measured;
    result = state_missing();
    const double ns = median_time(produce, NULL);
    for (state_iter it = state_iterate(state_field(result, "tasks")); state_next(&it);)
        add_to_digest((uint32_t)id_of(it.value), state_as_bool(state_field(it.value, "done")));
    report("\"ns\":%.2f", ns);
    state_release(result);
    state_release(added);
    state_release(base);
}

static void run_bulk(void) {
    static const struct {
        const char *name;
        state_update_fn arrange, measured;
    } variants[] = {
        {"concat", NULL, concat},    {"splice", NULL, splice},
        {"filter", NULL, filter},    {"map", NULL, map},
        {"find", NULL, find},        {"sort", shuffle, sort},
        {"sort-sorted", NULL, sort}, {"sort-reversed", reverse, sort},
        {"reverse", NULL, reverse},
    };
    for (size_t i = 0; i < sizeof variants / sizeof *variants; i++) {
        if (strcmp(variants[i].name, mode_name()) == 0) {
            measure_bulk(variants[i].arrange, variants[i].measured);
            return;
        }
    }
    die("there is no such bulk edit");
}

const workload bulk_workloads[] = {{"bulk:", run_bulk}, {NULL, NULL}};
