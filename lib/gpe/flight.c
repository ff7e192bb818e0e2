#include "gpe/flight.h"

#include "expr/gravity.h"
#include "gpe/sweep.h"
#include "gpe/warnings.h"
#include "gpe/watch.h"

#include <stdlib.h>
#include <string.h>

enum { SAMPLES = 100 };

// Where the kinetic energy drives the expansion, the cloud takes the shape of its spectrum, whatever it was
// before: a split cloud becomes one with fringes. The window keeps its ratio to the cloud's width, so it must
// start at as many widths as that shape needs.
static int padding_along(const Problem *problem, const Observables *observed, int axis, unsigned pinned) {
    const double widths_if_driven = 13, least_widths = 8.5, kinetic_share = 0.1, most_growth = 3;
    bool is_driven = observed->axis_kinetic[axis] > kinetic_share * fabs(observed->interaction);
    double wanted = (is_driven ? widths_if_driven : least_widths) * observed->width[axis] +
                    2 * fabs(observed->mean[axis] - problem->centre[axis]);
    double growth = fmin(wanted / problem->box[axis], most_growth);
    if (growth <= 1 || pinned >> axis & 1)
        return 0;
    return (fourier_quick_size(lrint(growth * problem->points[axis]), problem->points[axis] % 2) -
            problem->points[axis]) /
           2;
}

// The state on more points of the same spacing. Release with free().
static double complex *padded(const Problem *from, const Problem *to, const double complex *psi) {
    double complex *wider = NEW(double complex, problem_grid_size(to));
    for (long i = 0; i < problem_grid_size(from); i++) {
        long there = 0;
        for (int a = 0; a < 3; a++)
            there = there * to->points[a] + i / problem_stride(from, a) % from->points[a] +
                    (to->points[a] - from->points[a]) / 2;
        wider[there] = psi[i];
    }
    return wider;
}

static Problem flight_problem(Evolution *e, const Ramp *ramp, unsigned pinned) {
    Problem placed = evolution_placed_problem(e), flight = placed;
    Observables observed = evolution_observe(e, e->psi);
    for (int a = 0; a < flight.dimensions; a++) {
        flight.points[a] += 2 * padding_along(&placed, &observed, a, pinned);
        flight.box[a] *= (double)flight.points[a] / placed.points[a];
    }

    flight.potential = graph_constant_force(flight.graph, flight.potential);
    couplings_at(&e->couplings, ramp, (double)ramp->steps, flight.couplings);
    for (int k = 0; k < COUPLING_COUNT; k++)
        flight.coupling_nodes[k] = graph_constant(flight.graph, flight.couplings[k]);
    flight.frame = FRAME_STRETCH;
    flight.absorb = 0;
    flight.has_target = false;
    flight.control_count = 0;
    flight.duration = flight.flight;
    flight.steps = flight.run_steps = flight.flight_steps;
    flight.step = flight.duration / (double)flight.steps;
    flight.hold_steps = 0;
    return flight;
}

static void open_flight(Evolution *flying, Problem *problem, Evolution *e, unsigned pinned) {
    Window window = e->window;
    for (int a = 0; a < 3; a++)
        window.axis[a].scale = 1;
    double complex *phi = model_export(&e->model, e->psi), *wider = padded(e->model.problem, problem, phi);
    free(phi);

    evolution_open(flying, problem,
                   (EvolutionPlan){e->model.space->backend, wider, NULL, grid_folded(&e->model.space->grid),
                                   .window = &window, .pinned = &pinned});
    if (!equation_is_reversible(e->model.equation))
        field_scale(flying->model.space, flying->initial, field_norm(e->model.space, e->psi),
                    flying->initial);
    free(wider);
}

// The dipoles' kernel holds for one `shape` of the cells. It is made anew whenever the window has drifted
// from that, for a shape as far ahead.
static void fly(Evolution *e, const Ramp *none, long from, long to, double shape[3]) {
    enum { STEPS_TOGETHER = 4 };
    const double tolerance = 2e-3;
    for (long node = from, next; node < to; node = next) {
        next = e->model.dipoles && node + STEPS_TOGETHER < to ? node + STEPS_TOGETHER : to;
        double coming[3], least = INFINITY, most = 0;
        for (int a = 0; a < 3; a++) {
            coming[a] = e->window.axis[a].scale *
                        (1 + e->window.axis[a].rate * e->guide.step * (double)(next - node) / 2);
            least = fmin(least, coming[a] / shape[a]);
            most = fmax(most, coming[a] / shape[a]);
        }

        if (e->model.dipoles && most > (1 + tolerance) * least) {
            double ahead = most > (1 + 2 * tolerance) * least ? 0 : 0.9;
            for (int a = 0; a < 3; a++)
                shape[a] = coming[a] * pow(coming[a] / shape[a] / least, ahead);
            dipoles_stretch(e->model.dipoles, shape);
        }
        sweep_forward(e, none, node, next, NO_TAPE);
    }
}

static void warn_of_flight(const Problem *problem, const Observables *worst, unsigned pinned) {
    const double seen_by_camera = 1e-3;
    for (int a = 0; a < problem->dimensions; a++) {
        if (!(pinned >> a & 1) && worst->edge[a] > seen_by_camera)
            warn_of_box(a, worst->edge[a], "in the flight");
        if (worst->high[a] > seen_by_camera)
            warn_of_grid(problem, a, worst->high[a], "in the flight");
    }
}

Flight flight_run(Evolution *e, const Ramp *ramp) {
    unsigned pinned = evolution_filled_axes(e);
    Problem problem = flight_problem(e, ramp, pinned);
    Evolution flying;
    open_flight(&flying, &problem, e, pinned);
    evolution_show_progress(&flying, "flight", (double)problem.steps);

    long axes = problem.dimensions;
    Flight flight = {.count = 1 + (problem.steps < SAMPLES ? problem.steps : SAMPLES)};
    flight.t = ARENA_NEW(&flight.arena, double, flight.count);
    flight.mean = ARENA_NEW(&flight.arena, double, (flight.count * axes));
    flight.width = ARENA_NEW(&flight.arena, double, (flight.count * axes));

    Ramp none = {0, problem.steps};
    Watch watch = {.evolution = &flying,
                   .was_attracted =
                       equation_may_collapse(flying.model.equation, grid_fastest(&flying.model.space->grid))};
    double shape[3] = {1, 1, 1};
    evolution_start(&flying, &none);
    for (long k = 0, node = 0; k < flight.count; k++) {
        long next = k * problem.steps / (flight.count - 1);
        fly(&flying, &none, node, next, shape);
        evolution_fetch(&flying);
        Observables observed = evolution_observe(&flying, flying.psi); // any field serves for the trap
        if (!isfinite(observed.kinetic))
            evolution_fail(&flying, &none, node, next);

        node = next;
        flight.t[k] = (double)node * problem.step;
        memcpy(flight.mean + k * axes, observed.mean, axes * sizeof(double));
        memcpy(flight.width + k * axes, observed.width, axes * sizeof(double));
        for (int a = 0; a < axes; a++) {
            watch.worst.edge[a] = fmax(watch.worst.edge[a], observed.edge[a]);
            watch.worst.high[a] = fmax(watch.worst.high[a], observed.high[a]);
        }
        watch.first = k == 0 ? observed : watch.first;
    }

    watch_require_no_collapse(&watch);
    warn_of_flight(&problem, &watch.worst, pinned);
    double complex *psi = evolution_export(&flying);
    flight.psi = arena_copy(&flight.arena, psi, problem_grid_size(&problem), sizeof *psi);
    flight.problem = evolution_placed_problem(&flying);
    free(psi);
    evolution_close(&flying);
    return flight;
}
