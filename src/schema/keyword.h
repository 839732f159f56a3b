/* The keywords of both drafts, and the form that the value of each must have. */
#ifndef SCHEMA_KEYWORD_H
#define SCHEMA_KEYWORD_H

#include "base/span.h"

typedef enum {
    /* About any value. KEY_FALSE stands for the schema `false`, and has no spelling. */
    KEY_FALSE,
    KEY_TYPE,
    KEY_CONST,
    KEY_ENUM,

    /* About numbers. */
    KEY_MINIMUM,
    KEY_MAXIMUM,
    KEY_EXCLUSIVE_MINIMUM,
    KEY_EXCLUSIVE_MAXIMUM,
    KEY_MULTIPLE_OF,

    /* About strings. */
    KEY_MIN_LENGTH,
    KEY_MAX_LENGTH,
    KEY_PATTERN,
    KEY_FORMAT,

    /* About arrays. */
    KEY_MIN_ITEMS,
    KEY_MAX_ITEMS,
    KEY_UNIQUE_ITEMS,
    KEY_PREFIX_ITEMS,
    KEY_ITEMS,
    KEY_ADDITIONAL_ITEMS,
    KEY_CONTAINS,
    KEY_MIN_CONTAINS,
    KEY_MAX_CONTAINS,
    KEY_UNEVALUATED_ITEMS,

    /* About objects. */
    KEY_MIN_PROPERTIES,
    KEY_MAX_PROPERTIES,
    KEY_REQUIRED,
    KEY_DEPENDENT_REQUIRED,
    KEY_DEPENDENT_SCHEMAS,
    KEY_DEPENDENCIES,
    KEY_PROPERTIES,
    KEY_PATTERN_PROPERTIES,
    KEY_ADDITIONAL_PROPERTIES,
    KEY_PROPERTY_NAMES,
    KEY_UNEVALUATED_PROPERTIES,

    /* These apply further subschemas to the same value. */
    KEY_REF,
    KEY_DYNAMIC_REF,
    KEY_ALL_OF,
    KEY_ANY_OF,
    KEY_ONE_OF,
    KEY_NOT,
    KEY_IF,

    /* These check nothing by themselves. */
    KEY_THEN,
    KEY_ELSE,
    KEY_DEFS,
    KEY_DEFINITIONS,
    KEY_DEFAULT,
    KEY_SCHEMA,
    KEY_ID,
    KEY_ANCHOR,
    KEY_DYNAMIC_ANCHOR,
    KEY_VOCABULARY,
    KEY_COMMENT,
    KEY_TITLE,
    KEY_DESCRIPTION,
    KEY_EXAMPLES,
    KEY_DEPRECATED,
    KEY_READ_ONLY,
    KEY_WRITE_ONLY,
    KEY_CONTENT_ENCODING,
    KEY_CONTENT_MEDIA_TYPE,
    KEY_CONTENT_SCHEMA,

    KEYWORD_COUNT
} keyword;

/* Sets of keywords. */
typedef uint64_t keyword_set;
_Static_assert(KEYWORD_COUNT <= 64, "a set of keywords is one word");

#define ONLY(k) ((keyword_set)1 << (k))
#define KEYWORDS(first, last) (2 * ONLY(last) - ONLY(first))

#define VALUE_KEYWORDS KEYWORDS(KEY_CONST, KEY_ENUM)
#define NUMBER_KEYWORDS KEYWORDS(KEY_MINIMUM, KEY_MULTIPLE_OF)
#define STRING_KEYWORDS KEYWORDS(KEY_MIN_LENGTH, KEY_FORMAT)
#define ARRAY_KEYWORDS KEYWORDS(KEY_MIN_ITEMS, KEY_UNEVALUATED_ITEMS)
#define OBJECT_KEYWORDS KEYWORDS(KEY_MIN_PROPERTIES, KEY_UNEVALUATED_PROPERTIES)
#define IN_PLACE_KEYWORDS KEYWORDS(KEY_REF, KEY_IF)

typedef enum {
    FORM_ANY,
    FORM_BOOLEAN,
    FORM_NUMBER,
    FORM_COUNT, /* an integer that is not negative */
    FORM_STRING,
    FORM_ARRAY,
    FORM_OBJECT,
    FORM_SCHEMA,
    FORM_SCHEMA_LIST,    /* not empty */
    FORM_SCHEMA_OR_LIST, /* `items` of draft 7 */
    FORM_SCHEMA_MAP
} keyword_form;

/* A dialect is a set of these: draft 7 is one, and 2020-12 is made of several. */
enum {
    VOCABULARY_DRAFT_7 = 1 << 0,
    VOCABULARY_CORE = 1 << 1,
    VOCABULARY_APPLICATOR = 1 << 2,
    VOCABULARY_UNEVALUATED = 1 << 3,
    VOCABULARY_VALIDATION = 1 << 4,
    VOCABULARY_META_DATA = 1 << 5,
    VOCABULARY_CONTENT = 1 << 6,
    VOCABULARY_FORMAT_ANNOTATION = 1 << 7,
    VOCABULARY_FORMAT_ASSERTION = 1 << 8,

    DIALECT_7 = VOCABULARY_DRAFT_7,
    DIALECT_2020 = VOCABULARY_FORMAT_ASSERTION - VOCABULARY_CORE
};

/* KEYWORD_COUNT if the dialect has no such keyword. */
keyword keyword_named(span name, unsigned dialect);

const char *keyword_name(keyword k);
keyword_form keyword_form_in(keyword k, unsigned dialect);

/* The vocabulary with this URI, or 0. */
unsigned vocabulary_named(span uri);

#endif
