# Tells prose from fenced blocks, for the script that is loaded after this one. On each line, `part`
# is "prose", "open", "code" or "close", and `language` is that of the latest fence. A block's lines
# lose the indentation of its fence.

function complain(line, message) {
    printf "%s:%d: %s\n", FILENAME, line, message | "cat >&2"
    failed = 1
}

{
    if (part != "open" && part != "code") {
        part = "prose"
        if (match($0, /^ *```+/)) {
            part = "open"
            opened = FNR
            fence = substr($0, 1, RLENGTH)
            indent = index($0, "`") - 1
            language = substr($0, RLENGTH + 1)
            gsub(/[ \t]/, "", language)
        }
    } else if ($0 ~ "^" fence "[ \t]*$") {
        part = "close"
    } else {
        part = "code"
        $0 = substr($0, indent + 1)
    }
}

END {
    if (part == "open" || part == "code")
        complain(opened, "this block is never closed")
}
