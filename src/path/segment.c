#include "path/segment.h"

#include "base/error.h"
#include "base/word.h"

size_t parse_index(span text) {
    if (text.length == 0 || (text.bytes[0] == '0' && text.length > 1))
        return INDEX_NONE;
    size_t index = 0;
    for (size_t i = 0; i < text.length; i++) {
        const unsigned digit = (unsigned)text.bytes[i] - '0';
        if (digit > 9)
            return INDEX_NONE;
        index = index < INDEX_MAX / 10 ? index * 10 + digit : INDEX_MAX;
    }
    return index;
}

size_t parse_index_or_name(span text) {
    if (span_equal(text, span_of("length")))
        return INDEX_LENGTH;
    return span_equal(text, span_of("-")) ? INDEX_END : parse_index(text);
}

segment segment_of_key(span key) {
    return (segment){key_of(key), parse_index(key), SEGMENT_KEY};
}

/* A short one's word is gathered on the way, since reading fresh bytes back is slow. */
hashed_key key_of_index(size_t index, char digits[DECIMAL_SIZE]) {
    size_t length = 0;
    uint64_t word = 0;
    do {
        const unsigned digit = '0' + (unsigned)(index % 10);
        digits[DECIMAL_SIZE - ++length] = (char)digit;
        word = word << 8 | digit;
        index /= 10;
    } while (index > 0);
    const span text = {digits + DECIMAL_SIZE - length, length};
    return length <= WORD_KEY_MAX ? short_key(text, word) : key_of(text);
}

void segment_spell(segment *s, char digits[DECIMAL_SIZE]) {
    if (s->kind == SEGMENT_NUMBER) {
        s->key = key_of_index(s->index, digits);
        s->kind = SEGMENT_KEY;
    }
}

/* The first character of well-formed escaped text, which it moves past. */
static char take_unescaped(span *escaped) {
    const bool tilde = *escaped->bytes == '~';
    const char c = escaped->bytes[tilde];
    escaped->bytes += 1 + tilde;
    escaped->length -= 1U + tilde;
    if (tilde)
        return "~/:*"[c - '0'];
    return c;
}

size_t pointer_unescape(span escaped, char *out) {
    size_t length = 0;
    while (escaped.length > 0)
        out[length++] = take_unescaped(&escaped);
    return length;
}

bool pointer_spells(span escaped, span key) {
    size_t i = 0;
    while (escaped.length > 0)
        if (i == key.length || take_unescaped(&escaped) != key.bytes[i++])
            return false;
    return i == key.length;
}

/* Such a key cannot be hashed without memory to unescape it in, so the members are searched. */
COLD static state_value escaped_member(state_value object, span escaped) {
    state_value found = value_missing();
    for (state_iter it = state_iterate(object); state_next(&it);)
        if (pointer_spells(escaped, (span){it.key, it.key_length}))
            found = it.value;
    return found;
}

state_value segment_get(state_value from, const segment *s) {
    const state_type type = state_type_of(from);
    if (type == STATE_TYPE_ARRAY)
        return s->index == INDEX_LENGTH ? state_int((int64_t)state_length(from))
                                        : state_at(from, s->index);
    if (type != STATE_TYPE_OBJECT)
        return value_missing();
    if (LIKELY(s->kind == SEGMENT_KEY))
        return value_member(from, &s->key);
    if (s->kind == SEGMENT_ESCAPED)
        return escaped_member(from, s->key.text);
    char digits[DECIMAL_SIZE];
    segment spelled = *s;
    segment_spell(&spelled, digits);
    return value_member(from, &spelled.key);
}

static NOINLINE state_status append_escaped(buffer *pointer, span key) {
    if (!VECTOR_RESERVE(pointer, 2 * key.length + 2))
        return STATE_ERR_NOMEM;
    char *out = pointer->items + pointer->count;
    *out++ = '/';
    for (size_t i = 0; i < key.length; i++) {
        const char c = key.bytes[i];
        if (c == '~' || c == '/') {
            *out++ = '~';
            *out++ = c == '~' ? '0' : '1';
        } else {
            *out++ = c;
        }
    }
    *out = '\0';
    pointer->count = (size_t)(out - pointer->items);
    return STATE_OK;
}

/* The word has `length` bytes of text and then a NUL. There is room. */
static state_status append_short(buffer *pointer, uint64_t word, size_t length) {
    char *const slash = pointer->items + pointer->count;
    pointer->count += 1 + length;
    *slash = '/';
    word_store(slash + 1, word);
    return STATE_OK;
}

state_status pointer_append_key(buffer *pointer, span key) {
    if (key.length >= WORD_SIZE || !VECTOR_HAS_ROOM(pointer, 1 + WORD_SIZE))
        return append_escaped(pointer, key);
    const uint64_t word = span_word(key);
    return (mark_each(word, '~') | mark_each(word, '/')) == 0
               ? append_short(pointer, word, key.length)
               : append_escaped(pointer, key);
}

static NOINLINE state_status append_any_index(buffer *pointer, size_t index) {
    char digits[DECIMAL_SIZE];
    return append_escaped(pointer, decimal(index, digits));
}

state_status pointer_append_index(buffer *pointer, size_t index) {
    enum { FITS_A_WORD = 9999999 };
    if (index > FITS_A_WORD || !VECTOR_HAS_ROOM(pointer, 1 + WORD_SIZE))
        return append_any_index(pointer, index);
    size_t length;
    const uint64_t word = decimal_word(index, &length);
    return append_short(pointer, word, length);
}

state_status pointer_append(buffer *pointer, const segment *s) {
    if (s->kind == SEGMENT_NUMBER)
        return pointer_append_index(pointer, s->index);
    if (s->kind != SEGMENT_ESCAPED)
        return pointer_append_key(pointer, s->key.text);
    TRY(buffer_append(pointer, span_of("/")));
    return buffer_append(pointer, s->key.text);
}
