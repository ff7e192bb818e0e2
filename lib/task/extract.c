#include "core/text.h"
#include "core/vector.h"
#include "gpe/deviation.h"
#include "io/control_input.h"
#include "problem/stage.h"
#include "task/tasks.h"

#include <stdlib.h>

static double complex overlap_of(const Problem *problem, const double complex *a, const double complex *b) {
    double complex sum = 0;
    for (long i = 0; i < problem_grid_size(problem); i++)
        sum += conj(a[i]) * b[i];
    return sum * problem_cell_volume(problem);
}

static long first_in_hold(const Problem *problem, const double *t, long count, const char *label) {
    for (long k = 0; k < count; k++)
        if (t[k] >= problem->duration * (1 - 1e-12))
            return k;
    fail_input("%s ends before the ramp does; make it again with bec-propagate", label);
}

static double hold_phase_rate(const Document *run) {
    const Dataset *t = archive_need(&run->archive, "trajectory", "t", DATA_REAL, -1);
    long count = dataset_size(t), first = first_in_hold(&run->problem, t->data, count, run->label);
    return deviation_phase_rate(
        (const double *)t->data + first, archive_numbers(&run->archive, "trajectory", "phase", count) + first,
        count - first, archive_number(&run->archive, "target", "mu") / run->problem.hbar);
}

static void put_deviation(Job *job, Frames frames) {
    const Problem *problem = &job->problem;
    const double complex *target = job->states[END_TARGET];
    long size = problem_grid_size(problem);
    double theta = carg(overlap_of(problem, target, frames.psi)), rate = hold_phase_rate(&job->input),
           *norm = NEW(double, frames.count);
    double complex *delta = NEW(double complex, frames.count *size);
    for (long k = 0; k < frames.count; k++) {
        double complex turn = cexp(I * (theta - rate * (frames.t[k] - frames.t[0])));
        for (long i = 0; i < size; i++)
            delta[k * size + i] = frames.psi[k * size + i] - turn * target[i];
        norm[k] = creal(overlap_of(problem, delta + k * size, delta + k * size));
    }
    Archive *out = &job->output;
    archive_put_scale(out, "deviation", "t", result_unit(problem, "s"), frames.count, frames.t);
    archive_put_number(out, "deviation", "theta", "rad", theta);
    archive_put_number(out, "deviation", "mu", result_unit(problem, "J"), problem->hbar * rate);
    archive_put(out, "deviation", "norm", DATA_REAL, "1", "t", norm);
    result_put_axes(out, problem, "deviation");
    result_put_field(out, problem, "deviation", "psi", DATA_COMPLEX, "t", delta);
    free(delta);
    free(norm);
}

static void require_target_modes(Job *job, const Document *modes) {
    const char *state = archive_need(&modes->archive, "modes", "state", DATA_TEXT, 1)->data;
    const char *difference = stage_states_differ(&job->call.arena, &modes->problem, &job->problem);
    if (difference)
        fail_input("the modes in %s are stale: %s; compute them again with bec-bdg", modes->label,
                   difference);
    if (!text_is(state, "target"))
        fail_input("%s holds the modes of the initial state; compute the target's with bec-bdg",
                   modes->label);
}

static void put_shares(Job *job, Frames frames, const Archive *modes) {
    Problem *problem = &job->problem;
    const double complex *target = job->states[END_TARGET];
    long size = problem_grid_size(problem),
         count = dataset_size(archive_need(modes, "modes", "omega", DATA_REAL, -1)), largest = 0;
    const double *omega = archive_numbers(modes, "modes", "omega", count),
                 *growth = archive_numbers(modes, "modes", "growth_rate", count);
    const double *u = archive_numbers(modes, "modes", "u", count * size),
                 *v = archive_numbers(modes, "modes", "v", count * size);
    Arena arena = {0};
    double *population = ARENA_NEW(&arena, double, frames.count *count),
           *weight = ARENA_NEW(&arena, double, frames.count *count);
    double *mean = ARENA_NEW(&arena, double, count);
    double complex *delta = ARENA_NEW(&arena, double complex, size);
    Surroundings surroundings = surroundings_open(problem, job->backend, target);
    for (long k = 0; k < frames.count; k++) {
        // In the frame that turns with the snapshot itself, which leaves the amplitudes alone to first order.
        double complex turn = cexp(-I * carg(overlap_of(problem, target, frames.psi + k * size)));
        for (long i = 0; i < size; i++)
            delta[i] = turn * frames.psi[k * size + i] - target[i];
        double energy = deviation_energy(&surroundings, delta);
        for (long m = 0; m < count; m++) {
            population[k * count + m] =
                growth[m] > 0 ? 0 : deviation_population(problem, delta, u + m * size, v + m * size);
            weight[k * count + m] = energy != 0 ? omega[m] * population[k * count + m] / energy : 0;
            mean[m] += weight[k * count + m] / (double)frames.count;
        }
    }
    surroundings_close(&surroundings);
    for (long m = 0; m < count; m++)
        largest = mean[m] > mean[largest] ? m : largest;
    note("of these modes, the one at %.6g%s has the largest share: %.3g of the excitation energy",
         omega[largest], problem->natural ? "" : " rad/s", mean[largest]);
    Archive *out = &job->output;
    archive_put_scale(out, "deviation", "mode", "1", count, NULL);
    archive_put(out, "deviation", "omega", DATA_REAL, result_unit(problem, "rad/s"), "mode", omega);
    archive_put(out, "deviation", "mode_population", DATA_REAL, "1", "t mode", population);
    archive_put(out, "deviation", "mode_weight", DATA_REAL, "1", "t mode", weight);
    archive_put(out, "deviation", "mean_weight", DATA_REAL, "1", "mode", mean);
    arena_free(&arena);
}

// The trajectory is there already, so nothing may be changed that it was made with.
static void require_same_run(Job *job) {
    const Document *run = &job->input;
    const char *changed = stage_difference(&run->problem, &job->problem, STAGE_STATES | STAGE_TRAJECTORY, "");
    if (changed)
        fail_input("the trajectory in %s was made with another %s; give that setting to bec-propagate",
                   run->label, changed);

    Ramp played = ramp_new(&job->problem);
    const char *misfit = control_from_result(&job->call.arena, run, &job->problem, &played);
    vector_add(ramp_size(&played), played.values, -1, job->ramp.values);
    if (misfit || vector_largest(ramp_size(&played), played.values) > 1e-9)
        fail_input("the trajectory in %s was made with another control; give --control to bec-propagate",
                   run->label);
    ramp_free(&played);
}

void task_extract(Job *job, const char *modes_file) {
    if (!archive_has_group(&job->input.archive, "trajectory"))
        fail_input("%s holds no trajectory; give the output of bec-propagate", job->input.label);
    Document modes = {0};
    if (modes_file) {
        document_open_result(&modes, modes_file);
        require_target_modes(job, &modes);
    }
    job_keep_states(job);
    job_take_control(job);
    require_same_run(job);
    job_put_control(job);
    Frames frames = document_frames(&job->input, "trajectory");
    long first = first_in_hold(&job->input.problem, frames.t, frames.count, job->input.label);
    frames = (Frames){frames.count - first, frames.t + first,
                      frames.psi + first * problem_grid_size(&job->problem)};
    put_deviation(job, frames);
    if (modes_file)
        put_shares(job, frames, &modes.archive);
    document_free(&modes);
}
