/* A picture of two versions and the nodes that they share. */
#ifndef STATECTL_GRAPH_H
#define STATECTL_GRAPH_H

#include "output.h"

/* Writes Graphviz DOT to standard output. */
outcome put_graph(const char *older_name, state_value older, const char *newer_name,
                  state_value newer);

#endif
