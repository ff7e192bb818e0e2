// Compiles expressions, such as V and its derivatives by the controls, for the points of one grid.
#pragma once

#include "maths/expr/instruction.h"
#include "maths/expr/separate.h"
#include "maths/expr/tabulate.h"

// A sum of products whose factors each vary along fewer storage axes than the grid has; see separate.h. They
// are outputs of the two programs in Program.factors.
typedef struct {
    int count, output[MAX_PRODUCTS][2];
} SumOfProducts;

typedef struct Program {
    Arena arena;
    const Graph *graph;
    int shape[3]; // the points along each storage axis

    // The first registers hold these sums, of which the first outputs need those up to value_sums.
    SumOfProducts *sums;
    int value_sums, sum_count;
    // On a grid with storage axes (0, 1, 2), the first factors are computed on (1, 0) and the second on (0,
    // 2). On a plane, each is computed on one of its two axes. Both are NULL without sums.
    struct Program *factors[2];

    // Instructions up to value_end give the first outputs; the rest give the others.
    Instruction *code;
    int value_count, value_end, count, registers;
    int *outputs, output_count; // registers

    Table *tables;
    int table_count;
    double *table_data;
    long table_size;

    int *uniforms, uniform_count; // nodes; there is at least one
    int own_uniforms;             // those of the two factors' programs follow
    int *uniform_needs, uniform_need_count;
    double *values;
} Program;

// The first `value_count` roots can be run without the others. Only with `separates` does the program have
// sums of products.
Program *program_new(Graph *graph, const int *roots, int root_count, int value_count,
                     const TensorGrid *tensor_grid, bool separates);
void program_free(Program *program);

// The uniforms at these values of t and the controls.
void program_uniforms(const Program *program, const double *variables, double *row);
