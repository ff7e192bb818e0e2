#include "base/core/ini.h"

#include "base/core/limits.h"
#include "base/core/text.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

// Between double quotes, # and ; belong to a file's name.
static void cut_comment(char *line) {
    for (bool quoted = false; *line; line++) {
        quoted ^= *line == '"';
        if (!quoted && (*line == '#' || *line == ';')) {
            *line = '\0';
            return;
        }
    }
}

static const char *read_heading(char *line, Where where) {
    size_t length = strlen(line);
    if (line[length - 1] != ']')
        fail_at(where, "a section's heading stands alone on its line and ends in ']'");
    line[length - 1] = '\0';
    return text_lower(text_trim(line + 1));
}

// A value grows inside the text's own copy: it never overtakes the line being read.
static char *continue_value(char *end, int lines_later, const char *line) {
    memset(end, '\n', lines_later);
    size_t length = strlen(line);
    memmove(end + lines_later, line, length + 1);
    return end + lines_later + length;
}

// Some editors and scripts put every value in quotes.
static const char *unquoted(Arena *arena, const char *value) {
    size_t length = strlen(value);
    bool quoted = (*value == '"' || *value == '\'') && strchr(value + 1, *value) == value + length - 1;
    return quoted ? arena_text(arena, value + 1, length - 2) : value;
}

Ini ini_parse(Arena *arena, const char *text, const char *file) {
    Ini ini = {0};
    char *cursor = arena_text(arena, text, strlen(text)), *value_end = NULL;
    const char *section = NULL;
    int value_line = 0;
    Where where = {file, 0};

    for (char *line; (line = text_next_line(&cursor));) {
        where.line++;
        bool indented = isspace((unsigned char)*line);
        cut_comment(line);
        line = text_trim(line);
        if (!*line)
            continue;
        if (ini.count == MAX_ENTRIES)
            fail_at(where, "more than %d keys, which is the limit; merge some of them", MAX_ENTRIES);
        char *equals = strchr(line, '=');
        if (*line == '[') {
            section = read_heading(line, where);
            *ARENA_PUSH(arena, ini.entries, ini.count) = (Entry){section, NULL, "", where};
            value_end = NULL;
        } else if (equals && equals != line) {
            if (!section)
                fail_at(where, "this key stands before any section; put a heading such as [atoms] above it");
            *equals = '\0';
            char *value = text_trim(equals + 1);
            *ARENA_PUSH(arena, ini.entries, ini.count) = (Entry){section, text_trim(line), value, where};
            value_end = value + strlen(value);
        } else if (indented && value_end) {
            value_end = continue_value(value_end, where.line - value_line, line);
        } else {
            fail_at(where,
                    "expected 'key = value' or '[section]', not '%.40s'; indent a line that continues "
                    "the one above",
                    line);
        }
        value_line = where.line;
    }

    for (int e = 0; e < ini.count; e++)
        ini.entries[e].value = unquoted(arena, ini.entries[e].value);
    return ini;
}

Entry ini_parse_setting(Arena *arena, const char *setting) {
    char *name = text_decode(arena, setting, strlen(setting), "--set"), *equals = strchr(name, '=');
    if (equals)
        *equals = '\0';

    // The keys of these sections have a dot of their own.
    static const char *const dotted[] = {"uncertainty.", "covariance.", "fit."};
    char *start = name + strspn(name, " "), *dot = strrchr(name, '.');
    for (int s = 0; s < COUNT_OF(dotted); s++)
        if (strncasecmp(start, dotted[s], strlen(dotted[s])) == 0)
            dot = strchr(name, '.');
    if (!equals || !dot || strchr(setting, '\n'))
        fail_input("--set takes section.key=value on one line, not '%s'", setting);
    Where where = {arena_format(arena, "--set %s", name), 0};
    *dot = '\0';
    return (Entry){text_lower(text_trim(name)), text_trim(dot + 1), unquoted(arena, text_trim(equals + 1)),
                   where};
}
