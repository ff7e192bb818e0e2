// Where the cloud is at each end of the ramp, and about how large, before any state is solved for.
#pragma once

#include "problem/problem.h"

typedef struct {
    bool found;
    bool holds;     // the well is deep enough for the atoms
    unsigned level; // a bit for each axis along which the cloud has no end
    double centre[3], radius[3];
    double length[3]; // of the ground state of one atom in one well
    double height;    // of mu above the floor, about
} Site;

// The target's trap is followed from the initial one under the first guess, so it is the same trap. A cloud
// that is even about a plane has its centre exactly there.
void sites_find(Problem *problem, Site sites[2]);
