// The problem at several values of its uncertain keys. Members run side by side, on threads and over the MPI
// ranks, and no result or warning depends on how they are distributed. All ranks must call each function.
#pragma once

#include "gpe/ensemble/member.h"
#include "gpe/ensemble/member_warnings.h"

typedef struct {
    Problem *problem;
    const Backend *backend;
    long count;
    Member **members; // NULL for those of other ranks
    double *offsets;
} Ensemble;

// How independent runs are shared: whether one of them is this rank's, and how many of `count` run side by
// side.
bool ensemble_is_own(long member);
int ensemble_threads(const Backend *backend, long count);

// Fails unless all ranks have the same problem and control, as they need not on separate disks.
void ensemble_require_same_input(const Problem *problem, const Ramp *ramp);

// `offsets` are [member][key]. Without uncertain keys, the one member is the problem itself, with the states
// in `options`.
Ensemble ensemble_open(Problem *problem, EvolutionOptions options, const double *offsets, long count);
void ensemble_close(Ensemble *ensemble);

// Each member's score; and unless NULL, its derivatives by the commanded control, as [member][entry].
void ensemble_evaluate(const Ensemble *ensemble, const Ramp *commanded, Score *scores, double *derivatives);

// ensemble_monitor() has the resolution of the next runs monitored; ensemble_warn() then prints all members'
// warnings.
void ensemble_monitor(const Ensemble *ensemble);
void ensemble_warn(const Ensemble *ensemble);

// A collapse in the monitored runs of this rank's members, on which ensemble_warn() would end the process; or
// NULL.
Failure *ensemble_collapse(const Ensemble *ensemble);

// Says where V last had an infinite slope for some member; NULL if never.
const char *ensemble_infinite_slope(const Ensemble *ensemble, Arena *arena);

// Says why a score has just been NaN.
_Noreturn void ensemble_fail(const Ensemble *ensemble, const Score *scores);

// Runs at sample points of the uncertain keys, each with a member that is freed straight away.
typedef struct {
    Problem *problem;
    const Backend *backend;
    const Ramp *ramps;        // the first must not fail, and only it gives warnings
    int ramp_count;           // with 0, only the states are found
    bool is_monitored;        // whether the resolution of the first ramp's runs is monitored
    MemberWarnings *warnings; // NULL drops them
} Sampling;

// The infidelities are [point][ramp], and NaN after a signal.
void ensemble_sample(const Sampling *sampling, const double *offsets, long count, double *infidelities);
