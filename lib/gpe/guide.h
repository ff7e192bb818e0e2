// Chooses the window's path. The physics does not depend on it, as long as the window holds the cloud in
// position and in velocity.
//
// Every few steps the guide looks at the cloud's mean and width and at their rates of change, and carries
// them on with the acceleration that it saw. If the next look finds the cloud elsewhere, those steps are
// taken again, fewer at a time. So it needs no model of the trap, and a cloud may split, sag or slosh.
#pragma once

#include "gpe/window.h"

// The mean or the width along an axis: its value on the last node that is planned, and its rate at a time.
typedef struct {
    double value, rate, rate_time, acceleration;
} Track;

typedef struct {
    Track mean, width;
} CloudAxis;

typedef struct {
    const Model *model;
    double step;
    unsigned moving, scaling; // a bit for each axis

    Window *path; // by node: the window as it arrives there
    long planned; // the last node on it

    double offset[3], width[3];           // of the cloud in the window, as at the start
    CloudAxis cloud[3], cloud_at_look[3]; // as foreseen, and as at the last look that was accepted
    long planned_at_look, stride, retries;
} Guide;

// Axes in `pinned` stay as they are. A fixed frame has no path.
Guide guide_open(const Model *model, double step, long steps, unsigned pinned);
void guide_close(Guide *guide);

// Starts a path from phi on node 0. `acceleration` is a guess at the cloud's, by axis. Spoils `work`.
void guide_start(Guide *guide, const Window *window, const Field *phi, const double acceleration[3],
                 Field *work);

// Extends the path to the next look, or to `limit`.
void guide_plan(Guide *guide, long limit);

// The window of phi after the visit to a node: with the kick for the next step, if that is planned.
Window guide_window(const Guide *guide, long node);

// Looks at phi after the visit to a node. If it returns false, the steps since the last look are to be taken
// again. Spoils `work`.
bool guide_accepts(Guide *guide, long node, const Field *phi, Field *work);
