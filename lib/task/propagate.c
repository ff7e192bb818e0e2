#include "core/capacity.h"
#include "gpe/trajectory.h"
#include "task/tasks.h"

static void put_trajectory(Archive *out, const Problem *problem, const Trajectory *run) {
    const char *group = "trajectory", *second = result_unit(problem, "s"), *metre = result_unit(problem, "m");
    archive_put_scale(out, group, "t", second, run->count, run->t);
    archive_put_scale(out, group, "axis", "1", problem->dimensions, NULL);
    archive_put(out, group, "infidelity", DATA_REAL, "1", "t", run->infidelity);
    archive_put(out, group, "norm", DATA_REAL, "1", "t", run->norm);
    archive_put(out, group, "energy", DATA_REAL, result_unit(problem, "J"), "t", run->energy);
    archive_put(out, group, "phase", DATA_REAL, "rad", "t", run->phase);
    archive_put(out, group, "mean", DATA_REAL, metre, "t axis", run->mean);
    archive_put(out, group, "rms", DATA_REAL, metre, "t axis", run->rms);
    if (run->guess_infidelity)
        archive_put(out, group, "guess_infidelity", DATA_REAL, "1", "t", run->guess_infidelity);

    archive_put_number(out, group, "final_infidelity", "1", run->final_infidelity);
    archive_put_number(out, group, "hold_infidelity", "1", run->hold_infidelity);
    archive_put_scale(out, group, "snapshot_t", second, run->snapshot_count, run->snapshot_t);
    result_put_axes(out, problem, group);
    result_put_field(out, problem, group, "psi", DATA_COMPLEX, "snapshot_t", run->snapshots);
}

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
                           is_guess || options.no_guess ? NULL : &guess};
    plan.evolution.substeps = options.substeps;

    Trajectory run = trajectory_run(problem, &job->ramp, plan);
    note("infidelity %.6e at the end of the ramp, and at most %.3e from then on", run.final_infidelity,
         run.hold_infidelity);
    job_put_control(job);
    put_trajectory(&job->output, problem, &run);

    arena_free(&run.arena);
    ramp_free(&guess);
}
