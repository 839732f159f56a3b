#include "watch/trie.h"

#include "base/error.h"

static size_t size_with_name(size_t length) {
    return sizeof(trie_node) + length + 1;
}

static edge edge_of(const segment *s) {
    if (s->kind == SEGMENT_PARAM || s->kind == SEGMENT_ANY)
        return EDGE_ANY;
    if (s->kind == SEGMENT_DEEP)
        return EDGE_DEEP;
    return s->index == INDEX_LENGTH ? EDGE_LENGTH : EDGE_NAMED;
}

static trie_node *add_child(trie *t, trie_node *parent, const segment *s) {
    const edge e = edge_of(s);
    const span name = e == EDGE_ANY || e == EDGE_DEEP ? span_of("") : s->key.text;
    trie_node *child = mem_zeroed(size_with_name(name.length));
    if (child == NULL)
        return NULL;
    char *text = (char *)(child + 1);
    if (name.length > 0)
        memcpy(text, name.bytes, name.length);
    child->name = (table_name){NULL, (uintptr_t)parent, {{text, name.length}, s->key.word}};
    child->edge = e;
    child->index = s->index;
    child->parent = parent;

    if (e != EDGE_NAMED) {
        parent->special[e] = child;
    } else if (names_add(&t->names, &child->name) == STATE_OK) {
        list_append(&parent->named, &child->sibling);
        parent->named_count++;
    } else {
        mem_free(child, size_with_name(name.length));
        return NULL;
    }
    parent->has_children = true;
    return child;
}

static void remove_child(trie *t, trie_node *child) {
    trie_node *parent = child->parent;
    if (child->edge == EDGE_NAMED) {
        names_remove(&t->names, &child->name);
        list_remove(&parent->named, &child->sibling);
        parent->named_count--;
    } else {
        parent->special[child->edge] = NULL;
    }
    mem_free(child, size_with_name(child->name.key.text.length));
}

static trie_node *reach_spelled(trie *t, trie_node *parent, const segment *s) {
    const edge e = edge_of(s);
    trie_node *child = e == EDGE_NAMED ? trie_named_child(t, parent, &s->key) : parent->special[e];
    return child != NULL ? child : add_child(t, parent, s);
}

static trie_node *reach_escaped(trie *t, trie_node *parent, span escaped) {
    char *text = mem_alloc(escaped.length);
    if (text == NULL)
        return NULL;
    const segment s = segment_of_key((span){text, pointer_unescape(escaped, text)});
    trie_node *child = reach_spelled(t, parent, &s);
    mem_free(text, escaped.length);
    return child;
}

/* Moves *n down by one segment. After a failure, what was made on the way is gone again. */
static state_status trie_descend(trie *t, trie_node **n, segment s) {
    char digits[DECIMAL_SIZE];
    if (s.kind == SEGMENT_NUMBER)
        segment_spell(&s, digits);
    trie_node *child =
        s.kind == SEGMENT_ESCAPED ? reach_escaped(t, *n, s.key.text) : reach_spelled(t, *n, &s);
    if (child == NULL) {
        trie_prune(t, *n);
        return STATE_ERR_NOMEM;
    }
    *n = child;
    return STATE_OK;
}

state_status trie_reach_pattern(trie *t, const state_path *pattern, state_value args,
                                trie_node **out) {
    *out = &t->root;
    for (size_t i = 0, ordinal = 0; i < pattern->count; i++) {
        segment s = pattern->segments[i];
        char digits[DECIMAL_SIZE];
        if (s.kind == SEGMENT_PARAM) {
            const state_value argument = pattern_argument(&s, ordinal++, args);
            if (!value_is_missing(argument))
                s = segment_of_argument(argument, digits);
        }
        TRY(trie_descend(t, out, s));
    }
    return STATE_OK;
}

state_status trie_reach_address(trie *t, const address *a, trie_node **out) {
    path_reader r;
    TRY(path_begin(&r, a));
    *out = &t->root;
    while (!path_done(&r))
        TRY(trie_descend(t, out, *path_next(&r)));
    return STATE_OK;
}

static bool is_named_by(const trie_node *n, state_value argument) {
    if (value_kind(argument) == TAG_INT)
        return n->index <= INT32_MAX && n->index == argument.opaque[0];
    return n->edge == EDGE_NAMED && span_equal(n->name.key.text, value_text(argument));
}

const trie_node *trie_hashed_child(const trie *t, const trie_node *n, path_step step) {
    char digits[DECIMAL_SIZE];
    const hashed_key key = step_is_key(&step) ? step.key : key_of_index(step.index, digits);
    return trie_named_child(t, n, &key);
}

bool trie_is_at(const trie_node *n, const state_path *path, state_value args) {
    size_t ordinal = path->param_count;
    for (size_t i = path->count; i-- > 0; n = n->parent) {
        const segment *s = &path->segments[i];
        if (n->parent == NULL)
            return false;
        if (s->kind == SEGMENT_PARAM ? !is_named_by(n, pattern_argument(s, --ordinal, args))
                                     : n->edge != edge_of(s) || !key_equal(&n->name.key, &s->key))
            return false;
    }
    return n->parent == NULL;
}

static bool is_deserted(const trie_node *n) {
    for (audience who = 0; who < AUDIENCE_COUNT; who++)
        if (trie_serves(n, who))
            return false;
    return true;
}

void trie_prune(trie *t, trie_node *n) {
    while (n->parent != NULL && is_deserted(n)) {
        trie_node *parent = n->parent;
        remove_child(t, n);
        n = parent;
    }
}

void trie_attach(trie *t, trie_node *n, audience who, trie_entry *entry) {
    const bool is_first = n->entries[who].first == NULL;
    const uint64_t number = t->root.newest + 1;
    entry->node = n;
    list_append(&n->entries[who], &entry->link);
    for (; n != NULL; n = n->parent) {
        n->population[who]++;
        n->newest = is_first ? number : n->newest;
    }
}

void trie_detach(trie *t, audience who, trie_entry *entry) {
    list_remove(&entry->node->entries[who], &entry->link);
    for (trie_node *n = entry->node; n != NULL; n = n->parent)
        n->population[who]--;
    trie_prune(t, entry->node);
    entry->node = NULL;
}

void trie_free(trie *t) {
    names_free(&t->names);
}

static state_status print_edge(const trie_node *n, buffer *pattern) {
    if (n->edge == EDGE_ANY || n->edge == EDGE_DEEP)
        return buffer_append(pattern, span_of(n->edge == EDGE_ANY ? "/*" : "/**"));
    return pointer_append_key(pattern, n->name.key.text);
}

state_status trie_print(const trie_node *n, buffer *pattern) {
    VECTOR(const trie_node *) above = {0};
    state_status status = STATE_OK;
    for (; status == STATE_OK && n->parent != NULL; n = n->parent)
        status = VECTOR_PUSH(&above, n) ? STATE_OK : STATE_ERR_NOMEM;
    while (status == STATE_OK && above.count > 0)
        status = print_edge(above.items[--above.count], pattern);
    VECTOR_FREE(&above);
    return status;
}
