// The signs that an expression can have, whatever its variables.
#pragma once

#include "maths/expr/graph.h"

enum { MAY_BE_POSITIVE = 1, MAY_BE_NEGATIVE = 2, EITHER_SIGN = MAY_BE_POSITIVE | MAY_BE_NEGATIVE };

// A mask of the above. A sign is left out only if the expression is proved never to have it.
unsigned graph_signs(const Graph *graph, int root);
