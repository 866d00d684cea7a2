#include "proxyd/scheme/parts/adc_rules.h"

static void *create(struct node *node, const struct settings *settings)
{
    return adc_create(settings, setting_count(settings, &adc_single),
                      setting_count(settings, &adc_multiple));
}

const struct scheme adc_scheme = {
    .module = {"adc", "Adaptive Distributed Caching: proxies learn where objects are from replies.",
               SETTINGS(&adc_single, &adc_multiple, ADC_RULE_SETTINGS)},
    .keys_only = true,
    .create = create,
    ADC_CALLBACKS,
};
