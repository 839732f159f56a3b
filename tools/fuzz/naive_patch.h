/* RFC 6902 and RFC 7396, step by step as the RFCs put them. The arguments are left alone. */
#ifndef FUZZ_NAIVE_PATCH_H
#define FUZZ_NAIVE_PATCH_H

#include "model/plain.h"

/* NULL if the patch does not apply. *applied is the number of operations that did. */
plain *naive_patch(const plain *base, const plain *patch, size_t *applied);

plain *naive_merge(const plain *base, const plain *patch);

/* A patch that mostly applies to `base`. */
plain *invent_patch(const plain *base, size_t size);

#endif
