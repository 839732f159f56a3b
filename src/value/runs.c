/*
 * The chunks that two arrays share, wherever they stand. The two trees are taken apart level by
 * level: a node that both have is a run, and only the others are split into their children.
 */
#include "base/error.h"
#include "value/delta.h"
#include "value/node_map.h"

/* A node of one tree, or with `node` NULL a stretch already found at `match` in the other. */
typedef struct {
    stretch at;
    uint64_t match;
} piece;

typedef VECTOR(piece) piece_list;

typedef struct {
    piece_list before, after, spare;
    node_map map;
} search;

static bool is_at_level(const piece *p, unsigned level) {
    return p->at.node != NULL && node_level(p->at.node) == level;
}

/* Pairs the nodes of one level. Trees that are related mostly have them in the same order. */
static state_status match_level(search *s, unsigned level) {
    TRY(node_map_reset(&s->map, s->before.count));
    for (size_t i = 0; i < s->before.count; i++)
        if (is_at_level(&s->before.items[i], level))
            node_map_put(&s->map, s->before.items[i].at.node, i);
    for (size_t i = 0; i < s->after.count; i++) {
        piece *p = &s->after.items[i];
        const size_t *twin = is_at_level(p, level) ? node_map_get(&s->map, p->at.node) : NULL;
        if (twin != NULL) {
            p->match = s->before.items[*twin].at.start;
            p->at.node = s->before.items[*twin].at.node = NULL;
        }
    }
    return STATE_OK;
}

static bool continues(const piece *first, const piece *next) {
    return first->at.node == NULL && next->at.node == NULL &&
           first->match + (first->at.end - first->at.start) == next->match;
}

/* Replaces the nodes of one level with their children, and joins or drops what has been found. */
static state_status split_level(piece_list *pieces, piece_list *spare, unsigned level,
                                bool keep_found) {
    spare->count = 0;
    for (size_t i = 0; i < pieces->count; i++) {
        const piece *p = &pieces->items[i];
        if (!VECTOR_RESERVE(spare, FANOUT))
            return STATE_ERR_NOMEM;
        if (is_at_level(p, level)) {
            for (unsigned k = 0; k < p->at.node->count; k++)
                spare->items[spare->count++] = (piece){stretch_child(p->at, k), 0};
        } else if (keep_found && spare->count > 0 &&
                   continues(&spare->items[spare->count - 1], p)) {
            spare->items[spare->count - 1].at.end = p->at.end;
        } else if (keep_found || p->at.node != NULL) {
            spare->items[spare->count++] = *p;
        }
    }
    const piece_list used = *pieces;
    *pieces = *spare;
    *spare = used;
    return STATE_OK;
}

static state_status collect_runs(const piece_list *pieces, shared_runs *out) {
    shared_run *last = NULL;
    for (size_t i = 0; i < pieces->count; i++) {
        const piece *p = &pieces->items[i];
        const shared_run run = {(size_t)p->match, (size_t)p->at.start,
                                (size_t)(p->at.end - p->at.start)};
        if (p->at.node != NULL || (last != NULL && run.before < last->before + last->length))
            continue;
        if (last != NULL && run.before == last->before + last->length &&
            run.after == last->after + last->length) {
            last->length += run.length;
        } else {
            if (!VECTOR_PUSH(out, run))
                return STATE_ERR_NOMEM;
            last = &out->items[out->count - 1];
        }
    }
    return STATE_OK;
}

static state_status search_runs(search *s, const node *before, const node *after,
                                shared_runs *out) {
    if (!VECTOR_PUSH(&s->before, (piece){tree_of(before), 0}) ||
        !VECTOR_PUSH(&s->after, (piece){tree_of(after), 0}))
        return STATE_ERR_NOMEM;
    for (unsigned level = MAX(node_level(before), node_level(after)); level > 0; level--) {
        TRY(match_level(s, level));
        TRY(split_level(&s->before, &s->spare, level, false));
        TRY(split_level(&s->after, &s->spare, level, true));
    }
    TRY(match_level(s, 0));
    return collect_runs(&s->after, out);
}

state_status find_shared_runs(const node *before, const node *after, shared_runs *out) {
    if (before == NULL || after == NULL || node_length(before) == 0 ||
        (before != after && node_is_leaf(before) && node_is_leaf(after)))
        return STATE_OK;
    search s = {0};
    const state_status status = search_runs(&s, before, after, out);
    VECTOR_FREE(&s.before);
    VECTOR_FREE(&s.after);
    VECTOR_FREE(&s.spare);
    node_map_free(&s.map);
    return status;
}
