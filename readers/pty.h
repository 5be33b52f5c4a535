/* The device's end of a serial line: a pseudo-terminal that a host opens by a path. */
#ifndef TG_READERS_PTY_H
#define TG_READERS_PTY_H

#include <limits.h>

#include "core/bytes.h"
#include "core/error.h"

enum {
    TG_PTY_INPUT_SIZE = 1024, /* more than any reader's longest frame */
};

struct tg_pty {
    int master; /* to poll */
    int slave;  /* held, so that hosts can come and go */
    int64_t byte_ns;
    int64_t free_at_ns; /* when the line has carried all that was put on it */
    int64_t overslept_ns;
    uint8_t input[TG_PTY_INPUT_SIZE];
    struct tg_span kept; /* in `input` */
    int64_t kept_at_us;
    char device[32];
    char path[PATH_MAX];
};

/*
 * Makes `path` a symbolic link to a new raw pseudo-terminal. A link left by a server that died is
 * replaced; a live server's is TG_ERR_BUSY, and any other file TG_ERR_INPUT.
 *
 * Bytes take their time both ways, unless `baud` is 0. `bits` counts a byte's start and stop bits.
 */
enum tg_status tg_pty_open(struct tg_pty *pty, const char *path, unsigned baud, unsigned bits,
                           struct tg_error *error);

/* What was kept, and after it what has arrived, without waiting. It lasts until the next read. */
enum tg_status tg_pty_read(struct tg_pty *pty, struct tg_reader *in, struct tg_error *error);

/* Keeps the end of the last read, a frame that is not all there, unless the line falls silent. */
void tg_pty_keep(struct tg_pty *pty, struct tg_span rest);

/* Waits until the last byte would have arrived. As on a wire, what nobody reads is lost. */
enum tg_status tg_pty_write(struct tg_pty *pty, struct tg_span bytes, struct tg_error *error);

/* Removes the link, if it is still this one's. */
void tg_pty_close(struct tg_pty *pty);

#endif
