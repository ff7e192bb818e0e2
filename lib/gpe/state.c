#include "gpe/state.h"

#include "core/allowance.h"
#include "core/progress.h"
#include "core/vector.h"
#include "gpe/capacity.h"
#include "gpe/coupling_1d.h"
#include "gpe/own_state.h"
#include "gpe/periodic.h"
#include "gpe/relax.h"
#include "gpe/trap_shape.h"
#include "gpe/warnings.h"
#include "gpe/well.h"

#include <stdlib.h>
#include <string.h>

// How many fields and whole states the methods hold at once.
enum { FIELDS_FOR_CG = 11, FIELDS_FOR_IMAGINARY_TIME = 16, STATES_HELD = 6 };

static void require_solution(const Problem *problem, End end, const Observables *observed,
                             Convergence convergence) {
    // A collapse stops at the grid's spacing, where it fills the highest wave numbers.
    const double collapsed_weight = 5e-3;
    Grid grid = grid_of(problem, 0);
    bool attraction_counts = equation_may_collapse(equation_of(problem, 1), grid_fastest(&grid)) &&
                             !(2 * fabs(observed->mean_field) < observed->kinetic);

    for (int axis = 0; axis < problem->dimensions; axis++)
        if (attraction_counts && !(observed->high[axis] < collapsed_weight))
            fail_run("the %s state collapses: its attraction shrinks it to the grid's spacing; lower the "
                     "atom number or the coupling's size or, if a stable state that narrow exists, raise "
                     "grid.points along %s",
                     end_names[end], axis_names[axis]);

    if (!convergence.converged)
        fail_run("the %s state did not converge: its residual stays at %.1e; raise groundstate.tolerance "
                 "above that, or check that the trap confines and the grid resolves it",
                 end_names[end], convergence.residual);
}

// Relaxes in the wells, and again without those that turn out to lie too low to hold the atoms.
static Convergence relax_in_wells(Relaxation *task, End end, Field *phi, bool has_start, Field *work,
                                  Well *well) {
    const Model *model = &task->model;
    double mu = has_start ? model_written_mu(model, end, phi, work) : -INFINITY;

    for (*well = well_at_end(model->problem, end, &model->space->grid, mu);;) {
        task->trap = model_real_field(model, well->trap);
        task->highest = vector_largest(model->space->grid.size, well->trap);
        task->is_level = task->highest == 0;
        if (!has_start)
            require_capacity(task, end, well, NAN);

        Convergence convergence = has_start ? relax(task, phi) : relax_from_scratch(task, phi, work);
        mu = fmax(mu, well->floor + convergence.mu);
        if (well->basins <= 1 || !(mu >= well->rim))
            return convergence;

        Well fewer = well_at_end(model->problem, end, &model->space->grid, mu);
        if (fewer.basins == well->basins) {
            free(fewer.trap);
            return convergence;
        }

        field_free(model->space, task->trap);
        free(well->trap);
        *well = fewer;
    }
}

// `start`, unless NULL, is near the answer.
static State stationary_state(Problem *problem, const Backend *backend, End end, Grid grid,
                              const double complex *start) {
    int odd_axis = problem->state[end].odd_axis;
    Model model = model_open(problem, backend, grid,
                             problem->ground_method == GROUND_CG ? FIELDS_FOR_CG : FIELDS_FOR_IMAGINARY_TIME,
                             STATES_HELD);
    Field *phi = start ? model_import(&model, start) : field_new(model.space), *work = field_new(model.space);
    Relaxation task = {.model = model,
                       .odd_slot = odd_axis < 0 ? -1 : grid_slot_of(&grid, odd_axis),
                       .tolerance = problem->ground_tolerance};
    if (grid.stencil && task.tolerance > DEFAULT_TOLERANCE)
        task.tolerance = 0; // the modes need a state that is stationary to rounding

    Well well;
    Convergence convergence = relax_in_wells(&task, end, phi, start != NULL, work, &well);
    State state = {.observed = model_observe(&model, phi, task.trap, work),
                   .residual = convergence.residual,
                   .iterations = task.iterations,
                   .periodic = well.periodic,
                   .is_unbound = isinf(well.rim)};
    if (!start)
        require_capacity(&task, end, &well, convergence.mu);

    if (!problem->is_trial || !isfinite(convergence.residual))
        require_solution(problem, end, &state.observed, convergence);

    if (task.rival > 0)
        warn("both a droplet and a broad cloud are stable as the %s state; the lower is taken, by %s%.4g%s "
             "for each atom. For the other, give [%s] an amplitude, or a V that favours it",
             end_names[end], problem->natural ? "" : "h * ", task.rival / (problem->natural ? 1 : 2 * PI),
             problem->natural ? "" : " Hz", end_names[end]);

    state.observed.trap += well.floor;
    state.psi = model_export(&model, phi);
    for (long i = 0; i < problem_grid_size(problem); i++)
        state.psi[i] = creal(state.psi[i]);

    free(well.trap);
    field_free(model.space, task.trap);
    field_free(model.space, work);
    field_free(model.space, phi);
    model_close(&model);
    return state;
}

// Normalises and observes a state that need not be stationary, in its potential as written.
static void observe_own_state(Problem *problem, const Backend *backend, End end, State *state) {
    Grid grid = grid_of(problem, 0);
    Model model = model_open(problem, backend, grid, FIELDS_FOR_CG, STATES_HELD);
    double *variables = problem_end_variables(problem, end);
    double *values = trap_sample(problem, problem->state[end].potential, &grid, variables), floor = INFINITY;
    for (long i = 0; i < grid.size; i++)
        floor = fmin(floor, values[i]);
    for (long i = 0; i < grid.size; i++)
        values[i] -= floor;

    Field *trap = model_real_field(&model, values), *psi = model_import(&model, state->psi),
          *work = field_new(model.space);
    state->residual = relax_convergence(&(Relaxation){.model = model, .trap = trap}, psi, work).residual;
    state->observed = model_observe(&model, psi, trap, work);
    state->observed.trap += floor;
    free(state->psi);
    state->psi = model_export(&model, psi);

    memcpy(variables, state->observed.mean, sizeof state->observed.mean);
    state->periodic = periodicity_of(problem, problem->state[end].potential, variables).periodic;

    field_free(model.space, work);
    field_free(model.space, psi);
    field_free(model.space, trap);
    model_close(&model);
    free(values);
    free(variables);
}

// The folded grid misses the mirror planes, where a trap is likeliest to be singular.
static void require_finite_on_mirrors(const Problem *problem, End end, unsigned folded) {
    double *variables = problem_end_variables(problem, end);
    for (int axis = 0; axis < problem->dimensions; axis++)
        if (folded >> axis & 1) {
            Grid plane = grid_of(problem, 0);
            Slot *across = &plane.slot[grid_slot_of(&plane, axis)];
            plane.size /= across->count;
            across->count = 1;
            across->points = 0; // puts the one point at the centre
            trap_require_finite(problem, problem->state[end].potential, &plane, variables);
        }
    free(variables);
}

// Adds what the user's keys print onto the state, reports it, and warns of what the grid does not hold.
static void finish_state(Problem *problem, const Backend *backend, End end, State *state, double seconds) {
    unsigned explained = 0; // axes for which a better reason than the grid's size has been given
    if (!state_is_stationary(&problem->state[end])) {
        Observables before = state_is_given(&problem->state[end]) ? (Observables){0} : state->observed;
        OwnStateFit fit = own_state_print(problem, end, state->psi);
        observe_own_state(problem, backend, end, state);
        explained = warn_of_own_state(problem, end, &fit, &before, &state->observed, state->periodic);
    }

    if (problem->dimensions == 3)
        for (int axis = 0; axis < 3; axis++)
            state->coupling_1d[axis] = state_coupling_1d(problem, state->psi, axis);

    double mu = observables_mu(&state->observed);
    note("%s state: mu = %s%.9g%s, residual %.1e, %ld iterations, %.1f s", end_names[end],
         problem->natural ? "" : "h * ", problem->natural ? mu : mu / (2 * PI), problem->natural ? "" : " Hz",
         state->residual, state->iterations, seconds);

    const char *when = end == END_INITIAL ? "in the initial state" : "in the target state";
    for (int axis = 0; axis < problem->dimensions; axis++) {
        bool at_edge =
            !((state->periodic | explained) >> axis & 1) && is_telling(problem, state->observed.edge[axis]);
        if (at_edge && state->is_unbound) {
            warn_of_missing_well(end, axis);
            return;
        }
        if (at_edge)
            warn_of_box(axis, state->observed.edge[axis], when);
        if (!(explained >> axis & 1))
            warn_of_grid(problem, axis, state->observed.high[axis], when);
    }

    if (!state_is_given(&problem->state[end]))
        warn_of_fine_trap_at_end(problem, end, state->psi, &state->observed, when);
}

static State state_on(Problem *problem, const Backend *backend, End end, unsigned folded,
                      const double complex *start) {
    if (state_is_given(&problem->state[end]))
        return (State){.psi = own_state_sample(problem, end)};
    require_finite_on_mirrors(problem, end, folded);
    return stationary_state(problem, backend, end, grid_of(problem, folded), start);
}

// Without attraction the lowest state is unique, so it has the trap's symmetry. For a trial, that is near
// enough. Without a trap, a soliton or a droplet is put at the centre.
static bool has_trap_symmetry(const Problem *problem, End end) {
    return !state_is_given(&problem->state[end]) &&
           (problem->is_trial || !equation_attracts(equation_of(problem, 1)) || trap_is_off(problem, end));
}

unsigned states_solve(Problem *problem, const Backend *backend, unsigned foldable, State states[2]) {
    size_t state_bytes = problem_grid_size(problem) * sizeof(double complex);
    End last = problem_ends_are_alike(problem) ? END_INITIAL : problem_last_end(problem);
    Problem at[2] = {problem_at(problem, END_INITIAL), problem_at(problem, END_TARGET)};
    double seconds[2] = {0};
    memory_require(STATES_HELD * (double)state_bytes, "this job", "use fewer grid.points");

    // States of unknown symmetry come first, on the whole grid, since they decide what can be folded.
    for (End end = END_INITIAL; end <= last; end++) {
        double started = clock_seconds();
        states[end] =
            has_trap_symmetry(&at[end], end) ? (State){0} : state_on(&at[end], backend, end, 0, NULL);
        if (states[end].psi)
            foldable = parity_even_axes(problem, states[end].psi, foldable);
        seconds[end] = clock_seconds() - started;
    }

    // Folded points lie half a cell off the others, so a state found on those must settle again.
    for (End end = END_INITIAL; end <= last; end++) {
        double started = clock_seconds();
        State unfolded = states[end];
        if (!unfolded.psi || (foldable && !state_is_given(&problem->state[end]))) {
            states[end] = state_on(&at[end], backend, end, foldable, unfolded.psi);
            states[end].iterations += unfolded.iterations;
            free(unfolded.psi);
        }
        finish_state(&at[end], backend, end, &states[end], seconds[end] + clock_seconds() - started);
    }

    if (last != problem_last_end(problem)) {
        states[END_TARGET] = states[END_INITIAL];
        states[END_TARGET].psi = memcpy(memory_new(state_bytes, 1), states[END_INITIAL].psi, state_bytes);
    }
    return foldable;
}

State state_refine_on_stencil(Problem *problem, const Backend *backend, End end, const double complex *psi) {
    Grid grid = grid_of(problem, 0);
    grid.stencil = true;
    return stationary_state(problem, backend, end, grid, psi);
}
