// Estimates what the grid and the step cannot resolve. The wave function never feels a barrier between two
// points, or a pulse between two steps, so V itself is sampled there.
#pragma once

#include "backend/grid/grid.h"
#include "model/equation/couplings.h"
#include "model/waveform/ramp.h"

// A polynomial of low degree has nothing to hide between points.
bool formula_can_hide_features(const Formula *formula);

// Raises `fraction`, by axis, to the square of the error that sampling makes in V where the atoms are, over
// `frequency`. `variables` gives t and the controls, and `psi` is on the grid's points.
void aliasing_in_space(const Problem *problem, int potential, double *variables, const Grid *grid,
                       const double complex *psi, double frequency, double fraction[3]);

// Where the cloud was at some node.
typedef struct {
    double node, mean[3], width[3];
} CloudMoments;

// About the fraction of the atoms that the steps' error in V and in the couplings excites during the ramp.
// `moments` are in order of time. Each of the ramp's steps is cut into `substeps`.
double aliasing_in_time(const Couplings *couplings, const Ramp *ramp, long substeps,
                        const CloudMoments *moments, long count, double frequency);
