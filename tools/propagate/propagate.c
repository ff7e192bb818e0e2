#include "propagate.h"

#include "base/core/diagnostics.h"
#include "base/core/limits.h"
#include "gpe/stationary/endpoints.h"
#include "gpe/trajectory/flight_error.h"
#include "gpe/trajectory/observe.h"
#include "gpe/trajectory/rest.h"
#include "gpe/trap/flight_force.h"
#include "io/result/run_result.h"
#include "model/problem/open.h"
#include "model/waveform/response.h"
#include "rest.h"
#include "run_errors.h"
#include "ui/job/job_control.h"
#include "ui/job/job_states.h"
#include "ui/report/display.h"
#include "ui/report/lab_terms.h"

#include <stdlib.h>

// The first guess only serves the figure, so the grid on which its optimization began is fine enough.
static void run_guess_on_first_rung(Job *job, Trajectory *run) {
    Problem rung = {0};
    problem_read_rung(&rung, &job->problem, job->problem.physics->keys.rungs[0]);

    Diagnostics unseen = {0};
    diagnostics_collect(&unseen);
    EndStates states = endpoints_solve_states(&rung, job->backend, true);
    diagnostics_discard(&unseen);
    fail_on(states.failure);

    trajectory_add_guess(run, &rung, evolution_between(job->backend, &states));
    end_states_free(&states);
    problem_free(&rung);
}

static void check_options(const Problem *problem, PropagateOptions options) {
    double steps = (double)options.substeps * (double)(problem->run_steps + problem->hold_steps);
    if (options.substeps < 1 || steps > 2.0 * MAX_STEPS)
        fail_input("--substeps must be 1 or more, and keep the run under %ld steps", 2 * MAX_STEPS);
    if (options.noise == 0 && options.seed != DEFAULT_NOISE_SEED)
        warn("--seed does nothing without --noise; to vary the first guess, use --set optimize.seed=N");
}

// A stated grid runs only what is asked for, so its rest is seen only if the hold lasts a whole period.
static long rest_steps_in_hold(Problem *problem, EvolutionOptions states, const Ramp *ramp) {
    if (physics_needs_plan(problem->physics) || !rest_is_defined(problem) || problem->hold_steps == 0)
        return 0;

    bool has_slower;
    double steps = rest_period_steps(problem, states, &has_slower);
    if (has_slower || !rest_trap_keeps_target(problem, states.target, ramp, steps * problem->step))
        return 0;
    if (steps <= (double)problem->hold_steps)
        return lrint(steps);

    const double room = 1.01; // for rounding to three digits
    DisplayUnit time = display_of(problem->physics).time;
    if (isfinite(steps))
        note("a time.hold of %.3g%s would show how the cloud sloshes and breathes",
             room * steps * problem->step / time.size, time.suffix);
    return 0;
}

static Trajectory run_control_and_guess(Job *job, EvolutionOptions states, const Ramp *ramp,
                                        PropagateOptions options) {
    Problem *problem = &job->problem;
    const Physics *physics = problem->physics;
    Diagnostics unseen = {0};
    diagnostics_collect(&unseen);
    Ramp commanded_guess = ramp_first_guess(problem), guess = response_of_run(problem, &commanded_guess);
    Ramp played = job_control_is_played(job) ? job_played_on(job, problem) : response_of_run(problem, ramp);
    diagnostics_discard(&unseen);

    bool shows_guess = !ramp_is_first_guess(ramp, problem) && !options.no_guess && problem->has_target;
    bool has_coarser = physics->keys.rung_count > 0 && physics->source.rung != physics->keys.rungs[0] &&
                       !physics_needs_plan(physics);
    TrajectoryOptions plan = {.evolution = states,
                              .noise = options.noise,
                              .seed = options.seed,
                              .guess = shows_guess && !has_coarser ? &guess : NULL,
                              .measures_flight_error =
                                  physics_needs_plan(physics) || !physics_leaves_open(physics, "accuracy"),
                              .rest_steps = rest_steps_in_hold(problem, states, ramp)};
    plan.evolution.substeps = options.substeps;

    Trajectory run = trajectory_run(problem, &played, plan);
    if (shows_guess && has_coarser)
        run_guess_on_first_rung(job, &run);
    ramp_free(&played);
    ramp_free(&guess);
    ramp_free(&commanded_guess);
    return run;
}

// A run of its own gives [observe], since a trajectory's hold is rounded up to whole steps.
static void put_observed(Job *job, EvolutionOptions states, const Flight *flight) {
    Problem *problem = &job->problem;
    const Physics *physics = problem->physics;
    ShotTiming timing = {physics->duration, physics->hold, physics->flight, flight->numerics};
    double *values = ARENA_NEW(&job->arena, double, physics->observed_count);

    Diagnostics repeated = {0};
    diagnostics_collect(&repeated);
    Ramp played = job_played_on(job, problem);
    Failure *failure = observe_shots(problem, states, &played, &timing, 1, values);
    diagnostics_discard(&repeated);
    fail_on(failure);
    ramp_free(&played);

    for (int k = 0; k < physics->observed_count; k++) {
        const ObservedSpec *spec = &physics->observed[k];
        if (!isfinite(values[k]))
            fail_at(keys_stated(&physics->keys, "observe", spec->name)->where,
                    "%s is not finite; look for a division by zero or a negative root", spec->name);
        archive_put_number(&job->output, "observed", spec->name,
                           result_unit(physics, dimension_unit(&job->arena, spec->dimension)), values[k]);
        note("observed %s = %s", spec->name,
             quantity_text(&job->arena, physics, 8, values[k], spec->dimension));
    }
}

// Says only what was run: the rest if that was measured, and the hold if there is one.
static void report_ending(Job *job, const Trajectory *run, double error) {
    Arena *arena = &job->arena;
    Reading reading = {arena, &job->output, &job->problem};
    lab_note(lab_energy(reading));
    lab_note(lab_motion(reading));
    lab_note(lab_rest(reading));
    note("infidelity %.6e%s at the end of the ramp%s", run->final_infidelity,
         isnan(error) ? "" : arena_format(arena, " \u00B1 %.1e", error),
         job->problem.hold_steps
             ? arena_format(arena, ", and at most %.3e through the hold", run->hold_infidelity)
             : "");
}

static void report_flight(Arena *arena, const Flight *flight) {
    const Physics *physics = flight->problem.physics;
    DisplayUnit length = display_of(physics).length;
    const double *widths = flight->width + (flight->count - 1) * physics->dimensions;
    const char *text = "";
    for (int a = 0; a < physics->dimensions; a++)
        text = arena_format(arena, "%s%s%.6g%s", text, a ? ", " : "", widths[a] / length.size,
                            flight->error.is_measured
                                ? arena_format(arena, " \u00B1 %.2g", flight->error.width[a] / length.size)
                                : "");
    note("after the flight, the cloud's standard deviation is %s%s", text, length.suffix);
}

void run_propagate(Job *job, PropagateOptions options) {
    Problem *problem = &job->problem;
    Folding folding = options.noise > 0 ? KEEP_UNFOLDED : MAY_FOLD;
    RunErrors errors = plan_run(job, folding);
    Control control = job_control(job);
    check_options(problem, options);
    EvolutionOptions states = job_take_states(job, folding);
    if (problem->flight_steps) {
        note("in flight, %s", flight_force_text(&job->arena, problem));
        warn_of_flight_force(problem);
    }

    Trajectory run = run_control_and_guess(job, states, &control.ramp, options);
    flight_error_add(&run.flight.error, &errors.flight);
    if (options.substeps > 1)
        errors.infidelity = NAN; // that was measured at the whole step

    states.substeps = options.substeps;
    if (physics_needs_plan(problem->physics) && rest_is_defined(problem))
        run.rest = measure_rest(job, states, folding);

    job_put_control(job, &control);
    result_put_trajectory(&job->output, problem, &run);
    if (!isnan(errors.infidelity) && problem->has_target)
        archive_put_number(&job->output, "trajectory", "infidelity_error", "1", errors.infidelity);

    if (problem->has_target)
        report_ending(job, &run, errors.infidelity);
    if (!equation_is_reversible(equation_of(problem, 1)))
        note("a fraction of %.3e of the atoms is lost", fmax(1 - run.norm[run.count - 1], 0));
    if (run.flight.count)
        report_flight(&run.arena, &run.flight);
    if (problem->physics->observed_count && options.noise > 0)
        note("with --noise, [observe] is left out");
    else if (problem->physics->observed_count)
        put_observed(job, states, &run.flight);
    trajectory_free(&run);
    control_free(&control);
}
