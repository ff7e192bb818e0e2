#include "gpe/trajectory/trajectory.h"

#include "backend/grid/parity.h"
#include "base/core/random.h"
#include "gpe/dynamics/monitor.h"
#include "gpe/dynamics/propagate.h"
#include "gpe/observables/resolution.h"
#include "gpe/trajectory/flight_error.h"
#include "model/waveform/response.h"

#include <stdlib.h>
#include <string.h>

// Evenly spaced, with a sample on the duration, at both ends and on every snapshot.
static long *sample_nodes(Arena *arena, const Problem *problem, long *count) {
    long last = problem->run_steps + problem->hold_steps, stride = last / problem->physics->samples,
         *nodes = NULL;
    stride = stride > 1 ? stride : 1;
    *count = 0;
    for (long node = 0, snapshot = 0; node <= last; node++) {
        bool is_snapshot = node == problem->snapshots[snapshot];
        if (node == 0 || is_snapshot || (node - problem->run_steps) % stride == 0)
            *ARENA_PUSH(arena, nodes, *count) = node;
        snapshot += is_snapshot;
    }
    return nodes;
}

// The noise is in proportion to the state, so that it stays inside the cloud. sqrt(1.5) gives it a variance
// of 1.
static void add_noise(Evolution *e, double noise, long seed) {
    Space *space = e->hamiltonian.space;
    double complex *values = field_download(space, e->initial);
    uint64_t state = seed;
    for (long i = 0; i < space->grid.size; i++) {
        double re = random_signed(&state), im = random_signed(&state);
        values[i] *= 1 + noise * sqrt(1.5) * (re + I * im);
    }
    field_upload(space, e->initial, values);
    field_normalize(space, e->initial);
    free(values);
}

// Moves on to a sample's node, and returns <psi_d, psi> for psi scaled to 1. With a rest_monitor, `largest`
// is raised to the infidelity on any step of the hold on the way.
static double complex advance_to_sample(Evolution *e, const Ramp *ramp, const long *nodes, long sample,
                                        RestMonitor *rest_monitor, double *largest) {
    long from = sample ? nodes[sample - 1] * e->substeps : 0, to = nodes[sample] * e->substeps;
    if (sample == 0)
        evolution_start(e, ramp);
    else if (rest_monitor && nodes[sample] > e->hamiltonian.problem->run_steps) {
        *largest = fmax(*largest, rest_monitor_hold(rest_monitor, from, to));
        fail_on(rest_monitor->failure);
    } else
        propagate_forward(e, ramp, from, to, NO_TAPE);

    evolution_fetch(e);
    return evolution_overlap(e);
}

static void allocate(Trajectory *run, const Problem *problem) {
    const Physics *physics = problem->physics;
    double **series[] = {&run->t, &run->infidelity, &run->norm, &run->energy, &run->kinetic, &run->phase};
    for (int s = 0; s < COUNT_OF(series); s++)
        *series[s] = ARENA_NEW(&run->arena, double, run->count);
    run->mean = ARENA_NEW(&run->arena, double, run->count * physics->dimensions);
    run->rms = ARENA_NEW(&run->arena, double, run->count * physics->dimensions);
    run->width = ARENA_NEW(&run->arena, double, run->count * physics->dimensions);
    run->film = film_new(problem, FILM_FRAMES + 1);
    run->frames = ARENA_NEW(&run->arena, ComovingFrame, problem->snapshot_count);
    run->snapshot_t = ARENA_NEW(&run->arena, double, problem->snapshot_count);
    run->snapshots =
        ARENA_NEW(&run->arena, double complex, (problem->snapshot_count * problem_grid_size(problem)));
}

static void keep_snapshot(Trajectory *run, const Evolution *e, double t) {
    long size = problem_grid_size(e->hamiltonian.problem);
    double complex *state = evolution_export(e);
    run->frames[run->snapshot_count] = e->frame;
    memcpy(run->snapshots + run->snapshot_count * size, state, size * sizeof *state);
    run->snapshot_t[run->snapshot_count++] = t;
    free(state);
}

static void keep_picture(Trajectory *run, const Evolution *e, double t) {
    Grid grid = evolution_placed_grid(e);
    double complex *psi = field_download(e->hamiltonian.space, e->psi);
    double scale = 1;
    if (grid_is_axial(&grid)) {
        double complex *rings = psi;
        Grid whole = grid_unfolded(&grid);
        psi = grid_unfold(&grid, rings);
        scale = grid_point_volume(&whole) / grid_point_volume(&grid);
        grid = whole;
        free(rings);
    }

    film_add(&run->film, t, &grid, psi, scale);
    free(psi);
}

static void keep_sample(Trajectory *run, const Physics *physics, long k, const Observables *observed,
                        double complex overlap) {
    size_t bytes = physics->dimensions * sizeof(double);
    run->infidelity[k] = infidelity_of(overlap);
    run->phase[k] = carg(overlap);
    run->norm[k] = observed->norm;
    run->energy[k] = physics->hbar * observables_energy(observed);
    run->kinetic[k] = physics->hbar * observed->kinetic;
    memcpy(run->mean + k * physics->dimensions, observed->mean, bytes);
    memcpy(run->width + k * physics->dimensions, observed->width, bytes);
    memcpy(run->rms + k * physics->dimensions, observed->rms, bytes);
}

// NaN if the few atoms that a step lets into steep walls have a significant part of the excess energy.
static double excess_energy_of(Evolution *e, const Ramp *ramp, const ResolutionMonitor *monitor) {
    const Problem *problem = e->hamiltonian.problem;
    if (!energy_measures_rest(problem))
        return NAN;

    const double significant = 0.01; // of the excess energy
    double energy = rest_excess_energy(e, ramp);
    evolution_fetch(e);
    return monitor->wall_energy * monitor->frequency > significant * fabs(energy)
               ? NAN
               : problem->physics->hbar * energy;
}

static void observe_run(Trajectory *run, Evolution *e, const Ramp *ramp, const long *nodes, long rest_steps) {
    const Problem *problem = e->hamiltonian.problem;
    Field *trap = field_new(e->hamiltonian.space);
    ResolutionMonitor monitor = monitor_start(e, ramp, nodes[run->count - 1] * e->substeps);
    RestMonitor rest_monitor = rest_monitor_start(e, ramp, rest_steps);

    for (long k = 0; k < run->count; k++) {
        double complex overlap = advance_to_sample(e, ramp, nodes, k, &rest_monitor, &run->hold_infidelity);
        if (nodes[k] <= ramp->steps || e->tracker.path)
            evolution_trap(e, ramp, (double)(nodes[k] * e->substeps), trap);
        Observables observed = evolution_observe(e, trap);
        if (observed.norm == 0)
            fail_run("all atoms are lost before t = %g; deepen the trap, or enlarge grid.box",
                     (double)nodes[k] * problem->step);
        if (!isfinite(observables_energy(&observed)))
            fail_because(
                evolution_failure(e, ramp, nodes[k ? k - 1 : 0] * e->substeps, nodes[k] * e->substeps));
        monitor_sample(&monitor, nodes[k] * e->substeps, &observed);
        if (monitor.has_walls)
            observed.trap = monitor_trap_energy(&monitor, trap);

        run->t[k] = problem_time(problem, nodes[k]);
        keep_sample(run, problem->physics, k, &observed, overlap);
        if (k * FILM_FRAMES >= run->film.count * (run->count - 1))
            keep_picture(run, e, run->t[k]);
        if (nodes[k] == problem->run_steps) {
            run->final_infidelity = run->infidelity[k];
            run->excess_energy = excess_energy_of(e, ramp, &monitor);
        }
        if (nodes[k] >= problem->run_steps)
            run->hold_infidelity = fmax(run->hold_infidelity, run->infidelity[k]);
        if (nodes[k] == problem->snapshots[run->snapshot_count])
            keep_snapshot(run, e, run->t[k]);
    }

    if (rest_steps)
        run->rest = rest_monitor_result(&rest_monitor, true);
    field_free(e->hamiltonian.space, trap);
    monitor_warn(&monitor);
    arena_free(&monitor.arena);
}

// NULL if that run fails.
static double *infidelity_of_guess(Trajectory *run, Evolution *e, const Ramp *guess, const long *nodes) {
    double *infidelity = ARENA_NEW(&run->arena, double, run->count);
    for (long k = 0; k < run->count; k++) {
        infidelity[k] = infidelity_of(advance_to_sample(e, guess, nodes, k, NULL, NULL));
        if (isnan(infidelity[k])) {
            warn("the run under the first guess does not stay finite, so it is left out of the comparison");
            return NULL;
        }
    }
    return infidelity;
}

// For the estimate of memory: a snapshot is held again while the result is written.
static const double COPIES_OF_SNAPSHOT = 4;

Trajectory trajectory_run(Problem *problem, const Ramp *ramp, TrajectoryOptions options) {
    options.evolution.states = COPIES_OF_SNAPSHOT * problem->snapshot_count;
    Evolution e;
    evolution_open(&e, problem, options.evolution);
    if (e.substeps == 1)
        warn_of_long_step(problem);
    if (options.noise > 0)
        add_noise(&e, options.noise, options.seed);

    Trajectory run = {0};
    const long *nodes = sample_nodes(&run.arena, problem, &run.count);
    allocate(&run, problem);
    evolution_show_progress(&e, "propagating",
                            (double)(nodes[run.count - 1] * e.substeps) * (options.guess ? 2 : 1));
    observe_run(&run, &e, ramp, nodes, options.rest_steps);
    if (problem->flight_steps) {
        Release release = release_of(&e, ramp);
        run.flight = flight_refined(&release, options.measures_flight_error);
        free(release.phi);
    }
    if (options.guess)
        run.guess_infidelity = infidelity_of_guess(&run, &e, options.guess, nodes);

    evolution_close(&e);
    return run;
}

void trajectory_add_guess(Trajectory *run, Problem *problem, EvolutionOptions options) {
    Evolution e;
    evolution_open(&e, problem, options);
    Ramp commanded = ramp_first_guess(problem), guess = response_of_run(problem, &commanded);
    ramp_free(&commanded);
    Trajectory own = {0};
    const long *nodes = sample_nodes(&own.arena, problem, &own.count);
    const double *infidelity = infidelity_of_guess(&own, &e, &guess, nodes);

    // Interpolates linearly between the samples of the guess's run.
    run->guess_infidelity = infidelity ? ARENA_NEW(&run->arena, double, run->count) : NULL;
    for (long k = 0, j = 1; k < run->count && infidelity; k++) {
        double node = run->t[k] / problem->step;
        while (j + 1 < own.count && (double)nodes[j] < node)
            j++;
        double part = fmin((node - (double)nodes[j - 1]) / (double)(nodes[j] - nodes[j - 1]), 1);
        run->guess_infidelity[k] = infidelity[j - 1] + part * (infidelity[j] - infidelity[j - 1]);
    }

    arena_free(&own.arena);
    ramp_free(&guess);
    evolution_close(&e);
}

void trajectory_free(Trajectory *run) {
    arena_free(&run->flight.arena);
    arena_free(&run->film.arena);
    arena_free(&run->arena);
}
