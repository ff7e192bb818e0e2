#include "ui/job/job_playback.h"

#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"

// The most points times steps for a check. The answer is wanted in seconds, and comes with its error.
static const double MAX_POINT_STEPS = 1e9;

Ramp job_staircase_on(Job *job, const Staircase *staircase, Problem *problem) {
    Ramp ideal = job_ramp_on(job, problem), played = staircase_played(staircase, problem, &ideal);
    ramp_free(&ideal);
    return played;
}

typedef struct {
    Job *job;
    const Staircase *staircase;
} Player;

static Ramp control_of_player(void *context, Problem *problem) {
    const Player *player = context;
    return job_staircase_on(player->job, player->staircase, problem);
}

// A sample gets several steps, unless it is already shorter than one. The atoms feel only the mean of such
// samples.
static long first_steps(const Staircase *staircase, long steps) {
    enum { STEPS_IN_A_SAMPLE = 4 };
    long samples = staircase->count - 1;
    return samples > steps ? steps : steps * ((STEPS_IN_A_SAMPLE * samples + steps - 1) / steps);
}

// If the rate does not divide the duration, the last sample starts after it, and the settling must wait for
// that.
static Words settings_for(Job *job, const Staircase *staircase) {
    enum { ALL_DIGITS = 17 };
    const double rounding = 1e-6; // of a sample
    const Physics *physics = job->unplanned.physics;
    double overhang = (double)(staircase->count - 1) / staircase->rate - physics->duration;
    Words settings = {ARENA_NEW(&job->arena, const char *, 2)};
    settings.items[settings.count++] = "grid.step=";
    if (overhang * staircase->rate > rounding)
        settings.items[settings.count++] =
            arena_format(&job->arena, "time.settle=%s",
                         quantity_text(&job->arena, physics, ALL_DIGITS, physics->settle + overhang, TIME));
    return settings;
}

Playback job_play_staircase(Job *job, const Staircase *staircase, bool includes_hold) {
    const double relative_tolerance = 4e-3, least_infidelity = 1e-9;
    const Discretization *inherited = job_inherited_plan(job);
    Discretization known = inherited ? *inherited : (Discretization){0};
    job_adopt_settings(job, settings_for(job, staircase));

    RefinementTask ideal = job_refinement_task(job), task = ideal;
    Player player = {job, staircase};
    task.control = control_of_player;
    task.context = &player;
    task.includes_hold = includes_hold;
    task.max_point_steps = MAX_POINT_STEPS;

    Tolerance tolerance = planner_full_tolerance(job->unplanned.physics);
    Discretization plan = planner_first_plan(&task, inherited ? &known : NULL, planner_first_tail(tolerance));
    plan.steps = first_steps(staircase, plan.steps);
    tolerance.infidelity = least_infidelity;
    ErrorEstimate estimate = planner_refine(&task, plan, tolerance, relative_tolerance, NULL);

    Trial *trial = trial_or_fail(&ideal, estimate.plan, TRY_RUN_UNMONITORED);
    Playback playback = {trial->infidelity, estimate.infidelity, estimate.error};
    trial_free(trial);
    job_use_plan(job, &estimate.plan, false);
    return playback;
}

void warn_of_playback(const Job *job, Playback playback, const char *remedy) {
    const double significant = 0.1; // of the goal, or of an ideal infidelity above that
    double goal = job->problem.optimize.goal, added = playback.played - playback.ideal;
    if (goal > 0 && playback.played > goal && added > significant * fmax(goal, playback.ideal))
        warn("played sample by sample, this file misses the goal of %.1e: its infidelity is %.3e, and the "
             "ideal control's %.3e; %s",
             goal, playback.played, playback.ideal, remedy);
}
