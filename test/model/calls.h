/* The model's paths and edits as calls of the library, in each of the ways that a caller has. */
#ifndef MODEL_CALLS_H
#define MODEL_CALLS_H

#include "model/edit.h"

typedef struct {
    const char *text;
    state_path *compiled; /* in place of the text */
    state_value args;
} spelling;

/* The caller frees `compiled`. Only a compiled path can spell a NUL. */
spelling spell(const trail *t);
const char *spell_text(const trail *t);

/* Makes the edit through `d`. `taken`, for what a pop or a shift removes, may be NULL. */
state_status call_library(edit *e, state_draft d, spelling at, state_value v, state_value *taken);

#endif
