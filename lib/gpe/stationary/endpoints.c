#include "gpe/stationary/endpoints.h"

#include "gpe/cloud/filled_axes.h"

#include "model/problem/trap.h"

static bool is_target_named(const Physics *physics) {
    const StateSpec *target = &physics->state[END_TARGET];
    return state_is_given(target) || target->potential != physics->potential;
}

// In a fixed box even a trap that is off has a lowest state, which serves a cost that needs one.
bool endpoints_has_target(const Problem *problem, const CloudEstimate clouds[2]) {
    const Physics *physics = problem->physics;
    const CloudEstimate *first = &clouds[END_INITIAL], *last = &clouds[END_TARGET];
    bool is_needed = physics_cost_needs_target(physics);
    if (physics->forgoes_target)
        return false;
    if (is_target_named(physics) || (is_needed && problem->grid.frame == FRAME_FIXED))
        return true;
    return last->found && !(last->level & ~first->level) && (last->holds || is_needed);
}

static bool is_bounded(const CloudEstimate *cloud, int axis) {
    return cloud->found && !(cloud->level >> axis & 1);
}

static void place_boxes(Problem *problem, const CloudEstimate clouds[2]) {
    const Physics *physics = problem->physics;
    const CloudEstimate *first = &clouds[END_INITIAL], *last = &clouds[END_TARGET];
    Placement placement = problem->placement[END_INITIAL];
    bool is_pinned = problem->grid.has_centre;
    for (int a = 0; a < physics->dimensions; a++)
        if (is_bounded(first, a) && !is_pinned)
            placement.centre[a] = first->centre[a];
    problem_place_end(problem, END_INITIAL, placement);

    for (int a = 0; a < physics->dimensions && problem->has_target && !physics_ends_are_alike(physics); a++) {
        if (is_bounded(last, a))
            placement.centre[a] = last->centre[a];
        if (is_bounded(first, a) && is_bounded(last, a) && problem->grid.frame == FRAME_STRETCH)
            placement.box[a] *= last->radius[a] / first->radius[a];
    }

    // The estimates of a round cloud's two radii may differ a little, and an axial grid has only one.
    for (int axis = 2; axis >= 0 && problem->grid.axial; axis--)
        if (grid_is_square_across(&problem->grid, axis) && equation_is_round(problem, axis)) {
            placement.box[(axis + 2) % 3] = placement.box[(axis + 1) % 3];
            break;
        }
    problem_place_end(problem, END_TARGET, placement);
}

void endpoints_place(Problem *problem) {
    if (problem->grid.frame == FRAME_FIXED && physics_cost_needs_target(problem->physics))
        return;

    CloudEstimate clouds[2];
    clouds_estimate(problem, clouds);
    problem->has_target = endpoints_has_target(problem, clouds);
    if (problem->grid.frame == FRAME_FIXED)
        return;

    place_boxes(problem, clouds);
    for (End end = END_INITIAL; end <= problem_last_end(problem); end++)
        if (problem->physics->state[end].odd_axis >= 0)
            trap_require_mirror_of_odd_state(problem, end);
}

// A gas that fills the box feels its corners.
unsigned endpoints_foldable(Problem *problem) {
    unsigned foldable = equation_foldable_axes(problem);
    int axis = fold_round_axis(foldable);
    bool is_stated = problem->physics->stated.symmetry == SYMMETRY_AXIAL;
    if (axis >= 0 && is_stated && filled_axes(problem) & axes_across(axis))
        fail_at(keys_stated(&problem->physics->keys, "grid", "symmetry")->where,
                "symmetry = axial needs a trap that holds the gas across its axis, %s, but the gas fills the "
                "box; use 'mirror'",
                axis_names[axis]);

    // A member of an ensemble may lack the symmetry, and is then run on the mirrored grid.
    if (axis < 0 && is_stated && !problem->is_trial && !problem->physics->source.offsets)
        axial_refuse(problem);
    return foldable;
}

void endpoints_require_round_states(const Problem *problem, unsigned foldable, unsigned folded) {
    int axis = fold_round_axis(foldable);
    if (axis >= 0 && fold_round_axis(folded) < 0 && problem->physics->stated.symmetry == SYMMETRY_AXIAL &&
        !problem->is_trial && !problem->physics->source.offsets)
        fail_at(keys_stated(&problem->physics->keys, "grid", "symmetry")->where,
                "symmetry = axial needs states that are round about %s and lie within half of grid.box from "
                "that axis, and one of them does not; enlarge grid.box and grid.points, or use 'mirror'",
                axis_names[axis]);
}

EndStates endpoints_solve_states(Problem *problem, const Backend *backend, bool may_fold) {
    endpoints_place(problem);
    unsigned foldable = may_fold ? endpoints_foldable(problem) : 0;
    EndStates states = end_states_solve(problem, backend, foldable);
    if (!states.failure)
        endpoints_require_round_states(problem, foldable, states.folded);
    return states;
}
