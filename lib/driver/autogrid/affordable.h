// Whether a plan, and the larger one that checks it, fit in the memory and the time that there are.
#pragma once

#include "driver/autogrid/trial.h"

bool plan_fits_memory(const Discretization *plan, unsigned folded);
bool plan_fits_time(const RefinementTask *task, const Discretization *plan, unsigned folded);

// The plan that another is checked against: larger, finer, and with half the step.
Discretization plan_to_check(const RefinementTask *task, const Trial *trial, Discretization plan);

// A grid is of use only if the one that checks it fits in memory too.
bool plan_can_be_checked(const RefinementTask *task, const Trial *trial, const Discretization *plan);
