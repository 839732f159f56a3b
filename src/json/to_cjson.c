/* A value to a cJSON tree, without recursion. What the tree would change or lose is an error. */
#include "json/size.h"
#include "json/walk.h"

#include <state/cjson.h>

#include <math.h>

typedef struct {
    json_walk walk;
    VECTOR(cJSON *) parents; /* one for each level of the walk */
    cJSON *root;             /* owns every item so far */
} exporter;

static COLD state_status refuse_export(const exporter *ex, const char *what) {
    (void)state_fail(STATE_ERR_TYPE, "a cJSON tree cannot hold %s", what);
    return walk_blame(&ex->walk);
}

static COLD state_status cjson_out_of_memory(void) {
    return FAIL(STATE_ERR_NOMEM, "cJSON is out of memory");
}

static bool has_nul(span text) {
    ASSUME(text.bytes != NULL);
    return memchr(text.bytes, '\0', text.length) != NULL;
}

/* *out is NULL if cJSON has no memory. */
static state_status new_item(const exporter *ex, const slot *value, cJSON **out) {
    const state_value v = value_of(value);
    double real;
    switch (state_type_of(v)) {
    case STATE_TYPE_NULL:
        *out = cJSON_CreateNull();
        return STATE_OK;
    case STATE_TYPE_BOOL:
        *out = cJSON_CreateBool(state_as_bool(v));
        if (*out != NULL) /* as cJSON's own parser does, and old programs read */
            (*out)->valueint = state_as_bool(v);
        return STATE_OK;
    case STATE_TYPE_NUMBER:
        if (state_to_double(v, &real) != STATE_OK)
            return refuse_export(ex, "a number that no double equals");
        if (!isfinite(real))
            return refuse_export(ex, "NaN or an infinity, which it prints as null");
        *out = cJSON_CreateNumber(real);
        return STATE_OK;
    case STATE_TYPE_STRING:
        if (has_nul(value_text(v)))
            return refuse_export(ex, "a string with a NUL in it");
        *out = cJSON_CreateString(state_as_string(v));
        return STATE_OK;
    case STATE_TYPE_ARRAY:
        *out = cJSON_CreateArray();
        return STATE_OK;
    case STATE_TYPE_OBJECT:
        *out = cJSON_CreateObject();
        return STATE_OK;
    case STATE_TYPE_HOST:
        return walk_refuse_host(&ex->walk, value);
    default:
        return refuse_export(ex, value_noun(v));
    }
}

/* Takes the item over only if it succeeds. */
static state_status attach_item(exporter *ex, cJSON *item) {
    if (ex->parents.count == 0) {
        ex->root = item;
        return STATE_OK;
    }
    cJSON *const parent = ex->parents.items[ex->parents.count - 1];
    const walk_level *const level = walk_innermost(&ex->walk);
    if (!level->is_object)
        return cJSON_AddItemToArray(parent, item) ? STATE_OK : cjson_out_of_memory();
    const span key = walk_key(level).text;
    if (has_nul(key))
        return refuse_export(ex, "a key with a NUL in it");
    return cJSON_AddItemToObject(parent, key.bytes, item) ? STATE_OK : cjson_out_of_memory();
}

static state_status add_value(exporter *ex, const slot *value) {
    cJSON *item = NULL;
    TRY(walk_save_host(&ex->walk, &value));
    TRY(new_item(ex, value, &item));
    const state_status status = item != NULL ? attach_item(ex, item) : cjson_out_of_memory();
    if (status != STATE_OK) {
        cJSON_Delete(item);
        return status;
    }
    if (!slot_is_node(*value))
        return STATE_OK;
    return VECTOR_PUSH(&ex->parents, item) ? walk_enter(&ex->walk, value) : STATE_ERR_NOMEM;
}

static state_status export_value(exporter *ex, state_value v) {
    TRY(walk_begin(&ex->walk, v, false));
    TRY(json_check_size(ex->walk.root, UINT64_MAX));
    TRY(add_value(ex, &ex->walk.root));
    while (ex->parents.count > 0) {
        const slot *const value = json_walk_next(&ex->walk, walk_innermost(&ex->walk));
        if (value != NULL) {
            TRY(add_value(ex, value));
        } else {
            walk_leave(&ex->walk);
            ex->parents.count--;
        }
    }
    return STATE_OK;
}

state_status state_to_cjson(state_value v, cJSON **out) {
    REQUIRE(out);
    exporter ex = {0};
    const state_status status = export_value(&ex, v);
    walk_end(&ex.walk);
    VECTOR_FREE(&ex.parents);
    if (status != STATE_OK)
        cJSON_Delete(ex.root);
    *out = status == STATE_OK ? ex.root : NULL;
    return status;
}
