/* A cJSON tree to a frozen value, without recursion. */
#include "base/utf8.h"
#include "path/segment.h"
#include "json/builder.h"
#include "json/walk.h"

#include <state/cjson.h>
#include <state/json.h>

#include <math.h>

enum { CJSON_TYPE_BITS = 0xff };

/* Up to here every integer is a double, so a whole double is likely meant as one. */
#define EXACT_INTEGER_MAX 0x1p53

typedef struct {
    const cJSON *item;
    size_t index;
} step;

typedef struct {
    builder tree;
    VECTOR(step) path; /* the item being copied in each open container */
} importer;

static COLD state_status blame_item(const importer *im) {
    buffer pointer = {0};
    state_status status = STATE_OK;
    for (size_t i = 0; i < im->path.count && status == STATE_OK; i++) {
        const step *const s = &im->path.items[i];
        const char *const key = s->item->string != NULL ? s->item->string : "";
        status = im->tree.open.items[i].is_object ? pointer_append_key(&pointer, span_of(key))
                                                  : pointer_append_index(&pointer, s->index);
    }
    return blame_pointer(&pointer, status);
}

static state_status check_text(const char *text, const char *what, span *out) {
    if (text == NULL)
        return FAIL(STATE_ERR_ARGUMENT, "the cJSON item's %s is NULL", what);
    *out = span_of(text);
    if (utf8_valid_length(*out) < out->length)
        return FAIL(STATE_ERR_ARGUMENT, "the cJSON item's %s is not UTF-8", what);
    return STATE_OK;
}

static slot number_of(double real) {
    const bool whole = fabs(real) <= EXACT_INTEGER_MAX && real == (double)(int64_t)real;
    return whole && !(real == 0 && signbit(real)) ? slot_int((int64_t)real)
                                                  : slot_of(state_double(real));
}

static state_status copy_raw(const importer *im, span text, slot *out) {
    state_value parsed;
    TRY(state_parse(text.bytes, text.length, 0, &parsed));
    const state_status status =
        slot_freeze(NULL, parsed, STATE_MAX_DEPTH - (unsigned)im->path.count, out);
    state_release(parsed);
    return status;
}

static state_status copy_scalar(const importer *im, const cJSON *item, slot *out) {
    const int type = item->type & CJSON_TYPE_BITS;
    span text;
    switch (type) {
    case cJSON_NULL:
        *out = slot_null();
        return STATE_OK;
    case cJSON_False:
    case cJSON_True:
        *out = slot_bool(type == cJSON_True);
        return STATE_OK;
    case cJSON_Number:
        *out = number_of(item->valuedouble);
        return STATE_OK;
    case cJSON_String:
    case cJSON_Raw:
        TRY(check_text(item->valuestring, "text", &text));
        return type == cJSON_Raw ? copy_raw(im, text, out) : string_new(text, out);
    default:
        return FAIL(STATE_ERR_ARGUMENT, "the cJSON item has no valid type");
    }
}

/* Copies a scalar or an empty container, or steps into a container and gives its first child. */
static state_status visit_item(importer *im, const cJSON *item, const cJSON **child) {
    *child = NULL;
    if (im->path.count > 0 && builder_innermost(&im->tree)->is_object) {
        span key;
        TRY(check_text(item->string, "key", &key));
        TRY(builder_key(&im->tree, key_of(key)));
    }
    slot *const place = builder_place(&im->tree);
    if (place == NULL)
        return STATE_ERR_NOMEM;
    if (!cJSON_IsArray(item) && !cJSON_IsObject(item)) {
        TRY(copy_scalar(im, item, place));
        builder_keep(&im->tree);
        return STATE_OK;
    }
    TRY(builder_open(&im->tree, cJSON_IsObject(item)));
    if (item->child == NULL)
        return builder_close(&im->tree);
    *child = item->child;
    return VECTOR_PUSH(&im->path, (step){item->child, 0}) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status copy_tree(importer *im, const cJSON *item) {
    while (item != NULL) {
        TRY(visit_item(im, item, &item));
        while (item == NULL && im->path.count > 0) {
            step *const last = &im->path.items[im->path.count - 1];
            item = last->item->next;
            *last = (step){item, last->index + 1};
            if (item == NULL) {
                im->path.count--;
                TRY(builder_close(&im->tree));
            }
        }
    }
    return STATE_OK;
}

state_status state_from_cjson(const cJSON *tree, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(tree);

    importer im = {0};
    builder_init(&im.tree);
    const state_status status = copy_tree(&im, tree) == STATE_OK ? STATE_OK : blame_item(&im);
    VECTOR_FREE(&im.path);
    return builder_finish(&im.tree, status, out);
}
