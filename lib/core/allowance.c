#include "core/allowance.h"

#include "core/cgroup.h"
#include "core/error.h"

#include <math.h>
#include <sys/resource.h>
#include <unistd.h>

double memory_available(void) {
    static _Thread_local double bytes; // found once
    if (bytes > 0)
        return bytes;

    double installed = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    bytes = fmin(installed > 0 ? installed : INFINITY, cgroup_limits("").memory);
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
        bytes = fmin(bytes, (double)limit.rlim_cur);
    return bytes;
}

void memory_require(double bytes, const char *what, const char *remedy) {
    double available = memory_available();
    if (bytes > available)
        fail_input("%s needs about %.3g GB of memory, and this machine allows %.3g GB; %s", what, bytes / 1e9,
                   available / 1e9, remedy);
}
