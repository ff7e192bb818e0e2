// The sum of squares of a fit, and its nearest minimum. Each key's range also counts as one weak measurement:
// of the written value, with the variance of a value that may lie anywhere in the range.
#pragma once

#include "driver/fit/shot_model.h"

// One over the variance of an offset that is uniform from -1 to 1.
#define RANGE_WEIGHT 3.0

typedef struct {
    long place; // in the model's values
    int entry;  // of [observe]
    double value, error;
    bool has_own_error; // otherwise `error` is estimated
    double time;        // of the release
    double correction;  // for the numerical error of the model's value
} Measurement;

typedef struct {
    ShotModel *model;
    int keys;
    Measurement *measurements; // in order of time
    long count;
    long used;     // only so many of them count
    unsigned held; // a bit for each key that stays as it is
} LeastSquares;

// Evaluates the model for the measurements that are used.
void least_squares_evaluate(const LeastSquares *squares, const double *offsets, long points, ShotGrid grid,
                            double *values);

// In standard deviations, from the model's values at one point.
double measurement_residual(const Measurement *measurement, const double *values);

// Without the ranges; infinite if a run has failed.
double least_squares_chi2(const LeastSquares *squares, const double *values);

// The slopes of the residuals by the offsets, as [measurement][key]. `values` are the model's at those
// offsets.
void least_squares_slopes(const LeastSquares *squares, const double *offsets, const double *values,
                          double *slopes);

// Moves the offsets downhill until the sum would fall by less than `tolerance`. Returns the sum, with the
// ranges.
double least_squares_minimize(const LeastSquares *squares, double *offsets, double tolerance);
