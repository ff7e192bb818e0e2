#include "driver/fit/least_squares.h"

#include "base/core/vector.h"

#include <gsl/gsl_blas.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_multifit_nlinear.h>
#include <stdlib.h>
#include <string.h>

// The change of an offset from which a slope is taken.
static const double DIFFERENCE = 1e-4;

// Beyond its range, a key's residual rises this steeply. The wall is soft so that the search can slide along
// it.
static const double WALL = 10;

// Stands for each residual of a failed run, so that the step to it is taken back.
static const double FAILED_RESIDUAL = 1e30;

void least_squares_evaluate(const LeastSquares *squares, const double *offsets, long points, ShotGrid grid,
                            double *values) {
    shot_model_evaluate(squares->model,
                        (ShotRequest){offsets, points, squares->measurements[squares->used - 1].time, grid},
                        values);
}

double measurement_residual(const Measurement *m, const double *values) {
    return (values[m->place] + m->correction - m->value) / m->error;
}

double least_squares_chi2(const LeastSquares *squares, const double *values) {
    double sum = 0;
    for (long i = 0; i < squares->used; i++)
        sum += pow(measurement_residual(&squares->measurements[i], values), 2);
    return isnan(sum) ? INFINITY : sum;
}

// Each difference is taken towards the written value, where the run is likeliest to succeed.
void least_squares_slopes(const LeastSquares *squares, const double *offsets, const double *values,
                          double *slopes) {
    long keys = squares->keys, size = shot_model_size(squares->model);
    double *points = NEW(double, (keys * keys)), *shifted = NEW(double, (keys * size));
    for (long k = 0; k < keys; k++) {
        vector_copy(keys, points + k * keys, offsets);
        points[k * keys + k] -= copysign(DIFFERENCE, offsets[k]);
    }
    least_squares_evaluate(squares, points, keys, ON_PLAN, shifted);

    for (long k = 0; k < keys; k++)
        for (long i = 0; i < squares->used; i++) {
            const Measurement *m = &squares->measurements[i];
            double slope = (shifted[k * size + m->place] - values[m->place]) /
                           (m->error * (points[k * keys + k] - offsets[k]));
            slopes[i * keys + k] = isfinite(slope) ? slope : 0;
        }
    free(shifted);
    free(points);
}

// GSL asks for the slopes where it has just had the residuals, so the last values are kept.
typedef struct {
    const LeastSquares *squares;
    const double *start;
    double *offsets, *values;
    bool has_values;
} Descent;

static void move_to(Descent *d, const gsl_vector *x) {
    for (int k = 0; k < d->squares->keys; k++) {
        double offset = d->squares->held >> k & 1 ? d->start[k] : gsl_vector_get(x, k);
        d->has_values = d->has_values && offset == d->offsets[k];
        d->offsets[k] = offset;
    }
    if (!d->has_values)
        least_squares_evaluate(d->squares, d->offsets, 1, ON_PLAN, d->values);
    d->has_values = true;
}

static int residuals_at(const gsl_vector *x, void *context, gsl_vector *f) {
    Descent *d = context;
    const LeastSquares *squares = d->squares;
    move_to(d, x);
    for (long i = 0; i < squares->used; i++) {
        double residual = measurement_residual(&squares->measurements[i], d->values);
        gsl_vector_set(f, i, isfinite(residual) ? residual : FAILED_RESIDUAL);
    }

    for (int k = 0; k < squares->keys; k++) {
        double offset = gsl_vector_get(x, k), beyond = copysign(fmax(fabs(offset) - 1, 0), offset);
        gsl_vector_set(f, squares->used + k,
                       squares->held >> k & 1 ? offset - d->start[k]
                                              : sqrt(RANGE_WEIGHT) * offset + WALL * beyond);
    }
    return GSL_SUCCESS;
}

static int slopes_at(const gsl_vector *x, void *context, gsl_matrix *jacobian) {
    Descent *d = context;
    const LeastSquares *squares = d->squares;
    double *slopes = NEW(double, (squares->used * squares->keys));
    move_to(d, x);
    least_squares_slopes(squares, d->offsets, d->values, slopes);

    gsl_matrix_set_zero(jacobian);
    for (int k = 0; k < squares->keys; k++) {
        for (long i = 0; i < squares->used && !(squares->held >> k & 1); i++)
            gsl_matrix_set(jacobian, i, k, slopes[i * squares->keys + k]);
        gsl_matrix_set(
            jacobian, squares->used + k, k,
            squares->held >> k & 1 ? 1 : sqrt(RANGE_WEIGHT) + (fabs(gsl_vector_get(x, k)) > 1 ? WALL : 0));
    }
    free(slopes);
    return GSL_SUCCESS;
}

// By how much a whole Gauss-Newton step would lower the sum: g^T (J^T J)^-1 g.
static double gain_in_sight(const gsl_multifit_nlinear_workspace *work, int keys) {
    double *entries = NEW(double, ((long)keys * keys)), gain = 0;
    gsl_matrix_view inverse = gsl_matrix_view_array(entries, keys, keys);
    if (gsl_multifit_nlinear_covar(work->J, 0, &inverse.matrix) != GSL_SUCCESS)
        gain = INFINITY;
    for (int j = 0; j < keys; j++)
        for (int k = 0; k < keys; k++)
            gain += gsl_vector_get(work->g, j) * entries[j * keys + k] * gsl_vector_get(work->g, k);
    free(entries);
    return gain;
}

static double sum_of_squares(const gsl_multifit_nlinear_workspace *work) {
    return pow(gsl_blas_dnrm2(work->f), 2);
}

// Where the residuals are large, the tolerance grows with them.
static void descend(gsl_multifit_nlinear_workspace *work, const LeastSquares *squares, double tolerance) {
    enum { MAX_ITERATIONS = 60, SLOW_ITERATIONS = 3 };
    for (int iteration = 0, slow = 0; iteration < MAX_ITERATIONS && slow < SLOW_ITERATIONS; iteration++) {
        double before = sum_of_squares(work), least = tolerance * fmax(before / (double)squares->used, 1);
        if (gain_in_sight(work, squares->keys) < least || gsl_multifit_nlinear_iterate(work) != GSL_SUCCESS)
            return;
        slow = before - sum_of_squares(work) < least / 2 ? slow + 1 : 0;
    }
}

double least_squares_minimize(const LeastSquares *squares, double *offsets, double tolerance) {
    Descent d = {squares, offsets, NEW(double, squares->keys), NEW(double, shot_model_size(squares->model))};
    gsl_multifit_nlinear_fdf problem = {residuals_at, slopes_at, .n = squares->used + squares->keys,
                                        .p = squares->keys, .params = &d};
    gsl_multifit_nlinear_parameters method = gsl_multifit_nlinear_default_parameters();
    method.trs = gsl_multifit_nlinear_trs_subspace2D;
    method.scale = gsl_multifit_nlinear_scale_levenberg; // the offsets are alike in size

    gsl_set_error_handler_off();
    gsl_multifit_nlinear_workspace *work =
        gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &method, problem.n, problem.p);
    gsl_vector_view start = gsl_vector_view_array(offsets, squares->keys);
    if (!work || gsl_multifit_nlinear_init(&start.vector, &problem, work) != GSL_SUCCESS)
        fail_run("out of memory for the least squares; use fewer shots");

    double sum = INFINITY;
    if (isfinite(least_squares_chi2(squares, d.values))) {
        descend(work, squares, tolerance);
        sum = sum_of_squares(work);
        for (int k = 0; k < squares->keys; k++)
            offsets[k] = squares->held >> k & 1 ? offsets[k] : gsl_vector_get(work->x, k);
    }

    gsl_multifit_nlinear_free(work);
    free(d.values);
    free(d.offsets);
    return sum;
}
