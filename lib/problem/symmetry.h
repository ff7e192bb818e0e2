// Mirror symmetry, proved from an expression.
#pragma once

#include "problem/graph.h"

// The plane across an axis at a position.
typedef struct {
    int axis;
    double at;
} Mirror;

// True only if the expression is even about the mirror. `frozen` gives t and the controls (indexed as all
// variables are) to ask about one instant; NULL asks about all their values.
bool graph_is_even(Graph *graph, int root, Mirror mirror, const double *frozen, int variable_count);
