#include "plan.h"

#include "base/core/ini_rewrite.h"
#include "base/core/text.h"
#include "driver/autogrid/sizing.h"
#include "driver/multilevel/multilevel.h"
#include "driver/optimize/reduced_cost.h"
#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"

// The most that a check may take, in points times steps. A last refinement that would take more is
// extrapolated from the checks before it.
static const double MAX_POINT_STEPS = 1e9;

// Measured on two cores: the time for one point and step, and how many times faster single precision is.
static const double SECONDS_PER_POINT = 2e-8, SINGLE_SPEEDUP = 1.6;

// By dimension, the factor on the box and on the points per length for a control that is yet to be optimized,
// since that may need more room than its first guess.
static const double ROOM_TO_OPTIMIZE[3] = {1.3, 1.15, 1.05};

// The fraction of the atoms that a coarse rung may leave out, and the error of its last state.
static const double FIRST_RUNG_TAIL = 1e-7, FIRST_RUNG_ERROR = 3e-3;

// A coarse rung is worth having if its runs are so many times quicker, and the finest take more than so long.
static const double MIN_SAVING = 2, QUICK_SECONDS = 0.02;

// A rung aims at this fraction of the goal, so that the next grid finds the goal reached.
static const double RUNG_AIM = 0.8;

typedef struct {
    Arena *arena;
    const Problem *problem;
    Buffer *out;
    Ini added; // entries for the file; a value has its comment behind it
} Writer;

static void add_entry(Writer *w, const char *section, const char *key, const char *value,
                      const char *reason) {
    bool is_rung = text_starts(section, "rung.");
    if (is_rung || text_is(key, "centre") || !keys_stated(&w->problem->physics->keys, section, key))
        *ARENA_PUSH(w->arena, w->added.entries, w->added.count) =
            (Entry){section, key, arena_format(w->arena, "%-28s # %s", value, reason)};
}

static const char *duration_text(Arena *arena, double seconds) {
    return seconds < 100 ? arena_format(arena, "%.1g s", fmax(seconds, 0.1))
                         : arena_format(arena, "%.0f min", seconds / 60);
}

static double seconds_of_run(const Discretization *plan, unsigned folded) {
    return SECONDS_PER_POINT * fold_kept_points(folded, plan->points) * (double)plan->steps /
           (plan->single ? SINGLE_SPEEDUP : 1);
}

static void add_grid(Writer *w, const char *section, const Discretization *plan, const char *step_reason) {
    static const char *const frame_reasons[] = {"the cloud stays within a few of its widths",
                                                "the cloud travels far", "the cloud changes its size much"};
    const struct {
        const char *key, *reason;
    } reasons[] = {
        {"frame", frame_reasons[plan->frame]},
        {"box", arena_format(w->arena, "holds all but %.0e of the atoms", plan->tail)},
        {"centre", "the middle of where the atoms go, or their plane of symmetry"},
        {"points", "resolve the atoms' momenta, in sizes that transform quickly"},
        {"step", step_reason},
        {"absorb", "atoms spill out of the trap"},
        {"precision",
         plan->single ? "quicker, and exact enough for the first iterations" : "for the accuracy"},
    };

    Words settings = plan_settings(w->arena, w->problem, plan, false);
    if (problem_leaves_open(w->problem, "box") && text_is(section, "grid"))
        add_entry(w, section, "periodic", "none", "the gas fills no axis of this box");
    for (int s = 0; s < settings.count; s++) {
        Entry setting = ini_parse_setting(w->arena, settings.items[s]);
        for (int r = 0; r < COUNT_OF(reasons); r++)
            if (text_is(setting.key, reasons[r].key))
                add_entry(w, section, setting.key, setting.value, reasons[r].reason);
    }
}

static void add_memory(Writer *w, Job *job, const char *section, const Discretization *plan) {
    job_use_plan(job, plan, false);
    double bytes = plan_memory_for_states(&job->problem, plan);
    if (bytes > 0 && !keys_stated(&w->problem->physics->keys, "optimize", "memory"))
        add_entry(w, section, "memory",
                  w->problem->physics->natural ? arena_format(w->arena, "%g", bytes)
                                               : arena_format(w->arena, "%g MB", bytes / MEGABYTE),
                  "stores every state of a gradient");
}

// A file with a grid has other defaults than one without, so those are written out.
static void add_defaults(Writer *w) {
    const Problem *problem = w->problem;
    if (!problem_leaves_open(problem, "box") || !problem_leaves_open(problem, "points"))
        return;
    add_entry(w, "optimize", "method", "lbfgs", "needs the fewest runs");
    add_entry(w, "optimize", "pairs", arena_format(w->arena, "%ld", problem->optimize.pairs),
              "a long optimization gains from all of them");
    if (problem->optimize.goal > 0)
        add_entry(w, "optimize", "goal", arena_format(w->arena, "%g", problem->optimize.goal),
                  "ten times the accuracy");
}

static void add_rungs(Writer *w, Job *job, const RefinementTask *task, const ErrorEstimate *finest) {

    const Problem *problem = w->problem;
    const Physics *physics = problem->physics;
    Tolerance tolerance = {.infidelity = INFINITY, .mismatch = FIRST_RUNG_ERROR};
    ErrorEstimate first = planner_refine(
        task, planner_for_run(task, fmax(FIRST_RUNG_TAIL, finest->plan.tail)), tolerance, 0, NULL);
    double seconds = seconds_of_run(&first.plan, first.folded);
    bool by_energy = may_start_on_energy(problem) && first.infidelity > POOR_OVERLAP;
    const char *iterations = arena_format(w->arena, "%ld", problem->optimize.iterations);

    if (first.plan.frame != finest->plan.frame ||
        fmax(MIN_SAVING * seconds, QUICK_SECONDS) > seconds_of_run(&finest->plan, finest->folded)) {
        first = *finest;
        add_entry(w, "optimize", "iterations", iterations, "at most");
        if (!by_energy)
            return;
    } else {
        add_entry(w, "optimize", "iterations", "30", "the coarse rungs do most of the work");
    }

    for (int rung = 1; rung <= 1 + by_energy; rung++) {
        const char *section = arena_format(w->arena, "rung.%d", rung);
        bool leads = by_energy && rung == 1;
        first.plan.single = problem->grid.single || (leads && physics_leaves_open(physics, "precision"));
        add_grid(w, section, &first.plan,
                 arena_format(
                     w->arena, "follows the cloud; an iteration takes about %s",
                     duration_text(w->arena, RUNS_PER_GRADIENT * seconds_of_run(&first.plan, first.folded))));
        add_memory(w, job, section, &first.plan);
        add_entry(w, section, "iterations", leads ? "200" : iterations, "at most");
        if (leads)
            add_entry(w, section, "cost", "energy", "the first guess hardly overlaps the target");
        if (problem->optimize.goal > 0)
            add_entry(w, section, "goal",
                      arena_format(w->arena, "%g",
                                   leads ? fmax(FAIR_OVERLAP, problem->optimize.goal)
                                         : RUNG_AIM * problem->optimize.goal),
                      leads ? "close enough for the infidelity to guide the optimizer"
                            : "leaves a margin for the next grid");
    }
}

static void plan_run(Writer *w, Job *job) {
    const Problem *problem = w->problem;
    const Physics *physics = problem->physics;
    RefinementTask task = job_refinement_task(job);
    task.includes_hold = task.includes_uncertainty = task.keeps_cartesian = true;
    task.max_point_steps = MAX_POINT_STEPS;
    Tolerance tolerance = planner_full_tolerance(physics);
    ErrorEstimate estimate =
        planner_refine(&task, planner_for_run(&task, planner_first_tail(tolerance)), tolerance, 0, NULL);

    bool is_foreseen = estimate.limit == LIMIT_TIME;
    if (is_foreseen)
        estimate.plan = estimate.next;
    else
        warn_of_missed_accuracy(physics, &estimate);

    if (physics->control_count > 0 && !job_control_result(job)) {
        double room = ROOM_TO_OPTIMIZE[physics->dimensions - 1];
        Trial *trial = trial_or_fail(&task, estimate.plan, TRY_STATES);
        estimate.plan = sizing_enlarged(&task, trial, estimate.plan, room, room, false);
        sizing_set_step(&task, trial, physics->duration / (double)estimate.plan.steps, &estimate.plan);
        trial_free(trial);
    }

    add_grid(w, "grid", &estimate.plan,
             is_foreseen
                 ? "foreseen from the error of longer steps"
                 : arena_format(w->arena, "with half of it and a finer grid, the answer moves by %.0e",
                                estimate.error));
    if (physics_needs_plan(physics))
        add_entry(w, "grid", "accuracy", arena_format(w->arena, "%g", physics->stated.accuracy),
                  "each trajectory measures its error");
    buffer_print(
        w->out,
        "# Planned by bec-plan. Expect a time of about %s for one run through the ramp, on two cores.\n",
        duration_text(w->arena, seconds_of_run(&estimate.plan, estimate.folded)));
    if (physics->control_count == 0 || !physics_needs_plan(physics))
        return;

    add_defaults(w);
    add_memory(w, job, "optimize", &estimate.plan);
    task.includes_hold = false;
    if (physics->keys.rung_count == 0 && problem_leaves_open(problem, "points"))
        add_rungs(w, job, &task, &estimate);
}

// The user's settings, and one that removes grid.centre if the plan has a centre to put in its place.
static Ini settings_without_hint(const Writer *w) {
    Ini settings = {0};
    for (int s = 0; s < w->problem->physics->keys.setting_count; s++)
        *ARENA_PUSH(w->arena, settings.entries, settings.count) = w->problem->physics->keys.settings[s];
    for (int e = 0; e < w->added.count; e++)
        if (text_is(w->added.entries[e].section, "grid") && text_is(w->added.entries[e].key, "centre"))
            *ARENA_PUSH(w->arena, settings.entries, settings.count) = (Entry){"grid", "centre", ""};
    return settings;
}

void run_plan(Job *job, Buffer *out) {
    Writer w = {&job->arena, &job->unplanned, out};
    if (job->unplanned.physics->source.rung)
        fail_input("bec-plan chooses the rungs itself; remove --rung");

    if (w.problem->physics->duration > 0 && physics_needs_plan(w.problem->physics)) {
        plan_run(&w, job);
    } else if (physics_needs_plan(w.problem->physics)) {
        job_plan_states(job);
        Discretization plan = job->problem.grid;
        plan.tail = job_states_tail(job);
        buffer_print(out, "# Planned by bec-plan, for the states. Expect a time of seconds.\n");
        add_grid(&w, "grid", &plan, "");
    }
    ini_rewrite(out, w.problem->physics->source.text, &w.problem->physics->keys.ini,
                settings_without_hint(&w), w.added);
}
