/*
 * cJSON. Its nodes have one parent and no count, so versions cannot share any: a transaction takes
 * a mutex, copies the whole tree, edits the copy and swaps it in. A snapshot is a counted reference
 * to a whole tree.
 */
#include "subject.h"

#include <cjson/cJSON.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

typedef struct {
    cJSON *tree;
    atomic_uint references;
} shared_tree;

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static version current;

static version share(cJSON *tree) {
    if (!tree)
        die("cJSON made no tree");
    shared_tree *shared = allocate(1, sizeof *shared);
    shared->tree = tree;
    atomic_init(&shared->references, 1);
    return (version){.pointer = shared};
}

static const cJSON *tree_of(version v) {
    return ((const shared_tree *)v.pointer)->tree;
}

static cJSON *member(const cJSON *object, const char *key) {
    return cJSON_GetObjectItemCaseSensitive(object, key);
}

version subject_parse(const char *text, size_t length) {
    return share(cJSON_ParseWithLength(text, length));
}

void subject_print(version v, FILE *out) {
    char *text = cJSON_PrintUnformatted(tree_of(v));
    if (!text)
        die("cJSON printed nothing");
    if (out)
        fputs(text, out);
    cJSON_free(text);
}

void subject_release(version v) {
    shared_tree *shared = v.pointer;
    if (atomic_fetch_sub(&shared->references, 1) == 1) {
        cJSON_Delete(shared->tree);
        free(shared);
    }
}

uint32_t subject_task_id(version v, uint32_t index) {
    const cJSON *item = cJSON_GetArrayItem(member(tree_of(v), "tasks"), (int)index);
    return (uint32_t)member(item, "id")->valueint;
}

void subject_open(version initial) {
    current = initial;
}

version subject_snapshot(void) {
    pthread_mutex_lock(&mutex);
    const version v = current;
    atomic_fetch_add(&((shared_tree *)v.pointer)->references, 1);
    pthread_mutex_unlock(&mutex);
    return v;
}

static cJSON *begin(void) {
    pthread_mutex_lock(&mutex);
    return cJSON_Duplicate(tree_of(current), true);
}

static void commit(cJSON *root) {
    const version old = current;
    current = share(root);
    pthread_mutex_unlock(&mutex);
    subject_release(old);
}

static cJSON *new_task(const task *t) {
    cJSON *item = cJSON_CreateObject();
    cJSON_AddNumberToObject(item, "id", t->id);
    cJSON_AddStringToObject(item, "title", t->title.text);
    cJSON_AddFalseToObject(item, "done");
    cJSON_AddItemToObject(item, "tags", cJSON_CreateStringArray((const char *[]){"a", "b"}, 2));
    return item;
}

/* Debian's cJSON_InsertItemInArray() fails in the middle of an array, so link the item there. */
static void insert(cJSON *array, uint32_t index, cJSON *item) {
    cJSON *next = cJSON_GetArrayItem(array, (int)index);
    if (!next) {
        cJSON_AddItemToArray(array, item);
        return;
    }
    item->next = next;
    item->prev = next->prev;
    next->prev = item;
    if (array->child == next)
        array->child = item;
    else
        item->prev->next = item;
}

static void flip(const cJSON *item) {
    cJSON *done = member(item, "done");
    done->type = cJSON_IsTrue(done) ? cJSON_False : cJSON_True;
}

/* An array is a linked list, so one walk serves all the indices. */
static void flip_each(const cJSON *tasks, const uint32_t *indices, size_t count) {
    bool *flips = allocate(settings.size, sizeof *flips);
    for (size_t i = 0; i < count; i++)
        flips[indices[i]] = !flips[indices[i]];
    const cJSON *item = tasks->child;
    for (uint32_t i = 0; i < settings.size; i++, item = item->next)
        if (flips[i])
            flip(item);
    free(flips);
}

void subject_set_count(uint32_t count) {
    cJSON *root = begin();
    const cJSON *d = member(member(member(member(member(root, "ui"), "a"), "b"), "c"), "d");
    cJSON_SetNumberHelper(member(d, "count"), count);
    commit(root);
}

void subject_toggle(const uint32_t *indices, size_t count) {
    cJSON *root = begin();
    const cJSON *tasks = member(root, "tasks");
    if (count == 1)
        flip(cJSON_GetArrayItem(tasks, (int)indices[0]));
    else
        flip_each(tasks, indices, count);
    commit(root);
}

void subject_set_age(const char *user, uint32_t age) {
    cJSON *root = begin();
    cJSON_SetNumberHelper(member(member(member(root, "users"), user), "age"), age);
    commit(root);
}

void subject_push(const task *t) {
    cJSON *root = begin();
    cJSON_AddItemToArray(member(root, "tasks"), new_task(t));
    commit(root);
}

void subject_truncate(uint32_t length) {
    cJSON *root = begin();
    cJSON *tasks = member(root, "tasks");
    for (int extra = cJSON_GetArraySize(tasks) - (int)length; extra > 0; extra--)
        cJSON_Delete(cJSON_DetachItemViaPointer(tasks, tasks->child->prev));
    commit(root);
}

void subject_remove_insert(uint32_t removed, uint32_t inserted, const task *t) {
    cJSON *root = begin();
    cJSON *tasks = member(root, "tasks");
    cJSON_DeleteItemFromArray(tasks, (int)removed);
    insert(tasks, inserted, new_task(t));
    commit(root);
}

void subject_type(uint32_t position, const char *character) {
    cJSON *root = begin();
    if (*character)
        insert(member(root, "text"), position, cJSON_CreateString(character));
    else
        cJSON_DeleteItemFromArray(member(root, "text"), (int)position);
    commit(root);
}
