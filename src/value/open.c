#include "value/open.h"

node *open_new(node_kind kind, unsigned capacity) {
    node *n = node_new(kind, capacity);
    if (n != NULL) {
        n->entry = NO_ORIGIN;
        n->flags = NODE_RESHAPED;
    }
    return n;
}

static unsigned bits_below(unsigned bits, unsigned i) {
    return bits & ((1U << i) - 1);
}

void open_insert(node *n, unsigned i, slot s) {
    if (i < n->count)
        memmove(&n->slots[i + 1], &n->slots[i], (n->count - i) * sizeof s);
    n->slots[i] = s;
    n->count++;
    n->marks = (uint16_t)(bits_below(n->marks, i) | ((unsigned)n->marks >> i << 1 | 1) << i);
    open_reshape(n);
}

slot open_take(node *n, unsigned i) {
    const slot taken = n->slots[i];
    n->count--;
    memmove(&n->slots[i], &n->slots[i + 1], (n->count - i) * sizeof taken);
    n->marks = (uint16_t)(bits_below(n->marks, i) | (unsigned)n->marks >> (i + 1) << i);
    open_reshape(n);
    return taken;
}

void open_drop(ledger *l, node *n, unsigned gone) {
    unsigned kept = 0;
    unsigned marks = 0;
    for (unsigned bits = gone; bits != 0; bits &= bits - 1)
        ledger_drop(l, n->slots[__builtin_ctz(bits)]);
    for (unsigned bits = bits_below(~gone, n->count); bits != 0; bits &= bits - 1) {
        const int i = __builtin_ctz(bits);
        marks |= ((unsigned)n->marks >> i & 1) << kept;
        n->slots[kept++] = n->slots[i];
    }
    n->count = (uint8_t)kept;
    n->marks = (uint16_t)marks;
    open_reshape(n);
}

void open_balance(node *left, node *right, unsigned count) {
    slot slots[2 * FANOUT];
    const unsigned total = (unsigned)left->count + right->count;
    const unsigned marks = left->marks | (unsigned)right->marks << left->count;
    memcpy(slots, left->slots, left->count * sizeof *slots);
    memcpy(slots + left->count, right->slots, right->count * sizeof *slots);
    memcpy(left->slots, slots, count * sizeof *slots);
    memcpy(right->slots, slots + count, (total - count) * sizeof *slots);

    left->count = (uint8_t)count;
    right->count = (uint8_t)(total - count);
    left->marks = (uint16_t)bits_below(marks, count);
    right->marks = (uint16_t)(marks >> count);
    left->height = right->height = MAX(left->height, right->height) & HEIGHT_MASK;
    const uint8_t holds = (left->flags | right->flags) & HOLDS_ANY;
    left->flags |= holds;
    right->flags |= holds;
    open_reshape(left);
    open_reshape(right);
}

node *open_split(node *n, unsigned i, slot s, bool append) {
    const unsigned kept = append ? FANOUT : FANOUT / 2;
    node *right = open_new(n->kind, FANOUT - kept + (i >= kept));
    if (right == NULL)
        return NULL;
    if (n->kind == NODE_BRANCH)
        right->level = n->level;
    if (!append)
        open_balance(n, right, kept);
    if (i >= kept)
        open_insert(right, i - kept, s);
    else
        open_insert(n, i, s);
    return right;
}

void open_succeed(node *heir, node *root) {
    heir->entry = root->entry;
    heir->flags |= NODE_RESHAPED;
    root->entry = NO_ORIGIN;
    root->flags |= NODE_RESHAPED;
}
