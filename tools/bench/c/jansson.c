/*
 * Jansson. Its nodes are counted, so versions can share them: a transaction takes a mutex, makes a
 * shallow copy of each container on the path, edits the copies and swaps the root.
 */
#include "subject.h"

#include <jansson.h>
#include <pthread.h>
#include <stdlib.h>

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static json_t *current;

version subject_parse(const char *text, size_t length) {
    json_error_t error;
    json_t *root = json_loadb(text, length, 0, &error);
    if (!root)
        die("%s", error.text);
    return (version){.pointer = root};
}

void subject_print(version v, FILE *out) {
    char *text = json_dumps(v.pointer, JSON_COMPACT);
    if (!text)
        die("Jansson printed nothing");
    if (out)
        fputs(text, out);
    free(text);
}

void subject_release(version v) {
    json_decref(v.pointer);
}

uint32_t subject_task_id(version v, uint32_t index) {
    const json_t *item = json_array_get(json_object_get(v.pointer, "tasks"), index);
    return (uint32_t)json_integer_value(json_object_get(item, "id"));
}

void subject_open(version initial) {
    current = initial.pointer;
}

version subject_snapshot(void) {
    pthread_mutex_lock(&mutex);
    json_t *root = json_incref(current);
    pthread_mutex_unlock(&mutex);
    return (version){.pointer = root};
}

static json_t *begin(void) {
    pthread_mutex_lock(&mutex);
    return json_copy(current);
}

static void commit(json_t *root) {
    json_t *old = current;
    current = root;
    pthread_mutex_unlock(&mutex);
    json_decref(old);
}

/* Replaces a member of a copy with a copy of its own. */
static json_t *writable(json_t *object, const char *key) {
    json_t *copy = json_copy(json_object_get(object, key));
    if (json_object_set_new_nocheck(object, key, copy) != 0)
        die("Jansson could not copy \"%s\"", key);
    return copy;
}

static json_t *new_task(const task *t) {
    json_t *item = json_object(), *tags = json_array();
    json_array_append_new(tags, json_string_nocheck("a"));
    json_array_append_new(tags, json_string_nocheck("b"));
    json_object_set_new_nocheck(item, "id", json_integer(t->id));
    json_object_set_new_nocheck(item, "title", json_string_nocheck(t->title.text));
    json_object_set_new_nocheck(item, "done", json_false());
    json_object_set_new_nocheck(item, "tags", tags);
    return item;
}

void subject_set_count(uint32_t count) {
    json_t *root = begin();
    json_t *d = writable(writable(writable(writable(writable(root, "ui"), "a"), "b"), "c"), "d");
    json_object_set_new_nocheck(d, "count", json_integer(count));
    commit(root);
}

void subject_toggle(const uint32_t *indices, size_t count) {
    json_t *root = begin();
    json_t *tasks = writable(root, "tasks");
    for (size_t i = 0; i < count; i++) {
        json_t *item = json_array_get(tasks, indices[i]);
        if (item->refcount > 1) { /* or else this transaction has copied it already */
            item = json_copy(item);
            json_array_set_new(tasks, indices[i], item);
        }
        const bool done = json_object_get(item, "done") == json_true();
        json_object_set_new_nocheck(item, "done", json_boolean(!done));
    }
    commit(root);
}

void subject_set_age(const char *user, uint32_t age) {
    json_t *root = begin();
    json_object_set_new_nocheck(writable(writable(root, "users"), user), "age", json_integer(age));
    commit(root);
}

void subject_push(const task *t) {
    json_t *root = begin();
    json_array_append_new(writable(root, "tasks"), new_task(t));
    commit(root);
}

void subject_truncate(uint32_t length) {
    json_t *root = begin();
    json_t *tasks = writable(root, "tasks");
    for (size_t size = json_array_size(tasks); size > length; size--)
        json_array_remove(tasks, size - 1);
    commit(root);
}

void subject_remove_insert(uint32_t removed, uint32_t inserted, const task *t) {
    json_t *root = begin();
    json_t *tasks = writable(root, "tasks");
    json_array_remove(tasks, removed);
    json_array_insert_new(tasks, inserted, new_task(t));
    commit(root);
}

void subject_type(uint32_t position, const char *character) {
    json_t *root = begin();
    json_t *text = writable(root, "text");
    if (*character)
        json_array_insert_new(text, position, json_string_nocheck(character));
    else
        json_array_remove(text, position);
    commit(root);
}
