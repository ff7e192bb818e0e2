#include "gpe/observables/resolution.h"

#include "gpe/observables/aliasing.h"
#include "gpe/observables/quadrature.h"

#include <stdlib.h>

// The first would show in an infidelity of the size that the optimizer reaches. The second is loose, since a
// rung is coarse by intent, and the error of an automatic grid is measured.
static const double SIGNIFICANT_FRACTION = 1e-5, SIGNIFICANT_FRACTION_ON_A_RUNG = 5e-2;

bool fraction_is_significant(const Problem *problem, double fraction) {
    bool is_planned = (problem_leaves_open(problem, "box") && problem_leaves_open(problem, "points")) ||
                      !physics_leaves_open(problem->physics, "accuracy");
    return fraction > (problem->physics->source.rung || is_planned ? SIGNIFICANT_FRACTION_ON_A_RUNG
                                                                   : SIGNIFICANT_FRACTION);
}

// The advised step is this part of the longest stable one, so that the advice is still stable when it is
// rounded to three digits.
static const double ADVISED_STEP = 0.99;

void warn_of_long_step(const Problem *problem) {
    Problem at_target = problem_at(problem, END_TARGET);
    Grid first = grid_of(problem, 0), last = grid_of(&at_target, 0);
    double fastest = fmax(grid_max_kinetic(&first), grid_max_kinetic(&last));
    if (problem->step * fastest > PI)
        warn("the time step is too long for this grid: it advances the phase at the highest wave number by "
             "%.3g, more than pi, and the run may go unstable; lower grid.step to %.3g%s or less",
             problem->step * fastest, ADVISED_STEP * PI / fastest * (problem->physics->natural ? 1 : 1e6),
             problem->physics->natural ? "" : " us");
}

void warn_of_box(int axis, double fraction, const char *when) {
    warn(
        "the box is too small along %s: %s, a fraction of %.1e of the atoms is at its edge; enlarge grid.box",
        axis_names[axis], when, fraction);
}

void warn_of_grid(const Problem *problem, int axis, double fraction, const char *when) {
    if (fraction_is_significant(problem, fraction) &&
        (!problem_leaves_open(problem, "points") || fraction > SIGNIFICANT_FRACTION_ON_A_RUNG))
        warn("the grid is too coarse along %s: %s, a fraction of %.1e of the atoms is at the highest wave "
             "numbers; raise grid.points",
             axis_names[axis], when, fraction);
}

void warn_of_missing_well(End end, int axis) {
    warn("the %s trap has no well inside the box, so that state lies against the box's edge along %s. If the "
         "trap is elsewhere, move grid.centre there or enlarge grid.box; if it is off, give [%s] a V of its "
         "own",
         end_names[end], axis_names[axis], end_names[end]);
}

void warn_of_fine_trap(const Problem *problem, const double fraction[3], const char *when) {
    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        if (fraction_is_significant(problem, fraction[axis]))
            warn("the grid is too coarse along %s: %s, V has features between its points, which change the "
                 "energy there by about %.2g of the cloud's own; raise grid.points",
                 axis_names[axis], when, sqrt(fraction[axis]));
}

void warn_of_fine_trap_at_end(const Problem *problem, End end, const double complex *psi,
                              const Observables *observed, const char *when) {
    Grid grid = grid_of(problem, 0);
    double *variables = physics_end_variables(problem->physics, end), fraction[3] = {0};
    aliasing_in_space(problem, problem->physics->state[end].potential, variables, &grid, psi,
                      characteristic_frequency(observed, &grid), fraction);
    warn_of_fine_trap(problem, fraction, when);

    double of_cost[3] = {0};
    quadrature_error_of_cost(problem, end, observed, of_cost);
    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        if (of_cost[axis] > UNRESOLVED_MEAN)
            warn("the grid is too coarse along %s: %s, a mean() in the cost has features between its points, "
                 "which change it by about %.1e; "
                 "raise grid.points",
                 axis_names[axis], when, of_cost[axis]);
    free(variables);
}
