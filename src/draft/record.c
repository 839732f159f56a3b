#include "draft/record.h"

#include "base/error.h"
#include "draft/writes.h"

#define OP_SIZE_MAX ((UINT64_C(1) << (64 - OP_SIZE_SHIFT)) - 1)

static uint64_t op_header(op_kind kind, size_t argument, size_t size) {
    return kind | (uint64_t)argument << OP_KIND_BITS | (uint64_t)size << OP_SIZE_SHIFT;
}

/* Writes at word `at`, leaves room for `more` words, and returns its end, or 0 without memory. */
static NOINLINE size_t put_long_key(edit_record *r, size_t at, const hashed_key *key, size_t more) {
    const size_t size = 2 + (key->text.length + 7) / 8;
    if (!VECTOR_RESERVE(&r->words, at - r->words.count + size + more))
        return 0;
    uint64_t *const words = r->words.items + at;
    words[0] = little_endian(key->word);
    words[1] = key->text.length;
    words[size - 1] = 0;
    span_copy((char *)(words + 2), key->text);
    return at + size;
}

/* There is room for one word, and afterwards for `more`. */
static ALWAYS_INLINE size_t put_step(edit_record *r, size_t at, const path_step *step,
                                     size_t more) {
    if (step_is_key(step) && UNLIKELY(word_is_hash(step->key.word)))
        return put_long_key(r, at, &step->key, more);
    r->words.items[at] =
        little_endian(step_is_key(step) ? step->key.word : STEP_IS_INDEX | step->index);
    return at + 1;
}

/* Writes the path after the header of the next operation. Returns its end, or 0 without memory. */
static ALWAYS_INLINE size_t put_path(edit_record *r, const op_place *at, size_t more) {
    uint64_t *words = r->words.items;
    size_t end = r->words.count + 1;
    const slot *s = at->root;
    for (size_t k = 0; k < at->length;) {
        const node *n = s->as.node;
        uint64_t index = 0;
        for (; !node_is_leaf(n); n = n->slots[at->trail[k++]].as.node) {
            ASSUME(k + 1 < at->length);
            index += child_start(n, at->trail[k]);
        }
        const unsigned i = at->trail[k++];
        s = &n->slots[i];
        if (n->kind == NODE_ITEMS) {
            words[end++] = little_endian(STEP_IS_INDEX | (index + i));
        } else if (LIKELY(!word_is_hash(n->shape->words[i]))) {
            words[end++] = little_endian(n->shape->words[i]);
        } else {
            const hashed_key key = shape_key(n->shape, i);
            if ((end = put_long_key(r, end, &key, at->length + more)) == 0)
                return 0;
            words = r->words.items;
        }
    }
    return at->last != NULL ? put_step(r, end, at->last, more) : end;
}

/* Setting one value again and again, as typing does, need not make the record grow. */
static ALWAYS_INLINE bool repeats_last_set(const edit_record *r, const uint64_t *op, size_t size) {
    if (r->words.count - r->last != size)
        return false;
    const uint64_t *last = r->words.items + r->last;
    if (op_at(last).kind != OP_SET)
        return false;
    while (size > 0 && last[size - 1] == op[size - 1])
        size--;
    return size == 0;
}

state_status record_add(edit_record *r, op_kind kind, size_t argument, const op_place *at) {
    const size_t start = r->words.count;
    const size_t order = kind == OP_REORDER ? argument : 0;
    if (!VECTOR_RESERVE(&r->words, at->length + order + 2))
        return STATE_ERR_NOMEM;
    const size_t path_end = put_path(r, at, order + 1);
    if (UNLIKELY(path_end == 0))
        return STATE_ERR_NOMEM;
    const size_t size = path_end + order - start;
    if (UNLIKELY(size > OP_SIZE_MAX))
        return FAIL(STATE_ERR_NOMEM, "out of memory: an edit is too large to record");
    r->words.items[start] = op_header(kind, argument, size);
    if (!repeats_last_set(r, r->words.items + start, size)) {
        r->last = start;
        r->words.count += size;
    }
    return STATE_OK;
}

/* `steps` is the trail of `at`, which leads to the two nodes. */
static state_status add_writes_below(edit_record *r, op_place at, uint8_t *steps, const node *old,
                                     const node *now) {
    uint8_t *const step = &steps[at.length++];
    for (unsigned marks = now->marks; marks != 0; marks &= marks - 1) {
        *step = (uint8_t)__builtin_ctz(marks);
        const slot before = old->slots[*step], after = now->slots[*step];
        if (!slot_identical(before, after))
            TRY(slot_is_node(after) ? add_writes_below(r, at, steps, before.as.node, after.as.node)
                                    : record_add(r, OP_SET, 1, &at));
    }
    return STATE_OK;
}

state_status record_add_writes(edit_record *r, const slot *before, const slot *after) {
    uint8_t steps[WRITTEN_DEPTH_MAX];
    const op_place root = {after, steps, 0, NULL};
    return add_writes_below(r, root, steps, before->as.node, after->as.node);
}

state_status record_add_unknown(edit_record *r) {
    return record_add(r, OP_SET, 1, &(op_place){0});
}

static void rewrite_header(uint64_t *header, op_kind kind, uint32_t argument) {
    *header = op_header(kind, argument, (size_t)(*header >> OP_SIZE_SHIFT));
}

void record_pair(edit_record *r, size_t removal, size_t insertion, uint32_t ticket) {
    rewrite_header(&r->words.items[removal], OP_LIFT, ticket & OP_ARGUMENT_MAX);
    rewrite_header(&r->words.items[insertion], OP_LAY, ticket & OP_ARGUMENT_MAX);
}

state_status record_append(edit_record *r, const edit_record *more) {
    const size_t size = more->words.count;
    if (size == 0 || repeats_last_set(r, more->words.items, size))
        return STATE_OK;
    if (!VECTOR_RESERVE(&r->words, size))
        return STATE_ERR_NOMEM;
    memcpy(r->words.items + r->words.count, more->words.items, size * sizeof *r->words.items);
    r->last = r->words.count + more->last;
    r->words.count += size;
    return STATE_OK;
}

state_status record_append_inverse(edit_record *r, const edit_record *undone) {
    static const op_kind inverses[] = {
        [OP_SET] = OP_SET,  [OP_INSERT] = OP_REMOVE, [OP_REMOVE] = OP_INSERT,
        [OP_LIFT] = OP_LAY, [OP_LAY] = OP_LIFT,      [OP_REORDER] = OP_REORDER};
    const size_t total = undone->words.count;
    if (total == 0)
        return STATE_OK;
    if (!VECTOR_RESERVE(&r->words, total))
        return STATE_ERR_NOMEM;
    const uint64_t *const first = undone->words.items;
    r->words.count += total;
    r->last = r->words.count - (size_t)(op_at(first).end - first);

    uint64_t *to = r->words.items + r->words.count;
    for (const uint64_t *from = first; from < first + total;) {
        const edit_op op = op_at(from);
        to -= op.end - from;
        memcpy(to, from, (size_t)(op.path_end - from) * sizeof *to);
        rewrite_header(to, inverses[op.kind], op.argument);
        uint64_t *const order = to + (op.path_end - from);
        for (size_t i = 0; op.kind == OP_REORDER && i < op.argument; i++)
            order[op_order(&op)[i]] = i;
        from = op.end;
    }
    return STATE_OK;
}
