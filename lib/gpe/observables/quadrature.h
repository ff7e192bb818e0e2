// Whether the grid's points suffice for each mean(f) in the cost. The wave function does not show that.
#pragma once

#include "gpe/observables/observables.h"

// A mean with a larger error than this is not resolved.
static const double UNRESOLVED_MEAN = 1e-3;

// Raises `error`, by axis, to about the error of each mean over the mean of |f|, in the state at one end. It
// stays 0 if the cost has no mean.
void quadrature_error_of_cost(const Problem *problem, End end, const Observables *observed, double error[3]);
