// The time step's kernels: two for each step and wave, around cuFFT's transforms.
#include "backend/cuda/thread.cuh"

#include "backend/kinetic_maths.h"
#include "equation/phase.h"

POINTWISE double *register_of(const ProgramLaunch *program, int index) {
    return program->registers + index * thread_count() + thread_number();
}

POINTWISE double fetch(const ProgramLaunch *program, Operand operand, const int j[3]) {
    if (operand.source == FROM_UNIFORM)
        return program->uniforms[operand.index];
    if (operand.source == FROM_REGISTER)
        return *register_of(program, operand.index);
    const Table *table = program->tables + operand.index;
    return program->table_data[table->offset + j[0] * table->stride[0] + j[1] * table->stride[1] +
                               j[2] * table->stride[2]];
}

// All threads take the same branches. Returns V, and leaves any derivatives in their registers.
POINTWISE double run_program(const Launch *launch, long i, int end) {
    const ProgramLaunch *program = &launch->program;
    int j[3];
    split_index(&launch->grid, i, j);
    for (const Instruction *at = program->code; at < program->code + end; at++)
        *register_of(program, at->out) =
            op_value(at->op, fetch(program, at->in[0], j), fetch(program, at->in[1], j),
                     fetch(program, at->in[2], j), program->splines + at->spline, at->slope);
    return *register_of(program, program->outputs[0]);
}

// Leaves the fresh V as the kept one.
POINTWISE Real trap_at(const Launch *launch, PhaseRates rates, long i, int end) {
    const PhaseLaunch *phase = &launch->phase;
    double fresh = phase->has_fresh ? run_program(launch, i, end) : phase->kept[i];
    double other = phase->has_kept ? phase->kept[i] : fresh;
    phase->kept[i] = fresh;
    return trap_turns(rates, other, fresh);
}

POINTWISE double output_of(const Launch *launch, int output) {
    return *register_of(&launch->program, launch->program.outputs[output]);
}

POINTWISE double *own_sum(double *sums, long index) {
    return sums + index * thread_count() + thread_number();
}

// Half a step's loss, which stands on each side of the kinetic step. It is its own adjoint.
POINTWISE Complex damped(const Launch *launch, int applies, long i, Complex wave) {
    const double *const *absorber = launch->phase.absorber;
    if (!applies || !absorber[0])
        return wave;

    int j[3];
    split_index(&launch->grid, i, j);
    return complex_scaled((Real)(absorber[0][j[0]] * absorber[1][j[1]] * absorber[2][j[2]]), wave);
}

KERNEL(step_forward) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi, *tape = (Complex *)phase->tape;
    for (int k = 0; k < phase->outputs.means; k++)
        *own_sum(phase->sums, k) = 0;

    FOR_EACH_POINT(launch.grid) {
        Complex arrived = damped(&launch, phase->arrives, i, psi[i]);
        Complex turned = phase_forward(rates, trap_at(&launch, rates, i, launch.program.value_end), arrived);
        for (int k = 0; k < phase->outputs.means; k++)
            *own_sum(phase->sums, k) += output_of(&launch, 1 + k) * complex_density(arrived);
        if (tape)
            tape[i] = turned;
        psi[i] = damped(&launch, phase->departs, i, turned);
    }
}

KERNEL(step_overlap) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi;
    double re = 0, im = 0, norm = 0;
    FOR_EACH_POINT(launch.grid) {
        PhaseOverlap found =
            phase_with_overlap(rates, trap_at(&launch, rates, i, launch.program.value_end),
                               damped(&launch, 1, i, psi[i]), ((const Complex *)phase->chi)[i]);
        psi[i] = damped(&launch, 1, i, found.psi);
        re += found.re;
        im += found.im;
        norm += found.norm;
    }
    *own_sum(phase->sums, OVERLAP_RE) = re;
    *own_sum(phase->sums, OVERLAP_IM) = im;
    *own_sum(phase->sums, OVERLAP_NORM) = norm;
}

// A step's sum has a part from each of its nodes. A thread carries the first to the next launch, which
// completes it.
POINTWISE void gather_for_steps(const Launch *launch, long i, Real sensitivity) {
    const PhaseLaunch *phase = &launch->phase;
    for (int c = 0; c < phase->outputs.slopes; c++) {
        double *kept = phase->kept + (c + 1) * point_count(&launch->grid) + i;
        if (phase->has_kept)
            *own_sum(phase->sums, c) += sensitivity * *kept;
        if (phase->has_fresh) {
            *kept = output_of(launch, c + 1);
            *own_sum(phase->carried, c) += sensitivity * *kept;
        }
    }
}

// Returns chi with the source added.
POINTWISE Complex gather_for_node(const Launch *launch, PhaseAdjoint back) {
    const PhaseLaunch *phase = &launch->phase;
    int output = 1 + phase->outputs.means, sum = 0;
    for (int k = 0; k < phase->outputs.slopes; k++)
        *own_sum(phase->sums, sum++) += back.sensitivity * output_of(launch, output++);
    if (phase->outputs.sources)
        back.chi = complex_sum(
            back.chi, complex_scaled((Real)(2 * phase->tau * output_of(launch, output++)), back.psi));
    for (int k = 0; k < phase->outputs.source_slopes; k++)
        *own_sum(phase->sums, sum++) += complex_density(back.psi) * output_of(launch, output++);
    return back.chi;
}

KERNEL(step_backward) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi, *chi = (Complex *)phase->chi;
    const Complex *source = phase->tape ? (const Complex *)phase->tape : psi;
    for (int k = 0; k < phase->outputs.slopes + phase->outputs.source_slopes; k++) {
        *own_sum(phase->sums, k) = *own_sum(phase->carried, k);
        *own_sum(phase->carried, k) = 0;
    }

    FOR_EACH_POINT(launch.grid) {
        PhaseAdjoint back = phase_backward(rates, trap_at(&launch, rates, i, launch.program.count), source[i],
                                           damped(&launch, phase->arrives, i, chi[i]));
        if (phase->by_node)
            back.chi = gather_for_node(&launch, back);
        else
            gather_for_steps(&launch, i, back.sensitivity);
        psi[i] = back.psi;
        chi[i] = damped(&launch, phase->departs, i, back.chi);
    }
}

KERNEL(step_factors) {
    const MapLaunch *map = &launch.map;
    for (int s = 0; s < 3; s++)
        for (long n = launch.grid.count[s], k = thread_number(); k < n; k += thread_count()) {
            double here[2], there[2], own[2], partner[2];
            kinetic_turn(launch.grid.axis[s], n, k, map->time[s], here);
            kinetic_turn(launch.grid.axis[s], n, k ? n - k : 0, map->time[s], there);
            kinetic_mix(launch.grid.axis[s], n, k, here, there, own, partner);
            ((Complex *)map->own[s])[k] = complex_of((Real)own[0], (Real)own[1]);
            if (map->partner[s])
                ((Complex *)map->partner[s])[k] = complex_of((Real)partner[0], (Real)partner[1]);
        }
}

// The factors of all three slots at once: each folded slot doubles the terms.
KERNEL(step_kinetic) {
    const MapLaunch *map = &launch.map;
    FOR_EACH_POINT(launch.grid) {
        int j[3];
        split_index(&launch.grid, i, j);
        Complex total = {0, 0};
        int folded =
            (map->partner[0] != NULL) | (map->partner[1] != NULL) << 1 | (map->partner[2] != NULL) << 2;
        for (int mirrored = 0; mirrored < 8; mirrored++) {
            if (mirrored & ~folded)
                continue;
            Complex factor = {1, 0};
            long from = 0;
            for (int s = 0; s < 3; s++) {
                int flip = mirrored >> s & 1;
                factor =
                    complex_product(factor, ((const Complex *)(flip ? map->partner[s] : map->own[s]))[j[s]]);
                from = from * launch.grid.count[s] + (flip && j[s] ? launch.grid.count[s] - j[s] : j[s]);
            }
            total = complex_sum(total, complex_product(factor, ((const Complex *)map->in)[from]));
        }
        ((Complex *)map->out)[i] = total;
    }
}

KERNEL(step_load) {
    FOR_EACH_POINT(launch.grid) {
        for (long k = 2 * i; k < 2 * i + 2; k++)
            ((Real *)launch.map.out)[k] = (Real)((const double *)launch.map.in)[k];
    }
}

KERNEL(step_store) {
    FOR_EACH_POINT(launch.grid) {
        for (long k = 2 * i; k < 2 * i + 2; k++)
            ((double *)launch.map.out)[k] = ((const Real *)launch.map.in)[k];
    }
}

KERNEL(step_potential) {
    FOR_EACH_POINT(launch.grid) {
        ((double *)launch.map.out)[2 * i] =
            run_program(&launch, i, launch.program.value_end) / launch.phase.hbar;
        ((double *)launch.map.out)[2 * i + 1] = 0;
    }
}

const StepKernels PRECISE(cuda_step_kernels) = {step_load,    step_store,   step_potential, step_factors,
                                                step_kinetic, step_forward, step_overlap,   step_backward};
