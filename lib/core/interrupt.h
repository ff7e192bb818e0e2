// SIGINT and SIGTERM as a request, for work that has something to save first.
#pragma once

#include <stdbool.h>

void interrupt_defer(void);
// Signals end the process again, and one that has come does so now.
void interrupt_allow(void);

// The number of the signal that is pending, or 0; and one that another rank has had.
int interrupt_number(void);
void interrupt_adopt(int number);

bool interrupt_pending(void);

// Dies of the pending signal, so that make and the shell see why.
_Noreturn void interrupt_obey(void);
