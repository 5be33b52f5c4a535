/* Text files as people save them. */
#ifndef TG_CORE_TEXT_H
#define TG_CORE_TEXT_H

#include "core/file.h"

#define TG_BLANKS " \t"

/*
 * Reads UTF-8 or UTF-16, with or without a byte-order mark and with any line ending, as UTF-8 with
 * LF. Anything else is TG_ERR_INPUT, naming the line.
 */
enum tg_status tg_text_read(const char *path, size_t limit, struct tg_content *text,
                            struct tg_error *error);

/* Cuts the next line off `*rest`, in place and without its outer blanks. NULL after the last. */
char *tg_text_next_line(char **rest);

#endif
