#include "io/cells.h"

#include "core/text.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static bool divides(const char *at, char delimiter) {
    if (delimiter != ' ')
        return *at == delimiter;
    const char *next = at + strspn(at, " \t");
    return next > at && *next != '[' && *next != '(';
}

void cells_split(Cells *cells, const char *line, char delimiter) {
    cells->count = 0;
    for (bool more = true; more && cells->count < MAX_CELLS; more = *line++ != '\0') {
        char *cell = cells->text[cells->count++], quote = '\0';
        size_t length = 0;
        line += strspn(line, delimiter == '\t' ? " " : " \t");
        if (*line == '"' || *line == '\'')
            quote = *line++;
        for (; *line && (quote || !divides(line, delimiter)); line++) {
            if (*line == quote)
                quote = '\0';
            else if (length < CELL_SIZE - 1)
                cell[length++] = *line;
            // A long run of blanks is looked through once.
            while (delimiter == ' ' && isblank((unsigned char)line[0]) && isblank((unsigned char)line[1]))
                line++;
        }
        cell[length] = '\0';
        const char *trimmed = text_trim(cell);
        memmove(cell, trimmed, strlen(trimmed) + 1);
    }

    while (cells->count > 0 && !*cells->text[cells->count - 1])
        cells->count--;
}

bool cell_number(const char *cell, double *number) {
    char text[CELL_SIZE], *end;
    size_t length = strspn(cell, "0123456789+-.,eE");
    if (length == 0 || cell[length] || length >= CELL_SIZE - 1 || cell[length - 1] == ',')
        return false;
    memcpy(text, cell, length + 1);
    char *comma = strchr(text, ',');
    if (comma)
        *comma = '.';
    *number = strtod(text, &end);
    return !*end;
}

const char *cell_split_unit(char *cell) {
    char *word = strstr(cell, " in "), *mark = word ? word : cell + strcspn(cell, "[(/, ");
    if (!*mark)
        return "";
    char *unit = word ? word + 4 : mark + strspn(mark, "[(/, ");
    *mark = '\0';
    unit[strcspn(unit, "])")] = '\0';
    text_trim(cell);
    return text_trim(unit);
}
