#include "coordinator/survey/overlap.h"

#include <math.h>

#include "common/base/alloc.h"

enum { NEVER_SEEN = OVERLAP_IDLES - 1, LONGEST_BURST = 255 };

static unsigned bits_of(uint32_t gap)
{
    return gap ? 32 - (unsigned)__builtin_clz(gap) : 0;
}

void overlap_add(struct overlap *overlap, struct census_entry *entry, uint64_t position,
                 double weight)
{
    bool repeat = entry->requests > 1;
    uint32_t gap = (uint32_t)position - entry->last;
    uint64_t age = (uint64_t)gap + entry->burst_age;
    unsigned idle = repeat ? bits_of(gap) : NEVER_SEEN;
    if (repeat && idle < OVERLAP_GAPS)
        overlap->after_previous[idle][entry->idle] += weight;
    if (repeat && age <= LONGEST_BURST) {
        overlap->in_burst[bits_of((uint32_t)age)][entry->burst_idle] += weight;
        entry->burst_age = age & 0xff;
    } else {
        entry->burst_age = 0;
        entry->burst_idle = idle & 63;
    }
    entry->idle = idle & 63;
    entry->last = (uint32_t)position;
}

static json_t *cells_to_json(const double cells[OVERLAP_GAPS][OVERLAP_IDLES])
{
    json_t *list = json_array();
    for (int gap = 0; gap < OVERLAP_GAPS; gap++)
        for (int idle = 0; idle < OVERLAP_IDLES; idle++)
            if (cells[gap][idle] > 0)
                json_array_append_new(list, json_pack("[i, i, f]", gap, idle, cells[gap][idle]));
    return list;
}

json_t *overlap_to_json(const struct overlap *overlap)
{
    return json_pack("[o, o]", cells_to_json(overlap->after_previous),
                     cells_to_json(overlap->in_burst));
}

/* The share of the numbers with that many bits that are at most `limit`. */
static double share_within(double bits, double limit)
{
    double least = exp2(bits - 1);
    return fmin(1, fmax(0, (limit - least + 1) / least));
}

double overlap_at_risk(const json_t *overlap, double in_flight, double objects)
{
    /* A miss takes about twice a hit's hops, and hits go on passing it. */
    double reach = 2 * (in_flight - 1), most = 0;
    for (size_t kind = 0; kind < json_array_size(overlap); kind++) {
        const json_t *cells = json_array_get(overlap, kind);
        double sum = 0;
        for (size_t i = 0; i < json_array_size(cells); i++) {
            double gap, idle, count;
            json_unpack(json_array_get(cells, i), "[F, F, F]", &gap, &idle, &count);
            sum += count * share_within(gap, reach) *
                   (idle == NEVER_SEEN ? 1 : 1 - share_within(idle, objects));
        }
        most = fmax(most, sum);
    }
    return most;
}
