#include "reactive/read.h"

#include "path/resolve.h"
#include "reactive/computed.h"
#include "value/build.h"

static COLD state_value failed(state_reader *r, state_status status) {
    if (r->wanted == NULL)
        reader_fail(r, status);
    return value_missing();
}

static COLD bool refuse_read(state_reader *r, const char *function) {
    if (r == NULL || !r->reading)
        (void)state_fail(STATE_ERR_ARGUMENT, "%s: the reader is NULL, or its callback has returned",
                         function);
    else
        (void)failed(r, state_fail(STATE_ERR_ARGUMENT, "%s: what to read is NULL", function));
    return false;
}

#define CAN_READ_AS(r, what, function) \
    (LIKELY((r) != NULL && (r)->reading && (what) != NULL) || refuse_read(r, function))
#define CAN_READ(r, what) CAN_READ_AS(r, what, __func__)

/* The next dependency of the last run, or NULL. */
static ALWAYS_INLINE dependency *expected_read(const state_reader *r) {
    return r != NULL && r->reading ? *r->cursor : NULL;
}

/* Passes the dependency at the cursor. What it reads notes that, for repeated_read(). */
static ALWAYS_INLINE void pass_dependency(state_reader *r, dependency *dep,
                                          trie_entry **last_read) {
    r->cursor = &dep->next;
    dep->run = r->run;
    *last_read = &dep->entry;
}

/* A dependency of this very run that already says the same, or NULL. */
static dependency *repeated_read(const state_reader *r, trie_entry *last_read, read_mode mode) {
    dependency *last = last_read != NULL ? CONTAINER_OF(last_read, dependency, entry) : NULL;
    const bool same = last != NULL && last->reader == r && last->run == r->run &&
                      last->mode == mode && slot_identical(last->seen, dependency_now(last));
    return same ? last : NULL;
}

static dependency *insert_dependency(state_reader *r, read_mode mode, const char *spelling) {
    dependency *dep = dependency_new(r, mode, spelling);
    if (dep != NULL) {
        dep->run = r->run;
        dep->next = *r->cursor;
        *r->cursor = dep;
        r->cursor = &dep->next;
    }
    return dep;
}

static NOINLINE dependency *add_observer(state_reader *r, state_computed *c, read_mode mode) {
    dependency *dep = repeated_read(r, c->last_read, mode);
    if (dep == NULL && (dep = insert_dependency(r, mode, NULL)) != NULL) {
        dep->source = c;
        list_append(&c->observers, &dep->entry.link);
        c->last_read = &dep->entry;
    }
    return dep;
}

static ALWAYS_INLINE dependency *observe(state_reader *r, state_computed *c, read_mode mode) {
    dependency *dep = *r->cursor;
    if (UNLIKELY(dep == NULL || dep->source != c || dep->mode != mode))
        return add_observer(r, c, mode);
    pass_dependency(r, dep, &c->last_read);
    return dep;
}

/*
 * Where `c` is in a cycle it has no result yet, so the reader sees a failure that none will match.
 */
static ALWAYS_INLINE state_value read_unsettled(state_reader *r, state_computed *c,
                                                read_mode mode) {
    static const slot unknown = {{UINT64_MAX}, 0};
    subscription_enter(&c->reader.sub);
    state_status status = computed_update(c, r);
    dependency *dep = observe(r, c, mode);
    if (dep != NULL)
        dependency_see(dep, c->reader.freshness == READER_FRESH ? c->result : unknown);
    else
        status = STATE_ERR_NOMEM;
    const state_value v = status == STATE_OK ? value_of(&dep->seen) : failed(r, status);
    subscription_leave(&c->reader.sub);
    return v;
}

static ALWAYS_INLINE state_value read_result(state_reader *r, state_computed *c, read_mode mode) {
    if (UNLIKELY(c->reader.freshness != READER_FRESH || c->reader.status != STATE_OK))
        return read_unsettled(r, c, mode);
    dependency *dep = observe(r, c, mode);
    if (UNLIKELY(dep == NULL))
        return failed(r, STATE_ERR_NOMEM);
    dependency_see(dep, c->result);
    return value_of(&dep->seen);
}

/* Most results are numbers or flags. Those take no reference, and so no call. */
static ALWAYS_INLINE bool is_plain(slot s) {
    return slot_tag(s) > TAG_MISSING && slot_tag(s) < TAG_SHORT;
}

static ALWAYS_INLINE state_value see_plain(dependency *dep, slot s) {
    dep->seen = s;
    return value_make(slot_tag(s), s.as.bits, 0);
}

static NOINLINE state_value read_any_computed(state_reader *r, state_computed *c) {
    if (!CAN_READ_AS(r, c, "state_read_computed"))
        return value_missing();
    if (UNLIKELY(c->reader.sub.store != r->sub.store))
        return failed(r, state_fail(STATE_ERR_ARGUMENT, "state_read_computed: the computed value "
                                                        "belongs to another store"));
    return read_result(r, c, READ_VALUE);
}

state_value state_read_computed(state_reader *r, state_computed *c) {
    dependency *dep = expected_read(r);
    if (dep == NULL || c == NULL || dep->source != c || c->reader.freshness != READER_FRESH ||
        !is_plain(c->result) || slot_is_counted(dep->seen))
        return read_any_computed(r, c);
    pass_dependency(r, dep, &c->last_read);
    return see_plain(dep, c->result);
}

static NOINLINE state_status look_up_in_store(const state_store *s, const address *a,
                                              state_value *out) {
    *out = value_missing();
    return resolve(value_borrow(s->root), a, &(resolve_options){0}, out);
}

/* For a read that is not spelled like the next one of the last run. NULL after a failure. */
static NOINLINE dependency *depend_on(state_reader *r, const address *a, const char *spelling,
                                      read_mode mode) {
    state_store *s = r->sub.store;
    trie_node *n;
    const state_status status = trie_reach_address(&s->trie, a, &n);
    if (status != STATE_OK) {
        (void)failed(r, status);
        return NULL;
    }
    dependency *dep = *r->cursor;
    if (dep != NULL && dep->entry.node != NULL && dep->entry.node == n && dep->mode == mode) {
        pass_dependency(r, dep, &n->last_read);
        return dep;
    }
    dep = repeated_read(r, n->last_read, mode);
    if (dep != NULL)
        return dep;
    dep = insert_dependency(r, mode, spelling);
    if (dep == NULL) {
        trie_prune(&s->trie, n);
        (void)failed(r, STATE_ERR_NOMEM);
        return NULL;
    }
    trie_attach(&r->sub.store->trie, n, AUDIENCE_READERS, &dep->entry);
    n->last_read = &dep->entry;
    state_value now;
    dep->now = slot_of(look_up_in_store(s, a, &now) == STATE_OK ? now : value_circular());
    return dep;
}

static NOINLINE state_value read_function(state_reader *r, const dependency *dep) {
    state_computed *c;
    const state_status status = function_cache(r->sub.store, dep->entry.node, dep->seen, &c);
    return status == STATE_OK ? read_result(r, c, dep->mode) : failed(r, status);
}

/* It may be value_circular(), whose error a look-up gives. */
static NOINLINE state_value read_missing(state_reader *r, const dependency *dep, const address *a) {
    state_value unused;
    const state_store *s = r->sub.store;
    const state_status status =
        value_holds_link(s->root) ? look_up_in_store(s, a, &unused) : STATE_OK;
    return status == STATE_OK ? value_of(&dep->seen) : failed(r, status);
}

static state_value read_address(state_reader *r, dependency *dep, const address *a) {
    if (dep == NULL)
        return value_missing();
    dependency_see(dep, dependency_now(dep));
    if (slot_tag(dep->seen) == TAG_FUNCTION)
        return read_function(r, dep);
    return slot_tag(dep->now) == TAG_MISSING ? read_missing(r, dep, a) : value_of(&dep->seen);
}

state_value reader_read(state_reader *r, const address *a) {
    return read_address(r, depend_on(r, a, NULL, READ_VALUE), a);
}

static NOINLINE state_value read_text_slowly(state_reader *r, dependency *dep, const char *path,
                                             read_mode mode) {
    const address a = address_of_text(path);
    return read_address(r, dep != NULL ? dep : depend_on(r, &a, path, mode), &a);
}

/* Passes the next dependency of the last run. False if there is more to its value than `now`. */
static ALWAYS_INLINE bool read_again(state_reader *r, dependency *dep) {
    pass_dependency(r, dep, &dep->entry.node->last_read);
    dependency_see(dep, dependency_view(dep, dep->now));
    return LIKELY(slot_tag(dep->now) != TAG_MISSING && slot_tag(dep->now) != TAG_FUNCTION);
}

static ALWAYS_INLINE state_value read_by_text(state_reader *r, const char *path, read_mode mode) {
    dependency *dep = *r->cursor;
    if (UNLIKELY(dep == NULL || dep->mode != mode || dep->spelling_size == 0 ||
                 strcmp(dep->spelling, path) != 0))
        return read_text_slowly(r, NULL, path, mode);
    return read_again(r, dep) ? value_of(&dep->seen) : read_text_slowly(r, dep, path, mode);
}

state_value state_read(state_reader *r, const char *path) {
    return CAN_READ(r, path) ? read_by_text(r, path, READ_VALUE) : value_missing();
}

state_value state_read_shallow(state_reader *r, const char *path) {
    return CAN_READ(r, path) ? read_by_text(r, path, READ_SHALLOW) : value_missing();
}

bool state_read_has(state_reader *r, const char *path) {
    return CAN_READ(r, path) && state_as_bool(read_by_text(r, path, READ_PRESENCE));
}

static NOINLINE state_value read_path_slowly(state_reader *r, dependency *dep,
                                             const state_path *path, state_value args) {
    const address a = address_of_path(path, args);
    return read_address(r, dep != NULL ? dep : depend_on(r, &a, NULL, READ_VALUE), &a);
}

static bool args_fit(const state_path *path, state_value args) {
    return (path->param_count == 0 && value_is_missing(args)) ||
           pattern_check_args(path, args, false) == STATE_OK;
}

static NOINLINE state_value read_any_path(state_reader *r, const state_path *path,
                                          state_value args) {
    if (!CAN_READ_AS(r, path, "state_read_path"))
        return value_missing();
    dependency *dep = *r->cursor;
    if (UNLIKELY(dep == NULL || dep->mode != READ_VALUE || dep->entry.node == NULL ||
                 !args_fit(path, args) || !trie_is_at(dep->entry.node, path, args)))
        return read_path_slowly(r, NULL, path, args);
    if (path->param_count == 0)
        dep->path_serial = path->serial;
    return read_again(r, dep) ? value_of(&dep->seen) : read_path_slowly(r, dep, path, args);
}

state_value state_read_path(state_reader *r, const state_path *path, state_value args) {
    dependency *dep = expected_read(r);
    if (dep == NULL || path == NULL || dep->path_serial != path->serial ||
        !value_is_missing(args) || !is_plain(dep->now) || slot_is_counted(dep->seen))
        return read_any_path(r, path, args);
    pass_dependency(r, dep, &dep->entry.node->last_read);
    return see_plain(dep, dep->now);
}

static state_status list_keys(state_value container, state_value *out) {
    VECTOR(slot) keys = {0};
    const size_t count = state_length(container);
    state_status status = VECTOR_RESERVE(&keys, count) ? STATE_OK : STATE_ERR_NOMEM;
    state_iter it = state_iterate(container);
    while (status == STATE_OK && keys.count < count && state_next(&it)) {
        slot key = slot_int((int64_t)it.index);
        if (it.key != NULL)
            status = string_new((span){it.key, it.key_length}, &key);
        if (status == STATE_OK)
            keys.items[keys.count++] = key;
    }
    slot array = slot_missing();
    if (status == STATE_OK)
        status = array_build(keys.items, keys.count, &array);
    else
        slots_release(keys.items, keys.count);
    VECTOR_FREE(&keys);
    return status == STATE_OK ? value_adopt(array, out) : status;
}

/* Lends the reader's callback a value that came through an out-parameter with `status`. */
static state_value lend(state_reader *r, state_status status, state_value v) {
    if (status == STATE_OK)
        status = reader_keep(r, v);
    return status == STATE_OK ? value_borrow(v) : failed(r, status);
}

state_value state_read_keys(state_reader *r, const char *path) {
    if (!CAN_READ(r, path))
        return value_missing();
    const state_value container = read_by_text(r, path, READ_KEYS);
    if (!value_is_node(container))
        return value_missing();
    state_value keys = value_missing();
    const state_status status = list_keys(container, &keys);
    return lend(r, status, keys);
}

/* Reads that depend on nothing. `r` is NULL outside a callback. */

static state_status copy_result(state_computed *c, state_reader *r, state_value *out) {
    subscription_enter(&c->reader.sub);
    state_status status = computed_update(c, r);
    if (status == STATE_OK && slot_tag(c->result) != TAG_MISSING)
        status = state_freeze(value_of(&c->result), out);
    subscription_leave(&c->reader.sub);
    return status;
}

static state_status call_function(state_store *s, state_reader *r, const address *a,
                                  state_value function, state_value *out) {
    trie_node *n;
    state_computed *c;
    TRY(trie_reach_address(&s->trie, a, &n));
    TRY(function_cache(s, n, slot_of(function), &c));
    return copy_result(c, r, out);
}

/* An effect may replace what it has seen. A computed value cannot, and needs no reference. */
state_value state_peek(state_reader *r, const char *path) {
    if (!CAN_READ(r, path))
        return value_missing();
    const address a = address_of_text(path);
    state_value found, result = value_missing();
    state_status status = look_up_in_store(r->sub.store, &a, &found);
    if (status != STATE_OK)
        return failed(r, status);
    if (value_kind(found) == TAG_FUNCTION)
        status = call_function(r->sub.store, r, &a, found, &result);
    else if (r->is_computed || value_kind(found) < TAG_SHORT)
        return found;
    else
        status = state_freeze(found, &result);
    return lend(r, status, result);
}

static state_status evaluate_path(state_store *s, const char *path, state_value *out) {
    const address a = address_of_text(path);
    state_value found;
    TRY(look_up_in_store(s, &a, &found));
    if (value_kind(found) == TAG_FUNCTION)
        TRY(call_function(s, NULL, &a, found, out));
    else if (!value_is_missing(found))
        TRY(state_freeze(found, out));
    if (value_is_missing(*out))
        return FAIL(STATE_ERR_NOT_FOUND, "nothing is at %s", quote(a.text).bytes);
    return STATE_OK;
}

state_status state_evaluate(state_store *s, const char *path, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(s);
    REQUIRE(path);
    TRY(store_check_whole(s));
    delivery_enter(s);
    return delivery_leave(s, evaluate_path(s, path, out));
}

state_status state_computed_get(state_computed *c, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(c);
    state_store *s = c->reader.sub.store;
    TRY(store_check_whole(s));
    delivery_enter(s);
    return delivery_leave(s, copy_result(c, NULL, out));
}
