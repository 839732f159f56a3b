/*
 * immer, the C++ library of persistent containers, with its default memory policy: counts are
 * atomic. It has no JSON type, so a value here is a variant of scalars and boxes. An array is a
 * flex_vector, and an object is a map or, if it is small, a plain vector, which is quicker to copy.
 * A transaction takes a mutex and swaps the root. simdjson does the parsing.
 */
#include <immer/algorithm.hpp>
#include <immer/box.hpp>
#include <immer/flex_vector.hpp>
#include <immer/flex_vector_transient.hpp>
#include <immer/map.hpp>
#include <immer/map_transient.hpp>
#include <simdjson.h>

#include <algorithm>
#include <cinttypes>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <variant>
#include <vector>

extern "C" {
#include "subject.h"
}

namespace {

/* A value and its containers are defined by each other, so the containers need names first. */
struct array_node;
struct object_node;
struct record_node;
using value = std::variant<bool, int64_t, immer::box<std::string>, immer::box<array_node>,
                           immer::box<object_node>, immer::box<record_node>>;
using array = immer::flex_vector<value>;
using object = immer::map<std::string, value>;
using record = std::vector<std::pair<std::string, value>>;

constexpr size_t RECORD_MAX = 8;

struct array_node {
    array items;
};

struct object_node {
    object members;
};

struct record_node {
    record members;
};

value box(record members) {
    return immer::box<record_node>(record_node{std::move(members)});
}

const record &record_of(const value &v) {
    return std::get<immer::box<record_node>>(v)->members;
}

value box(std::string text) {
    return immer::box<std::string>(std::move(text));
}

value box(array items) {
    return immer::box<array_node>(array_node{std::move(items)});
}

value box(object members) {
    return immer::box<object_node>(object_node{std::move(members)});
}

const array &items_of(const value &v) {
    return std::get<immer::box<array_node>>(v)->items;
}

const object &members_of(const value &v) {
    return std::get<immer::box<object_node>>(v)->members;
}

/* These two are for records that have the key. */
const value &member(const value &v, const std::string &key) {
    auto at = record_of(v).begin();
    while (at->first != key)
        at++;
    return at->second;
}

value with(const value &v, const std::string &key, value changed) {
    record copy;
    copy.reserve(record_of(v).size());
    for (const auto &old : record_of(v)) {
        if (old.first == key)
            copy.emplace_back(key, std::move(changed));
        else
            copy.push_back(old);
    }
    return box(std::move(copy));
}

const std::string TASKS = "tasks", USERS = "users", TEXT = "text", ID = "id", DONE = "done",
                  AGE = "age", WAY_DOWN[] = {"ui", "a", "b", "c", "d", "count"};

/* A version is a value in place, so that taking one allocates nothing. */
version wrap(value v) {
    static_assert(sizeof(value) <= sizeof(version));
    version result;
    new (&result) value(std::move(v));
    return result;
}

value &unwrap(version &v) {
    return *std::launder(reinterpret_cast<value *>(&v));
}

value convert(simdjson::dom::element e) {
    if (e.is_array()) {
        auto items = array().transient();
        for (const auto item : simdjson::dom::array(e))
            items.push_back(convert(item));
        return box(items.persistent());
    }
    if (e.is_object() && simdjson::dom::object(e).size() <= RECORD_MAX) {
        record members;
        members.reserve(simdjson::dom::object(e).size());
        for (const auto field : simdjson::dom::object(e))
            members.emplace_back(field.key, convert(field.value));
        return box(std::move(members));
    }
    if (e.is_object()) {
        auto members = object().transient();
        for (const auto field : simdjson::dom::object(e))
            members.set(std::string(field.key), convert(field.value));
        return box(members.persistent());
    }
    if (e.is_string())
        return box(std::string(std::string_view(e)));
    return e.is_bool() ? value(bool(e)) : value(int64_t(e));
}

void print_text(const std::string &text, FILE *out) {
    putc_unlocked('"', out);
    for (const unsigned char c : text) {
        if (c < ' ' || c == '"' || c == '\\')
            fprintf(out, "\\u%04x", c);
        else
            putc_unlocked(c, out);
    }
    putc_unlocked('"', out);
}

void print(const value &v, FILE *out);

template <class Members> void print_members(const Members &members, FILE *out) {
    const char *comma = "";
    fputc('{', out);
    for (const auto &[key, below] : members) {
        fputs(std::exchange(comma, ","), out);
        print_text(key, out);
        fputc(':', out);
        print(below, out);
    }
    fputc('}', out);
}

void print(const value &v, FILE *out) {
    const char *comma = "";
    if (std::holds_alternative<immer::box<array_node>>(v)) {
        fputc('[', out);
        for (const value &item : items_of(v)) {
            fputs(std::exchange(comma, ","), out);
            print(item, out);
        }
        fputc(']', out);
    } else if (std::holds_alternative<immer::box<object_node>>(v)) {
        print_members(members_of(v), out);
    } else if (std::holds_alternative<immer::box<record_node>>(v)) {
        print_members(record_of(v), out);
    } else if (const auto *text = std::get_if<immer::box<std::string>>(&v)) {
        print_text(*text, out);
    } else if (const auto *flag = std::get_if<bool>(&v)) {
        fputs(*flag ? "true" : "false", out);
    } else {
        fprintf(out, "%" PRId64, std::get<int64_t>(v));
    }
}

std::mutex mutex;
version current;

template <class Change> void update(const std::string &key, Change change) {
    const std::lock_guard<std::mutex> lock(mutex);
    value &root = unwrap(current);
    root = with(root, key, change(member(root, key)));
}

template <class Change> void update_array(const std::string &key, Change change) {
    update(key, [&](const value &list) { return box(array(change(items_of(list)))); });
}

value new_task(const task &t) {
    record members;
    members.reserve(4);
    members.emplace_back(ID, int64_t(t.id));
    members.emplace_back("title", box(std::string(t.title.text)));
    members.emplace_back(DONE, false);
    members.emplace_back("tags", box(array{box(std::string("a")), box(std::string("b"))}));
    return box(std::move(members));
}

value flipped(const value &item) {
    return with(item, DONE, !std::get<bool>(member(item, DONE)));
}

value with_count(const value &v, size_t depth, int64_t count) {
    if (depth == std::size(WAY_DOWN))
        return value(count);
    return with(v, WAY_DOWN[depth], with_count(member(v, WAY_DOWN[depth]), depth + 1, count));
}

int64_t id_of(const value &item) {
    return std::get<int64_t>(member(item, ID));
}

/* The bulk edits of bulk.c, each from one list to another. */
using bulk_edit = std::function<array(const array &)>;

array added;

array filter(const array &tasks) {
    auto kept = array().transient();
    immer::for_each(tasks, [&](const value &item) {
        if (id_of(item) % 2 == 0)
            kept.push_back(item);
    });
    return kept.persistent();
}

array map(const array &tasks) {
    auto mapped = array().transient();
    immer::for_each(tasks, [&](const value &item) { mapped.push_back(flipped(item)); });
    return mapped.persistent();
}

array find(const array &tasks) {
    const int64_t wanted = pick(settings.size);
    size_t index = 0;
    immer::all_of(tasks, [&](const value &item) { return id_of(item) != wanted && ++index; });
    return tasks.update(index, flipped);
}

template <class Arrange> array rearranged(const array &tasks, Arrange arrange) {
    std::vector<const value *> order;
    order.reserve(tasks.size());
    immer::for_each(tasks, [&](const value &item) { order.push_back(&item); });
    arrange(order);
    auto result = array().transient();
    for (const value *item : order)
        result.push_back(*item);
    return result.persistent();
}

array sort(const array &tasks) {
    const auto by_id = [](const value *a, const value *b) { return id_of(*a) < id_of(*b); };
    return rearranged(tasks, [&](auto &all) { std::stable_sort(all.begin(), all.end(), by_id); });
}

array reverse(const array &tasks) {
    return rearranged(tasks, [](auto &all) { std::reverse(all.begin(), all.end()); });
}

array shuffle(const array &tasks) {
    return rearranged(tasks, [](auto &all) {
        for (uint32_t i = 0; i < all.size(); i++)
            std::swap(all[i], all[pick(i + 1)]);
    });
}

void run_bulk() {
    static const std::map<std::string, std::pair<bulk_edit, bulk_edit>> variants = {
        {"concat", {nullptr, [](const array &tasks) { return tasks + added; }}},
        {"splice",
         {nullptr, [](const array &all) { return all.insert(pick(settings.size), added); }}},
        {"filter", {nullptr, filter}},
        {"map", {nullptr, map}},
        {"find", {nullptr, find}},
        {"sort", {shuffle, sort}},
        {"sort-sorted", {nullptr, sort}},
        {"sort-reversed", {reverse, sort}},
        {"reverse", {nullptr, reverse}},
    };
    static version base, result;
    static bulk_edit measured;
    if (variants.count(mode_name()) == 0)
        die("there is no such bulk edit");
    const bulk_edit &arrange = variants.at(mode_name()).first;
    measured = variants.at(mode_name()).second;
    base = parse_document();
    if (arrange)
        unwrap(base) =
            with(unwrap(base), TASKS, box(arrange(items_of(member(unwrap(base), TASKS)))));
    for (task t; added.size() < ADDED_TASKS; added = std::move(added).push_back(new_task(t))) {
        t.id = settings.size + uint32_t(added.size());
        spell(&t.title, "task number ", t.id);
    }
    result = wrap(unwrap(base));
    const auto produce = [] {
        const value &root = unwrap(base);
        unwrap(result) = with(root, TASKS, box(measured(items_of(member(root, TASKS)))));
    };
    const double ns = median_time(produce, nullptr);
    for (const value &item : items_of(member(unwrap(result), TASKS)))
        add_to_digest(uint32_t(id_of(item)), std::get<bool>(member(item, DONE)));
    report("\"ns\":%.2f", ns);
    subject_release(result);
    subject_release(base);
}

const workload bulk_workloads[] = {{"bulk:", run_bulk}, {}};

} // namespace

const workload *const workloads[] = {document_workloads, edit_workloads, trace_workloads,
                                     bulk_workloads, nullptr};

version subject_parse(const char *text, size_t length) {
    simdjson::dom::parser parser;
    return wrap(convert(parser.parse(text, length)));
}

void subject_print(version v, FILE *out) {
    if (!out)
        die("immer has no printer of its own to measure");
    print(unwrap(v), out);
}

void subject_release(version v) {
    unwrap(v).~value();
}

uint32_t subject_task_id(version v, uint32_t index) {
    return uint32_t(id_of(items_of(member(unwrap(v), TASKS))[index]));
}

void subject_open(version initial) {
    current = initial;
}

version subject_snapshot() {
    const std::lock_guard<std::mutex> lock(mutex);
    return wrap(unwrap(current));
}

void subject_set_count(uint32_t count) {
    update(WAY_DOWN[0], [&](const value &ui) { return with_count(ui, 1, count); });
}

void subject_toggle(const uint32_t *indices, size_t count) {
    update_array(TASKS, [&](const array &tasks) {
        if (count == 1)
            return tasks.update(indices[0], flipped);
        auto draft = tasks.transient();
        for (size_t i = 0; i < count; i++)
            draft.update(indices[i], flipped);
        return draft.persistent();
    });
}

void subject_set_age(const char *user, uint32_t age) {
    const auto aged = [&](const value &old) { return with(old, AGE, value(int64_t(age))); };
    update(USERS, [&](const value &all) {
        if (settings.size <= RECORD_MAX)
            return with(all, user, aged(member(all, user)));
        return box(members_of(all).update_if_exists(user, aged));
    });
}

void subject_push(const task *t) {
    update_array(TASKS, [&](const array &tasks) { return tasks.push_back(new_task(*t)); });
}

void subject_truncate(uint32_t length) {
    update_array(TASKS, [&](const array &tasks) { return tasks.take(length); });
}

void subject_remove_insert(uint32_t removed, uint32_t inserted, const task *t) {
    update_array(
        TASKS, [&](const array &all) { return all.erase(removed).insert(inserted, new_task(*t)); });
}

void subject_type(uint32_t position, const char *character) {
    update_array(TEXT, [&](const array &text) {
        return *character ? text.insert(position, box(std::string(character)))
                          : text.erase(position);
    });
}
