// An optimizer learns its members, so its control is judged on other points.
#pragma once

#include "task/steering.h"

// Returns the mean or the worst infidelity of the job's control, as the problem asks. If that is clearly more
// than the members claim, and more than the goal, sets `more` to other members; else to none.
double judge_control(Steering *steering, double claimed, Spread *more);
