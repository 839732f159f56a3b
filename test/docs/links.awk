# Prints "link LINE TARGET" for each relative link or image of a page, and "anchor NAME" for each
# heading, named as GitHub names it.

part != "prose" { next }

/^#+ / {
    name = tolower($0)
    sub(/^#+ +/, "", name)
    gsub(/[^a-z0-9_ -]/, "", name)
    gsub(/ /, "-", name)
    print "anchor", name
}

{
    rest = $0
    gsub(/`[^`]*`/, "", rest)
    while (match(rest, /\]\([^) ]+/)) {
        target = substr(rest, RSTART + 2, RLENGTH - 2)
        rest = substr(rest, RSTART + RLENGTH)
        if (target !~ /^[a-z]+:/)
            print "link", FNR, target
    }
}
