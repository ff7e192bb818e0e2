// Separation of variables: an expression as a short sum of products, in each of which the first factor
// depends on some axes only, and the second on others. A Gaussian beam along x is one: exp(a(x) (y^2 + z^2))
// = exp(a y^2) exp(a z^2).
#pragma once

#include "maths/expr/graph.h"

// A longer sum would take more work than the expression itself.
enum { MAX_PRODUCTS = 6 };

typedef struct {
    int factor[2]; // nodes
} Product;

typedef struct {
    int count; // 0 if the node is no such sum
    Product products[MAX_PRODUCTS];
} Separated;

// The sum for each node that the roots need, indexed by node. Factor k depends on no axis outside the bit
// mask axes[k]; the two masks may overlap. Release with free().
Separated *graph_separate(Graph *graph, const int *roots, int root_count, const unsigned axes[2]);
