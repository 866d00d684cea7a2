/* Topologies that are made from a few numbers. The nodes are n1, n2 and so on. */
#include <math.h>
#include <stdio.h>

#include "common/base/random.h"
#include "common/base/text.h"
#include "coordinator/topology/graph.h"

static void connect(struct graph *graph, size_t a, size_t b)
{
    *APPEND(graph->links, graph->link_count) =
        (struct graph_link){(uint32_t)a, (uint32_t)b, NO_DELAY, 0, NAN};
}

/* Each node has a cache. The origin is one link beyond the given node. */
static void add_origin(struct graph *graph, size_t at)
{
    struct error there_is_room;
    graph_add_node(graph, span_of("origin"), ROLE_ORIGIN, &there_is_room);
    connect(graph, at, graph->node_count - 1);
}

static void make_path(struct graph *graph, size_t count, size_t fan_out)
{
    for (size_t i = 1; i < count; i++)
        connect(graph, i - 1, i);
    graph->nodes[0].roles |= ROLE_CLIENT;
    add_origin(graph, count - 1);
}

static void make_ring(struct graph *graph, size_t count, size_t fan_out)
{
    for (size_t i = 0; i < count; i++) {
        graph->nodes[i].roles |= ROLE_CLIENT;
        if (i + 1 < count || count > 2)
            connect(graph, i, (i + 1) % count);
    }
    add_origin(graph, 0);
}

static void make_tree(struct graph *graph, size_t count, size_t fan_out)
{
    for (size_t i = 0; i < count; i++) {
        if (i)
            connect(graph, (i - 1) / fan_out, i);
        if (i * fan_out + 1 >= count)
            graph->nodes[i].roles |= ROLE_CLIENT;
    }
    add_origin(graph, 0);
}

static void make_star(struct graph *graph, size_t count, size_t fan_out)
{
    make_tree(graph, count, count);
}

/* It grows as a carrier's does: each new city links to the nearest that is there already, and every
 * other one to the second nearest too. The cities lie evenly in a box of Europe's size. */
static void make_backbone(struct graph *graph, size_t count, size_t fan_out)
{
    struct random random = random_stream(1, "backbone", 0);
    for (size_t i = 0; i < count; i++) {
        struct graph_node *node = &graph->nodes[i];
        node->roles |= ROLE_CLIENT;
        node->latitude = 37 + 23 * random_unit(&random);
        node->longitude = -9 + 39 * random_unit(&random);
        size_t nearest[2] = {0};
        double squares[2] = {INFINITY, INFINITY};
        for (size_t other = 0; other < i; other++) {
            double north = node->latitude - graph->nodes[other].latitude;
            double east = (node->longitude - graph->nodes[other].longitude) * 2 / 3;
            double square = north * north + east * east;
            if (square < squares[1]) {
                bool first = square < squares[0];
                nearest[1] = first ? nearest[0] : other;
                squares[1] = first ? squares[0] : square;
                nearest[!first] = other;
                squares[!first] = square;
            }
        }
        for (size_t k = 0; k < MIN(i, 2 - i % 2); k++)
            connect(graph, nearest[k], i);
    }
    graph->nodes[0].roles |= ROLE_ORIGIN;
}

static const struct generator {
    const char *name;
    void (*make)(struct graph *graph, size_t count, size_t fan_out);
} generators[] = {{"path", make_path},
                  {"ring", make_ring},
                  {"star", make_star},
                  {"tree", make_tree},
                  {"backbone", make_backbone}};

static const struct generator *generator_of(struct span *rest)
{
    struct span name = span_has(*rest, ':') ? span_cut(rest, ':') : span_of("");
    for (size_t i = 0; i < COUNT_OF(generators); i++)
        if (span_like(name, generators[i].name))
            return &generators[i];
    return NULL;
}

bool graph_is_generated(const char *text)
{
    struct span rest = span_of(text);
    return generator_of(&rest) != NULL;
}

bool graph_generate(struct graph *graph, const char *text, struct error *error)
{
    struct span rest = span_of(text);
    const struct generator *generator = generator_of(&rest);
    uint64_t count = 0, fan_out = 0, levels = 0;
    bool tree = generator->make == make_tree;
    if (tree && span_to_u64(span_cut(&rest, 'x'), &fan_out) && fan_out &&
        span_to_u64(rest, &levels))
        for (uint64_t row = 1; levels-- && count < PLACE_LIMIT; row *= MIN(fan_out, PLACE_LIMIT))
            count += row;
    else if (tree || !span_to_u64(rest, &count))
        count = 0;
    if (!count || count >= PLACE_LIMIT)
        return FAIL(error, "this is not %s:%s with 1 to %d nodes", generator->name,
                    tree ? "FANOUTxDEPTH" : "N", PLACE_LIMIT - 1);
    for (unsigned i = 1; i <= count; i++) {
        char name[16];
        snprintf(name, sizeof name, "n%u", i);
        graph_add_node(graph, span_of(name), ROLE_CACHE, error);
    }
    generator->make(graph, count, MIN(fan_out, PLACE_LIMIT));
    return true;
}
