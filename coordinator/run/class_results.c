#include "coordinator/run/class_results.h"

#include <math.h>

#include "common/settings/classes.h"

/* The last of a proxy's steps before `position`, or its first. */
static const json_t *step_at(const json_t *steps, uint64_t position)
{
    size_t low = 0, high = json_array_size(steps);
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        bool before =
            json_number_value(json_array_get(json_array_get(steps, middle), 0)) < (double)position;
        *(before ? &low : &high) = middle;
    }
    return json_array_get(steps, low);
}

static double mean_weight(const struct observation *seen, unsigned index, uint64_t position)
{
    double sum = 0, count = 0;
    for (unsigned proxy = 0; proxy < seen->roster.proxies; proxy++) {
        const json_t *step = step_at(json_object_get(observed(seen, proxy), "weights"), position);
        sum += json_number_value(json_array_get(step, index + 1));
        count += step != NULL;
    }
    return count > 0 ? sum / count : NAN;
}

void classes_add(json_t *json, const struct settings *settings, const struct observation *seen,
                 const double *counts, uint64_t position)
{
    struct service_class classes[CLASS_LIMIT];
    unsigned count = classes_of(settings, classes);
    if (!count)
        return;
    double goal[CLASS_LIMIT], ratios[CLASS_LIMIT], shortfalls[CLASS_LIMIT] = {0};
    bool has_goal = proportions_of(settings, &classes_goal, goal) > 0;
    json_t *list = json_array();
    for (unsigned i = 0; i < count; i++, counts += 2) {
        json_t *row = json_pack("{s:s%}", "name", classes[i].name.data, classes[i].name.length);
        ratios[i] = counts[0] > 0 ? counts[1] / counts[0] : 0;
        set_count(row, "requests", (uint64_t)counts[0]);
        set_count(row, "hits", (uint64_t)counts[1]);
        set_ratio(row, "hit_ratio", counts[1], counts[0]);
        set_number(row, "weight", mean_weight(seen, i, position));
        set_number(row, "goal", has_goal ? goal[i] : NAN);
        json_array_append_new(list, row);
    }
    double deviation = has_goal && class_shortfalls(ratios, goal, count, shortfalls) ? 0 : NAN;
    for (unsigned i = 0; i < count && !isnan(deviation); i++)
        deviation += goal[i] * shortfalls[i]; /* equation 6 */
    json_object_set_new(json, "classes", list);
    set_number(json, "class_deviation", deviation);
}

void classes_add_phases(json_t *json, const struct run *run, const struct observation *seen,
                        size_t first, size_t end)
{
    double counts[2 * CLASS_LIMIT] = {0};
    size_t width = 2 * (size_t)classes_count(&run->settings);
    uint64_t position = 0;
    for (size_t phase = 0; phase < end; phase++) {
        position += field_count(json_array_get(json_at(run->survey, "phases"), phase), "requests");
        for (unsigned i = 0; phase >= first && i < seen->roster.generators; i++) {
            const json_t *cells =
                json_at(observed(seen, roster_generator(&seen->roster, i)), "classes");
            for (size_t cell = 0; cell < width; cell++)
                counts[cell] += json_number_value(json_array_get(cells, phase * width + cell));
        }
    }
    classes_add(json, &run->settings, seen, counts, position);
}
