#include "etcd/harness.h"

#include "etcd/base64.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

cluster etcd;
static pid_t etcd_owner;

static void stop_etcd(void) {
    if (getpid() == etcd_owner)
        cluster_stop(&etcd);
}

void start_etcd(const cluster_options *options) {
    if (!etcd_is_installed()) {
        puts("Skipped: etcd is not installed (Debian's package is etcd-server).");
        exit(77);
    }
    cluster_start(&etcd, options);
    etcd_owner = getpid();
    atexit(stop_etcd);
}

url new_store_url(void) {
    static unsigned count;
    char name[20];
    snprintf(name, sizeof name, "store%u", ++count);
    return cluster_url(&etcd, 0, name);
}

url url_starting_at(size_t member, url store) {
    return cluster_url(&etcd, member, strrchr(store.text, '/') + 1);
}

state_store *connect_to(url store, state_connect_options options) {
    if (options.timeout_ms == 0)
        options.timeout_ms = AMPLE_MS;
    state_store *s;
    assert_ok(state_connect(store.text, STATE_OBJECT({"n", state_int(0)}), &options, &s));
    return s;
}

state_store *connect_patiently(url store, state_connect_options options) {
    const state_value initial = STATE_OBJECT({"n", state_int(0)});
    state_store *s;
    EVENTUALLY(state_connect(store.text, initial, &options, &s) == STATE_OK);
    return s;
}

state_status add_one(state_draft d, void *unused) {
    (void)unused;
    return state_draft_set(d, "/n", state_int(state_as_int(state_draft_get(d, "/n")) + 1));
}

static url in_base64(const char *text) {
    buffer spelled = {0};
    assert_ok(base64_encode(&spelled, span_of(text)));
    url result;
    snprintf(result.text, sizeof result.text, "%s", spelled.items);
    VECTOR_FREE(&spelled);
    return result;
}

static url spell_key(url store, const char *rest, const char *suffix) {
    char key[URL_SIZE];
    snprintf(key, sizeof key, "/libstate%.80s/%.80s%s", strrchr(store.text, '/'), rest, suffix);
    return in_base64(key);
}

void put_key(url store, const char *rest, const char *value) {
    cluster_ask(&etcd, cluster_leader(&etcd), "kv/put", "{'key':'%s','value':'%s'}",
                spell_key(store, rest, "").text, in_base64(value).text);
}

void delete_store(url store) {
    cluster_ask(&etcd, cluster_leader(&etcd), "kv/deleterange", "{'key':'%s','range_end':'%s'}",
                spell_key(store, "", "").text, spell_key(store, "", "~").text);
}

static const char *first_key_under(url store, const char *prefix) {
    return cluster_ask(&etcd, cluster_leader(&etcd), "kv/range",
                       "{'key':'%s','range_end':'%s','limit':1,'keys_only':true}",
                       spell_key(store, prefix, "").text, spell_key(store, prefix, "~").text);
}

size_t count_keys(url store, const char *folder) {
    return (size_t)reply_number(first_key_under(store, folder), "count");
}

void tamper(url store, const char *prefix, const char *value) {
    const char *found = strstr(first_key_under(store, prefix), "\"key\":");
    char key[URL_SIZE];
    assert_true(found != NULL && sscanf(found, "\"key\":\"%255[^\"]", key) == 1);
    if (value != NULL)
        cluster_ask(&etcd, cluster_leader(&etcd), "kv/put", "{'key':'%s','value':'%s'}", key,
                    in_base64(value).text);
    else
        cluster_ask(&etcd, cluster_leader(&etcd), "kv/deleterange", "{'key':'%s'}", key);
}

static char *text_of(state_store *s) {
    state_value root;
    state_snapshot(s, &root);
    char *text;
    assert_ok(state_print(root, 0, &text, NULL));
    state_release(root);
    return text;
}

void assert_same_text(state_store *a, state_store *b) {
    char *first = text_of(a), *second = text_of(b);
    const bool same = strcmp(first, second) == 0;
    if (!same)
        print_error("%.300s\n%.300s\n", first, second);
    state_free_text(first);
    state_free_text(second);
    assert_true(same);
}
