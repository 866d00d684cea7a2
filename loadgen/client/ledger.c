#include "loadgen/client/ledger.h"

#include "common/settings/shared.h"

const struct setting report_window = {"report.window", SETTING_COUNT, "5000", .min = 1,
                                      .help = "Requests in each row of the timeline."};

void ledger_init(struct ledger *ledger, const struct settings *settings)
{
    *ledger = (struct ledger){.window_size = setting_count(settings, &report_window)};
    EXTEND(ledger->entries, ledger->entry_count, setting_count(settings, &cluster_nodes));
}

static void release_tallies(struct tally *tallies, size_t count)
{
    for (size_t i = 0; i < count; i++)
        tally_release(&tallies[i]);
    free(tallies);
}

void ledger_release(struct ledger *ledger)
{
    release_tallies(ledger->phases, ledger->phase_count);
    release_tallies(ledger->entries, ledger->entry_count);
    free(ledger->windows);
}

void ledger_add(struct ledger *ledger, const struct request *request, const struct ending *ending)
{
    EXTEND(ledger->phases, ledger->phase_count, request->phase + 1);
    tally_add(&ledger->phases[request->phase], ending);
    if (request->measured)
        tally_add(&ledger->entries[request->entry], ending);

    size_t first_cell = request->position / ledger->window_size * WINDOW_FIELDS;
    EXTEND(ledger->windows, ledger->window_cells, first_cell + WINDOW_FIELDS);
    uint64_t *window = ledger->windows + first_cell;
    window[ending->outcome]++;
    if (ending->outcome != OUTCOME_ERROR) {
        window[WINDOW_HOPS] += ending->hops;
        window[WINDOW_LATENCY] += (uint64_t)MAX(0, ending->latency);
    }
}

static json_t *tallies_to_json(const struct tally *tallies, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, tally_to_json(&tallies[i]));
    return list;
}

void ledger_report(const struct ledger *ledger, bool brief, json_t *report)
{
    json_object_set_new(report, "phases", tallies_to_json(ledger->phases, ledger->phase_count));
    if (brief)
        return;
    json_object_set_new(report, "entries", tallies_to_json(ledger->entries, ledger->entry_count));
    json_t *cells = json_array();
    for (size_t i = 0; i < ledger->window_cells; i++)
        json_array_append_new(cells, json_integer((json_int_t)ledger->windows[i]));
    json_object_set_new(report, "windows", cells);
}
