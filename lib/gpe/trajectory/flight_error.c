#include "gpe/trajectory/flight_error.h"

#include "base/core/fft.h"
#include "base/core/limits.h"
#include "base/system/memory_limit.h"
#include "gpe/dynamics/monitor.h"
#include "gpe/frame/interpolate.h"
#include "gpe/observables/richardson.h"

// The most refinements; and on how many grids in a row a collapse must show before it is believed.
enum { MAX_ROUNDS = 16, GRIDS_TO_COLLAPSE = 5 };

// The most work for one flight, in points times steps: about a minute; or a few seconds, where the user has
// stated the grid.
static const double MAX_POINT_STEPS = 3e9, MAX_WORK_ON_A_STATED_GRID = 4e8;

// Fractions of the atoms at the box's edge or the highest wave numbers: above the first a stated grid grows,
// and the second would show in a camera image.
static const double GROWS_AT = 1e-5, SEEN_BY_CAMERA = 1e-3;

typedef struct {
    const Release *release;
    const Problem *problem;
    unsigned filled;
    double max_point_steps;
} FlightTask;

static double work_of(const FlightTask *task, const FlightGrid *grid) {
    return fold_kept_points(fold_mirrors(task->release->folded), grid->points) * (double)grid->steps;
}

static bool is_affordable(const FlightTask *task, const FlightGrid *grid) {
    const double states_held =
        30; // a generous count of the arrays on the whole grid, for a flight and its checks
    double points = (double)grid->points[0] * grid->points[1] * grid->points[2];
    for (int a = 0; a < 3; a++)
        if (grid->points[a] > MAX_AXIS_POINTS / 2)
            return false;
    return work_of(task, grid) <= task->max_point_steps &&
           states_held * sizeof(double complex) * points < memory_available();
}

static void grow_axis(const FlightTask *task, FlightGrid *grid, int axis, double larger, double finer) {
    larger = task->filled >> axis & 1 ? 1 : larger;
    if (larger * finer == 1)
        return;
    grid->box[axis] *= larger;
    grid->points[axis] = fourier_quick_size(lrint(ceil(larger * finer * grid->points[axis])), false);
}

// The split step is stable only while it advances the phase at the highest wave number by less than pi.
static void keep_step_stable(const FlightTask *task, FlightGrid *grid) {
    const Physics *physics = task->problem->physics;
    double fastest = 0;
    for (int a = 0; a < physics->dimensions; a++)
        fastest += physics->hbar / (2 * physics->mass) * pow(PI * grid->points[a] / grid->box[a], 2);
    grid->steps = lrint(fmin(fmax((double)grid->steps, ceil(physics->flight * fastest / PI)), MAX_STEPS));
}

// A grid that is too small grows by this factor more than a checking grid does.
static const double BEYOND_CHECK = 1.1;

// Grows the grid wherever more than `tail` of the atoms were at one of its ends. False if that is nowhere.
static bool grow_for_tails(const FlightTask *task, const Flight *flight, double tail, FlightGrid *grid) {
    const double high_from_edge =
        3; // the fraction at high wave numbers that a fraction at the edge can cause
    double growth = check_growth(task->problem->physics->dimensions) * BEYOND_CHECK;
    bool has_grown = false;
    for (int a = 0; a < task->problem->physics->dimensions; a++) {
        // Atoms that cross a moving frame's edge come back with a jump in their phase, which no points cure.
        bool is_small = flight->edge[a] > tail && !(task->filled >> a & 1),
             is_coarse = flight->high[a] > (is_small ? fmax(tail, high_from_edge * flight->edge[a]) : tail);
        grow_axis(task, grid, a, is_small ? growth : 1, is_coarse ? growth : 1);
        has_grown = has_grown || is_small || is_coarse;
    }
    keep_step_stable(task, grid);
    return has_grown;
}

static FlightGrid grid_to_check(const FlightTask *task, FlightGrid grid) {
    double growth = check_growth(task->problem->physics->dimensions);
    for (int a = 0; a < task->problem->physics->dimensions; a++)
        grow_axis(task, &grid, a, growth, growth);
    grid.steps *= 2;
    keep_step_stable(task, &grid);
    return grid;
}

static const double *last_sample(const Flight *flight, const double *series) {
    return series + (flight->count - 1) * flight->problem.physics->dimensions;
}

// The state's error may be so many times grid.accuracy, as at the end of a ramp.
static const double STATE_OVER_ACCURACY = 10;

// Adds `factor` times the difference of two flights to the error. Returns the addition over what is allowed:
// STATE_OVER_ACCURACY times the accuracy in the state, and its root in the mean and the width.
static double add_difference(const FlightTask *task, const Flight *coarse, const Flight *fine, double factor,
                             FlightError *error) {
    double accuracy = task->problem->physics->stated.accuracy;
    double mismatch =
        interpolated_infidelity(task->problem->physics, (GridInFrame){&coarse->grid, &coarse->frame},
                                coarse->phi, (GridInFrame){&fine->grid, &fine->frame}, fine->phi);
    error->state = pow(sqrt(error->state) + factor * sqrt(mismatch), 2);
    double excess = factor * sqrt(mismatch / (STATE_OVER_ACCURACY * accuracy));

    for (int a = 0; a < task->problem->physics->dimensions; a++) {
        double width = last_sample(fine, fine->width)[a];
        double in_width = factor * fabs(last_sample(coarse, coarse->width)[a] - width),
               in_mean =
                   factor * fabs(last_sample(coarse, coarse->mean)[a] - last_sample(fine, fine->mean)[a]);
        error->width[a] += in_width;
        error->mean[a] += in_mean;
        excess = fmax(excess, fmax(in_width, in_mean) / (width * sqrt(accuracy)));
    }
    return excess;
}

// Measures the flight's error. Returns true if that is too large, and then sets `grid` to the next one to
// try.
static bool measure_and_refine(const FlightTask *task, Flight *flight, FlightGrid *grid) {
    const double aim = 0.4;          // of the allowed error, for the step and for the grid each
    const double max_shortening = 6; // of the step in one round
    const double tail_range = 5;     // every tail within this factor of the largest makes its axis grow
    FlightGrid halved = *grid;
    halved.steps *= 2;
    Flight shorter = flight_run(task->release, halved),
           finer = flight_run(task->release, grid_to_check(task, *grid));

    flight->error = (FlightError){true};
    double in_time = add_difference(task, flight, &shorter, STEP_ERROR_OVER_DIFFERENCE, &flight->error),
           in_space = add_difference(task, &shorter, &finer, GRID_ERROR_OVER_DIFFERENCE, &flight->error);
    arena_free(&shorter.arena);
    arena_free(&finer.arena);
    if (in_time + in_space <= 1)
        return false;

    grid->steps = lrint((double)grid->steps * fmin(fmax(sqrt(in_time / aim), 1), max_shortening));
    // A step that is far too long falsifies the comparison of the grids too.
    if (in_space > aim && (in_time < 1 || in_space > in_time)) {
        double largest = 0;
        for (int a = 0; a < task->problem->physics->dimensions; a++)
            largest = fmax(largest, fmax(task->filled >> a & 1 ? 0 : flight->edge[a], flight->high[a]));
        grow_for_tails(task, flight, largest / tail_range, grid);
    }
    return true;
}

static void warn_of_tails(const FlightTask *task, const Flight *flight) {
    for (int a = 0; a < task->problem->physics->dimensions; a++) {
        bool is_small = !(task->filled >> a & 1) && flight->edge[a] > SEEN_BY_CAMERA,
             is_coarse = flight->high[a] > SEEN_BY_CAMERA;
        if (is_small)
            warn("the box is too small along %s: in the flight, a fraction of %.1e of the atoms is at its "
                 "edge; enlarge grid.box, or shorten time.flight",
                 axis_names[a], flight->edge[a]);
        if (is_coarse)
            warn("the grid is too coarse along %s: in the flight, a fraction of %.1e of the atoms is at the "
                 "highest wave numbers; raise grid.points, or shorten time.flight",
                 axis_names[a], flight->high[a]);
        if (flight->lost_axis == a && !is_small && !is_coarse)
            warn("the moving frame loses the cloud along %s in the flight, which is therefore unreliable; "
                 "enlarge grid.box and grid.points, or lower grid.step",
                 axis_names[a]);
    }
}

static void warn_of_error(const FlightTask *task, const Flight *flight) {
    double relative = 0;
    for (int a = 0; a < task->problem->physics->dimensions; a++)
        relative = fmax(relative, flight->error.width[a] / last_sample(flight, flight->width)[a]);
    warn("the flight cannot be computed to grid.accuracy within a reasonable time: its widths are right to "
         "about "
         "%.2g %%, and its last state to %.1e; shorten time.flight, or raise grid.accuracy",
         100 * relative, flight->error.state);
}

static FlightTask task_of(const Release *release, bool measures_error) {
    return (FlightTask){release, &release->problem, release->filled,
                        measures_error ? MAX_POINT_STEPS : MAX_WORK_ON_A_STATED_GRID};
}

// Repeats the flight on growing grids, until at most `tail` of the atoms reach their ends.
static Flight flight_that_fits(const FlightTask *task, FlightGrid grid, double tail) {
    for (int round = 1, collapses = 0;; round++) {
        Flight flight = flight_run(task->release, grid);
        bool is_last =
            round == MAX_ROUNDS || !grow_for_tails(task, &flight, tail, &grid) || !is_affordable(task, &grid);

        // On a finer grid a collapse is over sooner, and takes fewer atoms to the highest wave numbers. So a
        // cloud that has looked like one is cleared only by a grid that resolves it.
        bool is_coarse = fmax(fmax(flight.high[0], flight.high[1]), flight.high[2]) > tail;
        collapses = flight.has_collapsed || (collapses > 0 && is_coarse) ? collapses + 1 : 0;
        if (collapses == GRIDS_TO_COLLAPSE || (is_last && collapses > 0))
            fail_because(collapse_in_run());
        if (is_last)
            return flight;
        arena_free(&flight.arena);
    }
}

Flight flight_refined(const Release *release, bool measures_error) {
    FlightTask task = task_of(release, measures_error);
    Flight flight = flight_that_fits(&task, flight_first_grid(release),
                                     measures_error ? task.problem->physics->stated.accuracy : GROWS_AT);

    for (int round = 1; measures_error; round++) {
        FlightGrid next = flight.numerics;
        if (!measure_and_refine(&task, &flight, &next))
            break;
        if (round == MAX_ROUNDS || !is_affordable(&task, &next)) {
            warn_of_error(&task, &flight);
            break;
        }
        arena_free(&flight.arena);
        flight = flight_run(release, next);
    }
    warn_of_tails(&task, &flight);
    return flight;
}

// All three fly on one grid, so that its own error drops out.
FlightError flight_error_of_release(const Release *own, const Release *shorter, const Release *finer,
                                    double *step_excess, double *grid_excess) {
    FlightTask task = task_of(finer, true);
    Flight best = flight_that_fits(&task, flight_first_grid(finer), task.problem->physics->stated.accuracy);
    Flight second = flight_run(shorter, best.numerics), first = flight_run(own, best.numerics);

    FlightError error = {true};
    *step_excess = add_difference(&task, &first, &second, STEP_ERROR_OVER_DIFFERENCE, &error);
    *grid_excess = add_difference(&task, &second, &best, GRID_ERROR_OVER_DIFFERENCE, &error);
    arena_free(&first.arena);
    arena_free(&second.arena);
    arena_free(&best.arena);
    return error;
}

void flight_error_add(FlightError *sum, const FlightError *part) {
    sum->state = pow(sqrt(sum->state) + sqrt(part->state), 2);
    for (int a = 0; a < 3; a++) {
        sum->mean[a] += part->mean[a];
        sum->width[a] += part->width[a];
    }
}
