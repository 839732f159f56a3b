/* state_dump(). It is written through a draft, so only the first failure has to be looked at. */
#include "base/utf8.h"
#include "reactive/computed.h"
#include "reactive/effect.h"
#include "store/guard.h"

typedef struct {
    state_store *store;
    buffer path;
} dumping;

/* Names and patterns are the user's bytes, which a value holds only as far as they are UTF-8. */
static state_value text_of(span text) {
    return state_string_n(text.bytes, utf8_valid_length(text));
}

static state_value id_of(const state_subscription *sub) {
    return state_int((int64_t)sub->order.rank);
}

static state_draft add_object(state_draft parent, const char *array) {
    (void)state_draft_push(parent, array, state_object(NULL, 0));
    return state_draft_index(state_draft_at(parent, array), state_draft_length(parent, array) - 1);
}

static state_draft add_subscription(state_draft root, const char *array,
                                    const state_subscription *sub) {
    const state_draft entry = add_object(root, array);
    (void)state_draft_set(entry, "id", id_of(sub));
    return entry;
}

static void dump_flags(state_draft entry, unsigned flags) {
    static const char *const names[] = {"immediate", "once", "shallow", "list", "each commit"};
    if (flags != 0)
        (void)state_draft_set(entry, "flags", state_array(NULL, 0));
    for (unsigned i = 0; i < COUNT_OF(names); i++)
        if ((flags & 1U << i) != 0)
            (void)state_draft_push(entry, "flags", state_string(names[i]));
}

static void dump_listener(state_draft root, const listener *l) {
    const bool guards = l->audience == AUDIENCE_GUARDS;
    const state_draft entry = add_subscription(root, guards ? "guards" : "listeners", &l->sub);
    (void)state_draft_set(entry, "patterns", state_array(NULL, 0));
    for (size_t i = 0; i < l->patterns.count; i++)
        (void)state_draft_push(entry, "patterns", text_of(span_of(l->patterns.items[i]->text)));
    if (l->binding != NULL && !value_is_missing(l->binding->args))
        (void)state_draft_set(entry, "args", l->binding->args);
    dump_flags(entry, l->flags);
    if (guards && l->guard == NULL)
        (void)state_draft_set(entry, "protection", state_string(protection_name(l->protection)));
}

static state_status dump_path(dumping *d, state_draft entry, const trie_node *n) {
    buffer_truncate(&d->path, 0);
    TRY(trie_print(n, &d->path));
    return state_draft_set(entry, "path", text_of(buffer_span(&d->path)));
}

static state_status dump_reader(dumping *d, state_draft entry, const state_reader *r) {
    static const char *const modes[] = {[READ_VALUE] = "value",
                                        [READ_PRESENCE] = "presence",
                                        [READ_KEYS] = "keys",
                                        [READ_SHALLOW] = "shallow"};
    (void)state_draft_set(entry, "stale", state_bool(r->freshness != READER_FRESH));
    (void)state_draft_set(entry, "reads", state_array(NULL, 0));
    for (const dependency *dep = r->first; dep != NULL; dep = dep->next) {
        if (dep->source == NULL && dep->entry.node == NULL)
            continue;
        const state_draft read = add_object(entry, "reads");
        if (dep->source != NULL)
            (void)state_draft_set(read, "computed", id_of(&dep->source->reader.sub));
        else
            TRY(dump_path(d, read, dep->entry.node));
        (void)state_draft_set(read, "for", state_string(modes[dep->mode]));
    }
    return STATE_OK;
}

static state_status dump_effect(dumping *d, state_draft root, const effect *e) {
    const state_subscription *sub = &e->reader.sub;
    const state_draft entry = add_subscription(root, "effects", sub);
    if (e->name != NULL)
        (void)state_draft_set(entry, "name", text_of(span_of(e->name)));
    if (sub->owner != NULL)
        (void)state_draft_set(entry, "owner", id_of(sub->owner));
    if (sub->due || e->told)
        (void)state_draft_push(root, "pending/effects", id_of(sub));
    return dump_reader(d, entry, &e->reader);
}

static state_status dump_subscription(dumping *d, state_draft root, const state_subscription *sub) {
    const state_reader *r = (const state_reader *)sub;
    state_draft entry;
    switch (sub->class->role) {
    case ROLE_LISTENER:
        dump_listener(root, (const listener *)sub);
        break;
    case ROLE_BINDING:
    case ROLE_ANNOUNCER:
        break;
    case ROLE_INVARIANT:
        (void)state_draft_set(add_subscription(root, "guards", sub), "schema", state_bool(true));
        break;
    case ROLE_EFFECT:
        return dump_effect(d, root, (const effect *)sub);
    case ROLE_RELAY:
        entry = add_object(root, "watched results");
        (void)state_draft_set(entry, "listener", id_of(sub->owner->owner));
        return dump_reader(d, entry, r);
    case ROLE_COMPUTED:
        return dump_reader(d, add_subscription(root, "computed", sub), r);
    case ROLE_FUNCTION:
        entry = add_subscription(root, "computed", sub);
        TRY(dump_path(d, entry, function_place((const state_computed *)sub)));
        return dump_reader(d, entry, r);
    }
    return STATE_OK;
}

/* The live subscription after `sub`, owners before what they own. */
static list_link *next_live(const state_subscription *sub) {
    if (sub->owned.first != NULL)
        return sub->owned.first;
    while (sub->sibling.next == NULL && sub->owner != NULL)
        sub = sub->owner;
    return sub->sibling.next;
}

static state_status dump_all(state_draft root, void *ctx) {
    dumping *d = ctx;
    for (list_link *l = d->store->subscriptions.first; l != NULL;
         l = next_live(subscription_of_sibling(l)))
        TRY(dump_subscription(d, root, subscription_of_sibling(l)));
    for (list_link *l = d->store->invariants.first; l != NULL; l = l->next)
        TRY(dump_subscription(d, root, subscription_of_sibling(l)));
    return STATE_OK;
}

static state_value count_events(const delivery *d) {
    int64_t count = 0;
    for (const ranked *e = d->ready.events.first; e != NULL; e = e->next)
        count++;
    for (const ranked *e = d->held.events.first; e != NULL; e = e->next)
        count++;
    return state_int(count);
}

state_status state_dump(state_store *s, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(s);
    TRY(store_check_whole(s));
    store_lock(s);
    const delivery *d = &s->delivery;
    const state_value none = state_array(NULL, 0);
    const state_value pending = STATE_OBJECT(
        {"batches", state_int(d->batches)}, {"pauses", state_int(d->pauses)},
        {"deferred", state_bool(d->wake != NULL)}, {"commits", state_int((int64_t)d->held.commits)},
        {"calls", count_events(d)}, {"effects", none});
    const state_value outline = STATE_OBJECT(
        {"version", state_int((int64_t)store_version(s))}, {"listeners", none}, {"guards", none},
        {"effects", none}, {"computed", none}, {"watched results", none}, {"pending", pending});
    dumping context = {s, {0}};
    const state_status status = state_produce(outline, dump_all, &context, out);
    VECTOR_FREE(&context.path);
    store_unlock(s);
    return status;
}
