#include "gpe/trajectory/time_of_flight.h"

#include "gpe/cloud/filled_axes.h"
#include "gpe/dynamics/monitor.h"
#include "gpe/dynamics/propagate.h"
#include "gpe/frame/interpolate.h"
#include "gpe/trap/flight_force.h"
#include "maths/expr/symmetry.h"

#include <stdlib.h>
#include <string.h>

// How often the mean and the widths are recorded after the release.
enum { SAMPLES = 100 };

// The points to add on each side of an axis. Where the kinetic energy drives the expansion, the cloud takes
// the shape of its spectrum, whatever it was before: a split cloud becomes one with fringes. The frame keeps
// its ratio to the cloud's width, so the box must start at as many widths as that shape needs.
static int padding_along(const Problem *problem, const Observables *observed, int axis, unsigned filled) {
    const double widths_if_driven = 13, min_widths = 8.5; // the box, in standard deviations of the cloud
    const double kinetic_fraction = 0.1; // of the interaction energy, above which kinetic energy drives
    const double max_growth = 3;         // of the box; a larger one is left to the refinement
    bool is_driven = observed->axis_kinetic[axis] > kinetic_fraction * fabs(observed->interaction);
    double wanted = (is_driven ? widths_if_driven : min_widths) * observed->width[axis] +
                    2 * fabs(observed->mean[axis] - problem->grid.centre[axis]);
    double growth = fmin(wanted / problem->grid.box[axis], max_growth);
    if (growth <= 1 || filled >> axis & 1)
        return 0;
    return (fourier_quick_size(lrint(growth * problem->grid.points[axis]), problem->grid.points[axis] % 2) -
            problem->grid.points[axis]) /
           2;
}

// A soliton or a droplet keeps its size while what it sheds flies off, so a frame that expanded would lose
// the core. In 1D, any attraction may bind some of the atoms.
static bool may_stay_bound(const Physics *physics, const Observables *observed) {
    double kinetic = observed->kinetic - observed->frame_kinetic;
    for (int a = 0; a < physics->dimensions && physics->flight_potential >= 0; a++)
        kinetic = fmin(kinetic, observed->axis_kinetic[a]); // a waveguide may hold the other axes
    return observed->interaction < (physics->dimensions == 1 ? 0 : -kinetic);
}

// A step that was chosen for a short ramp may be far shorter than a flight needs.
static long first_steps(const Release *release, const Problem *placed) {
    const double max_phase = 0.3;       // that the cloud's characteristic frequency gives in a step
    const double stable_fraction = 0.9; // of the longest stable step
    const double min_steps = 200;
    double steps = (double)(placed->flight_steps * release->substeps);
    if (!physics_leaves_open(placed->physics, "step") && !placed->is_trial)
        return lrint(steps);

    Grid grid = grid_of(placed, 0);
    double rate = fmax(characteristic_frequency(&release->observed, &grid) / max_phase,
                       grid_max_kinetic(&grid) / (stable_fraction * PI));
    return lrint(
        fmin(steps, (double)release->substeps * ceil(fmax(placed->physics->flight * rate, min_steps))));
}

Release release_of(Evolution *e, const Ramp *ramp) {
    return release_at(e, ramp, (double)ramp->steps);
}

Release release_at(Evolution *e, const Ramp *ramp, double node) {
    Release release = {.problem = *e->hamiltonian.problem,
                       .backend = e->hamiltonian.space->backend,
                       .folded = grid_folded(&e->hamiltonian.space->grid),
                       .filled = filled_axes(e->hamiltonian.problem),
                       .substeps = e->substeps,
                       .frame = e->frame,
                       .phi = hamiltonian_export(&e->hamiltonian, e->psi),
                       .observed = evolution_observe(e, e->psi)}; // any field serves for the trap
    Problem *problem = &release.problem;
    couplings_at(&e->couplings, ramp, node, problem->couplings);

    double *variables = physics_end_variables(problem->physics, END_TARGET);
    ramp_variables(ramp, problem, node, variables);
    release.potential = graph_freeze(problem->graph, flight_potential(problem), variables,
                                     VARIABLE_CONTROL + problem->physics->control_count);
    free(variables);
    return release;
}

static Problem placed_problem(const Release *release) {
    return problem_placed(&release->problem, frame_placement(&release->problem, &release->frame));
}

FlightGrid flight_first_grid(const Release *release) {
    Problem placed = placed_problem(release);
    FlightGrid grid = {{1, 1, 1},
                       .steps = first_steps(release, &placed),
                       .stretches = !may_stay_bound(placed.physics, &release->observed)};
    for (int a = 0; a < placed.physics->dimensions; a++) {
        grid.points[a] =
            placed.grid.points[a] + 2 * padding_along(&placed, &release->observed, a, release->filled);
        grid.box[a] = placed.grid.box[a] * ((double)grid.points[a] / placed.grid.points[a]);
    }
    return grid;
}

// The problem of the flight. It has no controls, so nothing in it may depend on them.
static Problem flight_problem(Arena *arena, const Release *release, FlightGrid grid) {
    Problem flight = placed_problem(release);
    Physics *physics = problem_vary_physics(&flight, arena);
    physics->duration = physics->flight;
    physics->control_count = 0;
    physics->potential = release->potential;
    for (int k = 0; k < COUPLING_COUNT; k++)
        physics->coupling_nodes[k] = graph_constant(flight.graph, flight.couplings[k]);
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        physics->state[end] = (StateSpec){physics->potential, -1, NULL, -1, -1};
    physics->graph = flight.graph; // only this graph has the new nodes

    memcpy(flight.grid.points, grid.points, sizeof grid.points);
    memcpy(flight.grid.box, grid.box, sizeof grid.box);
    flight.grid.frame = grid.stretches ? FRAME_STRETCH : FRAME_FOLLOW;
    flight.grid.absorb = 0;
    flight.periodic = release->filled;
    flight.knows_periodic = true;
    flight.has_target = false;

    flight.grid.steps = flight.run_steps = grid.steps;
    flight.step = physics->duration / (double)grid.steps;
    flight.hold_steps = 0;
    return flight;
}

// The symmetries of the run that the flight has too.
static unsigned flight_folded_axes(const Release *release, Problem *flight) {
    unsigned folded = release->folded;
    for (int a = 0; a < flight->physics->dimensions; a++)
        if (!graph_is_even(flight->graph, flight->physics->potential, (Mirror){a, flight->grid.centre[a]}))
            folded &= ~(1U << a);

    int axis = fold_round_axis(folded);
    bool is_round = axis >= 0 && grid_is_square_across(&flight->grid, axis) &&
                    graph_is_round(flight->graph, flight->physics->potential, axis, flight->grid.centre);
    return is_round ? folded : fold_mirrors(folded);
}

static void open_flight(Evolution *flying, Problem *problem, const Release *release) {
    ComovingFrame frame = release->frame;
    for (int a = 0; a < 3; a++)
        frame.axis[a].scale = 1;
    Grid from = grid_of(&release->problem, 0), to = grid_of(problem, 0);
    double complex *carried = interpolate_state(problem->physics, (GridInFrame){&from, &release->frame},
                                                (GridInFrame){&to, &frame}, release->phi);

    evolution_open(flying, problem,
                   (EvolutionOptions){release->backend, carried, NULL, flight_folded_axes(release, problem),
                                      .frame = &frame, .pinned = &release->filled});
    if (!equation_is_reversible(equation_of(&release->problem, 1)))
        field_scale(flying->hamiltonian.space, flying->initial, sqrt(release->observed.norm),
                    flying->initial);
    free(carried);
}

// Propagates between two nodes. The dipoles' kernel holds for one `shape` of the cells. Whenever the frame
// has drifted from that shape, the kernel is made anew for a shape about as far ahead.
static void fly(Evolution *e, const Ramp *none, long from, long to, double shape[3]) {
    enum { STEPS_BETWEEN_CHECKS = 4 };
    const double tolerance = 2e-3; // of the cells' aspect ratio
    const double lead = 0.9;       // the new shape lies ahead by this part of the drift so far
    for (long node = from, next; node < to; node = next) {
        next = e->hamiltonian.dipoles && node + STEPS_BETWEEN_CHECKS < to ? node + STEPS_BETWEEN_CHECKS : to;
        double coming[3], least = INFINITY, most = 0;
        for (int a = 0; a < 3; a++) {
            coming[a] = e->frame.axis[a].scale *
                        (1 + e->frame.axis[a].rate * e->tracker.step * (double)(next - node) / 2);
            least = fmin(least, coming[a] / shape[a]);
            most = fmax(most, coming[a] / shape[a]);
        }

        if (e->hamiltonian.dipoles && most > (1 + tolerance) * least) {
            double ahead = most > (1 + 2 * tolerance) * least ? 0 : lead;
            for (int a = 0; a < 3; a++)
                shape[a] = coming[a] * pow(coming[a] / shape[a] / least, ahead);
            dipoles_stretch(e->hamiltonian.dipoles, shape);
        }
        propagate_forward(e, none, node, next, NO_TAPE);
    }
}

static void keep_last_state(Flight *flight, const Evolution *flying) {
    flight->problem = evolution_placed_problem(flying);
    flight->grid = flying->hamiltonian.space->grid;
    flight->frame = flying->frame;

    double complex *psi = evolution_export(flying),
                   *phi = field_download(flying->hamiltonian.space, flying->psi);
    flight->psi = arena_copy(&flight->arena, psi, problem_grid_size(&flight->problem), sizeof *psi);
    flight->phi = arena_copy(&flight->arena, phi, flight->grid.size, sizeof *phi);
    free(phi);
    free(psi);
}

Flight flight_run(const Release *release, FlightGrid grid) {
    Flight flight = {.numerics = grid, .count = 1 + (grid.steps < SAMPLES ? grid.steps : SAMPLES)};
    Problem problem = flight_problem(&flight.arena, release, grid);
    Evolution flying;
    open_flight(&flying, &problem, release);
    flying.is_silent = true; // this flight may yet be discarded for one on a better grid
    evolution_show_progress(&flying, "flight", (double)problem.grid.steps);

    long axes = problem.physics->dimensions;
    flight.t = ARENA_NEW(&flight.arena, double, flight.count);
    flight.mean = ARENA_NEW(&flight.arena, double, (flight.count * axes));
    flight.width = ARENA_NEW(&flight.arena, double, (flight.count * axes));

    Ramp none = {0, problem.grid.steps};
    ResolutionMonitor monitor = {
        .evolution = &flying,
        .was_attracted = equation_may_collapse(flying.hamiltonian.equation,
                                               grid_max_kinetic(&flying.hamiltonian.space->grid))};
    double shape[3] = {1, 1, 1};
    evolution_start(&flying, &none);
    for (long k = 0, node = 0; k < flight.count; k++) {
        long next = k * problem.grid.steps / (flight.count - 1);
        fly(&flying, &none, node, next, shape);
        evolution_fetch(&flying);
        Observables observed = evolution_observe(&flying, flying.psi); // any field serves for the trap
        if (!isfinite(observed.kinetic))
            fail_because(evolution_failure(&flying, &none, node, next));

        node = next;
        flight.t[k] = (double)node * problem.step;
        memcpy(flight.mean + k * axes, observed.mean, axes * sizeof(double));
        memcpy(flight.width + k * axes, observed.width, axes * sizeof(double));
        for (int a = 0; a < axes; a++) {
            monitor.worst.edge[a] = fmax(monitor.worst.edge[a], observed.edge[a]);
            monitor.worst.high[a] = fmax(monitor.worst.high[a], observed.high[a]);
        }
        monitor.first = k == 0 ? observed : monitor.first;
        flight.last = observed;
    }

    flight.has_collapsed = monitor_shows_collapse(&monitor);
    flight.lost_axis = flying.tracker.lost_axis;
    memcpy(flight.edge, monitor.worst.edge, sizeof flight.edge);
    memcpy(flight.high, monitor.worst.high, sizeof flight.high);
    keep_last_state(&flight, &flying);
    evolution_close(&flying);
    return flight;
}
