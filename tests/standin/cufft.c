// cuFFT's complex transforms, contiguous or of lines that lie side by side, on FFTW. Both use the same order,
// signs and lack of scaling.
#include "cufft.h"

#include "cuda_runtime_api.h"
#include "standin.h"

#include <fftw3.h>
#include <stdbool.h>
#include <string.h>

enum { MAX_PLANS = 16 };

static struct Plan {
    cufftType type;
    int rank, n[3], batch;
    size_t bytes;
    void *work; // like the real one, a plan takes device memory
} plans[MAX_PLANS];

// NOLINTBEGIN(readability-non-const-parameter): the signature is cuFFT's
cufftResult cufftPlanMany(cufftHandle *plan, int rank, int *n, int *in_embedding, int in_stride,
                          int in_distance, int *out_embedding, int out_stride, int out_distance,
                          cufftType type, int batch) {
    for (*plan = 0; *plan < MAX_PLANS && plans[*plan].work; ++*plan) {
    }
    // cuFFT ignores the strides and the distances unless there are embeddings.
    bool is_contiguous = !in_embedding && !out_embedding && batch == 1;
    bool is_side_by_side =
        in_embedding && out_embedding && rank == 1 && in_stride == batch && in_distance == 1;
    if (*plan == MAX_PLANS || rank < 1 || rank > 3 || in_stride != out_stride ||
        in_distance != out_distance || !(is_contiguous || is_side_by_side))
        return CUFFT_INVALID_VALUE;

    struct Plan *made = &plans[*plan];
    *made = (struct Plan){
        type, rank, {0}, batch, batch * (type == CUFFT_C2C ? sizeof(fftwf_complex) : sizeof(fftw_complex)),
        NULL};

    for (int d = 0; d < rank; d++) {
        if (n[d] < 1)
            return CUFFT_INVALID_SIZE;
        made->n[d] = n[d];
        made->bytes *= n[d];
    }
    return cudaMalloc(&made->work, made->bytes) == cudaSuccess ? CUFFT_SUCCESS : CUFFT_ALLOC_FAILED;
}

// NOLINTEND(readability-non-const-parameter)

static cufftResult execute(cufftHandle handle, cufftType type, void *in, void *out, int direction) {
    if (handle < 0 || handle >= MAX_PLANS || !plans[handle].work || plans[handle].type != type)
        return CUFFT_INVALID_PLAN;
    const struct Plan *plan = &plans[handle];
    if (!standin_owns(in, plan->bytes) || !standin_owns(out, plan->bytes))
        return CUFFT_INVALID_VALUE;
    if (standin_fault("wrong-transform"))
        direction = CUFFT_FORWARD;

    standin_unlock();
    if (type == CUFFT_C2C) {
        fftwf_plan made = fftwf_plan_many_dft(plan->rank, plan->n, plan->batch, in, NULL, plan->batch, 1, out,
                                              NULL, plan->batch, 1, direction, FFTW_ESTIMATE);
        fftwf_execute(made);
        fftwf_destroy_plan(made);
    } else {
        fftw_plan made = fftw_plan_many_dft(plan->rank, plan->n, plan->batch, in, NULL, plan->batch, 1, out,
                                            NULL, plan->batch, 1, direction, FFTW_ESTIMATE);
        fftw_execute(made);
        fftw_destroy_plan(made);
    }

    if (in != out)
        memset(in, 0xFF, plan->bytes); // nothing may count on the input afterwards
    standin_lock();
    return CUFFT_SUCCESS;
}

cufftResult cufftExecC2C(cufftHandle plan, void *in, void *out, int direction) {
    return execute(plan, CUFFT_C2C, in, out, direction);
}

cufftResult cufftExecZ2Z(cufftHandle plan, void *in, void *out, int direction) {
    return execute(plan, CUFFT_Z2Z, in, out, direction);
}

cufftResult cufftDestroy(cufftHandle plan) {
    if (plan < 0 || plan >= MAX_PLANS || !plans[plan].work || cudaFree(plans[plan].work) != cudaSuccess)
        return CUFFT_INVALID_PLAN;
    plans[plan].work = NULL;
    return CUFFT_SUCCESS;
}
