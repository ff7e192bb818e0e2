#include "ui/job/job_states.h"

#include "base/core/text.h"
#include "gpe/stationary/endpoints.h"
#include "model/problem/stage.h"
#include "model/problem/trap.h"
#include "ui/report/lab_terms.h"

#include <stdlib.h>
#include <string.h>

// Releases that did not write the attribute `folded` never folded an axis with more points than this.
enum { MAX_POINTS_ONCE_FOLDED = 4096 };

static const double complex **state_at(EvolutionOptions *states, End end) {
    return end == END_INITIAL ? &states->initial : &states->target;
}

// The error is the grid's plus that which the solver's residual leaves. The residual is relative to mu above
// the trap's bottom, which the virial theorem puts below 4 (kinetic + |interaction|).
void put_state_error(Archive *out, const Physics *physics, End end, StateError error) {
    const char *group = end_names[end];
    // A file's state without coordinates was checked against the very same grid.
    if (!error.is_measured || physics->state[end].samples ||
        archive_find(out, arena_format(&out->arena, "%s/mu_error", group)) ||
        !archive_find(out, arena_format(&out->arena, "%s/width", group)))
        return;

    double residual = state_is_stationary(&physics->state[end]) ? archive_number(out, group, "residual") : 0;
    double scale =
        4 * (archive_number(out, group, "kinetic") + fabs(archive_number(out, group, "interaction")));
    archive_put_number(out, group, "mu_error", result_unit(physics, "J"),
                       physics->hbar * error.mu + residual * scale);

    double width_error[3];
    for (int a = 0; a < physics->dimensions; a++)
        width_error[a] =
            (error.width + residual) * archive_numbers(out, group, "width", physics->dimensions)[a];
    archive_put(out, group, "width_error", DATA_REAL, result_unit(physics, "m"), "axis", width_error);
}

void job_describe_states(Job *job) {
    Reading reading = {&job->arena, &job->output, &job->problem};
    End last = physics_ends_are_alike(job->problem.physics) ? END_INITIAL : problem_last_end(&job->problem);
    for (End end = END_INITIAL; end <= last; end++) {
        const char *errors = lab_cloud_errors(reading, end);
        note("%s cloud: %s", end_names[end], lab_cloud(reading, end));
        if (errors)
            note("%s cloud: %s", end_names[end], errors);
    }
}

EvolutionOptions job_solve_states(Job *job, Folding folding) {
    StateCache *cache = physics_needs_plan(job->problem.physics) ? &job->states : NULL;
    EndStates states = state_cache_solve(cache, &job->problem, job->backend, folding == MAY_FOLD);
    fail_on(states.failure);
    if (!job->problem.has_target && physics_cost_needs_target(job->problem.physics))
        note("the trap at the end of the ramp has no well, so there is no target state");

    EvolutionOptions between = {.backend = job->backend, .folded = states.folded};
    for (End end = END_INITIAL; end <= problem_last_end(&job->problem); end++) {
        result_put_state(&job->output, &job->problem, end, &states.at[end]);
        put_state_error(&job->output, job->problem.physics, end, job->state_errors[end]);
        *state_at(&between, end) = archive_need(&job->output, end_names[end], "psi", DATA_COMPLEX, -1)->data;
    }
    end_states_free(&states);

    char letters[4] = "";
    for (int axis = 0; axis < 3; axis++)
        if (between.folded >> axis & 1)
            letters[strlen(letters)] = *axis_names[axis];
    archive_set_attribute(&job->output, (Attribute){"folded", letters});
    if (fold_round_axis(between.folded) >= 0)
        archive_set_attribute(&job->output,
                              (Attribute){"axial", axis_names[fold_round_axis(between.folded)]});
    return between;
}

// The same call, with bec-groundstate as its tool.
static const char *renewing_command(Job *job) {
    Buffer command = {0};
    buffer_print(&command, "bec-groundstate");
    if (job->options.call.operands.count)
        options_quote(&command, job->options.call.operands.items[0]);
    if (job->options.problem_file) {
        buffer_print(&command, " --problem");
        options_quote(&command, job->options.problem_file);
    }

    for (int s = 0; s < job->options.settings.count; s++) {
        buffer_print(&command, " --set");
        options_quote(&command, job->options.settings.items[s]);
    }

    if (job->options.rung >= 0)
        buffer_print(&command, " --rung %ld", job->options.rung);
    const char *text = arena_format(&job->arena, "%s -o NEW.h5", command.data);
    buffer_free(&command);
    return text;
}

void job_require_fresh_states(Job *job) {
    if (archive_has_group(&job->inputs.main.archive, "initial"))
        document_require_states(&job->inputs.main, &job->problem, renewing_command(job));
}

// In a file that does not say, each state was folded wherever its own trap allowed.
static bool was_folded_by_default(Problem *problem, End end, int axis) {
    const Physics *physics = problem->physics;
    return !equation_attracts(equation_of(problem, 1)) &&
           problem->grid.points[axis] <= MAX_POINTS_ONCE_FOLDED && axis != physics->state[end].odd_axis &&
           axis_may_fold(problem, axis) && trap_is_even_at(problem, physics->potential, axis, end);
}

// The axes that were folded when a stored state was found.
static unsigned stored_fold(Document *input, End end) {
    Problem *problem = &input->problem;
    const Physics *physics = problem->physics;

    const char *letters = archive_text(&input->archive, "folded");
    unsigned folded = 0;

    for (int axis = 0; axis < physics->dimensions; axis++) {
        bool was_folded =
            letters ? strchr(letters, *axis_names[axis]) != NULL : was_folded_by_default(problem, end, axis);
        folded |= (unsigned)was_folded << axis;
    }

    const char *round_about = archive_text(&input->archive, "axial");
    for (int axis = 0; axis < 3 && round_about; axis++)
        folded |= text_is(round_about, axis_names[axis]) ? fold_round_about(axis) : 0;
    return folded;
}

unsigned stored_symmetries(Document *result) {
    return archive_text(&result->archive, "folded") ? stored_fold(result, END_INITIAL) : 0;
}

// The problem also gets the input's boxes for its states, and loses its target if the input has none.
static EvolutionOptions read_states(Job *job, Folding folding) {
    job_require_fresh_states(job);
    job->problem.has_target = job->inputs.main.problem.has_target;
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        problem_place_end(&job->problem, end, job->inputs.main.problem.placement[end]);

    EvolutionOptions between = {.backend = job->backend,
                                .folded = folding == MAY_FOLD ? endpoints_foldable(&job->problem) : 0};
    for (End end = END_INITIAL; end <= problem_last_end(&job->problem); end++) {
        const double complex *psi = document_state(&job->inputs.main, end);
        *state_at(&between, end) = psi;
        bool is_solved_again = !state_is_given(&job->problem.physics->state[end]) &&
                               fold_round_axis(stored_symmetries(&job->inputs.main)) < 0;
        between.folded = parity_even_axes(&job->problem, psi, between.folded, is_solved_again);
    }
    return between;
}

static void pass_states_on(Job *job) {
    static const char *const names[] = {"folded", "axial"};
    for (int k = 0; k < COUNT_OF(names); k++)
        if (archive_attribute(&job->inputs.main.archive, names[k]))
            archive_set_attribute(&job->output, *archive_attribute(&job->inputs.main.archive, names[k]));

    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        archive_share_group(&job->output, &job->inputs.main.archive, end_names[end]);
        put_state_error(&job->output, job->problem.physics, end, job->state_errors[end]);
    }
}

// NULL if the stored states serve as they are.
static const char *reason_to_solve_again(Job *job, EvolutionOptions stored) {
    const char *changed =
        stage_difference(&job->inputs.main.problem, &job->problem, STAGE_STATES, "groundstate.");
    if (changed)
        return arena_format(&job->arena, "%s has changed", changed);
    if (!job->problem.has_target && physics_cost_needs_target(job->problem.physics) &&
        !physics_cost_needs_target(job->inputs.main.problem.physics))
        return "this optimize.cost needs a target";
    if (physics_cost_needs_target(job->inputs.main.problem.physics) &&
        !physics_cost_needs_target(job->problem.physics))
        return "this optimize.cost may do without a target";
    if (job->problem.physics->forgoes_target != job->inputs.main.problem.physics->forgoes_target)
        return "optimize.free_end decides whether there is a target";

    // A state that lacks a symmetry with which it was found has been put there by the user, and is left
    // alone.
    bool moved = false, edited = false;

    for (End end = END_INITIAL; end <= problem_last_end(&job->problem); end++) {
        unsigned folded = stored_fold(&job->inputs.main, end);
        if (folded != stored.folded && !state_is_given(&job->problem.physics->state[end])) {
            moved = true;
            edited =
                edited || parity_even_axes(&job->problem, *state_at(&stored, end), folded, false) != folded;
        }
    }

    return moved && !edited ? "other axes are folded now, which moves the grid's points" : NULL;
}

EvolutionOptions job_take_states(Job *job, Folding folding) {
    if (!archive_has_group(&job->inputs.main.archive, "initial") || job_has_new_grid(job))
        return job_solve_states(job, folding);

    Placement written[2] = {job->problem.placement[END_INITIAL], job->problem.placement[END_TARGET]};
    EvolutionOptions stored = read_states(job, folding);
    const char *reason = reason_to_solve_again(job, stored);
    if (!reason) {
        endpoints_require_round_states(
            &job->problem, folding == MAY_FOLD ? equation_foldable_axes(&job->problem) : 0, stored.folded);
        pass_states_on(job);
        return stored;
    }

    // They are found from the problem as it is written, and not as read_states() has left it.
    note("the stored states are found again, since %s", reason);
    job->problem.has_target = true;
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        problem_place_end(&job->problem, end, written[end]);
    return job_solve_states(job, folding);
}

EvolutionOptions job_keep_states(Job *job) {
    (void)document_state(&job->inputs.main, END_INITIAL); // fails if there is none
    EvolutionOptions stored = read_states(job, MAY_FOLD);
    pass_states_on(job);
    return stored;
}
