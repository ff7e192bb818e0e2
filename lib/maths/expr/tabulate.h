// An expression on the points of a rectilinear grid.
#pragma once

#include "maths/expr/graph.h"

// Three storage axes, of which the last is contiguous.
typedef struct {
    int count[3];
    int axis[3]; // the variable that runs along each; -1 for none
    const double *position[3];
} TensorGrid;

enum { ALL_DIMS = 7 };

// A bit for each storage axis along which a node changes.
unsigned tensor_grid_dims_of(const TensorGrid *tensor_grid, const Node *node);

// Samples an expression. `variables` gives those that the grid does not. Storage axes outside the bit mask
// `dims` count as one point long.
void tensor_grid_sample(const TensorGrid *tensor_grid, const Graph *graph, int root, unsigned dims,
                        const double *variables, double *out);
