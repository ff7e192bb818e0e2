#include "driver/multilevel/next_rung.h"

#include "driver/autogrid/rest_check.h"
#include "model/waveform/response.h"

enum { MAX_RUNGS = 30, MAX_RESTARTS = 3 };

// ---- What a grid may cost. Work is counted in points times steps.

// The most that a check may take. The first grid gets less: a first guess may throw the atoms about so that
// no affordable grid resolves them, and its gradient points the right way all the same.
static const double MAX_POINT_STEPS = 4e9, FIRST_WORK = 8e8, FIRST_WORK_WITHOUT_TARGET = 3e7;

// A run of this size takes a few hundredths of a second.
static const double QUICK_RUN = 2e6;

// In points times steps times iterations: a rung that takes minutes, and one that takes a quarter of an hour.
static const double COSTLY_RUNG = 3e9, VERY_COSTLY_RUNG = 2e10;

// ---- How exact a grid must be

// The fraction of the atoms that the first grid may leave out; and that where runs are cheap, since a finer
// start then saves rungs.
static const double FIRST_TAIL = 1e-5, FINER_FIRST_TAIL = 1e-7;

// A grid is roughly right if its error is below this part of the infidelity.
static const double ROUGHLY_RIGHT = 0.5;

// The error that the first grid may leave in the last state, as 1 - |<psi, true psi>|^2.
static const double FIRST_MISMATCH = 5e-3;

// Single precision serves the first iterations only, and gains nothing on a small grid.
enum { SINGLE_ITERATIONS = 250, MIN_POINTS_FOR_SINGLE = 2000 };

// Its rounding hides a goal below the first value. The second is the noise of the energy, about a hundred
// roundings.
static const double MIN_GOAL_FOR_SINGLE = 1e-7, SINGLE_NOISE_OF_ENERGY = 1e-5;

// The runs that check another are in single precision if grid.accuracy is at least this, and the ramp has at
// most so many steps. Their rounding then counts in the error, but is a small part of it.
static const double MIN_ACCURACY_FOR_SINGLE = 1e-4, MAX_STEPS_FOR_SINGLE = 2e4;

// ---- What a rung aims at

// A rung aims at this fraction of the goal, so that a finer grid still finds the goal reached.
static const double AIM = 0.93;

// In units of the goal: the infidelity at rest that a rung aims at, and the one that ends the optimization.
// That leaves room under REST_OVER_GOAL for a long hold, in which several modes come into phase.
static const double REST_AIM = 1.2, REST_ENOUGH = 1.5;

// Two grids agree on an infidelity at rest if they are within this factor.
static const double REST_AGREEMENT = 1.3;

// Above this infidelity, the cloud's motion after the ramp is not yet worth measuring.
static const double NEAR_TARGET = 0.3;

// The energy's weight is changed only when it is out by this factor, since a new cost loses the L-BFGS
// history.
static const double WEIGHT_SLACK = 3;

// ---- What counts as progress in one rung

// The energy stays the cost while a rung lowers the infidelity to this fraction.
static const double GOOD_FALL_BY_ENERGY = 0.8;

// The infidelity at rest is stuck if it stays above this fraction of what it was.
static const double STUCK_FRACTION = 0.9;

// A costly rung should lower the cost by this factor.
static const double GOOD_GAIN = 2;

// Whether a run takes no time. Only an axial grid saves so much that it counts.
static bool is_quick(const Discretization *plan, unsigned folded) {
    return fold_kept_points(fold_round_axis(folded) < 0 ? 0 : folded, plan->points) * (double)plan->steps <
           QUICK_RUN;
}

static bool may_choose_precision(const Problem *problem) {
    return physics_leaves_open(problem->physics, "precision") && problem_leaves_open(problem, "points");
}

static bool suits_single(const Multilevel *m, unsigned folded) {
    const Problem *problem = m->problem;
    if (!may_choose_precision(problem))
        return problem->grid.single;

    double min_goal = fmax(MIN_GOAL_FOR_SINGLE, SINGLE_NOISE_OF_ENERGY * m->aim.energy_weight);
    return multilevel_iterations(m) < SINGLE_ITERATIONS && problem->optimize.goal >= min_goal &&
           problem->optimize.cost != COST_EXPRESSION &&
           fold_kept_points(folded, m->plan.points) >= MIN_POINTS_FOR_SINGLE;
}

// ---- The first rung

// The first guess is about to be changed, so its grid is refined only where that takes no time. But a narrow
// cloud on a coarse grid would be taken for a collapse.
static ErrorEstimate choose_first_plan(const RefinementTask *task, const Discretization *inherited) {

    ErrorEstimate start;
    if (inherited || equation_may_ever_collapse(task->problem)) {
        Trial *trial =
            trial_or_fail(task, planner_first_plan(task, inherited, FIRST_TAIL), TRY_RUN_UNMONITORED);
        start =
            (ErrorEstimate){.plan = trial->plan, .folded = trial->folded, .infidelity = trial->infidelity};
        trial_free(trial);
    } else {
        start = planner_to_start_on(task, FIRST_TAIL);
    }

    if (!is_quick(&start.plan, start.folded))
        return start;
    Discretization plan =
        inherited ? start.plan : planner_enlarge_for_run(task, start.plan, FINER_FIRST_TAIL);
    return planner_refine(task, plan, (Tolerance){.infidelity = INFINITY, .mismatch = FIRST_MISMATCH}, 0,
                          NULL);
}

void multilevel_plan_first_rung(Multilevel *m, RefinementTask start, const Discretization *inherited) {
    const Problem *problem = m->problem;
    start.steps_unit = 0;
    start.includes_uncertainty = true;
    start.max_point_steps =
        physics_cost_needs_target(problem->physics) ? FIRST_WORK : FIRST_WORK_WITHOUT_TARGET;
    start.checks_in_single = may_choose_precision(problem) && problem->physics->dimensions == 3;
    ErrorEstimate estimate = choose_first_plan(&start, inherited);

    m->plan = estimate.plan;
    m->estimate.folded = estimate.folded;
    m->aim.by_energy = may_start_on_energy(problem) && estimate.infidelity > POOR_OVERLAP;
    m->aim.goal =
        m->aim.by_energy ? fmax(FAIR_OVERLAP, problem->optimize.goal) : AIM * problem->optimize.goal;
    m->plan.single = suits_single(m, estimate.folded);
}

// ---- Checks of the last rung

static Ramp played_by_last_rung(void *multilevel, Problem *problem) {
    Ramp commanded = multilevel_last_ramp(multilevel, problem), played = response_of_run(problem, &commanded);
    ramp_free(&commanded);
    return played;
}

static bool may_check_in_single(const Multilevel *m) {
    const Problem *problem = m->problem;
    const Discretization *used = &m->last->problem.grid;
    return may_choose_precision(problem) && problem->physics->dimensions == 3 && !used->axial &&
           m->last->problem.has_target && problem->physics->stated.accuracy >= MIN_ACCURACY_FOR_SINGLE &&
           (double)used->steps <= MAX_STEPS_FOR_SINGLE;
}

static bool has_iterations_left(const Multilevel *m) {
    return multilevel_iterations(m) < m->problem->optimize.iterations;
}

static RefinementTask refinement_task_of(Multilevel *m) {
    return (RefinementTask){
        .problem = m->problem,
        .backend = m->backend,
        .control = played_by_last_rung,
        .context = m,
        .includes_uncertainty = true,
        .max_point_steps = MAX_POINT_STEPS,
        .states = m->states,
        .paused = multilevel_must_come_to_rest(m) && m->summary.members.count == 0 ? &m->paused : NULL,
        .checks_in_single = may_check_in_single(m),
        .skips_check_of_refined = has_iterations_left(m) && !m->gives_up && m->rungs.count < MAX_RUNGS / 2 &&
                                  !is_quick(&m->last->problem.grid, m->estimate.folded)};
}

// Measures the error of the last rung's metric. Returns false if its grid was too coarse for its control.
static bool check_grid(Multilevel *m) {
    const Physics *physics = m->problem->physics;
    double *row = multilevel_last_row(m);
    Discretization used = m->last->problem.grid;
    used.tail = row[RUNG_TAIL];
    used.single = m->problem->grid.single;

    // A control that has not changed may have been checked on this grid when the grid was chosen.
    ErrorEstimate before = m->estimate;
    bool is_unchanged = row[RUNG_CONTROL_CHANGE] == 0 && before.rounds > 0;
    if (is_unchanged && !before.is_unchecked && plan_is_same(&used, &before.plan)) {
        m->estimate.rounds = 1;
    } else {
        RefinementTask task = refinement_task_of(m);
        m->estimate = planner_refine(&task, used, planner_full_tolerance(physics), RELATIVE_TOLERANCE,
                                     is_unchanged && before.is_unchecked ? &before : NULL);
        m->rest = (RestEstimate){0};
    }

    // If the planner has checked a refined grid, its error is that of the new one. The rung's lies that much
    // further.
    bool was_enough = m->estimate.rounds == 1 && !m->estimate.is_unchecked,
         has_target = m->last->problem.has_target;
    row[RUNG_ERROR] = m->estimate.error;
    if (m->estimate.rounds > 1 && has_target)
        row[RUNG_ERROR] += fabs(m->estimate.finer_infidelity - m->estimate.first_infidelity);

    note("rung %ld, %s points and %ld steps%s: %s %s after %.0f iterations", m->rungs.count,
         plan_points_text(&m->arena, physics, &used), used.steps,
         row[RUNG_BY_ENERGY] ? ", on the energy" : "", has_target ? "infidelity" : "cost",
         multilevel_metric_text(m, row[RUNG_REACHED]), row[RUNG_ITERATIONS]);
    return was_enough;
}

// The grid that is thought to be enough for the last rung's control.
static const Discretization *sufficient_plan(const Multilevel *m) {
    return m->estimate.is_unchecked ? &m->estimate.next : &m->estimate.plan;
}

static void measure_rest(Multilevel *m) {
    if (m->rest.own.time == 0) {
        RefinementTask task = refinement_task_of(m);
        bool is_rough = m->estimate.error < ROUGHLY_RIGHT * m->estimate.finer_infidelity;
        m->rest.own =
            rest_on_plan(&task, is_rough ? m->estimate.plan : *sufficient_plan(m), m->summary.members);
        if (m->rest.own.drops_target) // no control could bring the cloud to rest in this trap
            m->rest = (RestEstimate){0};
        else
            note("left in the trap, the cloud reaches an infidelity of %.3e%s", m->rest.own.infidelity,
                 multilevel_members_text(m));
    }
    multilevel_last_row(m)[RUNG_REST] = m->rest.own.infidelity;
}

// Returns false if a finer grid gives another infidelity at rest. The next rung then gets a better grid.
static bool confirm_rest(Multilevel *m) {
    RefinementTask task = refinement_task_of(m);
    Agreement agreement = {.factor = REST_AGREEMENT,
                           .negligible = (REST_AGREEMENT - 1) * REST_ENOUGH * m->problem->optimize.goal};
    RestCheck check = rest_check(&task, m->estimate.plan, m->summary.members, &m->rest.own, agreement);
    m->rest.finer = check.finer.infidelity;
    if (plan_is_same(&check.plan, &m->estimate.plan))
        return true;

    m->plan = check.plan;
    note("on a finer grid, the infidelity at rest is %.3e", m->rest.finer);
    return false;
}

// The infidelity at rest that the optimizer must lower. A finer grid counts only as far as it disagrees.
static double rest_to_lower(const Multilevel *m) {
    return fmax(m->rest.own.infidelity, m->rest.finer / REST_AGREEMENT);
}

static bool is_at_rest(const Multilevel *m) {
    return rest_to_lower(m) <= REST_ENOUGH * m->problem->optimize.goal;
}

// The infidelity at rest of the rung before the last; 0 if there is none, or if it was not measured.
static double earlier_rest(const Multilevel *m) {
    return m->rungs.count > 1 ? m->rungs.rows[m->rungs.count - 2][RUNG_REST] : 0;
}

// The last rung did what it was asked to, or had no energy in its cost and stayed at the goal; and yet the
// cloud moves as much as before.
static bool rest_is_stuck(const Multilevel *m) {
    const double *row = multilevel_last_row(m);
    bool has_met_aim = m->summary.stop == STOP_GOAL && row[RUNG_ITERATIONS] > 0;
    bool stayed_at_goal = m->aim.energy_weight == 0 && row[RUNG_ITERATIONS] > 0 &&
                          row[RUNG_INHERITED] <= m->problem->optimize.goal && multilevel_ends_at_goal(m);
    return (has_met_aim || stayed_at_goal) && earlier_rest(m) > 0 &&
           row[RUNG_REST] > STUCK_FRACTION * earlier_rest(m);
}

// ---- The next rung

// After the ramp the infidelity oscillates, but the excess energy is conserved. So the energy gets the weight
// w with which infidelity + w * energy equals the infidelity at rest, and that sum must fall by the factor by
// which the infidelity at rest must.
static void aim_at_rest(Multilevel *m) {
    const Rest *rest = &m->rest.own;
    double largest = rest_to_lower(m), weight = m->aim.energy_weight, energy = fmax(rest->energy, 0);
    if (energy > 0 && largest > REST_ENOUGH * rest->at_end) {
        double measured = (largest - rest->at_end) / energy;
        if (measured > WEIGHT_SLACK * weight || weight > WEIGHT_SLACK * measured)
            weight = measured;
    }

    m->aim.energy_weight = weight;
    if (largest > 0)
        m->aim.rest_goal = REST_AIM * m->problem->optimize.goal * (rest->at_end + weight * energy) / largest;
}

static void choose_aim(Multilevel *m) {
    const Problem *problem = m->problem;
    const double *row = multilevel_last_row(m);
    double checked = multilevel_checked_metric(m), goal = problem->optimize.goal;
    bool hit_iteration_limit = m->summary.stop == STOP_ITERATION_LIMIT;

    bool gains_by_energy = row[RUNG_BY_ENERGY] && checked < GOOD_FALL_BY_ENERGY * row[RUNG_INHERITED];
    if (gains_by_energy && hit_iteration_limit && has_iterations_left(m)) {
        m->aim = (RungTarget){.by_energy = true, .goal = fmax(FAIR_OVERLAP, goal)};
        return;
    }

    bool is_stuck = !hit_iteration_limit && !row[RUNG_BY_ENERGY] && checked > POOR_OVERLAP;
    bool may_restart = has_iterations_left(m) && m->rungs.count <= MAX_RESTARTS &&
                       physics_cost_needs_target(problem->physics);
    m->aim = (RungTarget){
        .restarts = is_stuck && may_restart, .goal = AIM * goal, .energy_weight = row[RUNG_ENERGY_WEIGHT]};

    // The same grid will underestimate the next control's metric by as much. The optimizer allows for that
    // itself in an ensemble.
    bool keeps_grid = m->estimate.rounds == 1 && !m->estimate.is_unchecked;
    if (keeps_grid && problem->physics->uncertain.count == 0 && checked > goal && checked > row[RUNG_REACHED])
        m->aim.goal *= row[RUNG_REACHED] / checked;

    if (multilevel_must_come_to_rest(m) && (checked < NEAR_TARGET || multilevel_ends_at_goal(m))) {
        measure_rest(m);
        aim_at_rest(m);
    }
}

// The optimization is given up if the last rung gained little, the next would take minutes, and the user has
// not stated a number of iterations.
static bool is_too_slow(const Multilevel *m) {
    const Problem *problem = m->problem;
    const double *row = multilevel_last_row(m);
    double work = fold_kept_points(m->estimate.folded, m->plan.points) * (double)m->plan.steps *
                  fmax((double)m->summary.members.count, 1) * (double)multilevel_next_length(m);
    bool has_infidelity_goal = m->last->problem.has_target && problem->optimize.cost != COST_EXPRESSION &&
                               problem->optimize.goal != 0;
    if (keys_stated(&problem->physics->keys, "optimize", "iterations") || !has_infidelity_goal ||
        work < COSTLY_RUNG || row[RUNG_BY_ENERGY])
        return false;

    // The energy of fast modes may fall far while the cloud moves as before, so the motion itself decides.
    double rest_before = m->rungs.count > 1 ? earlier_rest(m) : row[RUNG_REST];
    if (multilevel_ends_at_goal(m) && row[RUNG_ENERGY_WEIGHT] > 0 && rest_before > 0)
        return rest_before < GOOD_GAIN * row[RUNG_REST];
    if (multilevel_cost_changes(m))
        return false;

    // Each rung about doubles the iterations. To be generous, each later one is granted this gain squared.
    double gain = m->summary.log.rows[0][LOG_COST] / log_last_row(m->summary.log)[LOG_COST];
    double rungs_left = log2((double)problem->optimize.iterations / (double)multilevel_iterations(m));
    bool falls_short = pow(gain, 2 * rungs_left) < multilevel_worst_metric(m) / problem->optimize.goal;
    return gain < GOOD_GAIN && (multilevel_ends_at_goal(m) || work > VERY_COSTLY_RUNG || falls_short);
}

// While the cloud is far from rest, a grid's error need only be small beside the infidelity in the hold.
static bool grid_suffices_until_rest(const Multilevel *m) {
    double at_rest = m->rest.own.infidelity;
    return m->estimate.is_unchecked &&
           m->estimate.error <
               fmin(RELATIVE_TOLERANCE * at_rest, ROUGHLY_RIGHT * m->problem->optimize.goal) &&
           !is_at_rest(m) && multilevel_cost_changes(m);
}

// A rung that has stalled or converged is followed by another only if the precision or the cost changes.
static bool can_improve(const Multilevel *m) {
    bool was_stopped = m->summary.stop == STOP_ITERATION_LIMIT || m->summary.stop == STOP_GOAL;
    bool was_single = m->last->problem.grid.single && !m->problem->grid.single;
    bool is_hopeless = rest_is_stuck(m) && m->aim.energy_weight == 0;
    bool is_allowed = has_iterations_left(m) && m->rungs.count < MAX_RUNGS && !m->gives_up;
    return is_allowed && !is_hopeless && (was_stopped || was_single || multilevel_cost_changes(m));
}

bool multilevel_plan_next_rung(Multilevel *m) {
    bool hit_iteration_limit = m->summary.stop == STOP_ITERATION_LIMIT;
    bool was_by_energy = multilevel_last_row(m)[RUNG_BY_ENERGY] != 0;
    bool is_grid_enough = check_grid(m);
    bool is_at_goal = multilevel_ends_at_goal(m);
    choose_aim(m);

    // A control that has calmed down may do with a smaller grid, as long as the goal is still far.
    bool is_under_way = (hit_iteration_limit || was_by_energy) && !is_at_goal;
    bool may_shrink = is_under_way && is_grid_enough && m->estimate.limit == LIMIT_NONE;
    m->plan = may_shrink                    ? m->estimate.next
              : grid_suffices_until_rest(m) ? m->estimate.plan
                                            : *sufficient_plan(m);
    if (hit_iteration_limit && has_iterations_left(m) && is_too_slow(m))
        m->gives_up = true;
    bool may_improve = can_improve(m);

    // The infidelity at rest is confirmed on a finer grid before it ends the optimization, and earlier if
    // that takes no time.
    bool is_about_to_end = is_at_goal && (!may_improve || is_at_rest(m) || rest_is_stuck(m));
    bool takes_no_time = is_quick(&m->estimate.plan, m->estimate.folded);
    if (m->rest.own.time > 0 && is_grid_enough && (takes_no_time || is_about_to_end)) {
        is_grid_enough = confirm_rest(m);
        if (is_grid_enough)
            aim_at_rest(m);
    }

    paused_runs_free(&m->paused);

    // A stall may come from rounding, so it is followed by double precision.
    bool has_stalled = !hit_iteration_limit && m->summary.stop != STOP_GOAL && !was_by_energy;
    m->plan.single = m->problem->grid.single || (!has_stalled && suits_single(m, m->estimate.folded));

    if (m->rungs.count == MAX_RUNGS)
        return false;
    bool is_done = is_at_goal && is_at_rest(m);
    return !is_grid_enough || m->aim.restarts || (!is_done && (was_by_energy || may_improve));
}
