/* libstate as a subject. */
#include "libstate.h"

#include <string.h>

_Static_assert(sizeof(state_value) == sizeof(version), "a version holds a state_value");

state_store *store;
bool text_paths;

static struct { state_path *count, *task, *id, *done, *user, *age; } path;

static version wrap(state_value value) {
    return (version){.words = {value.opaque[0], value.opaque[1]}};
}

version subject_parse(const char *text, size_t length) {
    state_value root;
    must(state_parse(text, length, 0, &root));
    return wrap(root);
}

void subject_print(version v, FILE *out) {
    char *text;
    must(state_print(unwrap(v), 0, &text, NULL));
    if (out)
        fputs(text, out);
    state_free_text(text);
}

void subject_release(version v) {
    state_release(unwrap(v));
}

uint32_t subject_task_id(version v, uint32_t index) {
    return (uint32_t)state_as_int(state_get_path(unwrap(v), path.id, state_int(index)));
}

void subject_open(version initial) {
    must(state_new(unwrap(initial), &store));
    subject_release(initial);
    path.count = compile("/ui/a/b/c/d/count");
    path.task = compile("/tasks/:index");
    path.id = compile("/tasks/:index/id");
    path.done = compile("/tasks/:index/done");
    path.user = compile("/users/:user");
    path.age = compile("/users/:user/age");
}

version subject_snapshot(void) {
    state_value root;
    state_snapshot(store, &root);
    return wrap(root);
}

void subject_set_count(uint32_t count) {
    if (text_paths)
        must(state_set(store, "/ui/a/b/c/d/count", state_int(count)));
    else
        must(state_set_path(store, path.count, state_missing(), state_int(count)));
}

void subject_set_age(const char *user, uint32_t age) {
    if (text_paths) {
        label text = {"/users/"};
        memcpy(stpcpy(text.text + strlen("/users/"), user), "/age", sizeof "/age");
        must(state_set(store, text.text, state_int(age)));
    } else {
        must(state_set_path(store, path.age, state_string(user), state_int(age)));
    }
}

/* If a write fails, so does its transaction, so checking the commit checks them all. */
static state_draft begin(void) {
    state_draft root;
    must(state_begin(store, NULL, &root));
    return root;
}

static void toggle_by_text(state_draft root, uint32_t index) {
    label text;
    memcpy(spell(&text, "/tasks/", index), "/done", sizeof "/done");
    state_draft_set(root, text.text, state_bool(!state_as_bool(state_draft_get(root, text.text))));
}

void subject_toggle(const uint32_t *indices, size_t count) {
    const state_draft root = begin();
    for (size_t i = 0; i < count; i++) {
        if (text_paths) {
            toggle_by_text(root, indices[i]);
            continue;
        }
        const state_value index = state_int(indices[i]);
        const bool done = state_as_bool(state_draft_get_path(root, path.done, index));
        state_draft_set_path(root, path.done, index, state_bool(!done));
    }
    must(state_commit(root));
}

void subject_push(const task *t) {
    const state_draft root = begin();
    state_draft_push(root, "/tasks", TASK(t));
    must(state_commit(root));
}

void subject_truncate(uint32_t length) {
    const state_draft root = begin();
    const size_t extra = state_draft_length(root, "/tasks") - length;
    state_draft_splice(root, "/tasks", length, extra, state_missing());
    must(state_commit(root));
}

void subject_remove_insert(uint32_t removed, uint32_t inserted, const task *t) {
    const state_draft root = begin();
    if (text_paths) {
        label text;
        spell(&text, "/tasks/", removed);
        state_draft_remove(root, text.text);
    } else {
        state_draft_remove_path(root, path.task, state_int(removed));
    }
    state_draft_insert(root, "/tasks", inserted, TASK(t));
    must(state_commit(root));
}

void shift_and_push(const task *t) {
    const state_draft root = begin();
    state_draft_shift(root, "/tasks", NULL);
    state_draft_push(root, "/tasks", TASK(t));
    must(state_commit(root));
}

void move_task(uint32_t from, uint32_t to) {
    label source, target;
    spell(&source, "/tasks/", from);
    spell(&target, "/tasks/", to);
    const state_draft root = begin();
    state_draft_move(root, source.text, target.text);
    must(state_commit(root));
}

void replace_user(uint32_t leaving, uint32_t joining) {
    label removed, added, name;
    spell(&removed, text_paths ? "/users/u" : "u", leaving);
    spell(&added, text_paths ? "/users/u" : "u", joining);
    spell(&name, "user ", joining);
    const state_value user =
        STATE_OBJECT({"name", state_string(name.text)}, {"age", state_int(joining % 90)});
    const state_draft root = begin();
    if (text_paths) {
        state_draft_set(root, added.text, user);
        state_draft_remove(root, removed.text);
    } else {
        state_draft_set_path(root, path.user, state_string(added.text), user);
        state_draft_remove_path(root, path.user, state_string(removed.text));
    }
    must(state_commit(root));
}

void subject_type(uint32_t position, const char *character) {
    const state_draft root = begin();
    if (*character)
        state_draft_insert(root, "/text", position, state_string(character));
    else
        state_draft_splice(root, "/text", position, 1, state_missing());
    must(state_commit(root));
}
