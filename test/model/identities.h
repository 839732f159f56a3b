/*
 * A state of look-alike items, each with an identity that the store never sees: scalars from three
 * values, records with two flags, and lists of these. It is a flat table, so a copy is a snapshot.
 *
 * A list is a row of seats. A seat stays when its item goes, and an undo puts the item back there.
 * That is the manual's rule for where an item returns, and it says nothing of gaps after a sort.
 */
#ifndef MODEL_IDENTITIES_H
#define MODEL_IDENTITIES_H

#include "support/support.h"

enum { THINGS_MAX = 96, SEATS_MAX = 64, NOBODY = -1, ROOT_THING = 0, TEXT_MAX = 2048 };

typedef struct {
    short name;     /* unique in the state */
    short occupant; /* or NOBODY */
    bool vague;     /* a sort has passed over it while it was empty */
} seat;

typedef struct {
    enum { THING_SCALAR, THING_RECORD, THING_LIST } kind;
    int fields[2]; /* a scalar has one, from 0 to 2; a record has two flags */
    int parent;    /* the list that has it, or had it last */
    int seat;      /* the name of its seat there */
    int move;      /* names the last time that it was moved on purpose */

    int order;    /* of a list: names its last sort */
    int arrivals; /* counts the items that commits outside the history brought or moved */
    int seat_count;
    seat seats[SEATS_MAX];
} thing;

/* The root is a list of two lists, which stay. */
typedef struct {
    thing things[THINGS_MAX];
    int count, names;
} hidden_state;

/* Adds a random thing that is in no list yet. */
int hidden_invent(hidden_state *h, uint64_t *seed, int depth);
void hidden_start(hidden_state *h, uint64_t *seed);

/* Whether it is in its list, and whether that holds for all above it too. */
bool hidden_is_seated(const hidden_state *h, int id);
bool hidden_is_present(const hidden_state *h, int id);
bool hidden_is_within(const hidden_state *h, int id, int above);

int hidden_length(const hidden_state *h, int list);
int hidden_item(const hidden_state *h, int list, int index);

/* How many items come before the seat of that name. */
int hidden_index(const hidden_state *h, int list, int seat_name);
seat *hidden_seat(hidden_state *h, int list, int seat_name);

void hidden_take(hidden_state *h, int id);
void hidden_put_at_index(hidden_state *h, int id, int list, int index);
void hidden_put_in_seat(hidden_state *h, int id, int list, int seat_name);

/* Seats the list's items in that order, which makes its empty seats vague. */
void hidden_arrange(hidden_state *h, int list, const int *items);
void hidden_blur(hidden_state *h, int list);

typedef struct {
    char bytes[TEXT_MAX];
} hidden_text;

/* As the store would print it. */
hidden_text hidden_print(const hidden_state *h, int id);
hidden_text hidden_path(const hidden_state *h, int id);

#endif
