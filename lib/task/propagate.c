#include "core/capacity.h"
#include "gpe/placing.h"
#include "io/run_result.h"
#include "problem/read.h"
#include "ramp/response.h"
#include "task/job_plan.h"
#include "task/tasks.h"

#include <stdlib.h>

// The first guess only serves the figure, so the grid on which its descent began is fine enough.
static void run_guess_on_first_rung(Job *job, Trajectory *run) {
    Problem rung = {0};
    ProblemSource source = job->problem.source;
    source.rung = job->problem.keys.rungs[0];
    problem_read(&rung, &source);

    bool was_muted = messages_mute(true);
    State states[2] = {0};
    unsigned folded = placing_solve_states(&rung, job->backend, true, states);
    messages_mute(was_muted);

    trajectory_add_guess(
        run, &rung, (EvolutionPlan){job->backend, states[END_INITIAL].psi, states[END_TARGET].psi, folded});
    free(states[END_INITIAL].psi);
    free(states[END_TARGET].psi);
    problem_free(&rung);
}

void task_propagate(Job *job, PropagateOptions options) {
    Problem *problem = &job->problem;
    job->keeps_unfolded = options.noise > 0;
    double error = job_plan_run(job);
    job_take_control(job);
    double steps = (double)options.substeps * (double)(problem->run_steps + problem->hold_steps);
    if (options.substeps < 1 || steps > 2.0 * MAX_STEPS)
        fail_input("--substeps must be 1 or more, and keep the run under %ld steps", 2 * MAX_STEPS);
    if (options.noise == 0 && options.seed != DEFAULT_NOISE_SEED)
        warn("--seed does nothing without --noise; to vary the first guess, use --set optimize.seed=N");

    job_take_states(job);
    bool was_muted = messages_mute(true);
    Ramp sent_guess = ramp_first_guess(problem), guess = response_of_run(problem, &sent_guess);
    Ramp played =
        job_control_is_played(job) ? job_played_on(job, problem) : response_of_run(problem, &job->ramp);
    messages_mute(was_muted);
    bool shows_guess = !ramp_is_first_guess(&job->ramp, problem) && !options.no_guess && problem->has_target;
    bool has_coarser = problem->keys.rung_count > 0 && problem->source.rung != problem->keys.rungs[0] &&
                       !problem_needs_plan(problem);
    TrajectoryPlan plan = {job_evolution_plan(job), options.noise, options.seed,
                           shows_guess && !has_coarser ? &guess : NULL};
    plan.evolution.substeps = options.substeps;

    Trajectory run = trajectory_run(problem, &played, plan);
    if (shows_guess && has_coarser)
        run_guess_on_first_rung(job, &run);
    if (problem->has_target)
        note("infidelity %.6e%s at the end of the ramp, and at most %.3e from then on", run.final_infidelity,
             isnan(error) ? "" : arena_format(&run.arena, " \u00B1 %.1e", error), run.hold_infidelity);
    if (!equation_is_reversible(equation_of(problem, 1)))
        note("a share of %.3e of the atoms is lost", fmax(1 - run.norm[run.count - 1], 0));
    job_put_control(job);
    result_put_trajectory(&job->output, problem, &run);
    if (!isnan(error) && problem->has_target)
        archive_put_number(&job->output, "trajectory", "infidelity_error", "1", error);

    trajectory_free(&run);
    ramp_free(&played);
    ramp_free(&guess);
    ramp_free(&sent_guess);
}
