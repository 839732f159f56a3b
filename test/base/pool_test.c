/* Slabs and the threads' pools, which the other tests bypass with their allocator. */
#include "base/alloc.h"
#include "support/support.h"

#include <pthread.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#ifdef __GLIBC__
#include <malloc.h>
#define heap_in_use() (mallinfo2().uordblks)
#else
/* Others do not tell. */
static size_t heap_in_use(void) {
    return 0;
}
#endif

static void *churn(void *ctx) {
    bool *intact = ctx;
    for (size_t size = 1; size < 2 * (size_t)SMALL_MAX; size++) {
        char *block = mem_resize(mem_zeroed(size), size, size + 1);
        *intact &= block[size - 1] == 0;
        memset(block, 1, size + 1);
        mem_free(block, size + 1);
    }
    return NULL;
}

static void on_a_thread(void *(*fn)(void *), void *ctx) {
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, fn, ctx), 0);
    assert_int_equal(pthread_join(thread, NULL), 0);
}

/* A block that was pooled before the hook came must never reach the hook. */
static void pools_end_with_their_thread_and_yield_to_a_hook(void **state) {
    bool intact = true;
    churn(&intact);
    on_a_thread(churn, &intact);
    test_begin(state);
    churn(&intact);
    assert_int_equal(allocation_count(), uses_slabs() ? 0 : 2 * (2 * SMALL_MAX - 1));
    assert_int_equal(test_end(state), 0);
    assert_true(intact);
}

enum { BLOCKS = 100000 };

typedef struct {
    unsigned char *blocks[BLOCKS];
    size_t damaged;
} crowd;

static size_t size_of_block(size_t i) {
    return 1 + i * 7 % SMALL_MAX;
}

/* In a scattered order, so that slabs empty at different times. */
static void *check_and_free(void *ctx) {
    crowd *c = ctx;
    for (size_t k = 0; k < BLOCKS; k++) {
        const size_t i = k * 7919 % BLOCKS;
        for (size_t byte = 0; byte < size_of_block(i); byte++)
            c->damaged += c->blocks[i][byte] != (unsigned char)i;
        mem_free(c->blocks[i], size_of_block(i));
    }
    return NULL;
}

static void blocks_freed_on_another_thread_go_back_to_the_system(void **state) {
    (void)state;
    static crowd c;
    const size_t before = heap_in_use();
    for (size_t i = 0; i < BLOCKS; i++) {
        c.blocks[i] = mem_alloc(size_of_block(i));
        assert_non_null(c.blocks[i]);
        assert_int_equal((uintptr_t)c.blocks[i] % _Alignof(uint64_t), 0);
        memset(c.blocks[i], (unsigned char)i, size_of_block(i));
    }
    on_a_thread(check_and_free, &c);
    assert_int_equal(c.damaged, 0);

    /* This thread's pool still has the rest of one slab of each class. */
    assert_true(heap_in_use() <= before + (size_t)2 * SIZE_CLASSES * SLAB_SIZE);
}

static void a_forked_child_can_allocate(void **state) {
    (void)state;
    const pid_t child = fork();
    if (child == 0) {
        bool intact = true;
        churn(&intact);
        _exit(intact ? 0 : 1);
    }
    int status = -1;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

static void *no_memory(void *block, size_t old_size, size_t new_size, void *ctx) {
    (void)block;
    (void)old_size;
    (void)new_size;
    (void)ctx;
    return NULL;
}

static void a_hook_that_comes_too_late_is_refused(void **state) {
    (void)state;
    state_store *s;
    assert_ok(state_new(state_array(NULL, 0), &s));
    if (slabs_in_use()) /* a sanitizer build has none, and so cannot tell */
        assert_status(STATE_ERR_ARGUMENT, state_use_allocator(no_memory, NULL));
    assert_ok(state_set(s, "/-", state_int(1)));
    state_free(s);
    assert_ok(state_use_allocator(no_memory, NULL));
    assert_status(STATE_ERR_NOMEM, state_new(state_null(), &s));
    assert_ok(state_use_allocator(NULL, NULL));
}

/* Without this, `make slabs` could pass by not using them, or by hiding them from ASan. */
static void slabs_are_used_unless_a_sanitizer_is(void **state) {
    (void)state;
    char *block = mem_alloc(32);
    assert_int_equal(slabs_in_use(), !BUILT_WITH_SANITIZER || uses_slabs());
#if BUILT_WITH_ASAN
    assert_false(__asan_address_is_poisoned(block + 31));
    assert_true(__asan_address_is_poisoned(block + 32));
#endif
    mem_free(block, 32);
#if BUILT_WITH_ASAN
    assert_true(__asan_address_is_poisoned(block + sizeof(free_block)));
#endif
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pools_end_with_their_thread_and_yield_to_a_hook),
        cmocka_unit_test(blocks_freed_on_another_thread_go_back_to_the_system),
        cmocka_unit_test(slabs_are_used_unless_a_sanitizer_is),
        cmocka_unit_test(a_forked_child_can_allocate),
        cmocka_unit_test(a_hook_that_comes_too_late_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
