// The time step's kernels: two for each step and wave, around cuFFT's transforms.
#include "backend/cuda/thread.cuh"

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

KERNEL(step_forward) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi, *tape = (Complex *)phase->tape;
    FOR_EACH_POINT(launch.grid) {
        Complex turned = phase_forward(rates, trap_at(&launch, rates, i, launch.program.value_end), psi[i]);
        psi[i] = turned;
        if (tape)
            tape[i] = turned;
    }
}

KERNEL(step_overlap) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi;
    double re = 0, im = 0, norm = 0;
    FOR_EACH_POINT(launch.grid) {
        PhaseOverlap found = phase_with_overlap(rates, trap_at(&launch, rates, i, launch.program.value_end),
                                                psi[i], ((const Complex *)phase->chi)[i]);
        psi[i] = found.psi;
        re += found.re;
        im += found.im;
        norm += found.norm;
    }
    phase->sums[OVERLAP_RE * thread_count() + thread_number()] = re;
    phase->sums[OVERLAP_IM * thread_count() + thread_number()] = im;
    phase->sums[OVERLAP_NORM * thread_count() + thread_number()] = norm;
}

// A step's sum has a part from each of its nodes. A thread carries the first to the next launch, which
// completes it.
KERNEL(step_backward) {
    const PhaseLaunch *phase = &launch.phase;
    PhaseRates rates = phase_rates(phase->tau, phase->hbar, phase->local);
    Complex *psi = (Complex *)phase->psi, *chi = (Complex *)phase->chi;
    const Complex *source = phase->tape ? (const Complex *)phase->tape : psi;
    long size = point_count(&launch.grid);
    for (long k = thread_number(); k < phase->controls * thread_count(); k += thread_count()) {
        phase->sums[k] = phase->carried[k];
        phase->carried[k] = 0;
    }

    FOR_EACH_POINT(launch.grid) {
        PhaseAdjoint back =
            phase_backward(rates, trap_at(&launch, rates, i, launch.program.count), source[i], chi[i]);
        psi[i] = back.psi;
        chi[i] = back.chi;
        for (long c = 0; c < phase->controls; c++) {
            double *kept = phase->kept + (c + 1) * size + i;
            if (phase->has_kept)
                phase->sums[c * thread_count() + thread_number()] += back.sensitivity * *kept;
            if (phase->has_fresh) {
                *kept = *register_of(&launch.program, launch.program.outputs[c + 1]);
                phase->carried[c * thread_count() + thread_number()] += back.sensitivity * *kept;
            }
        }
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

const StepKernels PRECISE(cuda_step_kernels) = {step_load,    step_store,   step_potential, step_kinetic,
                                                step_forward, step_overlap, step_backward};
