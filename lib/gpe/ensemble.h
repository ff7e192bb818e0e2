// The problem at several values of its uncertain keys. Each member has its own states and its own response.
// Members run side by side, on threads and over the ranks, and no result depends on how they are shared out.
#pragma once

#include "gpe/cost.h"
#include "gpe/watch.h"
#include "ramp/response.h"

typedef struct {
    Problem own, *problem;
    Response response;
    Cost cost;
    Ramp by_played;
    Watch watch;
} Member;

typedef struct {
    Problem *problem;
    const Backend *backend;
    long count;
    Member **members; // NULL for those of other ranks
} Ensemble;

// `offsets` are [member][key]. Without uncertain keys, the one member is the problem itself, with the plan's
// states.
Ensemble ensemble_open(Problem *problem, EvolutionPlan plan, const double *offsets, long count);
void ensemble_close(Ensemble *ensemble);

// Each member's score; and unless NULL, its derivatives by what is sent, as [member][entry].
void ensemble_evaluate(const Ensemble *ensemble, const Ramp *sent, Score *scores, double *derivatives);

// Has the next runs looked at; and then warns of the worst.
void ensemble_watch(const Ensemble *ensemble);
void ensemble_warn(const Ensemble *ensemble);

// Says why a score has just been NaN.
_Noreturn void ensemble_fail(const Ensemble *ensemble, const Score *scores);

// The infidelities of several ramps, as [point][ramp], at points that are not kept.
void ensemble_survey(Problem *problem, const Backend *backend, const double *offsets, long count,
                     const Ramp *ramps, int ramp_count, double *infidelities);
