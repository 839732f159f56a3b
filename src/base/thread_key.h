/*
 * A destructor for when a thread ends. A plugin that has the library linked in can be unloaded
 * before its threads end, and they must not call into it then. So whoever has a key deletes it in a
 * function with the destructor attribute.
 */
#ifndef BASE_THREAD_KEY_H
#define BASE_THREAD_KEY_H

#include <pthread.h>
#include <stdbool.h>

/* Set `on_exit`, and leave the rest zero. The key is made when it is first needed. */
typedef struct {
    void (*on_exit)(void *value);
    pthread_key_t key;
    enum { KEY_NOT_MADE, KEY_MADE, KEY_DELETED } phase;
} thread_key;

/* Has `on_exit` called with `value` when this thread ends. False if it will not be. */
bool thread_key_set(thread_key *k, void *value);
void thread_key_delete(thread_key *k);

#endif
