#include "common/wire/delay_line.h"

#include "common/base/alloc.h"
#include "common/base/time.h"

void delay_line_add(struct delay_line *line, int64_t due, unsigned to, uint64_t mark,
                    struct span bytes)
{
    struct delayed *delayed = xmalloc(sizeof *delayed + bytes.length);
    *delayed = (struct delayed){.to = to, .mark = mark, .length = bytes.length};
    memcpy(delayed->bytes, bytes.data, bytes.length);
    heap_push(&line->heap, &delayed->node, (struct rank){(double)due, line->added++});
}

int64_t delay_line_next(const struct delay_line *line)
{
    return line->heap.count ? (int64_t)heap_least(&line->heap) : NEVER;
}

struct delayed *delay_line_take(struct delay_line *line, int64_t now)
{
    if (!line->heap.count || delay_line_next(line) > now)
        return NULL;
    return CONTAINER_OF(heap_pop(&line->heap), struct delayed, node);
}

void delay_line_release(struct delay_line *line)
{
    for (size_t i = 0; i < line->heap.count; i++)
        free(CONTAINER_OF(line->heap.slots[i].node, struct delayed, node));
    heap_release(&line->heap);
}
