/* Decimal numbers, read the same way whatever the process's locale. */
#include "scanner.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* Integers and powers of ten this small are exact doubles, so one operation rounds correctly
     * (Clinger 1990). */
    EXACT_DIGITS = 15,
    EXACT_POWER = 22,
    /* No midpoint of two doubles has more significant digits. */
    DECIDING_DIGITS = 768,
    EXPONENT_ROOM = 24
};

static const double POWERS_OF_TEN[EXACT_POWER + 1] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

/* The integer digits[0:count] times ten to the exponent. */
typedef struct {
    char digits[DECIDING_DIGITS + 1 + EXPONENT_ROOM];
    int count;
    int64_t exponent;
} decimal;

static bool is_digit(char character) {
    return character >= '0' && character <= '9';
}

static bool is_infinity(const char *text, size_t length) {
    if (length != strlen("inf") && length != strlen("infinity"))
        return false;
    for (size_t i = 0; i < length; i++)
        if (text[i] != "infinity"[i] && text[i] != "INFINITY"[i])
            return false;
    return true;
}

static bool take_sign(const char **text, const char *end) {
    return *text < end && (**text == '-' || **text == '+') && *(*text)++ == '-';
}

static bool take_digits(const char **text, const char *end, decimal *number) {
    bool after_point = false, any = false;
    number->count = 0;
    number->exponent = 0;
    for (; *text < end; ++*text) {
        char character = **text;
        if (character == '.' && !after_point) {
            after_point = true;
            continue;
        }
        if (!is_digit(character))
            break;
        any = true;
        number->exponent -= after_point;
        if (number->count > DECIDING_DIGITS) {
            number->exponent++;
            if (character != '0') /* all that matters of the tail is whether it is zero */
                number->digits[DECIDING_DIGITS] = '1';
        } else if (number->count > 0 || character != '0') {
            number->digits[number->count++] = character;
        }
    }
    return any;
}

static bool take_exponent(const char *text, const char *end, decimal *number) {
    if (text == end)
        return true;
    if (*text != 'e' && *text != 'E')
        return false;
    text++;
    bool negative = take_sign(&text, end);
    if (text == end)
        return false;
    int64_t exponent = 0;
    for (; text < end && is_digit(*text); text++)
        if (exponent < INT64_MAX / 100)
            exponent = 10 * exponent + (*text - '0');
    number->exponent += negative ? -exponent : exponent;
    return text == end;
}

static double nearest_double(decimal *number) {
    if (number->count == 0)
        return 0;
    if (number->count <= EXACT_DIGITS && llabs(number->exponent) <= EXACT_POWER) {
        int64_t whole = 0;
        for (int i = 0; i < number->count; i++)
            whole = 10 * whole + (number->digits[i] - '0');
        double power = POWERS_OF_TEN[llabs(number->exponent)];
        return number->exponent < 0 ? (double)whole / power : (double)whole * power;
    }
    /* strtod takes only its decimal point from the locale, and this text has none. */
    snprintf(number->digits + number->count, EXPONENT_ROOM, "e%lld", (long long)number->exponent);
    return strtod(number->digits, NULL);
}

bool ps_nl_parse_real(const char *text, size_t length, double *value) {
    const char *end = text + length;
    double sign = take_sign(&text, end) ? -1 : 1;
    if (is_infinity(text, (size_t)(end - text))) {
        *value = sign * INFINITY;
        return true;
    }
    decimal number;
    if (!take_digits(&text, end, &number) || !take_exponent(text, end, &number))
        return false;
    *value = sign * nearest_double(&number);
    return true;
}
