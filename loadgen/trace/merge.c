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

void trace_files_release(struct trace_files *files)
{
    for (size_t i = 0; i < files->count; i++) {
        free(files->files[i].path);
        free(files->files[i].name);
    }
    free(files->files);
    *files = (struct trace_files){0};
}

json_t *trace_files_to_json(const struct trace_files *files)
{
    json_t *list = json_array();
    for (size_t i = 0; i < files->count; i++)
        json_array_append_new(list,
                              json_pack("{s:o, s:o, s:I}", "path", json_text(files->files[i].path),
                                        "name", json_text(files->files[i].name), "length",
                                        (json_int_t)files->files[i].length));
    return list;
}

struct trace_files trace_files_from_json(const json_t *json)
{
    struct trace_files files = {0};
    for (size_t i = 0; i < json_array_size(json); i++) {
        const json_t *file = json_array_get(json, i);
        *APPEND(files.files, files.count) =
            (struct trace_file){xstrdup(field_text(file, "path")),
                                xstrdup(field_text(file, "name")), field_count(file, "length")};
    }
    return files;
}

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

const struct reader *merge_reader(const struct merge *merge, size_t file)
{
    return merge->inputs[file].reader;
}
