/*
 * An array that is pushed onto itself 50 times takes a few kilobytes, and its text would take a
 * petabyte. This adds up the least that each slot needs as text. The sum of a node that took some
 * work is remembered, so the time follows the nodes that there are, not the ways that lead to them.
 */
#include "json/size.h"

#include "base/vector.h"
#include "value/blob.h"
#include "value/memo.h"
#include "json/format.h"

/* A node whose slots are being added, and the totals from before it. */
typedef struct {
    const node *node;
    unsigned next;
    uint64_t size, steps;
} open_sum;

typedef struct {
    VECTOR(open_sum) open;
    memo sums;
    uint64_t size;
} tally;

static memo_key sum_key(const node *n) {
    return (memo_key){.a = (uintptr_t)n};
}

/* A value takes a character at least, and a comma or a bracket goes with it. */
static state_status tally_slot(tally *t, const slot *s) {
    const tag kind = slot_tag(*s);
    t->sums.steps++;
    t->size += kind != TAG_CHUNK ? 2 : 0;
    if (kind == TAG_SHORT || kind == TAG_STRING || kind == TAG_LINK)
        t->size += slot_text(s).length;
    else if (kind == TAG_DIGITS)
        t->size += slot_text(s).length - 1;
    if (!slot_is_node(*s))
        return STATE_OK;

    const node *n = s->as.node;
    if (n->kind == NODE_TABLE)
        n = n->slots[TABLE_MEMBERS].as.node;
    const uint64_t *const sum = memo_find(&t->sums, sum_key(n));
    if (sum == NULL)
        return VECTOR_PUSH(&t->open, (open_sum){n, 0, t->size, t->sums.steps}) ? STATE_OK
                                                                               : STATE_ERR_NOMEM;
    t->size += *sum;
    return STATE_OK;
}

static state_status tally_next(tally *t) {
    open_sum *const top = &t->open.items[t->open.count - 1];
    const node *const n = top->node;
    if (top->next < n->count) {
        if (n->kind == NODE_MEMBERS)
            t->size += shape_key(n->shape, top->next).text.length + strlen("\"\":");
        return tally_slot(t, &n->slots[top->next++]);
    }
    t->open.count--;
    if (t->sums.steps - top->steps >= MEMO_WORTH)
        memo_add(&t->sums, sum_key(n), t->size - top->size);
    return STATE_OK;
}

state_status json_check_size(slot root, uint64_t steps) {
    tally t = {0};
    state_status status = slot_is_node(root) ? tally_slot(&t, &root) : STATE_OK;
    while (status == STATE_OK && t.open.count > 0 && t.sums.steps < steps &&
           t.size <= JSON_MAX_SIZE)
        status = tally_next(&t);
    VECTOR_FREE(&t.open);
    memo_free(&t.sums);
    return status == STATE_OK ? check_size(t.size) : status;
}
