/* TLS, client certificates and passwords, on a cluster of one that wants a certificate. */
#include "etcd/harness.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

static char folder[] = "/tmp/certificates-XXXXXX";

/* The tests run in that folder. */
static const state_connect_options certified = {
    .ca_file = "ca.pem", .cert_file = "client.pem", .key_file = "client.key"};

static state_connect_options as_user(const char *user, const char *password) {
    state_connect_options options = certified;
    options.user = user;
    options.password = password;
    return options;
}

static void assert_refused(url store, state_connect_options options, const char *reason) {
    if (options.timeout_ms == 0)
        options.timeout_ms = AMPLE_MS;
    state_store *s;
    assert_status(STATE_ERR_IO, state_connect(store.text, state_null(), &options, &s));
    assert_message_has(reason);
    static const char *const secrets[] = {"sesame", ".pem", ".key", "BEGIN"};
    for (size_t i = 0; i < sizeof secrets / sizeof *secrets; i++)
        assert_null(strstr(state_last_error()->message, secrets[i]));
}

static void write_and_follow(state_store *writer, state_store *follower) {
    assert_ok(state_update(writer, add_one));
    EVENTUALLY(state_version(follower) == state_version(writer));
}

static state_store *follow(url store, state_connect_options options) {
    options.flags = STATE_OPEN_FOLLOW;
    return connect_to(store, options);
}

static void tls_works_with_the_right_certificates(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *writer = connect_to(store, certified), *follower = follow(store, certified);
    write_and_follow(writer, follower);

    /* New connections find the files, though the program has moved on as a daemon does. */
    assert_int_equal(0, chdir("/"));
    cluster_kill(&etcd, 0);
    cluster_heal(&etcd);
    write_and_follow(writer, follower);
    assert_int_equal(0, chdir(folder));
    state_free(writer);
    state_free(follower);
}

static void a_child_that_frees_the_store_leaves_it_to_its_parent(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *writer = connect_to(store, certified), *follower = follow(store, certified);
    write_and_follow(writer, follower);
    const pid_t child = fork();
    if (child == 0) {
        const bool refused = state_update(writer, add_one) == STATE_ERR_ARGUMENT;
        state_free(writer);
        state_free(follower);
        _exit(refused ? 0 : 1);
    }
    int status = -1;
    assert_int_equal(child, waitpid(child, &status, 0));
    assert_int_equal(0, status);
    write_and_follow(writer, follower);
    assert_int_equal(2, state_version(follower));
    state_free(writer);
    state_free(follower);
}

static void rename_pair(const char *from, const char *to) {
    static const char *const endings[] = {"pem", "key"};
    for (size_t i = 0; i < 2; i++) {
        char old_name[32], new_name[32];
        snprintf(old_name, sizeof old_name, "%s.%s", from, endings[i]);
        snprintf(new_name, sizeof new_name, "%s.%s", to, endings[i]);
        assert_int_equal(0, rename(old_name, new_name));
    }
}

static void a_server_that_is_not_trusted_is_refused(void **state) {
    (void)state;
    state_connect_options options = certified;
    options.ca_file = "stranger.pem";
    assert_refused(new_store_url(), options, "certificate");
    options.ca_file = NULL;
    assert_refused(new_store_url(), options, "certificate");
    options.ca_file = "client.key";
    assert_refused(new_store_url(), options, "the CA file cannot be read");

    /* etcd reads its certificate anew for each connection. */
    rename_pair("server", "spare");
    rename_pair("misnamed", "server");
    assert_refused(new_store_url(), certified, "subject name");
    rename_pair("spare", "server");
}

static void a_client_that_is_not_trusted_is_told(void **state) {
    (void)state;
    assert_refused(new_store_url(), (state_connect_options){.ca_file = "ca.pem"}, "alert");
    state_connect_options options = certified;
    options.key_file = "stranger.key";
    assert_refused(new_store_url(), options, "matching PEM pair");
    options.cert_file = "stranger.pem";
    assert_refused(new_store_url(), options, "alert");
}

static void a_url_without_tls_gets_a_hint(void **state) {
    (void)state;
    url plain;
    snprintf(plain.text, URL_SIZE, "etcd://127.0.0.1:%u/x", etcd.members[0].client.number);
    assert_refused(plain, (state_connect_options){.timeout_ms = 1000}, "etcds://");
}

static void ask(const char *method, const char *request) {
    cluster_ask(&etcd, 0, method, "%s", request);
}

/* "app" may write under /libstate/, and "guest" may read there. */
static void switch_passwords_on(void) {
    ask("auth/role/add", "{'name':'root'}");
    ask("auth/user/add", "{'name':'root','password':'root'}");
    ask("auth/user/grant", "{'user':'root','role':'root'}");
    static const char *const users[][2] = {{"app", "READWRITE"}, {"guest", "READ"}};
    for (size_t i = 0; i < 2; i++) {
        const char *name = users[i][0];
        cluster_ask(&etcd, 0, "auth/role/add", "{'name':'%s'}", name);
        cluster_ask(&etcd, 0, "auth/role/grant",
                    "{'name':'%s','perm':{'permType':'%s','key':'L2xpYnN0YXRlLw==',"
                    "'range_end':'L2xpYnN0YXRlMA=='}}",
                    name, users[i][1]);
        cluster_ask(&etcd, 0, "auth/user/add", "{'name':'%s','password':'open \\'sesame\\''}",
                    name);
        cluster_ask(&etcd, 0, "auth/user/grant", "{'user':'%s','role':'%s'}", name, name);
    }
    ask("auth/enable", "{}");
}

#define PASSWORD "open \"sesame\""

/* The tests after this one have passwords on. */
static void passwords_can_be_switched_on_under_a_running_store(void **state) {
    (void)state;
    const url store = new_store_url();
    state_store *writer = connect_to(store, as_user("app", PASSWORD));
    state_store *follower = follow(store, as_user("guest", PASSWORD));
    write_and_follow(writer, follower);
    switch_passwords_on();
    write_and_follow(writer, follower);
    assert_status(STATE_ERR_IO, state_update(follower, add_one));
    assert_message_has("permission denied");
    state_free(writer);
    state_free(follower);
}

static void wrong_credentials_are_explained(void **state) {
    (void)state;
    assert_refused(new_store_url(), certified, "asks for a user and a password");
    assert_refused(new_store_url(), as_user("app", "close sesame"), "authentication failed");
    state_connect_options named = as_user("app", PASSWORD);
    named.cert_file = "named.pem";
    named.key_file = "named.key";
    assert_refused(new_store_url(), named, "common name");
}

/* Setting a password ends its user's tokens, as their expiry would. */
static void a_lapsed_token_is_renewed(void **state) {
    (void)state;
    const url store = new_store_url();
    state_connect_options behind = as_user("app", PASSWORD);
    behind.write_behind_ms = 1;
    state_store *writer = connect_to(store, behind);
    state_store *follower = follow(store, as_user("app", PASSWORD));
    write_and_follow(writer, follower);

    const char *reply =
        cluster_ask(&etcd, 0, "auth/authenticate", "{'name':'root','password':'root'}");
    assert_int_equal(1, sscanf(strstr(reply, "\"token\""), "\"token\":\"%255[^\"]", etcd.token));
    ask("auth/user/changepw", "{'name':'app','password':'open \\'sesame\\''}");
    write_and_follow(writer, follower);

    /* With another password the old token must be of no use, or the above has shown nothing. */
    ask("auth/user/changepw", "{'name':'app','password':'another'}");
    assert_status(STATE_ERR_IO, state_sync(follower));
    assert_message_has("authentication failed");
    state_free(writer);
    state_free(follower);
}

static bool run(const char *program, const char *first, const char *second) {
    const pid_t pid = fork();
    if (pid == 0) {
        execlp(program, program, first, second, (char *)NULL);
        _exit(127);
    }
    int status = 1;
    return pid > 0 && waitpid(pid, &status, 0) == pid && status == 0;
}

static void remove_certificates(void) {
    run("rm", "-r", folder);
}

int main(void) {
    if (etcd_is_installed() && (mkdtemp(folder) == NULL || atexit(remove_certificates) != 0 ||
                                !run("test/etcd/certificates", folder, NULL) || chdir(folder) != 0))
        return 1;
    static const char *const flags[] = {"--bcrypt-cost=4", NULL};
    start_etcd(&(cluster_options){.size = 1, .certificates = folder, .flags = flags});
    const struct CMUnitTest tests[] = {
        TEST(tls_works_with_the_right_certificates),
        TEST(a_child_that_frees_the_store_leaves_it_to_its_parent),
        TEST(a_server_that_is_not_trusted_is_refused),
        TEST(a_client_that_is_not_trusted_is_told),
        TEST(a_url_without_tls_gets_a_hint),
        TEST(passwords_can_be_switched_on_under_a_running_store),
        TEST(wrong_credentials_are_explained),
        TEST(a_lapsed_token_is_renewed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
