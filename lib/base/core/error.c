#include "base/core/error.h"

#include "base/core/ranks.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { LONGEST_CONTEXT = 1024 };

static const char *tool_name = "becsteer";
static bool is_quiet;
static _Thread_local MessageSink *current_sink;
static bool transient_shown;
static _Thread_local jmp_buf *input_jump;
static _Thread_local char failure_prefix[LONGEST_CONTEXT];
static const char *failure_suffix;

void messages_set_tool(const char *name) {
    tool_name = name;
}

void messages_set_quiet(bool quiet) {
    is_quiet = quiet;
}

bool messages_quiet(void) {
    return is_quiet || ranks_own() > 0;
}

MessageSink *messages_redirect(MessageSink *sink) {
    MessageSink *before = current_sink;
    current_sink = sink;
    return before;
}

jmp_buf *fail_set_jump(jmp_buf *jump) {
    jmp_buf *before = input_jump;
    input_jump = jump;
    return before;
}

void failure_context(const char *text) {
    snprintf(failure_prefix, sizeof failure_prefix, "%s%s", text ? text : "", text ? ": " : "");
}

void failure_postscript(const char *text) {
    failure_suffix = text;
}

void note_transient(const char *text) {
    if (transient_shown)
        fputs("\r\033[K", stderr);
    transient_shown = *text != '\0';
    if (transient_shown)
        fprintf(stderr, "%s: %s", tool_name, text);
}

// Writes each message at once, so that the tools of a pipe do not mix their lines.
static void say(const char *kind, const char *text) {
    note_transient("");
    fprintf(stderr, "%s: %s%s\n", tool_name, kind, text);
}

static const Where nowhere = {NULL, 0};

// Several threads or ranks may meet the same failure, and one message is enough. The first thread ends the
// process. A later rank gives the earlier ones time to end the job.
static void wait_for_turn_to_fail(void) {
    enum { SECONDS_PER_RANK = 3, MAX_RANKS_AHEAD = 4 };
    static atomic_flag is_failing = ATOMIC_FLAG_INIT;
    while (atomic_flag_test_and_set(&is_failing))
        pause();
    if (ranks_own() > 0 &&
        sleep(SECONDS_PER_RANK * (ranks_own() < MAX_RANKS_AHEAD ? ranks_own() : MAX_RANKS_AHEAD)) > 0)
        _Exit(STATUS_FAILED);
}

void failure_compose(char *message, size_t size, Where where, const char *text) {
    char line[16] = "";
    if (where.line > 0)
        snprintf(line, sizeof line, ":%d", where.line);
    snprintf(message, size, "%s%s%s%s%s", where.file ? where.file : "", line, where.file ? ": " : "",
             failure_prefix, text);
}

void fail_with_message(int status, const char *message) {
    if (status == STATUS_BAD_INPUT && input_jump)
        longjmp(*input_jump, 1);
    wait_for_turn_to_fail();

    char whole[3 * LONGEST_MESSAGE];
    snprintf(whole, sizeof whole, "%s%s%s", message, failure_suffix ? ". " : "",
             failure_suffix ? failure_suffix : "");
    say("error: ", whole);
    ranks_exit(status);
}

static _Noreturn void fail_with(int status, Where where, const char *text) {
    char message[2 * LONGEST_MESSAGE];
    failure_compose(message, sizeof message, where, text);
    fail_with_message(status, message);
}

void fail_run(const char *format, ...) {
    char text[LONGEST_MESSAGE];
    FORMAT_INTO(text, format);
    fail_with(STATUS_FAILED, nowhere, text);
}

void fail_input(const char *format, ...) {
    char text[LONGEST_MESSAGE];
    FORMAT_INTO(text, format);
    fail_with(STATUS_BAD_INPUT, nowhere, text);
}

void fail_at(Where where, const char *format, ...) {
    char text[LONGEST_MESSAGE];
    FORMAT_INTO(text, format);
    fail_with(STATUS_BAD_INPUT, where, text);
}

void message_print(bool is_warning, const char *text) {
    if (is_warning ? ranks_own() == 0 : !messages_quiet())
        say(is_warning ? "warning: " : "", text);
}

static void send(bool is_warning, const char *text) {
    if (current_sink)
        current_sink->take(current_sink, is_warning, text);
    else
        message_print(is_warning, text);
}

void warn(const char *format, ...) {
    char text[LONGEST_MESSAGE];
    FORMAT_INTO(text, format);
    send(true, text);
}

void note(const char *format, ...) {
    char text[LONGEST_MESSAGE];
    FORMAT_INTO(text, format);
    send(false, text);
}
