#include "proxyd/scheme/parts/adc_rules.h"

static void *create(struct node *node, const struct settings *settings)
{
    return adc_create(settings, UINT64_MAX, UINT64_MAX);
}

const struct scheme adc_unlimited_scheme = {
    .module = {"adc-unlimited", "ADC whose mapping tables never drop an entry.",
               SETTINGS(ADC_RULE_SETTINGS)},
    .keys_only = true,
    .create = create,
    ADC_CALLBACKS,
};
