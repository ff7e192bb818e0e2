#include "gpe/frame/frame.h"

#include <stdlib.h>

ComovingFrame frame_at_rest(const Problem *problem, Placement placement) {
    ComovingFrame frame = {0};
    for (int a = 0; a < 3; a++)
        frame.axis[a] =
            (FrameAxis){placement.centre[a], 0,
                        a < problem->physics->dimensions ? placement.box[a] / problem->grid.box[a] : 1};
    return frame;
}

Placement frame_placement(const Problem *problem, const ComovingFrame *frame) {
    Placement placement;
    for (int a = 0; a < 3; a++) {
        placement.centre[a] = frame->axis[a].centre;
        placement.box[a] = frame->axis[a].scale * problem->grid.box[a];
    }
    return placement;
}

bool frame_is_same(const ComovingFrame *a, const ComovingFrame *b) {
    bool same = a->phase == b->phase;
    for (const FrameAxis *u = a->axis, *v = b->axis; u < a->axis + 3; u++, v++)
        same = same && u->centre == v->centre && u->velocity == v->velocity && u->scale == v->scale &&
               u->rate == v->rate;
    return same;
}

static bool is_moving(const ComovingFrame *frame) {
    bool moving = false;
    for (int a = 0; a < 3; a++)
        moving = moving || frame->axis[a].velocity != 0 || frame->axis[a].rate != 0;
    return moving;
}

Grid frame_grid(const Grid *grid, const ComovingFrame *frame) {
    Grid placed = *grid;
    for (StorageAxis *dim = placed.dim; dim < placed.dim + 3; dim++)
        if (dim->axis >= 0) {
            dim->centre = frame->axis[dim->axis].centre;
            dim->spacing *= frame->axis[dim->axis].scale;
        }
    return placed;
}

ComovingFrame frame_after_kinetic_step(const Physics *physics, ComovingFrame frame, double step) {
    for (FrameAxis *axis = frame.axis; axis < frame.axis + 3; axis++) {
        double growth = 1 + axis->rate * step;
        frame.phase += physics->mass * axis->velocity * axis->velocity * step / (2 * physics->hbar);
        axis->centre += axis->velocity * step;
        axis->scale *= growth;
        axis->rate /= growth;
    }
    frame.phase = remainder(frame.phase, 2 * PI);
    return frame;
}

ComovingFrame frame_before_kinetic_step(const Physics *physics, ComovingFrame arrived, double step) {
    return frame_after_kinetic_step(physics, arrived, -step);
}

void frame_kinetic_times(const Grid *grid, const ComovingFrame *from, const ComovingFrame *to, double step,
                         double times[3]) {
    for (int s = 0; s < 3; s++) {
        int a = grid->dim[s].axis;
        times[s] = a < 0 ? step : step / (from->axis[a].scale * to->axis[a].scale);
    }
}

Equation frame_equation(Equation equation, const ComovingFrame *frame, double fraction) {
    return equation_with_fraction(
        equation, fraction / (frame->axis[0].scale * frame->axis[1].scale * frame->axis[2].scale));
}

double frame_velocity(const FrameAxis *axis, double x) {
    return axis->velocity + axis->rate * (x - axis->centre);
}

double frame_phase(const Physics *physics, const FrameAxis *axis, double x) {
    double q = x - axis->centre;
    return physics->mass / physics->hbar * q * (axis->velocity + axis->rate * q / 2);
}

void frame_to_lab(const Problem *problem, const ComovingFrame *frame, double complex *state, bool back) {
    Problem placed = problem_placed(problem, frame_placement(problem, frame));
    for (int a = 0; a < problem->physics->dimensions; a++) {
        const FrameAxis *axis = &frame->axis[a];
        long stride = problem_stride(problem, a), period = stride * problem->grid.points[a];
        for (long j = 0; j < problem->grid.points[a]; j++) {
            double phase = frame_phase(problem->physics, axis, problem_coordinate(&placed, a, j)) +
                           (a == 0 ? frame->phase : 0);
            double complex factor = cexp(I * phase) / sqrt(axis->scale);
            factor = back ? 1 / factor : factor;
            for (long block = j * stride; block < problem_grid_size(problem) && factor != 1; block += period)
                for (long i = block; i < block + stride; i++)
                    state[i] *= factor;
        }
    }
}

static FlowSums flow_per_atom(const Hamiltonian *hamiltonian, const Field *phi, const Field *kinetic) {
    FlowSums flow = field_run(hamiltonian->space, (KernelCall){KERNEL_FLOW, .a = phi, .b = kinetic}).flow;
    for (int s = 0; s < 3; s++) {
        bool is_even = dim_is_folded(&hamiltonian->space->grid.dim[s]);
        flow.position[s] = is_even ? 0 : flow.position[s] / flow.norm;
        flow.position_rate[s] = is_even ? 0 : flow.position_rate[s] / flow.norm;
        flow.square[s] /= flow.norm;
        flow.square_rate[s] /= flow.norm;
    }
    return flow;
}

FlowSums frame_flow(const Hamiltonian *hamiltonian, const Field *phi, Field *work) {
    field_kinetic(hamiltonian->space, work, phi);
    return flow_per_atom(hamiltonian, phi, work);
}

FlowSums frame_weighted_flow(const Hamiltonian *hamiltonian, const Field *phi, Field *root, Field *work) {
    Space *space = hamiltonian->space;
    field_kinetic(space, work, phi);
    field_multiply(space, work, root, work);
    field_multiply(space, root, root, phi);
    FlowSums flow = flow_per_atom(hamiltonian, root, work);

    // Atoms that flow to where they weigh less change the norm too.
    double growth = 2 * cimag(field_dot(space, root, work)) / flow.norm;
    for (int s = 0; s < 3; s++) {
        flow.position_rate[s] -= growth * flow.position[s];
        flow.square_rate[s] -= growth * flow.square[s];
    }
    return flow;
}

// The kinetic energy over hbar that the frame's own motion adds: m/hbar times the mean of v^2/2 + v u, where
// v = P + beta q is its velocity and u that of the atoms within it.
static double carried_kinetic(const Physics *physics, FrameAxis w, const FlowSums *flow, int s) {
    double expansion = w.rate * w.scale;
    double square = w.velocity * (w.velocity + 2 * expansion * flow->position[s]) +
                    expansion * expansion * flow->square[s];
    double product = w.velocity * flow->position_rate[s] / w.scale + w.rate * flow->square_rate[s] / 2;
    return physics->mass / physics->hbar * (square / 2 + product);
}

Observables frame_observe(const Hamiltonian *hamiltonian, const ComovingFrame *frame, const Field *phi,
                          const Field *trap, Field *work) {
    const Problem *problem = hamiltonian->problem;
    Hamiltonian seen = *hamiltonian;
    double fraction =
        equation_is_reversible(hamiltonian->equation) ? 1 : creal(field_dot(hamiltonian->space, phi, phi));
    seen.equation = frame_equation(hamiltonian->equation, frame, fraction);
    Observables observed = hamiltonian_observe(&seen, phi, trap, work);
    if (problem->grid.frame == FRAME_FIXED)
        return observed;

    FlowSums flow = is_moving(frame) ? frame_flow(hamiltonian, phi, work) : (FlowSums){0};
    observed.kinetic = 0;
    for (int a = 0; a < problem->physics->dimensions; a++) {
        FrameAxis w = frame->axis[a];
        observed.mean[a] = w.centre + w.scale * (observed.mean[a] - problem->grid.centre[a]);
        observed.width[a] *= w.scale;
        observed.rms[a] = hypot(observed.width[a], observed.mean[a]);

        double carried =
            carried_kinetic(problem->physics, w, &flow, grid_dim_of(&hamiltonian->space->grid, a));
        observed.axis_kinetic[a] = observed.axis_kinetic[a] / (w.scale * w.scale) + carried;
        observed.frame_kinetic += carried;
        observed.kinetic += observed.axis_kinetic[a];
    }
    return observed;
}

// The frame's phase S, and hbar/2m |grad S|^2.
static void phase_fields(const Hamiltonian *hamiltonian, const ComovingFrame *frame, Field **phase,
                         Field **motion) {
    const Physics *physics = hamiltonian->problem->physics;
    Grid grid = frame_grid(&hamiltonian->space->grid, frame);
    double *phases = NEW(double, grid.size), *energies = NEW(double, grid.size);
    for (long i = 0; i < grid.size; i++) {
        double position[3];
        grid_position(&grid, i, position);
        for (int a = 0; a < physics->dimensions; a++) {
            const FrameAxis *axis = &frame->axis[a];
            double velocity = frame_velocity(axis, position[a]);
            phases[i] += frame_phase(physics, axis, position[a]);
            energies[i] += physics->mass * velocity * velocity / (2 * physics->hbar);
        }
    }

    *phase = hamiltonian_real_field(hamiltonian, phases);
    *motion = hamiltonian_real_field(hamiltonian, energies);
    free(energies);
    free(phases);
}

// exp(-i S) T exp(i S) = T + hbar/2m |grad S|^2 + i (T S - S T)
void frame_kinetic(const Hamiltonian *hamiltonian, const ComovingFrame *frame, Field *out, const Field *phi) {
    Space *space = hamiltonian->space;
    double weight[3];
    frame_kinetic_times(&space->grid, frame, frame, 1, weight);
    field_weighted_kinetic(space, out, phi, weight);
    if (!is_moving(frame))
        return;

    Field *phase, *motion, *term = field_new(space);
    phase_fields(hamiltonian, frame, &phase, &motion);
    field_multiply(space, term, phase, out);
    field_combine(space, out, 1, out, -I, term);
    field_multiply(space, term, motion, phi);
    field_combine(space, out, 1, out, 1, term);
    field_multiply(space, term, phase, phi);
    field_weighted_kinetic(space, term, term, weight);
    field_combine(space, out, 1, out, I, term);

    field_free(space, term);
    field_free(space, motion);
    field_free(space, phase);
}
