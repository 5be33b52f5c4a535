#include "hal-rpi/systemd.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/clock.h"

enum {
    MESSAGE_SIZE = 640,
    FEEDS_PER_TIMEOUT = 4, /* which leaves three quarters of it for one slow turn of the loop */
};

static int64_t number_from(const char *variable, int64_t fallback)
{
    const char *text = getenv(variable);

    return text ? strtoll(text, NULL, 10) : fallback;
}

enum tg_status tg_systemd_open(struct tg_systemd *systemd, struct tg_error *error)
{
    const char *name = getenv("NOTIFY_SOCKET");
    char *path = systemd->address.sun_path;

    *systemd = (struct tg_systemd){ .socket = -1, .address.sun_family = AF_UNIX };
    if (!name || !name[0])
        return TG_OK;
    if (!strchr("/@", name[0]) || strlen(name) >= sizeof systemd->address.sun_path) {
        tg_fail(error, TG_ERR_INPUT, "NOTIFY_SOCKET is not the address of a Unix socket");
        return tg_error_advise(error, "unset it, unless a service manager has set it");
    }
    snprintf(path, sizeof systemd->address.sun_path, "%s", name);
    if (name[0] == '@')
        path[0] = '\0';
    systemd->address_size = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + strlen(name));
    if (number_from("WATCHDOG_PID", getpid()) == getpid())
        systemd->feed_every_us = number_from("WATCHDOG_USEC", 0) / FEEDS_PER_TIMEOUT;
    systemd->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (systemd->socket < 0)
        return tg_fail_errno(error, TG_ERR_DEVICE, "cannot make a socket to notify systemd");
    return TG_OK;
}

void tg_systemd_close(struct tg_systemd *systemd)
{
    if (systemd->socket >= 0)
        close(systemd->socket);
    systemd->socket = -1;
}

static bool tell(const struct tg_systemd *systemd, const char *message)
{
    return systemd->socket >= 0 &&
           sendto(systemd->socket, message, strlen(message), MSG_NOSIGNAL,
                  (const struct sockaddr *)&systemd->address, systemd->address_size) >= 0;
}

void tg_systemd_ready(struct tg_systemd *systemd)
{
    tell(systemd, "READY=1");
}

void tg_systemd_reloading(struct tg_systemd *systemd)
{
    char message[MESSAGE_SIZE];

    snprintf(message, sizeof message, "RELOADING=1\nMONOTONIC_USEC=%" PRId64, tg_stopwatch());
    tell(systemd, message);
}

void tg_systemd_stopping(struct tg_systemd *systemd)
{
    tell(systemd, "STOPPING=1");
}

void tg_systemd_status(struct tg_systemd *systemd, const char *format, ...)
{
    char message[MESSAGE_SIZE] = "STATUS=";
    char *text = message + strlen(message);
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof message - strlen(message), format, arguments);
    va_end(arguments);
    /* A line break would start another assignment, and systemd drops text that is not UTF-8. */
    for (; *text; text++)
        if ((uint8_t)*text < ' ' || (uint8_t)*text > '~')
            *text = '?';
    tell(systemd, message);
}

void tg_systemd_feed(struct tg_systemd *systemd, int64_t now_us)
{
    if (systemd->feed_every_us > 0 && now_us >= systemd->feed_at_us && tell(systemd, "WATCHDOG=1"))
        systemd->feed_at_us = now_us + systemd->feed_every_us;
}
