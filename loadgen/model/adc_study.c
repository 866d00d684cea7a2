/* Our stand-in for the workload of the ADC parameter study (Kaiser, Tsui and Liu, V.1.6): its three
 * phases and its hit rate, which its own PolyMix-4 cannot give. */
#include "loadgen/model/model.h"

static const struct setting study_fill = {"adc-study.fill", SETTING_COUNT, "1M",
                                          .help = "Requests in the fill phase, all distinct."};

static const struct setting study_phase = {"adc-study.phase", SETTING_COUNT, "1.5M", .min = 1,
                                           .help = "Requests in each of phases 2 and 3."};

static const struct setting study_objects = {
    "adc-study.objects", SETTING_COUNT, "10k", .min = 1,
    .help = "Objects in the popular set. The paper gives no figure; this is our choice."};

static const struct setting study_share = {
    "adc-study.share", SETTING_RATIO, "72%",
    .help = "Requests that go to the popular set; the rest are for new objects. The paper gives "
            "no figure; this one makes its hit rate of about 0.7 appear."};

static const struct setting study_hot_set = {"adc-study.hot_set", SETTING_RATIO, "1%",
                                             .help = "The hottest part of the popular set."};

static const struct setting study_hot_share = {
    "adc-study.hot_share", SETTING_RATIO, "10%",
    .help = "The part of the popular set's requests that goes to its hottest objects alone."};

static const struct setting study_repeat = {
    "adc-study.repeat", SETTING_CHOICE, "rule", .choices = "rule|requests",
    .help = "Whether phase 3 draws afresh by phase 2's rule, or repeats its very requests."};

enum { OBJECT_SIZE = 8192, SERVERS = 100, CLIENTS = 1000 };

struct study {
    struct random random, at_phase_2;
    uint64_t fill, phase, objects, hot_objects;
    double share, hot_share;
    bool same_requests;
    uint64_t made, new_objects;
};

static void *create(const struct settings *settings, struct random random, struct error *error)
{
    struct study *study = NEW(struct study);
    *study = (struct study){
        .random = random,
        .fill = setting_count(settings, &study_fill),
        .phase = setting_count(settings, &study_phase),
        .objects = setting_count(settings, &study_objects),
        .share = setting_number(settings, &study_share),
        .hot_share = setting_number(settings, &study_hot_share),
        .same_requests = setting_is(settings, &study_repeat, "requests"),
    };
    double hot = (double)study->objects * setting_number(settings, &study_hot_set);
    study->hot_objects = (uint64_t)MAX(1, hot + 0.5);
    return study;
}

static bool next(void *state, struct record *record, struct buffer *text)
{
    struct study *study = state;
    uint64_t position = study->made++, phase_3 = study->fill + study->phase;
    if (position >= phase_3 + study->phase)
        return false;
    if (position == study->fill)
        study->at_phase_2 = study->random;
    if (position == phase_3 && study->same_requests) {
        study->random = study->at_phase_2;
        study->new_objects = study->fill;
    }
    struct random *random = &study->random;
    bool filling = position < study->fill, popular = !filling && random_unit(random) < study->share;
    uint64_t id = study->new_objects;
    if (popular)
        id = random_below(random, random_unit(random) < study->hot_share ? study->hot_objects
                                                                         : study->objects);
    else
        study->new_objects++;
    add_number(text, "http://s", id % SERVERS);
    add_number(text, popular ? ".test/popular/" : ".test/new/", id);
    finish_record(record, text, random_below(random, CLIENTS));
    record->size = OBJECT_SIZE;
    record->phase = position < phase_3 ? "phase2" : "phase3";
    if (filling)
        record->phase = "fill";
    return true;
}

const struct model adc_study_model = {
    .module = {"adc-study",
               "Our stand-in for the ADC paper's workload: a fill, then a popular set.",
               SETTINGS(&study_fill, &study_phase, &study_objects, &study_share, &study_hot_set,
                        &study_hot_share, &study_repeat)},
    .caveat = "This workload is our stand-in; the experiment adc-paper has the ADC paper's own. "
              "The size of the popular set (adc-study.objects) and its share of the requests "
              "(adc-study.share) were chosen so that its hit rate of about 0.7 appears.",
    .create = create,
    .next = next,
};
