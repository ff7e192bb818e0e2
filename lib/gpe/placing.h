// Which states a problem has, and where their boxes lie.
#pragma once

#include "gpe/site.h"

// Whether the ramp ends in a target state.
bool placing_has_target(const Problem *problem, const Site sites[2]);

// Decides that and, in a moving frame, puts each state's box about its cloud.
void placing_settle(Problem *problem);
