#include "problem/gravity.h"

#include <stdlib.h>

static bool is_uniform(const Graph *graph, int node) {
    return !(graph->nodes[node].depends & ON_POSITION);
}

// `linear` has the linear part of each of the node's arguments.
static int linear_part_of(Graph *graph, int n, const int *linear) {
    Node node = graph->nodes[n];
    int a = node.argument[0], b = node.argument[1], none = graph_constant(graph, 0);
    if (is_uniform(graph, n))
        return none;

    switch (node.op) {
    case OP_VARIABLE: return n;
    case OP_NEG: return graph_unary(graph, OP_NEG, linear[a]);
    case OP_ADD:
    case OP_SUB: return graph_binary(graph, node.op, linear[a], linear[b]);
    case OP_DIV:
        return is_uniform(graph, b) && linear[a] != none ? graph_binary(graph, OP_DIV, linear[a], b) : none;
    case OP_MUL:
        if (is_uniform(graph, a) || is_uniform(graph, b))
            return is_uniform(graph, a) ? graph_binary(graph, OP_MUL, a, linear[b])
                                        : graph_binary(graph, OP_MUL, linear[a], b);
        return none;
    default: return none;
    }
}

int graph_linear_part(Graph *graph, int potential) {
    int count, *nodes = graph_needed(graph, &potential, 1, &count), *linear = NEW(int, graph->count);
    for (int i = 0; i < count; i++)
        linear[nodes[i]] = linear_part_of(graph, nodes[i], linear);

    int part = linear[potential];
    free(linear);
    free(nodes);
    return part;
}
