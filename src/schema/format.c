/* Each function follows the grammar that JSON Schema names for its format. */
#include "schema/format.h"

#include "base/error.h"
#include "schema/regex.h"
#include "schema/uri.h"

#include <arpa/inet.h>
#include <sys/socket.h>

static bool is_decimal(char c) {
    return c >= '0' && c <= '9';
}

static bool is_alphanumeric(char c) {
    return is_decimal(c) || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
}

/* Takes the next byte if it is in the set. */
static bool take_among(span *text, const char *set) {
    return text->length > 0 && is_among(*text->bytes, set) && span_take(text, 1).length > 0;
}

static size_t take_decimals(span *text) {
    size_t count = 0;
    while (count < text->length && is_decimal(text->bytes[count]))
        count++;
    return span_take(text, count).length;
}

/* Dates and times: RFC 3339 */

static bool take_field(span *text, size_t width, int least, int most, int *out) {
    const char *digits = text->bytes;
    if (take_decimals(text) != width)
        return false;
    *out = 0;
    for (size_t i = 0; i < width; i++)
        *out = *out * 10 + (digits[i] - '0');
    return *out >= least && *out <= most;
}

static bool take_date(span *text) {
    static const int days[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int year, month, day;
    if (!take_field(text, 4, 0, 9999, &year) || !take_among(text, "-") ||
        !take_field(text, 2, 1, 12, &month) || !take_among(text, "-"))
        return false;
    const bool leap = month == 2 && year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return take_field(text, 2, 1, days[month - 1] + leap, &day);
}

static bool take_hours_and_minutes(span *text, int *minutes) {
    int hours;
    if (!take_field(text, 2, 0, 23, &hours) || !take_among(text, ":") ||
        !take_field(text, 2, 0, 59, minutes))
        return false;
    *minutes += 60 * hours;
    return true;
}

/* A leap second comes only at the end of a day in UTC. */
static bool is_time(span text) {
    enum { DAY = 24 * 60 };
    int minutes, seconds, offset = 0;
    if (!take_hours_and_minutes(&text, &minutes) || !take_among(&text, ":") ||
        !take_field(&text, 2, 0, 60, &seconds) ||
        (take_among(&text, ".") && take_decimals(&text) == 0))
        return false;
    const bool is_west = span_starts_with(text, "-");
    if (!take_among(&text, "Zz") &&
        !(take_among(&text, "+-") && take_hours_and_minutes(&text, &offset)))
        return false;
    const int utc = (minutes + (is_west ? offset : DAY - offset)) % DAY;
    return text.length == 0 && (seconds < 60 || utc == DAY - 1);
}

static bool is_date(span text) {
    return take_date(&text) && text.length == 0;
}

static bool is_date_time(span text) {
    return take_date(&text) && take_among(&text, "Tt") && is_time(text);
}

/* Takes amounts whose units follow each other in `units`, with none left out between them. */
static bool take_amounts(span *text, const char *units) {
    const char *last = NULL;
    for (span rest = *text; take_decimals(&rest) > 0; *text = rest) {
        const char *unit = rest.bytes;
        if (!take_among(&rest, units) || (last != NULL && *unit != last[1]))
            break;
        last = strchr(units, *unit);
    }
    return last != NULL;
}

static bool is_duration(span text) {
    if (!take_among(&text, "P"))
        return false;
    if (take_amounts(&text, "W"))
        return text.length == 0;
    const bool has_date = take_amounts(&text, "YMD");
    return (take_among(&text, "T") ? take_amounts(&text, "HMS") : has_date) && text.length == 0;
}

/* Hosts and mail: RFC 1123, 2673, 4291 and 5321 */

static bool is_address(int family, span text) {
    char copy[INET6_ADDRSTRLEN];
    struct in6_addr parsed;
    if (text.length >= sizeof copy || memchr(text.bytes, '\0', text.length) != NULL)
        return false;
    memcpy(copy, text.bytes, text.length);
    copy[text.length] = '\0';
    return inet_pton(family, copy, &parsed) == 1;
}

static bool is_ipv4(span text) {
    return is_address(AF_INET, text);
}

static bool is_ipv6(span text) {
    return is_address(AF_INET6, text);
}

/* Whether it has only letters, digits and `others`. */
static bool is_made_of(span text, const char *others) {
    for (size_t i = 0; i < text.length; i++)
        if (!is_alphanumeric(text.bytes[i]) && !is_among(text.bytes[i], others))
            return false;
    return true;
}

static bool is_hostname(span text) {
    if (text.length > 253)
        return false;
    do {
        const span label = span_take_until(&text, 0, ".");
        if (label.length == 0 || label.length > 63 || !is_made_of(label, "-") ||
            label.bytes[0] == '-' || label.bytes[label.length - 1] == '-')
            return false;
    } while (take_among(&text, "."));
    return true;
}

static bool take_mailbox(span *text) {
    if (take_among(text, "\"")) {
        while (!take_among(text, "\"")) {
            take_among(text, "\\");
            if (text->length == 0 || *text->bytes < ' ' || *text->bytes > '~')
                return false;
            span_take(text, 1);
        }
        return true;
    }
    do {
        const span atom = span_take_until(text, 0, ".@");
        if (atom.length == 0 || !is_made_of(atom, "!#$%&'*+-/=?^_`{|}~"))
            return false;
    } while (take_among(text, "."));
    return true;
}

static bool is_email(span text) {
    if (!take_mailbox(&text) || !take_among(&text, "@"))
        return false;
    if (!take_among(&text, "["))
        return is_hostname(text);
    span address = span_take_until(&text, 0, "]");
    if (text.length != 1)
        return false;
    if (!span_starts_with(address, "IPv6:"))
        return is_ipv4(address);
    span_take(&address, strlen("IPv6:"));
    return is_ipv6(address);
}

/* URIs: RFC 3986, 3987 and 6570 */

#define URI_PUNCTUATION "-._~!$&'()*+,;="

/* is_made_of() that also takes %XX, and with `international` whatever is not ASCII. */
static bool is_escaped_text(span text, const char *others, bool international) {
    for (size_t i = 0; i < text.length; i++) {
        const char c = text.bytes[i];
        if (c == '%' && i + 2 < text.length && hex_digit_value(text.bytes[i + 1]) >= 0 &&
            hex_digit_value(text.bytes[i + 2]) >= 0)
            continue;
        if (!is_alphanumeric(c) && !is_among(c, others) && !(international && (c & 0x80) != 0))
            return false;
    }
    return true;
}

static bool is_future_address(span text) {
    if (!take_among(&text, "vV") || !take_among(&text, "0123456789abcdefABCDEF"))
        return false;
    while (take_among(&text, "0123456789abcdefABCDEF"))
        continue;
    return take_among(&text, ".") && text.length > 0 && is_made_of(text, URI_PUNCTUATION ":");
}

static bool is_authority(span text, bool international) {
    span_take(&text, strlen("//"));
    if (memchr(text.bytes, '@', text.length) != NULL) {
        if (!is_escaped_text(span_take_until(&text, 0, "@"), URI_PUNCTUATION ":", international))
            return false;
        span_take(&text, 1);
    }
    if (take_among(&text, "[")) {
        const span address = span_take_until(&text, 0, "]");
        if (!take_among(&text, "]") || !(is_ipv6(address) || is_future_address(address)))
            return false;
    } else if (!is_escaped_text(span_take_until(&text, 0, ":"), URI_PUNCTUATION, international)) {
        return false;
    }
    if (take_among(&text, ":"))
        take_decimals(&text);
    return text.length == 0;
}

static bool is_reference(span text, bool needs_scheme, bool international) {
    uri_parts u = uri_split(text);
    take_among(&u.fragment, "#");
    if (u.scheme.length == 0 ? needs_scheme || span_starts_with(text, ":")
                             : is_decimal(text.bytes[0]) || !is_alphanumeric(text.bytes[0]))
        return false;
    return is_made_of(u.scheme, "+-.:") &&
           (u.authority.length == 0 || is_authority(u.authority, international)) &&
           is_escaped_text(u.path, URI_PUNCTUATION ":@/", international) &&
           is_escaped_text(u.query, URI_PUNCTUATION ":@/?", international) &&
           is_escaped_text(u.fragment, URI_PUNCTUATION ":@/?", international);
}

static bool is_uri(span text) {
    return is_reference(text, true, false);
}

static bool is_uri_reference(span text) {
    return is_reference(text, false, false);
}

static bool is_iri(span text) {
    return is_reference(text, true, true);
}

static bool is_iri_reference(span text) {
    return is_reference(text, false, true);
}

static bool take_template_variable(span *text) {
    do {
        const span name = span_take_until(text, 0, ".,:*}");
        if (name.length == 0 || !is_escaped_text(name, "_", false))
            return false;
    } while (take_among(text, "."));
    if (take_among(text, ":"))
        return take_among(text, "123456789") && take_decimals(text) <= 3;
    take_among(text, "*");
    return true;
}

static bool is_uri_template(span text) {
    while (is_escaped_text(span_take_until(&text, 0, "{"), URI_PUNCTUATION ":@/?#[]", true)) {
        if (!take_among(&text, "{"))
            return true;
        take_among(&text, "+#./;?&=,!@|");
        do {
            if (!take_template_variable(&text))
                return false;
        } while (take_among(&text, ","));
        if (!take_among(&text, "}"))
            return false;
    }
    return false;
}

/* The rest: RFC 4122 and 6901 */

static bool is_uuid(span text) {
    static const char layout[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    if (text.length != sizeof layout - 1)
        return false;
    for (size_t i = 0; i < text.length; i++)
        if (layout[i] == '-' ? text.bytes[i] != '-' : hex_digit_value(text.bytes[i]) < 0)
            return false;
    return true;
}

static bool is_json_pointer(span text) {
    for (size_t i = 0; i < text.length; i++)
        if (text.bytes[i] == '~' && (i + 1 == text.length || !is_among(text.bytes[i + 1], "01")))
            return false;
    return text.length == 0 || text.bytes[0] == '/';
}

static bool is_relative_json_pointer(span text) {
    if (!take_among(&text, "0") && take_decimals(&text) == 0)
        return false;
    return span_equal(text, span_of("#")) || is_json_pointer(text);
}

struct text_format {
    const char *name;
    bool (*fits)(span text); /* NULL for "regex", which needs memory */
};

const text_format *text_format_named(span name) {
    static const text_format formats[] = {
        {"date-time", is_date_time},
        {"date", is_date},
        {"time", is_time},
        {"duration", is_duration},
        {"email", is_email},
        {"hostname", is_hostname},
        {"ipv4", is_ipv4},
        {"ipv6", is_ipv6},
        {"uri", is_uri},
        {"uri-reference", is_uri_reference},
        {"iri", is_iri},
        {"iri-reference", is_iri_reference},
        {"uri-template", is_uri_template},
        {"uuid", is_uuid},
        {"json-pointer", is_json_pointer},
        {"relative-json-pointer", is_relative_json_pointer},
        {"regex", NULL},
    };
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        if (span_equal(name, span_of(formats[i].name)))
            return &formats[i];
    return NULL;
}

state_status text_format_check(const text_format *format, span text, bool *fits) {
    if (format->fits != NULL) {
        *fits = format->fits(text);
        return STATE_OK;
    }
    saved_error before;
    error_save(&before);
    regex *compiled;
    const state_status status = regex_new(text, false, &compiled);
    *fits = status == STATE_OK;
    if (status == STATE_ERR_NOMEM)
        return status;
    if (*fits)
        regex_free(compiled);
    else
        (void)error_restore(&before);
    return STATE_OK;
}
