// Whether the cloud stays near its target after the ramp. The infidelity is not conserved: a large cloud that
// breathes has almost none at its turning points, and much between them.
#pragma once

#include "gpe/dynamics/evolution.h"

typedef struct {
    double infidelity; // the largest while the cloud is left in the trap
    double time;       // for which the cloud was left there
    // `time` is a period of the slowest mode; false if that takes too long, or with `drops_target`
    bool is_whole_period;
    bool drops_target; // the final trap does not keep the target; see rest_trap_keeps_target()
    double at_end;     // the infidelity at the end of the ramp
    double energy;     // above the target's, as in `cost = energy`; NaN unless energy_measures_rest()

    // By axis: half the range of the mean position, and half the range of the width over its middle value.
    double sloshing[3], breathing[3];
    double overflow; // the largest fraction of the atoms at the box's edge or at the highest wave numbers
} Rest;

// True if the target is stationary, since only then can the cloud be at rest in it.
bool rest_is_defined(const Problem *problem);

// Whether the energy above the target's tells how far the cloud is from rest.
bool energy_measures_rest(const Problem *problem);

// The energy of evolution->psi above the target's, for each remaining atom and over hbar. Overwrites
// evolution->psi.
double rest_excess_energy(Evolution *evolution, const Ramp *ramp);

// One period of the target's slowest mode, in steps of the problem; see slowest_period().
double rest_period_steps(Problem *problem, EvolutionOptions options, bool *has_slower);

// Whether the target itself would stay within the goal in the trap that the ramp leaves. It may not if
// [target] has a V of its own, as when the trap is switched off. `period` is that of the target's slowest
// mode.
bool rest_trap_keeps_target(const Problem *problem, const double complex *target, const Ramp *ramp,
                            double period);

// Follows a run through the first steps of its hold. The times of its samples do not depend on where the
// caller pauses.
typedef struct {
    Evolution *evolution;
    const Ramp *ramp;
    long first, length;             // in the evolution's nodes
    long samples;                   // taken so far
    unsigned filled;                // the axes that the gas fills, on which the box's edge does not count
    double mean[2][3], width[2][3]; // the least and the most, by axis
    double infidelity, at_end, overflow;
    Failure *failure; // set if psi has become NaN; the caller then stops, and owns the failure
} RestMonitor;

// With no steps, the monitor takes no samples.
RestMonitor rest_monitor_start(Evolution *evolution, const Ramp *ramp, long steps);

// propagate_hold(), with the samples that fall on the way. The first call starts at the end of the ramp.
double rest_monitor_hold(RestMonitor *monitor, long from, long to);

// The result so far. Its energy is left at NaN.
Rest rest_monitor_result(const RestMonitor *monitor, bool is_whole_period);

typedef struct {
    double period;        // of the target's slowest mode, in s
    bool is_whole_period; // false if the hold has to be shorter
} RestHold;

// Sets problem->hold_steps to one period of the target's slowest mode, or as much of it as can be afforded.
RestHold rest_plan_hold(Problem *problem, EvolutionOptions options);

// Takes an evolution of that problem on from the end of its ramp, through the hold.
Failure *rest_after_ramp(Evolution *evolution, const Ramp *ramp, RestHold hold, const double complex *target,
                         Rest *rest);

// Runs the ramp, and then one period of the target's slowest mode, whatever time.hold is. `played` returns
// the filtered control, which the atoms see, through the hold of the problem that it is given.
Failure *rest_run(const Problem *problem, EvolutionOptions options,
                  Ramp (*played)(void *context, Problem *problem), void *context, Rest *rest);
