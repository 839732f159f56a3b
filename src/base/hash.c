#include "base/hash.h"

#include "base/compiler.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/random.h>
#include <time.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

uint64_t hash_mask = UINT64_MAX;

static unsigned char secret[XXH3_SECRET_DEFAULT_SIZE];
static atomic_bool have_secret;

static void make_secret(void) {
    /* Where the kernel has no entropy to give, the clock and the load address still vary. */
    struct {
        unsigned char random[32];
        struct timespec now;
        uintptr_t address;
    } seed;
    memset(&seed, 0, sizeof seed);
    if (getentropy(seed.random, sizeof seed.random) != 0) {
        (void)clock_gettime(CLOCK_REALTIME, &seed.now);
        seed.address = (uintptr_t)&seed ^ (uintptr_t)secret << 16;
    }
    (void)XXH3_generateSecret(secret, sizeof secret, &seed, sizeof seed);
    atomic_store_explicit(&have_secret, true, memory_order_release);
}

COLD static void await_secret(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, make_secret);
}

static ALWAYS_INLINE uint64_t hash_with_secret(const void *bytes, size_t length) {
    if (UNLIKELY(!atomic_load_explicit(&have_secret, memory_order_acquire)))
        await_secret();
    return XXH3_64bits_withSecret(bytes, length, secret, sizeof secret) & hash_mask;
}

uint64_t hash_secret(span bytes) {
    return hash_with_secret(bytes.bytes, bytes.length);
}

uint64_t hash_number(uint64_t number) {
    return hash_with_secret(&number, sizeof number);
}

uint64_t hash_stable(span bytes, uint64_t seed) {
    return XXH3_64bits_withSeed(bytes.bytes, bytes.length, seed);
}
