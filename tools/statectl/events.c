/*
 * An event is written member by member. As one object it would be a level deeper than the values in
 * it, which may be at the nesting limit already.
 */
#include "events.h"

#include "stores.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void put_member(event_source *source, const char *prefix, state_value v) {
    if (state_type_of(v) == STATE_TYPE_MISSING || source->failed)
        return;
    fputs(prefix, stdout);
    source->failed = put_json(v, 0) != DONE;
}

/* Undoes the escapes of the segment that starts at `*at`, and moves past its closing slash. */
static state_value take_segment(char **at, const char *end) {
    char *start = *at, *out = start, *in = start;
    for (; in < end && *in != '/'; in++) {
        if (*in == '~')
            *out++ = "~/:*"[*++in - '0'];
        else
            *out++ = *in;
    }
    *at = in < end ? in + 1 : in;
    return state_string_n(start, (size_t)(out - start));
}

/* A copy without the leading slash. */
static char *copy_segments(const char *text, size_t length, char **end) {
    size_t slash = length > 0 && text[0] == '/';
    char *copy = memcpy(resize(NULL, length + 1, 1), text + slash, length - slash);
    *end = copy + length - slash;
    return copy;
}

/* Reads the captures off the path, since state_change_param() cannot give a key that holds NUL. */
static void put_params(event_source *source, const state_change *change) {
    char *pattern_end, *path_end;
    char *pattern = copy_segments(change->pattern, strlen(change->pattern), &pattern_end);
    char *path = copy_segments(change->path, change->path_length, &path_end);
    const char *separator = "";

    fputs(",\"params\":{", stdout);
    for (char *in_pattern = pattern, *in_path = path; in_pattern < pattern_end;) {
        bool captures = *in_pattern == ':';
        in_pattern += captures;
        state_value name = take_segment(&in_pattern, pattern_end);
        state_value key = take_segment(&in_path, path_end);
        if (captures) {
            put_member(source, separator, name);
            put_member(source, ":", key);
            separator = ",";
        }
    }
    putchar('}');
    free(pattern);
    free(path);
}

static void put_event(const state_change *change, void *ctx) {
    static const char *const kinds[] = {
        [STATE_ADDED] = "added", [STATE_CHANGED] = "changed", [STATE_REMOVED] = "removed"};
    event_source *source = ctx;
    if (source->failed)
        return;
    printf("{\"version\":%" PRIu64, change->version);
    put_member(source, ",\"pattern\":", state_string(change->pattern));
    put_member(source, ",\"path\":", state_string_n(change->path, change->path_length));
    put_params(source, change);
    put_member(source, ",\"kind\":", state_string(kinds[change->kind]));
    put_member(source, ",\"before\":", change->before);
    put_member(source, ",\"after\":", change->after);
    if (source->is_durable) {
        put_member(source, ",\"origin\":", state_string(change->origin));
        put_member(source, ",\"label\":", state_string(change->label));
    }
    puts("}");
    if (!flush_output())
        source->failed = true;
}

static outcome add_listeners(event_source *source, const char *const *patterns, size_t count) {
    const state_watch_options options = {.flags = source->is_durable ? STATE_WATCH_EACH_COMMIT : 0};
    for (size_t i = 0; i < count; i++)
        if (state_watch_using(source->store, patterns[i], put_event, source, &options, NULL) !=
            STATE_OK)
            return report("cannot watch");
    return DONE;
}

outcome events_start(event_source *source, state_value initial, const char *const *patterns,
                     size_t count) {
    if (state_new(initial, &source->store) != STATE_OK)
        return report("cannot make a store");
    return add_listeners(source, patterns, count);
}

outcome events_follow(event_source *source, const char *name, const char *const *patterns,
                      size_t count) {
    source->is_durable = true;
    if (store_open_existing(name, STATE_OPEN_READ_ONLY | STATE_OPEN_FOLLOW, &source->store) != DONE)
        return TROUBLE;
    state_pause(source->store); /* until the caller has deferred it */
    return add_listeners(source, patterns, count);
}

void events_free(event_source *source) {
    state_free(source->store);
}
