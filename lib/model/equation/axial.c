#include "model/equation/axial.h"

#include "maths/expr/symmetry.h"
#include "model/problem/trap.h"

double fold_kept_points(unsigned folded, const int points[3]) {
    int axis = fold_round_axis(folded);
    double kept = 1;
    for (int a = 0; a < 3; a++)
        if (axis < 0 || a != (axis + 2) % 3)
            kept *= points[a] / (folded >> a & 1 ? 2.0 : 1.0);
    return kept;
}

static bool has_axis(const Physics *physics, int axis) {
    return physics->dimensions == 3 || (physics->dimensions == 2 && axis == 2);
}

static bool is_round_at(Problem *problem, int node, int axis, End end) {
    return node < 0 ||
           graph_is_round(problem->graph, trap_at_end(problem, node, end), axis, problem->grid.centre);
}

static bool trap_is_round(Problem *problem, int axis) {
    const Physics *physics = problem->physics;
    return has_axis(physics, axis) &&
           (physics->duration == 0
                ? is_round_at(problem, physics->state[END_INITIAL].potential, axis, END_INITIAL)
                : graph_is_round(problem->graph, physics->potential, axis, problem->grid.centre));
}

static bool dipoles_are_round(const Physics *physics, int axis) {
    return physics->dipolar == 0 ||
           (physics->dipole_axis[(axis + 1) % 3] == 0 && physics->dipole_axis[(axis + 2) % 3] == 0);
}

static bool state_is_round(Problem *problem, int axis, End end) {
    const StateSpec *state = &problem->physics->state[end];
    return (state->odd_axis < 0 || state->odd_axis == axis) &&
           is_round_at(problem, state->potential, axis, end) &&
           is_round_at(problem, state->amplitude, axis, end) && is_round_at(problem, state->phase, axis, end);
}

bool equation_is_round(Problem *problem, int axis) {
    return trap_is_round(problem, axis) && dipoles_are_round(problem->physics, axis) &&
           !(problem->periodic & axes_across(axis)) && state_is_round(problem, axis, END_INITIAL) &&
           state_is_round(problem, axis, problem_last_end(problem));
}

bool grid_is_square_across(const Discretization *grid, int axis) {
    int a = (axis + 1) % 3, b = (axis + 2) % 3;
    return grid->box[a] == grid->box[b] && grid->points[a] == grid->points[b] &&
           grid->points[a] <= 2 * MAX_RADIAL_POINTS;
}

int axial_axis_of(Problem *problem, unsigned mirrored) {
    for (int axis = 2; axis >= 0; axis--)
        if ((mirrored & axes_across(axis)) == axes_across(axis) &&
            grid_is_square_across(&problem->grid, axis) && equation_is_round(problem, axis))
            return axis;
    return -1;
}

void axial_refuse(Problem *problem) {
    const Physics *physics = problem->physics;
    Where where = keys_stated(&physics->keys, "grid", "symmetry")->where;
    if (physics->dimensions == 1)
        fail_at(where, "symmetry = axial needs two or three dimensions; use 'mirror'");

    // The axis with which the fewest conditions fail gives the most useful advice.
    int axis = -1;
    for (int a = 0; a < 3; a++)
        if (trap_is_round(problem, a) &&
            (axis < 0 || equation_is_round(problem, a) >= equation_is_round(problem, axis)))
            axis = a;
    if (axis < 0)
        fail_at(where, "symmetry = axial needs a V that is round about an axis through the box's centre, "
                       "under every control, and this one cannot be proved so. Write it with the square of "
                       "the radius, as in x^2 + y^2, and put grid.centre on the axis. A box that is not "
                       "stated is centred on the cloud, so use 'mirror' if that lies off the axis");

    const char *name = axis_names[axis];
    if (!dipoles_are_round(physics, axis))
        fail_at(where, "symmetry = axial needs the dipoles along the trap's axis, %s; use 'mirror'", name);
    if (problem->periodic & axes_across(axis))
        fail_at(where, "symmetry = axial cannot have a periodic axis across its own, %s; use 'mirror'", name);
    for (End end = END_INITIAL; end <= problem_last_end(problem); end++)
        if (!state_is_round(problem, axis, end))
            fail_at(where,
                    "symmetry = axial needs round states, and the keys of [%s] are not round about %s; use "
                    "'mirror'",
                    end_names[end], name);
    fail_at(where,
            "symmetry = axial about %s needs the same grid.box and the same even number of grid.points, from "
            "4 to %d, along both other axes; make them so, or use 'mirror'",
            name, 2 * MAX_RADIAL_POINTS);
}
