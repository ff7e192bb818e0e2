// The uniform force in a potential, such as gravity.
#pragma once

#include "expr/graph.h"

// The sum of the potential's terms that are a position times something that does not depend on position.
int graph_linear_part(Graph *graph, int potential);

// Those of them that do not change with time or with a control.
int graph_constant_force(Graph *graph, int potential);
