#include "scanner.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { QUOTE_SIZE = 32, SHORT_BYTES = 2, INTEGER_BYTES = 4, REAL_BYTES = 8 };

bool ps_nl_fail(ps_nl_scanner *scanner, ps_nl_status status, const char *format, ...) {
    char *message = scanner->error->message;
    long long place = scanner->binary ? scanner->next - scanner->first : scanner->line;
    int used = snprintf(message, PS_NL_MESSAGE_SIZE, "%s %lld: ", scanner->binary ? "byte" : "line",
                        place);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + used, (size_t)(PS_NL_MESSAGE_SIZE - used), format, arguments);
    va_end(arguments);
    scanner->error->status = status;
    return false;
}

static bool is_blank(char character) {
    return character == ' ' || character == '\t';
}

static bool is_line_end(char character) {
    return character == '\n' || character == '\r';
}

static void copy_printable(const char *text, size_t length, char *copy, size_t size) {
    size_t i = 0;
    for (; i < length && i + 1 < size; i++)
        copy[i] = text[i] >= ' ' && text[i] <= '~' ? text[i] : '?';
    copy[i] = '\0';
}

static bool fail_truncated(ps_nl_scanner *scanner, const char *what) {
    return ps_nl_fail(scanner, PS_NL_CORRUPT, "the file is truncated: expected %s", what);
}

static bool fail_field(ps_nl_scanner *scanner, const char *what, const char *text, size_t length) {
    if (length == 0 && scanner->next == scanner->end)
        return fail_truncated(scanner, what);
    if (length == 0)
        return ps_nl_fail(scanner, PS_NL_CORRUPT, "expected %s, found the end of the line", what);
    char quote[QUOTE_SIZE];
    copy_printable(text, length, quote, sizeof quote);
    bool masked = memcmp(quote, text, strlen(quote)) != 0;
    return ps_nl_fail(scanner, PS_NL_CORRUPT, "expected %s, found '%s'%s", what, quote,
                      masked ? " (? marks a byte that is not printable ASCII)" : "");
}

bool ps_nl_has_field(ps_nl_scanner *scanner) {
    while (scanner->next < scanner->end && is_blank(*scanner->next))
        scanner->next++;
    return scanner->next < scanner->end && *scanner->next != '#' && !is_line_end(*scanner->next);
}

/* Returns the length of the next field of text, which ends at scanner->next. */
static size_t take_field(ps_nl_scanner *scanner) {
    if (!ps_nl_has_field(scanner))
        return 0;
    const char *start = scanner->next, *next = start;
    while (next < scanner->end && !is_blank(*next) && !is_line_end(*next) && *next != '#')
        next++;
    scanner->next = next;
    return (size_t)(next - start);
}

static void skip_line(ps_nl_scanner *scanner) {
    while (scanner->next < scanner->end && !is_line_end(*scanner->next))
        scanner->next++;
    if (scanner->next == scanner->end)
        return;
    if (*scanner->next++ == '\r' && scanner->next < scanner->end && *scanner->next == '\n')
        scanner->next++;
    scanner->line++;
}

bool ps_nl_has_record(ps_nl_scanner *scanner) {
    while (!scanner->binary && !ps_nl_has_field(scanner) && scanner->next < scanner->end)
        skip_line(scanner);
    return scanner->next < scanner->end;
}

bool ps_nl_end_record(ps_nl_scanner *scanner) {
    if (scanner->binary)
        return true;
    /* Nothing else tells 1.25 from what is left of 1.257. */
    if (scanner->next == scanner->end)
        return ps_nl_fail(scanner, PS_NL_CORRUPT,
                          "the file seems truncated: its last line has no line end (if the line is "
                          "whole, add one)");
    size_t length = take_field(scanner);
    if (length > 0)
        return fail_field(scanner, "the end of the line", scanner->next - length, length);
    skip_line(scanner);
    return true;
}

bool ps_nl_scan_key(ps_nl_scanner *scanner, const char *what, char *key) {
    if (!ps_nl_has_record(scanner))
        return fail_truncated(scanner, what);
    *key = *scanner->next++;
    return true;
}

bool ps_nl_reject_key(ps_nl_scanner *scanner, const char *what) {
    const char *key = --scanner->next;
    return fail_field(scanner, what, key, scanner->binary ? 1 : take_field(scanner));
}

static bool take_bits(ps_nl_scanner *scanner, const char *what, int size, uint64_t *bits) {
    if (scanner->end - scanner->next < size)
        return fail_truncated(scanner, what);
    *bits = 0;
    for (int i = 0; i < size; i++)
        *bits = *bits << 8 | (unsigned char)scanner->next[scanner->big_endian ? i : size - 1 - i];
    scanner->next += size;
    return true;
}

static bool take_binary_integer(ps_nl_scanner *scanner, const char *what, int size,
                                int64_t *value) {
    uint64_t bits = 0, sign = UINT64_C(1) << (8 * size - 1);
    if (!take_bits(scanner, what, size, &bits))
        return false;
    *value = (int64_t)(bits ^ sign) - (int64_t)sign;
    return true;
}

static bool take_text_integer(ps_nl_scanner *scanner, const char *what, int64_t *value) {
    size_t length = take_field(scanner);
    const char *text = scanner->next - length;
    size_t i = length > 1 && (text[0] == '-' || text[0] == '+');
    int64_t size = 0;
    for (; i < length && text[i] >= '0' && text[i] <= '9' && size < INT64_MAX / 10; i++)
        size = 10 * size + (text[i] - '0');
    if (length == 0 || i < length)
        return fail_field(scanner, what, text, length);
    *value = text[0] == '-' ? -size : size;
    return true;
}

bool ps_nl_scan_integer(ps_nl_scanner *scanner, const char *what, int64_t least, int64_t most,
                        int64_t *value) {
    if (!(scanner->binary ? take_binary_integer(scanner, what, INTEGER_BYTES, value)
                          : take_text_integer(scanner, what, value)))
        return false;
    if (most < least)
        return ps_nl_fail(scanner, PS_NL_CORRUPT, "found %s, where the header allows none", what);
    if (*value < least || *value > most)
        return ps_nl_fail(scanner, PS_NL_CORRUPT, "expected %s from %lld to %lld, found %lld", what,
                          (long long)least, (long long)most, (long long)*value);
    return true;
}

bool ps_nl_scan_real(ps_nl_scanner *scanner, const char *what, bool finite, double *value) {
    if (scanner->binary) {
        uint64_t bits = 0;
        if (!take_bits(scanner, what, REAL_BYTES, &bits))
            return false;
        memcpy(value, &bits, sizeof *value);
    } else {
        size_t length = take_field(scanner);
        if (!ps_nl_parse_real(scanner->next - length, length, value))
            return fail_field(scanner, what, scanner->next - length, length);
    }
    if (isnan(*value) || (finite && isinf(*value)))
        return ps_nl_fail(scanner, PS_NL_CORRUPT, "expected %s, found %g", what, *value);
    return true;
}

bool ps_nl_scan_constant(ps_nl_scanner *scanner, char key, double *value) {
    if (!scanner->binary || key == 'n')
        return ps_nl_scan_real(scanner, "a number", false, value);
    int64_t whole;
    if (!take_binary_integer(scanner, "a number", key == 's' ? SHORT_BYTES : INTEGER_BYTES, &whole))
        return false;
    *value = (double)whole;
    return true;
}

bool ps_nl_scan_name(ps_nl_scanner *scanner, char *name, size_t size) {
    int64_t length;
    if (scanner->binary) {
        if (!ps_nl_scan_integer(scanner, "a name's length", 1, INT32_MAX, &length))
            return false;
        if (length > scanner->end - scanner->next)
            return fail_truncated(scanner, "a name");
        scanner->next += length;
    } else if ((length = (int64_t)take_field(scanner)) == 0) {
        return fail_field(scanner, "a name", NULL, 0);
    }
    copy_printable(scanner->next - length, (size_t)length, name, size);
    return true;
}

bool ps_nl_scan_entry(ps_nl_scanner *scanner, const char *what, int64_t count, int64_t *index,
                      double *value) {
    ps_nl_has_record(scanner);
    return ps_nl_scan_integer(scanner, what, 0, count - 1, index) &&
           ps_nl_scan_real(scanner, "a finite number", true, value) && ps_nl_end_record(scanner);
}
