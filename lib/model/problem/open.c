#include "model/problem/open.h"

#include "base/core/text.h"
#include "model/problem/read.h"
#include "model/problem/sections.h"
#include "model/problem/trap.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static int by_value(const void *a, const void *b) {
    return (*(const long *)a > *(const long *)b) - (*(const long *)a < *(const long *)b);
}

// The nodes nearest to time.snapshots, and the ends of the ramp, the settling and the hold, each once.
static void place_snapshots(Problem *problem) {
    const Physics *physics = problem->physics;
    double end = physics->duration + physics->settle + physics->hold;
    long last = problem->run_steps + problem->hold_steps;
    const long always[] = {problem->grid.steps, problem->run_steps, last};
    int asked = physics->snapshot_time_count, count = asked + COUNT_OF(always);

    long *nodes = ARENA_NEW(&problem->arena, long, count);
    for (int i = 0; i < asked; i++) {
        double time = physics->snapshot_times[i];
        nodes[i] = time >= end ? last : lrint(fmin(time / problem->step, (double)last));
    }
    memcpy(nodes + asked, always, sizeof always);
    qsort(nodes, count, sizeof *nodes, by_value);

    problem->snapshots = nodes;
    for (int i = 0; i < count; i++)
        if (i == 0 || nodes[i] != nodes[problem->snapshot_count - 1])
            nodes[problem->snapshot_count++] = nodes[i];
}

static void place_time_nodes(Problem *problem) {
    const Physics *physics = problem->physics;
    problem->step = physics->duration / (double)problem->grid.steps;
    problem->run_steps =
        problem->grid.steps + whole_steps(physics, physics->settle, problem->step, "settling");
    problem->hold_steps = whole_steps(physics, physics->hold, problem->step, "hold");
    problem->flight_steps = whole_steps(physics, physics->flight, problem->step, "flight");
    place_snapshots(problem);
}

// A state from a file without coordinates fits only a grid of its own shape.
static void require_state_fits(const Problem *problem, const StateSpec *state) {
    const Samples *samples = state->samples;
    for (int index = 0; samples && index < samples->rank; index++) {
        int axis = samples_place(samples, index), points = problem->grid.points[axis];
        if (!samples->coordinates[index] && samples->count[index] != points)
            fail_at(state->where,
                    "this state has %ld points along %s, the grid has %d, and the file gives no "
                    "coordinates; add a dataset '%s' beside it",
                    samples->count[index], axis_names[axis], points, axis_names[axis]);
    }
}

void problem_open(Problem *problem, const Physics *physics, Discretization grid) {
    assert(!problem->physics);
    const StatedNumerics *stated = &physics->stated;
    problem->physics = physics;
    problem->graph = graph_copy(&problem->arena, physics->graph);
    problem->fingerprints = physics->fingerprints;
    problem->grid = grid;
    problem->has_target = true;
    problem->periodic = stated->periodic;
    problem->knows_periodic = stated->knows_periodic;
    problem->ground = stated->ground;
    problem->optimize = stated->optimize;

    Placement placement;
    memcpy(placement.centre, grid.centre, sizeof grid.centre);
    memcpy(placement.box, grid.box, sizeof grid.box);
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        problem_place_end(problem, end, placement);
    if (grid.steps > 0)
        place_time_nodes(problem);

    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        require_state_fits(problem, &physics->state[end]);
        if (physics->state[end].odd_axis >= 0 && grid.frame == FRAME_FIXED && problem_has_grid(problem))
            trap_require_mirror_of_odd_state(problem, end);
    }
}

static void take_fingerprints(Problem *problem, Fingerprints planned) {
    Fingerprints *own = &problem->fingerprints;
    own->items = arena_copy(&problem->arena, own->items, own->count, sizeof *own->items);
    for (int k = 0; k < own->count; k++)
        for (int n = 0; n < planned.count; n++)
            if (text_is(own->items[k].key, planned.items[n].key))
                own->items[k] = planned.items[n];
}

void problem_open_planned(Problem *problem, const Physics *physics, Words planned) {
    if (planned.count == 0) {
        problem_open(problem, physics, physics->stated.grid);
        return;
    }

    PlannedNumerics numerics = physics_read_plan(&problem->arena, physics, planned, PLAN_FILLS_IN);
    problem_open(problem, physics, numerics.grid);
    problem->planned = planned;
    problem->optimize.memory = numerics.memory;
    take_fingerprints(problem, numerics.fingerprints);
}

void problem_open_member(Problem *member, const Physics *physics, const Problem *nominal) {
    problem_open(member, physics, nominal->grid);
    member->run_steps = nominal->run_steps;
    member->ground = nominal->ground;
    member->ground.known_symmetries = 0;
    member->optimize = nominal->optimize;
}

void problem_read(Problem *problem, const ProblemSource *source, Words planned) {
    problem->own_physics = ARENA_NEW(&problem->arena, Physics, 1);
    physics_read(problem->own_physics, source);
    problem_open_planned(problem, problem->own_physics, planned);
}

void problem_read_rung(Problem *problem, const Problem *other, long rung) {
    ProblemSource source = other->physics->source;
    source.rung = rung;
    problem_read(problem, &source, other->planned);
}
