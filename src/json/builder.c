#include "json/builder.h"

void builder_init(builder *b) {
    memset(b, 0, offsetof(builder, shapes));
    shape_cache_init(&b->shapes);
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
