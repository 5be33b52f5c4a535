/* What a service tells systemd, if that is there, in the datagrams of sd_notify(3). */
#ifndef TG_HAL_RPI_SYSTEMD_H
#define TG_HAL_RPI_SYSTEMD_H

#include <stdint.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "core/error.h"

struct tg_systemd {
    int socket; /* -1 if nobody listens */
    struct sockaddr_un address;
    socklen_t address_size;
    int64_t feed_every_us; /* 0 if there is no watchdog */
    int64_t feed_at_us;
};

/* Reads NOTIFY_SOCKET, WATCHDOG_USEC and WATCHDOG_PID. Close it whatever the result. */
enum tg_status tg_systemd_open(struct tg_systemd *systemd, struct tg_error *error);
void tg_systemd_close(struct tg_systemd *systemd);

/* None of these ever waits. */
void tg_systemd_ready(struct tg_systemd *systemd);
void tg_systemd_reloading(struct tg_systemd *systemd); /* until it is ready again */
void tg_systemd_stopping(struct tg_systemd *systemd);
void tg_systemd_status(struct tg_systemd *systemd, const char *format, ...) TG_PRINTF(2);

/* Call it often, from the loop whose hanging is to be caught. It sends only when that is due. */
void tg_systemd_feed(struct tg_systemd *systemd, int64_t now_us);

#endif
