/* What the driver of today's library offers. */
#include "libstate.h"

const workload *const workloads[] = {RELEASE_WORKLOADS, NULL};
