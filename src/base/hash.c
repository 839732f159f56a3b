#define _DEFAULT_SOURCE 1 /* for getentropy() */

#include "base/hash.h"

#include "base/compiler.h"
#include "base/process_lock.h"

#include <sys/random.h>
#include <time.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#if XXH_VERSION_NUMBER < 800
#error "libstate needs xxHash 0.8.0 or later"
#endif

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

    /* XXH3_generateSecret() does the like, but its parameters differ between releases. */
    for (size_t at = 0; at < sizeof secret; at += sizeof(uint64_t)) {
        const uint64_t word = hash_stable((span){(const char *)&seed, sizeof seed}, at);
        memcpy(secret + at, &word, sizeof word);
    }
}

static ALWAYS_INLINE uint64_t hash_with_secret(const void *bytes, size_t length) {
    if (UNLIKELY(!atomic_load_explicit(&have_secret, memory_order_acquire)))
        process_once(&have_secret, make_secret);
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
