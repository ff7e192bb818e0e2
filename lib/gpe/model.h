// A problem on a device: its grid, folded where that is safe, and the GPE's operators there.
//
// Fields are scaled so that their squares sum to 1, and energies are angular frequencies (E / hbar). A
// "state" is an array on the file's whole grid, with the integral of |psi|^2 equal to 1.
#pragma once

#include "backend/field.h"

typedef struct {
    Problem *problem;
    Space *space;
    double coupling;
} Model;

typedef struct {
    double norm; // the sum of squares; everything else is for the field scaled to 1
    double kinetic, trap, interaction;
    double axis_kinetic[3], mean[3], width[3], rms[3]; // by axis; the rms is about the origin
    double edge[3], high[3]; // weight at the box's edge, and at the highest wave numbers
} Observables;

// `fields` is how many fields, and `states` how many states, the job holds at once: it is refused if they
// cannot fit.
Model model_open(Problem *problem, const Backend *backend, Grid grid, double fields, double states);
void model_close(Model *model);

// A bit for each axis in which the trap and the keys of both states are even. A state that is given, or that
// is free to break the symmetry, has the last word.
unsigned problem_foldable(Problem *problem);
unsigned state_even_axes(const Problem *problem, const double complex *psi, unsigned among);

// Whether the problem and the axis's length allow folding at all.
bool axis_may_fold(const Problem *problem, int axis);

// 1 or -1 if the values on the whole grid are even or odd along the axis to within `tolerance` of their norm;
// else 0. A value is `parts` doubles.
int grid_parity(const Problem *problem, const double *values, int parts, int axis, double tolerance);

Field *model_import(const Model *model, const double complex *state);
double complex *model_export(const Model *model, const Field *field);

Field *model_real_field(const Model *model, const double *values);

// A state's mu in the potential of one end, as written.
double model_written_mu(const Model *model, End end, const Field *state, Field *work);

// The trap in which the state at one end was found (see well.h), less its floor, which is returned through
// `floor`.
Field *model_holding_trap(const Model *model, End end, const Field *state, Field *work, double *floor);

// out = (T + trap + g |density_of|^2 - shift) in; `out` is not `in`.
void model_hamiltonian(const Model *model, Field *out, const Field *in, const Field *trap,
                       const Field *density_of, double shift);

Observables model_observe(const Model *model, const Field *psi, const Field *trap, Field *work);

double observables_energy(const Observables *seen);
double observables_mu(const Observables *seen);

// A positive frequency typical of the state: mu less the trap's floor, for repulsive atoms.
double observables_scale(const Observables *seen);

// The same without the trap's floor at hand, by the virial theorem: how fast the cloud answers a change.
double observables_response(const Observables *seen, const Grid *grid);
