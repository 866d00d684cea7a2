#include "loadgen/trace/merge.h"

#include "common/base/heap.h"

struct input {
    struct heap_node node;
    struct reader *reader;
    struct record ahead;
    uint64_t records;
};

struct merge {
    const struct trace_files *files;
    struct input *inputs;
    struct heap ready;           /* the inputs that have a record ahead */
    size_t started;              /* inputs whose first record has been sought */
    struct input *pending;       /* the one that has to be read next */
    const char *timed, *untimed; /* the name of a file of each kind */
    bool in_turn;
};

struct merge *merge_open(const struct trace_files *files, const struct settings *settings,
                         bool in_turn, struct error *error)
{
    struct merge *merge = NEW(struct merge);
    merge->files = files;
    merge->in_turn = in_turn;
    merge->inputs = xcalloc(files->count, sizeof *merge->inputs);
    for (size_t i = 0; i < files->count; i++) {
        merge->inputs[i].reader = reader_open(&files->files[i], settings, error);
        if (!merge->inputs[i].reader) {
            merge_close(merge);
            return NULL;
        }
    }
    return merge;
}

void merge_close(struct merge *merge)
{
    if (!merge)
        return;
    for (size_t i = 0; i < merge->files->count; i++)
        reader_close(merge->inputs[i].reader);
    heap_release(&merge->ready);
    free(merge->inputs);
    free(merge);
}

static bool queue_up(struct merge *merge, struct input *input, struct error *error)
{
    size_t file = (size_t)(input - merge->inputs);
    bool timed = input->ahead.time != NO_TIME;
    input->ahead.file = (unsigned)file;
    if (!input->records++)
        *(timed ? &merge->timed : &merge->untimed) = merge->files->files[file].name;
    if (merge->timed && merge->untimed)
        return FAIL(error, "%s has times and %s has none, so they cannot be merged", merge->timed,
                    merge->untimed);
    double turn = merge->in_turn ? (double)input->records : 0;
    heap_push(&merge->ready, &input->node,
              (struct rank){timed ? (double)input->ahead.time : turn, file});
    return true;
}

enum verdict merge_next(struct merge *merge, struct record *record, struct error *error)
{
    if (merge->files->count == 1)
        return reader_next(merge->inputs[0].reader, record, error);
    while (merge->pending || merge->started < merge->files->count) {
        if (!merge->pending)
            merge->pending = &merge->inputs[merge->started++];
        struct input *input = merge->pending;
        enum verdict verdict = reader_next(input->reader, &input->ahead, error);
        if (verdict != VERDICT_RECORD && verdict != VERDICT_END)
            return verdict;
        merge->pending = NULL;
        if (verdict == VERDICT_RECORD && !queue_up(merge, input, error))
            return VERDICT_ERROR;
    }
    if (!merge->ready.count)
        return VERDICT_END;
    merge->pending = CONTAINER_OF(heap_pop(&merge->ready), struct input, node);
    *record = merge->pending->ahead;
    return VERDICT_RECORD;
}

bool merge_check(const struct merge *merge, struct error *error)
{
    for (size_t i = 0; i < merge->files->count; i++)
        if (!reader_check(merge->inputs[i].reader, error))
            return false;
    return true;
}

double merge_share_read(const struct merge *merge)
{
    double read = 0, length = 0;
    for (size_t i = 0; i < merge->files->count; i++) {
        read += (double)reader_position(merge->inputs[i].reader);
        length += (double)merge->files->files[i].length;
    }
    return length > 0 && length < 0x1p63 ? read / length : -1;
}

const char *merge_name(const struct merge *merge, unsigned file)
{
    return merge->files->files[file].name;
}

void merge_describe(const struct merge *merge, json_t *survey)
{
    json_t *list = json_array();
    const char *format = NULL, *first_bad = NULL;
    for (unsigned i = 0; i < merge->files->count; i++) {
        const struct reader *reader = merge->inputs[i].reader;
        const char *name = reader_format(reader)->module.name;
        format = !format || format == name ? name : "mixed";
        first_bad = first_bad ? first_bad : reader_first_bad(reader);
        json_array_append_new(
            list, json_pack("{s:o, s:s}", "name", json_text(merge_name(merge, i)), "format", name));
    }
    json_object_set_new(survey, "format", json_string(format));
    json_object_set_new(survey, "files", list);
    json_object_set_new(survey, "first_bad_line", first_bad ? json_text(first_bad) : json_null());
}
