// The one interface to a device. Physics code holds fields only as handles, so they can live on a GPU.
#pragma once

#include "backend/interface/dipole_kernel.h"
#include "backend/interface/kernel.h"
#include "backend/interface/outputs.h"
#include "maths/expr/program.h"

typedef struct Backend Backend;
typedef struct StepperOps StepperOps;
typedef struct Convolution Convolution;

// A grid on a device. A back end extends this struct, as it does Stepper.
typedef struct {
    const Backend *backend;
    Grid grid;
    int components; // of a field, each with grid.size values, one component after the other
} Space;

// The complex values in a field.
static inline long space_field_size(const Space *space) {
    return space->components * space->grid.size;
}

typedef struct {
    const Program *program;
    Outputs outputs;
    double step, hbar;
    bool single, adjoint;

    // If false, the program has a row of uniforms for each step, and the stepper averages two steps on a
    // node. If true, it has a row for each node, and gives that node's whole potential; means need this.
    bool by_node;
    bool stretches;            // the frame scales, so each kinetic step has the times in NodeTerms
    Convolution *dipoles;      // NULL without
    const double *absorber[3]; // by storage axis, or all NULL: the factor on psi for half a step
} StepperOptions;

// The terms of the equation on one node (time point), besides the program's uniforms.
typedef struct {
    LocalTerm local; // for a field whose squares sum to 1
    double dipolar;  // the strength of the dipoles' convolution
    // by storage axis: the time of the kinetic step to the next node, in a scaling frame
    double kinetic_time[3];
} NodeTerms;

// Takes time steps. It owns psi and, for the adjoint, chi, in its own layout and precision.
typedef struct {
    const StepperOps *ops;
    Space *space;
    StepperOptions options;
} Stepper;

// A longer batch saves transfers to the device, but needs more rows of uniforms and of sums.
enum { MAX_BATCH_STEPS = 256 };

// Whole steps that a device takes without waiting for the host.
typedef struct {
    int steps;
    const double *uniforms; // [step or node][uniform]
    const NodeTerms *nodes;
    long tape; // the first of steps + 1 slots on the tape; -1 to run psi backwards instead

    // A forward batch may be taken in parts, to sample psi on the way; psi is then half a potential step
    // ahead. The stages from `first_stage` up to, but without, `end_stage` are taken. A whole batch has steps
    // + 1.
    int first_stage, end_stage;

    // Take the sums for <chi, psi> on the inner nodes of a forward batch. The trap must stand still.
    bool takes_overlaps;

    // [node][sum], for the stages taken: forwards the overlaps or the means, backwards the sums of the
    // slopes. If the rows of uniforms are steps, a step's row has the sums of both its nodes.
    double *sums;
} StepBatch;

typedef enum { FIELD_PSI, FIELD_CHI } StepperField;

// What a stepper does on reaching a node: the kinetic step for psi, chi or both, and then the potential step.
typedef struct {
    int node;
    bool moves[2]; // by StepperField: whether it takes the kinetic step
    // V of the step just taken is kept in memory. V of the next step is evaluated afresh, unless it is the
    // same.
    bool has_kept, has_fresh;
    bool arrives, departs; // a step ends here, and one starts, in the direction of the run
    bool takes_overlap;    // the phase then comes in two halves of tau each, with the overlap between them
    long row, tape_slot;   // of the fresh uniforms, and on the tape (-1 without one)
    const double *kinetic_time; // the times of the kinetic step, by storage axis
    double tau;                 // the duration of the potential step
} NodeStage;

// Stage `stage_index` of the batch's steps + 1.
NodeStage batch_stage(const StepperOptions *options, const StepBatch *batch, bool backward, int stage_index);

// How many sums a batch takes on each node.
int batch_sum_count(const StepperOptions *options, const StepBatch *batch, bool backward);

struct StepperOps {
    Stepper *(*create)(Space *space, const StepperOptions *options);
    void (*destroy)(Stepper *stepper);
    // Makes room on the tape, where a forward run keeps its states for the adjoint. Call at most once.
    void (*reserve_tape)(Stepper *stepper, long slots);
    void (*load)(Stepper *stepper, StepperField which, const Field *field);
    void (*store)(Stepper *stepper, Field *psi);
    void (*advance)(Stepper *stepper, const StepBatch *batch, bool backward);
    // Sets `out` to V / hbar for one row of uniforms.
    void (*potential)(Stepper *stepper, const double *uniforms, Field *out);
};

// The dipoles' convolution. The kernel must outlive it.
typedef struct {
    Convolution *(*create)(Space *space, const DipoleKernel *kernel);
    void (*destroy)(Convolution *convolution);
    void (*refresh)(Convolution *convolution);             // after the kernel has been tuned
    void (*apply)(Convolution *convolution, Field *field); // to its real part, in place
} ConvolutionOps;

struct Backend {
    // Fields are allocated and transferred whole. Kernels, transforms and steppers act on one component.
    Space *(*open)(const Grid *grid, int components);
    void (*close)(Space *space);
    Field *(*field_new)(Space *space); // zeroed
    void (*field_free)(Space *space, Field *field);
    void (*upload)(Space *space, Field *field, const double complex *values);
    void (*download)(Space *space, const Field *field, double complex *values);
    // The order in which sums are added depends only on the grid.
    Sums (*run)(Space *space, const KernelCall *call);
    // To the amplitudes of the Fourier modes of grid_axis_table(), or back; each way the norm grows by
    // sqrt(size). The back end chooses whether the modes at k and -k are travelling or standing waves.
    void (*transform)(Space *space, Field *out, const Field *in, bool forward);
    const StepperOps *stepper_double, *stepper_single;
    const ConvolutionOps *convolution;
    bool separates; // its steppers take programs with sums of products
};

extern const Backend cpu_backend;

// By name; NULL is the CPU. Fails if this build or this machine lacks the device.
const Backend *backend_named(const char *name);

int kernel_sum_count(KernelKind kind);

Stepper *stepper_new(Space *space, const StepperOptions *options);
