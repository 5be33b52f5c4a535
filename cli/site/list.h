/* "a, b, c", for a message. */
#ifndef TG_CLI_SITE_LIST_H
#define TG_CLI_SITE_LIST_H

#include "core/error.h"

/* Starts zeroed. What does not fit is cut off. */
struct tg_list {
    char text[320];
};

void tg_list_add(struct tg_list *list, const char *format, ...) TG_PRINTF(2);

#endif
