#include "control/line_search.h"
#include "core/random.h"
#include "gpe/watch.h"
#include "task/descent.h"
#include "task/job_plan.h"
#include "task/steering.h"
#include "task/tasks.h"

#include <stdlib.h>
#include <string.h>

enum { DIRECTIONS = 2, WIDTHS = 4 };

// The first is the gradient itself, and the others are a few seeded sines. The largest value is 1.
static void choose_direction(const Steering *s, const double *gradient, int index, double *direction) {
    enum { SINES = 8 };
    long size = s->objective.size;
    uint64_t state = index;
    memset(direction, 0, size * sizeof *direction);
    for (long c = 0; c < s->space.controls; c++)
        random_sines(&state, SINES, 1, s->space.steps, direction + c * (s->space.steps + 1));

    if (index == 0 && vector_largest(size, gradient) > 0)
        vector_copy(size, direction, gradient);
    vector_scale(size, direction, 1 / vector_largest(size, direction), direction);
}

static double central_difference(const Objective *f, const double *x, const double *direction, double width) {
    double *moved = NEW(double, f->size), costs[2];
    for (int side = 0; side < 2; side++) {
        vector_copy(f->size, moved, x);
        vector_add(f->size, moved, side ? -width : width, direction);
        costs[side] = f->evaluate(f->context, moved, NULL).cost;
    }
    free(moved);
    return (costs[0] - costs[1]) / (2 * width);
}

// Differences suffer from truncation when wide and from rounding when narrow, so several widths are tried.
static double check_gradient(const Steering *s, const Point *point, double tolerance) {
    const Objective *f = &s->objective;
    double *direction = NEW(double, f->size), worst = 0;
    if (s->space.controls > 0 && s->space.steps > 1)
        for (int index = 0; index < DIRECTIONS; index++) {
            choose_direction(s, point->gradient, index, direction);
            double exact = objective_dot(f, point->gradient, direction), best = INFINITY;
            // A direction nearly across the gradient has a slope too small to compare by itself.
            double size = fmax(fabs(exact), 0.1 * sqrt(objective_dot(f, point->gradient, point->gradient) *
                                                       objective_dot(f, direction, direction)));
            for (int w = 0; w < WIDTHS && best > tolerance / 30; w++) {
                double width = (s->problem->single ? 1e-2 : 1e-4) * pow(0.1, w);
                double difference = central_difference(f, point->x, direction, width);
                double error = fabs(difference - exact) / fmax(size, 1e-9);
                note("direction %d, width %.0e: adjoint %.12e, central differences %.12e", index + 1, width,
                     exact, difference);
                best = fmin(best, error);
            }
            worst = fmax(worst, best);
        }

    free(direction);
    return worst;
}

void task_adjoint(Job *job, bool check) {
    keys_require(&job->problem.keys, "time", "duration");
    job_plan_gradient(job);
    job_take_control(job);
    job_take_states(job);
    Steering steering;
    steering_open(&steering, job, false);
    const Objective *f = &steering.objective;
    Point point = point_new(f->size);
    vector_copy(f->size, point.x, job->ramp.values);
    evolution_show_progress(&steering.cost.evolution, "gradient",
                            (double)job->ramp.steps * (check ? 3 + 4 * DIRECTIONS : 3));

    Watch watch = watch_start(&steering.cost.evolution, &job->ramp, job->ramp.steps);
    watch_attach(&watch);
    point_evaluate(f, &point);
    if (isnan(point.score.cost))
        cost_fail(&steering.cost, &job->ramp);

    watch_warn(&watch);
    arena_free(&watch.arena);
    note("cost %.9e, %s %.6e, gradient norm %.6e", point.score.cost, descent_figure(&job->problem),
         point.score.infidelity, sqrt(objective_dot(f, point.gradient, point.gradient)));

    job_put_control(job);
    result_put_ramp(&job->output, &job->problem, "gradient", "s",
                    &(Ramp){job->ramp.controls, job->ramp.steps, point.gradient});
    archive_put_number(&job->output, "gradient", "cost", "1", point.score.cost);
    archive_put_number(&job->output, "gradient", descent_figure(&job->problem), "1", point.score.infidelity);
    if (check) {
        steering.cost.evolution.keeps_path = true;
        double tolerance = job->problem.single ? 1e-2 : 1e-6,
               error = check_gradient(&steering, &point, tolerance);
        if (error > tolerance)
            fail_run(
                "the gradient differs from central differences by %.1e, more than %.0e; look for a kink in V "
                "along this control (abs, min, max), or check further from a minimum",
                error, tolerance);
        note("the gradient agrees with central differences to %.1e", error);
        archive_put_number(&job->output, "gradient", "check_error", "1", error);
    }

    point_free(&point);
    steering_close(&steering);
}
