/* The device's end of a serial line: a pseudo-terminal that a host opens by a path. */
#ifndef TG_READERS_PTY_H
#define TG_READERS_PTY_H

#include <limits.h>

#include "core/bytes.h"
#include "core/error.h"

struct tg_pty {
    int master; /* to poll */
    int slave;  /* held, so that hosts can come and go */
    int64_t byte_ns;
    int64_t free_at_ns; /* when the line has carried all that was put on it */
    int64_t overslept_ns;
    char device[32];
    char path[PATH_MAX];
};

/*
 * Makes `path` a symbolic link to a new raw pseudo-terminal. A link left by a server that died is
 * replaced; a live server's is TG_ERR_BUSY, and any other file TG_ERR_INPUT.
 */
enum tg_status tg_pty_open(struct tg_pty *pty, const char *path, struct tg_error *error);

/* From now on bytes take their time, both ways. `bits` counts start and stop bits. 0 baud is off.
 */
void tg_pty_pace(struct tg_pty *pty, unsigned baud, unsigned bits);

/* Appends what has arrived and fits, without waiting. */
enum tg_status tg_pty_read(struct tg_pty *pty, struct tg_writer *in, struct tg_error *error);

/* Waits until the last byte would have arrived. As on a wire, what nobody reads is lost. */
enum tg_status tg_pty_write(struct tg_pty *pty, struct tg_span bytes, struct tg_error *error);

/* Removes the link, if it is still this one's. */
void tg_pty_close(struct tg_pty *pty);

#endif
