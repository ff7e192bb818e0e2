// One table per tool gives the parsing, --help and the man page.
#pragma once

#include "core/buffer.h"
#include "core/memory.h"

typedef struct {
    const char **items;
    int count;
} Words;

// Exactly one of the targets is set; it says what kind of argument the option takes.
typedef struct {
    const char *name, *argument, *help;
    bool *flag;
    const char **text;
    Words *texts;
    long *integer;  // not negative
    double *number; // not negative
    char letter;
    bool unrecorded; // cannot change the result, so it stays out of the result's history
} Option;

typedef struct {
    const char *name, *operands, *summary, *description, *example;
    int most_operands;
    const Option *tables[4]; // each ends in an empty Option
} Tool;

typedef struct {
    Arena arena;
    Words operands;
    const char *output;
    long threads;
    const char *recorded; // the command, quoted for a shell
} Call;

Words words_joined(Arena *arena, Words first, Words second);

// Appends a space and the word, quoted for a shell if need be.
void options_quote(Buffer *command, const char *word);

// Adds the options that every tool has. Does not return from --help, --man and --version.
void options_parse(const Tool *tool, int argc, char **argv, Call *call);
