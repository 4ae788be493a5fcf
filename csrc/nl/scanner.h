/* The fields of a .nl file, in its text or its binary form. A function that returns false has
 * recorded the cause, and its caller only passes the failure on. */
#ifndef PS_NL_SCANNER_H
#define PS_NL_SCANNER_H

#include "nl.h"

typedef struct {
    const char *first, *next, *end;
    int64_t line;
    bool binary, big_endian;
    ps_nl_error *error;
} ps_nl_scanner;

#ifdef __GNUC__
__attribute__((format(printf, 3, 4)))
#endif
bool ps_nl_fail(ps_nl_scanner *scanner, ps_nl_status status, const char *format, ...);

/* Skips blank lines and comments, and says whether a record follows. */
bool ps_nl_has_record(ps_nl_scanner *scanner);
/* Whether another field follows on this line of text. */
bool ps_nl_has_field(ps_nl_scanner *scanner);
/* Ends a record: in text, only a comment may be left on the line. */
bool ps_nl_end_record(ps_nl_scanner *scanner);

/* `what` names the expected field in messages. The key is the character that opens a record. */
bool ps_nl_scan_key(ps_nl_scanner *scanner, const char *what, char *key);
bool ps_nl_scan_integer(ps_nl_scanner *scanner, const char *what, int64_t least, int64_t most,
                        int64_t *value);
bool ps_nl_scan_real(ps_nl_scanner *scanner, const char *what, bool finite, double *value);
/* The number after the key 'n' (real), 's' (short) or 'l' (long). */
bool ps_nl_scan_constant(ps_nl_scanner *scanner, char key, double *value);
/* Copies a name, made printable and cut to fit. */
bool ps_nl_scan_name(ps_nl_scanner *scanner, char *name, size_t size);
/* A whole record: an index below `count`, and a finite number. */
bool ps_nl_scan_entry(ps_nl_scanner *scanner, const char *what, int64_t count, int64_t *index,
                      double *value);
/* Fails on a key that does not belong where `what` was expected. */
bool ps_nl_reject_key(ps_nl_scanner *scanner, const char *what);

/* Converts all of text[0:length], correctly rounded, in any locale. Infinities pass; NaN fails. */
bool ps_nl_parse_real(const char *text, size_t length, double *value);

#endif
