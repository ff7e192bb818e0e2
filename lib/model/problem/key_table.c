// Every key of the problem file. One that names a member of Physics needs no other code.
#include "model/problem/physics.h"

#include "base/core/limits.h"

#define PHYSICS (STAGE_ALL | DEFINES_STATES)
#define DYNAMICS (STAGE_CONTROL | STAGE_TRAJECTORY | DEFINES_RECORD)
#define SOLVER (STAGE_STATES | STAGE_CONTROL | STAGE_MODES)
#define COST (STAGE_CONTROL | DEFINES_RECORD)

#define REQUIRED NAN
#define INTO(name) .member = offsetof(Physics, name)
#define CHOICE(...)                                                                                          \
    KEY_CHOICE, .choices = (const char *const[]) {                                                           \
        __VA_ARGS__, NULL                                                                                    \
    }

// The powers of kg, m and s.
// clang-format off
#define PLAIN {{0}}
#define KG {{1}}
#define METRE {{0, 1}}
#define SECOND {{0, 0, 1}}
#define HERTZ {{0, 0, -1}}
#define BYTE {{[BASE_BYTE] = 1}}

#define STATE_KEYS(section) \
    {section, "V",         PHYSICS, KEY_OTHER}, \
    {section, "odd",       PHYSICS, CHOICE("none", "x", "y", "z")}, \
    {section, "amplitude", PHYSICS, KEY_OTHER}, \
    {section, "phase",     PHYSICS, KEY_OTHER}, \
    {section, "file",      PHYSICS, KEY_OTHER}, \
    {section, "dataset",   PHYSICS, KEY_OTHER}

const char *const frame_names[FRAME_KINDS + 1] = {"fixed", "follow", "stretch"};

const KeySpec key_table[] = {
    {"atoms", "units",             PHYSICS, CHOICE("SI", "natural")},
    {"atoms", "mass",              PHYSICS, KEY_NUMBER, KG,    POSITIVE,     1},
    {"atoms", "scattering_length", PHYSICS, KEY_OTHER},
    {"atoms", "number",            PHYSICS, KEY_NUMBER, PLAIN, NOT_NEGATIVE, REQUIRED},
    {"atoms", "coupling",          PHYSICS, KEY_OTHER},
    {"atoms", "dipolar_length",    PHYSICS, KEY_NUMBER, METRE, ANY_SIGN},
    {"atoms", "dipolar_coupling",  PHYSICS, KEY_OTHER},
    {"atoms", "dipole_axis",       PHYSICS, KEY_OTHER,  PLAIN, ANY_SIGN},
    {"atoms", "lhy",               PHYSICS, CHOICE("no", "yes")},
    {"atoms", "lhy_coupling",      PHYSICS, KEY_OTHER},
    {"atoms", "three_body_loss",   DYNAMICS, KEY_OTHER, PLAIN, NOT_NEGATIVE},

    {"controls",  NULL, DYNAMICS,    KEY_OTHER},
    {"potential", NULL, STAGE_TABLE, KEY_OTHER},
    {"bounds",    NULL, DYNAMICS,    KEY_OTHER},

    {"parameters",  NULL, DYNAMICS, KEY_OTHER},
    {"response",    NULL, DYNAMICS, KEY_OTHER},
    {"uncertainty", NULL, COST,     KEY_OTHER},
    {"covariance",  NULL, COST,     KEY_OTHER},

    {"observe", NULL, STAGE_TRAJECTORY, KEY_OTHER},
    {"fit",     NULL, STAGE_FIT,        KEY_OTHER},

    {"time", "duration",  DYNAMICS,         KEY_NUMBER, SECOND, POSITIVE},
    {"time", "settle",    DYNAMICS,         KEY_NUMBER, SECOND, NOT_NEGATIVE},
    {"time", "hold",      STAGE_TRAJECTORY, KEY_NUMBER, SECOND, NOT_NEGATIVE},
    {"time", "flight",    STAGE_TRAJECTORY, KEY_NUMBER, SECOND, NOT_NEGATIVE},
    {"time", "flight_V",  STAGE_TRAJECTORY, KEY_OTHER},
    {"time", "snapshots", STAGE_TRAJECTORY, KEY_OTHER,  SECOND, NOT_NEGATIVE},
    {"time", "samples",   STAGE_TRAJECTORY, KEY_WHOLE,  PLAIN,  POSITIVE, 500, MAX_STEPS, INTO(samples)},

    {"grid", "box",       PHYSICS,   KEY_OTHER,  METRE,  POSITIVE},
    {"grid", "points",    PHYSICS,   KEY_OTHER,  PLAIN,  POSITIVE},
    {"grid", "centre",    PHYSICS,   KEY_OTHER,  METRE,  ANY_SIGN},
    {"grid", "frame",     PHYSICS,   KEY_CHOICE, .choices = frame_names},
    {"grid", "periodic",  PHYSICS,   KEY_OTHER},
    {"grid", "absorb",    DYNAMICS,  KEY_NUMBER, METRE,  NOT_NEGATIVE},
    {"grid", "step",      DYNAMICS,  KEY_NUMBER, SECOND, POSITIVE},
    {"grid", "accuracy",  STAGE_ALL, KEY_NUMBER, PLAIN,  POSITIVE},
    {"grid", "symmetry",  STAGE_ALL, CHOICE("auto", "none", "mirror", "axial")},
    {"grid", "precision", DYNAMICS,  CHOICE("double", "single")},

    {"groundstate", "method",    SOLVER, CHOICE("cg", "imaginary-time"), INTO(stated.ground.method)},
    {"groundstate", "tolerance", SOLVER, KEY_NUMBER, PLAIN, POSITIVE,    INTO(stated.ground.tolerance)},

    STATE_KEYS("initial"),
    STATE_KEYS("target"),

    {"optimize", "method",     STAGE_CONTROL, CHOICE("cg", "lbfgs", "steepest"),                     INTO(stated.optimize.method)},
    {"optimize", "cost",       COST,          KEY_OTHER},
    {"optimize", "running_cost", COST,        KEY_OTHER},
    {"optimize", "vary",       COST,          CHOICE("controls", "parameters"),                      INTO(stated.optimize.vary)},
    {"optimize", "free_end",   DYNAMICS,      KEY_OTHER},
    {"optimize", "over",       COST,          CHOICE("mean", "worst"),                               INTO(stated.optimize.over)},
    {"optimize", "members",    STAGE_CONTROL, KEY_WHOLE,  PLAIN,  NOT_NEGATIVE, 0, 1000,             INTO(stated.optimize.members)},
    {"optimize", "gamma",      COST,          KEY_NUMBER, SECOND, NOT_NEGATIVE},
    {"optimize", "iterations", STAGE_CONTROL, KEY_WHOLE,  PLAIN,  NOT_NEGATIVE, 100, MAX_ITERATIONS, INTO(stated.optimize.iterations)},
    {"optimize", "tolerance",  STAGE_CONTROL, KEY_NUMBER, PLAIN,  NOT_NEGATIVE, 1e-7,                INTO(stated.optimize.tolerance)},
    {"optimize", "goal",       STAGE_CONTROL, KEY_NUMBER, PLAIN,  NOT_NEGATIVE, 0,                   INTO(stated.optimize.goal)},
    {"optimize", "bandwidth",  STAGE_CONTROL, KEY_NUMBER, HERTZ,  POSITIVE,     0,                   INTO(stated.optimize.bandwidth)},
    {"optimize", "pairs",      STAGE_CONTROL, KEY_WHOLE,  PLAIN,  POSITIVE,     100, 10000,          INTO(stated.optimize.pairs)},
    {"optimize", "memory",     STAGE_CONTROL, KEY_NUMBER, BYTE,   NOT_NEGATIVE, 100 * MEGABYTE,      INTO(stated.optimize.memory)},
    {"optimize", "seed",       DYNAMICS,      KEY_WHOLE,  PLAIN,  NOT_NEGATIVE, 0, 1000000000,       INTO(stated.optimize.seed)},
    {"optimize", "scatter",    DYNAMICS,      KEY_NUMBER, PLAIN,  NOT_NEGATIVE, 0.2,                 INTO(stated.optimize.scatter)},

    {"bdg", "modes",          STAGE_MODES, KEY_WHOLE,  PLAIN, POSITIVE,     6, MAX_MODES,         INTO(stated.bdg.modes)},
    {"bdg", "shift",          STAGE_MODES, KEY_NUMBER, HERTZ, NOT_NEGATIVE, 0,                    INTO(stated.bdg.shift)},
    {"bdg", "preconditioner", STAGE_MODES, CHOICE("ilu", "fourier"),                              INTO(stated.bdg.preconditioner)},
    {"bdg", "tolerance",      STAGE_MODES, KEY_NUMBER, PLAIN, POSITIVE,     1e-7,                 INTO(stated.bdg.tolerance)},
    {"bdg", "iterations",     STAGE_MODES, KEY_WHOLE,  PLAIN, POSITIVE,     3000, MAX_ITERATIONS, INTO(stated.bdg.iterations)},
    {0},
};
// clang-format on
