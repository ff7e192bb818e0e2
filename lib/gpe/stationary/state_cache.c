#include "gpe/stationary/state_cache.h"

#include "base/system/memory_limit.h"
#include "gpe/stationary/endpoints.h"
#include "model/equation/equation.h"

#include <stdlib.h>
#include <string.h>

// The part of the memory that the states of one grid may take.
static const double MAX_MEMORY_FRACTION = 0.01;

typedef struct CachedStates {
    // What was asked for.
    Discretization grid;
    GroundStateOptions options;
    bool may_fold, is_trial;
    double *offsets; // NULL unless the problem is a member of an ensemble

    // What was found.
    Placement placement[2];
    bool has_target;
    EndStates states;
} CachedStates;

static bool is_same_space(const Discretization *a, const Discretization *b) {
    bool is_same = a->frame == b->frame && a->axial == b->axial && a->has_centre == b->has_centre;
    for (int axis = 0; axis < 3; axis++)
        is_same = is_same && a->points[axis] == b->points[axis] && a->box[axis] == b->box[axis] &&
                  a->centre[axis] == b->centre[axis];
    return is_same;
}

static bool is_same_member(const CachedStates *entry, const Physics *physics) {
    const double *offsets = physics->source.offsets;
    bool is_same = !entry->offsets == !offsets;
    for (int k = 0; is_same && offsets && k < physics->uncertain.count; k++)
        is_same = entry->offsets[k] == offsets[k];
    return is_same;
}

// A trial skips some checks, so its states serve only trials. A job's serve trials too, except with
// attraction: a trial assumes the trap's symmetry, and a job does not.
static bool serves(const CachedStates *entry, const Problem *problem, bool may_fold) {
    bool attracts = false;
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        Problem placed = problem_at(problem, end);
        attracts = attracts || equation_attracts(equation_of(&placed, 1));
    }

    bool is_alike = entry->is_trial == problem->is_trial ||
                    (problem->is_trial && !attracts && problem->physics->dipolar == 0);
    return is_alike &&
           (problem->is_trial || entry->options.known_symmetries == problem->ground.known_symmetries) &&
           entry->may_fold == may_fold && entry->options.method == problem->ground.method &&
           entry->options.tolerance == problem->ground.tolerance &&
           is_same_space(&entry->grid, &problem->grid) && is_same_member(entry, problem->physics);
}

static EndStates copy_of(const EndStates *states, const Problem *problem) {
    EndStates copy = *states;
    size_t bytes = problem_grid_size(problem) * sizeof(double complex);
    for (End end = END_INITIAL; end <= problem_last_end(problem); end++)
        copy.at[end].psi = memcpy(memory_new(bytes, 1), states->at[end].psi, bytes);
    return copy;
}

static void entry_free(CachedStates *entry) {
    if (!entry)
        return;
    end_states_free(&entry->states);
    free(entry->offsets);
    free(entry);
}

// Puts an entry first. The ones before `place` move up, over whatever is there.
static void put_first(StateCache *cache, int place, CachedStates *entry) {
    for (; place > 0; place--)
        cache->entries[place] = cache->entries[place - 1];
    cache->entries[0] = entry;
}

static EndStates solve_and_keep(StateCache *cache, Problem *problem, const Backend *backend, bool may_fold) {
    CachedStates asked = {problem->grid, problem->ground, may_fold, problem->is_trial};
    EndStates states = endpoints_solve_states(problem, backend, may_fold);
    if (states.failure || 2.0 * sizeof(double complex) * (double)problem_grid_size(problem) >
                              MAX_MEMORY_FRACTION * memory_available())
        return states;

    CachedStates *entry = NEW(CachedStates, 1);
    const Physics *physics = problem->physics;
    *entry = asked;
    if (physics->source.offsets)
        entry->offsets = memcpy(NEW(double, physics->uncertain.count), physics->source.offsets,
                                physics->uncertain.count * sizeof(double));
    memcpy(entry->placement, problem->placement, sizeof entry->placement);
    entry->has_target = problem->has_target;
    entry->states = copy_of(&states, problem);

    entry_free(cache->entries[CACHED_GRIDS - 1]);
    put_first(cache, CACHED_GRIDS - 1, entry);
    return states;
}

EndStates state_cache_solve(StateCache *cache, Problem *problem, const Backend *backend, bool may_fold) {
    if (!cache)
        return endpoints_solve_states(problem, backend, may_fold);

    for (int k = 0; k < CACHED_GRIDS && cache->entries[k]; k++) {
        CachedStates *entry = cache->entries[k];
        if (!serves(entry, problem, may_fold))
            continue;

        put_first(cache, k, entry);
        problem->has_target = entry->has_target;
        for (End end = END_INITIAL; end <= END_TARGET; end++)
            problem_place_end(problem, end, entry->placement[end]);
        return copy_of(&entry->states, problem);
    }
    return solve_and_keep(cache, problem, backend, may_fold);
}

void state_cache_free(StateCache *cache) {
    for (int k = 0; k < CACHED_GRIDS; k++)
        entry_free(cache->entries[k]);
    *cache = (StateCache){0};
}
