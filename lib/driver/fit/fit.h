// Fits the keys of [fit] to measured shots, and says how well they are then known.
#pragma once

#include "driver/fit/shot_model.h"

// Its arrays live in the model's arena.
typedef struct {
    double *offsets, *values, *errors; // by key; the last two in SI
    double *covariance;                // [key][key]
    double *axes; // [key][axis]: one standard deviation along each of the covariance's own axes, the longest
                  // first

    double chi2;
    long freedom;
    bool estimates_scatter; // some measurements have no error of their own, so chi2 tests nothing of them
    double widening;        // the factor on the measurements' errors, where the model does not describe them
    double numerical_error; // the most by which it may move a key, in standard deviations
    int starts;

    double *predictions,
        *deviations; // like the model's values; the second has each measurement's error, or NaN
} Fit;

// Warns of whatever makes the result doubtful.
Fit fit_shots(ShotModel *model);
