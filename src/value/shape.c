#include "value/shape.h"

#include "base/alloc.h"
#include "base/error.h"

static size_t size_for_keys(size_t count, size_t text_size) {
    return sizeof(shape) + count * (sizeof(uint64_t) + sizeof(uint32_t)) + text_size;
}

/* Where the text of key `i` starts, or with the count, where all the text ends. */
static size_t text_start(const shape *s, size_t i) {
    return i > 0 ? ((const uint32_t *)(s->words + s->count))[i - 1] : 0;
}

size_t shape_size(const shape *s) {
    return size_for_keys(s->count, text_start(s, s->count));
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

static shape **place_of_shape(const shape_cache *cache, const shape *s) {
    uint64_t mixed = s->count;
    for (unsigned i = 0; i < s->count; i++)
        mixed = shape_cache_mix(mixed, s->words[i]);
    return shape_cache_place(cache, mixed);
}

shape *shape_cache_find(const shape_cache *cache, const hashed_key *keys, size_t count) {
    uint64_t mixed = count;
    for (size_t i = 0; i < count; i++)
        mixed = shape_cache_mix(mixed, keys[i].word);
    shape *s = shape_cache_guess(cache, mixed, count);
    for (unsigned i = 0; s != NULL && i < count; i++)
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

/* A shape whose keys are being filled in. */
typedef struct {
    uint64_t *word;
    uint32_t *end;
    char *text;
    size_t text_size; /* so far */
} shape_writer;

static ALWAYS_INLINE state_status shape_begin(size_t count, uint64_t text_size, shape_writer *w,
                                              shape **out) {
    if (text_size > INT32_MAX)
        return FAIL(STATE_ERR_LIMIT, "the keys of an object are longer than 2 GiB");
    shape *s = *out = mem_alloc(size_for_keys(count, (size_t)text_size));
    if (s == NULL)
        return STATE_ERR_NOMEM;
    counted_init(&s->counted);
    s->count = (uint32_t)count;
    uint32_t *ends = (uint32_t *)(s->words + count);
    *w = (shape_writer){s->words, ends, (char *)(ends + count), 0};
    return STATE_OK;
}

static ALWAYS_INLINE void copy_key(shape_writer *w, const hashed_key *key) {
    span_copy(w->text + w->text_size, key->text);
    w->text_size += key->text.length;
    w->text[w->text_size++] = '\0';
    *w->end++ = (uint32_t)w->text_size;
    *w->word++ = key->word;
}

/* Copies the keys from `first` up to `end`, with all their text in one move. */
static ALWAYS_INLINE void copy_keys(shape_writer *w, const shape *s, size_t first, size_t end) {
    const uint32_t *ends = (const uint32_t *)(s->words + s->count);
    const size_t start = text_start(s, first), size = text_start(s, end) - start;
    span_copy(w->text + w->text_size, (span){(const char *)(ends + s->count) + start, size});
    for (size_t i = first; i < end; i++) {
        *w->end++ = (uint32_t)(ends[i] - start + w->text_size);
        *w->word++ = s->words[i];
    }
    w->text_size += size;
}

/* Swaps *s for its like in the cache, or puts it there. After a failure it has been released. */
static state_status share_shape(shape_cache *cache, shape **s) {
    /* A cache would keep very long keys alive after their objects. */
    enum { CACHED_TEXT_MAX = 2048 };

    shape *const fresh = *s;
    shape *known = cache->size > 0 ? *place_of_shape(cache, fresh) : NULL;
    if (known != NULL && shapes_equal(known, fresh)) {
        counted_retain(&known->counted);
        *s = known;
    } else if (text_start(fresh, fresh->count) > CACHED_TEXT_MAX || cache_put(cache, fresh)) {
        return STATE_OK;
    } else {
        *s = NULL;
    }
    shape_release(fresh);
    return *s != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

state_status shape_new(shape_cache *cache, const hashed_key *keys, size_t count, shape **out) {
    uint64_t text_size = 0;
    for (size_t i = 0; i < count; i++)
        text_size += keys[i].text.length + 1;
    shape_writer w;
    TRY(shape_begin(count, text_size, &w, out));
    for (size_t i = 0; i < count; i++)
        copy_key(&w, &keys[i]);
    return cache != NULL ? share_shape(cache, out) : STATE_OK;
}

state_status shape_with(shape_cache *cache, const shape *s, const hashed_key *key, shape **out) {
    if (s == NULL)
        return shape_new(cache, key, 1, out);
    shape_writer w;
    TRY(shape_begin(s->count + 1U, (uint64_t)text_start(s, s->count) + key->text.length + 1, &w,
                    out));
    copy_keys(&w, s, 0, s->count);
    copy_key(&w, key);
    return cache != NULL ? share_shape(cache, out) : STATE_OK;
}

state_status shape_without(shape_cache *cache, const shape *s, unsigned gone, shape **out) {
    shape_writer w;
    TRY(shape_begin(s->count - 1U, text_start(s, s->count) - shape_key(s, gone).text.length - 1, &w,
                    out));
    copy_keys(&w, s, 0, gone);
    copy_keys(&w, s, gone + 1U, s->count);
    return cache != NULL ? share_shape(cache, out) : STATE_OK;
}

state_status shape_joined(const shape *a, const shape *b, shape **out) {
    shape_writer w;
    TRY(shape_begin((size_t)a->count + b->count,
                    (uint64_t)text_start(a, a->count) + text_start(b, b->count), &w, out));
    copy_keys(&w, a, 0, a->count);
    copy_keys(&w, b, 0, b->count);
    return STATE_OK;
}
