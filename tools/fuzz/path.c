/*
 * The first byte picks a document, and the rest is one text. It is used as a path to read, write
 * and remove, as a compiled path and as a pattern, and each must do what the model does.
 */
#include "target.h"

#include "model/audience.h"
#include "naive_json.h"

#include <string.h>

enum { TEXT_MAX = 256 };

static void check_reads(plain *model, state_value root, const char *text) {
    const trail *t;
    const bool valid = trail_parse(word_of(text), &t);
    EXPECT_EQUAL(valid ? plain_get(model, model, t, FOLLOW_NONE) : NULL, state_get(root, text));
    EXPECT_EQUAL(valid ? plain_get(model, model, t, FOLLOW_ALL) : NULL, state_resolve(root, text));
}

static plain *read_store(state_store *s) {
    state_value root;
    state_snapshot(s, &root);
    return plain_of(hold_literal(root), SCRATCH);
}

static void check_write(const plain *before, state_value root, const char *text, edit_kind kind) {
    plain *model = plain_copy(before);
    plain_append(plain_new(STATE_TYPE_OBJECT), word_of("root"), model);
    edit e = {.kind = kind, .value = plain_int(77)};
    state_status expected = STATE_ERR_PATH;
    if (trail_parse(word_of(text), &e.path))
        expected = edit_apply(&e, model, model, NULL);
    if (!is_utf8(text, strlen(text)))
        expected = expected == STATE_OK ? STATE_ERR_ARGUMENT : UNSPECIFIED;

    state_store *s;
    EXPECT_OK(state_new(root, &s));
    const state_status got =
        kind == EDIT_SET ? state_set(s, text, state_int(77)) : state_remove(s, text);
    if (expected != UNSPECIFIED)
        EXPECT_STATUS(expected, got);
    if (got != STATE_OK)
        expect_explained(got);
    EXPECT(plain_equal(read_store(s), expected == STATE_OK ? model : before), "%s gave %s",
           edit_show(&e), plain_show(read_store(s)));
    state_free(s);
}

/* NULL for a bad escape. */
static const word *unescaped(const char *text, size_t length) {
    char key[TEXT_MAX];
    size_t count = 0;
    for (size_t i = 0; i < length; i++) {
        if (text[i] != '~')
            key[count++] = text[i];
        else if (++i < length && text[i] >= '0' && text[i] <= '3')
            key[count++] = "~/:*"[text[i] - '0'];
        else
            return NULL;
    }
    return word_n(key, count);
}

typedef struct {
    pattern_step steps[TEXT_MAX];
    size_t count;
} pattern;

static bool is_parameter(const pattern_step *step) {
    return step->wildcard != NULL && step->wildcard->text[0] == ':';
}

static bool add_step(pattern *p, const word *raw) {
    const word *key = unescaped(raw->text, raw->length);
    if (key == NULL || raw == word_of(":"))
        return false;
    const bool wild = raw->text[0] == ':' || raw == word_of("*") || raw == word_of("**");
    const pattern_step step = {wild ? NULL : key, wild ? key : NULL};
    for (size_t i = 0; i < p->count; i++)
        if (p->steps[i].wildcard == word_of("**") ||
            (is_parameter(&step) && p->steps[i].wildcard == key))
            return false;
    p->steps[p->count++] = step;
    return true;
}

static bool parse_pattern(const char *text, pattern *p) {
    p->count = 0;
    if (*text == '\0')
        return true;
    for (text += *text == '/';; text++) {
        const size_t length = strcspn(text, "/");
        if (!add_step(p, word_n(text, length)))
            return false;
        text += length;
        if (*text == '\0')
            return true;
    }
}

/* Binds each parameter to a key that is there, if there is one. False: it has a wildcard. */
static bool bind(const pattern *p, plain *model, plain *args, const trail **out) {
    *out = NULL;
    for (const pattern_step *step = p->steps; step < p->steps + p->count; step++) {
        const word *key = step->key;
        if (is_parameter(step)) {
            const plain *at = plain_get(model, model, *out, FOLLOW_NONE);
            key = at != NULL && at->count > 0 ? plain_key(at, roll(at->count)) : word_of("~/:");
            plain_append(args, NULL, plain_text(STATE_TYPE_STRING, key));
        }
        if (key == NULL)
            return false;
        *out = trail_add(*out, key);
    }
    return true;
}

static void check_compiled(plain *model, state_value root, const char *text, const pattern *p) {
    plain *args = plain_new(STATE_TYPE_ARRAY);
    const trail *t = NULL;
    const bool valid = p != NULL && bind(p, model, args, &t);
    state_path *path;
    EXPECT_STATUS(valid ? STATE_OK : STATE_ERR_PATH, state_path_new(text, &path));
    if (!valid) {
        expect_explained(STATE_ERR_PATH);
        return;
    }
    EXPECT_EQUAL(plain_get(model, model, t, FOLLOW_NONE),
                 state_get_path(root, path, plain_literal(args)));
    if (!trail_has_nul(t)) {
        char *spelled;
        EXPECT_OK(state_path_print(path, plain_literal(args), &spelled));
        EXPECT(word_of(spelled) == trail_pointer(t), "the path is spelled %s", spelled);
        state_free_text(spelled);
    }
    state_path_free(path);
}

static void never_called(const state_change *change, void *ctx) {
    (void)ctx;
    EXPECT(false, "a pattern that was refused matches %s", change->path);
}

static void check_listener(plain *model, state_value root, const char *text, const pattern *p) {
    state_store *s;
    EXPECT_OK(state_new(root, &s));
    listener l = {.text = text};
    if (p == NULL) {
        EXPECT_STATUS(STATE_ERR_PATH, state_watch(s, text, never_called, NULL, NULL));
        expect_explained(STATE_ERR_PATH);
    } else if (p->count < PATTERN_MAX) {
        l.step_count = p->count;
        memcpy(l.steps, p->steps, p->count * sizeof *p->steps);
        listener_start(&l, s, NULL);
    }
    const palette colours = {4, true, model};
    const plain *next = one_in(2) ? invent_variant(&colours, model) : invent_document(&colours);
    EXPECT_OK(state_set(s, "", plain_literal(next)));
    if (l.subscription != NULL)
        listener_check(&l, model, read_store(s), 1, &(world_tally){0});
    listener_check_done(&l);
    state_free(s);
}

void fuzz(const uint8_t *data, size_t size) {
    if (size == 0 || size > TEXT_MAX)
        return;
    const char *const text = word_n((const char *)data + 1, size - 1)->text;
    trial_begin(data[0], NULL, 0);
    plain *model = invent_document(&(palette){one_in(8) ? 20 : 4, true, NULL});
    state_value root;
    EXPECT_OK(state_freeze(plain_literal(model), &root));
    hold_literal(root);

    check_reads(model, root, text);
    check_write(model, root, text, EDIT_SET);
    check_write(model, root, text, EDIT_REMOVE);
    pattern parsed;
    const pattern *p = parse_pattern(text, &parsed) ? &parsed : NULL;
    check_compiled(model, root, text, p);
    check_listener(model, root, text, p);
}
