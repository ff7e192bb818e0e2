#include "base/core/memory.h"

#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64 };

struct ArenaBlock {
    struct ArenaBlock *older;
};

// The first touch of each page costs more than a time step does there. Huge pages, where the system has them,
// are touched far less often.
static void ask_for_huge_pages(char *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
    enum { HUGE_PAGE = 1 << 21 };
    size_t skipped = (HUGE_PAGE - (uintptr_t)memory % HUGE_PAGE) % HUGE_PAGE;
    if (bytes >= skipped + HUGE_PAGE)
        (void)madvise(memory + skipped, (bytes - skipped) / HUGE_PAGE * HUGE_PAGE,
                      MADV_HUGEPAGE); // only advice
#endif
}

static void *allocate(size_t header, size_t count, size_t size) {
    bool countable = size == 0 || count < SIZE_MAX / 2 / size;
    void *memory = countable
                       ? aligned_alloc(ALIGNMENT, (header + count * size) / ALIGNMENT * ALIGNMENT + ALIGNMENT)
                       : NULL;
    if (!memory)
        fail_run("out of memory for another %.0f MB; use fewer grid.points or a larger machine",
                 (double)count * (double)size / MEGABYTE);

    ask_for_huge_pages(memory, header + count * size);
    return memset(memory, 0, header + count * size + 1);
}

void *memory_new(size_t count, size_t size) {
    return allocate(0, count, size);
}

void *arena_new(Arena *arena, size_t count, size_t size) {
    struct ArenaBlock *block = allocate(ALIGNMENT, count, size);
    block->older = arena->newest;
    arena->newest = block;
    return (char *)block + ALIGNMENT;
}

// The capacity is the next power of two, so it needs no storing.
void *arena_make_room(Arena *arena, void *array, size_t count, size_t size) {
    if (count & (count - 1))
        return array;
    void *larger = arena_new(arena, count ? 2 * count : 1, size);
    return count ? memcpy(larger, array, count * size) : larger;
}

void *arena_copy(Arena *arena, const void *data, size_t count, size_t size) {
    void *copy = arena_new(arena, count, size);
    return count ? memcpy(copy, data, count * size) : copy;
}

// Every allocation ends in a spare zero byte.
char *arena_text(Arena *arena, const char *text, size_t length) {
    return arena_copy(arena, text, length, 1);
}

char *arena_vformat(Arena *arena, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    if (length < 0)
        fail_run("cannot format a text");
    char *text = arena_new(arena, length, 1);
    vsnprintf(text, length + 1, format, arguments);
    return text;
}

char *arena_format(Arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_vformat(arena, format, arguments);
    va_end(arguments);
    return text;
}

void arena_free(Arena *arena) {
    while (arena->newest) {
        struct ArenaBlock *block = arena->newest;
        arena->newest = block->older;
        free(block);
    }
}
