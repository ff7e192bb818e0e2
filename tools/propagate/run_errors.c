#include "run_errors.h"

#include "io/result/rungs.h"
#include "model/problem/stage.h"
#include "ui/job/job_plan.h"

// The error that bec-optimize has measured for this very run; NaN if it has measured none that serves.
static double error_from_optimizer(Job *job, Folding folding) {
    const Document *input = &job->inputs.main;
    const Physics *physics = job->problem.physics;
    Rungs rungs = rungs_of(&job->arena, &input->archive);
    if (rungs.count == 0 || job->options.control_file || folding == KEEP_UNFOLDED ||
        stage_difference(&input->problem, &job->problem, STAGE_CONTROL, ""))
        return NAN;

    // The optimizer runs no hold and no flight, and an ensemble's error is that of its members.
    if (job->problem.hold_steps > 0 || physics->flight > 0 || physics->uncertain.count > 0)
        return NAN;

    double error = rungs.rows[rungs.count - 1][RUNG_ERROR];
    bool needs_no_accuracy = !input->problem.has_target && physics_leaves_open(physics, "accuracy");
    return error <= physics->stated.accuracy || needs_no_accuracy ? error : NAN;
}

RunErrors plan_run(Job *job, Folding folding) {
    const Physics *physics = job->problem.physics;
    bool plans = physics_needs_plan(physics);
    if (physics->duration == 0 || (!plans && physics_leaves_open(physics, "accuracy")))
        return (RunErrors){NAN};

    RefinementTask task = job_refinement_task(job);
    task.keeps_unfolded = folding == KEEP_UNFOLDED;
    task.includes_hold = task.includes_flight = true;
    double known = error_from_optimizer(job, folding);
    if (!isnan(known)) {
        Discretization plan = planner_first_plan(&task, job_inherited_plan(job), 0);
        job_announce_plan(job, &plan, false);
        return (RunErrors){known};
    }

    Tolerance tolerance = planner_full_tolerance(physics);
    Discretization first = planner_first_plan(&task, job_inherited_plan(job), planner_first_tail(tolerance));
    ErrorEstimate estimate = planner_refine(&task, first, tolerance, 0, NULL);
    warn_of_missed_accuracy(physics, &estimate);
    if (plans)
        job_announce_plan(job, &estimate.plan, false);

    if (estimate.is_grid_checked)
        job_keep_state_errors(job, estimate.state_errors);
    else
        warn("the error that comes from the grid cannot be measured, since a state's file has no coordinates "
             "and so fits no other grid; add them. The step alone leaves an error of %.1e",
             estimate.error);
    return (RunErrors){estimate.is_grid_checked ? estimate.error : NAN, estimate.flight_error};
}
