/*
 * An input of the form [DOCUMENT, PATCH] is taken as it is, and any other makes the choices for a
 * random pair. Patching and merging must agree with the naive code, and each diff must apply.
 */
#include "target.h"

#include "model/invent.h"
#include "model/sharing.h"
#include "naive_json.h"
#include "naive_patch.h"

#include <string.h>

/* Each copy may double both the document and its depth. */
enum { OPERATIONS_MAX = 8 };

static state_value frozen(const plain *p) {
    state_value v;
    EXPECT_OK(state_freeze(plain_literal(p), &v));
    return hold_literal(v);
}

static void check_diff(state_value from, state_value to) {
    state_value patch;
    state_value patched;
    size_t applied;
    EXPECT_OK(state_diff(from, to, &patch));
    const plain *operations = read_checked(hold_literal(patch), SCRATCH);
    const plain *start = plain_of(from, SCRATCH);
    const plain *goal = plain_of(to, SCRATCH);
    EXPECT(plain_equal(naive_patch(start, operations, &applied), goal),
           "%s does not lead from %s\nto %s", plain_show(operations), plain_show(start),
           plain_show(goal));
    EXPECT(plain_equal(start, goal) == (operations->count == 0), "equal values have a diff");
    EXPECT_OK(state_patch_value(from, patch, &patched));
    EXPECT_EQUAL(goal, hold_literal(patched));
}

static void check_result(const plain *expected, state_value base, state_value got) {
    const plain *read = read_checked(got, SCRATCH);
    EXPECT(plain_equal(read, expected), "the result is %s\ninstead of %s", plain_show(read),
           plain_show(expected));
    check_diff(base, got);
    check_diff(got, base);
    check_diff(base, frozen(expected)); /* which shares no node with it */
}

static void check_patch(const plain *document, state_value base, const plain *patch) {
    size_t applied;
    const plain *expected = naive_patch(document, patch, &applied);
    state_value got;
    const state_status status = state_patch_value(base, plain_literal(patch), &got);
    if (expected != NULL) {
        EXPECT_OK(status);
        check_result(expected, base, hold_literal(got));
        return;
    }
    EXPECT(status != STATE_OK, "operation %zu of %s went through", applied, plain_show(patch));
    expect_explained(status);
    const char *const blame = text_of("operation %zu", applied);
    EXPECT(patch->type != STATE_TYPE_ARRAY || strstr(state_last_error()->message, blame) != NULL,
           "%s is not blamed: %s", blame, state_last_error()->message);
}

static void check_pair(const plain *document, const plain *patch, const plain *merge_patch) {
    const state_value base = frozen(document);
    check_patch(document, base, patch);

    state_value merged;
    EXPECT_OK(state_merge_value(base, plain_literal(merge_patch), &merged));
    check_result(naive_merge(document, merge_patch), base, hold_literal(merged));
    EXPECT(plain_identical(document, read_checked(base, SCRATCH)), "the base has changed");
}

static bool is_affordable(const plain *document, const plain *patch) {
    const size_t height = plain_height(document) + plain_height(patch);
    return patch->type != STATE_TYPE_ARRAY ||
           (patch->count <= OPERATIONS_MAX && height << patch->count <= STATE_MAX_DEPTH);
}

void fuzz(const uint8_t *data, size_t size) {
    static const size_t sizes[] = {4, 16, 40};
    const plain *pair = naive_parse((const char *)data, size, 0);
    if (plain_is(pair, STATE_TYPE_ARRAY) && pair->count == 2) {
        const plain *patch = pair->entries[1].value;
        if (is_affordable(pair->entries[0].value, patch))
            check_pair(pair->entries[0].value, patch, patch);
        return;
    }
    trial_begin(0, data, size);
    palette p = {ANY_OF(sizes), true, NULL};
    p.root = invent_document(&p);
    const plain *patch = invent_patch(p.root, p.size);
    if (is_affordable(p.root, patch))
        check_pair(p.root, patch, invent_variant(&p, p.root));
}
