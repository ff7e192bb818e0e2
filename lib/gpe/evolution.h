// The split step of Mennemann et al. under a control, forwards and backwards. Step n uses the potential at
// the mean of the controls on its two nodes.
#pragma once

#include "core/progress.h"
#include "gpe/model.h"
#include "ramp/ramp.h"

// Is called at the start of a forward run, and then so many times at even intervals, without changing it.
typedef struct {
    void (*look)(void *context, long node);
    void *context;
    long looks, last_node;
} Onlooker;

typedef struct {
    Model model;
    Program *program;
    Stepper *stepper;
    Field *initial, *target, *psi, *work;
    long substeps; // each step of the problem is cut into this many; nodes below count these
    double *variables, *uniforms;
    Onlooker onlooker; // zero for none
    Progress progress;
    double work_done, work_planned; // in forward steps; a backward one counts twice
} Evolution;

typedef struct {
    const Backend *backend;
    const double complex *initial, *target;
    unsigned folded; // as states_solve() gives it
    bool adjoint;
    long substeps;         // 0 means 1
    double fields, states; // that the caller will hold besides
} EvolutionPlan;

Evolution evolution_open(Problem *problem, EvolutionPlan plan);
void evolution_close(Evolution *evolution);

// Reports progress from now on, towards so much work; none, if that is 0.
void evolution_show_progress(Evolution *evolution, const char *task, double work);

double infidelity_of(double complex overlap);

// Sets the stepper's psi, and reads it into evolution->psi.
void evolution_load(Evolution *evolution, const Field *psi);
void evolution_fetch(Evolution *evolution);

// <psi_d, psi>, for evolution->psi scaled to 1.
double complex evolution_overlap(const Evolution *evolution);

// A run can keep its states on the stepper's tape for the adjoint. A stretch of m steps keeps m + 1 of them.
enum { NO_TAPE = -1 };
long evolution_tape_slots(long steps);

// Keeps the states from `tape_slot` on, unless that is NO_TAPE. Returns false if a signal cut it short.
bool evolution_advance(Evolution *evolution, const Ramp *ramp, long from, long to, long tape_slot);

// The same in the hold. Returns the largest infidelity on the nodes in between.
double evolution_hold(Evolution *evolution, const Ramp *ramp, long from, long to);

// The adjoint of evolution_advance(), on the stepper's chi. Without a tape, psi is run backwards beside it.
// Adds the cost's derivative by each node's control to `derivative`, which is laid out like the ramp.
bool evolution_adjoint(Evolution *evolution, const Ramp *ramp, long from, long to, long tape_slot,
                       double *derivative);

// V / hbar at a node.
void evolution_trap(Evolution *evolution, const Ramp *ramp, long node, Field *trap);

// After psi has turned to NaN between two nodes: blames the potential if it is at fault, and fails.
_Noreturn void evolution_fail(Evolution *evolution, const Ramp *ramp, long from, long to);
