#include "core/capacity.h"
#include "io/run_result.h"
#include "task/tasks.h"

void task_propagate(Job *job, PropagateOptions options) {
    Problem *problem = &job->problem;
    job_take_control(job);
    double steps = (double)options.substeps * (double)(problem->steps + problem->hold_steps);
    if (options.substeps < 1 || steps > 2.0 * MAX_STEPS)
        fail_input("--substeps must be 1 or more, and keep the run under %ld steps", 2 * MAX_STEPS);
    if (options.noise == 0 && options.seed != DEFAULT_NOISE_SEED)
        warn("--seed does nothing without --noise; to vary the first guess, use --set optimize.seed=N");

    job->keeps_unfolded = options.noise > 0;
    job_take_states(job);
    Ramp guess = ramp_first_guess(problem);
    bool is_guess = ramp_is_first_guess(&job->ramp, problem);
    TrajectoryPlan plan = {job_evolution_plan(job), options.noise, options.seed,
                           is_guess || options.no_guess || !problem->has_target ? NULL : &guess};
    plan.evolution.substeps = options.substeps;

    Trajectory run = trajectory_run(problem, &job->ramp, plan);
    if (problem->has_target)
        note("infidelity %.6e at the end of the ramp, and at most %.3e from then on", run.final_infidelity,
             run.hold_infidelity);
    if (!equation_is_reversible(equation_of(problem, 1)))
        note("a share of %.3e of the atoms is lost", fmax(1 - run.norm[run.count - 1], 0));
    job_put_control(job);
    result_put_trajectory(&job->output, problem, &run);

    trajectory_free(&run);
    ramp_free(&guess);
}
