#include "value/foreign.h"

#include "base/error.h"
#include "value/value.h"

static state_status foreign_new(tag t, const foreign *content, state_value *out) {
    foreign *f = mem_alloc(sizeof *f);
    if (f == NULL)
        return STATE_ERR_NOMEM;
    memcpy(f, content, sizeof *f);
    counted_init(&f->counted);
    return value_adopt(slot_pointing(t, &f->counted, 0), out);
}

void foreign_free(foreign *f) {
    const state_cleanup_fn destroy = f->destroy;
    void *ctx = f->ctx;
    mem_free(f, sizeof *f);
    if (destroy != NULL)
        destroy(ctx);
}

state_status state_host_new(const state_host_type *type, void *object, state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(type);
    REQUIRE(object);
    TRY(require_zero(type->reserved, COUNT_OF(type->reserved)));
    return foreign_new(TAG_HOST, &(foreign){.type = type, .destroy = type->destroy, .ctx = object},
                       out);
}

void *state_as_host(state_value v, const state_host_type *type) {
    if (value_kind(v) != TAG_HOST || value_foreign(value_checked(v))->type != type)
        return NULL;
    return value_foreign(v)->ctx;
}

state_status state_function_new(state_compute_fn fn, void *ctx, state_cleanup_fn cleanup,
                                state_value *out) {
    REQUIRE(out);
    *out = value_missing();
    REQUIRE(fn);
    return foreign_new(TAG_FUNCTION, &(foreign){.compute = fn, .destroy = cleanup, .ctx = ctx},
                       out);
}
