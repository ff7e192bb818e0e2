#include "gpe/stationary/end_states.h"

#include "base/system/memory_limit.h"
#include "base/system/progress.h"
#include "gpe/cloud/filled_axes.h"
#include "gpe/cloud/user_state.h"
#include "gpe/observables/resolution.h"
#include "gpe/stationary/competing_well.h"
#include "gpe/stationary/coupling_1d.h"
#include "gpe/trap/periodic.h"
#include "gpe/trap/trap_shape.h"
#include "gpe/trap/well.h"
#include "model/problem/trap.h"

#include <stdlib.h>
#include <string.h>

// Normalises and observes a state that need not be stationary, in its potential as written.
static void observe_user_state(Problem *problem, const Backend *backend, End end, State *state) {
    const Physics *physics = problem->physics;
    Grid grid = grid_of(problem, 0);
    Hamiltonian hamiltonian = hamiltonian_open(problem, backend, grid, FIELDS_FOR_CG, STATES_HELD);
    double *variables = physics_end_variables(physics, end);
    double *values = trap_sample(problem, physics->state[end].potential, &grid, variables), floor = INFINITY;
    for (long i = 0; i < grid.size; i++)
        floor = fmin(floor, values[i]);
    for (long i = 0; i < grid.size; i++)
        values[i] -= floor;

    Field *trap = hamiltonian_real_field(&hamiltonian, values),
          *psi = hamiltonian_import(&hamiltonian, state->psi), *work = field_new(hamiltonian.space);
    state->residual =
        solver_convergence(&(StationarySolver){.hamiltonian = hamiltonian, .trap = trap}, psi, work).residual;
    state->observed = hamiltonian_observe(&hamiltonian, psi, trap, work);
    state->observed.trap += floor;
    free(state->psi);
    state->psi = hamiltonian_export(&hamiltonian, psi);

    memcpy(variables, state->observed.mean, sizeof state->observed.mean);
    state->periodic = periodicity_of(problem, physics->state[end].potential, variables).periodic;

    field_free(hamiltonian.space, work);
    field_free(hamiltonian.space, psi);
    field_free(hamiltonian.space, trap);
    hamiltonian_close(&hamiltonian);
    free(values);
    free(variables);
}

// The folded grid misses the mirror planes, where a trap is likeliest to be singular.
static Failure *check_finite_on_mirrors(const Problem *problem, End end, unsigned folded) {
    const Physics *physics = problem->physics;
    double *variables = physics_end_variables(physics, end);
    Failure *failure = NULL;
    for (int axis = 0; axis < physics->dimensions && !failure; axis++)
        if (folded >> axis & 1) {
            Grid plane = grid_of(problem, 0);
            StorageAxis *across = &plane.dim[grid_dim_of(&plane, axis)];
            plane.size /= across->count;
            across->count = 1;
            across->points = 0; // puts the one point at the centre
            failure = trap_check_finite(problem, physics->state[end].potential, &plane, variables);
        }
    free(variables);
    return failure;
}

// Attractive atoms may gather on one side of an even trap, and which side is then an accident.
static void warn_of_broken_symmetry(Problem *problem, End end, const Observables *observed) {
    const double off_centre = 1e-3; // of the cloud's width
    if (!equation_attracts(equation_of(problem, 1)) || trap_is_off(problem, end))
        return;

    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        if (fabs(observed->mean[axis] - problem->grid.centre[axis]) > off_centre * observed->width[axis] &&
            trap_is_even_at(problem, problem->physics->state[end].potential, axis, end)) {
            warn("the %s state breaks the trap's symmetry along %s, so its mirror image is as good a ground "
                 "state, "
                 "and an error bar may not hold; add a small slope to V to choose a side",
                 end_names[end], axis_names[axis]);
            return;
        }
}

// Imprints the user's phase, reports the state, and warns of what the grid does not resolve.
static void finish_state(Problem *problem, const Backend *backend, End end, State *state, double seconds) {
    const Physics *physics = problem->physics;
    if (!state_is_given(&physics->state[end]) && !problem->is_trial)
        state->competing_well = competing_well_of(problem, end, state);
    warn_of_competing_well(physics, end, &state->competing_well);

    unsigned explained = 0; // axes for which a better reason than the grid's size has been given
    if (!state_is_stationary(&physics->state[end])) {
        Observables before = state_is_given(&physics->state[end]) ? (Observables){0} : state->observed;
        UserStateFit fit = user_state_imprint(problem, end, state->psi);
        observe_user_state(problem, backend, end, state);
        explained = warn_of_user_state(problem, end, &fit, &before, &state->observed,
                                       axes_meant_to_wrap(problem, state->periodic));
    }

    // The planner measures for itself what it needs, and shows no message.
    if (problem->is_trial)
        return;

    if (physics->dimensions == 3)
        for (int axis = 0; axis < 3; axis++)
            state->coupling_1d[axis] = state_coupling_1d(problem, state->psi, axis);

    double mu = observables_mu(&state->observed);
    note("%s state: mu = %s%.9g%s, residual %.1e, %ld iterations, %.1f s", end_names[end],
         physics->natural ? "" : "h * ", physics->natural ? mu : mu / (2 * PI), physics->natural ? "" : " Hz",
         state->residual, state->iterations, seconds);

    unsigned wrapped = axes_meant_to_wrap(problem, state->periodic);
    if (end == END_INITIAL)
        warn_of_doubtful_images(problem, &state->observed);
    if (!state_is_given(&physics->state[end])) {
        warn_of_gas_outside_walls(problem, end, &state->observed);
        warn_of_broken_symmetry(problem, end, &state->observed);
    }

    const char *when = end == END_INITIAL ? "in the initial state" : "in the target state";
    for (int axis = 0; axis < physics->dimensions; axis++) {
        bool at_edge = !((wrapped | explained) >> axis & 1) &&
                       fraction_is_significant(problem, state->observed.edge[axis]);
        if (at_edge && state->is_unbound && !(state->periodic >> axis & 1)) {
            warn_of_missing_well(end, axis);
            return;
        }
        if (at_edge)
            warn_of_box(axis, state->observed.edge[axis], when);
        if (!(explained >> axis & 1))
            warn_of_grid(problem, axis, state->observed.high[axis], when);
    }

    if (!state_is_given(&physics->state[end]))
        warn_of_fine_trap_at_end(problem, end, state->psi, &state->observed, when);
}

static Failure *state_on(Problem *problem, const Backend *backend, End end, unsigned folded,
                         const double complex *start, State *state) {
    *state = (State){0};
    if (state_is_given(&problem->physics->state[end])) {
        state->psi = user_state_sample(problem, end);
        return NULL;
    }
    Failure *failure = check_finite_on_mirrors(problem, end, folded);
    return failure ? failure
                   : stationary_state(problem, backend, end, grid_of(problem, folded), start, state);
}

// Without attraction the lowest state is unique, so it has the trap's symmetry; an exploratory state is
// assumed to. Without a trap, a soliton or a droplet is put at the centre.
static bool has_trap_symmetry(const Problem *problem, End end, unsigned foldable) {
    bool is_known = foldable && (problem->ground.known_symmetries & foldable) == foldable;
    return !state_is_given(&problem->physics->state[end]) &&
           (problem->ground.is_exploratory || is_known || !equation_attracts(equation_of(problem, 1)) ||
            trap_is_off(problem, end));
}

EndStates end_states_solve(Problem *problem, const Backend *backend, unsigned foldable) {
    size_t state_bytes = problem_grid_size(problem) * sizeof(double complex);
    End last = physics_ends_are_alike(problem->physics) ? END_INITIAL : problem_last_end(problem);
    Problem placed[2] = {problem_at(problem, END_INITIAL), problem_at(problem, END_TARGET)};
    EndStates states = {.folded = foldable};
    double seconds[2] = {0};
    memory_require(STATES_HELD * (double)state_bytes, "this job", "use fewer grid.points");

    // States of unknown symmetry come first, on the whole grid, since they decide what can be folded.
    for (End end = END_INITIAL; end <= last; end++) {
        if (has_trap_symmetry(&placed[end], end, foldable))
            continue;
        double started = clock_seconds();
        states.failure = state_on(&placed[end], backend, end, 0, NULL, &states.at[end]);
        if (states.failure)
            return states;
        states.folded = parity_even_axes(problem, states.at[end].psi, states.folded,
                                         !state_is_given(&problem->physics->state[end]));
        seconds[end] = clock_seconds() - started;
    }

    // A state from the whole grid is converged again, on the points of the run.
    for (End end = END_INITIAL; end <= last; end++) {
        double started = clock_seconds();
        State *state = &states.at[end], unfolded = *state;
        if (!unfolded.psi || (foldable && !state_is_given(&problem->physics->state[end]))) {
            states.failure = state_on(&placed[end], backend, end, states.folded, unfolded.psi, state);
            state->iterations += unfolded.iterations;
            free(unfolded.psi);
        }
        if (states.failure)
            return states;
        finish_state(&placed[end], backend, end, state, seconds[end] + clock_seconds() - started);
    }

    if (last != problem_last_end(problem)) {
        states.at[END_TARGET] = states.at[END_INITIAL];
        states.at[END_TARGET].psi =
            memcpy(memory_new(state_bytes, 1), states.at[END_INITIAL].psi, state_bytes);
    }
    return states;
}

void end_states_free(EndStates *states) {
    free(states->at[END_INITIAL].psi);
    free(states->at[END_TARGET].psi);
    free(states->failure);
    *states = (EndStates){0};
}

State state_refine_on_stencil(Problem *problem, const Backend *backend, End end, const double complex *psi,
                              unsigned folded) {
    Grid grid = grid_with_stencil(problem, folded);
    State state;
    fail_on(stationary_state(problem, backend, end, grid, psi, &state));
    return state;
}
