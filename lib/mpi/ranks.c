// Linked ahead of the library by `make MPI=1`, in place of core/ranks.c.
#include "core/ranks.h"

#include "core/error.h"

#include <mpi.h>
#include <stdlib.h>

static int own, count = 1;

static void require(int status, const char *what) {
    if (status != MPI_SUCCESS)
        fail_run("MPI could not %s; check that mpirun belongs to the library that becsteer was built with",
                 what);
}

static void finish(void) {
    require(MPI_Finalize(), "finish");
}

// Without a launcher, starting MPI would only cost time.
void ranks_start(void) {
    int provided;
    if (!getenv("OMPI_COMM_WORLD_SIZE") && !getenv("PMIX_RANK") && !getenv("PMI_RANK"))
        return;
    require(MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided), "start");
    require(MPI_Comm_rank(MPI_COMM_WORLD, &own), "number its ranks");
    require(MPI_Comm_size(MPI_COMM_WORLD, &count), "count its ranks");
    require(atexit(finish), "arrange to finish");
}

int ranks_own(void) {
    return own;
}

int ranks_count(void) {
    return count;
}

void ranks_add_up(double *values, long total) {
    enum { MOST_AT_ONCE = 1 << 24 };
    for (long done = 0; count > 1 && done < total; done += MOST_AT_ONCE)
        require(MPI_Allreduce(MPI_IN_PLACE, values + done,
                              (int)(total - done < MOST_AT_ONCE ? total - done : MOST_AT_ONCE), MPI_DOUBLE,
                              MPI_SUM, MPI_COMM_WORLD),
                "add over its ranks");
}

void ranks_exit(int status) {
    if (count > 1)
        MPI_Abort(MPI_COMM_WORLD, status);
    _Exit(status);
}
