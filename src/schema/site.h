/* Places in the documents of a schema, and how messages spell them and their values. */
#ifndef SCHEMA_SITE_H
#define SCHEMA_SITE_H

#include "base/buffer.h"
#include "base/error.h"
#include "schema/keyword.h"
#include "value/value.h"

/* One value at one place. Equal values at two places are two sites, as base URIs may differ. */
typedef struct site {
    state_value value;
    const struct site *parent; /* NULL at the top of a document */
    span name;                 /* its key or index; at the top, the URI of the document */
    size_t number;
    size_t resource; /* the innermost one that it is in (source.h) */
    keyword under;   /* the keyword whose subschema it is, or else KEY_FALSE */
    bool is_schema;
} site;

/* Appends "URI#/POINTER", which goes on to `member` unless that is NULL. */
state_status site_spell(const site *at, const char *member, buffer *out);

/* Fails with "the schema's PLACE " and the formatted text. */
#define FAIL_AT(status, at, member, ...) \
    ((void)state_fail(status, __VA_ARGS__), site_blame(at, member), (state_status)(status))
void site_blame(const site *at, const char *member);

/* A frozen value in a few words: 5, "text", true, an array. Use it as quote() is used. */
quoted value_in_brief(state_value v);

#endif
