// A local minimum of a potential, found without knowing its place or its size beforehand.
#pragma once

#include "problem/problem.h"

// What a state gathers in: V, or -log |amplitude|^2 for a state that is written out.
typedef struct {
    const Problem *problem;
    Formula formula;
    bool is_energy;
    double *variables; // t and the controls
} Relief;

typedef struct {
    bool found;
    unsigned level; // a bit for each axis along which nothing confines
    double point[3], floor;
    double length[3]; // at which the relief has risen by relief_quantum()
} Hollow;

// hbar^2 / 2 m length^2, so that a harmonic trap's length is the oscillator's. For an amplitude it is 1.
double relief_quantum(const Relief *relief, double length);

// How far from the hollow, along an axis in the direction of `sign`, the relief has risen by `height`.
// Infinite if it never does.
double relief_reach(const Relief *relief, const Hollow *hollow, int axis, double sign, double height);

// Downhill from a point. Nothing is found on a plain, or on a slope without end.
Hollow hollow_near(const Relief *relief, const double start[3]);

// Positions along an axis that the expression singles out, such as c in (x - c)^2. The first is 0.
enum { MOST_LANDMARKS = 6 };
typedef struct {
    int count;
    double at[MOST_LANDMARKS];
} Landmarks;

// `node` depends on position alone.
Landmarks landmarks_of(Graph *graph, int node, int axis);

// The lowest hollow that is reached from any of the landmarks.
Hollow hollow_search(const Relief *relief, const Landmarks landmarks[3]);
