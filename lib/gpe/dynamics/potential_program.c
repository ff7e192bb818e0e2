#include "gpe/dynamics/potential_program.h"

#include "maths/expr/derive.h"
#include "maths/expr/simplify.h"
#include "maths/expr/symmetry.h"

#include <stdlib.h>

// The program's variables are, in order: the problem's own; t and the controls of each Side; the PER_AXIS
// values of each axis; and the weights of the means.
typedef enum { SIDE_BEFORE, SIDE_AFTER } Side;
enum { FRAME_CENTRE, FRAME_SCALE, KICK_SLOPE, KICK_CURVATURE, PER_AXIS };

static int side_variable(const Physics *physics, Side side, int variable) {
    return physics_variable_count(physics) + (int)side * (1 + physics->control_count) + variable - VARIABLE_T;
}

static int axis_variable(const Physics *physics, int axis, int which) {
    return physics_variable_count(physics) + 2 * (1 + physics->control_count) + axis * PER_AXIS + which;
}

static int weight_variable(const Physics *physics, int mean) {
    return axis_variable(physics, 3, 0) + mean;
}

// The mean over the angle of an expression that is even along both axes across. The angles lie no further
// apart on the rim than the radii do.
static int round_part(Graph *graph, int node, const Grid *grid) {
    const StorageAxis *radial = &grid->dim[DIM_RADIUS], *angular = &grid->dim[DIM_ANGLE];
    double centre[3] = {0};
    centre[radial->axis] = radial->centre;
    centre[angular->axis] = angular->centre;
    if (graph_is_round(graph, node, fold_round_axis(grid_folded(grid)), centre))
        return node;

    int angles = (int)ceil(PI / 2 * radial->count), sum = graph_constant(graph, 0);
    int radius = graph_binary(graph, OP_SUB, graph_variable(graph, radial->axis),
                              graph_constant(graph, radial->centre));
    for (int k = 0; k < angles; k++) {
        double angle = PI / 2 * (k + 0.5) / angles;
        int images[3] = {-1, -1, -1};
        for (int side = 0; side < 2; side++) {
            int axis = side ? angular->axis : radial->axis,
                part = graph_constant(graph, side ? sin(angle) : cos(angle));
            images[axis] = graph_binary(graph, OP_ADD, graph_constant(graph, centre[axis]),
                                        graph_binary(graph, OP_MUL, part, radius));
        }
        sum = graph_binary(graph, OP_ADD, sum, graph_substitute(graph, node, images, 3));
    }
    return graph_binary(graph, OP_MUL, graph_constant(graph, 1.0 / angles), sum);
}

int even_part(Graph *graph, int node, const Grid *grid) {
    for (const StorageAxis *dim = grid->dim; dim < grid->dim + 3; dim++) {
        if (!dim_is_folded(dim) || graph_is_even(graph, node, (Mirror){dim->axis, dim->centre}))
            continue;
        int images[3] = {-1, -1, -1};
        images[dim->axis] = graph_binary(graph, OP_SUB, graph_constant(graph, 2 * dim->centre),
                                         graph_variable(graph, dim->axis));
        int sum = graph_binary(graph, OP_ADD, node, graph_substitute(graph, node, images, 3));
        node = graph_binary(graph, OP_MUL, graph_constant(graph, 0.5), sum);
    }
    return grid_is_axial(grid) ? round_part(graph, node, grid) : node;
}

// The position from the centre of the grid, which in a frame is xi = q / b.
static int offset_along(Problem *problem, int axis) {
    Graph *graph = problem->graph;
    return graph_binary(graph, OP_SUB, graph_variable(graph, axis),
                        graph_constant(graph, problem->grid.centre[axis]));
}

// The expression with X + b xi in place of each position.
static int in_frame(Problem *problem, PotentialProgramOptions options, int node) {
    const Physics *physics = problem->physics;
    Graph *graph = problem->graph;
    int images[3] = {-1, -1, -1};
    for (int a = 0; a < physics->dimensions; a++) {
        bool moves = options.moving >> a & 1, scales = options.scaling >> a & 1;
        int centre = moves ? graph_variable(graph, axis_variable(physics, a, FRAME_CENTRE))
                           : graph_constant(graph, problem->grid.centre[a]);
        int scale =
            scales ? graph_variable(graph, axis_variable(physics, a, FRAME_SCALE)) : graph_constant(graph, 1);
        if (moves || scales)
            images[a] = graph_binary(graph, OP_ADD, centre,
                                     graph_binary(graph, OP_MUL, scale, offset_along(problem, a)));
    }
    return graph_substitute(graph, node, images, 3);
}

static int on_side(Problem *problem, Side side, int node) {
    int count = VARIABLE_CONTROL + problem->physics->control_count, *images = NEW(int, count);
    for (int v = 0; v < count; v++)
        images[v] =
            v < VARIABLE_T ? -1 : graph_variable(problem->graph, side_variable(problem->physics, side, v));
    node = graph_substitute(problem->graph, node, images, count);
    free(images);
    return node;
}

// sum + variable factor
static int plus_multiple(Graph *graph, int sum, int variable, int factor) {
    return graph_binary(graph, OP_ADD, sum,
                        graph_binary(graph, OP_MUL, graph_variable(graph, variable), factor));
}

// (V_before + V_after)/2, and the potential whose phase makes up for the jumps of P and beta.
static int potential_on_node(Problem *problem, PotentialProgramOptions options) {
    const Physics *physics = problem->physics;
    Graph *graph = problem->graph;
    int kick = graph_constant(graph, 0), potential = in_frame(problem, options, physics->potential);
    for (int a = 0; a < physics->dimensions; a++) {
        int xi = offset_along(problem, a);
        if (options.moving >> a & 1)
            kick = plus_multiple(graph, kick, axis_variable(physics, a, KICK_SLOPE), xi);
        if (options.scaling >> a & 1)
            kick = plus_multiple(graph, kick, axis_variable(physics, a, KICK_CURVATURE),
                                 graph_binary(graph, OP_MUL, xi, xi));
    }

    int sum = graph_binary(graph, OP_ADD, on_side(problem, SIDE_BEFORE, potential),
                           on_side(problem, SIDE_AFTER, potential));
    return graph_binary(graph, OP_ADD, graph_binary(graph, OP_MUL, graph_constant(graph, 0.5), sum), kick);
}

typedef struct {
    Arena arena;
    int *nodes, count;
} Roots;

static int add_root(Roots *roots, Graph *graph, int node) {
    return *ARENA_PUSH(&roots->arena, roots->nodes, roots->count) = graph_simplify(graph, node);
}

// Adds the derivatives of `node` by the controls, and returns their number.
static int add_slopes(Roots *roots, Problem *problem, int node, int first_variable) {
    for (int c = 0; c < problem->physics->control_count; c++)
        add_root(roots, problem->graph, graph_derivative(problem->graph, node, first_variable + c));
    return problem->physics->control_count;
}

// Returns the source: the sum of the integrands, each with its weight.
static int add_means(Roots *roots, Problem *problem, const Grid *grid, PotentialProgramOptions options) {
    Graph *graph = problem->graph;
    const Means *means = &problem->physics->running_cost.means;
    int source = graph_constant(graph, 0);
    for (int k = 0; k <= means->count; k++) {
        int integrand = k == 0 ? graph_constant(graph, 1)
                               : in_frame(problem, options, even_part(graph, means->integrands[k - 1], grid));
        source = plus_multiple(graph, source, weight_variable(problem->physics, k),
                               add_root(roots, graph, integrand));
    }
    return source;
}

PotentialProgram potential_program_new(Problem *problem, const Grid *grid, PotentialProgramOptions options) {
    const Physics *physics = problem->physics;
    Graph *graph = problem->graph;
    PotentialProgram trap = {problem, .by_node = options.moving || options.scaling || options.has_means};
    Outputs *outputs = &trap.outputs;
    Roots roots = {0};

    int potential =
        add_root(&roots, graph, trap.by_node ? potential_on_node(problem, options) : physics->potential);
    int source = options.has_means ? add_means(&roots, problem, grid, options) : -1;
    outputs->means = roots.count - 1;
    if (options.adjoint && !trap.by_node)
        outputs->slopes = add_slopes(&roots, problem, potential, VARIABLE_CONTROL);
    for (Side side = SIDE_BEFORE; side <= SIDE_AFTER && options.adjoint && trap.by_node; side++)
        outputs->slopes +=
            add_slopes(&roots, problem, potential, side_variable(physics, side, VARIABLE_CONTROL));
    if (options.adjoint && options.has_means) {
        outputs->sources = 1;
        outputs->source_slopes =
            add_slopes(&roots, problem, add_root(&roots, graph, source), VARIABLE_CONTROL);
    }

    TensorGrid tensor_grid = grid_as_tensor(&roots.arena, grid);
    trap.program =
        program_new(graph, roots.nodes, roots.count, 1 + outputs->means, &tensor_grid, options.separates);
    trap.variables = NEW(double, weight_variable(physics, outputs->means));
    arena_free(&roots.arena);
    return trap;
}

void potential_program_free(PotentialProgram *trap) {
    program_free(trap->program);
    free(trap->variables);
}

static void set_node(const PotentialProgram *trap, const Ramp *ramp, const NodeSetting *setting) {
    const Problem *problem = trap->problem;
    const Physics *physics = problem->physics;
    double *variables = trap->variables;
    for (Side side = SIDE_BEFORE; side <= SIDE_AFTER; side++)
        ramp_variables(ramp, problem, side == SIDE_BEFORE ? setting->before : setting->after,
                       variables + side_variable(physics, side, 0));

    // The phase of phi jumps by m (dP q + dbeta q^2 / 2) / hbar, which is tau / hbar times the kick's
    // potential.
    for (int a = 0; a < physics->dimensions; a++) {
        FrameAxis from = setting->arriving.axis[a], to = setting->departing.axis[a];
        double *own = variables + axis_variable(physics, a, 0), per_time = physics->mass / setting->tau;
        own[FRAME_CENTRE] = from.centre;
        own[FRAME_SCALE] = from.scale;
        own[KICK_SLOPE] = per_time * (to.velocity - from.velocity) * from.scale;
        own[KICK_CURVATURE] = per_time * (to.rate - from.rate) * from.scale * from.scale / 2;
    }
    for (int k = 0; k < trap->outputs.means && setting->weights; k++)
        variables[weight_variable(physics, k)] = setting->weights[k];
}

void potential_program_row(const PotentialProgram *trap, const Ramp *ramp, const NodeSetting *setting,
                           double *row) {
    ramp_variables(ramp, trap->problem, trap->by_node ? setting->at : setting->after, trap->variables);
    if (trap->by_node)
        set_node(trap, ramp, setting);
    program_uniforms(trap->program, trap->variables, row);
}
