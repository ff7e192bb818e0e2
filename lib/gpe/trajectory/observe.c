#include "gpe/trajectory/observe.h"

#include "base/core/modulus.h"

#include "gpe/cloud/filled_axes.h"
#include "gpe/dynamics/propagate.h"
#include "gpe/frame/cloud_motion.h"
#include "gpe/trajectory/flight_error.h"
#include "gpe/trap/flight_force.h"
#include "maths/expr/derive.h"

#include <stdlib.h>

// A time within this fraction of a step from a node is on that node.
static const double ON_NODE = 1e-6;

typedef struct {
    Problem *problem;
    Evolution *evolution;
    const Ramp *played;
    bool is_ballistic;
    double node;       // of the problem, on which the evolution stands
    double *variables; // of the expressions
} Observer;

static double end_in_steps(const Problem *problem, const ShotTiming *shot) {
    return (shot->duration + problem->physics->settle + shot->hold) / problem->step;
}

long observe_hold_steps(const Problem *problem, const ShotTiming *shots, long count) {
    double last = 0;
    for (long s = 0; s < count; s++)
        last = fmax(last, ceil(end_in_steps(problem, &shots[s]) - ON_NODE) - (double)problem->run_steps);
    return lrint(last);
}

static bool is_linear_in_position(Problem *problem, int node) {
    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        if (!graph_is_uniform(problem->graph, graph_derivative(problem->graph, node, axis)))
            return false;
    return true;
}

// Under a uniform force the cloud's centre moves as a single atom does. If no more is observed, no flight is
// run.
static bool flight_is_ballistic(Problem *problem) {
    const CostSpec *spec = &problem->physics->observation;
    bool is = !spec->uses[METRIC_ENERGY] && !spec->uses[METRIC_KINETIC] && problem->physics->loss == 0 &&
              !filled_axes(problem) && is_linear_in_position(problem, flight_potential(problem));
    for (int k = 0; k < spec->means.count; k++)
        is = is && is_linear_in_position(problem, spec->means.integrands[k]);
    return is;
}

static double *metrics_of(const Observer *o) {
    return o->variables + physics_metric_variable(o->problem->physics, 0);
}

// `phi` is on the grid's own points, with their weights.
static double mean_over(const Observer *o, const Grid *grid, const double complex *phi, int integrand) {
    Graph *graph = o->problem->graph;
    double *values = NEW(double, grid->size), sum = 0, total = 0;
    grid_sample(grid, graph, even_part(graph, integrand, grid), o->variables, values);
    for (long i = 0; i < grid->size; i++) {
        sum += squared_modulus(phi[i]) * values[i];
        total += squared_modulus(phi[i]);
    }
    free(values);
    return sum / total;
}

static void measure_state(const Observer *o, const Grid *grid, const double complex *phi,
                          const Observables *observed, int potential) {
    const Physics *physics = o->problem->physics;
    const Means *means = &physics->observation.means;
    for (int k = 0; k < means->count; k++)
        o->variables[means->first_variable + k] = mean_over(o, grid, phi, means->integrands[k]);

    double *metrics = metrics_of(o);
    metrics[METRIC_KINETIC] = physics->hbar * observed->kinetic;
    metrics[METRIC_LOST] = equation_is_reversible(equation_of(o->problem, 1)) ? 0 : 1 - observed->norm;
    if (physics->observation.uses[METRIC_ENERGY])
        metrics[METRIC_ENERGY] =
            physics->hbar * (observed->kinetic + observed->interaction) + mean_over(o, grid, phi, potential);
}

static void measure_in_trap(const Observer *o) {
    Evolution *e = o->evolution;
    Observables observed = evolution_observe(e, e->psi); // any field serves for the trap
    Grid grid = evolution_placed_grid(e);
    double complex *phi = field_download(e->hamiltonian.space, e->psi);
    measure_state(o, &grid, phi, &observed, o->problem->physics->potential);
    free(phi);
}

static void measure_after_fall(const Observer *o, double time) {
    Evolution *e = o->evolution;
    const Physics *physics = o->problem->physics;
    Graph *graph = o->problem->graph;
    CloudMotion motion = cloud_motion_of(&e->hamiltonian, &e->frame, e->psi, NULL, 0, e->work);
    for (int a = 0; a < physics->dimensions; a++) {
        double force =
            -graph_value(graph, graph_derivative(graph, flight_potential(o->problem), a), o->variables);
        o->variables[a] = motion.axis[a].mean.value + motion.axis[a].mean.rate * time +
                          force / physics->mass * time * time / 2;
    }

    const Means *means = &physics->observation.means;
    for (int k = 0; k < means->count; k++)
        o->variables[means->first_variable + k] = graph_value(graph, means->integrands[k], o->variables);
    metrics_of(o)[METRIC_LOST] =
        equation_is_reversible(equation_of(o->problem, 1)) ? 0 : 1 - evolution_observe(e, e->psi).norm;
}

static void measure_after_flight(const Observer *o, ShotTiming *shot) {
    Arena arena = {0};
    Release release = release_at(o->evolution, o->played, fmin(o->node, (double)o->played->steps));
    problem_vary_physics(&release.problem, &arena)->flight = shot->flight;
    release.problem.flight_steps = lrint(ceil(shot->flight / o->problem->step));

    Flight flight =
        shot->flight_grid.steps ? flight_run(&release, shot->flight_grid) : flight_refined(&release, false);
    shot->flight_grid = flight.numerics;
    Grid grid = frame_grid(&flight.grid, &flight.frame);
    measure_state(o, &grid, flight.phi, &flight.last, release.potential);

    arena_free(&flight.arena);
    free(release.phi);
    arena_free(&arena);
}

// Adds `weight` times the entries, for a release on this node. The infidelity is that at the release.
static void add_entries(const Observer *o, ShotTiming *shot, double weight, double *values) {
    const Physics *physics = o->problem->physics;
    ramp_variables(o->played, o->problem, o->node, o->variables);
    if (physics->observation.uses[METRIC_INFIDELITY])
        metrics_of(o)[METRIC_INFIDELITY] = infidelity_of(evolution_overlap(o->evolution));

    if (shot->flight == 0)
        measure_in_trap(o);
    else if (o->is_ballistic)
        measure_after_fall(o, shot->flight);
    else
        measure_after_flight(o, shot);

    o->variables[VARIABLE_T] = shot->duration;
    for (int k = 0; k < physics->observed_count; k++)
        values[k] += weight * graph_value(o->problem->graph, physics->observed[k].node, o->variables);
}

// A node that contributes to a shot.
typedef struct {
    long node, shot;
    double weight;
} Stop;

static int by_node(const void *a, const void *b) {
    const Stop *first = a, *second = b;
    long difference = first->node != second->node ? first->node - second->node : first->shot - second->shot;
    return (difference > 0) - (difference < 0);
}

// In the evolution's own nodes, rising. Release with free().
static Stop *stops_for(const Evolution *e, const ShotTiming *shots, long count, long *stop_count) {
    Stop *stops = NEW(Stop, 2 * count);
    *stop_count = 0;
    for (long s = 0; s < count; s++) {
        double end = end_in_steps(e->hamiltonian.problem, &shots[s]) * (double)e->substeps,
               rounding = ON_NODE * (double)e->substeps;
        double before = floor(end + rounding), beyond = end - before > rounding ? end - before : 0;
        stops[(*stop_count)++] = (Stop){lrint(before), s, 1 - beyond};
        if (beyond > 0)
            stops[(*stop_count)++] = (Stop){lrint(before) + 1, s, beyond};
    }
    qsort(stops, *stop_count, sizeof *stops, by_node);
    return stops;
}

Failure *observe_shots(Problem *problem, EvolutionOptions options, const Ramp *played, ShotTiming *shots,
                       long count, double *values) {
    const Physics *physics = problem->physics;
    if (physics->observation.uses[METRIC_INFIDELITY] && !problem->has_target)
        fail_at((Where){physics->source.file, 0},
                "[observe] uses the infidelity, but there is no target state; give [target] a V of its own");

    Evolution e;
    evolution_open(&e, problem, options);
    Observer o = {
        problem, &e, played, flight_is_ballistic(problem), 0, physics_end_variables(physics, END_TARGET)};
    long stop_count, node = 0;
    Stop *stops = stops_for(&e, shots, count, &stop_count);
    for (long i = 0; i < count * physics->observed_count; i++)
        values[i] = 0;

    Failure *failure = NULL;
    evolution_start(&e, played);
    for (const Stop *stop = stops; stop < stops + stop_count && !failure; stop++) {
        if (stop->node > node) {
            propagate_forward(&e, played, node, stop->node, NO_TAPE);
            evolution_fetch(&e);
            if (!isfinite(creal(field_dot(e.hamiltonian.space, e.psi, e.psi))))
                failure = evolution_failure(&e, played, node, stop->node);
        }

        node = stop->node;
        o.node = (double)node / (double)e.substeps;
        if (!failure)
            add_entries(&o, &shots[stop->shot], stop->weight, values + stop->shot * physics->observed_count);
    }

    free(stops);
    free(o.variables);
    evolution_close(&e);
    return failure;
}
