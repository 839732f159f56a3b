/*
 * simdjson's DOM, which only loads. As its manual advises, one parser is used again and again, so
 * that a load allocates nothing, and the text is padded beforehand.
 */
#include <fstream>
#include <simdjson.h>

extern "C" {
#include "harness.h"
}

static simdjson::padded_string text;
static simdjson::dom::parser parser;
static simdjson::dom::element root;

static void load() {
    if (const simdjson::error_code error = parser.parse(text).get(root))
        die("%s", simdjson::error_message(error));
}

static void run_load() {
    if (!settings.input || simdjson::padded_string::load(settings.input).get(text))
        die("-i must name a file that can be read");
    measure(load, nullptr);
}

static void run_write() {
    if (!settings.output || text.size() == 0)
        die("needs -o, and must follow a load");
    if (!(std::ofstream(settings.output) << root << std::flush))
        die("cannot write %s", settings.output);
}

static const workload text_workloads[] = {{"load", run_load}, {"write", run_write}, {}};
const workload *const workloads[] = {text_workloads, nullptr};
