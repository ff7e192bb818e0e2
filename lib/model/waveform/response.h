// From the commanded control, which the lab sends, to the filtered one ("played"), which the atoms see. After
// the ramp, the commanded control keeps its last value.
#pragma once

#include "base/core/fft.h"
#include "model/waveform/ramp.h"

typedef struct {
    Ramp played;
    Convolver *kernels; // by control; zero for one without a filter
} Response;

// For a filtered control of so many steps.
Response response_open(const Problem *problem, long steps);
void response_close(Response *response);

// Sets response->played.
void response_apply(Response *response, const Ramp *commanded);

// From the derivatives by the filtered control, which are overwritten, to those by the commanded one.
void response_transpose(const Response *response, Ramp *by_played, Ramp *by_commanded);

// The filtered control over so many steps. Release with ramp_free().
Ramp response_through(const Problem *problem, const Ramp *commanded, long steps);

// The filtered control through the ramp and the settling; with a [response], also through the hold.
Ramp response_of_run(const Problem *problem, const Ramp *commanded);
