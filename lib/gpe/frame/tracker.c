#include "gpe/frame/tracker.h"

#include "base/system/memory_limit.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

// The most steps between two samples, and how often a single step is taken again before it is accepted
// anyway.
enum { LONGEST_STRIDE = 64, MAX_RETRIES = 3 };

// The forecast's errors are fractions of the half box, or of the fastest velocity that the grid holds. They
// grow with the square of the stride. The stride doubles below SMALL_ERROR and halves above LARGE_ERROR;
// above REJECTED_ERROR the steps are taken again, and above LOST_ERROR the cloud is lost.
static const double SMALL_ERROR = 0.004, LARGE_ERROR = 0.02, REJECTED_ERROR = 0.05, LOST_ERROR = 0.5;

// The tracker samples once V has changed the atoms' velocities by this fraction of the fastest velocity more
// than was forecast. A change by the whole fastest velocity would alias, and a later sample might see none of
// it.
static const double UNSEEN_CHANGE = 0.15;

// The fraction of the fastest velocity with which the frame may catch up with the cloud.
static const double CATCHING_UP = 0.01;

// Atoms count up to so many widths from the mean.
static const double WIDTHS = 2;

// With more than this fraction of the atoms outside the wells, the frame stops following the width.
static const double MAX_SPILLING = 3e-3;

// Fractions of the atoms that mean a lost cloud: at the frame's edge, and in wells that it leaves behind.
static const double LOST_AT_EDGE = 1e-2, LOST_IN_WELLS = 1e-3;

static long last_node(const FrameTracker *tracker) {
    return (tracker->hamiltonian->problem->run_steps + tracker->hamiltonian->problem->hold_steps) *
           tracker->substeps;
}

FrameTracker tracker_open(const Hamiltonian *hamiltonian, long substeps, unsigned pinned) {
    const Problem *problem = hamiltonian->problem;
    FrameTracker tracker = {hamiltonian, problem->step / (double)substeps, substeps, .lost_axis = -1};
    if (problem->grid.frame == FRAME_FIXED)
        return tracker;

    unsigned axes = ((1U << problem->physics->dimensions) - 1) & ~pinned;
    tracker.moving = axes & ~grid_folded(&hamiltonian->space->grid);
    tracker.scaling = problem->grid.frame == FRAME_STRETCH ? axes : 0;
    tracker.probe = trap_probe_open(problem);

    long nodes = last_node(&tracker) + 1;
    memory_require((sizeof *tracker.path + sizeof *tracker.half_kick) * (double)nodes, "the frame's path",
                   "use a longer grid.step");
    tracker.path = NEW(ComovingFrame, nodes);
    tracker.half_kick = memory_new(nodes, sizeof *tracker.half_kick);
    return tracker;
}

void tracker_close(FrameTracker *tracker) {
    trap_probe_close(&tracker->probe);
    free(tracker->half_kick);
    free(tracker->path);
}

static double fastest_velocity(const FrameTracker *tracker, int axis, double scale) {
    const Problem *problem = tracker->hamiltonian->problem;
    return PI * problem->physics->hbar * problem->grid.points[axis] /
           (problem->physics->mass * problem->grid.box[axis] * scale);
}

// Puts the probe's lines through the cloud's forecast mean.
static void place_probe(FrameTracker *tracker, const Ramp *ramp, double node) {
    const AxisMotion *axis = tracker->forecast.cloud.axis;
    trap_probe_place(&tracker->probe, ramp, node / (double)tracker->substeps,
                     (double[]){axis[0].mean.value, axis[1].mean.value, axis[2].mean.value});
}

// Where the trap has opened for a while, the atoms that count are those where it will close again. A well
// that is about to vanish is narrow, and is taken as no narrower than the cloud was.
static Interval wells_along(FrameTracker *tracker, const Ramp *ramp, long node, int a, FrameAxis w) {
    enum { LATER_TIMES = 8 }; // at which the rest of the ramp is searched for wells
    const Problem *problem = tracker->hamiltonian->problem;
    double left = (double)(problem->run_steps * tracker->substeps - node);
    Interval wells = {-INFINITY, INFINITY};
    for (int k = 0; k <= (left > 0 ? LATER_TIMES : 0); k++) {
        place_probe(tracker, ramp, (double)node + left * k / LATER_TIMES);
        if (trap_probe_wells(&tracker->probe, a, w.centre, w.scale * problem->grid.box[a], &wells))
            break;
    }

    double lack =
        fmax(WIDTHS * tracker->path[0].axis[a].scale * tracker->width[a] - (wells.high - wells.low) / 2, 0);
    return (Interval){wells.low - lack, wells.high + lack};
}

// Finds the wells along each axis. Returns NULL if all atoms count, as they do without an absorber.
static const Interval *find_wells(FrameTracker *tracker, const Ramp *ramp, long node,
                                  const ComovingFrame *frame, Interval wells[3]) {
    bool has_wells = false;
    for (int a = 0; a < tracker->hamiltonian->problem->physics->dimensions; a++) {
        bool may_leave =
            tracker->hamiltonian->equation.absorbs && (tracker->moving | tracker->scaling) >> a & 1;
        wells[a] =
            may_leave ? wells_along(tracker, ramp, node, a, frame->axis[a]) : (Interval){-INFINITY, INFINITY};
        has_wells |= isfinite(wells[a].low);
    }
    return has_wells ? wells : NULL;
}

static void remember_sample(FrameTracker *tracker) {
    tracker->forecast.node = tracker->planned;
    tracker->at_last_sample = tracker->forecast;
    tracker->retries = 0;
}

static void keep_place_in_frame(FrameTracker *tracker) {
    const AxisMotion *cloud = tracker->forecast.cloud.axis;
    for (int a = 0; a < tracker->hamiltonian->problem->physics->dimensions; a++) {
        FrameAxis w = tracker->path[0].axis[a];
        tracker->offset[a] = (cloud[a].mean.value - w.centre) / w.scale;
        tracker->width[a] = cloud[a].width.value / w.scale;
    }
}

void tracker_start(FrameTracker *tracker, const Ramp *ramp, const ComovingFrame *frame, const Field *phi,
                   Field *work) {
    assert(tracker->path);
    const Problem *problem = tracker->hamiltonian->problem;
    tracker->path[0] = *frame;
    tracker->planned = 0;
    tracker->stride = 1;
    tracker->lost_axis = -1;
    if (!tracker->moving && !tracker->scaling) {
        for (; tracker->planned < last_node(tracker); tracker->planned++)
            tracker->path[tracker->planned + 1] =
                frame_after_kinetic_step(problem->physics, tracker->path[tracker->planned], tracker->step);
        return;
    }

    // The wells are sought from the cloud as a whole.
    Interval wells[3];
    tracker->forecast = (Forecast){cloud_motion_of(tracker->hamiltonian, frame, phi, NULL, 0, work)};
    keep_place_in_frame(tracker);
    if (find_wells(tracker, ramp, 0, frame, wells))
        tracker->forecast.cloud = cloud_motion_of(tracker->hamiltonian, frame, phi, wells, 0, work);
    keep_place_in_frame(tracker);
    remember_sample(tracker);
}

long tracker_next_stop(const FrameTracker *tracker, long node) {
    long end_of_run = tracker->hamiltonian->problem->run_steps * tracker->substeps,
         end = node < end_of_run ? end_of_run : last_node(tracker),
         stop = (node / MAX_BATCH_STEPS + 1) * MAX_BATCH_STEPS;
    return stop < end ? stop : end;
}

static double rate_at(const Extrapolation *motion, double time) {
    return motion->rate + motion->acceleration * (time - motion->rate_time);
}

static double clamped(double value, double most) {
    return fmin(fmax(value, -most), most);
}

// From `time` on, gives the mean the nearest acceleration that V allows, if its own is far from the allowed
// range. A weak force is better measured than estimated. Returns true if the acceleration has changed.
static bool limit_acceleration(const FrameTracker *tracker, Extrapolation *mean, Interval allowed,
                               double time, double fastest) {
    double nearest = fmin(fmax(mean->acceleration, allowed.low), allowed.high);
    if (!(fabs(nearest - mean->acceleration) * tracker->step > REJECTED_ERROR * fastest))
        return false;

    *mean = (Extrapolation){mean->value, rate_at(mean, time), time, nearest};
    return true;
}

// Returns true if V kicks the cloud hard on a node. The kick comes from V of both steps; but after a stop,
// the first half has been measured.
static bool forecast_kick(FrameTracker *tracker, const Ramp *ramp, long node) {
    bool is_hard = false;
    place_probe(tracker, ramp, (double)node + 0.5);
    for (int a = 0; a < tracker->hamiltonian->problem->physics->dimensions; a++) {
        if (!(tracker->moving >> a & 1))
            continue;
        AxisMotion *cloud = &tracker->forecast.cloud.axis[a];
        Interval before = tracker->forecast.arriving[a],
                 kick = trap_probe_acceleration(&tracker->probe, a, cloud->width.value);
        bool follows_stop = node == 0 || tracker_next_stop(tracker, node - 1) == node;
        if (!follows_stop)
            kick = (Interval){(before.low + kick.low) / 2, (before.high + kick.high) / 2};
        is_hard |= limit_acceleration(tracker, &cloud->mean, kick,
                                      ((double)node - (follows_stop ? 0 : 0.5)) * tracker->step,
                                      fastest_velocity(tracker, a, tracker->path[node].axis[a].scale));
    }
    return is_hard;
}

// The velocity that V gives in this step beyond the forecast, along the worst axis. The probe must be placed.
static double unforeseen_change(FrameTracker *tracker, long node) {
    double largest = 0;
    for (int a = 0; a < tracker->hamiltonian->problem->physics->dimensions; a++) {
        const AxisMotion *cloud = &tracker->forecast.cloud.axis[a];
        Interval allowed = tracker->forecast.arriving[a];
        double excess = 0;
        if (tracker->moving >> a & 1)
            excess = fmax(
                fmax(allowed.low - cloud->mean.acceleration, cloud->mean.acceleration - allowed.high), 0);
        if (tracker->scaling >> a & 1) {
            tracker->forecast.squeeze[a] = trap_probe_squeeze(&tracker->probe, a, cloud->width.value);
            excess += WIDTHS * fabs(tracker->forecast.squeeze[a] - tracker->at_last_sample.squeeze[a]);
        }
        largest = fmax(largest, excess * tracker->step /
                                    fastest_velocity(tracker, a, tracker->path[node].axis[a].scale));
    }
    return largest;
}

// A run that pauses on a node has had half of its kick. If the kick is hard, the frame takes that half too,
// or the cloud would lie at the edge of the grid's wave numbers.
static void forecast_arrival(FrameTracker *tracker, const Ramp *ramp, long node, bool is_stop) {
    place_probe(tracker, ramp, (double)node - 0.5);
    for (int a = 0; a < tracker->hamiltonian->problem->physics->dimensions; a++) {
        if (!(tracker->moving >> a & 1))
            continue;
        AxisMotion *cloud = &tracker->forecast.cloud.axis[a];
        double fastest = fastest_velocity(tracker, a, tracker->path[node].axis[a].scale);
        Extrapolation mean = cloud->mean;
        tracker->forecast.arriving[a] = trap_probe_acceleration(&tracker->probe, a, cloud->width.value);
        limit_acceleration(tracker, &mean, tracker->forecast.arriving[a],
                           ((double)node - 0.5) * tracker->step, fastest);

        double half_kick = mean.acceleration * tracker->step / 2;
        tracker->half_kick[node][a] = fabs(half_kick) > REJECTED_ERROR * fastest ? half_kick : 0;
        if (is_stop)
            cloud->mean = mean;
    }
}

// The frame makes up a lag over one stride, but over no fewer steps than these, so that its path stays
// smooth.
enum { MIN_STEPS_TO_CATCH_UP = 4 };

// The frame moves with the cloud, and makes up for what it has fallen behind.
static void plan_axis(FrameTracker *tracker, int a, FrameAxis *w, double time) {
    const double max_growth = 0.5; // in a step
    AxisMotion *cloud = &tracker->forecast.cloud.axis[a];
    double velocity = rate_at(&cloud->mean, time), widening = rate_at(&cloud->width, time);
    double spare = CATCHING_UP * fastest_velocity(tracker, a, w->scale),
           within = tracker->step * fmax((double)tracker->stride, MIN_STEPS_TO_CATCH_UP);

    if (tracker->scaling >> a & 1) {
        double wanted = w->scale * tracker->width[a];
        double catching_up = clamped((cloud->width.value - wanted) / within, spare / WIDTHS);
        w->rate = clamped((widening + catching_up) / cloud->width.value, max_growth / tracker->step);
        cloud->width.value *= 1 + clamped(tracker->step * widening / cloud->width.value, max_growth);
    }
    if (tracker->moving >> a & 1) {
        double offset = w->scale * tracker->offset[a];
        w->velocity =
            velocity - w->rate * offset + clamped((cloud->mean.value - offset - w->centre) / within, spare);
        cloud->mean.value += tracker->step * velocity;
    }
}

// A hard kick is sampled straight away.
long tracker_extend_path(FrameTracker *tracker, const Ramp *ramp) {
    const Problem *problem = tracker->hamiltonian->problem;
    const Grid *grid = &tracker->hamiltonian->space->grid;
    long stop = tracker_next_stop(tracker, tracker->planned);
    bool was_kicked = false;
    double unseen = 0;
    for (long k = 0; k < tracker->stride && tracker->planned < stop && !was_kicked && unseen < UNSEEN_CHANGE;
         k++) {
        ComovingFrame frame = tracker->path[tracker->planned];
        was_kicked = forecast_kick(tracker, ramp, tracker->planned);
        for (int a = 0; a < problem->physics->dimensions; a++)
            plan_axis(tracker, a, &frame.axis[a], ((double)tracker->planned + 0.5) * tracker->step);
        if (grid_is_axial(grid))
            frame.axis[grid->dim[DIM_ANGLE].axis].rate = frame.axis[grid->dim[DIM_RADIUS].axis].rate;

        tracker->path[++tracker->planned] = frame_after_kinetic_step(problem->physics, frame, tracker->step);
        forecast_arrival(tracker, ramp, tracker->planned, tracker->planned == stop);
        unseen += unforeseen_change(tracker, tracker->planned);
    }
    return tracker->planned < stop ? tracker->planned - 1 : stop;
}

ComovingFrame tracker_pausing(const FrameTracker *tracker, long node) {
    ComovingFrame frame = tracker->path[node];
    for (int a = 0; a < 3; a++)
        frame.axis[a].velocity += tracker->half_kick[node][a];
    return frame;
}

ComovingFrame tracker_departing(const FrameTracker *tracker, long node) {
    return frame_before_kinetic_step(tracker->hamiltonian->problem->physics, tracker->path[node + 1],
                                     tracker->step);
}

// Extrapolates a measurement to the last planned node, and returns the forecast's error.
static double forecast_error(Extrapolation *measured, const Extrapolation *predicted, double ahead,
                             double half_box, double fastest) {
    measured->value += ahead * measured->rate;
    measured->acceleration =
        (measured->rate - predicted->rate) / (measured->rate_time - predicted->rate_time);
    return fmax(fabs(measured->value - predicted->value) / half_box,
                fabs(measured->rate - rate_at(predicted, measured->rate_time)) / fastest);
}

// While atoms pour out of the wells, their width says nothing of the cloud that stays, and the frame keeps
// its size.
static double compare_axis(const FrameTracker *tracker, int a, const ComovingFrame *frame, CloudMotion *cloud,
                           double ahead) {
    const AxisMotion *predicted = &tracker->forecast.cloud.axis[a];
    AxisMotion *measured = &cloud->axis[a];
    double scale = frame->axis[a].scale, half_box = scale * tracker->hamiltonian->problem->grid.box[a] / 2,
           fastest = fastest_velocity(tracker, a, scale), error = 0;
    if (tracker->moving >> a & 1)
        error = forecast_error(&measured->mean, &predicted->mean, ahead, half_box, fastest);
    if (!(tracker->scaling >> a & 1))
        return error;

    if (cloud->spilling > MAX_SPILLING) {
        measured->width = (Extrapolation){tracker->path[tracker->planned].axis[a].scale * tracker->width[a],
                                          0, measured->width.rate_time};
        return error;
    }
    return fmax(error,
                WIDTHS * forecast_error(&measured->width, &predicted->width, ahead, half_box, fastest));
}

// Whether the frame follows other atoms, while the wells reach into its absorbing layer.
static bool leaves_wells_behind(const FrameTracker *tracker, int a, const ComovingFrame *frame,
                                const CloudMotion *measured, Interval wells) {
    const Problem *problem = tracker->hamiltonian->problem;
    FrameAxis w = frame->axis[a];
    double mean = measured->axis[a].mean.value,
           reach = w.scale * (problem->grid.box[a] / 2 - problem->grid.absorb);
    return measured->in_wells > LOST_IN_WELLS && ((wells.high < mean && wells.low < w.centre - reach) ||
                                                  (wells.low > mean && wells.high > w.centre + reach));
}

// Goes back to the last sample, with a quarter of the stride. A single step is tried again with the
// acceleration that it has shown.
static void reject_sample(FrameTracker *tracker, const CloudMotion *measured) {
    tracker->forecast = tracker->at_last_sample;
    for (int a = 0; a < tracker->hamiltonian->problem->physics->dimensions && tracker->stride == 1; a++) {
        tracker->forecast.cloud.axis[a].mean.acceleration = measured->axis[a].mean.acceleration;
        tracker->forecast.cloud.axis[a].width.acceleration = measured->axis[a].width.acceleration;
    }
    tracker->planned = tracker->at_last_sample.node;
    tracker->stride = (tracker->stride + 3) / 4;
}

bool tracker_accepts(FrameTracker *tracker, const Ramp *ramp, long node, const Field *phi, Field *work) {
    int axes = tracker->hamiltonian->problem->physics->dimensions;
    ComovingFrame frame =
        node < tracker->planned ? tracker_departing(tracker, node) : tracker_pausing(tracker, node);
    double ahead = (double)(tracker->planned - node) * tracker->step, errors[3] = {0}, error = 0;
    Interval wells[3];
    CloudMotion measured =
        cloud_motion_of(tracker->hamiltonian, &frame, phi, find_wells(tracker, ramp, node, &frame, wells),
                        (double)node * tracker->step + ahead / 2, work);
    if (!isfinite(measured.axis[0].mean.rate)) {
        tracker->stride = LONGEST_STRIDE; // the run has failed, as its caller will find
        return true;
    }

    for (int a = 0; a < axes; a++) {
        errors[a] = compare_axis(tracker, a, &frame, &measured, ahead);
        error = fmax(error, errors[a]);
    }
    if (error > REJECTED_ERROR && (tracker->stride > 1 || tracker->retries++ < MAX_RETRIES)) {
        reject_sample(tracker, &measured);
        return false;
    }

    for (int a = 0; a < axes && tracker->lost_axis < 0; a++)
        if ((tracker->moving | tracker->scaling) >> a & 1 &&
            (errors[a] > LOST_ERROR || measured.edge[a] > LOST_AT_EDGE ||
             leaves_wells_behind(tracker, a, &frame, &measured, wells[a]))) {
            tracker->lost_axis = a;
            tracker->lost_time = (double)node * tracker->step;
        }

    bool was_full = tracker->planned - tracker->at_last_sample.node >= tracker->stride;
    if (error > LARGE_ERROR)
        tracker->stride = (tracker->stride + 1) / 2;
    else if (error < SMALL_ERROR && was_full && tracker->stride < LONGEST_STRIDE)
        tracker->stride *= 2;
    tracker->forecast.cloud = measured;
    remember_sample(tracker);
    return true;
}

bool tracker_warn(const FrameTracker *tracker) {
    if (tracker->lost_axis >= 0)
        warn("the moving frame loses the cloud along %s at t = %.4g%s, so what follows is unreliable; "
             "enlarge grid.box and grid.points, lower grid.step, or set grid.frame = fixed",
             axis_names[tracker->lost_axis], tracker->lost_time,
             tracker->hamiltonian->problem->physics->natural ? "" : " s");
    return tracker->lost_axis >= 0;
}
