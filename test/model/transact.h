/* The inside of a random transaction: each read and write goes to the drafts and to the model. */
#ifndef MODEL_TRANSACT_H
#define MODEL_TRANSACT_H

#include "model/invent.h"
#include "model/world.h"

enum { KEEPSAKES = 8, HANDLES = 8, SIGHTINGS = 8 };

/* A value of the library, and what it must go on being. */
typedef struct {
    state_value value;
    plain *model;
} keepsake;

/* What outlasts a transaction. */
typedef struct {
    const world_settings *settings;
    world_tally *tally;
    keepsake kept[KEEPSAKES];
    state_draft expired; /* of an earlier transaction */
} surroundings;

/* Keeps a reference in place of an older one, unless the world is forgetful. */
void keep_in_mind(surroundings *s, state_value v);
void check_keepsake(const keepsake *k);

typedef struct {
    state_draft draft;
    plain *model;
    unsigned replaced; /* the model's count when the draft was made */
} handle;

typedef struct {
    surroundings *around;
    const plain *base;
    palette palette; /* its root is the model that is being edited */
    const trail *scope;
    bool starve_commit; /* arms a failing allocation at the end */

    state_status status; /* what the transaction must return */
    bool starving;       /* an allocation is set to fail */
    handle handles[HANDLES];
    size_t handle_count;
    keepsake sightings[SIGHTINGS]; /* what reads gave, borrowed */
} script;

script script_of(surroundings *s, const plain *base);

/* A state_update_fn whose context is a script. */
state_status script_run(state_draft draft, void *ctx);

/* Makes up a set or a removal, applies it to the model alone and sets the script's status. */
edit script_single_write(script *s);

#endif
