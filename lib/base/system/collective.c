#include "base/system/collective.h"

#include "base/core/file.h"
#include "base/core/memory.h"
#include "base/core/ranks.h"

#include <stdlib.h>
#include <unistd.h>

typedef struct {
    long count, own; // the count is 0 if there is no launcher, or if it does not tell
} Launch;

// mpirun comes first, since inside a Slurm job it runs under srun's variables. A batch script has
// SLURM_NTASKS too, but only srun sets the step's count.
static Launch launch_of_process(void) {
    static const struct {
        const char *count, *own;
    } variables[] = {{"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
                     {"PMI_SIZE", "PMI_RANK"},
                     {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}};
    for (int v = 0; v < COUNT_OF(variables); v++) {
        const char *count = getenv(variables[v].count), *own = getenv(variables[v].own);
        if (count)
            return (Launch){strtol(count, NULL, 10), own ? strtol(own, NULL, 10) : 0};
    }
    return (Launch){0};
}

// A rank may start MPI only once, so a script of several tools works only if the others leave it alone.
void collective_start(bool shares_work) {
    Launch launch = launch_of_process();
    bool may_be_several = launch.count > 1 || (launch.count == 0 && getenv("PMIX_RANK"));
    if (!may_be_several)
        return;

    const char *obstacle =
        shares_work ? ranks_start()
                    : "only bec-optimize, bec-adjoint, bec-vary and bec-fit share their work, after "
                      "'make MPI=1'; start this tool without mpirun or srun";
    if (obstacle && launch.count > 1 && launch.own == 0)
        warn("each of the %ld ranks does the whole job by itself: %s", launch.count, obstacle);
}

bool collective_decide(bool answer) {
    ranks_broadcast(&answer, sizeof answer, 0);
    return answer;
}

bool collective_agree(uint64_t number) {
    uint64_t first = number;
    ranks_broadcast(&first, sizeof first, 0);
    double dissenters = first != number;
    ranks_add_up(&dissenters, 1);
    return dissenters == 0;
}

void collective_share(Buffer *buffer, int from) {
    size_t size = buffer->size;
    ranks_broadcast(&size, sizeof size, from);
    if (ranks_own() != from) {
        buffer->size = 0;
        buffer_reserve(buffer, size);
        buffer->size = size;
        buffer->data[size] = '\0';
    }
    ranks_broadcast(buffer->data, size, from);
}

bool collective_read_file(const char *path, double (*limit)(const Buffer *start), Buffer *content) {
    *content = (Buffer){0};
    if (!collective_decide(access(path, F_OK) == 0))
        return false;

    if (ranks_own() == 0)
        *content = file_read(path, limit);
    collective_share(content, 0);
    return true;
}
