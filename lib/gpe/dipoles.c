#include "gpe/dipoles.h"

#include "equation/equation.h"
#include "gpe/periodic.h"

#include <stdlib.h>
#include <string.h>

// A file's state is taken to end inside the box.
static bool given_state_fills(const Problem *problem, End end, int axis, double *variables) {
    const double fair_share = 0.1;
    const StateSpec *state = &problem->state[end];
    if (state->amplitude < 0)
        return !state_is_given(state);

    double inside = fabs(graph_value(problem->graph, state->amplitude, variables));
    variables[axis] -= problem->box[axis] / 2;
    double at_edge = fabs(graph_value(problem->graph, state->amplitude, variables));
    variables[axis] = problem->centre[axis];
    return at_edge > fair_share * inside && inside > 0;
}

// A bit for each axis on which the gas fills a periodic box on purpose, so that it has images there. The
// initial state decides, for both states and for the run.
static unsigned periodic_axes(const Problem *problem) {
    Problem first = problem_at(problem, END_INITIAL);
    double widths[3], *variables = problem_end_variables(problem, END_INITIAL);
    memcpy(variables, first.centre, sizeof first.centre);
    unsigned periodic = periodicity_of(&first, first.state[END_INITIAL].potential, variables).periodic;
    if (!state_is_given(&first.state[END_INITIAL]) && equation_binds(&first, widths))
        periodic = 0;

    for (int axis = 0; axis < 3; axis++)
        if (periodic >> axis & 1 && !given_state_fills(&first, END_INITIAL, axis, variables))
            periodic &= ~(1U << axis);
    free(variables);
    return periodic;
}

Dipoles *dipoles_open(const Problem *problem, Space *space) {
    if (problem->dipolar == 0)
        return NULL;
    Dipoles *dipoles = NEW(Dipoles, 1);
    *dipoles =
        (Dipoles){space, dipole_kernel_new(&space->grid, problem->dipole_axis, periodic_axes(problem))};
    dipoles->convolution = space->backend->convolution->create(space, &dipoles->kernel);
    for (int k = 0; k < COUNT_OF(dipoles->work); k++)
        dipoles->work[k] = field_new(space);
    return dipoles;
}

void dipoles_close(Dipoles *dipoles) {
    if (!dipoles)
        return;
    for (int k = 0; k < COUNT_OF(dipoles->work); k++)
        field_free(dipoles->space, dipoles->work[k]);
    dipoles->space->backend->convolution->destroy(dipoles->convolution);
    arena_free(&dipoles->kernel.arena);
    free(dipoles);
}

void dipoles_stretch(Dipoles *dipoles, const double scale[3]) {
    double spacing[3];
    for (int s = 0; s < 3; s++)
        spacing[s] = scale[s] * dipoles->space->grid.slot[s].spacing;
    dipole_kernel_tune(&dipoles->kernel, spacing);
    dipoles->space->backend->convolution->refresh(dipoles->convolution);
}

void dipoles_convolve(const Dipoles *dipoles, Field *field) {
    dipoles->space->backend->convolution->apply(dipoles->convolution, field);
}

Field *dipoles_of_product(const Dipoles *dipoles, const Field *a, const Field *b) {
    field_product(dipoles->space, dipoles->work[0], a, b);
    dipoles_convolve(dipoles, dipoles->work[0]);
    return dipoles->work[0];
}
