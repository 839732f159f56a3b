#!/bin/bash
# Each way of getting libstate ends in a copy that the README's program can be built against.
. test/support/script.sh

# runs PROGRAM shared|static
runs() {
    local program
    program=$(realpath "$1")
    readelf -d "$program" >dynamic
    if [[ $2 == shared ]]; then mentions dynamic libstate.so; else lacks dynamic libstate cjson; fi
    (cd "$(mktemp -d -p .)" && "$program") >printed
    diff -u <(readme_block output) printed
}

# Writes PART.c, a program that needs that optional library. None of them uses the network.
write_program_for() {
    local body
    case $1 in
    schema) body='state_schema *schema;
        return state_schema_new(STATE_OBJECT({"pattern", state_string("^a")}), NULL, &schema) ||
               state_validate(schema, state_string("b")) != STATE_ERR_INVALID;' ;;
    sqlite) body='state_store *s;
        if (state_open("app.db", state_int(0), NULL, &s) || state_set(s, "", state_int(1))) return 1;
        state_free(s);
        return state_open("app.db", state_int(0), NULL, &s) || state_version(s) != 1;' ;;
    etcd) body='state_store *s;
        return state_connect("no URL", state_int(0), NULL, &s) != STATE_ERR_ARGUMENT;' ;;
    esac
    printf '#include <state/state.h>\n#include <state/%s.h>\nint main(void) { %s }\n' "$1" "$body" >"$1.c"
}

# runs_with_part PART PROGRAM shared|static
runs_with_part() {
    readelf -d "$2" >dynamic
    if [[ $3 == shared ]]; then mentions dynamic "libstate-$1.so"; else lacks dynamic libstate; fi
    rm -f app.db*
    "$2"
}

try_the_parts_with_pkg_config() {
    local part flags
    for part in $PARTS; do
        write_program_for "$part"
        # shellcheck disable=SC2162 # pkg-config escapes spaces with backslashes
        read -a flags < <(pkg-config --cflags --libs "state-$part")
        $CC -Wall -Werror "$part.c" "${flags[@]}" -o program
        runs_with_part "$part" ./program shared

        # shellcheck disable=SC2162
        read -a flags < <(pkg-config --static --cflags --libs "state-$part" | sed -E 's/ -l(state[a-z-]*)/ -l:lib\1.a/g')
        $CC -Wall -Werror "$part.c" "${flags[@]}" -o program
        runs_with_part "$part" ./program static
    done
}

# Uses the copy that pkg-config finds, as C and as C++, linked both ways.
try_with_pkg_config() {
    local shared static compiler
    # shellcheck disable=SC2162 # pkg-config escapes spaces with backslashes
    read -a shared < <(pkg-config --cflags --libs state)
    # shellcheck disable=SC2162
    read -a static < <(pkg-config --static --cflags --libs state)
    [[ $(pkg-config --modversion state) == "$VERSION" ]]
    readme_block c >readme.c
    for compiler in "$CC -std=c11" "$CXX -std=c++17 -x c++"; do
        $compiler -Wall -Werror readme.c "${shared[@]}" -o program
        runs program shared
        $compiler -Wall -Werror readme.c "${static[@]}" -static -o program
        runs program static
    done
    try_the_parts_with_pkg_config
}

# try_with_cmake PREFIX
try_with_cmake() {
    local part
    for part in $PARTS; do write_program_for "$part"; done
    readme_block c >readme.c
    cat >CMakeLists.txt <<END
cmake_minimum_required(VERSION 3.13)
project(user C)
find_package(state $((${VERSION%%.*} + 1)) QUIET)
if(state_FOUND)
  message(FATAL_ERROR "It passed for the next major version")
endif()
find_package(state QUIET COMPONENTS nonesuch)
if(state_FOUND)
  message(FATAL_ERROR "It passed for a component that it lacks")
endif()
find_package(state ${VERSION%.*} REQUIRED COMPONENTS $PARTS)
foreach(part $PARTS)
  add_executable(\${part} \${part}.c)
  target_link_libraries(\${part} state::\${part})
  add_executable(\${part}-static \${part}.c)
  target_link_libraries(\${part}-static state::\${part}-static)
endforeach()
add_executable(shared readme.c)
target_link_libraries(shared state::state)
add_executable(static readme.c)
target_link_libraries(static state::static)
END
    exits 0 cmake -S . -B cmake -DCMAKE_PREFIX_PATH="$1"
    exits 0 cmake --build cmake
    runs cmake/shared shared
    runs cmake/static static
    for part in $PARTS; do
        runs_with_part "$part" "cmake/$part" shared
        runs_with_part "$part" "cmake/$part-static" static
    done
}

# try_the_tool PREFIX
try_the_tool() {
    echo '{"a":[1,2]}' | exits 0 env -u LD_LIBRARY_PATH "$1/bin/statectl" get - a/1
    holds out 2
    zcat -f "$1"/share/man/man1/statectl.1* >manual
    mentions manual "libstate $VERSION"
}

# A make in a tree of its own, with none of this build's settings.
fresh_make() {
    exits 0 env -u BUILD -u CFLAGS -u CPPFLAGS -u LDFLAGS make -j2 "$@"
}

test_the_tarball_with_link_time_optimisation_and_an_awkward_prefix() {
    local prefix="$PWD/my apps & tools"
    exits 0 make -C "$top" dist BUILD="$PWD"
    tar -xzf "libstate-$VERSION.tar.gz"
    fresh_make -C "libstate-$VERSION" install PREFIX="$prefix" CFLAGS='-O1 -flto' \
        CPPFLAGS=-D_FORTIFY_SOURCE=2 LDFLAGS=-Wl,-z,now
    readelf -d "$prefix/lib/libstate.so" >dynamic
    mentions dynamic BIND_NOW
    (cd "libstate-$VERSION" && BUILD=build test/package/symbols_test.sh) >symbols 2>&1 ||
        fail "$(<symbols)"
    rm -r "libstate-$VERSION"

    PKG_CONFIG_PATH=$prefix/lib/pkgconfig try_with_pkg_config
    try_with_cmake "$prefix"
    try_the_tool "$prefix"
}

test_a_clone_installed_and_uninstalled() {
    [[ -e $top/.git ]] || skip "This is not a git checkout."
    git -c advice.detachedHead=false clone --quiet "file://$top" clone
    local settings=(-C clone PREFIX="$PWD/prefix" LIBDIR="$PWD/elsewhere/lib64" CFLAGS=-O0)
    fresh_make "${settings[@]}" install
    git -C clone status --porcelain >changes
    holds changes

    PKG_CONFIG_PATH=$PWD/elsewhere/lib64/pkgconfig try_with_pkg_config
    try_with_cmake "$PWD/elsewhere/lib64/cmake"
    try_the_tool prefix

    touch prefix/bin/another
    fresh_make "${settings[@]}" uninstall
    find prefix elsewhere ! -type d -o -name state >left
    holds left prefix/bin/another
}

test_the_debian_packages() {
    command -v dpkg-deb >/dev/null || skip "There is no dpkg here."
    exits 0 make -C "$top" deb
    local suffix name
    suffix=_${VERSION}_$(dpkg --print-architecture).deb
    dpkg-deb --field "$build/libstate$suffix" Depends >depends
    mentions depends libc6 libcjson1
    lacks depends sqlite curl pcre
    for name in $PARTS; do
        dpkg-deb --field "$build/libstate-$name$suffix" Depends >depends
        mentions depends "libstate (= $VERSION)"
        grep -qE 'sqlite|curl|pcre' depends
        dpkg-deb --extract "$build/libstate-$name$suffix" root
    done
    dpkg-deb --extract "$build/libstate$suffix" root
    dpkg-deb --extract "$build/statectl$suffix" root

    local libraries=("$PWD"/root/usr/lib/*)
    lacks "${libraries[0]}/pkgconfig/state.pc" rpath "$build"
    PKG_CONFIG_SYSROOT_DIR=$PWD/root PKG_CONFIG_PATH=${libraries[0]}/pkgconfig \
        LD_LIBRARY_PATH=${libraries[0]} try_with_pkg_config
    try_with_cmake "$PWD/root/usr"
    try_the_tool root/usr
}

test_destdir_is_not_written_into_the_files() {
    (umask 077 && exits 0 make -C "$top" install DESTDIR="$PWD/stage" PREFIX=/opt/x LIBDIR=lib64)
    mentions stage/opt/x/lib64/pkgconfig/state.pc prefix=/opt/x
    exits 1 grep -rl "$PWD" stage
    find stage ! -perm -o=r >unreadable
    holds unreadable
    exits 0 make -C "$top" uninstall DESTDIR="$PWD/stage" PREFIX=/opt/x LIBDIR=lib64
    find stage ! -type d >left
    holds left
}

test_a_part_that_was_not_built_is_not_installed() {
    local part
    local settings=(BUILD="$build" PARTS= ALL_PARTS="$PARTS" PART_NEEDS= PREFIX="$PWD/prefix" LIBDIR=lib)
    exits 0 env -C "$top" "${settings[@]}" tools/package/install install
    (cd prefix && find .) >installed
    mentions installed state.pc
    for part in $PARTS; do lacks installed "$part"; done
}

test_the_cjson_bridge_links_both_ways() {
    cat >bridge.c <<'END'
#include <state/cjson.h>
int main(void) {
    cJSON *tree;
    if (state_to_cjson(STATE_ARRAY(state_int(1), state_int(2)), &tree) != STATE_OK) return 1;
    int size = cJSON_GetArraySize(tree);
    cJSON_Delete(tree);
    return size != 2;
}
END
    local library
    for library in libstate.a libstate.so; do
        $CC -I"$top/include" bridge.c "$build/$library" -Wl,--as-needed -lcjson -lm -pthread -o bridge
        LD_LIBRARY_PATH=$build ./bridge
    done
}

run_tests
