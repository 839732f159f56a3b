#include <state/base.h>

const char *state_library_version(void) {
    return STATE_VERSION_STRING;
}
