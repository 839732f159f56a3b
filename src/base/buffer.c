#include "base/buffer.h"

state_status buffer_append(buffer *b, span bytes) {
    if (!VECTOR_RESERVE(b, bytes.length + 1))
        return STATE_ERR_NOMEM;
    if (bytes.length > 0)
        memcpy(b->items + b->count, bytes.bytes, bytes.length);
    b->count += bytes.length;
    b->items[b->count] = '\0';
    return STATE_OK;
}

span decimal(uint64_t number, char digits[DECIMAL_SIZE]) {
    size_t start = DECIMAL_SIZE;
    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number > 0);
    return (span){digits + start, DECIMAL_SIZE - start};
}

state_status buffer_append_number(buffer *b, uint64_t number) {
    char digits[DECIMAL_SIZE];
    return buffer_append(b, decimal(number, digits));
}

/* Text for the user has its block's size in front, since the user may change its length. */
static char *text_in_block(char *block, size_t size) {
    memcpy(block, &size, sizeof size);
    block[size - 1] = '\0';
    return block + sizeof size;
}

state_status buffer_to_text(buffer *b, char **text) {
    const size_t length = b->count;
    const size_t size = sizeof size + length + 1;
    char *block = mem_resize(b->items, b->capacity, size);
    if (block == NULL) {
        VECTOR_FREE(b);
        *text = NULL;
        return STATE_ERR_NOMEM;
    }
    *b = (buffer){0};
    memmove(block + sizeof size, block, length);
    *text = text_in_block(block, size);
    return STATE_OK;
}

char *buffer_hand_over(buffer *b) {
    const buffer taken = *b;
    *b = (buffer){0};
    memcpy(taken.items, &taken.capacity, TEXT_HEADER);
    return taken.items + TEXT_HEADER;
}

char *text_copy(const char *string) {
    const size_t length = strlen(string);
    const size_t size = sizeof size + length + 1;
    char *block = mem_alloc(size);
    return block != NULL ? memcpy(text_in_block(block, size), string, length + 1) : NULL;
}

void state_free_text(char *text) {
    if (text == NULL)
        return;
    size_t size;
    memcpy(&size, text - sizeof size, sizeof size);
    mem_free(text - sizeof size, size);
}
