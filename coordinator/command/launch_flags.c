#include "coordinator/command/launch_flags.h"

#include "coordinator/launch/hostlist.h"
#include "coordinator/launch/hosts.h"
#include "coordinator/report/resume.h"

bool flag_only_launches(const char *operand)
{
    char *key = xstrndup(operand, strcspn(operand, "="));
    bool only = key_only_launches(key);
    free(key);
    return only;
}

/* Each saved settings.ini says "local", which is no choice against --hosts. */
static bool is_no_choice(struct assignment *given, void *context, struct error *error)
{
    return strcmp(given->key, cluster_launcher.key) != 0 ||
           (given->layer < LAYER_FLAG && strcmp(given->text, "local") == 0);
}

bool settle_hosts_flag(struct experiment *experiment, struct error *error)
{
    struct buffer list = {0};
    bool ok =
        hostlist_inline(span_of(setting_text(&experiment->base, &cluster_hosts)), &list, error) &&
        experiment_set(experiment, cluster_hosts.key, buffer_text(&list), false, "--hosts", error);
    buffer_release(&list);
    return ok && (!experiment_each(experiment, is_no_choice, NULL, error) ||
                  experiment_set(experiment, cluster_launcher.key, "ssh", false, "--hosts", error));
}
