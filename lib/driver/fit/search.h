// Looks for the lowest of a fit's many minima.
#pragma once

#include "driver/fit/least_squares.h"

// A model describes the data unless so high a chi^2 is less likely than this.
#define LEAST_LIKELY 1e-3

// Whether chi^2 is plausible for so many degrees of freedom.
bool chi2_is_plausible(double chi2, long freedom);

// Fills in the offsets, and returns the number of starts that were tried. All measurements are then used.
int search_minimum(LeastSquares *squares, double *offsets);
