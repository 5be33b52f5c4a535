#include "cli/site/list.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void tg_list_add(struct tg_list *list, const char *format, ...)
{
    size_t length = strlen(list->text);
    va_list arguments;

    snprintf(list->text + length, sizeof list->text - length, "%s", length > 0 ? ", " : "");
    length = strlen(list->text);
    va_start(arguments, format);
    vsnprintf(list->text + length, sizeof list->text - length, format, arguments);
    va_end(arguments);
}
