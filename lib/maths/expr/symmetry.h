// Mirror symmetry and axial symmetry, proved from an expression.
#pragma once

#include "maths/expr/graph.h"

// The plane across an axis at a position.
typedef struct {
    int axis;
    double at;
} Mirror;

// True only if the expression is even about the mirror, whatever its other variables are.
bool graph_is_even(Graph *graph, int root, Mirror mirror);

// True only if the expression is the same after any rotation about the line along `axis` through `centre`.
bool graph_is_round(Graph *graph, int root, int axis, const double centre[3]);

// The expression at one instant: with these numbers for t and the controls, indexed as all variables are.
int graph_freeze(Graph *graph, int root, const double *variables, int variable_count);
