#include "etcd/keys.h"

#include <state/json.h>

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/random.h>

enum { KEY_LAYOUT = 1, KEY_DIGITS = 20 };

etcd_key store_key(span name, const char *rest) {
    etcd_key key;
    snprintf(key.text, sizeof key.text, "/libstate/%.*s/%s", (int)name.length, name.bytes, rest);
    return key;
}

etcd_key with_text(etcd_key key, const char *text) {
    const size_t length = strlen(key.text);
    snprintf(key.text + length, sizeof key.text - length, "%s", text);
    return key;
}

etcd_key with_version(etcd_key key, uint64_t version) {
    char text[KEY_DIGITS + 2];
    snprintf(text, sizeof text, "%0*" PRIu64 "/", KEY_DIGITS, version);
    return with_text(key, text);
}

etcd_key with_index(etcd_key key, uint64_t index) {
    char text[KEY_DIGITS + 2];
    snprintf(text, sizeof text, "/%0*" PRIu64, KEY_DIGITS, index);
    return with_text(key, text);
}

state_status etcd_id_new(etcd_id *out) {
    uint64_t words[2];
    if (getrandom(words, sizeof words, 0) != (ssize_t)sizeof words)
        return FAIL(STATE_ERR_IO, "the system gives no random numbers (error %d)", errno);
    snprintf(out->text, sizeof out->text, "%016" PRIx64 "%016" PRIx64, words[0], words[1]);
    return STATE_OK;
}

static bool read_key_fields(const char *text, key_fields *out) {
    if (strcspn(text, "/") != KEY_DIGITS || text[KEY_DIGITS] != '/' ||
        !read_decimal((span){text, KEY_DIGITS}, &out->version))
        return false;
    const char *id = text + KEY_DIGITS + 1;
    const size_t length = strcspn(id, "/");
    if (length == 0 || length > LOG_ID_LENGTH)
        return false;
    memcpy(out->id.text, id, length);
    return id[length] == '\0' || read_decimal(span_of(id + length + 1), &out->count);
}

state_status key_read(const etcd_key *key, const etcd_key *folder, key_fields *out) {
    *out = (key_fields){0};
    const size_t length = strlen(folder->text);
    if (strncmp(key->text, folder->text, length) == 0 && read_key_fields(key->text + length, out))
        return STATE_OK;
    return FAIL(STATE_ERR_CORRUPT, "the key %s does not belong in a store",
                quote(span_of(key->text)).bytes);
}

head_text head_spell(uint64_t version) {
    head_text head;
    snprintf(head.text, sizeof head.text, "{\"layout\":%d,\"version\":%" PRIu64 "}", KEY_LAYOUT,
             version);
    return head;
}

state_status head_read(span text, uint64_t *version) {
    state_value head;
    if (state_parse(text.bytes, text.length, 0, &head) == STATE_ERR_NOMEM)
        return STATE_ERR_NOMEM;
    const int64_t layout = state_as_int(state_field(head, "layout"));
    const int64_t number = state_as_int(state_field(head, "version"));
    state_release(head);

    if (layout > KEY_LAYOUT)
        return FAIL(STATE_ERR_TYPE, "the store has layout %" PRId64 ", and needs a newer libstate",
                    layout);
    *version = (uint64_t)number;
    if (number < 0 || !span_equal(text, span_of(head_spell(*version).text)))
        return FAIL(STATE_ERR_CORRUPT, "the key \"head\" holds %s, which is not a store's head",
                    quote(text).bytes);
    return STATE_OK;
}
