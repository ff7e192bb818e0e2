// The first part of the planner: a grid for the two end states, and their error on it.
#pragma once

#include "driver/autogrid/trial.h"

// How much a stationary state changes on a larger and finer grid.
typedef struct {
    bool is_measured;
    double mu;    // over hbar, in rad/s
    double width; // relative, along the worst axis
} StateError;

typedef struct {
    Discretization plan;
    StateError errors[2]; // by end
    bool is_met;          // whether grid.accuracy is met

} StatesEstimate;

// Resizes a grid until the states on it stay inside it.
Discretization planner_fit_states(const RefinementTask *task, Discretization plan);

// A grid that holds both states, and a step by rule of thumb.
Discretization planner_for_states(const RefinementTask *task, double tail);

// Refines such a grid until a larger and finer one changes mu and the widths by less than grid.accuracy
// allows.
StatesEstimate planner_refine_states(const RefinementTask *task, Discretization plan);

// Sets the errors, and returns the largest over what the accuracy allows. A state that is given, or has an
// imprinted phase, does not count, since its energy need not converge.
double measure_state_errors(const Trial *own, const Trial *finer, double accuracy, StateError errors[2]);
