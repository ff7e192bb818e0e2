// The map is linear, so it is a convolution with the response to one node's hat function. That response is
// found on finer samples, on which each filter is exact for the output of the one before.
#include "model/waveform/response.h"

#include "base/core/vector.h"
#include "base/system/memory_limit.h"
#include "model/waveform/filter.h"

#include <stdlib.h>

// The finer samples in each step; fewer in a run so long that they would pass MAX_SAMPLES.
enum { SAMPLES_PER_STEP = 64, MAX_SAMPLES = 4000000 };

static Convolver kernel_of(const ControlSpec *control, double step, long nodes) {
    long per_step = (long)fmin(SAMPLES_PER_STEP, ceil((double)MAX_SAMPLES / (double)nodes)),
         count = nodes * per_step + 1;
    double *signal = NEW(double, count), *kernel = NEW(double, nodes);
    for (long n = 0; n < 2 * per_step; n++)
        signal[n] = 1 - fabs((double)(n - per_step)) / (double)per_step;
    for (int f = 0; f < control->filter_count; f++)
        filter_apply(&control->filters[f], step / (double)per_step, count, signal);

    for (long n = 0; n < nodes; n++)
        kernel[n] = signal[(n + 1) * per_step];
    Convolver convolver = convolver_new(kernel, nodes);
    free(kernel);
    free(signal);
    return convolver;
}

// For each step and filtered control: the kernel and the transforms, which are padded to up to four times its
// length, the filtered values, and the copies in a result.
static const double BYTES_PER_STEP = 200;

static void require_memory(const Physics *physics, long steps) {
    int filtered = 0;
    for (int c = 0; c < physics->control_count; c++)
        filtered += physics->controls[c].filter_count > 0;
    memory_require(BYTES_PER_STEP * filtered * (double)steps, "following [response] through so many steps",
                   "shorten time.hold or time.settle, or use a longer grid.step");
}

Response response_open(const Problem *problem, long steps) {
    const Physics *physics = problem->physics;
    require_memory(physics, steps);
    Response response = {ramp_of_steps(physics, steps), NEW(Convolver, physics->control_count)};
    for (int c = 0; c < physics->control_count; c++)
        if (physics->controls[c].filter_count)
            response.kernels[c] = kernel_of(&physics->controls[c], problem->step, steps + 1);
    return response;
}

void response_close(Response *response) {
    for (int c = 0; c < response->played.controls; c++)
        if (response->kernels[c].count)
            convolver_free(&response->kernels[c]);
    free(response->kernels);
    ramp_free(&response->played);
}

// The electronics are at rest before the ramp, so they pass its first value unchanged.
void response_apply(Response *response, const Ramp *commanded) {
    long steps = response->played.steps;
    for (int c = 0; c < commanded->controls; c++) {
        const double *in = ramp_row(commanded, c);
        double *out = ramp_row(&response->played, c), rest = response->kernels[c].count ? in[0] : 0;
        for (long n = 0; n <= steps; n++)
            out[n] = in[n < commanded->steps ? n : commanded->steps] - rest;
        if (!response->kernels[c].count)
            continue;

        convolver_apply(&response->kernels[c], out, false);
        for (long n = 0; n <= steps; n++)
            out[n] = n ? out[n] + rest : rest;
    }
}

// The first value is fixed, so its derivative is of no use.
void response_transpose(const Response *response, Ramp *by_played, Ramp *by_commanded) {
    for (int c = 0; c < by_commanded->controls; c++) {
        double *in = ramp_row(by_played, c), *out = ramp_row(by_commanded, c);
        if (response->kernels[c].count)
            convolver_apply(&response->kernels[c], in, true);
        for (long n = 0; n <= by_played->steps; n++)
            out[n < by_commanded->steps ? n : by_commanded->steps] =
                in[n] + (n > by_commanded->steps ? out[by_commanded->steps] : 0);
    }
}

Ramp response_through(const Problem *problem, const Ramp *commanded, long steps) {
    Response response = response_open(problem, steps);
    response_apply(&response, commanded);
    Ramp played = response.played;
    response.played.values = NULL;
    response_close(&response);
    return played;
}

Ramp response_of_run(const Problem *problem, const Ramp *commanded) {
    if (!physics_has_response(problem->physics) || problem->hold_steps == 0)
        return response_through(problem, commanded, problem->run_steps);

    // A longer kernel is sampled and rounded differently, and the hold must not change what comes before it.
    Ramp whole = response_through(problem, commanded, problem->run_steps + problem->hold_steps);
    Ramp before_hold = response_through(problem, commanded, problem->run_steps);
    for (int c = 0; c < whole.controls; c++)
        vector_copy(before_hold.steps + 1, ramp_row(&whole, c), ramp_row(&before_hold, c));
    ramp_free(&before_hold);
    return whole;
}
