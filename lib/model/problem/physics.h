// What a problem file says, checked and turned into numbers and expressions. Numbers are in SI units, or
// plain under natural units. A Physics is parsed once and is then constant, however many grids it is solved
// on.
#pragma once

#include "maths/expr/expression.h"
#include "model/problem/keys.h"
#include "model/problem/numerics.h"

// The two ends of the ramp.
typedef enum { END_INITIAL, END_TARGET } End;
extern const char *const end_names[2], *const axis_names[3];

// The text of a problem, with all that modifies it.
typedef struct {
    const char *file, *text;
    Words settings; // section.key=value; later ones win
    long rung;      // 0 for [grid] itself
    Loader loader;
    const double *offsets; // for a member of an ensemble: from -1 to 1, for each key of [uncertainty]
} ProblemSource;

// One stage of the electronics.
typedef enum { FILTER_LOWPASS, FILTER_RESONANT, FILTER_DELAY, FILTER_MEASURED } FilterKind;
typedef struct {
    FilterKind kind;
    double omega, quality, delay;
    const Samples *step_response;
    const char *file; // of the step response
} Filter;

typedef struct {
    const char *name;
    double value, lowest, highest;
    Dimension dimension;
    Where where;
} Parameter;

typedef struct {
    const char *name;
    const char *text; // of the first guess
    uint64_t written; // the text's fingerprint, whatever the values of the parameters and of the duration
    bool is_free;     // its last value is optimized too
    Filter *filters;
    int filter_count;
    int guess; // a node in t
    double end[2], lowest, highest;
    Where where;
} ControlSpec;

// The lowest state of a potential, unless it is given by samples or by an amplitude.
typedef struct {
    int potential;          // the node of its own V, or of the ramp's
    int odd_axis;           // -1 for the ground state
    const Samples *samples; // from the user's file, or NULL
    int amplitude, phase;   // nodes, or -1
    Where where;            // of the key that keeps the state from being stationary
} StateSpec;

// What a cost may ask of the last state, besides means. These variables follow the controls.
enum { METRIC_INFIDELITY, METRIC_ENERGY, METRIC_KINETIC, METRIC_LOST, METRIC_COUNT };

extern const char *const metric_names[METRIC_COUNT];

typedef struct {
    int node; // a plain number; -1 if there is no such expression
    Means means;
    bool uses[METRIC_COUNT];
} CostSpec;

// An entry of [observe].
typedef struct {
    const char *name;
    int node; // in SI units, of the same variables as a cost
    Dimension dimension;
} ObservedSpec;

// An entry of [fit]. The key may lie within `range` of its value.
typedef struct {
    const char *name; // as in "potential.waist"
    double value, range;
    Dimension dimension;
} FittedKey;

// g and gamma, in the terms g |psi|^2 and gamma |psi|^3.
enum { COUPLING_CONTACT, COUPLING_LHY, COUPLING_COUNT };

// A key's value, in a form that does not depend on comments, spacing or the choice of units.
typedef struct {
    const char *key;
    const char *value; // NULL for a key of [grid] that is left to a plan
    unsigned stages;   // of a pipeline, which depend on it
} KeyFingerprint;

typedef struct {
    KeyFingerprint *items;
    int count;
} Fingerprints;

// NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): the members stand in the order of the file
typedef struct {
    Arena arena;
    ProblemSource source;
    Keys keys;
    Graph *graph; // of all expressions; a Problem adds derivatives to a copy of it
    Scope scope;
    Fingerprints fingerprints;

    // [atoms]
    bool natural;
    int dimensions;
    double hbar, mass;
    int coupling_nodes[COUPLING_COUNT]; // expressions in t and the controls
    double dipolar, dipole_axis[3];     // g_dd, and a vector of length 1
    double loss;                        // L3 N^2
    double atom_number;                 // 0 if the coupling is given in its place

    // [controls], [parameters], [uncertainty] and [potential]
    ControlSpec *controls;
    int control_count;
    Parameter *parameters;
    int parameter_count;
    Ini uncertain; // the keys of [uncertainty], and then one entry for each axis of [covariance]
    Ini covariance, to_fit;
    int covariance_axes;
    FittedKey *fitted; // one for each entry of to_fit

    int constant_count;      // the scope's first symbols are the built-in constants
    int first_definition;    // the scope's symbols from here on are those of [potential]
    int potential;           // the node of V
    Symbol *guess_constants; // the constants of [potential], if a first guess uses one
    int guess_constant_count;

    // [time]. The duration is 0 without that section.
    double duration, settle, hold, flight;
    int flight_potential; // the node of time.flight_V; -1 if that is left out
    long samples;
    const double *snapshot_times;
    int snapshot_time_count;

    // [initial], [target] and the costs
    StateSpec state[2];
    CostSpec final_cost, running_cost;
    bool forgoes_target; // there is no target, since a free end of a control would move it

    // [observe]. Its entries share their means.
    ObservedSpec *observed;
    int observed_count;
    CostSpec observation; // has no node of its own

    StatedNumerics stated;
} Physics;

void physics_free(Physics *physics);

// Whether the user has left this key of [grid] out.
bool physics_leaves_open(const Physics *physics, const char *key);

// Whether the user has left out both the box and the points.
bool physics_states_no_grid(const Physics *physics);

// Whether the box, the points or the step is left out, and must therefore be planned.
bool physics_needs_plan(const Physics *physics);

// With no grid and no stated cost, optimize.goal also holds after the ramp: the infidelity at rest may be
// REST_OVER_GOAL times the goal.
#define REST_OVER_GOAL 3.0
bool physics_asks_for_rest(const Physics *physics);

bool physics_cost_needs_target(const Physics *physics);

// True if the state comes from a file or an amplitude, and so is not solved for.
bool state_is_given(const StateSpec *state);
bool state_is_stationary(const StateSpec *state);

// True if the initial state and the target are the same state.
bool physics_ends_are_alike(const Physics *physics);

// Whether any control passes through [response].
bool physics_has_response(const Physics *physics);

// A number in SI with its unit, as a problem file could have it.
const char *quantity_text(Arena *arena, const Physics *physics, int digits, double value,
                          Dimension dimension);

// The variables of the expressions are x, y, z, t, the controls, the metrics of a cost, and its means.
int physics_metric_variable(const Physics *physics, int metric);
int physics_variable_count(const Physics *physics);

// The variables at one end of the ramp, with the position at zero. Release with free().
double *physics_end_variables(const Physics *physics, End end);

// A copy of the position, t and the controls, with room for all variables. Release with free().
double *physics_copy_variables(const Physics *physics, const double *variables);
