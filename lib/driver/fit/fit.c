#include "driver/fit/fit.h"

#include "base/core/buffer.h"
#include "base/core/vector.h"
#include "driver/fit/search.h"

#include <gsl/gsl_eigen.h>
#include <gsl/gsl_errno.h>
#include <stdlib.h>

// The fall of the sum of squares that is not worth another step. A fall of 1 is one standard deviation.
static const double TOLERANCE = 1e-3;

// The numerical error that is aimed at, and the one that gets a warning, in standard deviations of a key.
static const double NUMERICAL_AIM = 0.2, NUMERICAL_LIMIT = 0.5;

// ---- The measurements

static int by_time(const void *a, const void *b) {
    const Measurement *first = a, *second = b;
    if (first->time != second->time)
        return first->time > second->time ? 1 : -1;
    return first->place > second->place ? 1 : -1;
}

static LeastSquares measurements_of(ShotModel *model) {
    const Physics *physics = model->physics;
    LeastSquares squares = {model, physics->to_fit.count};
    for (long s = 0; s < model->shots.count; s++)
        for (int k = 0; k < physics->observed_count; k++) {
            const Shot *shot = &model->shots.items[s];
            if (!isnan(shot->value[k]))
                *ARENA_PUSH(&model->arena, squares.measurements, squares.count) =
                    (Measurement){s * physics->observed_count + k,
                                  k,
                                  shot->value[k],
                                  shot->error[k],
                                  !isnan(shot->error[k]),
                                  model->release_times[s]};
        }

    if (squares.count == 0 || !squares.measurements)
        fail_input("there is no measurement; give a table with --data");
    qsort(squares.measurements, squares.count, sizeof *squares.measurements, by_time);
    squares.used = squares.count;
    return squares;
}

// The standard deviation of an entry's measurements about their mean; or its size, if they are all alike.
static double spread_of(const LeastSquares *squares, int entry) {
    const double alike = 1e-6;
    double count = 0, mean = 0, square = 0;
    for (const Measurement *m = squares->measurements; m < squares->measurements + squares->count; m++)
        if (m->entry == entry) {
            double change = m->value - mean;
            mean += change / ++count;
            square += change * (m->value - mean);
        }
    double spread = sqrt(square / count);
    return spread > alike * fabs(mean) ? spread : mean != 0 ? fabs(mean) : 1;
}

// Sets the errors that the tables lack, for each entry of [observe] from its own residuals. Without `values`,
// they are a first guess. Returns the largest factor by which one has changed.
static double estimate_scatter(const LeastSquares *squares, const double *values) {
    const double first_guess = 0.05, least = 1e-4; // of the measurements' spread
    double free_part = 1 - (double)squares->keys / (double)squares->count, change = 1;
    for (int entry = 0; entry < squares->model->physics->observed_count; entry++) {
        double sum = 0, count = 0, spread = spread_of(squares, entry);
        for (const Measurement *m = squares->measurements;
             m < squares->measurements + squares->count && values; m++)
            if (m->entry == entry && !m->has_own_error) {
                sum += pow(m->error * measurement_residual(m, values), 2);
                count++;
            }

        double error = values ? fmax(sqrt(sum / (count * free_part)), least * spread) : first_guess * spread;
        for (Measurement *m = squares->measurements; m < squares->measurements + squares->count; m++)
            if (m->entry == entry && !m->has_own_error) {
                change = fmax(change, fmax(error / m->error, m->error / error));
                m->error = error;
            }
    }
    return change;
}

// ---- The minimum

// Leaves the model's values in fit->predictions. A key that leaves its range is held at its end.
static void settle(LeastSquares *squares, Fit *fit) {
    enum { MAX_ROUNDS = 8 };
    const double settled = 1.05; // the factor by which an estimated scatter may still change
    squares->held = 0;
    for (int round = 0, is_settled = false; !is_settled; round++) {
        least_squares_minimize(squares, fit->offsets, TOLERANCE);
        unsigned before = squares->held;
        for (int k = 0; k < squares->keys; k++)
            if (fabs(fit->offsets[k]) > 1) {
                fit->offsets[k] = copysign(1, fit->offsets[k]);
                squares->held |= 1U << k;
            }

        least_squares_evaluate(squares, fit->offsets, 1, ON_PLAN, fit->predictions);
        if (!isfinite(least_squares_chi2(squares, fit->predictions)))
            fail_run("the run fails at the best values that were found, or an entry of [observe] is not "
                     "finite there; narrow the ranges in [fit]");
        is_settled = (estimate_scatter(squares, fit->predictions) < settled && squares->held == before) ||
                     round == MAX_ROUNDS;
    }
}

// The length of a difference of the model's values, in standard deviations. No key can move by more than
// that.
static double distance(const LeastSquares *squares, const double *a, const double *b) {
    double sum = 0;
    for (const Measurement *m = squares->measurements; m < squares->measurements + squares->count; m++)
        sum += pow((a[m->place] - b[m->place]) / m->error, 2);
    return isnan(sum) ? INFINITY : sqrt(sum);
}

// Errors that the fit shows to be too small count as wider. Those that are estimated show nothing.
static double widening_of(const LeastSquares *squares, const double *values) {
    double chi2 = 0, count = 0;
    for (const Measurement *m = squares->measurements; m < squares->measurements + squares->count; m++)
        if (m->has_own_error) {
            chi2 += pow(measurement_residual(m, values), 2);
            count++;
        }
    long freedom = lrint(count * (1 - (double)squares->keys / (double)squares->count));
    return chi2_is_plausible(chi2, freedom) ? 1 : sqrt(chi2 / (double)freedom);
}

// Compares the model with half the step, and then with a larger and finer grid. A chosen grid is refined
// until they agree, and the difference that is left then corrects the model.
static void control_numerical_error(LeastSquares *squares, Fit *fit) {
    enum { MAX_ROUNDS = 5, MAX_DIVISOR = 8 };
    const double richardson = 4.0 / 3;        // the error of a step over its difference from half the step
    const double left_after_correction = 0.2; // of each difference, generously
    ShotModel *model = squares->model;
    long size = shot_model_size(model);
    double *halved = NEW(double, 2 * size), *finer = halved + size;
    bool is_chosen = physics_needs_plan(model->physics);

    for (int round = 1;; round++) {
        least_squares_evaluate(squares, fit->offsets, 1, ON_HALF_STEP, halved);
        least_squares_evaluate(squares, fit->offsets, 1, ON_CHECK, finer);
        double scale =
            (is_chosen ? left_after_correction : richardson) / widening_of(squares, fit->predictions);
        double in_time = scale * distance(squares, fit->predictions, halved),
               in_space = scale * distance(squares, halved, finer);
        fit->numerical_error = in_time + in_space;

        long divisor = lrint(fmin(ceil(sqrt(2 * in_time / NUMERICAL_AIM)), MAX_DIVISOR));
        if (!is_chosen || fit->numerical_error < NUMERICAL_AIM || round == MAX_ROUNDS ||
            !shot_model_refine(model, fit->offsets, divisor > 1 ? divisor : 1,
                               in_space > NUMERICAL_AIM / 2 && in_space > in_time / 4))
            break;
        settle(squares, fit);
    }

    if (is_chosen && isfinite(fit->numerical_error)) {
        for (Measurement *m = squares->measurements; m < squares->measurements + squares->count; m++)
            m->correction = richardson * (halved[m->place] - fit->predictions[m->place]) + finer[m->place] -
                            halved[m->place];
        settle(squares, fit);
    }
    free(halved);
}

// ---- The errors

// The curvature of the sum of squares over the offsets has these eigenvalues, rising, and these columns as
// its eigenvectors.
static void curvature_of(const LeastSquares *squares, const Fit *fit, double *eigenvalues,
                         double *eigenvectors) {
    long keys = squares->keys;
    double *slopes = NEW(double, (squares->count * keys)), *curvature = NEW(double, (keys * keys));
    least_squares_slopes(squares, fit->offsets, fit->predictions, slopes);
    for (long j = 0; j < keys; j++) {
        curvature[j * keys + j] = RANGE_WEIGHT;
        for (long i = 0; i < squares->count; i++)
            vector_add(keys, curvature + j * keys, slopes[i * keys + j] / pow(fit->widening, 2),
                       slopes + i * keys);
    }

    gsl_matrix_view matrix = gsl_matrix_view_array(curvature, keys, keys),
                    vectors = gsl_matrix_view_array(eigenvectors, keys, keys);
    gsl_vector_view values = gsl_vector_view_array(eigenvalues, keys);
    gsl_eigen_symmv_workspace *work = gsl_eigen_symmv_alloc(keys);
    if (!work || gsl_eigen_symmv(&matrix.matrix, &values.vector, &vectors.matrix, work) != GSL_SUCCESS ||
        gsl_eigen_symmv_sort(&values.vector, &vectors.matrix, GSL_EIGEN_SORT_VAL_ASC) != GSL_SUCCESS)
        fail_run("the covariance cannot be computed; fit fewer keys");
    gsl_eigen_symmv_free(work);
    free(curvature);
    free(slopes);
}

// `direction` is an eigenvector, with the stride of the keys.
static void warn_of_open_direction(const Physics *physics, const double *direction) {
    const double takes_part = 0.1;
    Buffer names = {0};
    int count = 0;
    for (long k = 0; k < physics->to_fit.count; k++)
        if (fabs(direction[k * physics->to_fit.count]) > takes_part)
            buffer_print(&names, "%s%s", count++ ? " and " : "", physics->fitted[k].name);

    if (count > 1)
        warn("the data cannot tell apart %s, so their errors come from their ranges; fit fewer of them, or "
             "add shots that depend on them differently",
             names.data);
    else
        warn("the data say little of %s, so its error comes from its range; remove it from [fit], or add "
             "shots that depend on it",
             names.data);
    buffer_free(&names);
}

static void find_errors(const LeastSquares *squares, Fit *fit) {
    const double least_from_data =
        1; // with less curvature, the data alone leave a standard deviation above the range
    Arena *arena = &squares->model->arena;
    const Physics *physics = squares->model->physics;
    long keys = squares->keys;
    double *eigenvalues = ARENA_NEW(arena, double, keys);
    fit->axes = ARENA_NEW(arena, double, (keys * keys));
    curvature_of(squares, fit, eigenvalues, fit->axes);
    for (long axis = 0; axis < keys; axis++) {
        if (eigenvalues[axis] - RANGE_WEIGHT < least_from_data)
            warn_of_open_direction(physics, fit->axes + axis);
        for (long k = 0; k < keys; k++)
            fit->axes[k * keys + axis] *= physics->fitted[k].range / sqrt(eigenvalues[axis]);
    }

    fit->values = ARENA_NEW(arena, double, keys);
    fit->errors = ARENA_NEW(arena, double, keys);
    fit->covariance = ARENA_NEW(arena, double, (keys * keys));
    for (long j = 0; j < keys; j++) {
        for (long k = 0; k < keys; k++)
            fit->covariance[j * keys + k] = vector_dot(keys, fit->axes + j * keys, fit->axes + k * keys);
        fit->values[j] = physics->fitted[j].value + fit->offsets[j] * physics->fitted[j].range;
        fit->errors[j] = sqrt(fit->covariance[j * keys + j]);
    }
}

// Without errors, only a pattern in the residuals shows a wrong model: neighbours in time then have like
// ones. Their correlation has a standard deviation of 1 / sqrt(count) if they are noise.
static bool residuals_have_pattern(const LeastSquares *squares, const double *values, int entry) {
    const double significant = 3.5, negligible = 1e-2; // the second of the measurements' spread
    double product = 0, square = 0, count = 0, last = 0, error = 0;
    for (const Measurement *m = squares->measurements; m < squares->measurements + squares->count; m++)
        if (m->entry == entry && !m->has_own_error) {
            double residual = measurement_residual(m, values);
            product += residual * last;
            square += residual * residual;
            last = residual;
            error = m->error;
            count++;
        }
    return error > negligible * spread_of(squares, entry) && product / square * sqrt(count) > significant;
}

static void warn_of_doubts(const LeastSquares *squares, const Fit *fit) {
    const Physics *physics = squares->model->physics;
    if (fit->widening > 1)
        warn("the model does not describe the data: chi^2 is %.4g for %ld degrees of freedom, so the errors "
             "are widened by a factor of %.3g; look at the residuals with bec-plot",
             fit->chi2, fit->freedom, fit->widening);
    for (int k = 0; k < physics->observed_count; k++)
        if (residuals_have_pattern(squares, fit->predictions, k))
            warn("the model does not describe the data: the residuals of %s follow a pattern in time; look "
                 "at them with bec-plot",
                 physics->observed[k].name);

    for (int k = 0; k < squares->keys; k++)
        if (squares->held >> k & 1)
            warn("%s has reached the end of its range, so the data ask for a value beyond it; widen its "
                 "range in [fit], or correct its written value",
                 physics->fitted[k].name);
    if (fit->numerical_error > NUMERICAL_LIMIT)
        warn("the grid and the step may move the fitted values by %.2g of their standard deviations; %s",
             fit->numerical_error,
             physics_needs_plan(physics)
                 ? "a finer grid would take too long, so allow for that in their errors"
                 : "refine [grid], or leave it out");
}

Fit fit_shots(ShotModel *model) {
    long size = shot_model_size(model);
    Fit fit = {ARENA_NEW(&model->arena, double, model->physics->to_fit.count),
               .predictions = ARENA_NEW(&model->arena, double, size),
               .deviations = ARENA_NEW(&model->arena, double, size)};
    shot_model_plan(model, fit.offsets, true);
    LeastSquares squares = measurements_of(model);
    fit.freedom = squares.count - squares.keys;
    for (long i = 0; i < squares.count; i++)
        fit.estimates_scatter |= !squares.measurements[i].has_own_error;
    if (fit.estimates_scatter && fit.freedom < 2)
        fail_input("%ld measurements are too few to give both %d keys and the scatter; add shots, or columns "
                   "of errors",
                   squares.count, squares.keys);

    estimate_scatter(&squares, NULL);
    fit.starts = search_minimum(&squares, fit.offsets);
    for (int k = 0; k < squares.keys; k++)
        fit.offsets[k] = fmin(fmax(fit.offsets[k], -1), 1);
    shot_model_plan(model, fit.offsets, false);
    settle(&squares, &fit);
    control_numerical_error(&squares, &fit);

    fit.chi2 = least_squares_chi2(&squares, fit.predictions);
    fit.widening = widening_of(&squares, fit.predictions);
    find_errors(&squares, &fit);
    warn_of_doubts(&squares, &fit);

    for (long i = 0; i < size; i++)
        fit.deviations[i] = NAN;
    for (const Measurement *m = squares.measurements; m < squares.measurements + squares.count; m++) {
        fit.predictions[m->place] += m->correction;
        fit.deviations[m->place] = m->error;
    }
    return fit;
}
