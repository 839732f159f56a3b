#include "value/shape.h"

#include "base/alloc.h"
#include "base/error.h"

static size_t shape_size(size_t count, size_t text_size) {
    return sizeof(shape) + count * (sizeof(uint64_t) + sizeof(uint32_t)) + text_size;
}

void shape_release(shape *s) {
    if (s == NULL || !counted_drop(&s->counted))
        return;
    const uint32_t *ends = (const uint32_t *)(s->words + s->count);
    mem_free(s, shape_size(s->count, s->count > 0 ? ends[s->count - 1] : 0));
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

/* Collisions cost only sharing, so this hash needs no secret. */
static size_t cache_place(const hashed_key *keys, size_t count) {
    uint64_t mixed = count;
    for (size_t i = 0; i < count; i++)
        mixed = (mixed ^ mixed >> 29 ^ keys[i].word) * UINT64_C(0x9e3779b97f4a7c15);
    return (size_t)(mixed >> 40) % SHAPE_CACHE_SIZE;
}

static shape *cached_at(const shape_cache *cache, size_t place) {
    return (cache->used[place / 64] >> place % 64 & 1) != 0 ? cache->shapes[place] : NULL;
}

shape *shape_cache_find(const shape_cache *cache, const hashed_key *keys, size_t count) {
    shape *s = cached_at(cache, cache_place(keys, count));
    if (s == NULL || s->count != count)
        return NULL;
    for (unsigned i = 0; i < count; i++)
        if (!shape_has_at(s, i, &keys[i]))
            return NULL;
    return s;
}

static void cache_put(shape_cache *cache, size_t place, shape *s) {
    shape_release(cached_at(cache, place));
    counted_retain(&s->counted);
    cache->shapes[place] = s;
    cache->used[place / 64] |= UINT64_C(1) << place % 64;
}

void shape_cache_clear(shape_cache *cache) {
    for (size_t w = 0; w < COUNT_OF(cache->used); w++)
        for (; cache->used[w] != 0; cache->used[w] &= cache->used[w] - 1)
            shape_release(cache->shapes[w * 64 + (size_t)__builtin_ctzll(cache->used[w])]);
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
    s = mem_alloc(shape_size(count, (size_t)text_size));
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
    if (cache != NULL && text_size <= CACHED_TEXT_MAX)
        cache_put(cache, cache_place(keys, count), s);
    *out = s;
    return STATE_OK;
}
