#include "loadgen/client/ledger.h"

#include "common/settings/shared.h"
#include "common/wire/traffic.h"

const struct setting report_window = {
    "report.window", SETTING_COUNT, .none = "auto", .min = 1,
    .help = "Requests in each row of the timeline. With auto it is 5000, or the least multiple of "
            "that which makes at most 1000 rows."};

void ledger_init(struct ledger *ledger, const struct settings *settings,
                 const struct roster *roster)
{
    *ledger = (struct ledger){*roster, xcalloc(roster_size(roster), sizeof *ledger->members),
                              .window_size = setting_count(settings, &report_window),
                              .class_width = 2 * (size_t)classes_count(settings)};
    /* The last is for requests that went straight to the origin. */
    EXTEND(ledger->entries, ledger->entry_count, roster->proxies + 1);
    ledger->fresh = xcalloc(ledger->entry_count, sizeof *ledger->fresh);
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
    release_tallies(ledger->fresh, ledger->entry_count);
    free(ledger->members);
    free(ledger->windows);
    free(ledger->classes);
}

static void add_to_class(uint64_t *pairs, const struct request *request,
                         const struct ending *ending)
{
    uint64_t *pair = pairs + 2 * (size_t)request->service_class;
    pair[0]++;
    pair[1] += ending->outcome < OUTCOME_MISS;
}

static void settle(struct ledger *ledger)
{
    for (size_t entry = 0; ledger->phase_count && entry < ledger->entry_count; entry++) {
        tally_merge(&ledger->phases[ledger->fresh_phase], &ledger->fresh[entry]);
        if (ledger->fresh_measured)
            tally_merge(&ledger->entries[entry], &ledger->fresh[entry]);
        tally_release(&ledger->fresh[entry]);
    }
}

void ledger_add(struct ledger *ledger, const struct request *request, const struct ending *ending)
{
    if (request->phase >= ledger->phase_count) {
        settle(ledger);
        EXTEND(ledger->phases, ledger->phase_count, request->phase + 1);
        ledger->fresh_phase = request->phase;
        ledger->fresh_measured = request->measured;
    }
    if (request->phase == ledger->fresh_phase) {
        tally_add(&ledger->fresh[request->entry], ending);
    } else {
        tally_add(&ledger->phases[request->phase], ending);
        if (request->measured)
            tally_add(&ledger->entries[request->entry], ending);
    }

    size_t width = WINDOW_FIELDS + ledger->class_width;
    size_t first_cell = request->position / ledger->window_size * width;
    EXTEND(ledger->windows, ledger->window_cells, first_cell + width);
    uint64_t *window = ledger->windows + first_cell;
    if (ledger->class_width) {
        EXTEND(ledger->classes, ledger->class_cells, (request->phase + 1) * ledger->class_width);
        add_to_class(ledger->classes + request->phase * ledger->class_width, request, ending);
        add_to_class(window + WINDOW_FIELDS, request, ending);
    }
    window[ending->outcome]++;
    if (ending->outcome != OUTCOME_ERROR) {
        window[WINDOW_HOPS] += ending->hops;
        window[WINDOW_LATENCY] += (uint64_t)MAX(0, ending->latency);
    }
}

void ledger_add_baseline(struct ledger *ledger, const struct map *map, unsigned place,
                         const struct record *record)
{
    ledger->baseline += 2 * map_time(map, map->client_places[place], map->proxies,
                                     HEAD_ON_LINK + (record->url.length + record->size) / 2);
}

void ledger_add_hit(struct ledger *ledger, unsigned proxy, uint64_t size)
{
    ledger->members[proxy].hits_from++;
    ledger->members[proxy].hit_bytes_from += size;
}

static void report_dealings(const struct ledger *ledger, json_t *counters)
{
    json_t *requests_to = json_object(), *hits = json_object(), *bytes = json_object();
    for (unsigned member = 0; member < roster_size(&ledger->roster); member++) {
        const struct dealings *dealings = &ledger->members[member];
        struct member_name name = roster_name(&ledger->roster, member);
        if (dealings->requests_to)
            set_count(requests_to, name.text, dealings->requests_to);
        if (dealings->hits_from) {
            set_count(hits, name.text, dealings->hits_from);
            set_count(bytes, name.text, dealings->hit_bytes_from);
        }
    }
    json_object_update_new(counters, json_pack("{s:o, s:o, s:o}", "requests_to", requests_to,
                                               "hits_from", hits, "hit_bytes_from", bytes));
}

static json_t *tallies_to_json(const struct tally *tallies, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, tally_to_json(&tallies[i]));
    return list;
}

static json_t *cells_to_json(const uint64_t *cells, size_t count)
{
    json_t *list = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append_new(list, json_integer((json_int_t)cells[i]));
    return list;
}

void ledger_report(struct ledger *ledger, bool brief, json_t *report)
{
    settle(ledger);
    json_object_set_new(report, "phases", tallies_to_json(ledger->phases, ledger->phase_count));
    json_object_set_new(report, "classes", cells_to_json(ledger->classes, ledger->class_cells));
    if (ledger->baseline > 0)
        set_count(json_object_get(report, "counters"), "no_cache_us",
                  (uint64_t)MIN(ledger->baseline, 0x1p62));
    if (brief)
        return;
    report_dealings(ledger, json_object_get(report, "counters"));
    json_object_set_new(report, "entries", tallies_to_json(ledger->entries, ledger->entry_count));
    json_object_set_new(report, "windows", cells_to_json(ledger->windows, ledger->window_cells));
}
