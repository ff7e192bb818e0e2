#include "core/progress.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

double clock_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

Progress progress_start(const char *task) {
    double now = clock_seconds();
    return (Progress){task, now, now};
}

void progress_update(Progress *progress, double fraction, const char *format, ...) {
    enum { BAR = 12 };
    double now = clock_seconds(), elapsed = now - progress->started;
    bool terminal = isatty(STDERR_FILENO);
    double pause = terminal ? 0.1 : fmin(fmax(2, elapsed / 2), 60);
    if (messages_quiet() || now - progress->last_shown < pause || !(fraction > 0))
        return;
    progress->last_shown = now;
    fraction = fmin(fraction, 1);

    char detail[64], line[160];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);

    long left = lround(fmin(elapsed * (1 - fraction) / fraction, 1e9));
    if (!terminal) {
        note("%s: %.0f%%, %s, %ld:%02ld left", progress->task, 100 * fraction, detail, left / 60, left % 60);
        return;
    }

    snprintf(line, sizeof line, "[%-*.*s] %s, %ld:%02ld left", BAR, (int)(BAR * fraction), "############",
             detail, left / 60, left % 60);
    note_transient(line);
}

double progress_finish(const Progress *progress) {
    note_transient("");
    return clock_seconds() - progress->started;
}
