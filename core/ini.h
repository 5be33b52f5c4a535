/* .ini files, read through inih, with errors that name file and line. */
#ifndef TG_CORE_INI_H
#define TG_CORE_INI_H

#include <stdio.h>

#include "core/settings.h"

#define TG_INI_SIZE_MAX ((size_t)64 * 1024)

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
 * start of a line or after a blank; a value may be in double quotes.
 */
enum tg_status tg_ini_read(const char *path, tg_ini_visitor *visit, void *context,
                           struct tg_error *error);

/* Writes a setting's help as a comment, then its key and value as tg_ini_read takes them back. */
void tg_ini_write(FILE *out, const struct tg_setting *setting, const void *section, int digits);

#endif
