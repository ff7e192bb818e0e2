#include "gpe/ensemble/ensemble.h"

#include "base/core/random.h"
#include "base/core/ranks.h"
#include "base/system/collective.h"
#include "base/system/interrupt.h"
#include "base/system/memory_limit.h"
#include "base/system/threads.h"
#include "gpe/ensemble/offsets.h"
#include "model/problem/stage.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static int rank_of(long member) {
    return (int)(member % ranks_count());
}

bool ensemble_is_own(long member) {
    return rank_of(member) == ranks_own();
}

static long own_members(long count) {
    return (count + ranks_count() - 1 - ranks_own()) / ranks_count();
}

// A thread for each member is faster than sharing each step, unless members are so few that cores would idle.
// A GPU takes one member at a time.
int ensemble_threads(const Backend *backend, long count) {
    long own = (count + ranks_count() - 1) / ranks_count();
    return backend == &cpu_backend && 2 * own > threads_max() ? threads_now((int)own) : 1;
}

// The control is compared in single precision, since machines may round a formula differently.
void ensemble_require_same_input(const Problem *problem, const Ramp *ramp) {
    if (ranks_count() == 1)
        return;

    Buffer text = {0};
    stage_print(&text, problem, STAGE_CONTROL);
    for (long i = 0; i < ramp_size(ramp); i++)
        buffer_append(&text, &(float){(float)ramp->values[i]}, sizeof(float));
    if (!collective_agree(hash_bytes(problem_grid_size(problem), text.data, text.size)))
        fail_at((Where){problem->physics->source.file, 0},
                "the ranks do not have the same problem, grid and control; give all of them the same files");
    buffer_free(&text);
}

// While its states are being found, a member also holds some states on the whole grid.
static void require_memory(Problem *problem, long members, bool takes_gradients, double more_bytes) {
    enum { STATES_IN_A_SEARCH = 8 };
    double searches = fmin((double)members, threads_max());
    double bytes =
        (double)members * member_bytes(problem, takes_gradients) + more_bytes +
        searches * STATES_IN_A_SEARCH * sizeof(double complex) * (double)problem_grid_size(problem);
    memory_require_together(bytes, "this ensemble",
                            takes_gradients
                                ? "lower optimize.memory or grid.points, or share it over more machines"
                                : "use fewer grid.points, or fewer threads and ranks on each machine");
}

Ensemble ensemble_open(Problem *problem, EvolutionOptions options, const double *offsets, long count) {
    const Physics *physics = problem->physics;
    long entries = count * physics->uncertain.count;
    Ensemble ensemble = {problem, options.backend, count, memory_new(count, sizeof(Member *)),
                         NEW(double, entries)};
    memcpy(ensemble.offsets, offsets, entries * sizeof *offsets);
    fourier_allow_threads();

    // Every rank gets the derivatives of all members.
    double derivatives =
        sizeof(double) * (double)(count * physics->control_count * (problem->grid.steps + 1));
    if (count > 1)
        require_memory(problem, own_members(count), options.adjoint, options.adjoint ? derivatives : 0);

#pragma omp parallel for schedule(dynamic) num_threads(ensemble_threads(options.backend, count))
    for (long k = 0; k < count; k++)
        if (ensemble_is_own(k))
            ensemble.members[k] = member_new(problem, options, offsets + k * physics->uncertain.count);
    // A control must serve the whole range, so a member that fails cannot be left out.
    for (long k = 0; k < count; k++)
        if (ensemble.members[k])
            fail_on(ensemble.members[k]->failure);
    return ensemble;
}

void ensemble_close(Ensemble *ensemble) {
    for (long k = 0; k < ensemble->count; k++)
        if (ensemble->members[k])
            member_free(ensemble->members[k]);
    free(ensemble->members);
    free(ensemble->offsets);
}

static void evaluate_member(const Ensemble *ensemble, long k, const Ramp *commanded, Score *scores,
                            double *derivatives) {
    if (ensemble->members[k])
        scores[k] = member_evaluate(ensemble->members[k], commanded,
                                    derivatives ? derivatives + k * ramp_size(commanded) : NULL);
}

void ensemble_evaluate(const Ensemble *ensemble, const Ramp *commanded, Score *scores, double *derivatives) {
    long count = ensemble->count, entries = derivatives ? count * ramp_size(commanded) : 0;
    int threads = ensemble_threads(ensemble->backend, count);
    memset(scores, 0, count * sizeof *scores);
    if (derivatives)
        memset(derivatives, 0, entries * sizeof *derivatives);

    // Members that would leave cores idle in the last round share their steps instead.
    long side_by_side = threads > 1 ? count : 0;
    if (threads > 1 && ranks_count() == 1 && count % threads == 1)
        side_by_side = count - 1;
    if (side_by_side > 0) {
#pragma omp parallel for schedule(dynamic) num_threads(threads)
        for (long k = 0; k < side_by_side; k++)
            evaluate_member(ensemble, k, commanded, scores, derivatives);
    }
    for (long k = side_by_side; k < count; k++)
        evaluate_member(ensemble, k, commanded, scores, derivatives);

    ranks_add_up((double *)scores, count * (long)(sizeof *scores / sizeof(double)));
    ranks_add_up(derivatives, entries);
}

void ensemble_monitor(const Ensemble *ensemble) {
    for (long k = 0; k < ensemble->count; k++)
        if (ensemble->members[k])
            member_monitor(ensemble->members[k]);
}

// Takes the warnings of member k from the rank that has them, and empties `lines`.
static void gather_warnings(MemberWarnings *warnings, Buffer *lines, const Physics *physics,
                            const double *offsets, long k) {
    int keys = physics->uncertain.count;
    collective_share(lines, rank_of(k));
    if (lines->size > 0)
        member_warnings_add(warnings, lines->data,
                            keys ? offsets_describe(&warnings->arena, physics, offsets + k * keys) : NULL);
    buffer_free(lines);
    *lines = (Buffer){0};
}

void ensemble_warn(const Ensemble *ensemble) {
    MemberWarnings warnings = {0};
    for (long k = 0; k < ensemble->count; k++)
        if (ensemble->members[k])
            member_warn(ensemble->members[k]);

    for (long k = 0; k < ensemble->count; k++) {
        Member *m = ensemble->members[k];
        Buffer lines = m ? member_take_warnings(m) : (Buffer){0};
        gather_warnings(&warnings, &lines, ensemble->problem->physics, ensemble->offsets, k);
    }
    member_warnings_show(&warnings);
}

const char *ensemble_infinite_slope(const Ensemble *ensemble, Arena *arena) {
    const char *found = NULL;
    for (long k = 0; k < ensemble->count && !found; k++) {
        const Member *m = ensemble->members[k];
        Buffer text = {0};
        if (m && m->cost.infinite_slope)
            buffer_print(&text, "%s", m->cost.infinite_slope);
        collective_share(&text, rank_of(k));
        found = text.size ? arena_text(arena, text.data, text.size) : NULL;
        buffer_free(&text);
    }
    return found;
}

Failure *ensemble_collapse(const Ensemble *ensemble) {
    Failure *failure = NULL;
    for (long k = 0; k < ensemble->count && !failure; k++)
        if (ensemble->members[k])
            failure = member_collapse(ensemble->members[k]);
    return failure;
}

// The rank that has the member prints the failure, and the others wait to be ended.
void ensemble_fail(const Ensemble *ensemble, const Score *scores) {
    long k = 0;
    while (k + 1 < ensemble->count && isfinite(scores[k].cost))
        k++;
    while (!ensemble->members[k])
        pause();
    fail_because(member_run_failure(ensemble->members[k]));
}

// Returns the member's warnings.
static Buffer sample_point(const Sampling *sampling, const double *offsets, double *infidelities) {
    for (int r = 0; r < sampling->ramp_count; r++)
        infidelities[r] = NAN;
    if (interrupt_pending())
        return (Buffer){0};

    Member *m = member_new(sampling->problem, (EvolutionOptions){sampling->backend}, offsets);
    fail_on(m->failure);
    if (sampling->ramp_count > 0) {
        if (sampling->is_monitored)
            member_monitor(m);
        infidelities[0] = member_evaluate(m, &sampling->ramps[0], NULL).infidelity;
        if (isnan(infidelities[0]) && !interrupt_pending())
            fail_because(member_run_failure(m));
        member_warn(m);
    }

    Buffer warnings = member_take_warnings(m);
    for (int r = 1; r < sampling->ramp_count; r++)
        infidelities[r] = member_evaluate(m, &sampling->ramps[r], NULL).infidelity;
    member_free(m);
    return warnings;
}

void ensemble_sample(const Sampling *sampling, const double *offsets, long count, double *infidelities) {
    Problem *problem = sampling->problem;
    long ramps = sampling->ramp_count, own = own_members(count);
    int threads = ensemble_threads(sampling->backend, count);
    require_memory(problem, own < threads ? own : threads, false, 0);
    fourier_allow_threads();

    Buffer *lines = NEW(Buffer, count);
    memset(infidelities, 0, count * ramps * sizeof *infidelities);
#pragma omp parallel for schedule(dynamic) num_threads(threads)
    for (long k = 0; k < count; k++)
        if (ensemble_is_own(k))
            lines[k] = sample_point(sampling, offsets + k * problem->physics->uncertain.count,
                                    infidelities + k * ramps);
    ranks_add_up(infidelities, count * ramps);

    for (long k = 0; k < count; k++)
        if (sampling->warnings)
            gather_warnings(sampling->warnings, &lines[k], problem->physics, offsets, k);
        else
            buffer_free(&lines[k]);
    free(lines);
}
