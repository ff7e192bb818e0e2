#include "gpe/trajectory/rest.h"

#include "base/core/limits.h"
#include "base/core/modulus.h"
#include "gpe/cloud/filled_axes.h"
#include "gpe/dynamics/propagate.h"
#include "gpe/gradient/terminal_cost.h"
#include "gpe/stationary/slowest_mode.h"

#include <stdlib.h>

// Samples of the centre and the widths. The infidelity is taken on every step in a fixed frame, and on these
// samples in a moving one.
enum { SAMPLES = 200 };

// The hold may take so many points times steps, or so many times the ramp's, whichever is more.
static const double MAX_POINT_STEPS = 3e9, MAX_RAMPS = 30;

// If tunnelling is too slow for any run, the hold is this part of the longest period: still some periods of
// the trap.
static const double PART_OF_LONGEST = 0.2;

bool rest_is_defined(const Problem *problem) {
    return problem->has_target && state_is_stationary(&problem->physics->state[END_TARGET]);
}

bool energy_measures_rest(const Problem *problem) {
    return rest_is_defined(problem) && problem->physics->state[END_TARGET].odd_axis < 0 &&
           problem->physics->loss == 0;
}

// `cost = energy`, whatever the problem's own cost is. `bare` gets it over hbar, and without its charge for
// absorbed atoms.
static double energy_cost(Evolution *e, const Ramp *ramp, double *bare) {
    Problem *own = e->hamiltonian.problem, by_energy = *own;
    by_energy.optimize.cost = COST_ENERGY;
    double lost = 1 - creal(field_dot(e->hamiltonian.space, e->psi, e->psi));

    e->hamiltonian.problem = &by_energy;
    TerminalCost cost = terminal_cost_open(e);
    double energy = terminal_cost_of(&cost, ramp).cost;
    *bare = (energy - cost.charge_for_lost * lost) * cost.scale;
    terminal_cost_close(&cost);
    e->hamiltonian.problem = own;
    return energy;
}

double rest_excess_energy(Evolution *e, const Ramp *ramp) {
    double bare;
    energy_cost(e, ramp, &bare);
    return bare;
}

double rest_period_steps(Problem *problem, EvolutionOptions options, bool *has_slower) {
    return ceil(slowest_period(problem, options.backend, options.target, options.folded, has_slower) /
                problem->step);
}

// The variance, over the target's atoms, of the ramp's last V less the target's own V.
static double variance_of_mismatch(const Problem *problem, const double complex *target, const Ramp *ramp) {
    const Physics *physics = problem->physics;
    Problem placed = problem_at(problem, END_TARGET);
    Grid grid = grid_of(&placed, 0);
    double *variables = physics_end_variables(physics, END_TARGET), *own = NEW(double, grid.size),
           *left = NEW(double, grid.size);
    grid_sample(&grid, problem->graph, physics->state[END_TARGET].potential, variables, own);
    for (int c = 0; c < physics->control_count; c++)
        if (physics->controls[c].is_free)
            variables[VARIABLE_CONTROL + c] = ramp_row(ramp, c)[ramp->steps];
    grid_sample(&grid, problem->graph, physics->potential, variables, left);

    double sum = 0, squares = 0, volume = problem_cell_volume(&placed);
    for (long i = 0; i < grid.size; i++) {
        double fraction = squared_modulus(target[i]) * volume, mismatch = left[i] - own[i];
        sum += isfinite(mismatch) ? fraction * mismatch : 0;
    }
    for (long i = 0; i < grid.size; i++) {
        double fraction = squared_modulus(target[i]) * volume, mismatch = left[i] - own[i];
        squares += isfinite(mismatch) ? fraction * pow(mismatch - sum, 2) : 0;
    }
    free(left);
    free(own);
    free(variables);
    return squares;
}

// A mismatch that drives a mode of frequency omega takes the target to an infidelity of one to four times its
// variance over (hbar omega)^2.
bool rest_trap_keeps_target(const Problem *problem, const double complex *target, const Ramp *ramp,
                            double period) {
    const double without_goal = 1e-2; // the infidelity that is allowed if optimize.goal is not set
    const Physics *physics = problem->physics;
    if (physics->state[END_TARGET].potential == physics->potential)
        return true;

    double quantum = 2 * PI * physics->hbar / period, goal = problem->optimize.goal;
    return variance_of_mismatch(problem, target, ramp) <= (goal > 0 ? goal : without_goal) * pow(quantum, 2);
}

RestMonitor rest_monitor_start(Evolution *e, const Ramp *ramp, long steps) {
    RestMonitor monitor = {e, ramp, e->hamiltonian.problem->run_steps * e->substeps, steps * e->substeps};
    monitor.filled = steps ? filled_axes(e->hamiltonian.problem) : 0;
    for (int a = 0; a < 3; a++) {
        monitor.mean[0][a] = monitor.width[0][a] = INFINITY;
        monitor.mean[1][a] = monitor.width[1][a] = -INFINITY;
    }
    return monitor;
}

// Evenly spaced samples could all meet a fast oscillation at one phase. So each but the first and the last
// comes early, by a part of the spacing that never repeats.
static long node_of_sample(const RestMonitor *monitor, long sample) {
    double early = sample < SAMPLES ? fmod(GOLDEN_FRACTION * (double)(sample * sample), 1) : 0;
    return monitor->first + lrint((double)monitor->length * ((double)sample - early) / SAMPLES);
}

// Returns the infidelity.
static double take_sample(RestMonitor *monitor) {
    Evolution *e = monitor->evolution;
    evolution_fetch(e);
    Observables observed = evolution_observe(e, e->initial); // any field serves for the trap
    for (int a = 0; a < e->hamiltonian.problem->physics->dimensions; a++) {
        monitor->mean[0][a] = fmin(monitor->mean[0][a], observed.mean[a]);
        monitor->mean[1][a] = fmax(monitor->mean[1][a], observed.mean[a]);
        monitor->width[0][a] = fmin(monitor->width[0][a], observed.width[a]);
        monitor->width[1][a] = fmax(monitor->width[1][a], observed.width[a]);
        monitor->overflow =
            fmax(monitor->overflow, fmax(observed.high[a], monitor->filled >> a & 1 ? 0 : observed.edge[a]));
    }
    return infidelity_of(evolution_overlap(e));
}

// Returns the largest infidelity between the nodes.
static double hold_to(RestMonitor *monitor, long from, long to) {
    double largest = from < to ? propagate_hold(monitor->evolution, monitor->ramp, from, to) : 0;
    if (to <= monitor->first + monitor->length)
        monitor->infidelity = fmax(monitor->infidelity, largest);
    return largest;
}

double rest_monitor_hold(RestMonitor *monitor, long from, long to) {
    double largest = 0;
    while (monitor->length && monitor->samples <= SAMPLES &&
           node_of_sample(monitor, monitor->samples) <= to) {
        long node = node_of_sample(monitor, monitor->samples);
        double between = hold_to(monitor, from, node), now = take_sample(monitor);
        if (isnan(now)) {
            monitor->failure = evolution_failure(monitor->evolution, monitor->ramp, from, node);
            return NAN;
        }

        if (monitor->samples++ == 0)
            monitor->at_end = now;
        monitor->infidelity = fmax(monitor->infidelity, now);
        largest = fmax(largest, fmax(between, now));
        from = node;
    }

    // propagate_hold() leaves out its last node, so the infidelity where the caller pauses is taken here.
    largest = fmax(largest, hold_to(monitor, from, to));
    if (from < to && to < monitor->first + monitor->length && !monitor->evolution->tracker.path) {
        evolution_fetch(monitor->evolution);
        monitor->infidelity = fmax(monitor->infidelity, infidelity_of(evolution_overlap(monitor->evolution)));
    }
    return largest;
}

Rest rest_monitor_result(const RestMonitor *monitor, bool is_whole_period) {
    const Evolution *e = monitor->evolution;
    Rest rest = {.infidelity = monitor->infidelity,
                 .time = (double)monitor->length / (double)e->substeps * e->hamiltonian.problem->step,
                 .is_whole_period = is_whole_period,
                 .at_end = monitor->at_end,
                 .energy = NAN,
                 .overflow = monitor->overflow};
    for (int a = 0; a < e->hamiltonian.problem->physics->dimensions; a++) {
        rest.sloshing[a] = (monitor->mean[1][a] - monitor->mean[0][a]) / 2;
        rest.breathing[a] =
            (monitor->width[1][a] - monitor->width[0][a]) / (monitor->width[1][a] + monitor->width[0][a]);
    }
    return rest;
}

// The hold stays well within the limit on a run's steps.
static const double MAX_HOLD_STEPS = MAX_STEPS / 10.0;

RestHold rest_plan_hold(Problem *problem, EvolutionOptions options) {
    bool has_slower;
    double points = (double)grid_of(problem, options.folded).size,
           steps = rest_period_steps(problem, options, &has_slower);
    double most =
        fmin(fmax(MAX_POINT_STEPS / points, MAX_RAMPS * (double)problem->run_steps), MAX_HOLD_STEPS);
    if (has_slower)
        most = fmin(most, fmax(PART_OF_LONGEST * steps, MAX_RAMPS * (double)problem->run_steps));

    problem->hold_steps = lrint(fmin(steps, most));
    return (RestHold){steps * problem->step, steps <= most && !has_slower};
}

Failure *rest_after_ramp(Evolution *e, const Ramp *ramp, RestHold hold, const double complex *target,
                         Rest *rest) {
    const Problem *problem = e->hamiltonian.problem;
    bool keeps_target = rest_trap_keeps_target(problem, target, ramp, hold.period);
    evolution_fetch(e);
    double bare, energy = energy_measures_rest(problem) ? energy_cost(e, ramp, &bare) : NAN;

    RestMonitor monitor = rest_monitor_start(e, ramp, problem->hold_steps);
    evolution_show_progress(e, "holding the cloud, to see if it is at rest", (double)monitor.length);
    rest_monitor_hold(&monitor, monitor.first, monitor.first + monitor.length);
    progress_finish(&e->progress);

    *rest = rest_monitor_result(&monitor, keeps_target && hold.is_whole_period);
    rest->drops_target = !keeps_target;
    rest->energy = energy;
    return monitor.failure;
}

Failure *rest_run(const Problem *problem, EvolutionOptions options,
                  Ramp (*played)(void *context, Problem *problem), void *context, Rest *rest) {
    Problem held = *problem;
    RestHold hold = rest_plan_hold(&held, options);
    Ramp ramp = played(context, &held);

    Evolution e;
    evolution_open(&e, &held, options);
    long ramp_end = held.run_steps * e.substeps;
    evolution_show_progress(&e, "propagating", (double)ramp_end);
    evolution_start(&e, &ramp);
    propagate_forward(&e, &ramp, 0, ramp_end, NO_TAPE);
    progress_finish(&e.progress);
    Failure *failure = rest_after_ramp(&e, &ramp, hold, options.target, rest);

    evolution_close(&e);
    ramp_free(&ramp);
    return failure;
}
