#include "gpe/guide.h"

#include "core/allowance.h"

#include <stdlib.h>
#include <string.h>

enum { LONGEST_STRIDE = 64, MOST_RETRIES = 3 };

// Errors are shares of the half box, or of the fastest wave's velocity. They grow with the square of the
// stride.
static const double SMALL_ERROR = 0.004, LARGE_ERROR = 0.02, REFUSED_ERROR = 0.05;

// The share of that velocity with which the window may catch up.
static const double CATCHING_UP = 0.01;

// Atoms count up to so many widths from the mean.
static const double WIDTHS = 2;

Guide guide_open(const Model *model, double step, long steps, unsigned pinned) {
    const Problem *problem = model->problem;
    Guide guide = {model, step};
    if (problem->frame == FRAME_FIXED)
        return guide;

    unsigned axes = ((1U << problem->dimensions) - 1) & ~pinned;
    guide.moving = axes & ~grid_folded(&model->space->grid);
    guide.scaling = problem->frame == FRAME_STRETCH ? axes : 0;
    memory_require(sizeof(Window) * (double)steps, "the window's path", "use a longer grid.step");
    guide.path = NEW(Window, steps + 1);
    return guide;
}

void guide_close(Guide *guide) {
    free(guide->path);
}

static double fastest_velocity(const Guide *g, int axis, double scale) {
    const Problem *problem = g->model->problem;
    return PI * problem->hbar * problem->points[axis] / (problem->mass * problem->box[axis] * scale);
}

static void measure(const Guide *g, const Window *window, const Field *phi, double time, Field *work,
                    CloudAxis cloud[3]) {
    FlowSums flow = window_flow(g->model, phi, work);
    for (int a = 0; a < g->model->problem->dimensions; a++) {
        int s = grid_slot_of(&g->model->space->grid, a);
        WindowAxis w = window->axis[a];
        double offset = flow.position[s], least = g->model->space->grid.slot[s].spacing / 10;
        double width = sqrt(fmax(flow.square[s] - offset * offset, least * least));
        double widening = (flow.square_rate[s] / 2 - offset * flow.position_rate[s]) / width;
        cloud[a].mean =
            (Track){w.centre + w.scale * offset,
                    w.velocity + w.rate * w.scale * offset + flow.position_rate[s] / w.scale, time};
        cloud[a].width = (Track){w.scale * width, w.rate * w.scale * width + widening / w.scale, time};
    }
}

static void remember_look(Guide *g) {
    memcpy(g->cloud_at_look, g->cloud, sizeof g->cloud);
    g->planned_at_look = g->planned;
    g->retries = 0;
}

void guide_start(Guide *g, const Window *window, const Field *phi, const double acceleration[3],
                 Field *work) {
    g->path[0] = *window;
    g->planned = 0;
    g->stride = 1;
    measure(g, window, phi, 0, work, g->cloud);

    // A weak force is better measured than guessed.
    for (int a = 0; a < g->model->problem->dimensions; a++) {
        double scale = window->axis[a].scale;
        g->offset[a] = (g->cloud[a].mean.value - window->axis[a].centre) / scale;
        g->width[a] = g->cloud[a].width.value / scale;
        if (fabs(acceleration[a]) * g->step > REFUSED_ERROR * fastest_velocity(g, a, scale))
            g->cloud[a].mean.acceleration = acceleration[a];
    }
    remember_look(g);
}

static double rate_at(const Track *track, double time) {
    return track->rate + track->acceleration * (time - track->rate_time);
}

static double limited(double value, double most) {
    return fmin(fmax(value, -most), most);
}

// The window moves with the cloud, and makes up for what it has fallen behind.
static void plan_axis(Guide *g, int a, WindowAxis *w, double time) {
    const double most_growth = 0.5; // in a step
    CloudAxis *cloud = &g->cloud[a];
    double velocity = rate_at(&cloud->mean, time), widening = rate_at(&cloud->width, time);
    double spare = CATCHING_UP * fastest_velocity(g, a, w->scale),
           within = g->step * fmax((double)g->stride, 4);

    if (g->scaling >> a & 1) {
        double wanted = w->scale * g->width[a];
        double catching_up = limited((cloud->width.value - wanted) / within, spare / WIDTHS);
        w->rate = limited((widening + catching_up) / cloud->width.value, most_growth / g->step);
        cloud->width.value *= 1 + limited(g->step * widening / cloud->width.value, most_growth);
    }
    if (g->moving >> a & 1) {
        double offset = w->scale * g->offset[a];
        w->velocity =
            velocity - w->rate * offset + limited((cloud->mean.value - offset - w->centre) / within, spare);
        cloud->mean.value += g->step * velocity;
    }
}

void guide_plan(Guide *g, long limit) {
    for (long k = 0; k < g->stride && g->planned < limit; k++, g->planned++) {
        Window window = g->path[g->planned];
        for (int a = 0; a < g->model->problem->dimensions; a++)
            plan_axis(g, a, &window.axis[a], ((double)g->planned + 0.5) * g->step);
        g->path[g->planned + 1] = window_drift(g->model->problem, window, g->step);
    }
}

Window guide_window(const Guide *g, long node) {
    return node < g->planned ? window_departure(g->model->problem, g->path[node + 1], g->step)
                             : g->path[node];
}

// Carries a measured track on to the last node that is planned, and returns the error of the one foreseen.
static double compare_track(Track *seen, const Track *foreseen, double ahead, double half_box,
                            double fastest) {
    seen->value += ahead * seen->rate;
    seen->acceleration = (seen->rate - foreseen->rate) / (seen->rate_time - foreseen->rate_time);
    return fmax(fabs(seen->value - foreseen->value) / half_box,
                fabs(seen->rate - rate_at(foreseen, seen->rate_time)) / fastest);
}

bool guide_accepts(Guide *g, long node, const Field *phi, Field *work) {
    const Problem *problem = g->model->problem;
    Window window = guide_window(g, node);
    CloudAxis seen[3] = {0};
    double ahead = (double)(g->planned - node) * g->step, error = 0;
    measure(g, &window, phi, (double)node * g->step + ahead / 2, work, seen);
    if (!isfinite(seen[0].mean.rate)) {
        g->stride = LONGEST_STRIDE; // the run has failed, as its caller will find
        return true;
    }

    for (int a = 0; a < problem->dimensions; a++) {
        double half_box = window.axis[a].scale * problem->box[a] / 2,
               fastest = fastest_velocity(g, a, window.axis[a].scale);
        if (g->moving >> a & 1)
            error = fmax(error, compare_track(&seen[a].mean, &g->cloud[a].mean, ahead, half_box, fastest));
        if (g->scaling >> a & 1)
            error = fmax(
                error, WIDTHS * compare_track(&seen[a].width, &g->cloud[a].width, ahead, half_box, fastest));
    }

    if (error > REFUSED_ERROR && (g->stride > 1 || g->retries++ < MOST_RETRIES)) {
        memcpy(g->cloud, g->cloud_at_look, sizeof g->cloud);
        for (int a = 0; a < problem->dimensions && g->stride == 1; a++) {
            g->cloud[a].mean.acceleration = seen[a].mean.acceleration;
            g->cloud[a].width.acceleration = seen[a].width.acceleration;
        }
        g->planned = g->planned_at_look;
        g->stride = (g->stride + 3) / 4;
        return false;
    }

    bool was_full = g->planned - g->planned_at_look >= g->stride;
    if (error > LARGE_ERROR)
        g->stride = (g->stride + 1) / 2;
    else if (error < SMALL_ERROR && was_full && g->stride < LONGEST_STRIDE)
        g->stride *= 2;
    memcpy(g->cloud, seen, sizeof seen);
    remember_look(g);
    return true;
}
