/*
 * PCRE2's match limit has two holes, through which a pattern could still take hours on a long text.
 * The count starts again at each position where a match might begin, so the search for that
 * position is made part of an anchored pattern. And a repeat that PCRE2 has made possessive runs
 * over the text uncounted, so that optimization is off. The time is then proportional to the limit.
 */
#include "schema/regex.h"

#include "base/error.h"

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

enum { STEPS_PER_BYTE = 20, HEAP_LIMIT_KIB = 256 * 1024 };

#define AS_ECMASCRIPT                                                               \
    (PCRE2_UTF | PCRE2_NEVER_UCP | PCRE2_NEVER_BACKSLASH_C | PCRE2_DOLLAR_ENDONLY | \
     PCRE2_ALLOW_EMPTY_CLASS | PCRE2_MATCH_UNSET_BACKREF)

struct regex {
    pcre2_code *code;
    bool is_native; /* it has machine code, which the system may forbid */
};

struct regex_scratch {
    pcre2_match_data *data;
    pcre2_match_context *context;
};

/* PCRE2 frees without a size, so each block starts with its own. */
typedef union {
    size_t size;
    max_align_t alignment;
} block_header;

static void *allocate_for_pcre(PCRE2_SIZE size, void *unused) {
    (void)unused;
    block_header *block = mem_alloc(sizeof *block + size);
    if (block == NULL)
        return NULL;
    block->size = size;
    return block + 1;
}

static void free_for_pcre(void *memory, void *unused) {
    (void)unused;
    if (memory == NULL)
        return;
    block_header *block = (block_header *)memory - 1;
    mem_free(block, sizeof *block + block->size);
}

static pcre2_general_context *memory_context(void) {
    return pcre2_general_context_create(allocate_for_pcre, free_for_pcre, NULL);
}

static state_status compile_translated(span translated, pcre2_code **out) {
    pcre2_general_context *memory = memory_context();
    pcre2_compile_context *context = memory != NULL ? pcre2_compile_context_create(memory) : NULL;
    pcre2_general_context_free(memory);
    if (context == NULL)
        return STATE_ERR_NOMEM;
    int error;
    PCRE2_SIZE offset;
    pcre2_set_compile_extra_options(context, PCRE2_EXTRA_ALLOW_SURROGATE_ESCAPES);
    *out = pcre2_compile((PCRE2_SPTR)translated.bytes, translated.length,
                         AS_ECMASCRIPT | PCRE2_ANCHORED | PCRE2_NO_AUTO_POSSESS, &error, &offset,
                         context);
    pcre2_compile_context_free(context);
    if (*out != NULL)
        return STATE_OK;
    if (error == PCRE2_ERROR_HEAP_FAILED)
        return STATE_ERR_NOMEM;
    PCRE2_UCHAR cause[128];
    pcre2_get_error_message(error, cause, sizeof cause);
    return FAIL(STATE_ERR_SYNTAX, "%s", (const char *)cause);
}

static state_status compile_search(span pattern, buffer *text, pcre2_code **out) {
    const bool starts_at_start = pattern.length > 0 && pattern.bytes[0] == '^' &&
                                 memchr(pattern.bytes, '|', pattern.length) == NULL;
    TRY(buffer_append(text, span_of(starts_at_start ? "(?:" : "(?s:.*?)(?:")));
    TRY(regex_translate(pattern, text));
    TRY(buffer_append(text, span_of(")")));
    return compile_translated(buffer_span(text), out);
}

state_status regex_new(span pattern, bool for_matching, regex **out) {
    regex *r = mem_zeroed(sizeof *r);
    *out = NULL;
    if (r == NULL)
        return STATE_ERR_NOMEM;
    buffer text = {0};
    const state_status status = compile_search(pattern, &text, &r->code);
    VECTOR_FREE(&text);
    if (status != STATE_OK) {
        regex_free(r);
        return status;
    }
    r->is_native = for_matching && pcre2_jit_compile(r->code, PCRE2_JIT_COMPLETE) == 0;
    *out = r;
    return STATE_OK;
}

void regex_free(regex *r) {
    pcre2_code_free(r->code);
    mem_free(r, sizeof *r);
}

void regex_scratch_free(regex_scratch *scratch) {
    if (scratch == NULL)
        return;
    pcre2_match_data_free(scratch->data);
    pcre2_match_context_free(scratch->context);
    mem_free(scratch, sizeof *scratch);
}

static regex_scratch *scratch_new(void) {
    regex_scratch *scratch = mem_zeroed(sizeof *scratch);
    pcre2_general_context *memory = scratch != NULL ? memory_context() : NULL;
    if (memory != NULL) {
        scratch->data = pcre2_match_data_create(1, memory);
        scratch->context = pcre2_match_context_create(memory);
        pcre2_general_context_free(memory);
    }
    if (memory == NULL || scratch->data == NULL || scratch->context == NULL) {
        regex_scratch_free(scratch);
        return NULL;
    }
    pcre2_set_heap_limit(scratch->context, HEAP_LIMIT_KIB);
    return scratch;
}

state_status regex_search(const regex *r, span text, uint32_t limit, regex_scratch **scratch,
                          bool *found) {
    if (*scratch == NULL && (*scratch = scratch_new()) == NULL)
        return STATE_ERR_NOMEM;
    const regex_scratch *s = *scratch;
    const PCRE2_SPTR subject = (PCRE2_SPTR)text.bytes;
    const uint64_t steps = limit + (uint64_t)STEPS_PER_BYTE * text.length;
    pcre2_set_match_limit(s->context, (uint32_t)MIN(steps, UINT32_MAX));

    /* Machine code has a small stack. Where that is too little, the interpreter uses the heap. */
    int result = PCRE2_ERROR_JIT_STACKLIMIT;
    if (r->is_native)
        result = pcre2_jit_match(r->code, subject, text.length, 0, 0, s->data, s->context);
    if (result == PCRE2_ERROR_JIT_STACKLIMIT)
        result = pcre2_match(r->code, subject, text.length, 0, PCRE2_NO_JIT | PCRE2_NO_UTF_CHECK,
                             s->data, s->context);
    *found = result >= 0;
    if (result >= PCRE2_ERROR_NOMATCH)
        return STATE_OK;
    return result == PCRE2_ERROR_NOMEMORY ? STATE_ERR_NOMEM : STATE_ERR_LIMIT;
}
