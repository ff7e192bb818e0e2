#include "problem/problem.h"

#include <string.h>

const char *const end_names[2] = {"initial", "target"}, *const axis_names[3] = {"x", "y", "z"};

void problem_free(Problem *problem) {
    arena_free(&problem->arena);
}

void problem_require_time(const Problem *problem) {
    keys_require(&problem->keys, "time", "duration");
    keys_require(&problem->keys, "grid", "step");
}

bool state_is_given(const StateSpec *state) {
    return state->samples || state->amplitude >= 0;
}

bool state_is_stationary(const StateSpec *state) {
    return !state_is_given(state) && state->phase < 0;
}

bool problem_ends_are_alike(const Problem *problem) {
    const StateSpec *first = &problem->state[END_INITIAL], *last = &problem->state[END_TARGET];
    int nodes[][2] = {{first->potential, last->potential},
                      {first->amplitude, last->amplitude},
                      {first->phase, last->phase}};

    bool alike = first->odd_axis == last->odd_axis && first->samples == last->samples;
    for (int n = 0; n < COUNT_OF(nodes); n++)
        alike = alike && nodes[n][0] == nodes[n][1] &&
                (nodes[n][0] < 0 || !(problem->graph.nodes[nodes[n][0]].depends & ON_T));
    for (int c = 0; c < problem->control_count; c++)
        alike = alike && problem->controls[c].end[END_INITIAL] == problem->controls[c].end[END_TARGET];
    return alike;
}

long problem_grid_size(const Problem *problem) {
    return (long)problem->points[0] * problem->points[1] * problem->points[2];
}

long problem_stride(const Problem *problem, int axis) {
    return stride_of(problem->points, axis);
}

double problem_cell_volume(const Problem *problem) {
    double volume = 1;
    for (int axis = 0; axis < problem->dimensions; axis++)
        volume *= problem->box[axis] / problem->points[axis];
    return volume;
}

double problem_coordinate(const Problem *problem, int axis, long j) {
    return problem->centre[axis] +
           ((double)j - 0.5 * problem->points[axis]) * (problem->box[axis] / problem->points[axis]);
}

double *problem_end_variables(const Problem *problem, End end) {
    double *variables = NEW(double, VARIABLE_CONTROL + problem->control_count);
    variables[VARIABLE_T] = end == END_TARGET ? problem->duration : 0;
    for (int c = 0; c < problem->control_count; c++)
        variables[VARIABLE_CONTROL + c] = problem->controls[c].end[end];
    return variables;
}

double *problem_copy_variables(const Problem *problem, const double *variables) {
    size_t count = VARIABLE_CONTROL + problem->control_count;
    return memcpy(NEW(double, count), variables, count * sizeof *variables);
}
