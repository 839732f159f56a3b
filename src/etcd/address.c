#include "etcd/address.h"

#include "base/error.h"

#define DIGITS "0123456789"
#define NAME_CHARACTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz" DIGITS "._-"
#define URL_FORM "etcd://HOST:PORT[,HOST:PORT...]/NAME"

static bool skip_scheme(const char **url, const char *scheme) {
    if (strncmp(*url, scheme, strlen(scheme)) != 0)
        return false;
    *url += strlen(scheme);
    return true;
}

/* The length of the name, IPv4 address or bracketed IPv6 address that starts `text`, or 0. */
static size_t host_length(const char *text) {
    if (text[0] != '[')
        return strspn(text, NAME_CHARACTERS);
    const size_t inside = strspn(text + 1, DIGITS "ABCDEFabcdef:.");
    return inside > 0 && text[1 + inside] == ']' ? inside + 2 : 0;
}

/* The length of the number from 1 to 65535 that starts `text`, or 0. */
static size_t port_length(const char *text) {
    const size_t length = strspn(text, DIGITS);
    const bool too_high = length > 5 || (length == 5 && memcmp(text, "65535", 5) > 0);
    return text[0] == '0' || too_high ? 0 : length;
}

static state_status add_endpoint(etcd_address *address, const char **text) {
    const size_t number = address->endpoint_count + 1;
    if (number > MAX_ENDPOINTS)
        return FAIL(STATE_ERR_ARGUMENT, "the URL has more than %d endpoints", MAX_ENDPOINTS);

    const char *start = *text;
    const size_t host = host_length(start);
    if (host == 0 || host > MAX_HOST_LENGTH || strchr(":,/", start[host]) == NULL)
        return FAIL(STATE_ERR_ARGUMENT,
                    "endpoint %zu of the URL has no valid host; write " URL_FORM, number);
    const size_t port = start[host] == ':' ? port_length(start + host + 1) : 0;
    if (port == 0 || strchr(",/", start[host + 1 + port]) == NULL)
        return FAIL(STATE_ERR_ARGUMENT,
                    "endpoint %zu of the URL has no port from 1 to 65535; write " URL_FORM, number);

    *text += host + 1 + port;
    address->endpoints[address->endpoint_count++] = (span){start, host + 1 + port};
    return STATE_OK;
}

state_status etcd_address_parse(const char *url, etcd_address *out) {
    *out = (etcd_address){.tls = skip_scheme(&url, "etcds://")};
    if (!out->tls && !skip_scheme(&url, "etcd://"))
        return FAIL(STATE_ERR_ARGUMENT, "the URL does not start with etcd:// or etcds://");
    if (strchr(url, '@') != NULL)
        return FAIL(STATE_ERR_ARGUMENT, "a user and a password do not go in the URL");

    TRY(add_endpoint(out, &url));
    while (*url == ',') {
        url++;
        TRY(add_endpoint(out, &url));
    }

    if (url[0] == '\0' || url[1] == '\0')
        return FAIL(STATE_ERR_ARGUMENT, "the URL names no store; write " URL_FORM);
    out->name = span_of(url + 1);
    if (out->name.length > MAX_STORE_NAME || strspn(url + 1, NAME_CHARACTERS) != out->name.length)
        return FAIL(STATE_ERR_ARGUMENT,
                    "the store's name in the URL must be up to %d letters, digits, dots, hyphens "
                    "and underscores",
                    MAX_STORE_NAME);
    return STATE_OK;
}
