#!/bin/bash
# The libraries under dlopen() and dlclose().
. test/support/script.sh

read -ra emulator <<<"${EMULATOR:-}"

make_host() {
    cat >host.c <<'END'
#include <dlfcn.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static void *plugins[64];
static int count, failures;
static sem_t used, unloaded;

static void *use_plugins(void *unused) {
    for (int i = 0; i < count; i++)
        failures += ((int (*)(void))dlsym(plugins[i], "use_a_store"))();
    sem_post(&used);
    sem_wait(&unloaded);
    return unused;
}

/* Loads its arguments, and unloads them while a thread that has used them is still there. */
int main(int argc, char **argv) {
    for (count = 0; count < argc - 1; count++) {
        if ((plugins[count] = dlopen(argv[count + 1], RTLD_NOW)) == NULL) {
            fprintf(stderr, "%s\n", dlerror());
            return 1;
        }
    }
    pthread_t thread;
    sem_init(&used, 0, 0);
    sem_init(&unloaded, 0, 0);
    pthread_create(&thread, NULL, use_plugins, NULL);
    sem_wait(&used);
    for (int i = 0; i < count; i++)
        failures += dlclose(plugins[i]) != 0;
    sem_post(&unloaded);
    pthread_join(thread, NULL);

    int status = 1;
    if (fork() == 0)
        _exit(0);
    wait(&status);
    printf("%d loaded, %d failures, child %d\n", count, failures, status);
}
END
    $CC host.c -pthread -ldl -o host
}

# make_plugin LIBRARY
make_plugin() {
    cat >plugin.c <<'END'
#include <state/state.h>
#include <string.h>

int use_a_store(void) {
    state_store *s;
    const int failures = (state_new(STATE_OBJECT({"a", state_int(1)}), &s) != STATE_OK) +
                         (state_set(s, "/a", state_int(2)) != STATE_OK) +
                         (state_remove(s, "/none/a") != STATE_ERR_NOT_FOUND) +
                         (strstr(state_last_error()->message, "/none") == NULL);
    state_free(s);
    return failures;
}
END
    $CC -shared -fPIC -I"$top/include" plugin.c "$build/$1" -Wl,-rpath,"$build" -lm -pthread -o plugin.so
}

test_the_shared_library_can_be_loaded_late() {
    make_host
    make_plugin libstate.so
    exits 0 "${emulator[@]}" ./host ./plugin.so
    holds out '1 loaded, 0 failures, child 0'
}

test_twenty_plugins_can_each_have_a_copy_and_be_unloaded() {
    local i
    make_host
    make_plugin libstate.a
    for i in {1..20}; do cp plugin.so "copy$i.so"; done
    exits 0 "${emulator[@]}" ./host ./copy*.so
    holds out '20 loaded, 0 failures, child 0'
}

run_tests
