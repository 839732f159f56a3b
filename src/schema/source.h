/*
 * The documents of a schema: where its subschemas are, and what a reference names.
 *
 * A resource is a document, or a subschema with an `$id`. It has a base URI, a dialect and anchors.
 * A document is scanned whole before any reference into it is resolved, since an `$id` or an anchor
 * may stand anywhere. Scanning also checks the form of each keyword, so the compiler can rely on
 * it. A document that nothing refers to is not looked at.
 */
#ifndef SCHEMA_SOURCE_H
#define SCHEMA_SOURCE_H

#include "base/arena.h"
#include "schema/directory.h"
#include "schema/site.h"

enum { SUBSCHEMAS_MAX = 250000 };

typedef struct dynamic_anchor {
    span name;
    site *site;
    const struct dynamic_anchor *next;
} dynamic_anchor;

typedef struct {
    span uri;
    site *top;
    unsigned dialect;
    const dynamic_anchor *dynamic_anchors;
} resource;

/* Set the first three, and zero the rest. */
typedef struct {
    arena *memory;         /* for the sites, which outlast this */
    state_value documents; /* a frozen object, or missing */
    unsigned dialect;      /* of a document that names none */

    VECTOR(site *) sites, unscanned;
    VECTOR(resource) resources;
    size_t subschemas;
    directory children; /* of each site */
    directory anchors;  /* of each resource; these two list sites */
    directory uris;     /* of the resources */
    directory given;    /* the URIs of `documents`, each with the number of a `handed_in` */
    VECTOR(struct handed_in {
        span uri;
        state_value value;
    })
    handed_in;
    buffer uri, fragment; /* scratch */
} schema_source;

/* Scans the main document, which is frozen. */
state_status source_open(schema_source *src, state_value schema, site **out);
void source_close(schema_source *src);

static inline unsigned dialect_at(const schema_source *src, const site *at) {
    return src->resources.items[at->resource].dialect;
}

/* In draft 7, the keywords beside a `$ref` do not count. */
static inline bool is_lone_reference(const site *at, unsigned dialect) {
    return dialect == DIALECT_7 && !value_is_missing(state_field(at->value, "$ref"));
}

/* The site of the item or member at which an iteration over `parent` stands. */
state_status source_child(schema_source *src, const site *parent, const state_iter *it, site **out);

/*
 * The subschema that the reference under keyword `k` of `from` names. *anchor is the name of its
 * `$dynamicAnchor` if the reference used that, and is empty otherwise.
 */
state_status source_resolve(schema_source *src, const site *from, keyword k, site **out,
                            span *anchor);

#endif
