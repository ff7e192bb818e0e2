#include "core/interrupt.h"

#include "core/error.h"

#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>

static atomic_int pending;

static void remember(int number) {
    atomic_store(&pending, number);
}

void interrupt_defer(void) {
    struct sigaction action = {.sa_handler = remember, .sa_flags = SA_RESTART};
    if (sigaction(SIGINT, &action, NULL) != 0 || sigaction(SIGTERM, &action, NULL) != 0)
        fail_run("cannot install a signal handler");
}

bool interrupt_pending(void) {
    return atomic_load(&pending) != 0;
}

void interrupt_obey(void) {
    int number = atomic_load(&pending);
    signal(number, SIG_DFL);
    raise(number);
    _Exit(STATUS_FAILED);
}

void interrupt_allow(void) {
    signal(SIGINT, SIG_DFL);
    signal(SIGTERM, SIG_DFL);
    if (interrupt_pending())
        interrupt_obey();
}

int interrupt_number(void) {
    return atomic_load(&pending);
}

void interrupt_adopt(int number) {
    remember(number);
}
