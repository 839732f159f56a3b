"""Makes gdb print a state_value as JSON.

It only reads memory, so it works on a core file and without the library's debug information, and
an uninitialised variable does no harm. The constants follow src/value: slot.h, node.h, shape.h and
value.h. test/package/gdb_test.sh fails when they no longer do.
"""

import datetime
import json
import struct

import gdb

(MISSING, NULL, BOOL, INT, DOUBLE, SHORT) = range(6)
(STRING, DIGITS, LINK, FUNCTION, HOST, CHUNK, ARRAY, OBJECT) = range(8, 16)
(STRING_LITERAL, LINK_LITERAL, TIME_LITERAL, ARRAY_LITERAL, OBJECT_LITERAL) = range(16, 21)

NODE_COUNT, NODE_SHAPE, NODE_SLOTS = 13, 16, 24
SHAPE_COUNT, SHAPE_WORDS = 4, 8
BLOB_BYTES = 4
SLOT_SIZE = 16
FANOUT = 16

# Garbage can lead in a circle, or claim to be huge.
DEPTH_MAX = 100
VALUES_MAX = 1_000_000


def read(address, size):
    return bytes(gdb.selected_inferior().read_memory(address, size)) if size > 0 else b""


def quoted(data):
    return json.dumps(data.decode("utf-8", "replace"), ensure_ascii=False)


class Writer:
    """Writes one value. A value is (kind, payload, length), as in a state_value."""

    def __init__(self, value_type):
        self.order = "big" if "big endian" in gdb.execute("show endian", to_string=True) else "little"
        self.pointer_size = gdb.lookup_type("void").pointer().sizeof
        self.key_size = max(self.pointer_size, value_type.alignof)
        self.limit = gdb.parameter("print elements") or VALUES_MAX
        self.values_left = self.limit

    def number(self, address, size):
        return int.from_bytes(read(address, size), self.order)

    def value_at(self, address):
        return unpack_value(self.number(address, 8), self.number(address + 8, 8))

    def slot_at(self, address):
        last = self.number(address + 15, 1)
        tag = last & 15
        if tag == SHORT:
            return tag, address, last >> 4
        if tag < SHORT:
            return tag, self.number(address, 8), 0
        pointer = self.number(address, self.pointer_size)
        if tag in (STRING, DIGITS, LINK):
            return tag, pointer + BLOB_BYTES, self.number(address + 8, 7)
        return tag, pointer, 0

    def slots_of(self, node):
        count = self.number(node + NODE_COUNT, 1)
        if count > FANOUT:
            raise ValueError
        return [self.slot_at(node + NODE_SLOTS + SLOT_SIZE * i) for i in range(count)]

    def key_in(self, leaf, index):
        shape = self.number(leaf + NODE_SHAPE, self.pointer_size)
        count = self.number(shape + SHAPE_COUNT, 4)
        ends = shape + SHAPE_WORDS + 8 * count
        start = self.number(ends + 4 * (index - 1), 4) if index > 0 else 0
        return self.text(ends + 4 * count + start, self.number(ends + 4 * index, 4) - start - 1)

    def entries_below(self, node, keyed, depth=0):
        """The (key or None, value) pairs of a leaf, or of all the leaves below a branch."""
        if depth > DEPTH_MAX:
            raise ValueError
        for index, slot in enumerate(self.slots_of(node)):
            if slot[0] == CHUNK:
                yield from self.entries_below(slot[1], keyed, depth + 1)
            else:
                yield self.key_in(node, index) if keyed else None, slot

    def entries(self, kind, address, length):
        if kind == ARRAY_LITERAL:
            return ((None, self.value_at(address + 16 * i)) for i in range(length))
        if kind == OBJECT_LITERAL:
            size = self.key_size + 16
            return (self.literal_member(address + size * i) for i in range(length))
        slots = self.slots_of(address)
        if kind == OBJECT and slots and slots[0][0] == CHUNK:
            address = slots[0][1]  # a large object: its second slot is the index
        return self.entries_below(address, kind == OBJECT)

    def literal_member(self, address):
        key = self.number(address, self.pointer_size)
        length = 0
        while length <= self.limit and read(key + length, 1) != b"\0":
            length += 1
        return self.text(key, length), self.value_at(address + self.key_size)

    def text(self, address, length):
        return quoted(read(address, min(length, self.limit))) + ("..." if length > self.limit else "")

    def container(self, value, depth):
        parts = []
        for key, inner in self.entries(*value):
            if self.values_left == 0 or depth == DEPTH_MAX:
                parts.append("...")
                break
            self.values_left -= 1
            written = self.write(inner, depth + 1)
            parts.append(written if key is None else f"{key}: {written}")
        opening, closing = "{}" if value[0] in (OBJECT, OBJECT_LITERAL) else "[]"
        return opening + ", ".join(parts) + closing

    def write(self, value, depth=0):
        kind, payload, length = value
        signed = payload - (payload >> 63 << 64)
        if kind in (ARRAY, OBJECT, ARRAY_LITERAL, OBJECT_LITERAL):
            return self.container(value, depth)
        if kind in (SHORT, STRING, STRING_LITERAL):
            return self.text(payload, length)
        if kind in (LINK, LINK_LITERAL):
            return f"<link to {self.text(payload, length)}>"
        if kind == DIGITS:
            return self.text(payload, length).replace('"', "")
        if kind == DOUBLE:
            return json.dumps(struct.unpack("<d", payload.to_bytes(8, "little"))[0])
        if kind == TIME_LITERAL:
            return time_text(signed)
        return {
            MISSING: "<missing>",
            NULL: "null",
            BOOL: "true" if payload else "false",
            INT: str(signed),
            FUNCTION: "<function>",
            HOST: "<host object>",
        }[kind]


def unpack_value(payload, description):
    return description & 0xFF, payload, description >> 16


def time_text(unix_ms):
    try:
        time = datetime.datetime(1970, 1, 1) + datetime.timedelta(milliseconds=unix_ms)
    except OverflowError:
        return f"<time {unix_ms}>"
    return f'"{time.isoformat(timespec="milliseconds")}Z"'


class ValuePrinter:
    def __init__(self, value):
        self.value = value

    def to_string(self):
        words = self.value["opaque"]
        if words.is_optimized_out:
            return "<optimized out>"
        try:
            return Writer(self.value.type).write(unpack_value(int(words[0]), int(words[1])))
        except (gdb.error, KeyError, OverflowError, ValueError):
            return "<not a valid state_value>"


def libstate(value):
    """The struct has no tag, so it is known by its typedef."""
    declared = value.type.unqualified()
    while declared.code == gdb.TYPE_CODE_TYPEDEF and declared.name != "state_value":
        declared = declared.target().unqualified()
    return ValuePrinter(value) if declared.name == "state_value" else None


(gdb.current_objfile() or gdb).pretty_printers.append(libstate)
