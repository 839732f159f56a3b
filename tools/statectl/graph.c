/*
 * Each container is a box with a row for each member. Boxes are drawn breadth first from the two
 * roots, each once, so a node that both versions hold gets two arrows.
 *
 * Whatever the size of the documents, the picture is bounded: a shared box ends its branch, a long
 * container shows its changed rows and a few others, and the number of boxes has a limit.
 */
#include "graph.h"

#include "glyph.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_BOXES = 60,
    MAX_ROWS = 8,    /* a container up to this long is shown whole; a longer one shows ... */
    MAX_CHANGED = 6, /* ... this many changed rows ... */
    MAX_SAMPLES = 2, /* ... and this many others */
    MAX_GLYPHS = 32
};

/* Who holds a node. The first two also index the versions. */
typedef enum { OLDER, NEWER, BOTH } holder;

static const struct {
    const char *class, *caption, *fill, *ink;
} styles[] = {
    [OLDER] = {"old", "old only", "#eeeeee", "#666666"},
    [NEWER] = {"copied", "copied or new", "#ffe3c2", "#b35900"},
    [BOTH] = {"shared", "shared", "#d6eaff", "#1a5fa8"},
};

typedef struct {
    uintptr_t identity;
    size_t index; /* in its parent */
} node;

/* The containers of a version, in order of identity. */
typedef struct {
    node *items;
    size_t count, capacity;
} node_set;

typedef struct {
    state_value value;
    state_value counterpart; /* what the other version has in its place, if anything */
    holder holder;
} box;

typedef struct {
    size_t row, target;
} arrow;

typedef struct {
    node_set nodes[2];
    box boxes[MAX_BOXES];
    size_t box_count;
    bool failed;
} graph;

static bool is_array(state_value v) {
    return state_type_of(v) == STATE_TYPE_ARRAY;
}

static bool is_container(state_value v) {
    return is_array(v) || state_type_of(v) == STATE_TYPE_OBJECT;
}

/* An empty container is written in its row, like a scalar. */
static bool gets_box(state_value v) {
    return is_container(v) && state_length(v) > 0;
}

/* Which nodes are shared */

static void add_node(node_set *set, state_value v, size_t index) {
    if (set->count == set->capacity) {
        set->capacity = 2 * set->capacity + 64;
        set->items = resize(set->items, set->capacity, sizeof *set->items);
    }
    set->items[set->count++] = (node){state_identity(v), index};
}

static int compare_nodes(const void *a, const void *b) {
    const node *first = a, *second = b;
    return (first->identity > second->identity) - (first->identity < second->identity);
}

static node_set nodes_of(state_value root) {
    node_set set = {0};
    state_iter *open = resize(NULL, STATE_MAX_DEPTH, sizeof *open);
    size_t depth = 0;
    add_node(&set, root, 0);
    open[depth++] = state_iterate(root);
    while (depth > 0) {
        state_iter *it = &open[depth - 1];
        if (!state_next(it)) {
            depth--;
        } else if (gets_box(it->value)) {
            add_node(&set, it->value, it->index);
            open[depth++] = state_iterate(it->value);
        }
    }
    free(open);
    qsort(set.items, set.count, sizeof *set.items, compare_nodes);
    return set;
}

/* NULL unless `v` is a container of that version. */
static const node *find_node(const node_set *set, state_value v) {
    node wanted = {.identity = state_identity(v)};
    return gets_box(v) ? bsearch(&wanted, set->items, set->count, sizeof wanted, compare_nodes)
                       : NULL;
}

/* The index of the box, which is new unless the node has one. MAX_BOXES if there is no room. */
static size_t box_for(graph *g, box wanted) {
    size_t i = 0;
    while (i < g->box_count && !state_same(g->boxes[i].value, wanted.value))
        i++;
    if (i == g->box_count && i < MAX_BOXES)
        g->boxes[g->box_count++] = wanted;
    return i;
}

/* Which rows changed */

/* How many items two arrays have in common at their ends. */
static size_t common_tail(state_value a, state_value b) {
    size_t length_a = state_length(a), length_b = state_length(b), count = 0;
    while (count < length_a && count < length_b &&
           state_same(state_at(a, length_a - 1 - count), state_at(b, length_b - 1 - count)))
        count++;
    return count;
}

/* Pairs the rows of a box, in order, with those of its counterpart. */
typedef struct {
    const box *box;
    size_t tail; /* this many items are paired from the end */
    size_t next; /* the others go on from the last item that is shared */
} pairing;

static state_value counterpart_of(pairing *p, const state_iter *row) {
    state_value other = p->box->counterpart;
    if (row->key)
        return state_field_n(other, row->key, row->key_length);
    size_t from_end = state_length(p->box->value) - row->index, length = state_length(other);
    if (from_end <= p->tail)
        return state_at(other, length - from_end);
    return p->next < length - p->tail ? state_at(other, p->next++) : state_missing();
}

/* The value of a row, with BOTH for its holder if it did not change. */
static box pair_row(const graph *g, pairing *p, const state_iter *row) {
    holder side = p->box->holder;
    box child = {row->value, counterpart_of(p, row), side};
    if (side == BOTH)
        return child;
    const node *shared = find_node(&g->nodes[side == OLDER ? NEWER : OLDER], child.value);
    if (shared)
        p->next = shared->index + 1;
    if (shared || state_same(child.value, child.counterpart))
        child.holder = BOTH;
    else if (find_node(&g->nodes[side], child.counterpart))
        child.counterpart = state_missing(); /* that one only moved, so this one is unrelated */
    return child;
}

/* Text */

/* Graphviz reads a label as XML, and then still expands backslashes. */
static void put_text(const char *text, size_t length) {
    size_t at = 0;
    for (size_t count = 0; at < length && count < MAX_GLYPHS; count++) {
        glyph g = first_glyph(text + at, length - at);
        for (const char *c = g.shown; *c; c++) {
            if (*c == '\\')
                fputs("\\\\", stdout);
            else if (strchr("<>&\"", *c))
                printf("&#%d;", *c);
            else
                putchar(*c);
        }
        at += g.length;
    }
    if (at < length)
        fputs("…", stdout);
}

static void put_summary(graph *g, state_value v) {
    char *text;
    size_t length = state_length(v);
    if (gets_box(v)) {
        printf(is_array(v) ? "[%zu item%s]" : "{%zu member%s}", length, length == 1 ? "" : "s");
    } else if (state_print(v, 0, &text, &length) == STATE_OK) {
        put_text(text, length);
        state_free_text(text);
    } else {
        report("cannot print a value");
        g->failed = true;
    }
}

/* Drawing */

static void put_row(graph *g, const state_iter *row, bool changed) {
    const char *bold = changed ? "<b>" : "", *end_bold = changed ? "</b>" : "";
    printf("    <tr><td align=\"left\">%s", bold);
    if (!row->key)
        printf("%zu", row->index);
    else if (row->key_length == 0)
        put_text("\"\"", 2);
    else
        put_text(row->key, row->key_length);
    printf("%s</td><td align=\"left\" port=\"r%zu\">%s", end_bold, row->index, bold);
    put_summary(g, row->value);
    printf("%s</td></tr>\n", end_bold);
}

/* Rows that are left out. */
typedef struct {
    size_t rows, changed;
} gap;

static void put_gap(gap *left_out) {
    if (left_out->rows == 0)
        return;
    printf("    <tr><td colspan=\"2\"><i>%zu more", left_out->rows);
    if (left_out->changed)
        printf(", %zu changed", left_out->changed);
    puts("</i></td></tr>");
    *left_out = (gap){0};
}

/* Draws the rows, makes boxes for their containers, and returns the number of arrows to those. */
static size_t put_rows(graph *g, const box *b, arrow arrows[MAX_ROWS]) {
    bool whole = state_length(b->value) <= MAX_ROWS;
    pairing pairs = {b, is_array(b->counterpart) ? common_tail(b->value, b->counterpart) : 0, 0};
    size_t changes = 0, samples = 0, arrow_count = 0;
    gap left_out = {0};

    for (state_iter row = state_iterate(b->value); state_next(&row);) {
        box child = pair_row(g, &pairs, &row);
        bool changed = child.holder != BOTH;
        if (!whole && (changed ? changes++ >= MAX_CHANGED : samples++ >= MAX_SAMPLES)) {
            left_out.rows++;
            left_out.changed += changed;
            continue;
        }
        put_gap(&left_out);
        put_row(g, &row, changed);
        if (b->holder != BOTH && gets_box(child.value)) {
            size_t target = box_for(g, child);
            if (target < MAX_BOXES)
                arrows[arrow_count++] = (arrow){row.index, target};
        }
    }
    put_gap(&left_out);
    return arrow_count;
}

static void put_box(graph *g, size_t index) {
    const box *b = &g->boxes[index];
    const char *ink = styles[b->holder].ink;
    printf("  n%zu [class=\"%s\", label=<<table border=\"1\" cellborder=\"0\" cellspacing=\"0\""
           " cellpadding=\"3\" color=\"%s\" bgcolor=\"%s\">\n",
           index, styles[b->holder].class, ink, styles[b->holder].fill);
    printf("    <tr><td colspan=\"2\" bgcolor=\"%s\"><font color=\"white\">", ink);
    put_summary(g, b->value);
    printf(" %s</font></td></tr>\n", styles[b->holder].caption);

    arrow arrows[MAX_ROWS];
    size_t count = put_rows(g, b, arrows);
    puts("  </table>>];");
    for (size_t i = 0; i < count; i++)
        printf("  n%zu:r%zu:e -> n%zu [color=\"%s\"];\n", index, arrows[i].row, arrows[i].target,
               ink);
}

static void put_root(graph *g, holder side, const char *name, state_value root, state_value other) {
    size_t index = box_for(g, (box){root, other, state_same(root, other) ? BOTH : side});
    const char *slash = strrchr(name, '/');
    const char *base = slash ? slash + 1 : name;
    printf("  v%d [label=<%s: ", (int)side, side == OLDER ? "old" : "new");
    put_text(base, strlen(base));
    printf(">];\n  v%d -> n%zu [color=\"%s\"];\n", (int)side, index, styles[side].ink);
}

outcome put_graph(const char *older_name, state_value older, const char *newer_name,
                  state_value newer) {
    _Static_assert(MAX_CHANGED + MAX_SAMPLES <= MAX_ROWS, "a box has room for its arrows");
    graph g = {.nodes = {nodes_of(older), nodes_of(newer)}};
    puts("digraph versions {\n"
         "  rankdir=LR;\n"
         "  node [shape=plain, fontname=\"Helvetica\", fontsize=11];\n"
         "  edge [arrowsize=0.7];");
    put_root(&g, OLDER, older_name, older, newer);
    put_root(&g, NEWER, newer_name, newer, older);
    for (size_t i = 0; i < g.box_count; i++)
        put_box(&g, i);
    if (g.box_count == MAX_BOXES)
        printf("  label=\"Only the first %d nodes are drawn.\";\n", MAX_BOXES);
    puts("}");

    free(g.nodes[OLDER].items);
    free(g.nodes[NEWER].items);
    return g.failed ? TROUBLE : DONE;
}
