#include "schema/source.h"

#include "path/segment.h"
#include "schema/numeric.h"
#include "schema/uri.h"

enum { META_SCHEMA_HOPS = 8 };

static state_status keep_text(schema_source *src, span text, span *out) {
    *out = (span){arena_copy(src->memory, text), text.length};
    return out->bytes != NULL ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status add_site(schema_source *src, const site *parent, span name, state_value v,
                             site **out) {
    site *s = *out = arena_alloc(src->memory, sizeof *s);
    if (s == NULL)
        return STATE_ERR_NOMEM;
    *s = (site){.value = value_borrow(v),
                .parent = parent,
                .number = src->sites.count,
                .resource = parent != NULL ? parent->resource : NOT_LISTED};
    TRY(keep_text(src, name, &s->name));
    if (!VECTOR_PUSH(&src->sites, s))
        return STATE_ERR_NOMEM;
    return parent != NULL ? directory_add(&src->children, parent->number, s->name, s->number)
                          : STATE_OK;
}

static state_status child_named(schema_source *src, const site *parent, span name, state_value v,
                                site **out) {
    const size_t known = directory_find(&src->children, parent->number, name);
    if (known == NOT_LISTED)
        return add_site(src, parent, name, v, out);
    *out = src->sites.items[known];
    return STATE_OK;
}

state_status source_child(schema_source *src, const site *parent, const state_iter *it,
                          site **out) {
    char digits[DECIMAL_SIZE];
    const span name =
        it->key != NULL ? (span){it->key, it->key_length} : decimal(it->index, digits);
    return child_named(src, parent, name, it->value, out);
}

/* Dialects */

static unsigned standard_dialect(span uri) {
    const uri_parts u = uri_split(uri);
    if (!span_equal(u.authority, span_of("//json-schema.org")) || u.query.length > 0)
        return 0;
    if (span_equal(u.path, span_of("/draft/2020-12/schema")))
        return DIALECT_2020;
    return span_equal(u.path, span_of("/draft-07/schema")) ? DIALECT_7 : 0;
}

static state_status read_vocabularies(const site *at, state_value listed, unsigned *out) {
    *out = VOCABULARY_CORE;
    for (state_iter it = state_iterate(listed); state_next(&it);) {
        const span uri = {it.key, it.key_length};
        if (vocabulary_named(uri) == 0 && state_as_bool(it.value))
            return FAIL_AT(STATE_ERR_SYNTAX, at, "$schema", "requires the unknown vocabulary %s",
                           quote(uri).bytes);
        *out |= vocabulary_named(uri);
    }
    return STATE_OK;
}

/* A meta-schema that was handed in has the vocabularies that it lists, or else those of its own. */
static state_status read_dialect(schema_source *src, const site *at, unsigned *out) {
    const state_value first = state_field(at->value, "$schema");
    state_value name = first;
    for (int hops = 0; hops < META_SCHEMA_HOPS && value_is_string(name); hops++) {
        if ((*out = standard_dialect(value_text(name))) != 0)
            return STATE_OK;
        TRY(uri_resolve(span_of(""), value_text(name), &src->uri));
        const size_t given = directory_find(&src->given, 0, buffer_span(&src->uri));
        if (given == NOT_LISTED)
            break;
        const state_value meta = src->handed_in.items[given].value;
        if (value_kind(state_field(meta, "$vocabulary")) == TAG_OBJECT)
            return read_vocabularies(at, state_field(meta, "$vocabulary"), out);
        name = state_field(meta, "$schema");
    }
    return FAIL_AT(STATE_ERR_SYNTAX, at, "$schema",
                   "is %s, an unknown draft; the known ones are 2020-12 and 7",
                   value_in_brief(first).bytes);
}

/* Identifiers */

/* Makes the resource known by a URI. Two equal ones may have the same, and the first wins. */
static state_status name_resource(schema_source *src, const site *at, span uri) {
    const size_t known = directory_find(&src->uris, 0, uri);
    if (known == NOT_LISTED)
        return directory_add(&src->uris, 0, uri, at->resource);
    if (state_equal(src->resources.items[known].top->value, at->value))
        return STATE_OK;
    return FAIL_AT(STATE_ERR_SYNTAX, at, "$id", "is %s, which another subschema has too",
                   quote(uri).bytes);
}

static state_status add_resource(schema_source *src, site *at, span base, span id,
                                 unsigned dialect) {
    resource r = {.top = at, .dialect = dialect};
    TRY(uri_resolve(base, id, &src->uri));
    TRY(keep_text(src, buffer_span(&src->uri), &r.uri));
    at->resource = src->resources.count;
    if (!VECTOR_PUSH(&src->resources, r))
        return STATE_ERR_NOMEM;
    TRY(name_resource(src, at, r.uri));
    return at->parent == NULL ? name_resource(src, at, at->name) : STATE_OK;
}

static state_status add_anchor(schema_source *src, site *at, keyword k, span name) {
    const size_t known = directory_find(&src->anchors, at->resource, name);
    if (known != NOT_LISTED && known != at->number)
        return FAIL_AT(STATE_ERR_SYNTAX, at, keyword_name(k),
                       "is the anchor %s, which another subschema has too", quote(name).bytes);
    TRY(keep_text(src, name, &name));
    if (known == NOT_LISTED)
        TRY(directory_add(&src->anchors, at->resource, name, at->number));
    if (k != KEY_DYNAMIC_ANCHOR)
        return STATE_OK;
    dynamic_anchor *a = arena_alloc(src->memory, sizeof *a);
    if (a == NULL)
        return STATE_ERR_NOMEM;
    resource *r = &src->resources.items[at->resource];
    *a = (dynamic_anchor){name, at, r->dynamic_anchors};
    r->dynamic_anchors = a;
    return STATE_OK;
}

static bool is_anchor_name(span name) {
    for (size_t i = 0; i < name.length; i++) {
        const char c = name.bytes[i];
        if (!((c | 0x20) >= 'a' && (c | 0x20) <= 'z') &&
            !is_among(c, i > 0 ? "_-.0123456789" : "_"))
            return false;
    }
    return name.length > 0;
}

/* Reads `$schema` and `$id`, which decide how the other keywords are read. */
static state_status scan_identity(schema_source *src, site *at) {
    const bool is_top = at->parent == NULL;
    const state_value id = state_field(at->value, "$id");
    unsigned dialect = is_top ? src->dialect : dialect_at(src, at);
    if (!value_is_missing(state_field(at->value, "$schema"))) {
        unsigned named;
        TRY(read_dialect(src, at, &named));
        if (is_top || value_is_string(id))
            dialect = named;
    }
    const bool has_id = value_is_string(id) && !is_lone_reference(at, dialect);
    const span text = has_id ? value_text(id) : span_of("");
    const size_t fragment = uri_split(text).fragment.length;
    if (is_top || text.length > fragment)
        TRY(add_resource(src, at, is_top ? at->name : src->resources.items[at->resource].uri, text,
                         dialect));
    if (fragment <= 1)
        return STATE_OK;
    if (dialect != DIALECT_7)
        return FAIL_AT(STATE_ERR_SYNTAX, at, "$id",
                       "has a fragment; since draft 7 that is $anchor");
    TRY(uri_fragment(text, &src->fragment));
    /* Some generators give each subschema its own pointer as its `$id`. That says nothing new. */
    return src->fragment.items[0] == '/' ? STATE_OK
                                         : add_anchor(src, at, KEY_ID, buffer_span(&src->fragment));
}

/* Keywords */

static bool is_schema_value(state_value v) {
    return value_kind(v) == TAG_OBJECT || value_kind(v) == TAG_BOOL;
}

/* NULL if the value has the form, and otherwise what it should have been. */
static const char *form_missed(state_value v, keyword_form form) {
    const bool is_number = state_type_of(v) == STATE_TYPE_NUMBER && numeric_is_finite(v);
    const bool is_list = value_kind(v) == TAG_ARRAY && state_length(v) > 0;
    switch (form) {
    case FORM_BOOLEAN:
        return value_kind(v) == TAG_BOOL ? NULL : "a boolean";
    case FORM_NUMBER:
        return is_number ? NULL : "a number";
    case FORM_COUNT:
        return is_number && numeric_is_integer(v) && state_as_double(v) >= 0
                   ? NULL
                   : "an integer of 0 or more";
    case FORM_STRING:
        return value_is_string(v) ? NULL : "a string";
    case FORM_ARRAY:
        return value_kind(v) == TAG_ARRAY ? NULL : "an array";
    case FORM_OBJECT:
    case FORM_SCHEMA_MAP:
        return value_kind(v) == TAG_OBJECT ? NULL : "an object";
    case FORM_SCHEMA:
        return is_schema_value(v) ? NULL : "a schema, which is an object or a boolean";
    case FORM_SCHEMA_LIST:
        return is_list ? NULL : "an array of one or more schemas";
    case FORM_SCHEMA_OR_LIST:
        return is_list || is_schema_value(v) ? NULL : "a schema or an array of one or more";
    case FORM_ANY:
        break;
    }
    return NULL;
}

static state_status require_form(const site *at, const char *member, state_value v,
                                 keyword_form form) {
    const char *wanted = form_missed(v, form);
    if (wanted == NULL)
        return STATE_OK;
    return FAIL_AT(STATE_ERR_SYNTAX, at, member, "is %s, not %s", value_in_brief(v).bytes, wanted);
}

static state_status add_subschema(schema_source *src, site *at, keyword under) {
    if (at->is_schema)
        return STATE_OK;
    TRY(require_form(at, NULL, at->value, FORM_SCHEMA));
    if (++src->subschemas > SUBSCHEMAS_MAX)
        return FAIL_AT(STATE_ERR_LIMIT, at, NULL, "is beyond the limit of %d subschemas",
                       SUBSCHEMAS_MAX);
    at->is_schema = true;
    at->under = under;
    return VECTOR_PUSH(&src->unscanned, at) ? STATE_OK : STATE_ERR_NOMEM;
}

static state_status scan_keyword(schema_source *src, site *at, keyword k,
                                 const state_iter *member) {
    const state_value v = member->value;
    const keyword_form form = keyword_form_in(k, dialect_at(src, at));
    if (k == KEY_ITEMS && form == FORM_SCHEMA && value_kind(v) == TAG_ARRAY)
        return FAIL_AT(STATE_ERR_SYNTAX, at, "items",
                       "is an array, as in draft 7; in 2020-12 that is prefixItems");
    TRY(require_form(at, keyword_name(k), v, form));
    if (k == KEY_ANCHOR || k == KEY_DYNAMIC_ANCHOR)
        return is_anchor_name(value_text(v))
                   ? add_anchor(src, at, k, value_text(v))
                   : FAIL_AT(STATE_ERR_SYNTAX, at, keyword_name(k), "is %s, not a plain name",
                             value_in_brief(v).bytes);
    if (form < FORM_SCHEMA)
        return STATE_OK;

    site *below;
    TRY(source_child(src, at, member, &below));
    if (form != FORM_SCHEMA_MAP && value_kind(v) != TAG_ARRAY)
        return add_subschema(src, below, k);
    for (state_iter it = state_iterate(v); state_next(&it);) {
        site *each;
        TRY(source_child(src, below, &it, &each));
        if (k != KEY_DEPENDENCIES || value_kind(it.value) != TAG_ARRAY)
            TRY(add_subschema(src, each, k));
    }
    return STATE_OK;
}

/* Scans a subschema and all those in it. */
static state_status scan_from(schema_source *src, site *start) {
    src->unscanned.count = 0;
    TRY(add_subschema(src, start, KEY_FALSE));
    for (size_t i = 0; i < src->unscanned.count; i++) {
        site *at = src->unscanned.items[i];
        TRY(scan_identity(src, at));
        for (state_iter it = state_iterate(at->value); state_next(&it);) {
            const keyword k = keyword_named((span){it.key, it.key_length}, dialect_at(src, at));
            if (k != KEYWORD_COUNT)
                TRY(scan_keyword(src, at, k, &it));
        }
    }
    return STATE_OK;
}

/* Documents */

static state_status scan_document(schema_source *src, span uri, state_value document, site **out) {
    TRY(add_site(src, NULL, uri, document, out));
    return scan_from(src, *out);
}

/* Lists a document under what `name` means from `base`. Of two with one URI the first wins. */
static state_status list_document(schema_source *src, span base, span name, state_value document) {
    struct handed_in entry = {.value = document};
    TRY(uri_resolve(base, name, &src->uri));
    if (directory_find(&src->given, 0, buffer_span(&src->uri)) != NOT_LISTED)
        return STATE_OK;
    TRY(keep_text(src, buffer_span(&src->uri), &entry.uri));
    if (!VECTOR_PUSH(&src->handed_in, entry))
        return STATE_ERR_NOMEM;
    return directory_add(&src->given, 0, entry.uri, src->handed_in.count - 1);
}

state_status source_open(schema_source *src, state_value schema, site **out) {
    for (state_iter it = state_iterate(src->documents); state_next(&it);)
        TRY(list_document(src, span_of(""), (span){it.key, it.key_length}, it.value));
    for (state_iter it = state_iterate(src->documents); state_next(&it);) {
        const state_value id = state_field(it.value, "$id");
        if (value_is_string(id))
            TRY(list_document(src, (span){it.key, it.key_length}, value_text(id), it.value));
    }
    return scan_document(src, span_of(""), schema, out);
}

void source_close(schema_source *src) {
    VECTOR_FREE(&src->sites);
    VECTOR_FREE(&src->unscanned);
    VECTOR_FREE(&src->resources);
    VECTOR_FREE(&src->handed_in);
    VECTOR_FREE(&src->uri);
    VECTOR_FREE(&src->fragment);
    directory_free(&src->children);
    directory_free(&src->anchors);
    directory_free(&src->uris);
    directory_free(&src->given);
}

/* References */

/* The top of the resource whose URI is in src->uri, or NULL. It may scan another document. */
static state_status find_resource(schema_source *src, site **out) {
    const size_t known = directory_find(&src->uris, 0, buffer_span(&src->uri));
    const size_t given = directory_find(&src->given, 0, buffer_span(&src->uri));
    *out = known != NOT_LISTED ? src->resources.items[known].top : NULL;
    if (known != NOT_LISTED || given == NOT_LISTED)
        return STATE_OK;
    const struct handed_in *document = &src->handed_in.items[given];
    return scan_document(src, document->uri, document->value, out);
}

/* Moves *at along a JSON pointer, or makes it NULL. src->uri serves to unescape the keys. */
static state_status follow_pointer(schema_source *src, span pointer, site **at) {
    while (pointer.length > 0 && *at != NULL) {
        span_take(&pointer, 1);
        const span escaped = span_take_until(&pointer, 0, "/");
        buffer_truncate(&src->uri, 0);
        for (size_t i = 0; i < escaped.length; i++) {
            const char *c = &escaped.bytes[i];
            if (*c == '~' && i + 1 < escaped.length && is_among(c[1], "01"))
                c = escaped.bytes[++i] == '0' ? "~" : "/";
            TRY(buffer_append(&src->uri, (span){c, 1}));
        }
        const span name = buffer_span(&src->uri);
        const state_value v = value_kind((*at)->value) == TAG_ARRAY
                                  ? state_at((*at)->value, parse_index(name))
                                  : state_field_n((*at)->value, name.bytes, name.length);
        if (value_is_missing(v))
            *at = NULL;
        else
            TRY(child_named(src, *at, name, v, at));
    }
    return STATE_OK;
}

static site *find_anchor(const schema_source *src, const site *top, span name, span *dynamic) {
    const size_t known = directory_find(&src->anchors, top->resource, name);
    if (known == NOT_LISTED)
        return NULL;
    site *found = src->sites.items[known];
    const state_value declared = state_field(found->value, "$dynamicAnchor");
    if (value_is_string(declared) && span_equal(value_text(declared), name))
        *dynamic = value_text(declared);
    return found;
}

state_status source_resolve(schema_source *src, const site *from, keyword k, site **out,
                            span *anchor) {
    const span reference = value_text(state_field(from->value, keyword_name(k)));
    *anchor = span_of("");
    if (reference.length == uri_split(reference).fragment.length) {
        *out = src->resources.items[from->resource].top;
    } else {
        TRY(uri_resolve(src->resources.items[from->resource].uri, reference, &src->uri));
        TRY(find_resource(src, out));
    }
    if (*out == NULL)
        return FAIL_AT(STATE_ERR_NOT_FOUND, from, keyword_name(k),
                       "refers to the document %s, which was not handed in",
                       quote(buffer_span(&src->uri)).bytes);

    TRY(uri_fragment(reference, &src->fragment));
    const span fragment = buffer_span(&src->fragment);
    if (fragment.length == 0 || fragment.bytes[0] == '/')
        TRY(follow_pointer(src, fragment, out));
    else
        *out = find_anchor(src, *out, fragment, anchor);
    if (*out == NULL)
        return FAIL_AT(STATE_ERR_NOT_FOUND, from, keyword_name(k),
                       "refers to %s, where there is nothing", quote(reference).bytes);
    if (!is_schema_value((*out)->value))
        return FAIL_AT(STATE_ERR_SYNTAX, from, keyword_name(k),
                       "refers to %s, which is %s and not a schema", quote(reference).bytes,
                       value_noun((*out)->value));
    return scan_from(src, *out); /* it may lie under a keyword that is not known */
}
