#include "durable/durable.h"

static _Atomic(const schema_validator *) installed_validator;

void durable_use_validator(const schema_validator *validator) {
    atomic_store(&installed_validator, validator);
}

static state_status find_validator(const durable *d, const schema_validator **out) {
    *out = atomic_load(&installed_validator);
    if (*out != NULL)
        return STATE_OK;
    return FAIL(
        STATE_ERR_READONLY,
        "%s holds a schema, and this program cannot keep it without the library state-schema; "
        "include <state/schema.h> and link that",
        d->log->name);
}

state_status require_validator(const durable *d) {
    const schema_validator *validator;
    return value_is_missing(d->settings.schema) ? STATE_OK : find_validator(d, &validator);
}

void forget_compiled_schema(durable *d) {
    if (d->compiled != NULL)
        d->validator->free(d->compiled);
    d->compiled = NULL;
}

static state_status check_against(durable *d, state_value schema, state_value valid,
                                  state_value proposed) {
    if (d->compiled == NULL) {
        TRY(find_validator(d, &d->validator));
        TRY(d->validator->compile(schema, &d->compiled));
    }
    return d->validator->check(d->compiled, valid, proposed);
}

state_status keep_stored_schema(durable *d, const commit *c) {
    return check_against(d, d->settings.schema, c->before, c->after);
}

static state_status store_schema(durable *d, state_value schema) {
    state_store *s = d->store;
    TRY(d->backing.enter(&d->backing, false));
    forget_compiled_schema(d);
    if (value_kind(schema) != TAG_NULL) {
        s->occupied++;
        const state_status status =
            check_against(d, schema, value_missing(), value_borrow(s->root));
        s->occupied--;
        forget_compiled_schema(d);
        TRY(status);
    }
    const record_fields fields = {
        .from = store_version(s), .version = store_version(s) + 1, .schema = schema};
    if (writes_behind(d))
        return behind_store_settings(d, fields);
    TRY(durable_store(d, fields, s->root, s->root));
    store_skip_to(s, fields.version);
    return STATE_OK;
}

/* A record holds the schema one level down, and must read back as it was written. */
static state_status check_schema_fits(state_value schema) {
    const unsigned kind = value_kind(schema);
    if (kind == TAG_NULL || kind == TAG_BOOL)
        return STATE_OK;
    if (kind != TAG_OBJECT || (value_holds(schema) & (HOLDS_FUNCTION | HOLDS_HOST)) != 0)
        return FAIL(STATE_ERR_TYPE, "a stored schema is a JSON object or a boolean");
    if (value_node(schema)->height >= STATE_MAX_DEPTH)
        return FAIL(STATE_ERR_LIMIT, "the schema nests too deep to be stored");
    return STATE_OK;
}

state_status durable_set_schema(state_store *s, state_value schema) {
    durable *d;
    TRY(durable_of(s, &d));
    state_value frozen;
    TRY(state_freeze(schema, &frozen));
    state_status status = check_schema_fits(frozen);
    const cancel_state cancel = cancel_hold();
    for (bool again = status == STATE_OK; again; again = status == LOST_RACE) {
        delivery_enter(s);
        status = store_check_writable(s);
        if (status == STATE_OK) {
            status = d->backing.leave(&d->backing, store_schema(d, frozen));
        }
        status = delivery_leave(s, status);
    }
    cancel_restore(cancel);
    state_release(frozen);
    return status;
}

state_status durable_get_schema(state_store *s, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    durable *d;
    TRY(durable_of(s, &d));
    store_lock(s);
    *out = value_retain(d->settings.schema);
    store_unlock(s);
    return value_is_missing(*out) ? FAIL(STATE_ERR_NOT_FOUND, "%s holds no schema", d->log->name)
                                  : STATE_OK;
}
