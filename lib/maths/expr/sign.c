#include "maths/expr/sign.h"

#include <stdlib.h>

static unsigned opposite(unsigned signs) {
    return (signs & MAY_BE_POSITIVE ? MAY_BE_NEGATIVE : 0) | (signs & MAY_BE_NEGATIVE ? MAY_BE_POSITIVE : 0);
}

static unsigned signs_of_product(unsigned a, unsigned b) {
    return (a & MAY_BE_POSITIVE ? b : 0) | (a & MAY_BE_NEGATIVE ? opposite(b) : 0);
}

static bool is_even_number(const Graph *graph, int node) {
    return graph_is_constant(graph, node) && fmod(graph->nodes[node].value, 2) == 0;
}

static unsigned signs_of(const Graph *graph, const Node *node, const unsigned *known) {
    const int *in = node->argument;
    switch (node->op) {
    case OP_CONSTANT: return node->value > 0 ? MAY_BE_POSITIVE : node->value == 0 ? 0 : MAY_BE_NEGATIVE;
    case OP_NEG: return opposite(known[in[0]]);
    case OP_ADD:
    case OP_MIN:
    case OP_MAX: return known[in[0]] | known[in[1]];
    case OP_SUB: return known[in[0]] | opposite(known[in[1]]);
    case OP_MUL:
    case OP_DIV: return in[0] == in[1] ? MAY_BE_POSITIVE : signs_of_product(known[in[0]], known[in[1]]);
    case OP_POW:
        return known[in[0]] & MAY_BE_NEGATIVE && !is_even_number(graph, in[1]) ? EITHER_SIGN
                                                                               : MAY_BE_POSITIVE;
    case OP_SQRT:
    case OP_EXP:
    case OP_COSH:
    case OP_ABS: return MAY_BE_POSITIVE;
    default: return EITHER_SIGN;
    }
}

unsigned graph_signs(const Graph *graph, int root) {
    int count, *nodes = graph_needed(graph, &root, 1, &count);
    unsigned *known = NEW(unsigned, root + 1);
    for (int i = 0; i < count; i++)
        known[nodes[i]] = signs_of(graph, &graph->nodes[nodes[i]], known);

    unsigned signs = known[root];
    free(known);
    free(nodes);
    return signs;
}
