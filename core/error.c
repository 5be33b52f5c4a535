#include "core/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* The arguments may point into `error` itself, so the text is made aside first. */
__attribute__((format(printf, 2, 0))) static void
compose(struct tg_error *error, const char *format, va_list arguments, const char *cause)
{
    char text[sizeof error->message];

    vsnprintf(text, sizeof text, format, arguments);
    if (cause[0]) {
        size_t length = strlen(text);

        snprintf(text + length, sizeof text - length, ": %s", cause);
    }
    memcpy(error->message, text, strlen(text) + 1);
}

enum tg_status tg_fail(struct tg_error *error, enum tg_status status, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    compose(error, format, arguments, "");
    va_end(arguments);
    error->remedy[0] = '\0';
    error->status = status;
    return status;
}

enum tg_status tg_fail_errno(struct tg_error *error, enum tg_status status, const char *format, ...)
{
    const char *cause = strerror(errno);
    va_list arguments;

    va_start(arguments, format);
    compose(error, format, arguments, cause);
    va_end(arguments);
    error->remedy[0] = '\0';
    error->status = status;
    return status;
}

enum tg_status tg_fail_memory(struct tg_error *error)
{
    return tg_fail(error, TG_ERR_STORAGE, "out of memory");
}

enum tg_status tg_error_advise(struct tg_error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->remedy, sizeof error->remedy, format, arguments);
    va_end(arguments);
    return error->status;
}

enum tg_status tg_error_locate(struct tg_error *error, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    compose(error, format, arguments, error->message);
    va_end(arguments);
    return error->status;
}
