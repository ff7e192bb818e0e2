#include "driver/autogrid/sizing.h"

#include "base/core/diagnostics.h"
#include "model/problem/open.h"
#include "model/problem/read.h"

#include "base/core/fft.h"
#include "base/core/limits.h"
#include "gpe/observables/quadrature.h"
#include "gpe/stationary/endpoints.h"
#include "maths/expr/derive.h"
#include "model/equation/equation.h"
#include "model/problem/trap.h"

#include <stdlib.h>
#include <string.h>

enum { MIN_POINTS = 8, MIN_STEPS = 40 };

// The largest and the smallest factor by which a box or a range of wave numbers grows when the atoms fill it.
static const double GROWTH = 1.4, MIN_GROWTH = 1.12;

// The highest wave number of a first grid, times the oscillator length. A Gaussian ground state has 1e-6 of
// its weight beyond that.
static const double WAVE_NUMBER_TIMES_LENGTH = 3.5;

// The factor on the tail for a wide box.
static const double WIDE_BOX = 0.01;

// What an axis must hold: the positions between `from` and `to`, in m, and wave numbers up to k_max, in 1/m.
typedef struct {
    double from, to, k_max;
} AxisRange;

static bool is_open(const RefinementTask *task, const char *key) {
    return physics_leaves_open(task->problem->physics, key);
}

static int points_for(double box, double k_max) {
    return fourier_quick_size(lrint(fmin(fmax(ceil(box * k_max / PI - 1e-6), MIN_POINTS), MAX_AXIS_POINTS)),
                              false);
}

// Cuts half a box to where V is finite at both ends of the ramp, since a field map reaches only so far.
static double half_box_with_values(const Problem *problem, const Discretization *plan, int axis,
                                   double half) {
    const double shorter = 0.97; // the factor of one cut
    const double least = 0.2;    // if less would be left, V is at fault, and the solver says so
    double kept = half;
    for (End end = END_INITIAL; end <= END_TARGET && plan->frame == FRAME_FIXED; end++) {
        double *variables = physics_end_variables(problem->physics, end);
        memcpy(variables, plan->centre, sizeof plan->centre);
        for (int sign = -1; sign <= 1; sign += 2)
            while (kept > least * half) {
                variables[axis] = plan->centre[axis] + sign * kept;
                if (isfinite(graph_value(problem->graph, problem->physics->potential, variables)))
                    break;
                kept *= shorter;
            }
        free(variables);
    }
    return kept > least * half ? kept : half;
}

// With `keeps_centre`, the box stays about plan->centre. If the points are stated, the box is chosen so
// that it and the range of wave numbers miss their need by the same factor.
static void size_axis(const RefinementTask *task, int a, AxisRange need, bool keeps_centre,
                      Discretization *plan) {
    const Problem *problem = task->problem;
    if (is_open(task, "box")) {
        double digit = plan_round_up(need.to - need.from) / 100;
        digit = pow(10, floor(log10(digit)));
        if (!keeps_centre)
            plan->centre[a] = rint((need.from + need.to) / 2 / digit) * digit;

        double box = 2 * fmax(need.to - plan->centre[a], plan->centre[a] - need.from);
        if (!is_open(task, "points"))
            box = sqrt(box * PI * problem->grid.points[a] / need.k_max);
        box = plan_round_up(fmax(box, 4 * plan->absorb));
        plan->box[a] = 2 * half_box_with_values(problem, plan, a, box / 2);
    }

    plan->points[a] =
        is_open(task, "points") ? points_for(plan->box[a], need.k_max) : problem->grid.points[a];
}

// The largest slope of an imprinted phase, in 1/m. It is sampled at uneven corners of the cloud, which no
// symmetry of the phase can hide.
static double phase_slope(Problem *problem, End end, const CloudEstimate *cloud, int axis) {
    const Physics *physics = problem->physics;
    if (physics->state[end].phase < 0)
        return 0;
    int slope = graph_derivative(problem->graph, physics->state[end].phase, axis);
    double *variables = physics_end_variables(physics, end), most = 0;
    for (int corner = 0; corner < 1 << physics->dimensions; corner++) {
        for (int a = 0; a < physics->dimensions; a++)
            variables[a] = cloud->centre[a] +
                           (corner >> a & 1 ? 0.7 : -0.6) *
                               (isfinite(cloud->radius[a]) ? cloud->radius[a] : problem->grid.box[a] / 2);
        most = fmax(most, fabs(graph_value(problem->graph, slope, variables)));
    }
    free(variables);
    return most;
}

static AxisRange need_of_cloud(const RefinementTask *task, End end, const CloudEstimate *cloud, int a) {
    const double lengths_beyond = 1.5; // oscillator lengths outside the cloud's radius
    const double first_points = 32;    // where the cloud has no length of its own
    Problem *problem = task->problem;
    bool is_bounded = cloud->found && !(cloud->level >> a & 1);
    if (!is_bounded && is_open(task, "box"))
        fail_at((Where){problem->physics->source.file, 0},
                "no well is found that holds the %s state along %s, so no box can be chosen. If there is "
                "one, give grid.centre near it; if V is periodic or level there, state grid.box",
                end_names[end], axis_names[a]);

    double half =
        is_bounded ? cloud->radius[a] + lengths_beyond * cloud->length[a] : problem->grid.box[a] / 2;
    double k_max = cloud->found && isfinite(cloud->length[a]) ? WAVE_NUMBER_TIMES_LENGTH / cloud->length[a]
                                                              : PI * first_points / problem->grid.box[a];
    return (AxisRange){cloud->centre[a] - half, cloud->centre[a] + half,
                       k_max + phase_slope(problem, end, cloud, a)};
}

// The range about the initial state that also holds the target, once the frame has moved or stretched to it.
static AxisRange joined(FrameKind frame, AxisRange first, AxisRange last) {
    double scale = frame == FRAME_STRETCH ? (last.to - last.from) / (first.to - first.from) : 1;
    double shift = frame == FRAME_FIXED ? 0 : (first.from + first.to - (last.from + last.to) / scale) / 2;
    return (AxisRange){fmin(first.from, last.from / scale + shift), fmax(first.to, last.to / scale + shift),
                       fmax(first.k_max, last.k_max * scale)};
}

static FrameKind freest_frame(const Physics *physics) {
    return physics->dipolar != 0 ? FRAME_FOLLOW : FRAME_STRETCH;
}

// A fixed box is the quickest for its size, and the most exact in the hold. So a frame that follows, or one
// that stretches, is chosen only if it needs so many times fewer points.
static FrameKind cheapest_frame(const Physics *physics, AxisRange needs[2][3]) {
    static const double handicap[3] = {1, 3, 12};
    FrameKind best = FRAME_FIXED;
    double least = INFINITY;
    for (FrameKind frame = FRAME_FIXED; frame <= freest_frame(physics); frame++) {
        double cost = handicap[frame];
        for (int a = 0; a < physics->dimensions; a++) {
            AxisRange need = joined(frame, needs[END_INITIAL][a], needs[END_TARGET][a]);
            cost *= (need.to - need.from) * need.k_max;
        }
        best = cost < least ? frame : best;
        least = fmin(least, cost);
    }
    return best;
}

// A soliton or a droplet that has no trap along an axis is put at the box's centre, and would move with it.
static bool centre_places_a_state(const Problem *problem, int a) {
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        Problem own = problem_at(problem, end);
        if (state_is_given(&own.physics->state[end]) || !equation_attracts(equation_of(&own, 1)))
            continue;
        int trap = trap_at_end(&own, own.physics->state[end].potential, end);
        if (!(own.graph->nodes[trap].depends >> a & 1))
            return true;
    }
    return false;
}

// A state that is odd, and an axis that is to be folded, need the box about their mirror.
static bool must_keep_centre(const RefinementTask *task, const Discretization *plan, int a) {
    Problem placed = *task->problem;
    memcpy(placed.grid.centre, plan->centre, sizeof placed.grid.centre);
    return plan->frame != FRAME_FIXED || trap_is_always_even(&placed, a) ||
           placed.physics->state[END_INITIAL].odd_axis == a ||
           placed.physics->state[END_TARGET].odd_axis == a || centre_places_a_state(&placed, a);
}

// An odd state is odd about the centre of its box, so two of them in different places need a box each.
static bool odd_states_lie_apart(const Physics *physics, const CloudEstimate clouds[2]) {
    const double rounding = 1e-6;
    int a = physics->state[END_INITIAL].odd_axis;
    return a >= 0 && a == physics->state[END_TARGET].odd_axis && clouds[END_TARGET].found &&
           fabs(clouds[END_TARGET].centre[a] - clouds[END_INITIAL].centre[a]) >
               rounding * clouds[END_INITIAL].length[a];
}

// Whether the problem is round wherever its uncertain keys lie. One member shows it, if its offsets are all
// different.
static bool members_are_round(const Problem *placed, int axis) {
    const Physics *physics = placed->physics;
    if (physics->uncertain.count == 0)
        return true;

    double *offsets = NEW(double, physics->uncertain.count);
    for (int k = 0; k < physics->uncertain.count; k++)
        offsets[k] = fmod(GOLDEN_FRACTION * (k + 1), 1);

    Diagnostics repeated = {0};
    diagnostics_collect(&repeated);
    Physics own = {0};
    Problem member = {0};
    physics_read_member(&own, physics, offsets);
    problem_open(&member, &own, placed->grid);
    member.has_target = placed->has_target;
    bool is_round = equation_is_round(&member, axis);
    diagnostics_discard(&repeated);

    problem_free(&member);
    physics_free(&own);
    free(offsets);
    return is_round;
}

// The axis of an axial grid about the plan's centre; -1 for a Cartesian grid. A state from a file cannot be
// proved round.
static int first_round_axis(const RefinementTask *task, const Discretization *plan, bool has_target) {
    Problem placed = *task->problem;
    const Physics *physics = placed.physics;
    bool may_choose = physics->stated.symmetry == SYMMETRY_AUTO && physics_states_no_grid(physics) &&
                      !task->keeps_cartesian && !task->keeps_unfolded &&
                      !physics->state[END_INITIAL].samples && !physics->state[END_TARGET].samples;
    memcpy(placed.grid.centre, plan->centre, sizeof plan->centre);
    placed.has_target = has_target;

    for (int axis = 2; axis >= 0; axis--)
        if ((plan->axial || may_choose) && equation_is_round(&placed, axis) &&
            (plan->axial || members_are_round(&placed, axis)))
            return axis;
    if (plan->axial && is_open(task, "box"))
        axial_refuse(&placed);
    return -1;
}

void sizing_make_square(const RefinementTask *task, int axis, Discretization *plan) {
    if (axis < 0 || grid_is_square_across(plan, axis))
        return;

    int a = (axis + 1) % 3, b = (axis + 2) % 3;
    double k_max = PI * fmax(plan->points[a] / plan->box[a], plan->points[b] / plan->box[b]);
    if (is_open(task, "box"))
        plan->box[a] = plan->box[b] = fmax(plan->box[a], plan->box[b]);
    if (is_open(task, "points"))
        plan->points[a] = plan->points[b] = points_for(plan->box[a], k_max);
}

Discretization sizing_first_plan(const RefinementTask *task, double tail) {
    Problem *problem = task->problem;
    const Physics *physics = problem->physics;
    CloudEstimate clouds[2];
    clouds_estimate(problem, clouds);

    // A target that no fixed box was stated for exists only if its trap has a well.
    Problem moving = *problem;
    moving.grid.frame = is_open(task, "box") ? FRAME_FOLLOW : problem->grid.frame;
    bool has_target = endpoints_has_target(&moving, clouds);
    AxisRange needs[2][3];
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        for (int a = 0; a < physics->dimensions; a++)
            needs[end][a] = need_of_cloud(task, has_target ? end : END_INITIAL,
                                          &clouds[has_target ? end : END_INITIAL], a);

    Discretization plan = problem->grid;
    plan.tail = tail;
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        plan.keeps_well[end] = clouds[end].is_metastable;
    plan.steps = plan.steps || physics->duration == 0 ? plan.steps : MIN_STEPS;
    if (is_open(task, "box") && is_open(task, "frame"))
        plan.frame = has_target ? cheapest_frame(physics, needs) : freest_frame(physics);
    if (is_open(task, "box") && is_open(task, "frame") && plan.frame == FRAME_FIXED &&
        odd_states_lie_apart(physics, clouds))
        plan.frame = FRAME_FOLLOW;

    for (int a = 0; a < physics->dimensions; a++)
        if (is_open(task, "box"))
            plan.centre[a] =
                clouds[physics->state[END_TARGET].odd_axis == a && plan.frame == FRAME_FIXED].centre[a];
    for (int a = 0; a < physics->dimensions; a++)
        size_axis(task, a, joined(plan.frame, needs[END_INITIAL][a], needs[END_TARGET][a]),
                  must_keep_centre(task, &plan, a), &plan);

    int axis = first_round_axis(task, &plan, has_target);
    plan.axial |= axis >= 0;
    sizing_make_square(task, axis, &plan);
    return plan;
}

// The error of a sharp step falls only as the spacing does, so there is a limit. The job warns of what is
// left.
static bool cost_needs_finer_grid(const Trial *trial, int a) {
    const double most_cells_in_width = 10;
    double cells = trial->states[END_INITIAL].width[a] * trial->plan.points[a] / trial->plan.box[a];
    return trial->cost_error[a] > UNRESOLVED_MEAN && cells < most_cells_in_width;
}

// The range that holds all but `tail` of a trial's atoms, for a frame at its first size. Clears *is_known if
// they reach the end of the trial's grid, so that the range is only a guess.
static AxisRange need_of_trial(const RefinementTask *task, const Trial *trial, int a, double plan_tail,
                               bool *is_known) {
    const double clearly_aliased = 1e-4; // see aliasing_in_space()
    const double spare_modes = 1;        // Fourier modes beyond the last that the atoms reach
    const Tail *tails = trial->extents.tails[a];

    // A state from a file is tested for roundness on the Cartesian points, which must hold it better than
    // that test asks.
    const double to_look_round = 1e-9;
    const StateSpec *states = task->problem->physics->state;
    if (task->problem->grid.axial && (states[END_INITIAL].samples || states[END_TARGET].samples))
        plan_tail = fmin(plan_tail, to_look_round);

    double ends[TAIL_COUNT] = {trial->plan.box[a] / 2, trial->plan.box[a] / 2,
                               PI * trial->plan.points[a] / trial->plan.box[a]},
           reach[TAIL_COUNT];
    for (TailKind kind = 0; kind < TAIL_COUNT; kind++) {
        double tail = plan_tail * (kind != TAIL_SPECTRUM && task->wants_wide_box ? WIDE_BOX : 1);
        bool is_aliased = kind == TAIL_SPECTRUM && (trial->aliasing[a] > fmax(tail, clearly_aliased) ||
                                                    cost_needs_finer_grid(trial, a));
        bool is_full = is_aliased || tail_at_end(&tails[kind], kind) > tail;
        reach[kind] = tail_reach(&tails[kind], tail);
        if (is_full) {
            double guess = is_aliased ? INFINITY : tail_extrapolated(&tails[kind], kind, tail);
            reach[kind] = fmin(fmax(guess, MIN_GROWTH * ends[kind]), GROWTH * ends[kind]);
        }
        if (kind == TAIL_SPECTRUM && !is_full)
            reach[kind] += spare_modes * 2 * PI / trial->plan.box[a];
        if (kind == TAIL_SPECTRUM && trial->cost_error[a] > 0) // the atoms do not show what the cost needs
            reach[kind] = fmax(reach[kind], ends[kind]);
        if (kind != TAIL_SPECTRUM && trial->plan.absorb > 0)
            reach[kind] = ends[kind];
        else if (is_full && (is_open(task, kind == TAIL_SPECTRUM ? "points" : "box")))
            *is_known = false;
    }
    return (AxisRange){trial->plan.centre[a] - reach[TAIL_BELOW], trial->plan.centre[a] + reach[TAIL_ABOVE],
                       reach[TAIL_SPECTRUM]};
}

// The range that also covers the plan's box, and that part of its wave numbers.
static AxisRange covering(AxisRange need, const Discretization *plan, int a, double part) {
    return (AxisRange){fmin(need.from, plan->centre[a] - plan->box[a] / 2),
                       fmax(need.to, plan->centre[a] + plan->box[a] / 2),
                       fmax(need.k_max, part * PI * plan->points[a] / plan->box[a])};
}

bool sizing_fit(const RefinementTask *task, const Trial *trial, bool may_shrink, Discretization *plan) {
    const double room = 1.3, far_smaller = 0.75;
    const double may_lose = 0.9; // of the highest wave number, while the box is still a guess
    bool is_known = true;
    AxisRange needs[3];
    for (int a = 0; a < task->problem->physics->dimensions; a++)
        needs[a] = need_of_trial(task, trial, a, plan->tail, &is_known);

    for (int a = 0; a < task->problem->physics->dimensions; a++) {
        AxisRange need = needs[a];
        if (plan->absorb > 0)
            need = (AxisRange){plan->centre[a] - plan->box[a] / 2, plan->centre[a] + plan->box[a] / 2,
                               need.k_max};
        if (!may_shrink || !is_known)
            need = covering(need, plan, a, may_shrink ? may_lose : 1);

        // A box that is far too large is cut at once, or each finer spacing that is still to be tried would
        // cost much.
        double middle = (needs[a].from + needs[a].to) / 2, half = room * (needs[a].to - needs[a].from) / 2;
        if (may_shrink && !is_known && trial->is_of_states && plan->absorb == 0 &&
            half < far_smaller * plan->box[a] / 2)
            need = (AxisRange){middle - half, middle + half, need.k_max};
        size_axis(task, a, need, must_keep_centre(task, plan, a), plan);
    }
    sizing_make_square(task, fold_round_axis(trial->folded), plan);
    return is_known;
}

void sizing_keep_spacing(const RefinementTask *task, const Discretization *other, Discretization *plan) {
    for (int a = 0; a < task->problem->physics->dimensions && is_open(task, "points"); a++) {
        int points = points_for(plan->box[a], PI * other->points[a] / other->box[a]);
        plan->points[a] = points > plan->points[a] ? points : plan->points[a];
    }
}

void sizing_cover(const RefinementTask *task, const Discretization *other, Discretization *plan) {
    for (int a = 0; a < task->problem->physics->dimensions; a++) {
        AxisRange own = covering((AxisRange){INFINITY, -INFINITY, 0}, plan, a, 1);
        size_axis(task, a, covering(own, other, a, 1), must_keep_centre(task, plan, a), plan);
    }
}

void sizing_limit(const RefinementTask *task, const Discretization *most, Discretization *plan) {
    for (int a = 0; a < task->problem->physics->dimensions; a++) {
        double k_max = PI * fmin(plan->points[a] / plan->box[a], most->points[a] / most->box[a]);
        if (is_open(task, "box") && plan->box[a] > most->box[a] && plan->centre[a] == most->centre[a])
            plan->box[a] = most->box[a];
        if (is_open(task, "points"))
            plan->points[a] = points_for(plan->box[a], k_max);
    }
}

bool sizing_take_in_competing_wells(const RefinementTask *task, const Trial *trial, Discretization *plan) {
    const double radius_in_lengths = 5; // about the well, in its oscillator lengths
    const Problem *problem = &trial->problem;
    bool has_grown = false;

    for (End end = END_INITIAL; end <= problem_last_end(problem) && is_open(task, "box"); end++) {
        const LocalMinimum *competing_well = &trial->competing_wells[end];
        if (!competing_well->found || plan->keeps_well[end])
            continue;

        // The plan's box is the initial one, and in a moving frame the target's is elsewhere and may be
        // stretched.
        Discretization wider = *plan;
        bool fits = true;
        for (int a = 0; a < problem->physics->dimensions; a++) {
            double scale = problem->placement[end].box[a] / trial->plan.box[a];
            double at = trial->plan.centre[a] +
                        (competing_well->point[a] - problem->placement[end].centre[a]) / scale,
                   length = competing_well->length[a] / scale;
            if (competing_well->level >> a & 1)
                continue;
            AxisRange need = {fmin(at - radius_in_lengths * length, plan->centre[a] - plan->box[a] / 2),
                              fmax(at + radius_in_lengths * length, plan->centre[a] + plan->box[a] / 2),
                              fmax(WAVE_NUMBER_TIMES_LENGTH / length, PI * plan->points[a] / plan->box[a])};
            fits = fits && need.to - need.from < widest_span(problem->physics) * length;
            size_axis(task, a, need, must_keep_centre(task, plan, a), &wider);
        }
        has_grown = has_grown || fits;
        *plan = fits ? wider : *plan;
    }

    sizing_make_square(task, fold_round_axis(trial->folded), plan);
    return has_grown;
}

// The layer goes outside the box as it is.
bool sizing_add_absorber(const RefinementTask *task, Discretization *plan) {
    const double layer = 0.2; // of the box's shortest side
    const Problem *problem = task->problem;
    if (!is_open(task, "box") || !is_open(task, "absorb") || plan->absorb > 0)
        return false;

    double narrowest = INFINITY;
    for (int a = 0; a < problem->physics->dimensions; a++)
        narrowest = fmin(narrowest, plan->box[a]);
    plan->absorb = plan_round_up(layer * narrowest);
    for (int a = 0; a < problem->physics->dimensions; a++) {
        double half = plan->box[a] / 2 + plan->absorb;
        size_axis(
            task, a,
            (AxisRange){plan->centre[a] - half, plan->centre[a] + half, PI * plan->points[a] / plan->box[a]},
            true, plan);
    }
    return true;
}

bool sizing_try_frame_or_absorber(const RefinementTask *task, const Trial *trial, bool has_grown,
                                  Discretization *plan) {
    const double far = 6;  // a cloud that travels so many of its widths is followed
    const double much = 3; // and one that grows by this factor gets a frame that stretches
    const Problem *problem = task->problem;
    double travel = 0, swell = 0;
    for (int a = 0; a < problem->physics->dimensions; a++) {
        travel = fmax(travel, trial->travel[a]);
        swell = fmax(swell, trial->swell[a]);
    }
    if (!is_open(task, "box") || plan->absorb > 0)
        return false;

    // A cloud that has moved through the edge of a fixed box comes back on the other side, and so looks
    // swollen. If it has moved by a width, following it is tried first.
    bool swells = swell > much && has_grown && !trial->spills;
    bool travels = travel > far || (has_grown && travel > swell / 2) || (swells && travel > 1);
    FrameKind frame = plan->frame;
    if (travels && plan->frame == FRAME_FIXED)
        frame = FRAME_FOLLOW;
    else if (swells)
        frame = freest_frame(problem->physics);

    if (frame != plan->frame && is_open(task, "frame")) {
        plan->frame = frame;
        return true;
    }
    return trial->spills && has_grown && sizing_add_absorber(task, plan);
}

bool sizing_try_following(const RefinementTask *task, const Trial *trial, Discretization *plan) {
    if (!is_open(task, "box") || !is_open(task, "frame") || plan->frame != FRAME_FIXED || plan->absorb > 0)
        return false;

    // A fixed box is the more exact one in a hold, and the error estimate says what it misses.
    if (task->includes_hold && trial->problem.hold_steps > 0)
        return false;

    // A trial that was cut short may not have seen the cloud move yet, but the target's place shows that it
    // will.
    const Observables *first = &trial->states[END_INITIAL],
                      *last = &trial->states[problem_last_end(&trial->problem)];
    bool moves = false;
    for (int a = 0; a < task->problem->physics->dimensions; a++)
        moves = moves || trial->travel[a] > 1 || fabs(last->mean[a] - first->mean[a]) > first->width[a];

    if (moves)
        plan->frame = FRAME_FOLLOW;
    return moves;
}

Discretization sizing_enlarged(const RefinementTask *task, const Trial *trial, Discretization plan,
                               double larger, double finer, bool even_if_stated) {
    const Problem *problem = task->problem;
    const Physics *physics = problem->physics;
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        if (physics->state[end].samples && !physics->state[end].samples->coordinates[0])
            return plan; // such a state exists on no other points

    for (int a = 0; a < physics->dimensions; a++) {
        double k_max = finer * PI * plan.points[a] / plan.box[a];
        if ((even_if_stated || is_open(task, "box")) && !(trial->filled >> a & 1))
            plan.box[a] =
                2 * half_box_with_values(problem, &plan, a, plan_round_up(larger * plan.box[a]) / 2);
        if (even_if_stated || is_open(task, "points"))
            plan.points[a] = points_for(plan.box[a], k_max);
    }
    return plan;
}

// The settling must end on a node, so it lasts too long unless the step divides it. Of up to a quarter more
// steps, this finds the number that fits best.
static long steps_that_meet_settling(const Physics *physics, long least) {
    long best = least;
    double smallest = INFINITY;
    for (long steps = least; steps < least + least / 4 + 20 && smallest > 1e-7; steps++) {
        double needed = (double)steps * physics->settle / physics->duration,
               excess = ceil(needed * (1 - 1e-9)) - needed;
        best = excess < smallest ? steps : best;
        smallest = fmin(smallest, excess);
    }
    return best;
}

void sizing_set_step(const RefinementTask *task, const Trial *trial, double step, Discretization *plan) {
    // The fraction of the stable step that is used, by dimension. It is less in 1D, where the grid of a check
    // is so much finer that half the step would not be stable.
    static const double margins[3] = {0.75, 0.95, 0.95};
    const double margin = margins[task->problem->physics->dimensions - 1];
    const double max_phase = 0.6; // in rad, that the cloud's characteristic frequency may give in one step
    const Physics *physics = task->problem->physics;
    if (!is_open(task, "step") || physics->duration == 0)
        return;

    step = fmin(fmin(step, max_phase / trial->frequency),
                margin * plan_stable_step(physics, plan, trial->min_scale));

    // Inside the cloud, the mean field raises the frequency of the highest Fourier mode. If its phase then
    // advances by pi in a step it grows, which shows only in a long run. In 3D that mode lies in a far corner
    // of the spectrum, and grows more slowly still.
    if (physics->dimensions < 3 || (task->includes_hold && trial->problem.hold_steps > 0))
        step =
            fmin(step, PI / (PI / plan_stable_step(physics, plan, trial->min_scale) + 2 * trial->frequency));

    double steps = fmin(fmax(physics->duration / step * (1 - 1e-9), MIN_STEPS), MAX_STEPS / 2.0),
           unit = (double)task->steps_unit;
    plan->steps = lrint(unit > 0 ? ceil(steps / unit) * unit : ceil(plan_round_up(steps) - 1e-6));
    if (unit == 0 && physics->settle > 0)
        plan->steps = steps_that_meet_settling(physics, plan->steps);
}
