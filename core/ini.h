/* .ini files, read through inih, with errors that name file and line. */
#ifndef TG_CORE_INI_H
#define TG_CORE_INI_H

#include <stdio.h>

#include "core/settings.h"

#define TG_INI_SIZE_MAX ((size_t)64 * 1024)

enum {
    TG_INI_LINE_MAX = 2200, /* any setting fits, even one that is all quotes */
    TG_INI_NAME_MAX = 48,
    TG_INI_KEYS_MAX = 1000,
};

struct tg_ini_item {
    const char *section; /* lower case */
    const char *key;     /* lower case; NULL for the line that opens the section */
    const char *value;
    int line;
};

typedef enum tg_status tg_ini_visitor(void *context, const struct tg_ini_item *item,
                                      struct tg_error *error);

/*
 * Visits each section and key in order, and puts "PATH:LINE" before a visitor's error. A key given
 * twice in a section is an error. Indentation means nothing; `;` and `#` start a comment at the
 * start of a line or after a blank; a value may be in double quotes, and a quote inside them is
 * doubled. No other thread may use inih meanwhile.
 */
enum tg_status tg_ini_read(const char *path, tg_ini_visitor *visit, void *context,
                           struct tg_error *error);

/*
 * Writes a setting's help as a comment, then its key and value as tg_ini_read takes them back. One
 * that is unset, and may not be empty, is written as a comment.
 */
void tg_ini_write(FILE *out, const struct tg_setting *setting, const void *section, int digits);

#endif
