#include "proxyd/cache/controller.h"

#define ADAPTIVE "classes.control=adaptive"
#define WIDEST_RATIO 50.0

const struct setting classes_control = {
    "classes.control",
    SETTING_CHOICE,
    "none",
    .choices = "none|fixed|adaptive",
    .flags = SETTING_PER_NODE,
    .needs = "classes.goal",
    .help = "Whether evictions weigh the classes, and whether the weights follow the hit ratios."};

const struct setting classes_weights = {
    "classes.weights",
    SETTING_TEXT,
    .none = "goal",
    .flags = SETTING_PER_NODE,
    .needs = "classes.control=fixed|adaptive",
    .check = check_proportions,
    .help = "The weights, or under adaptive control the first ones, written like the goal."};

const struct setting classes_interval = {"classes.interval",
                                         SETTING_DURATION,
                                         "10min",
                                         .min = MILLISECOND,
                                         .flags = SETTING_PER_NODE | SETTING_PERIOD,
                                         .needs = ADAPTIVE,
                                         .help =
                                             "Workload time between two steps of the controller."};

const struct setting classes_min_requests = {
    "classes.min_requests",
    SETTING_COUNT,
    "200",
    .min = 1,
    .flags = SETTING_PER_NODE,
    .needs = ADAPTIVE,
    .help = "An interval goes on until the proxy has seen this many requests."};

const struct setting classes_smoothing = {
    "classes.smoothing",
    SETTING_RATIO,
    "0.5",
    .min = 0.001,
    .flags = SETTING_PER_NODE,
    .needs = ADAPTIVE,
    .help = "The share of the latest interval in a class's hit ratio."};

const struct setting classes_threshold = {
    "classes.threshold",
    SETTING_RATIO,
    "1%",
    .flags = SETTING_PER_NODE,
    .needs = ADAPTIVE,
    .help = "A class's weight rises only if it is more than this share below its goal."};

static bool controls(const struct settings *settings)
{
    return policy_of(settings)->staleness && classes_count(settings) &&
           setting_text(settings, &classes_goal) && !setting_is(settings, &classes_control, "none");
}

bool controller_check(const struct settings *settings, struct error *error)
{
    return !controls(settings) || check_one_a_class(settings, &classes_weights, error);
}

/* Lifts the lightest to within the widest ratio, and makes the sum 1. */
static void normalise(struct controller *controller)
{
    double heaviest = 0, sum = 0;
    for (unsigned i = 0; i < controller->classes; i++)
        heaviest = MAX(heaviest, controller->weights[i]);
    for (unsigned i = 0; i < controller->classes; i++)
        sum += controller->weights[i] = MAX(controller->weights[i], heaviest / WIDEST_RATIO);
    for (unsigned i = 0; i < controller->classes; i++)
        controller->weights[i] /= sum;
}

static void note_weights(struct controller *controller, uint64_t position)
{
    json_t *step = json_pack("[I]", (json_int_t)position);
    for (unsigned i = 0; i < controller->classes; i++)
        json_array_append_new(step, json_real(controller->weights[i]));
    json_array_append_new(controller->steps, step);
}

void controller_init(struct controller *controller, const struct settings *settings)
{
    *controller = (struct controller){.classes = 1, .weights = {1}};
    if (!controls(settings))
        return;
    controller->classes = classes_count(settings);
    controller->adaptive = setting_is(settings, &classes_control, "adaptive");
    controller->smoothing = setting_number(settings, &classes_smoothing);
    controller->threshold = setting_number(settings, &classes_threshold);
    controller->interval = controller->next_step = setting_time(settings, &classes_interval);
    controller->min_requests = setting_count(settings, &classes_min_requests);
    controller->steps = json_array();
    proportions_of(settings, &classes_goal, controller->goal);
    proportions_of(settings,
                   setting_text(settings, &classes_weights) ? &classes_weights : &classes_goal,
                   controller->weights);
    for (unsigned i = 0; i < controller->classes; i++)
        controller->hit_ratios[i] = -1;
    normalise(controller);
    note_weights(controller, 0);
}

void controller_release(struct controller *controller)
{
    json_decref(controller->steps);
}

/* Equations 1, 2 and 5. A deviation is negative below the goal, so its size is what counts. */
static void step(struct controller *controller)
{
    double ratios[CLASS_LIMIT], shortfalls[CLASS_LIMIT];
    for (unsigned i = 0; i < controller->classes; i++) {
        double *smoothed = &controller->hit_ratios[i];
        if (controller->requests[i]) {
            double latest = (double)controller->hits[i] / (double)controller->requests[i];
            *smoothed =
                *smoothed < 0 ? latest : *smoothed + controller->smoothing * (latest - *smoothed);
        }
        ratios[i] = MAX(0, *smoothed);
        controller->requests[i] = controller->hits[i] = 0;
    }
    if (!class_shortfalls(ratios, controller->goal, controller->classes, shortfalls))
        return;
    for (unsigned i = 0; i < controller->classes; i++)
        if (shortfalls[i] > controller->threshold && controller->hit_ratios[i] >= 0)
            controller->weights[i] /= MAX(1 - shortfalls[i], 1 / WIDEST_RATIO);
    normalise(controller);
}

void controller_count(struct controller *controller, const struct message *request, bool hit)
{
    if (!controller->adaptive)
        return;
    if (request->time >= controller->next_step && controller->seen >= controller->min_requests) {
        step(controller);
        note_weights(controller, message_position(request));
        controller->seen = 0;
        controller->next_step = request->time + controller->interval;
    }
    controller->seen++;
    controller->requests[request->service_class]++;
    controller->hits[request->service_class] += hit;
}
