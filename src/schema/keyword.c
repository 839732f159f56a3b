#include "schema/keyword.h"

#include "base/compiler.h"

/* For the keywords that both drafts have. */
enum {
    CORE = DIALECT_7 | VOCABULARY_CORE,
    APPLICATOR = DIALECT_7 | VOCABULARY_APPLICATOR,
    VALIDATION = DIALECT_7 | VOCABULARY_VALIDATION,
    META_DATA = DIALECT_7 | VOCABULARY_META_DATA,
    CONTENT = DIALECT_7 | VOCABULARY_CONTENT,
    FORMATS = DIALECT_7 | VOCABULARY_FORMAT_ANNOTATION | VOCABULARY_FORMAT_ASSERTION
};

static const struct {
    const char *name;
    keyword_form form;
    unsigned vocabularies;
} keyword_table[KEYWORD_COUNT] = {
    [KEY_FALSE] = {"false", FORM_ANY, 0},
    [KEY_TYPE] = {"type", FORM_ANY, VALIDATION},
    [KEY_CONST] = {"const", FORM_ANY, VALIDATION},
    [KEY_ENUM] = {"enum", FORM_ARRAY, VALIDATION},
    [KEY_MINIMUM] = {"minimum", FORM_NUMBER, VALIDATION},
    [KEY_MAXIMUM] = {"maximum", FORM_NUMBER, VALIDATION},
    [KEY_EXCLUSIVE_MINIMUM] = {"exclusiveMinimum", FORM_NUMBER, VALIDATION},
    [KEY_EXCLUSIVE_MAXIMUM] = {"exclusiveMaximum", FORM_NUMBER, VALIDATION},
    [KEY_MULTIPLE_OF] = {"multipleOf", FORM_NUMBER, VALIDATION},
    [KEY_MIN_LENGTH] = {"minLength", FORM_COUNT, VALIDATION},
    [KEY_MAX_LENGTH] = {"maxLength", FORM_COUNT, VALIDATION},
    [KEY_PATTERN] = {"pattern", FORM_STRING, VALIDATION},
    [KEY_FORMAT] = {"format", FORM_STRING, FORMATS},
    [KEY_MIN_ITEMS] = {"minItems", FORM_COUNT, VALIDATION},
    [KEY_MAX_ITEMS] = {"maxItems", FORM_COUNT, VALIDATION},
    [KEY_UNIQUE_ITEMS] = {"uniqueItems", FORM_BOOLEAN, VALIDATION},
    [KEY_PREFIX_ITEMS] = {"prefixItems", FORM_SCHEMA_LIST, VOCABULARY_APPLICATOR},
    [KEY_ITEMS] = {"items", FORM_SCHEMA, APPLICATOR},
    [KEY_ADDITIONAL_ITEMS] = {"additionalItems", FORM_SCHEMA, DIALECT_7},
    [KEY_CONTAINS] = {"contains", FORM_SCHEMA, APPLICATOR},
    [KEY_MIN_CONTAINS] = {"minContains", FORM_COUNT, VOCABULARY_VALIDATION},
    [KEY_MAX_CONTAINS] = {"maxContains", FORM_COUNT, VOCABULARY_VALIDATION},
    [KEY_UNEVALUATED_ITEMS] = {"unevaluatedItems", FORM_SCHEMA, VOCABULARY_UNEVALUATED},
    [KEY_MIN_PROPERTIES] = {"minProperties", FORM_COUNT, VALIDATION},
    [KEY_MAX_PROPERTIES] = {"maxProperties", FORM_COUNT, VALIDATION},
    [KEY_REQUIRED] = {"required", FORM_ARRAY, VALIDATION},
    [KEY_DEPENDENT_REQUIRED] = {"dependentRequired", FORM_OBJECT, VOCABULARY_VALIDATION},
    [KEY_DEPENDENT_SCHEMAS] = {"dependentSchemas", FORM_SCHEMA_MAP, VOCABULARY_APPLICATOR},
    [KEY_DEPENDENCIES] = {"dependencies", FORM_SCHEMA_MAP, DIALECT_7},
    [KEY_PROPERTIES] = {"properties", FORM_SCHEMA_MAP, APPLICATOR},
    [KEY_PATTERN_PROPERTIES] = {"patternProperties", FORM_SCHEMA_MAP, APPLICATOR},
    [KEY_ADDITIONAL_PROPERTIES] = {"additionalProperties", FORM_SCHEMA, APPLICATOR},
    [KEY_PROPERTY_NAMES] = {"propertyNames", FORM_SCHEMA, APPLICATOR},
    [KEY_UNEVALUATED_PROPERTIES] = {"unevaluatedProperties", FORM_SCHEMA, VOCABULARY_UNEVALUATED},
    [KEY_REF] = {"$ref", FORM_STRING, CORE},
    [KEY_DYNAMIC_REF] = {"$dynamicRef", FORM_STRING, VOCABULARY_CORE},
    [KEY_ALL_OF] = {"allOf", FORM_SCHEMA_LIST, APPLICATOR},
    [KEY_ANY_OF] = {"anyOf", FORM_SCHEMA_LIST, APPLICATOR},
    [KEY_ONE_OF] = {"oneOf", FORM_SCHEMA_LIST, APPLICATOR},
    [KEY_NOT] = {"not", FORM_SCHEMA, APPLICATOR},
    [KEY_IF] = {"if", FORM_SCHEMA, APPLICATOR},
    [KEY_THEN] = {"then", FORM_SCHEMA, APPLICATOR},
    [KEY_ELSE] = {"else", FORM_SCHEMA, APPLICATOR},
    [KEY_DEFS] = {"$defs", FORM_SCHEMA_MAP, VOCABULARY_CORE},
    [KEY_DEFINITIONS] = {"definitions", FORM_SCHEMA_MAP, DIALECT_7},
    [KEY_DEFAULT] = {"default", FORM_ANY, META_DATA},
    [KEY_SCHEMA] = {"$schema", FORM_STRING, CORE},
    [KEY_ID] = {"$id", FORM_STRING, CORE},
    [KEY_ANCHOR] = {"$anchor", FORM_STRING, VOCABULARY_CORE},
    [KEY_DYNAMIC_ANCHOR] = {"$dynamicAnchor", FORM_STRING, VOCABULARY_CORE},
    [KEY_VOCABULARY] = {"$vocabulary", FORM_OBJECT, VOCABULARY_CORE},
    [KEY_COMMENT] = {"$comment", FORM_STRING, CORE},
    [KEY_TITLE] = {"title", FORM_STRING, META_DATA},
    [KEY_DESCRIPTION] = {"description", FORM_STRING, META_DATA},
    [KEY_EXAMPLES] = {"examples", FORM_ARRAY, META_DATA},
    [KEY_DEPRECATED] = {"deprecated", FORM_BOOLEAN, VOCABULARY_META_DATA},
    [KEY_READ_ONLY] = {"readOnly", FORM_BOOLEAN, META_DATA},
    [KEY_WRITE_ONLY] = {"writeOnly", FORM_BOOLEAN, META_DATA},
    [KEY_CONTENT_ENCODING] = {"contentEncoding", FORM_STRING, CONTENT},
    [KEY_CONTENT_MEDIA_TYPE] = {"contentMediaType", FORM_STRING, CONTENT},
    [KEY_CONTENT_SCHEMA] = {"contentSchema", FORM_SCHEMA, VOCABULARY_CONTENT},
};

keyword keyword_named(span name, unsigned dialect) {
    for (keyword k = KEY_FALSE; k < KEYWORD_COUNT; k++)
        if ((keyword_table[k].vocabularies & dialect) != 0 && name.length > 0 &&
            name.bytes[0] == keyword_table[k].name[0] &&
            span_equal(name, span_of(keyword_table[k].name)))
            return k;
    return KEYWORD_COUNT;
}

const char *keyword_name(keyword k) {
    return keyword_table[k].name;
}

keyword_form keyword_form_in(keyword k, unsigned dialect) {
    return k == KEY_ITEMS && dialect == DIALECT_7 ? FORM_SCHEMA_OR_LIST : keyword_table[k].form;
}

unsigned vocabulary_named(span uri) {
    static const char prefix[] = "https://json-schema.org/draft/2020-12/vocab/";
    static const char *const names[] = {
        "core",      "applicator", "unevaluated",       "validation",
        "meta-data", "content",    "format-annotation", "format-assertion"};
    const size_t skip = sizeof prefix - 1;
    if (uri.length < skip || memcmp(uri.bytes, prefix, skip) != 0)
        return 0;
    for (unsigned i = 0; i < COUNT_OF(names); i++)
        if (span_equal((span){uri.bytes + skip, uri.length - skip}, span_of(names[i])))
            return (unsigned)VOCABULARY_CORE << i;
    return 0;
}
