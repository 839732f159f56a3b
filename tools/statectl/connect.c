#include "connect.h"

#ifdef WITH_ETCD

#include "output.h"

#include <state/etcd.h>

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* An empty variable counts as unset. */
static const char *variable(const char *name) {
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

/* Milliseconds in the unit that starts *text, which moves past it; or 0. */
static double take_unit(const char **text) {
    static const struct {
        const char *name;
        double ms;
    } units[] = {{"ms", 1}, {"s", 1e3}, {"m", 60e3}, {"h", 3600e3}};
    for (size_t i = 0; i < sizeof units / sizeof *units; i++) {
        const size_t length = strlen(units[i].name);
        if (strncmp(*text, units[i].name, length) == 0) {
            *text += length;
            return units[i].ms;
        }
    }
    return 0;
}

/* A duration as Go spells it, such as 1m30s. 0 if it is none. */
static double duration_ms(const char *text) {
    double total = 0;
    while (isdigit((unsigned char)*text)) {
        char *end;
        const double number = strtod(text, &end);
        text = end;
        const double unit = take_unit(&text);
        if (unit == 0)
            return 0;
        total += number * unit;
    }
    return *text ? 0 : total;
}

static state_status read_timeout(unsigned *out) {
    const char *text = variable("ETCDCTL_COMMAND_TIMEOUT");
    if (!text)
        return STATE_OK;
    const double ms = duration_ms(text);
    if (ms < 1 || ms > UINT_MAX)
        return state_fail(STATE_ERR_ARGUMENT,
                          "ETCDCTL_COMMAND_TIMEOUT is not a time such as 500ms, 30s or 2m");
    *out = (unsigned)ms;
    return STATE_OK;
}

/* Returns a copy for free(), which the options point into; or NULL. */
static char *read_user(state_connect_options *options) {
    const char *text = variable("ETCDCTL_USER");
    if (!text)
        return NULL;
    char *user = memcpy(resize(NULL, strlen(text) + 1, 1), text, strlen(text) + 1);
    char *colon = strchr(user, ':');
    options->user = user;
    options->password = variable("ETCDCTL_PASSWORD");
    if (!options->password && colon) {
        *colon = '\0';
        options->password = colon + 1;
    }
    return user;
}

state_status open_url(const char *url, state_value initial, const state_open_options *options,
                      state_store **out) {
    state_connect_options all = {.flags = options->flags,
                                 .keep_versions = options->keep_versions,
                                 .copy_of = options->copy_of,
                                 .progress = options->progress,
                                 .progress_ctx = options->progress_ctx};
    if (read_timeout(&all.timeout_ms) != STATE_OK)
        return STATE_ERR_ARGUMENT;
    if (strncmp(url, "etcds:", 6) == 0) {
        all.ca_file = variable("ETCDCTL_CACERT");
        all.cert_file = variable("ETCDCTL_CERT");
        all.key_file = variable("ETCDCTL_KEY");
    }
    char *user = read_user(&all);
    const state_status status = state_connect(url, initial, &all, out);
    free(user);
    return status;
}

#else

state_status open_url(const char *url, state_value initial, const state_open_options *options,
                      state_store **out) {
    (void)url, (void)initial, (void)options, (void)out;
    return state_fail(STATE_ERR_ARGUMENT, "this statectl was built without state-etcd, which needs "
                                          "libcurl4-openssl-dev");
}

#endif
