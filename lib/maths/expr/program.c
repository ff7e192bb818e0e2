#include "maths/expr/program.h"

#include "base/system/memory_limit.h"

#include "maths/expr/simplify.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

typedef enum { KIND_UNIFORM, KIND_TABLE, KIND_SUM, KIND_POINT } Kind;

typedef struct {
    Program *program;
    Graph *graph;
    const TensorGrid *tensor_grid;
    const Separated *separated; // by node; NULL if nothing is separated
    int *uses;                  // by nodes that are computed each step, and as outputs
    bool *fused;                // a product that its only user absorbs
    int *place;                 // 1 + the node's uniform, table or register
    int node_count;             // of the graph, before the factors added theirs
    int *table_nodes, *spare, spare_count;
} Compiler;

static Kind kind_of(const Compiler *c, int n) {
    unsigned depends = c->graph->nodes[n].depends;
    if (!(depends & ON_POSITION))
        return KIND_UNIFORM;
    if (!(depends & ON_TIME))
        return KIND_TABLE;
    return c->separated && c->separated[n].count ? KIND_SUM : KIND_POINT;
}

// Marks the nodes that the roots need, as far down as the first that are not computed point by point. Release
// with free().
static bool *needed_by(const Compiler *c, const int *roots, int root_count) {
    bool *is_needed = NEW(bool, c->node_count);
    for (int r = 0; r < root_count; r++)
        is_needed[roots[r]] = true;
    for (int n = c->node_count - 1; n >= 0; n--)
        for (int k = 0; is_needed[n] && kind_of(c, n) == KIND_POINT && k < op_arity(c->graph->nodes[n].op);
             k++)
            is_needed[c->graph->nodes[n].argument[k]] = true;
    return is_needed;
}

static Operand operand_of(Compiler *c, int n) {
    Program *p = c->program;
    Kind kind = kind_of(c, n);
    if (!c->place[n] && kind == KIND_UNIFORM) {
        *ARENA_PUSH(&p->arena, p->uniforms, p->uniform_count) = n;
        c->place[n] = p->uniform_count;
    } else if (!c->place[n]) {
        c->table_nodes[p->table_count++] = n;
        c->place[n] = p->table_count;
    }

    return (Operand){kind == KIND_UNIFORM ? FROM_UNIFORM
                     : kind == KIND_TABLE ? FROM_TABLE
                                          : FROM_REGISTER,
                     c->place[n] - 1};
}

static int emit(Compiler *c, Node node) {
    Program *p = c->program;
    Instruction instruction = {node.op,
                               node.slope,
                               c->spare_count ? c->spare[--c->spare_count] : p->registers++,
                               node.spline,
                               {{0}}};

    for (int k = 0; k < op_arity(node.op); k++) {
        int n = node.argument[k];
        instruction.in[k] = operand_of(c, n);
        if (--c->uses[n] == 0 && kind_of(c, n) == KIND_POINT)
            c->spare[c->spare_count++] = instruction.in[k].index;
    }

    *ARENA_PUSH(&p->arena, p->code, p->count) = instruction;
    return instruction.out;
}

// Which argument of a sum is a product that nothing else uses; -1 if none.
static int fusable(const Compiler *c, int n) {
    const Node *node = &c->graph->nodes[n];
    if (node->op == OP_ADD || node->op == OP_SUB)
        for (int k = 0; k < 2; k++) {
            int term = node->argument[k];
            if (c->graph->nodes[term].op == OP_MUL && kind_of(c, term) == KIND_POINT && c->uses[term] == 1)
                return k;
        }
    return -1;
}

static void emit_needed(Compiler *c, int root) {
    bool *is_needed = needed_by(c, &root, 1);
    for (int n = 0; n <= root; n++) {
        Node node = c->graph->nodes[n];
        if (!is_needed[n] || kind_of(c, n) != KIND_POINT || c->place[n] || c->fused[n])
            continue;

        if (node.op == OP_ADD || node.op == OP_SUB)
            for (int k = 0; k < 2; k++)
                if (c->fused[node.argument[k]]) {
                    const int *factors = c->graph->nodes[node.argument[k]].argument;
                    node = (Node){.op = node.op == OP_ADD ? OP_MULADD
                                        : k               ? OP_SUBMUL
                                                          : OP_MULSUB,
                                  .argument = {factors[0], factors[1], node.argument[1 - k]}};
                }
        c->place[n] = 1 + emit(c, node);
    }
    free(is_needed);
}

static int emit_output(Compiler *c, int root) {
    emit_needed(c, root);
    return kind_of(c, root) >= KIND_SUM ? c->place[root] - 1
                                        : emit(c, (Node){.op = OP_COPY, .argument = {root}});
}

static void count_uses(Compiler *c, const int *roots, int root_count) {
    bool *is_needed = needed_by(c, roots, root_count);
    for (int r = 0; r < root_count; r++)
        c->uses[roots[r]]++;
    for (int n = 0; n < c->node_count; n++)
        for (int k = 0; is_needed[n] && kind_of(c, n) == KIND_POINT && k < op_arity(c->graph->nodes[n].op);
             k++)
            c->uses[c->graph->nodes[n].argument[k]]++;

    for (int n = 0; n < c->node_count; n++) {
        int k = is_needed[n] && kind_of(c, n) == KIND_POINT ? fusable(c, n) : -1;
        if (k >= 0)
            c->fused[c->graph->nodes[n].argument[k]] = true;
    }
    free(is_needed);
}

// ---- Sums of products

// The grid of a factor's program. The storage axis that comes first has only one point.
static TensorGrid grid_of_factor(const TensorGrid *whole, int which) {
    static const int orders[2][3] = {{2, 1, 0}, {1, 0, 2}};
    TensorGrid part;
    for (int s = 0; s < 3; s++) {
        int from = orders[which][s];
        bool is_left_out = s == 0 || (which == 1 && s == 1 && whole->count[1] == 1);
        part.count[s] = is_left_out ? 1 : whole->count[from];
        part.axis[s] = is_left_out && whole->count[from] > 1 ? -1 : whole->axis[from];
        part.position[s] = whole->position[from];
    }

    // A line is always the last storage axis.
    if (part.count[2] == 1)
        part = (TensorGrid){{1, 1, part.count[1]},
                            {part.axis[0], part.axis[2], part.axis[1]},
                            {part.position[0], part.position[2], part.position[1]}};
    return part;
}

// Returns NULL if the grid is a single line.
static Separated *separate_for(Graph *graph, const int *roots, int root_count, const TensorGrid *whole) {
    if (whole->count[0] * whole->count[1] == 1 || whole->count[2] == 1)
        return NULL;

    unsigned axes[2] = {0};
    for (int which = 0; which < 2; which++) {
        TensorGrid part = grid_of_factor(whole, which);
        for (int s = 0; s < 3; s++)
            axes[which] |= part.axis[s] < 0 ? 0 : 1U << part.axis[s];
    }
    return graph_separate(graph, roots, root_count, axes);
}

typedef struct {
    int *nodes, count;
} Factors;

static int index_among(Arena *arena, Factors *factors, int node) {
    for (int k = 0; k < factors->count; k++)
        if (factors->nodes[k] == node)
            return k;
    *ARENA_PUSH(arena, factors->nodes, factors->count) = node;
    return factors->count - 1;
}

// Gives a register to each sum that the roots need, and lists its factors.
static void place_sums(Compiler *c, const int *roots, int root_count, Factors factors[2]) {
    Program *p = c->program;
    bool *is_needed = needed_by(c, roots, root_count);
    for (int n = 0; n < c->node_count; n++) {
        if (!is_needed[n] || kind_of(c, n) != KIND_SUM || c->place[n])
            continue;

        SumOfProducts sum = {c->separated[n].count};
        for (int k = 0; k < sum.count; k++)
            for (int which = 0; which < 2; which++)
                sum.output[k][which] =
                    index_among(&p->arena, &factors[which],
                                graph_simplify(c->graph, c->separated[n].products[k].factor[which]));
        *ARENA_PUSH(&p->arena, p->sums, p->sum_count) = sum;
        c->place[n] = p->registers = p->sum_count;
    }
    free(is_needed);
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
static void compile_sums(Compiler *c, const int *roots) {
    Program *p = c->program;
    Factors factors[2] = {{0}};
    place_sums(c, roots, p->value_count, factors);
    int value_counts[2] = {factors[0].count, factors[1].count};
    p->value_sums = p->sum_count;
    place_sums(c, roots, p->output_count, factors);

    for (int which = 0; which < 2 && p->sum_count; which++) {
        TensorGrid part = grid_of_factor(c->tensor_grid, which);
        p->factors[which] = program_new(c->graph, factors[which].nodes, factors[which].count,
                                        value_counts[which], &part, true);
    }
}

// ---- Tables

static unsigned table_dims(const Compiler *c, int table) {
    return tensor_grid_dims_of(c->tensor_grid, &c->graph->nodes[c->table_nodes[table]]);
}

// A table spans only the storage axes that it depends on.
static void tabulate(const Compiler *c) {
    Program *p = c->program;
    p->tables = ARENA_NEW(&p->arena, Table, p->table_count);
    for (int t = 0; t < p->table_count; t++) {
        long size = 1;
        for (int s = 2; s >= 0; s--)
            if (table_dims(c, t) >> s & 1) {
                p->tables[t].stride[s] = size;
                size *= c->tensor_grid->count[s];
            }
        p->tables[t].offset = p->table_size;
        p->table_size += size;
    }

    // A back end keeps a copy in its own layout.
    memory_require(2 * sizeof(double) * (double)p->table_size, "tabulating the potential",
                   "use fewer grid.points or a simpler V");
    p->table_data = ARENA_NEW(&p->arena, double, p->table_size);
    for (int t = 0; t < p->table_count; t++)
        tensor_grid_sample(c->tensor_grid, c->graph, c->table_nodes[t], table_dims(c, t), (double[3]){0},
                           p->table_data + p->tables[t].offset);
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
Program *program_new(Graph *graph, const int *roots, int root_count, int value_count,
                     const TensorGrid *tensor_grid, bool separates) {
    assert(roots);
    Program *p = NEW(Program, 1);
    *p = (Program){.graph = graph, .output_count = root_count, .value_count = value_count};
    memcpy(p->shape, tensor_grid->count, sizeof p->shape);
    int zero = graph_constant(graph, 0), node_count = graph->count;
    Separated *separated = separates ? separate_for(graph, roots, root_count, tensor_grid) : NULL;

    Arena scratch = {0};
    Compiler c = {.program = p,
                  .graph = graph,
                  .tensor_grid = tensor_grid,
                  .separated = separated,
                  .node_count = node_count,
                  .uses = ARENA_NEW(&scratch, int, graph->count),
                  .fused = ARENA_NEW(&scratch, bool, graph->count),
                  .place = ARENA_NEW(&scratch, int, graph->count),
                  .table_nodes = ARENA_NEW(&scratch, int, graph->count),
                  .spare = ARENA_NEW(&scratch, int, graph->count)};
    operand_of(&c, zero); // uniform 0, which unused inputs read
    count_uses(&c, roots, p->output_count);
    compile_sums(&c, roots);
    p->outputs = ARENA_NEW(&p->arena, int, p->output_count);

    for (int r = 0; r < p->output_count; r++) {
        p->outputs[r] = emit_output(&c, roots[r]);
        if (r < value_count)
            p->value_end = p->count;
    }

    tabulate(&c);
    arena_free(&scratch);
    free(separated);

    p->own_uniforms = p->uniform_count;
    for (int which = 0; which < 2 && p->sum_count; which++)
        for (int u = 0; u < p->factors[which]->uniform_count; u++)
            *ARENA_PUSH(&p->arena, p->uniforms, p->uniform_count) = p->factors[which]->uniforms[u];
    p->uniform_needs = graph_needed(graph, p->uniforms, p->uniform_count, &p->uniform_need_count);
    p->values = ARENA_NEW(&p->arena, double, graph->count);
    return p;
}

// NOLINTNEXTLINE(misc-no-recursion): each level has fewer axes
void program_free(Program *program) {
    for (int which = 0; which < 2 && program->sum_count; which++)
        program_free(program->factors[which]);
    free(program->uniform_needs);
    arena_free(&program->arena);
    free(program);
}

void program_uniforms(const Program *program, const double *variables, double *row) {
    graph_evaluate(program->graph, program->uniform_needs, program->uniform_need_count, variables,
                   program->values);
    for (int u = 0; u < program->uniform_count; u++)
        row[u] = program->values[program->uniforms[u]];
}
