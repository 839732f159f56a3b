/* What the driver of a peer offers. */
#include "subject.h"

static void run_edit(void) {
    measure_edit(begin_edit(common_edits), mode_name());
}

static const workload edit_workloads[] = {
    {"deep:", run_edit},       {"toggle:", run_edit}, {"userset:", run_edit}, {"batch:", run_edit},
    {"remove-mid:", run_edit}, {"push:", run_edit},   {NULL, NULL},
};

const workload *const workloads[] = {document_workloads, edit_workloads, trace_workloads, NULL};
