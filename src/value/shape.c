#include "value/shape.h"

#include "base/alloc.h"
#include "base/error.h"

static size_t size_for_keys(size_t count, size_t text_size) {
    return sizeof(shape) + count * (sizeof(uint64_t) + sizeof(uint32_t)) + text_size;
}

size_t shape_size(const shape *s) {
    const uint32_t *ends = (const uint32_t *)(s->words + s->count);
    return size_for_keys(s->count, s->count > 0 ? ends[s->count - 1] : 0);
}

void shape_release(shape *s) {
    if (s != NULL && counted_drop(&s->counted))
        mem_free(s, shape_size(s));
}

bool shape_spells(const shape *s, unsigned i, span text) {
    return span_equal(shape_key(s, i).text, text);
}

bool shapes_equal(const shape *a, const shape *b) {
    if (a == b)
        return true;
    if (a->count != b->count)
        return false;
    for (unsigned i = 0; i < a->count; i++)
        if (a->words[i] != b->words[i] ||
            (word_is_hash(a->words[i]) && !span_equal(shape_key(a, i).text, shape_key(b, i).text)))
            return false;
    return true;
}

enum { SMALL_CACHE = 16, LARGE_CACHE = 256 };

/* Collisions cost only sharing, so this hash needs no secret. */
static uint64_t mix_word(uint64_t mixed, uint64_t word) {
    return (mixed ^ mixed >> 29 ^ word) * UINT64_C(0x9e3779b97f4a7c15);
}

static shape **cache_place(const shape_cache *cache, uint64_t mixed) {
    return &cache->shapes[(size_t)(mixed >> 40) & (cache->size - 1)];
}

static shape **place_of_shape(const shape_cache *cache, const shape *s) {
    uint64_t mixed = s->count;
    for (unsigned i = 0; i < s->count; i++)
        mixed = mix_word(mixed, s->words[i]);
    return cache_place(cache, mixed);
}

shape *shape_cache_find(const shape_cache *cache, const hashed_key *keys, size_t count) {
    uint64_t mixed = count;
    for (size_t i = 0; i < count; i++)
        mixed = mix_word(mixed, keys[i].word);
    shape *s = cache->size > 0 ? *cache_place(cache, mixed) : NULL;
    if (s == NULL || s->count != count)
        return NULL;
    for (unsigned i = 0; i < count; i++)
        if (!shape_has_at(s, i, &keys[i]))
            return NULL;
    return s;
}

/* Shapes in different places of the smaller table are so in the larger too. */
static bool cache_resize(shape_cache *cache, size_t size) {
    const shape_cache larger = {mem_zeroed(size * sizeof(shape *)), size};
    if (larger.shapes == NULL)
        return false;
    for (size_t i = 0; i < cache->size; i++)
        if (cache->shapes[i] != NULL)
            *place_of_shape(&larger, cache->shapes[i]) = cache->shapes[i];
    mem_free(cache->shapes, cache->size * sizeof(shape *));
    *cache = larger;
    return true;
}

/* False if there is no memory. */
static bool cache_put(shape_cache *cache, shape *s) {
    if (cache->size == 0 && !cache_resize(cache, SMALL_CACHE))
        return false;
    if (cache->size == SMALL_CACHE && *place_of_shape(cache, s) != NULL &&
        !cache_resize(cache, LARGE_CACHE))
        return false;
    shape **place = place_of_shape(cache, s);
    shape_release(*place);
    counted_retain(&s->counted);
    *place = s;
    return true;
}

void shape_cache_clear(shape_cache *cache) {
    for (size_t i = 0; i < cache->size; i++)
        shape_release(cache->shapes[i]);
    mem_free(cache->shapes, cache->size * sizeof(shape *));
    shape_cache_init(cache);
}

state_status shape_new(shape_cache *cache, const hashed_key *keys, size_t count, shape **out) {
    /* A cache would keep very long keys alive after their objects. */
    enum { CACHED_TEXT_MAX = 2048 };

    shape *s = cache != NULL ? shape_cache_find(cache, keys, count) : NULL;
    if (s != NULL) {
        counted_retain(&s->counted);
        *out = s;
        return STATE_OK;
    }

    uint64_t text_size = 0;
    for (size_t i = 0; i < count; i++)
        text_size += keys[i].text.length + 1;
    if (text_size > INT32_MAX)
        return FAIL(STATE_ERR_LIMIT, "the keys of an object are longer than 2 GiB");
    s = mem_alloc(size_for_keys(count, (size_t)text_size));
    if (s == NULL)
        return STATE_ERR_NOMEM;
    counted_init(&s->counted);
    s->count = (uint32_t)count;

    uint32_t *ends = (uint32_t *)(s->words + count);
    char *text = (char *)(ends + count);
    size_t end = 0;
    for (size_t i = 0; i < count; i++) {
        const span key = keys[i].text;
        span_copy(text + end, key);
        end += key.length;
        text[end++] = '\0';
        ends[i] = (uint32_t)end;
        s->words[i] = keys[i].word;
    }
    if (cache != NULL && text_size <= CACHED_TEXT_MAX && !cache_put(cache, s)) {
        shape_release(s);
        return STATE_ERR_NOMEM;
    }
    *out = s;
    return STATE_OK;
}
