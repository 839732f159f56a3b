#!/bin/bash
# Valgrind and ASan find a program's mistakes with values, against the library as it is installed.
. test/support/script.sh

uses=(release get get_path resolve field at length iterate freeze print equal hash set unpack text)

write_program() {
    cat >mistakes.c <<'END'
#include <state/state.h>
#include <string.h>

#define USE(name, call) if (strcmp(mistake, #name) == 0) (void)(call)

static void make_mistake(state_store *s, state_path *path, const char *mistake) {
    state_value root, other;
    char *text;
    state_pack(&root, "{s:[s]}", "list", "short");
    state_value list = state_field(root, "list");
    const char *borrowed = state_as_string(state_at(list, 0));
    state_release(root);

    USE(leak, state_snapshot(s, &other));
    USE(release, state_release(root));
    USE(get, state_get(root, "/list"));
    USE(get_path, state_get_path(root, path, state_missing()));
    USE(resolve, state_resolve(root, "/list"));
    USE(field, state_field(root, "list"));
    USE(at, state_at(list, 0));
    USE(length, state_length(list));
    USE(iterate, state_next((state_iter[]){state_iterate(list)}));
    USE(freeze, state_freeze(list, &other));
    USE(print, state_print(root, 0, &text, NULL));
    USE(equal, state_equal(state_array(NULL, 0), list));
    USE(hash, state_hash(list));
    USE(set, state_set(s, "/a", STATE_ARRAY(list)));
    USE(unpack, state_unpack(list, "[o]", &other));
    USE(text, state_set(s, "/a", state_bool(borrowed[0])));
}

/* A stale pointer on the stack would make the leak look reachable. */
static void wipe_stack(void) {
    volatile char stack[1 << 16];
    for (size_t i = 0; i < sizeof stack; i++) stack[i] = 0;
}

int main(int argc, char **argv) {
    state_store *s;
    state_path *path;
    state_new(STATE_OBJECT({"a", state_int(1)}), &s);
    state_path_new("/list", &path);
    make_mistake(s, path, argv[argc - 1]);
    state_set(s, "/a", state_int(2));
    state_path_free(path);
    state_free(s);
    wipe_stack();
}
END
}

# compile LIBRARY FLAG...
compile() {
    write_program
    $CC -g "${@:2}" -I"$top/include" mistakes.c "$build/$1" -Wl,-rpath,"$build" -lm -pthread -o mistakes
}

# Older sanitizer runtimes crash at start-up where the kernel randomises more than 28 address bits.
launch=()
if setarch -R true 2>/dev/null; then launch=(setarch -R); fi
unset ASAN_OPTIONS

test_asan_with_each_library() {
    local library use
    for library in libstate.a libstate.so; do
        compile $library -fsanitize=address
        exits 0 "${launch[@]}" ./mistakes none
        exits 1 "${launch[@]}" ./mistakes leak
        mentions err 'Direct leak'
        for use in "${uses[@]}"; do
            ASAN_OPTIONS=symbolize=0 exits 1 "${launch[@]}" ./mistakes "$use"
            mentions err heap-use-after-free
        done
    done
}

test_valgrind() {
    local valgrind=(valgrind --leak-check=full --error-exitcode=9)
    compile libstate.so
    strip --strip-debug -o libstate.so.1 "$build/libstate.so" # it cannot read every compiler's DWARF
    export LD_LIBRARY_PATH=$PWD
    exits 0 "${valgrind[@]}" ./mistakes none
    mentions err 'All heap blocks were freed'
    exits 9 "${valgrind[@]}" ./mistakes leak
    mentions err 'are definitely lost'
    exits 9 "${valgrind[@]}" ./mistakes length
    mentions err 'Invalid read' "free'd" make_mistake
}

run_tests
