/* A simulated reader, as the program that serves it sees it. */
#ifndef TG_READERS_SERVED_H
#define TG_READERS_SERVED_H

#include "core/link.h"

enum {
    TG_SERVED_CHIPS_MAX = 2,
};

struct tg_served;

struct tg_served_ops {
    /* Call when `descriptor` is readable or `wake_at` has come. An error ends the service. */
    enum tg_status (*step)(struct tg_served *reader, struct tg_error *error);
    /*
     * At most `capacity` chips at a time. Each stays the caller's, and open until it is withdrawn.
     * The reader powers a chip with tg_link_reset, and takes one whose exchange fails to be mute.
     */
    void (*present)(struct tg_served *reader, struct tg_link *chip);
    void (*withdraw)(struct tg_served *reader, struct tg_link *chip);
    /* Misbehaves in the way named; TG_ERR_INPUT lists the names. May be NULL. */
    enum tg_status (*fault)(struct tg_served *reader, const char *name, struct tg_error *error);
    void (*close)(struct tg_served *reader);
};

/* The first member of each kind of reader's own structure. Any call may change the last two. */
struct tg_served {
    const struct tg_served_ops *ops;
    size_t capacity;
    char name[TG_LINK_NAME_SIZE]; /* for people: "PN532 on /tmp/reader" */
    int descriptor;               /* to poll for input; -1 for none */
    int64_t wake_at;              /* on tg_stopwatch; 0 for never */
};

/*
 * For the readers: gives a host's command to a chip, and writes the answer with its status word.
 * Whatever may be a PIN, a password or a key is marked so that it stays out of a trace.
 */
enum tg_status tg_served_transmit(struct tg_link *chip, struct tg_span bytes, struct tg_writer *out,
                                  struct tg_error *error);

#endif
