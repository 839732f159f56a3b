#include "naive_patch.h"

#include "model/invent.h"

static plain *member(const plain *object, const char *name) {
    return plain_is(object, STATE_TYPE_OBJECT) ? plain_child(object, word_of(name), 0) : NULL;
}

static bool read_pointer(const plain *text, const trail **out) {
    return plain_is(text, STATE_TYPE_STRING) &&
           (text->text->length == 0 || text->text->text[0] == '/') && trail_parse(text->text, out);
}

static plain *find(plain *root, const trail *t) {
    const walk w = plain_walk(root, root, t, FOLLOW_NONE);
    return w.rest == NULL ? w.reached : NULL;
}

/* These return the root, or NULL if they fail. */

static plain *replace(plain *root, const plain *old, plain *value) {
    if (old == NULL || value == NULL)
        return NULL;
    if (old == root)
        return value;
    const size_t i = plain_position(old);
    plain_splice(old->parent, i, 1, &(plain_entry){old->parent->entries[i].key, value}, 1);
    return root;
}

static plain *add(plain *root, const trail *t, plain *value) {
    if (t == NULL || value == NULL)
        return value;
    plain *parent = root;
    for (; t->next != NULL; t = t->next)
        parent = plain_child(parent, t->key, 0);
    if (plain_is(parent, STATE_TYPE_ARRAY)) {
        const size_t index = t->key == word_of("-") ? parent->count : t->key->index;
        if (index > parent->count)
            return NULL;
        plain_splice(parent, index, 0, &(plain_entry){NULL, value}, 1);
        return root;
    }
    if (!plain_is(parent, STATE_TYPE_OBJECT))
        return NULL;
    if (plain_child(parent, t->key, 0) != NULL)
        return replace(root, plain_child(parent, t->key, 0), value);
    plain_append(parent, t->key, value);
    return root;
}

static plain *remove_value(plain *root, plain *value) {
    if (value == NULL || value == root)
        return NULL;
    plain_detach(value);
    return root;
}

static plain *move(plain *root, const trail *from, const trail *to) {
    plain *value = find(root, from);
    const trail *rest = to;
    for (; from != NULL && rest != NULL && from->key == rest->key; from = from->next)
        rest = rest->next;
    if (from == NULL)
        return value != NULL && rest == NULL ? root : NULL;
    return remove_value(root, value) != NULL ? add(root, to, value) : NULL;
}

static plain *perform(plain *root, const plain *operation) {
    const plain *op = member(operation, "op");
    plain *value = plain_copy(member(operation, "value"));
    const trail *path;
    const trail *from;
    if (!plain_is(op, STATE_TYPE_STRING) || !read_pointer(member(operation, "path"), &path))
        return NULL;
    if (op->text == word_of("add"))
        return add(root, path, value);
    if (op->text == word_of("remove"))
        return remove_value(root, find(root, path));
    if (op->text == word_of("replace"))
        return replace(root, find(root, path), value);
    if (op->text == word_of("test"))
        return value != NULL && plain_equal(find(root, path), value) ? root : NULL;
    if (!read_pointer(member(operation, "from"), &from))
        return NULL;
    if (op->text == word_of("copy"))
        return add(root, path, plain_copy(find(root, from)));
    return op->text == word_of("move") ? move(root, from, path) : NULL;
}

plain *naive_patch(const plain *base, const plain *patch, size_t *applied) {
    plain *root = plain_is(patch, STATE_TYPE_ARRAY) ? plain_copy(base) : NULL;
    for (*applied = 0; root != NULL && *applied < patch->count; *applied += root != NULL)
        root = perform(root, patch->entries[*applied].value);
    return root;
}

plain *naive_merge(const plain *base, const plain *patch) {
    if (patch->type != STATE_TYPE_OBJECT)
        return plain_copy(patch);
    plain *result = plain_is(base, STATE_TYPE_OBJECT) ? plain_copy(base) : plain_new(patch->type);
    for (size_t i = 0; i < patch->count; i++) {
        const plain_entry *e = &patch->entries[i];
        plain *old = plain_child(result, e->key, 0);
        if (e->value->type == STATE_TYPE_NULL)
            remove_value(result, old);
        else
            add(result, trail_add(NULL, e->key), naive_merge(old, e->value));
    }
    return result;
}

static const trail *invent_target(const palette *p, size_t stray_odds) {
    const trail *t = invent_trail(p, p->root, STATE_TYPE_MISSING);
    return one_in(stray_odds) ? trail_add(t, invent_step(p, find(p->root, t))) : t;
}

static void put_text(plain *object, const char *name, const word *text) {
    plain_append(object, word_of(name), plain_text(STATE_TYPE_STRING, text));
}

static plain *invent_operation(const palette *p) {
    static const char *const names[] = {"add", "move", "copy", "remove", "replace", "test"};
    const size_t kind = roll(COUNT_OF(names));
    const trail *path = invent_target(p, kind < 3 ? 2 : 16);
    const plain *present = find(p->root, path);
    plain *operation = plain_new(STATE_TYPE_OBJECT);
    put_text(operation, "op", word_of(names[kind]));
    put_text(operation, "path", trail_pointer(path));
    put_text(operation, "from", trail_pointer(invent_target(p, 16)));
    plain_append(operation, word_of("value"),
                 present != NULL && one_in(2) ? invent_variant(p, present) : invent_value(p));
    return operation;
}

plain *invent_patch(const plain *base, size_t size) {
    palette p = {size, true, plain_copy(base)};
    plain *patch = plain_new(STATE_TYPE_ARRAY);
    for (size_t tries = roll(8); tries > 0 && p.root != NULL; tries--) {
        plain *operation = invent_operation(&p);
        plain *edited = perform(plain_copy(p.root), operation);
        if (edited == NULL && !one_in(4))
            continue;
        plain_append(patch, NULL, operation);
        p.root = edited;
    }
    return patch;
}
