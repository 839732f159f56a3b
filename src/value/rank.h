/* The order of an object's members. */
#ifndef VALUE_RANK_H
#define VALUE_RANK_H

#include "value/object.h"

#define NO_RANK UINT64_MAX

/* A number that rises from each member to the next, though not always by one, or else NO_RANK. */
uint64_t member_rank(const node *object, const hashed_key *key);

/* Replace *key, which is there, with its neighbour. False if it has none. */
bool member_previous(const node *object, hashed_key *key);
bool member_next(const node *object, hashed_key *key);

/* The object is not empty. */
hashed_key member_first(const node *object);

#endif
