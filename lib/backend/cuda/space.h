// What the parts of the CUDA back end share.
#pragma once

#include "backend/cuda/device.h"
#include "backend/interface/backend.h"

typedef struct {
    Space base;
    KernelGrid grid;
    double *axis_tables[3];
    double *density_factors, *hankel, *spare; // NULL unless the grid is axial; `spare` is a field
    double *partial_sums, *work, *sums;
    DeviceFft fft;
} CudaSpace;

extern const Backend cuda_backend;
extern const StepperOps cuda_stepper_double, cuda_stepper_single;

extern const ConvolutionOps cuda_convolution;

// In place, on every `stride`-th of these numbers on the device.
void cuda_convolve(Convolution *convolution, double *values, long stride);
