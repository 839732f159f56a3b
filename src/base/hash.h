/* Hashing, with XXH3. */
#ifndef BASE_HASH_H
#define BASE_HASH_H

#include "base/compiler.h"
#include "base/span.h"

#include <stdint.h>

/* Under a random secret of this process, so that input cannot be made to collide. */
uint64_t hash_secret(span bytes) FOR_PARTS(hash_secret);

/* The same in every process. */
uint64_t hash_stable(span bytes, uint64_t seed);

/* Spreads a number or an address over all bits, under the same secret. */
uint64_t hash_number(uint64_t number) FOR_PARTS(hash_number);

/* Keeps only these bits of the secret hashes. Tests narrow it, while no value exists. */
extern uint64_t hash_mask;

#endif
