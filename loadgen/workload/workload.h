/* The requests of a run, in order: each with its entry proxy, workload time and phase. They follow
 * from the settings alone, so every generator and every scheme sees the same. */
#ifndef CACHEBED_WORKLOAD_H
#define CACHEBED_WORKLOAD_H
#include "common/base/keymap.h"
#include "loadgen/model/model.h"
#include "loadgen/trace/files.h"

extern const struct setting load_assign, load_passes, load_skip, load_warmup, load_nominal_rate;

struct request {
    struct record record; /* its times are workload time: from 0, and never back */
    uint64_t position;    /* from 0 */
    uint64_t hash;        /* hash_span() of its URL */
    struct key key;       /* only if `keyed`: see workload_key() */
    bool keyed;
    uint32_t next_use;      /* of a trace: as in struct prepared_request, within the pass */
    unsigned entry;         /* a proxy; in a topology, one of the places that have clients */
    uint64_t client_number; /* with load.assign = client, its client's; otherwise its own */
    unsigned phase;         /* an index for workload_phase() */
    bool measured;          /* false during the warm-up */
    uint8_t service_class;
};

/* Of one pass. What a trace skipped was counted when it was prepared. */
struct source_counts {
    uint64_t lines, requests, backward, resized;
    uint64_t skipped[SKIP_REASON_COUNT];
    bool timed;
};

struct workload;

/* `settings` must outlive the workload. `files` holds a prepared trace, or is empty for the
 * settings' model. */
struct workload *workload_open(const struct settings *settings, const struct trace_files *files,
                               struct error *error);
void workload_close(struct workload *workload);
/* Returns for each skipped line too, so that a long stretch of them holds no caller up. After
 * SKIP_NOT_GET, request->record is filled. */
enum verdict workload_next(struct workload *workload, struct request *request, struct error *error);

/* The key of a model's request costs an MD5, so it is made only on demand. */
struct key workload_key(struct workload *workload, const struct request *request);
/* Gives a model's requests their record.client, which they have otherwise only if it matters. */
void workload_name_clients(struct workload *workload);
/* Lets it fetch from memory what coming requests will look up in *table, while that is not NULL. */
void workload_foretell(struct workload *workload, const struct keymap *const *table);
/* The same for their URLs. */
void workload_fetch_urls(struct workload *workload, bool wanted);

/* The name of a phase that has begun, or NULL. */
const char *workload_phase(const struct workload *workload, size_t index);
const struct source_counts *workload_counts(const struct workload *workload);

/* A hash of the request's URL, place, entry proxy and flags. */
static inline uint64_t request_order_hash(const struct request *request)
{
    uint64_t hash = mix64(request->hash + request->position);
    return mix64(hash + ((uint64_t)request->entry << 16 | request->record.flags));
}

/* A hash of all of it that could change a result. The sum over a run is its fingerprint. */
static inline uint64_t request_hash(const struct request *request)
{
    const struct record *record = &request->record;
    /* Expiry is in whole milliseconds, as a model's is once `cachebed gen` has written it. */
    return mix64(request_order_hash(request) +
                 (record->size << 8 | request->service_class) * 0x9e3779b97f4a7c15 +
                 (uint64_t)record->time * 0xbf58476d1ce4e5b9 +
                 (uint64_t)(record->expires / MILLISECOND) * 0x94d049bb133111eb +
                 request->client_number * 0xd6e8feb86659fd93);
}

#endif
