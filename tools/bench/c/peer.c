/* What the driver of a peer in C offers. */
#include "subject.h"

const workload *const workloads[] = {document_workloads, edit_workloads, trace_workloads, NULL};
