/* What the driver of the first release offers. It is today's driver, linked to that library. */
#include "libstate.h"

const workload *const workloads[] = {RELEASE_WORKLOADS, NULL};
