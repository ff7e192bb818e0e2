#include "expr/gravity.h"

// `linear` has the linear part of each of the node's arguments.
static int linear_part_of(Graph *graph, int n, const int linear[3], const void *context) {
    unsigned refused = *(const unsigned *)context; // what a factor must not depend on
    Node node = graph->nodes[n];
    int a = node.argument[0], b = node.argument[1], none = graph_constant(graph, 0);
    if (graph_is_uniform(graph, n))
        return none;

    switch (node.op) {
    case OP_VARIABLE: return n;
    case OP_NEG: return graph_unary(graph, OP_NEG, linear[0]);
    case OP_ADD:
    case OP_SUB: return graph_binary(graph, node.op, linear[0], linear[1]);
    case OP_DIV:
        return !(graph->nodes[b].depends & refused) && linear[0] != none
                   ? graph_binary(graph, OP_DIV, linear[0], b)
                   : none;
    case OP_MUL:
        if (!(graph->nodes[a].depends & refused))
            return graph_binary(graph, OP_MUL, a, linear[1]);
        return graph->nodes[b].depends & refused ? none : graph_binary(graph, OP_MUL, linear[0], b);
    default: return none;
    }
}

int graph_linear_part(Graph *graph, int potential) {
    return graph_rewrite(graph, potential, linear_part_of, &(unsigned){ON_POSITION});
}

int graph_constant_force(Graph *graph, int potential) {
    return graph_rewrite(graph, potential, linear_part_of, &(unsigned){ON_POSITION | ON_TIME});
}
