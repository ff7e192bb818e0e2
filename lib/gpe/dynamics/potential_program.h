// What a stepper evaluates at each point: V, its derivatives by the controls, and the means of a running
// cost.
//
// In a fixed frame, V is evaluated once for each step. A moving frame is elsewhere on each node, so the
// potentials of both steps are evaluated afresh there, with the frame's kick.
#pragma once

#include "gpe/frame/frame.h"
#include "model/waveform/ramp.h"

typedef struct {
    Problem *problem;
    Program *program;
    Outputs outputs; // by node, the slopes are those of the step before, then those of the step after
    bool by_node;
    double *variables;
} PotentialProgram;

typedef struct {
    unsigned moving, scaling; // the frame's axes
    bool adjoint, has_means;  // mean 0 is the norm
    bool separates;           // see program_new()
} PotentialProgramOptions;

PotentialProgram potential_program_new(Problem *problem, const Grid *grid, PotentialProgramOptions options);
void potential_program_free(PotentialProgram *trap);

// Times count the ramp's steps.
typedef struct {
    double before, at, after; // the middles of the two steps, and the node
    ComovingFrame arriving, departing;
    double tau;
    const double *weights; // of the means in the source; NULL for none
} NodeSetting;

// Fills one row of uniforms. Unless the program is `by_node`, only setting->after is used.
void potential_program_row(const PotentialProgram *trap, const Ramp *ramp, const NodeSetting *setting,
                           double *row);

// The part of an expression that is even along the folded axes, and round on an axial grid: all that counts
// in a mean.
int even_part(Graph *graph, int node, const Grid *grid);
