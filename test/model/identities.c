#include "model/identities.h"

#include <stdio.h>
#include <string.h>

static int add_thing(hidden_state *h, thing t) {
    assert_true(h->count < THINGS_MAX);
    t.parent = NOBODY;
    h->things[h->count] = t;
    return h->count++;
}

static int invent_list(hidden_state *h, uint64_t *seed, int depth, size_t length) {
    const int list = add_thing(h, (thing){.kind = THING_LIST});
    for (int i = 0; (size_t)i < length; i++)
        hidden_put_at_index(h, hidden_invent(h, seed, depth + 1), list, i);
    return list;
}

int hidden_invent(hidden_state *h, uint64_t *seed, int depth) {
    const size_t choice = random_below(seed, depth < 3 ? 8 : 7);
    const int value = (int)random_below(seed, 12);
    if (choice < 4)
        return add_thing(h, (thing){.kind = THING_SCALAR, .fields = {value % 3}});
    if (choice < 7)
        return add_thing(h, (thing){.kind = THING_RECORD, .fields = {value % 2, value / 6}});
    return invent_list(h, seed, depth, random_below(seed, 3));
}

void hidden_start(hidden_state *h, uint64_t *seed) {
    h->count = h->names = 0;
    add_thing(h, (thing){.kind = THING_LIST});
    for (int i = 0; i < 2; i++) {
        const size_t length = random_below(seed, 10) == 0 ? 18 : 1 + random_below(seed, 5);
        hidden_put_at_index(h, invent_list(h, seed, length > 5 ? 2 : 1, length), ROOT_THING, i);
    }
}

bool hidden_is_seated(const hidden_state *h, int id) {
    const int parent = h->things[id].parent;
    for (int i = 0; parent != NOBODY && i < h->things[parent].seat_count; i++)
        if (h->things[parent].seats[i].occupant == id)
            return true;
    return false;
}

bool hidden_is_within(const hidden_state *h, int id, int above) {
    while (id != above && hidden_is_seated(h, id))
        id = h->things[id].parent;
    return id == above;
}

bool hidden_is_present(const hidden_state *h, int id) {
    return id < h->count && hidden_is_within(h, id, ROOT_THING);
}

int hidden_index(const hidden_state *h, int list, int seat_name) {
    const thing *l = &h->things[list];
    int index = 0;
    for (int i = 0; i < l->seat_count && l->seats[i].name != seat_name; i++)
        index += l->seats[i].occupant != NOBODY;
    return index;
}

int hidden_length(const hidden_state *h, int list) {
    return hidden_index(h, list, NOBODY);
}

/* The number of the seat that has item `index`, or else the number of seats. */
static int seat_of_item(const thing *list, int index) {
    int i = 0;
    while (i < list->seat_count && (list->seats[i].occupant == NOBODY || index-- > 0))
        i++;
    return i;
}

int hidden_item(const hidden_state *h, int list, int index) {
    return h->things[list].seats[seat_of_item(&h->things[list], index)].occupant;
}

seat *hidden_seat(hidden_state *h, int list, int seat_name) {
    seat *s = h->things[list].seats;
    while (s->name != seat_name)
        s++;
    return s;
}

void hidden_take(hidden_state *h, int id) {
    hidden_seat(h, h->things[id].parent, h->things[id].seat)->occupant = NOBODY;
}

void hidden_put_in_seat(hidden_state *h, int id, int list, int seat_name) {
    hidden_seat(h, list, seat_name)->occupant = (short)id;
    h->things[id].parent = list;
    h->things[id].seat = seat_name;
}

void hidden_put_at_index(hidden_state *h, int id, int list, int index) {
    thing *l = &h->things[list];
    const int at = seat_of_item(l, index);
    assert_true(l->seat_count < SEATS_MAX);
    memmove(&l->seats[at + 1], &l->seats[at], (size_t)(l->seat_count++ - at) * sizeof(seat));
    l->seats[at] = (seat){(short)++h->names, NOBODY, false};
    hidden_put_in_seat(h, id, list, h->names);
}

void hidden_blur(hidden_state *h, int list) {
    thing *l = &h->things[list];
    for (int i = 0; i < l->seat_count; i++)
        l->seats[i].vague |= l->seats[i].occupant == NOBODY;
}

/* The items take their seats along. */
void hidden_arrange(hidden_state *h, int list, const int *items) {
    thing *l = &h->things[list];
    for (int i = 0; i < l->seat_count; i++)
        if (l->seats[i].occupant != NOBODY)
            l->seats[i] = (seat){(short)h->things[*items].seat, (short)*items, false}, items++;
    hidden_blur(h, list);
}

static void append_text(hidden_text *text, const char *more) {
    const size_t used = strlen(text->bytes);
    (void)snprintf(text->bytes + used, TEXT_MAX - used, "%s", more);
}

static void print_thing(const hidden_state *h, int id, hidden_text *out) {
    const thing *t = &h->things[id];
    if (t->kind == THING_SCALAR) {
        append_text(out, (const char[]){(char)('0' + t->fields[0]), '\0'});
    } else if (t->kind == THING_RECORD) {
        append_text(out, t->fields[0] ? "{'a':true," : "{'a':false,");
        append_text(out, t->fields[1] ? "'b':true}" : "'b':false}");
    } else {
        append_text(out, "[");
        for (int i = 0, length = hidden_length(h, id); i < length; i++) {
            append_text(out, i > 0 ? "," : "");
            print_thing(h, hidden_item(h, id, i), out);
        }
        append_text(out, "]");
    }
}

hidden_text hidden_print(const hidden_state *h, int id) {
    hidden_text text;
    text.bytes[0] = '\0';
    print_thing(h, id, &text);
    return text;
}

hidden_text hidden_path(const hidden_state *h, int id) {
    hidden_text path = {""};
    if (id == ROOT_THING)
        return path;
    const thing *t = &h->things[id];
    char step[16];
    (void)snprintf(step, sizeof step, "/%d", hidden_index(h, t->parent, t->seat));
    path = hidden_path(h, t->parent);
    append_text(&path, step);
    return path;
}
