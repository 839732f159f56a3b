#include "json/builder.h"

void builder_init(builder *b) {
    memset(b, 0, offsetof(builder, shapes));
    shape_cache_init(&b->shapes);
}

bool builder_reserve(builder *b) {
    return VECTOR_RESERVE(&b->open, SMALL_MAX / sizeof(open_container)) &&
           VECTOR_RESERVE(&b->values, SMALL_MAX / sizeof(slot)) &&
           VECTOR_RESERVE(&b->keys, SMALL_MAX / sizeof(hashed_key));
}

state_status builder_finish(builder *b, state_status status, state_value *out) {
    if (status == STATE_OK)
        status = value_adopt(b->values.items[0], out);
    else
        slots_release(b->values.items, b->values.count);
    VECTOR_FREE(&b->open);
    VECTOR_FREE(&b->values);
    VECTOR_FREE(&b->keys);
    shape_cache_clear(&b->shapes);
    return status;
}
