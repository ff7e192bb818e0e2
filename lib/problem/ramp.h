// The controls on the nodes t_n = n dt. Between nodes a control is a straight line.
#pragma once

#include "problem/problem.h"

typedef struct {
    int controls;
    long steps;
    double *values; // [control][node], with steps + 1 nodes
} Ramp;

Ramp ramp_new(const Problem *problem);
void ramp_free(Ramp *ramp);

long ramp_size(const Ramp *ramp);
double *ramp_row(const Ramp *ramp, int control);

// The problem's expressions, scattered if it has a seed, and cut to its bounds.
Ramp ramp_first_guess(const Problem *problem);

bool ramp_is_first_guess(const Ramp *ramp, const Problem *problem);

// Adds the random sines of optimize.seed.
void ramp_scatter(Ramp *ramp, const Problem *problem);

// Cuts to the bounds and restores the fixed ends. Returns the largest cut.
double ramp_confine(Ramp *ramp, const Problem *problem);

// t and the controls at a node, or between two; after the last node they stay as they are there.
void ramp_variables(const Ramp *ramp, const Problem *problem, double node, double *variables);

// Straight lines through (t, value) at n + 1 even times from 0 to the duration. `t` rises; NULL if it is even
// too.
void resample(const double *t, const double *value, long count, double duration, long n, double *out);

// For a curve with more points than that: the straight pieces that lie nearest to it, in the mean square.
// That keeps the area of every pulse, averages noise, and leaves a curve that already is such pieces as it
// is.
void resample_averaging(const double *t, const double *value, long count, double duration, long n,
                        double *out);
