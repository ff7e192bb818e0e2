#include "gpe/stationary/stationary.h"

#include "base/core/vector.h"
#include "gpe/stationary/max_atoms.h"

#include <stdlib.h>

// A state is clear of the box's edge if less than this fraction of the atoms is there.
static const double CLEAR_OF_EDGE = 1e-6;

// The residual in V as written, above which a state in a trap that leaks is not called stationary. Its square
// is about the fraction of the atoms that would move.
static const double LEAKING_RESIDUAL = 3e-3;

// The tolerance of a state that only serves to describe the problem.
static const double ROUGH_TOLERANCE = 1e-5;

typedef struct {
    StationarySolver solver;
    End end;
    Field *phi, *work;
    Well well; // solver.trap is made from it
    Convergence convergence;
    bool checks_capacity;
    Failure *spill; // NULL while the trap holds the atoms
} Solver;

static void use_well(Solver *s, Well well) {
    const Hamiltonian *hamiltonian = &s->solver.hamiltonian;
    if (s->solver.trap)
        field_free(hamiltonian->space, s->solver.trap);
    free(s->well.trap);

    s->well = well;
    s->solver.trap = hamiltonian_real_field(hamiltonian, well.trap);
    s->solver.highest = vector_largest(hamiltonian->space->grid.size, well.trap);
    s->solver.is_level = s->solver.highest == 0;
}

static bool is_clear_of_edge(const Solver *s) {
    Observables observed = hamiltonian_observe(&s->solver.hamiltonian, s->phi, s->solver.trap, s->work);
    for (int a = 0; a < s->solver.hamiltonian.problem->physics->dimensions; a++)
        if (!(s->well.periodic >> a & 1) && !(observed.edge[a] < CLEAR_OF_EDGE))
            return false;
    return true;
}

// Solves in the wells, and again without those that turn out to lie too low to hold the atoms.
static void solve_in_raised_trap(Solver *s) {
    const Hamiltonian *hamiltonian = &s->solver.hamiltonian;
    for (double mu = -INFINITY;;) {
        s->convergence = solver_run_from_scratch(&s->solver, s->phi, s->work);
        mu = fmax(mu, s->well.floor + s->convergence.mu);
        if (s->well.basins <= 1 || !(mu >= s->well.escape_energy))
            return;

        Well fewer = well_at_end(hamiltonian->problem, s->end, &hamiltonian->space->grid, mu);
        if (fewer.basins == s->well.basins) {
            free(fewer.trap);
            return;
        }
        use_well(s, fewer);
    }
}

static void warn_if_leaking(const Solver *s) {
    const Hamiltonian *hamiltonian = &s->solver.hamiltonian;
    Well written = well_as_written(hamiltonian->problem, s->end, &hamiltonian->space->grid);
    double residual = hamiltonian_residual_in(hamiltonian, &written, s->phi, s->work) / s->convergence.scale;
    free(written.trap);
    if (residual > LEAKING_RESIDUAL)
        warn("the %s state is not stationary: its residual in V as written is %.1e. If its atoms tunnel out "
             "of the trap, deepen the trap or use fewer atoms; in a lattice, enlarge grid.box",
             end_names[s->end], residual);
}

static double trap_energy(const Solver *s, const Well *well) {
    const Hamiltonian *hamiltonian = &s->solver.hamiltonian;
    Field *trap = hamiltonian_real_field(hamiltonian, well->trap);
    double energy = well->floor + hamiltonian_observe(hamiltonian, s->phi, trap, s->work).trap;
    field_free(hamiltonian->space, trap);
    return energy;
}

// A tail that tunnels through the barrier would depend on where the box cuts the slope. So V is raised after
// all, if only such a tail feels the difference.
static void cut_tunnelling_tail(Solver *s) {
    const double tail_energy = 1e-4; // of the state's own
    const Hamiltonian *hamiltonian = &s->solver.hamiltonian;
    Well raised = well_at_end(hamiltonian->problem, s->end, &hamiltonian->space->grid,
                              s->well.floor + s->convergence.mu);
    if (!raised.is_raised ||
        trap_energy(s, &raised) - trap_energy(s, &s->well) > tail_energy * s->convergence.scale) {
        free(raised.trap);
        return;
    }
    use_well(s, raised);
    s->convergence = solver_run(&s->solver, s->phi);
}

// V as written comes first, unless its lowest point is on the slope outside the wells. It is raised only if
// the atoms then reach the box's edge.
static void solve_without_start(Solver *s) {
    Problem *problem = s->solver.hamiltonian.problem;
    const Grid *grid = &s->solver.hamiltonian.space->grid;
    use_well(s, well_at_end(problem, s->end, grid, -INFINITY));
    if (s->checks_capacity)
        s->spill = check_trap_holds_atoms(&s->solver, s->end, &s->well, NAN);
    if (s->spill)
        return;

    bool may_be_raised = s->well.is_raised || s->well.basins > 1;
    if (!s->well.has_lower_slope) {
        if (s->well.is_raised)
            use_well(s, well_as_written(problem, s->end, grid));
        s->convergence = solver_run_from_scratch(&s->solver, s->phi, s->work);
        if (is_clear_of_edge(s)) {
            if (may_be_raised && s->convergence.converged)
                cut_tunnelling_tail(s);
            return;
        }
    }

    if (may_be_raised) {
        double mu = s->well.has_lower_slope ? -INFINITY : s->well.floor + s->convergence.mu;
        Well raised = well_at_end(problem, s->end, grid, mu);
        bool differs = raised.is_raised;
        use_well(s, raised);
        if (differs)
            solve_in_raised_trap(s);
    }

    if (s->checks_capacity)
        s->spill = check_trap_holds_atoms(&s->solver, s->end, &s->well, s->convergence.mu);
    if (s->checks_capacity && !s->spill && s->well.is_raised && is_clear_of_edge(s))
        warn_if_leaking(s);
}

static State solve(Solver *s, Problem *problem, const Backend *backend, Grid grid,
                   const double complex *start) {
    int odd_axis = problem->physics->state[s->end].odd_axis;
    Hamiltonian hamiltonian = hamiltonian_open(
        problem, backend, grid,
        problem->ground.method == GROUND_CG ? FIELDS_FOR_CG : FIELDS_FOR_IMAGINARY_TIME, STATES_HELD);
    s->phi = start ? hamiltonian_import(&hamiltonian, start) : field_new(hamiltonian.space);
    s->work = field_new(hamiltonian.space);
    s->solver = (StationarySolver){.hamiltonian = hamiltonian,
                                   .odd_dim = odd_axis < 0 ? -1 : grid_dim_of(&grid, odd_axis),
                                   .tolerance = problem->ground.tolerance};
    if (grid.stencil && s->solver.tolerance > DEFAULT_TOLERANCE)
        s->solver.tolerance = 0; // the modes need a state that is stationary to rounding

    if (start) {
        use_well(s, hamiltonian_holding_well(&hamiltonian, s->end, s->phi, s->work));
        s->convergence = solver_run(&s->solver, s->phi);
    } else {
        solve_without_start(s);
    }

    State state = {.psi = hamiltonian_export(&hamiltonian, s->phi),
                   .observed = hamiltonian_observe(&hamiltonian, s->phi, s->solver.trap, s->work),
                   .residual = s->convergence.residual,
                   .iterations = s->solver.iterations,
                   .periodic = s->well.periodic,
                   .is_unbound = isinf(s->well.escape_energy),
                   .is_raised = s->well.is_raised};
    state.observed.trap += s->well.floor;
    for (long i = 0; i < problem_grid_size(problem); i++)
        state.psi[i] = creal(state.psi[i]);

    free(s->well.trap);
    field_free(hamiltonian.space, s->solver.trap);
    field_free(hamiltonian.space, s->work);
    field_free(hamiltonian.space, s->phi);
    hamiltonian_close(&hamiltonian);
    return state;
}

State stationary_state_roughly(Problem *problem, const Backend *backend, End end, Grid grid) {
    Problem rough = *problem;
    rough.ground.is_exploratory = true;
    rough.ground.method = GROUND_CG;
    rough.ground.tolerance = ROUGH_TOLERANCE;
    return solve(&(Solver){.end = end}, &rough, backend, grid, NULL);
}

// A bit for each axis on which the state has more than `fraction` at the highest wave numbers, or a standard
// deviation of fewer than `cells`. The second test is needed since a state on the two cells beside a mirror
// plane has nothing at the highest wave number.
static unsigned unresolved_axes(const Problem *problem, const Observables *observed, double fraction,
                                double cells) {
    unsigned axes = 0;
    for (int a = 0; a < problem->physics->dimensions; a++) {
        bool is_wide = observed->width[a] > cells * problem->grid.box[a] / problem->grid.points[a];
        axes |= (unsigned)!(is_wide && observed->high[a] < fraction) << a;
    }
    return axes;
}

unsigned collapsed_axes(const Problem *problem, const Observables *observed) {
    const double fraction = 5e-3, cells = 0.6; // a Gaussian meets both at once
    Grid grid = grid_of(problem, 0);
    if (!equation_may_collapse(equation_of(problem, 1), grid_max_kinetic(&grid)) ||
        2 * fabs(observed->mean_field) < observed->kinetic)
        return 0;
    return unresolved_axes(problem, observed, fraction, cells);
}

static bool have_same_widths(const Physics *physics, const Observables *one, const Observables *other) {
    const double tolerance = 0.03; // a collapse would shrink far more when the points are doubled
    for (int a = 0; a < physics->dimensions; a++)
        if (!(fabs(one->width[a] / other->width[a] - 1) < tolerance))
            return false;
    return true;
}

// Doubles the points on each axis that is not amply resolved, or on all axes if each is.
static void double_points(Problem *problem, const Observables *observed) {
    const double ample_fraction = 1e-7, ample_cells = 1.3; // see unresolved_axes()
    unsigned axes = unresolved_axes(problem, observed, ample_fraction, ample_cells);
    for (int a = 0; a < problem->physics->dimensions; a++)
        problem->grid.points[a] *= !axes || axes >> a & 1 ? 2 : 1;
}

// A soliton that the grid does not resolve looks like a collapse, but only a collapse goes on shrinking on
// finer grids. Returns by how much the grid must be finer for a stable state; 0 if there is none.
static int refinement_for_stability(const Problem *problem, const Backend *backend, End end,
                                    Observables observed) {
    enum { MAX_KEPT_POINTS = 1 << 18 }; // this only improves a message, so it must be quick
    const double resolved_fraction = 1e-4, resolved_cells = 0.9; // see unresolved_axes()
    Problem finer = *problem;

    // The finer grids are folded, so they would say nothing of a state that has left the trap's mirror.
    for (int a = 0; a < problem->physics->dimensions; a++)
        if (equation_foldable_axes(&finer) >> a & 1 &&
            fabs(observed.mean[a] - problem->grid.centre[a]) > problem->grid.box[a] / problem->grid.points[a])
            return 0;

    for (int refinement = 2;; refinement *= 2) {
        double_points(&finer, &observed);
        Grid grid = grid_of(&finer, equation_foldable_axes(&finer));
        if (grid.size > MAX_KEPT_POINTS)
            return 0;

        State state = stationary_state_roughly(&finer, backend, end, grid);
        free(state.psi);
        if (!unresolved_axes(&finer, &state.observed, resolved_fraction, resolved_cells) &&
            have_same_widths(problem->physics, &observed, &state.observed))
            return refinement;
        observed = state.observed;
    }
}

static Failure *collapse(const Problem *problem, const Backend *backend, End end,
                         const Observables *observed) {
    int axis = __builtin_ctz(collapsed_axes(problem, observed));
    int refinement = refinement_for_stability(problem, backend, end, *observed);
    if (refinement)
        return failure_of_run(
            FAILURE_COLLAPSE,
            "the grid is too coarse for the %s state, which is stable but as narrow as the grid's "
            "spacing; raise grid.points along %s to about %d, or shrink grid.box",
            end_names[end], axis_names[axis], refinement * problem->grid.points[axis]);
    return failure_of_run(
        FAILURE_COLLAPSE,
        "the %s state collapses: its attraction shrinks it to the grid's spacing; lower the atom number "
        "or the coupling's size or, if a stable state that narrow exists, raise grid.points along %s",
        end_names[end], axis_names[axis]);
}

static Failure *check_solution(const Solver *s, const Problem *problem, const Backend *backend,
                               const State *state) {
    const Physics *physics = problem->physics;
    const char *name = end_names[s->end];
    if (problem->ground.is_exploratory && isfinite(state->residual))
        return NULL;
    if (collapsed_axes(problem, &state->observed))
        return collapse(problem, backend, s->end, &state->observed);
    if (!s->convergence.converged)
        return failure_of_run(
            FAILURE_NO_CONVERGENCE,
            "the %s state did not converge: its residual stays at %.1e; raise groundstate.tolerance "
            "above that, or check that the trap confines and the grid resolves it",
            name, state->residual);

    if (s->solver.gap_to_other_state > 0)
        warn("both a droplet and a broad cloud are stable as the %s state; the lower is taken, by %s%.4g%s "
             "for each atom. For the other, give [%s] an amplitude, or a V that favours it",
             name, physics->natural ? "" : "h * ",
             s->solver.gap_to_other_state / (physics->natural ? 1 : 2 * PI), physics->natural ? "" : " Hz",
             name);
    return NULL;
}

Failure *stationary_state(Problem *problem, const Backend *backend, End end, Grid grid,
                          const double complex *start, State *state) {
    Solver s = {.end = end, .checks_capacity = true};
    *state = solve(&s, problem, backend, grid, start);
    return s.spill ? s.spill : check_solution(&s, problem, backend, state);
}
