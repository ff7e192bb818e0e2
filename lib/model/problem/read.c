// Sections are read in the order in which their names become usable, whatever their order in the file.
#include "model/problem/read.h"

#include "model/problem/fingerprints.h"
#include "model/problem/sections.h"
#include "model/problem/uncertainty.h"
#include "model/problem/values.h"

static const Entry *given(const Physics *p, const char *section, const char *key) {
    return keys_find(&p->keys, section, key);
}

static void define_constant(Physics *p, const char *name, double value, Dimension dimension) {
    scope_define(&p->scope, name, (Value){graph_constant(p->graph, value), dimension}, (Where){0});
}

static void read_units(Physics *p) {
    p->natural = p->scope.natural = read_choice(p, "atoms", "units");
    p->hbar = p->natural ? 1 : HBAR;
    define_constant(p, "pi", PI, DIMENSIONLESS);
    if (p->natural) {
        define_constant(p, "hbar", 1, DIMENSIONLESS);
        define_constant(p, "h", 2 * PI, DIMENSIONLESS);
    } else {
        for (const NamedQuantity *c = physical_constants; c->name; c++)
            define_constant(p, c->name, c->quantity.value, c->quantity.dimension);
        keys_require(&p->keys, "atoms", "mass");
    }

    p->mass = read_number(p, "atoms", "mass");
    if (p->natural && p->mass != 1)
        fail_at(given(p, "atoms", "mass")->where, "'units = natural' sets the mass to 1; remove this line");
    define_constant(p, "mass", p->mass, MASS);
}

static void read_snapshots(Physics *p) {
    double end = p->duration + p->settle + p->hold;
    p->snapshot_times = read_list(p, "time", "snapshots", &p->snapshot_time_count);
    for (int i = 0; i < p->snapshot_time_count; i++)
        if (p->snapshot_times[i] > end * (1 + TIME_ROUNDING))
            fail_at(given(p, "time", "snapshots")->where,
                    "the snapshot at %g lies past the end of the run at %g; remove it, or lengthen time.hold",
                    p->snapshot_times[i], end);
}

static void read_flight_potential(Physics *p) {
    const Entry *entry = given(p, "time", "flight_V");
    p->flight_potential = -1;
    if (!entry)
        return;

    // A bare zero needs no unit.
    Value value = read_expression(p, "time", entry);
    if (value.node != graph_constant(p->graph, 0))
        value_require(&p->scope, value, ENERGY, "flight_V", entry->where);
    p->flight_potential = value.node;
    record_node(p, "time", "flight_V", keys_stages("time", "flight_V"), value.node);
}

static void read_time(Physics *p) {
    read_flight_potential(p);
    read_step(p);
    p->hold = read_number(p, "time", "hold");
    p->flight = read_number(p, "time", "flight");
    read_members(p, "time");
    read_snapshots(p);
}

// Reads grid.accuracy, and the defaults that follow from it. A problem without a grid gets the method that is
// quickest to an answer: L-BFGS with a long history.
static void read_accuracy(Physics *p) {
    enum { AUTOMATIC_ITERATIONS = 1500, AUTOMATIC_PAIRS = 600 };
    const double default_accuracy = 1e-5;
    const double goal_over_accuracy =
        10; // so that the numerical error hardly decides whether the goal is met
    bool goal_is_infidelity = p->stated.optimize.goal > 0 && physics_cost_needs_target(p);
    p->stated.accuracy = given(p, "grid", "accuracy") ? read_number(p, "grid", "accuracy")
                         : goal_is_infidelity         ? p->stated.optimize.goal / goal_over_accuracy
                                                      : default_accuracy;
    if (!given(p, "grid", "accuracy") && physics_needs_plan(p))
        record_numbers(p, "grid", "accuracy", &p->stated.accuracy, 1);
    if (physics_needs_plan(p)) {
        record_stated_keys(p, "grid");
        record_stated_keys(p, "optimize");
    }
    if (!physics_states_no_grid(p))
        return;

    if (!given(p, "optimize", "method"))
        p->stated.optimize.method = METHOD_LBFGS;
    if (!given(p, "optimize", "iterations"))
        p->stated.optimize.iterations = AUTOMATIC_ITERATIONS;
    if (!given(p, "optimize", "pairs"))
        p->stated.optimize.pairs = AUTOMATIC_PAIRS;
    if (!given(p, "optimize", "goal") && physics_cost_needs_target(p))
        p->stated.optimize.goal = goal_over_accuracy * p->stated.accuracy;
    record_fingerprint(p, "optimize", "goal in force", STAGE_CONTROL,
                       arena_format(&p->arena, "%.14g", p->stated.optimize.goal));
}

static void check_what_varies(const Physics *p) {
    if (p->stated.optimize.vary != VARY_PARAMETERS)
        return;
    if (p->parameter_count == 0)
        fail_at(given(p, "optimize", "vary")->where,
                "there are no parameters to vary; name them in [parameters], and use them in [controls]");
    if (p->stated.optimize.bandwidth > 0)
        fail_at(
            given(p, "optimize", "bandwidth")->where,
            "a bandwidth cannot limit a ramp that its parameters shape; remove it, or use 'vary = controls'");
}

static void read_optimize(Physics *p) {
    const char *s = "optimize";
    read_members(p, s);
    read_costs(p);
    read_free_ends(p);
    read_accuracy(p);
    check_what_varies(p);

    // The penalty's weight in Mennemann et al., in their unit of time.
    const double default_gamma = 1e-6;
    p->stated.optimize.gamma = default_gamma * paper_unit(p, TIME);
    if (given(p, s, "gamma"))
        p->stated.optimize.gamma = read_number(p, s, "gamma");
    else
        record_numbers(p, s, "gamma", &p->stated.optimize.gamma, 1);

    if (p->stated.optimize.bandwidth > 0 && p->duration > 0 &&
        2 * p->stated.optimize.bandwidth * p->duration < 1 - TIME_ROUNDING)
        fail_at(given(p, s, "bandwidth")->where,
                "no change that vanishes at both ends is this slow; raise the bandwidth to 1/(2 duration) = "
                "%g or more",
                0.5 / p->duration);
    if (p->stated.optimize.cost == COST_ENERGY &&
        (p->state[END_TARGET].odd_axis >= 0 || !state_is_stationary(&p->state[END_TARGET])))
        fail_at(given(p, s, "cost")->where,
                "the energy is lowest in the ground state, not in this [target]; use 'cost = infidelity'");
}

void physics_read(Physics *p, const ProblemSource *source) {
    p->source = *source;
    p->keys = keys_read(&p->arena, source->text, source->file, source->settings, source->rung);
    p->graph = ARENA_NEW(&p->arena, Graph, 1);
    p->graph->arena = &p->arena;
    p->scope = (Scope){.graph = p->graph, .loader = source->loader};
    uncertainty_read(p);
    read_units(p);

    if (given(p, "time", "hold") || given(p, "time", "flight") || given(p, "time", "snapshots"))
        keys_require(&p->keys, "time", "duration");
    p->duration = read_number(p, "time", "duration");
    if (p->duration > 0)
        define_constant(p, "duration", p->duration, TIME);

    read_points(p);
    read_trap(p);
    read_grid(p);
    read_atoms(p);
    read_response(p);
    read_time(p);
    read_states(p);
    read_optimize(p);
    read_observed(p);
    uncertainty_check_use(p);
    read_members(p, "groundstate");
    read_members(p, "bdg");
}

void physics_read_member(Physics *member, const Physics *nominal, const double *offsets) {
    ProblemSource source = nominal->source;
    source.offsets = arena_copy(&member->arena, offsets, nominal->uncertain.count, sizeof *offsets);

    // The members share the loader of the data files.
#pragma omp critical(problem_data)
    physics_read(member, &source);
}

// A scratch copy of the physics takes the plan's values, so that they meet the same checks as the user's.
PlannedNumerics physics_read_plan(Arena *arena, const Physics *physics, Words settings, PlanRank rank) {
    Physics *scratch = arena_copy(arena, physics, 1, sizeof *physics);
    scratch->arena = *arena;
    scratch->graph = scratch->scope.graph = graph_copy(&scratch->arena, physics->graph);
    scratch->keys = keys_with_plan(&scratch->arena, physics->keys, settings, rank);
    scratch->fingerprints = (Fingerprints){0};

    read_points(scratch);
    if (scratch->dimensions != physics->dimensions)
        fail_at(
            (Where){physics->source.file, 0},
            "the stored plan is for %d dimensions, and the problem has %d; start again from the problem file",
            scratch->dimensions, physics->dimensions);
    read_grid(scratch);
    read_step(scratch);
    double memory = read_number(scratch, "optimize", "memory");

    *arena = scratch->arena;
    return (PlannedNumerics){scratch->stated.grid, memory, scratch->fingerprints};
}
