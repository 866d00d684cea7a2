#include "coordinator/report/forwarding.h"

static void add_run(struct forwarding *flow, const json_t *nodes, const json_t *places,
                    const char *field, double weight)
{
    json_t *receivers = json_pack("{s:I}", "origin", (json_int_t)flow->count), *node, *sent;
    size_t index;
    json_array_foreach (nodes, index, node)
        json_object_set(receivers, field_text(node, "name"),
                        json_object_get(places, field_text(node, field)));
    json_array_foreach (nodes, index, node) {
        double *row = flow->sent + field_count(places, field_text(node, field)) * (flow->count + 1);
        const char *to;
        json_object_foreach (json_object_get(node, "forwarded"), to, sent)
            if (json_object_get(receivers, to))
                row[field_count(receivers, to)] += weight * json_number_value(sent);
    }
    json_decref(receivers);
}

struct forwarding forwarding_of(const struct cell *cell, bool by_host, size_t most)
{
    const char *field = by_host ? "host" : "name";
    struct forwarding flow = {0};
    json_t *places = json_object(), *node;
    size_t index;
    for (size_t run = 0; run < cell->count; run++)
        json_array_foreach (json_at(cell->runs[run], "nodes"), index, node)
            if (!json_object_get(places, field_text(node, field))) {
                set_count(places, field_text(node, field), flow.count);
                *APPEND(flow.names, flow.count) = field_text(node, field);
            }
    if (flow.count > most)
        flow.count = 0;
    flow.sent = xcalloc(flow.count * (flow.count + 1), sizeof *flow.sent);
    for (size_t run = 0; flow.count && run < cell->count; run++)
        add_run(&flow, json_at(cell->runs[run], "nodes"), places, field, 1 / (double)cell->count);
    json_decref(places);
    return flow;
}

void forwarding_release(struct forwarding *flow)
{
    free(flow->names);
    free(flow->sent);
}
