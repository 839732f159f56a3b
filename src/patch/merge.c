/* RFC 7396. The walk keeps its levels on the heap. */
#include "patch/update.h"

#include "base/error.h"
#include "draft/edit.h"
#include "value/memo.h"

#include <state/patch.h>

/* An object of the patch, and the draft of the object that it goes into. */
typedef struct {
    state_iter members;
    state_draft target;
} merge_level;

typedef struct {
    state_path *one_key; /* a path of one parameter, which any key can be bound to */
    VECTOR(merge_level) levels;
    repetition objects; /* of the patch */
} merger;

/* Merges into what is at `key` below `d`, or into `d` itself if the key is missing. */
static state_status merge_at(merger *m, state_draft d, state_value key, state_value patch) {
    const bool below = !value_is_missing(key);
    const address at = below ? address_of_path(m->one_key, key) : address_of_pointer(span_of(""));
    if (below && value_kind(patch) == TAG_NULL)
        return draft_type(d, &at) == STATE_TYPE_MISSING ? STATE_OK : draft_remove(d, &at);
    if (value_kind(patch) != TAG_OBJECT)
        return draft_put(d, &at, PUT_SET, patch);
    if (draft_type(d, &at) != STATE_TYPE_OBJECT)
        TRY(draft_put(d, &at, PUT_SET, state_object(NULL, 0)));

    const bool repeated = repetition_at(&m->objects, patch, value_missing(), 0);
    TRY(repetition_count(&m->objects, repeated, STEPS_TO_OPEN + state_length(patch)));
    const state_draft target = below ? state_draft_at_path(d, m->one_key, key) : d;
    TRY(draft_check(target));
    return VECTOR_PUSH(&m->levels, (merge_level){state_iterate(patch), target}) ? STATE_OK
                                                                                : STATE_ERR_NOMEM;
}

static state_status merge_frozen(merger *m, state_draft d, state_value patch) {
    TRY(state_path_new(":key", &m->one_key));
    TRY(merge_at(m, d, value_missing(), patch));
    while (m->levels.count > 0) {
        merge_level *l = &m->levels.items[m->levels.count - 1];
        if (state_next(&l->members))
            TRY(merge_at(m, l->target, state_string_n(l->members.key, l->members.key_length),
                         l->members.value));
        else
            m->levels.count--;
    }
    return STATE_OK;
}

static state_status merge(state_draft d, state_value patch) {
    state_value frozen;
    if (state_freeze(patch, &frozen) != STATE_OK)
        return error_prefix("the merge patch");
    merger m = {0};
    const state_status status = merge_frozen(&m, d, frozen);
    VECTOR_FREE(&m.levels);
    repetition_free(&m.objects);
    state_path_free(m.one_key);
    state_release(frozen);
    return status;
}

state_status state_draft_merge(state_draft d, state_value patch) {
    TRY(draft_check(d));
    const bool had_failed = draft_has_failed(d);
    return merge(d, patch) == STATE_OK ? STATE_OK : draft_fail(d, had_failed);
}

state_status state_merge_value(state_value base, state_value patch, state_value *out) {
    return state_produce(base, merge_update, &patch, out);
}

state_status merge_update(state_draft root, void *patch) {
    return state_draft_merge(root, *(const state_value *)patch);
}
