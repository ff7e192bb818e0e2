#include "core/error.h"

#include "core/ranks.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *tool_name = "becsteer";
static bool is_quiet;
static _Thread_local bool is_muted;
static bool transient_shown;
static _Thread_local jmp_buf *input_trap;

void messages_set_tool(const char *name) {
    tool_name = name;
}

void messages_set_quiet(bool quiet) {
    is_quiet = quiet;
}

bool messages_quiet(void) {
    return is_quiet || is_muted || ranks_own() > 0;
}

bool messages_mute(bool muted) {
    bool before = is_muted;
    is_muted = muted;
    return before;
}

void fail_set_trap(jmp_buf *trap) {
    input_trap = trap;
}

void note_transient(const char *text) {
    if (transient_shown)
        fputs("\r\033[K", stderr);
    transient_shown = *text != '\0';
    if (transient_shown)
        fprintf(stderr, "%s: %s", tool_name, text);
}

// One write a message, so that the tools of a pipe do not mix their lines.
PRINTF_LIKE(3, 0) static void say(const char *kind, Where where, const char *format, va_list arguments) {
    char text[4096];
    vsnprintf(text, sizeof text, format, arguments);
    note_transient("");
    if (where.line > 0)
        fprintf(stderr, "%s: %s%s:%d: %s\n", tool_name, kind, where.file, where.line, text);
    else if (where.file)
        fprintf(stderr, "%s: %s%s: %s\n", tool_name, kind, where.file, text);
    else
        fprintf(stderr, "%s: %s%s\n", tool_name, kind, text);
}

#define SAY(kind, where, format)                                                                             \
    do {                                                                                                     \
        va_list arguments;                                                                                   \
        va_start(arguments, format);                                                                         \
        say(kind, where, format, arguments);                                                                 \
        va_end(arguments);                                                                                   \
    } while (0)

static const Where nowhere = {NULL, 0};

// Several threads or ranks may meet the same failure, and one message is enough. The first thread ends the
// process. A later rank gives the earlier ones time to end the job.
static void wait_for_turn_to_fail(void) {
    enum { SECONDS_PER_RANK = 3, MOST_RANKS_AHEAD = 4 };
    static atomic_flag is_failing = ATOMIC_FLAG_INIT;
    while (atomic_flag_test_and_set(&is_failing))
        pause();
    if (ranks_own() > 0 &&
        sleep(SECONDS_PER_RANK * (ranks_own() < MOST_RANKS_AHEAD ? ranks_own() : MOST_RANKS_AHEAD)) > 0)
        _Exit(STATUS_FAILED);
}

void fail_run(const char *format, ...) {
    wait_for_turn_to_fail();
    SAY("error: ", nowhere, format);
    ranks_exit(STATUS_FAILED);
}

void fail_input(const char *format, ...) {
    if (input_trap)
        longjmp(*input_trap, 1);
    wait_for_turn_to_fail();
    SAY("error: ", nowhere, format);
    ranks_exit(STATUS_BAD_INPUT);
}

void fail_at(Where where, const char *format, ...) {
    if (input_trap)
        longjmp(*input_trap, 1);
    wait_for_turn_to_fail();
    SAY("error: ", where, format);
    ranks_exit(STATUS_BAD_INPUT);
}

void warn(const char *format, ...) {
    if (!is_muted && ranks_own() == 0)
        SAY("warning: ", nowhere, format);
}

void note(const char *format, ...) {
    if (!messages_quiet())
        SAY("", nowhere, format);
}
