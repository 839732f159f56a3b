# Writes each C block of a page to `folder`/LINE.c, where LINE is that of its fence, and prints
# LINE. A block without main() is wrapped in one. If the next block is an output block, it goes to
# LINE.expected.

function write_program(file,    count, header, i) {
    if (text !~ /int main *\(/) {
        count = split("state/state.h state/cjson.h inttypes.h math.h stdio.h stdlib.h string.h", header)
        for (i = 1; i <= count; i++)
            print "#include <" header[i] ">" > file
        print "int main(void) {" > file
        text = text "}\n"
    }
    printf "#line %d \"%s\"\n%s", opened + 1, FILENAME, text > file
    close(file)
}

part == "open" { text = "" }
part == "code" { text = text $0 "\n" }

part == "close" && language == "c" {
    write_program(folder "/" opened ".c")
    print opened
}

part == "close" && language == "output" && program {
    expected = folder "/" program ".expected"
    printf "%s", text > expected
    close(expected)
}

part == "close" { program = language == "c" ? opened : 0 }

END { exit failed }
