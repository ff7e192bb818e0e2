#include "model/problem/physics.h"

#include <string.h>

const char *const end_names[2] = {"initial", "target"}, *const axis_names[3] = {"x", "y", "z"};

void physics_free(Physics *physics) {
    arena_free(&physics->arena);
}

bool physics_leaves_open(const Physics *physics, const char *key) {
    return !keys_stated(&physics->keys, "grid", key);
}

bool physics_states_no_grid(const Physics *physics) {
    return physics_leaves_open(physics, "box") && physics_leaves_open(physics, "points");
}

bool physics_needs_plan(const Physics *physics) {
    return physics_leaves_open(physics, "box") || physics_leaves_open(physics, "points") ||
           (physics->duration > 0 && physics_leaves_open(physics, "step"));
}

bool physics_asks_for_rest(const Physics *physics) {
    return physics_states_no_grid(physics) && !keys_stated(&physics->keys, "optimize", "cost") &&
           state_is_stationary(&physics->state[END_TARGET]);
}

bool physics_cost_needs_target(const Physics *physics) {
    return physics->stated.optimize.cost != COST_EXPRESSION || physics->final_cost.uses[METRIC_INFIDELITY];
}

bool state_is_given(const StateSpec *state) {
    return state->samples || state->amplitude >= 0;
}

bool state_is_stationary(const StateSpec *state) {
    return !state_is_given(state) && state->phase < 0;
}

static bool depends_on_t(const Physics *physics, int node) {
    return node >= 0 && physics->graph->nodes[node].depends & ON_T;
}

bool physics_ends_are_alike(const Physics *physics) {
    const StateSpec *first = &physics->state[END_INITIAL], *last = &physics->state[END_TARGET];
    int nodes[][2] = {{first->potential, last->potential},
                      {first->amplitude, last->amplitude},
                      {first->phase, last->phase}};

    bool alike = first->odd_axis == last->odd_axis && first->samples == last->samples;
    for (int n = 0; n < COUNT_OF(nodes); n++)
        alike = alike && nodes[n][0] == nodes[n][1] && !depends_on_t(physics, nodes[n][0]);
    for (int k = 0; k < COUPLING_COUNT; k++)
        alike = alike && !depends_on_t(physics, physics->coupling_nodes[k]);
    for (int c = 0; c < physics->control_count; c++)
        alike = alike && physics->controls[c].end[END_INITIAL] == physics->controls[c].end[END_TARGET];
    return alike;
}

bool physics_has_response(const Physics *physics) {
    for (int c = 0; c < physics->control_count; c++)
        if (physics->controls[c].filter_count > 0)
            return true;
    return false;
}

const char *quantity_text(Arena *arena, const Physics *physics, int digits, double value,
                          Dimension dimension) {
    if (physics->natural || dimension_is(dimension, DIMENSIONLESS))
        return arena_format(arena, "%.*g", digits, value);
    if (dimension_is(dimension, FREQUENCY))
        return arena_format(arena, "%.*g Hz", digits, value);

    // No unit that follows a number can start with "1/".
    char *unit = arena_format(arena, "%s", dimension_unit(arena, dimension));
    if (*unit != '1')
        return arena_format(arena, "%.*g %s", digits, value, unit);
    for (char *slash = unit; (slash = strchr(slash, '/'));)
        *slash = '*';
    return arena_format(arena, "%.*g/(1 %s)", digits, value, unit + 2);
}

int physics_metric_variable(const Physics *physics, int metric) {
    return VARIABLE_CONTROL + physics->control_count + metric;
}

int physics_variable_count(const Physics *physics) {
    return physics_metric_variable(physics, METRIC_COUNT) + physics->final_cost.means.count +
           physics->running_cost.means.count + physics->observation.means.count;
}

double *physics_end_variables(const Physics *physics, End end) {
    double *variables = NEW(double, physics_variable_count(physics));
    variables[VARIABLE_T] = end == END_TARGET ? physics->duration : 0;
    for (int c = 0; c < physics->control_count; c++)
        variables[VARIABLE_CONTROL + c] = physics->controls[c].end[end];
    return variables;
}

double *physics_copy_variables(const Physics *physics, const double *variables) {
    size_t count = VARIABLE_CONTROL + physics->control_count;
    return memcpy(NEW(double, physics_variable_count(physics)), variables, count * sizeof *variables);
}
