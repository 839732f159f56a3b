#include "watch/links.h"

#include "base/error.h"
#include "path/resolve.h"
#include "value/array.h"
#include "value/object.h"

enum {
    SPARE_SITES = 256,
    SITE_LENGTH_MAX = 4096 /* a path that circles through links has a site at every step */
};

/* A site under one of the places that it depends on. */
typedef struct link_site {
    table_name name; /* its path, within that place's node and the audience */
    trie_entry entry;
    audience audience;
    struct link_site *older;
} link_site;

struct link_index {
    trie places;
    name_table names;
    arena memory; /* of the sites */
    link_site *newest;
    size_t surveyed; /* how many of the sites come from surveys */
    bool incomplete; /* a site was too long, so walks have to look at all links */
    buffer pointer;
    slot_marks marks;
};

slot_marks *links_marks(link_index *index) {
    return &index->marks;
}

void links_free(walk *w) {
    link_index *index = w->links;
    if (index == NULL)
        return;
    for (link_site *site = index->newest; site != NULL; site = site->older)
        trie_detach(&index->places, site->audience, &site->entry);
    trie_free(&index->places);
    names_free(&index->names);
    arena_free(&index->memory);
    arena_free(&index->marks.memory);
    VECTOR_FREE(&index->pointer);
    mem_free(index, sizeof *index);
    w->links = NULL;
}

static state_status add_site(walk *w, span path, trie_node *at) {
    link_index *index = w->links;
    table_name name = {NULL, (uintptr_t)at + w->audience, key_of(path)};
    if (names_find(&index->names, name.scope, &name.key) != NULL)
        return STATE_OK;
    link_site *site = arena_alloc(&index->memory, sizeof *site);
    if (site == NULL || (name.key.text.bytes = arena_copy(&index->memory, path)) == NULL)
        return STATE_ERR_NOMEM;
    *site = (link_site){.name = name, .audience = w->audience, .older = index->newest};
    TRY(names_add(&index->names, &site->name));
    trie_attach(&index->places, at, w->audience, &site->entry);
    index->newest = site;
    index->surveyed += w->policy == LINKS_SURVEY;
    return STATE_OK;
}

/* Notes that the current match depends on what is at `pointer`. */
static state_status depend_on_place(span pointer, state_value link, void *ctx) {
    (void)link;
    walk *w = ctx;
    span path;
    trie_node *at;
    TRY(walk_path(w, &path));
    w->links->incomplete |= path.length > SITE_LENGTH_MAX;
    if (w->links->incomplete)
        return STATE_OK;
    TRY(trie_reach_address(&w->links->places, &(address){.text = pointer}, &at));
    const state_status status = add_site(w, path, at);
    trie_prune(&w->links->places, at);
    return status;
}

state_status links_note(walk *w, state_value link) {
    if (w->links == NULL && (w->links = mem_zeroed(sizeof *w->links)) == NULL)
        return STATE_ERR_NOMEM;
    const address target = {.text = value_text(link)};
    const resolve_options options = {
        .pointer = &w->links->pointer, .on_hop = depend_on_place, .ctx = w};
    state_value found;
    const state_status status = resolve(w->after, &target, &options, &found);
    if (status == STATE_OK)
        return depend_on_place(buffer_span(options.pointer), link, w);
    return status == STATE_ERR_NOMEM ? status : STATE_OK; /* a circle depends on its links alone */
}

/* Marks the slots of a container that lead to a child, and gives that, or NULL. */
static state_status mark_step(slot_marks *marks, state_value container, const segment *step,
                              const slot **out) {
    uint8_t steps[TRAIL_STEP];
    trail way = {steps};
    const node *n = value_node(container);
    *out = value_kind(container) == TAG_OBJECT ? object_find(n, &step->key, &way)
                                               : array_find(n, step->index, &way);
    for (const uint8_t *i = steps; *out != NULL && i < way.end; n = n->slots[*i++].as.node)
        TRY(slot_marks_add(marks, n, *i));
    return STATE_OK;
}

static NOINLINE state_status mark_site(link_index *index, state_value root, span path) {
    const address site = {.text = path};
    state_value at = root;
    path_reader way;
    for (path_rewind(&way, &site); !path_done(&way);) {
        segment step = *path_next(&way);
        if (value_kind(at) == TAG_LINK)
            (void)resolve(root, &(address){.text = value_text(at)}, &(resolve_options){0}, &at);
        if (!value_is_node(at))
            break;
        if (step.kind == SEGMENT_ESCAPED) {
            char *key = arena_alloc(&index->marks.memory, step.key.text.length);
            if (key == NULL)
                return STATE_ERR_NOMEM;
            step = segment_of_key((span){key, pointer_unescape(step.key.text, key)});
        }
        const slot *child;
        TRY(mark_step(&index->marks, at, &step, &child));
        at = value_of(child);
    }
    return STATE_OK;
}

static state_status mark_sites(walk *w, audience who, state_value before, state_value after,
                               link_policy *policy) {
    link_index *index = w->links;
    arena_reset(&index->marks.memory);
    index->marks.nodes.top = NULL;
    walk_start_plain(w, &index->places, who, before, after, LINKS_UNCROSSED);
    for (const match *m; (m = walk_next(w)) != NULL;) {
        *policy = LINKS_MARKED;
        for (list_link *l = m->node->entries[who].first; l != NULL; l = l->next)
            TRY(mark_site(index, w->after, CONTAINER_OF(l, link_site, entry.link)->name.key.text));
    }
    return w->status;
}

state_status links_prepare(walk *w, trie *t, audience who, state_value before, state_value after,
                           link_policy *policy) {
    if (w->links != NULL && (!value_holds_link(before) ||
                             w->links->names.count > 2 * w->links->surveyed + SPARE_SITES)) {
        links_free(w);
        memset(t->surveyed, 0, sizeof t->surveyed);
    }
    if (value_holds_link(before) && t->surveyed[who] < t->root.newest) {
        walk_start_plain(w, t, who, before, before, LINKS_SURVEY);
        (void)walk_next(w);
        TRY(w->status);
    }
    if (w->links != NULL && w->links->incomplete)
        *policy = LINKS_ALL;
    else if (w->links != NULL)
        TRY(mark_sites(w, who, before, after, policy));
    return STATE_OK;
}
