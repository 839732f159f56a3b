/*
 * libjq. Its values are copied on write: a transaction edits a second reference to the root, which
 * copies each container on the path once. Its counts are not atomic, so its versions cannot leave
 * their thread, and it is given no mutex.
 */
#include "subject.h"

#include <jv.h>
#include <string.h>

_Static_assert(sizeof(jv) == sizeof(version), "a version holds a jv");

static jv current;

/* Made once, so that each is hashed once. */
static struct {
    jv tasks, users, text, id, title, done, tags, age, count, a, b;
    jv way_down[5];
} name;

static version wrap(jv value) {
    version v;
    memcpy(&v, &value, sizeof v);
    return v;
}

static jv unwrap(version v) {
    jv value;
    memcpy(&value, &v, sizeof value);
    return value;
}

/* Unlike libjq's own calls, these two borrow the key, and get() borrows the object too. */
static jv get(jv object, jv key) {
    return jv_object_get(jv_copy(object), jv_copy(key));
}

static jv with(jv object, jv key, jv value) {
    return jv_object_set(object, jv_copy(key), value);
}

version subject_parse(const char *text, size_t length) {
    const jv root = jv_parse_sized(text, (int)length);
    if (!jv_is_valid(root))
        die("libjq could not parse the document");
    return wrap(root);
}

void subject_print(version v, FILE *out) {
    const jv text = jv_dump_string(jv_copy(unwrap(v)), 0);
    if (out)
        fputs(jv_string_value(text), out);
    jv_free(text);
}

void subject_release(version v) {
    jv_free(unwrap(v));
}

uint32_t subject_task_id(version v, uint32_t index) {
    const jv item = jv_array_get(get(unwrap(v), name.tasks), (int)index);
    return (uint32_t)jv_number_value(jv_object_get(item, jv_copy(name.id)));
}

void subject_open(version initial) {
    current = unwrap(initial);
    name.tasks = jv_string("tasks");
    name.users = jv_string("users");
    name.text = jv_string("text");
    name.id = jv_string("id");
    name.title = jv_string("title");
    name.done = jv_string("done");
    name.tags = jv_string("tags");
    name.age = jv_string("age");
    name.count = jv_string("count");
    name.way_down[0] = jv_string("ui");
    name.way_down[1] = name.a = jv_string("a");
    name.way_down[2] = name.b = jv_string("b");
    name.way_down[3] = jv_string("c");
    name.way_down[4] = jv_string("d");
}

version subject_snapshot(void) {
    return wrap(jv_copy(current));
}

/* Commits a root with one member replaced. */
static void commit(jv key, jv value) {
    const jv old = current;
    current = with(jv_copy(old), key, value);
    jv_free(old);
}

static jv new_task(const task *t) {
    jv item = with(jv_object(), name.id, jv_number(t->id));
    item = with(item, name.title, jv_string(t->title.text));
    item = with(item, name.done, jv_false());
    const jv tags = jv_array_append(jv_array_sized(2), jv_copy(name.a));
    return with(item, name.tags, jv_array_append(tags, jv_copy(name.b)));
}

/* A copy without the item at `removed` and with `item` at `inserted`. Either may be -1. */
static jv rebuilt(jv array, int removed, int inserted, jv item) {
    const int length = jv_array_length(jv_copy(array)) - (removed >= 0) + (inserted >= 0);
    jv result = jv_array_sized(length);
    for (int from = 0, to = 0; to < length; to++) {
        from += from == removed;
        const jv next = to == inserted ? item : jv_array_get(jv_copy(array), from++);
        result = jv_array_set(result, to, next);
    }
    jv_free(array);
    return result;
}

void subject_set_count(uint32_t count) {
    enum { DEPTH = sizeof name.way_down / sizeof *name.way_down };
    jv objects[DEPTH];
    for (size_t i = 0; i < DEPTH; i++)
        objects[i] = get(i ? objects[i - 1] : current, name.way_down[i]);
    jv value = with(objects[DEPTH - 1], name.count, jv_number(count));
    for (size_t i = DEPTH - 1; i > 0; i--)
        value = with(objects[i - 1], name.way_down[i], value);
    commit(name.way_down[0], value);
}

void subject_toggle(const uint32_t *indices, size_t count) {
    jv tasks = get(current, name.tasks);
    for (size_t i = 0; i < count; i++) {
        const int index = (int)indices[i];
        const jv item = jv_array_get(jv_copy(tasks), index);
        /* With the array's reference gone, a task that was copied already is edited in place. */
        tasks = jv_array_set(tasks, index, jv_null());
        const bool done = jv_get_kind(get(item, name.done)) == JV_KIND_TRUE;
        tasks = jv_array_set(tasks, index, with(item, name.done, jv_bool(!done)));
    }
    commit(name.tasks, tasks);
}

void subject_set_age(const char *user, uint32_t age) {
    const jv key = jv_string(user), users = get(current, name.users);
    const jv changed = with(get(users, key), name.age, jv_number(age));
    commit(name.users, jv_object_set(users, key, changed));
}

void subject_push(const task *t) {
    commit(name.tasks, jv_array_append(get(current, name.tasks), new_task(t)));
}

void subject_truncate(uint32_t length) {
    commit(name.tasks, jv_array_slice(get(current, name.tasks), 0, (int)length));
}

void subject_remove_insert(uint32_t removed, uint32_t inserted, const task *t) {
    commit(name.tasks, rebuilt(get(current, name.tasks), (int)removed, (int)inserted, new_task(t)));
}

void subject_type(uint32_t position, const char *character) {
    const jv text = get(current, name.text);
    commit(name.text, *character ? rebuilt(text, -1, (int)position, jv_string(character))
                                 : rebuilt(text, (int)position, -1, jv_null()));
}
