// What all kernels share. They are written in the part of CUDA C++ that is also C, and no thread ever waits
// for another, so the tests can run them on a CPU in any order.
#pragma once

#include <cuda_runtime.h>

#define POINTWISE static __device__ __forceinline__

// From compute capability 7.0 on, a kernel can take its argument's address without copying it for each
// thread.
#if defined(__CUDA_ARCH__) && __CUDA_ARCH__ >= 700
#define IN_PLACE __grid_constant__
#else
#define IN_PLACE
#endif

// NOLINTNEXTLINE(bugprone-macro-parentheses): a declaration
#define KERNEL(name) static __global__ void name(const IN_PLACE Launch launch)

#include "backend/cuda/launch.h"

POINTWISE long thread_number(void) {
    return (long)blockIdx.x * blockDim.x + threadIdx.x;
}

POINTWISE long thread_count(void) {
    return (long)gridDim.x * blockDim.x;
}

POINTWISE long point_count(const KernelGrid *grid) {
    return (long)grid->count[0] * grid->count[1] * grid->count[2];
}

// Neighbouring threads take neighbouring points, so their loads coalesce.
#define FOR_EACH_POINT(grid) for (long i = thread_number(); i < point_count(&(grid)); i += thread_count())

// A grid has at most 2^30 points, and a GPU divides 32-bit numbers much faster.
POINTWISE void split_index(const KernelGrid *grid, long i, int j[3]) {
    int row = (int)i / grid->count[2];
    j[0] = row / grid->count[1];
    j[1] = row % grid->count[1];
    j[2] = (int)i % grid->count[2];
}
