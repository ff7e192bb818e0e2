#include "maths/expr/tabulate.h"

#include <stdlib.h>
#include <string.h>

unsigned tensor_grid_dims_of(const TensorGrid *tensor_grid, const Node *node) {
    unsigned dims = 0;
    for (int s = 0; s < 3; s++)
        if (tensor_grid->axis[s] >= 0 && node->depends >> tensor_grid->axis[s] & 1)
            dims |= 1U << s;
    return dims;
}

// The grid is sampled in tiles of at most so many points, within a plane.
enum { TILE = 2048 };

// A node's values on a tile. It has only as many as differ, so a step is 0 along an axis that it does not
// depend on.
typedef struct {
    double *values;
    long per_row, per_column;
} NodeTile;

typedef struct {
    const TensorGrid *tensor_grid;
    const Graph *graph;
    const double *variables;
    NodeTile *tiles;                       // by node
    int plane, row, column, rows, columns; // where the tile starts, and its size
} Sampler;

POINTWISE void operate(Op op, const NodeTile in[3], NodeTile out, long rows, long columns,
                       const double *spline, int slope) {
    for (long j = 0; j < rows; j++)
        for (long k = 0; k < columns; k++)
            out.values[j * out.per_row + k] =
                op_value(op, in[0].values[j * in[0].per_row + k * in[0].per_column],
                         in[1].values[j * in[1].per_row + k * in[1].per_column],
                         in[2].values[j * in[2].per_row + k * in[2].per_column], spline, slope);
}

static void sample_node(const Sampler *s, int n, unsigned dims) {
    const Node *node = &s->graph->nodes[n];
    NodeTile out = s->tiles[n], in[3];
    long rows = dims & 2 ? s->rows : 1, columns = dims & 4 ? s->columns : 1;
    for (int k = 0; k < 3; k++)
        in[k] = k < op_arity(node->op) ? s->tiles[node->argument[k]] : out;

    const double *spline = graph_spline_data(s->graph, node->spline);
    const int first[3] = {s->plane, s->row, s->column};
    switch (node->op) {
#define SAMPLE_OPERATION(name, arguments)                                                                    \
    case OP_##name: operate(OP_##name, in, out, rows, columns, spline, node->slope); break;
        FOR_EACH_OP(SAMPLE_OPERATION)
    case OP_CONSTANT: out.values[0] = node->value; break;
    case OP_VARIABLE:
        if (dims)
            memcpy(out.values, s->tensor_grid->position[dims / 2] + first[dims / 2],
                   rows * columns * sizeof(double));
        else
            out.values[0] = s->variables[node->variable];
        break;
    }
}

// A node is computed again only if the tile has moved along an axis that it depends on. So tiles go through
// the planes first.
void tensor_grid_sample(const TensorGrid *tensor_grid, const Graph *graph, int root, unsigned dims,
                        const double *variables, double *out) {
    int n[3], count, *nodes = graph_needed(graph, &root, 1, &count);
    for (int s = 0; s < 3; s++)
        n[s] = dims >> s & 1 ? tensor_grid->count[s] : 1;
    int width = n[2] < TILE ? n[2] : TILE, height = n[1] < TILE / width ? n[1] : TILE / width;

    Arena arena = {0};
    Sampler s = {tensor_grid, graph, variables, ARENA_NEW(&arena, NodeTile, root + 1)};
    unsigned *own = ARENA_NEW(&arena, unsigned, count);
    for (int i = 0; i < count; i++) {
        own[i] = tensor_grid_dims_of(tensor_grid, &graph->nodes[nodes[i]]);
        long columns = own[i] & 4 ? width : 1, rows = own[i] & 2 ? height : 1;
        s.tiles[nodes[i]] = (NodeTile){ARENA_NEW(&arena, double, (rows * columns)), own[i] & 2 ? columns : 0,
                                       own[i] & 4 ? 1 : 0};
    }

    NodeTile result = s.tiles[root];
    for (s.row = 0; s.row < n[1]; s.row += height)
        for (s.column = 0; s.column < n[2]; s.column += width)
            for (s.plane = 0; s.plane < n[0]; s.plane++) {
                s.rows = n[1] - s.row < height ? n[1] - s.row : height;
                s.columns = n[2] - s.column < width ? n[2] - s.column : width;
                for (int i = 0; i < count; i++)
                    if (s.plane == 0 || own[i] & 1)
                        sample_node(&s, nodes[i], own[i]);

                for (long j = 0; j < s.rows; j++)
                    for (long k = 0; k < s.columns; k++)
                        out[((long)s.plane * n[1] + s.row + j) * n[2] + s.column + k] =
                            result.values[j * result.per_row + k * result.per_column];
            }

    arena_free(&arena);
    free(nodes);
}
