#include "backend/cuda/device.h"

#include "base/core/ranks.h"

#include <cuda_runtime_api.h>
#include <cufft.h>
#include <string.h>

// A launch has at most their product of threads, each of which loops over its items.
enum { BLOCK_THREADS = 128, MAX_BLOCKS = 512 };

#define LESS_MEMORY                                                                                          \
    "use fewer grid.points, a smaller optimize.memory, grid.precision = single, or --device cpu"

// A kernel's own failure shows in some later call, since launches do not wait.
static void check(cudaError_t status, const char *call) {
    if (status == cudaErrorMemoryAllocation)
        fail_run("the GPU is out of memory; " LESS_MEMORY);
    if (status == cudaErrorNoKernelImageForDevice || status == cudaErrorUnsupportedPtxVersion)
        fail_run("this build has no code for this GPU (%s); rebuild with 'make CUDA=1 CUDA_ARCH=native'",
                 cudaGetErrorString(status));
    if (status != cudaSuccess)
        fail_run("the GPU failed in or before %s: %s; run 'make test-cuda' to check it, or use --device cpu",
                 call, cudaGetErrorString(status));
}

static void check_fft(cufftResult status, const char *call) {
    if (status == CUFFT_ALLOC_FAILED)
        check(cudaErrorMemoryAllocation, call);
    if (status == CUFFT_INVALID_SIZE)
        fail_run("cuFFT cannot transform a grid of this size; choose grid.points with small prime factors, "
                 "or --device cpu");
    if (status != CUFFT_SUCCESS)
        fail_run("%s failed with cuFFT status %d; run 'make test-cuda' to check the GPU, or use --device cpu",
                 call, (int)status);
}

void device_require(void) {
    int count = 0, driver = 0;
    cudaError_t status = cudaGetDeviceCount(&count);
    if (cudaDriverGetVersion(&driver) != cudaSuccess || driver == 0)
        fail_run("no CUDA device: the NVIDIA driver is not installed; install it, or use --device cpu");
    if (status == cudaErrorInsufficientDriver)
        fail_run("the NVIDIA driver is too old: it supports CUDA %d.%d, and this build needs %d.%d; update "
                 "the driver, or rebuild with an older toolkit",
                 driver / 1000, driver % 1000 / 10, CUDART_VERSION / 1000, CUDART_VERSION % 1000 / 10);

    if (status == cudaErrorNoDevice || (status == cudaSuccess && count == 0))
        fail_run("no CUDA device was found; check nvidia-smi and CUDA_VISIBLE_DEVICES, or use --device cpu");
    check(status, "cudaGetDeviceCount");

    // The ranks of a machine take its GPUs in turn.
    if (count > 1)
        check(cudaSetDevice(ranks_own_on_machine() % count), "cudaSetDevice");
}

void *device_new(size_t bytes, const void *values) {
    void *memory = NULL;
    size_t available = 0, total = 0;
    cudaError_t status = cudaMalloc(&memory, bytes ? bytes : 1);
    if (status == cudaErrorMemoryAllocation && cudaMemGetInfo(&available, &total) == cudaSuccess)
        fail_run("the GPU is out of memory: another %.1f MB are needed, and %.1f MB of its %.1f MB are "
                 "free; " LESS_MEMORY,
                 (double)bytes / MEGABYTE, (double)available / MEGABYTE, (double)total / MEGABYTE);

    check(status, "cudaMalloc");
    if (values)
        device_upload(memory, values, bytes);
    else
        check(cudaMemset(memory, 0, bytes), "cudaMemset");
    return memory;
}

void device_free(void *memory) {
    check(cudaFree(memory), "cudaFree");
}

void device_upload(void *to, const void *from, size_t bytes) {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyHostToDevice), "cudaMemcpy");
}

void device_download(void *to, const void *from, size_t bytes) {
    check(cudaMemcpy(to, from, bytes, cudaMemcpyDeviceToHost), "cudaMemcpy");
}

long device_threads(long items) {
    long blocks = (items + BLOCK_THREADS - 1) / BLOCK_THREADS;
    return BLOCK_THREADS * (blocks < 1 ? 1 : blocks < MAX_BLOCKS ? blocks : MAX_BLOCKS);
}

void device_launch(Kernel kernel, long items, Launch *launch) {
    const void *symbol;
    memcpy((void *)&symbol, (const void *)&kernel, sizeof symbol); // ISO C has no cast for this
    dim3 grid = {(unsigned)(device_threads(items) / BLOCK_THREADS), 1, 1}, block = {BLOCK_THREADS, 1, 1};
    check(cudaLaunchKernel(symbol, grid, block, (void *[]){launch}, 0, NULL), "cudaLaunchKernel");
}

void device_sum(const double *in, long rows, long count, double *work, double *out) {
    device_launch(cuda_sum_kernel, rows * SUM_PARTS, &(Launch){.sum = {in, work, rows, count, SUM_PARTS}});
    device_launch(cuda_sum_kernel, rows, &(Launch){.sum = {work, out, rows, SUM_PARTS, 1}});
}

// n[0] is the outermost axis, as in FFTW; without embeddings the data are contiguous. MAX_GRID_POINTS keeps
// every size within an int.
DeviceFft device_fft_plan(const Grid *grid, bool single) {
    DeviceFft fft = {0, single};
    cufftType type = single ? CUFFT_C2C : CUFFT_Z2Z;

    // An axial grid has a line along its axis for each radius, and those lie side by side.
    if (grid_is_axial(grid)) {
        int length = grid->dim[DIM_ALONG].count, radii = grid->dim[DIM_RADIUS].count;
        check_fft(cufftPlanMany(&fft.plan, 1, &length, &length, radii, 1, &length, radii, 1, type, radii),
                  "cufftPlanMany");
        return fft;
    }

    int n[3], rank = 0;
    for (int s = 0; s < 3; s++)
        if (grid->dim[s].axis >= 0)
            n[rank++] = grid->dim[s].count;
    check_fft(cufftPlanMany(&fft.plan, rank, n, NULL, 1, (int)grid->size, NULL, 1, (int)grid->size, type, 1),
              "cufftPlanMany");
    return fft;
}

void device_fft(DeviceFft fft, void *in, void *out, bool forward) {
    int direction = forward ? CUFFT_FORWARD : CUFFT_INVERSE;
    check_fft(fft.single ? cufftExecC2C(fft.plan, in, out, direction)
                         : cufftExecZ2Z(fft.plan, in, out, direction),
              "a transform");
}

void device_fft_free(DeviceFft fft) {
    check_fft(cufftDestroy(fft.plan), "cufftDestroy");
}
