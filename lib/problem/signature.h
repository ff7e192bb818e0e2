// What an expression means, as one number. Expressions that differ only in their choice of units, in the
// order of a sum's or product's two operands, or in the order in which the controls were declared, get the
// same.
#pragma once

#include "problem/graph.h"

// `controls` has each control's name.
uint64_t graph_signature(const Graph *graph, int root, const char *const *controls);

// Of numbers, to the same precision.
uint64_t numbers_signature(uint64_t seed, const double *numbers, size_t count);
