// How a problem is solved, as opposed to what is solved: the grid, and the options of each solver.
#pragma once

#include <stdbool.h>

typedef enum { FRAME_FIXED, FRAME_FOLLOW, FRAME_STRETCH, FRAME_KINDS } FrameKind;

// As grid.frame spells them. They end in NULL.
extern const char *const frame_names[FRAME_KINDS + 1];

// The discretization of space and time, as [grid] states it or as the planner chooses it. Lengths are in m.
typedef struct {
    FrameKind frame;
    // in a moving frame, those of the initial state; the box is 0 until it is chosen
    double box[3], centre[3];
    int points[3];   // 1 on an axis that the problem lacks, and on all until they are chosen
    long steps;      // in the ramp; 0 until the step is chosen
    double absorb;   // the width of the absorbing layer, or 0
    bool single;     // time steps are taken in single precision
    bool axial;      // the fields are kept on an (r, z) grid, if the problem is round about an axis
    bool has_centre; // false if the centre is 0 only for want of a value

    // What the planner remembers of how it sized this grid.
    bool keeps_well[2]; // by end of the ramp: a lower well is left outside the box on purpose
    double tail;        // the fraction of the atoms that may lie beyond the box or its highest wave number
} Discretization;

typedef enum { SYMMETRY_AUTO, SYMMETRY_NONE, SYMMETRY_MIRROR, SYMMETRY_AXIAL } Symmetry;

typedef enum { GROUND_CG, GROUND_IMAGINARY_TIME } GroundMethod;

// [groundstate]
typedef struct {
    GroundMethod method;
    double tolerance; // of the relative residual; 0 asks for what rounding allows, down to 1e-10

    // No key sets this. The state serves only to size a grid or to describe a trap, so it is taken to have
    // the trap's symmetry, and it is no failure if the grid does not resolve it.
    bool is_exploratory;
    // No key sets this. The symmetries that the states were found to have on another grid: see axial.h.
    unsigned known_symmetries;
} GroundStateOptions;

typedef enum { METHOD_CG, METHOD_LBFGS, METHOD_STEEPEST } MethodName;
typedef enum { COST_INFIDELITY, COST_ENERGY, COST_EXPRESSION } CostKind;
typedef enum { VARY_CONTROLS, VARY_PARAMETERS } Varied;
typedef enum { OVER_MEAN, OVER_WORST } Over;

// [optimize]. The members are named for its keys.
typedef struct {
    MethodName method;
    CostKind cost;
    double gamma, tolerance, goal, bandwidth, memory, scatter;
    long iterations, pairs, seed, members;
    Varied vary;
    Over over;

    // No key sets these. To bring the cloud to rest, the cost is (infidelity + energy_weight * energy) / 2,
    // and the sum in the parentheses must come down to rest_goal, unless that is 0.
    double energy_weight, rest_goal;
} OptimizeOptions;

typedef enum { PRECONDITIONER_ILU, PRECONDITIONER_FOURIER } PreconditionerName;

// [bdg]. The members are named for its keys.
typedef struct {
    long modes, iterations;
    double shift, tolerance;
    PreconditionerName preconditioner;
} BdgOptions;

// All that a problem file says of the numerics, with the defaults of the keys that it leaves out.
typedef struct {
    Discretization grid;
    Symmetry symmetry;   // grid.symmetry
    unsigned periodic;   // grid.periodic, with a bit for each axis
    bool knows_periodic; // false if that key is left out
    double accuracy;     // grid.accuracy: the numerical error that is allowed in the infidelity
    GroundStateOptions ground;
    OptimizeOptions optimize;
    BdgOptions bdg;
} StatedNumerics;
