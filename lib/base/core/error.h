// Messages on standard error, and failures that end the process. A tool writes its outputs last and
// atomically, so ending early leaves nothing to undo. failure.h has the failures that a caller can recover
// from.
#pragma once

#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>

#define PRINTF_LIKE(text, first) __attribute__((format(printf, text, first)))

enum { STATUS_FAILED = 1, STATUS_BAD_INPUT = 2 };

// In bytes. Longer texts are cut.
enum { LONGEST_MESSAGE = 4096 };

// Writes the arguments that follow `format` into the array `text`.
#define FORMAT_INTO(text, format)                                                                            \
    do {                                                                                                     \
        va_list arguments;                                                                                   \
        va_start(arguments, format);                                                                         \
        vsnprintf(text, sizeof(text), format, arguments);                                                    \
        va_end(arguments);                                                                                   \
    } while (0)

// A place in the user's input. Line 0 stands for a whole file, or for an option.
typedef struct {
    const char *file;
    int line;
} Where;

void messages_set_tool(const char *name);
void messages_set_quiet(bool quiet);

// True under -q, and on every rank but the first.
bool messages_quiet(void);

// A warning is printed even under -q; a note is not.
void warn(const char *format, ...) PRINTF_LIKE(1, 2);
void note(const char *format, ...) PRINTF_LIKE(1, 2);

// Takes this thread's warnings and notes in place of standard error; diagnostics.h builds on it.
typedef struct MessageSink {
    void (*take)(struct MessageSink *sink, bool is_warning, const char *text);
} MessageSink;

// NULL is standard error. Returns the sink that was in use.
MessageSink *messages_redirect(MessageSink *sink);

// Goes past any sink, for what the user must see at once: progress, and the answer to an interrupt.
void message_print(bool is_warning, const char *text);

// A note that the next message overwrites, for terminals. An empty text only clears it.
void note_transient(const char *text);

// The first ends the process with STATUS_FAILED, and the others with STATUS_BAD_INPUT.
_Noreturn void fail_run(const char *format, ...) PRINTF_LIKE(1, 2);
_Noreturn void fail_input(const char *format, ...) PRINTF_LIKE(1, 2);
_Noreturn void fail_at(Where where, const char *format, ...) PRINTF_LIKE(2, 3);

// The two halves of a failure. failure_compose() puts the place and the context before a text;
// fail_with_message() prints such a message and ends the process.
void failure_compose(char *message, size_t size, Where where, const char *text);
_Noreturn void fail_with_message(int status, const char *message);

// Until it is set again, this thread's failures start with the text, as in "with atoms.number at +10 %: ".
// The text is copied, and gets the colon. NULL is none.
void failure_context(const char *text);

// The failures of all threads end with this text, which says what has been saved. It is not copied. NULL is
// none.
void failure_postscript(const char *text);

// While a jump point is set, bad input jumps to it without a message. The parsers allocate from arenas alone,
// and other code loses its memory then. Returns the point that was set before.
jmp_buf *fail_set_jump(jmp_buf *jump);
