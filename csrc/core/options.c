#include "core/options.h"

#include <stdlib.h>
#include <string.h>

const ps_parameter PS_PUBLISHED = {"published", PS_FLAG, 0, 1, "[0, 1]"};
const ps_parameter PS_SEED = {"seed", PS_INTEGER, 0, 0, "[0, 9007199254740992]"};

const ps_option *ps_given(const ps_run *run, const ps_parameter *parameter) {
    for (intptr_t i = 0; i < run->settings->option_count; i++)
        if (strcmp(run->settings->options[i].name, parameter->name) == 0)
            return &run->settings->options[i];
    return NULL;
}

double ps_number(const ps_run *run, const ps_parameter *parameter) {
    const ps_option *option = ps_given(run, parameter);
    return option ? option->number : run->published ? parameter->published : parameter->standard;
}

double ps_term(ps_run *run, const ps_parameter *parameter, int64_t k, double standard) {
    const ps_option *option = ps_given(run, parameter);
    double index = (double)k, term = standard;
    if (!option || !option->function)
        return option ? option->number * standard : standard;
    ps_answered(run->context, option->function(1, &index, &term, option->data));
    return ps_max_over(run->ranks, term);
}

/* One end of a range. strtod is not given the decimal point, which depends on the locale. */
static double read_end(const char *text) {
    char digits[32] = {0};
    size_t length = strcspn(text, ",)]"), point = strcspn(text, ".,)]");
    size_t decimals = point < length ? length - point - 1 : 0;
    memcpy(digits, text, point);
    memcpy(digits + point, text + point + 1, decimals);
    return strtod(digits, NULL) / pow(10, (double)decimals);
}

bool ps_in_range(const ps_parameter *parameter, double number) {
    const char *range = parameter->range;
    if (!range)
        return true;
    if (parameter->type == PS_CHOICE) {
        int last = 0;
        while ((range = strchr(range + 1, ' ')))
            last++;
        return number >= 0 && number <= last;
    }
    double low = read_end(range + 1), high = read_end(strchr(range, ' '));
    return (range[0] == '[' ? number >= low : number > low) &&
           (strchr(range, ']') ? number <= high : number < high);
}
