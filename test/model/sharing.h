/* What a new version must have in common with the one before. */
#ifndef MODEL_SHARING_H
#define MODEL_SHARING_H

#include "model/plain.h"

/*
 * `got` was read from the library's result, and `model` is the edited copy of `before`. Expects
 * that each unchanged or equal part is the old node, and that the rest has the model's key order
 * and spelling of numbers. Returns how many nodes had to be shared.
 */
size_t expect_sharing(const plain *model, const plain *got, const plain *before);

/*
 * A read during a transaction may give back old nodes, as the commit would, and later writes then
 * start from those. This marks the parts of `model` whose spelling that leaves open.
 */
void allow_early_sharing(plain *model, const plain *before);

/* Expects a sound structure in which look-ups agree with iteration, and returns a copy. */
plain *read_checked(state_value v, lifetime life);

#endif
