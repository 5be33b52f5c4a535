/*
 * What a card remembers of its recent taps at any gate. It is written together with the money, and
 * names stops and routes by hash, so it outlives the feed that it was written under.
 */
#ifndef TG_TERMINAL_FARES_TRAIL_H
#define TG_TERMINAL_FARES_TRAIL_H

#include "core/bytes.h"
#include "terminal/rules.h"

enum {
    TG_TRAIL_MAX = 30,
    TG_STOP_BITS = 32,
    TG_ROUTE_BITS = 20,
    TG_STAMP_SIZE = 16,
    TG_STAMP_FLAG_BITS = 3,
};

/* What a tap means to the ones after it. Cards store these. */
enum tg_bearing {
    TG_BEARING_NONE,     /* no transfer follows from it; or it is an entry that took no fare */
    TG_BEARING_FIRST,    /* it ended a leg that was priced as if none came before */
    TG_BEARING_TRANSFER, /* it ended a leg whose price depended on earlier ones */
    TG_BEARING_DEPOSIT,  /* an entry whose payment the exit is to settle */
};

/* One tap. */
struct tg_stamp {
    enum tg_mode mode;
    enum tg_bearing bearing;
    bool capped; /* with it, the day's fares have reached the cap */
    int64_t wall;
    uint32_t stop, route; /* hashes; 0 if the terminal had none */
    int64_t paid;         /* negative for a refund */
};

struct tg_trail {
    struct tg_stamp stamps[TG_TRAIL_MAX]; /* newest first */
    size_t count;
    int64_t spent; /* by all taps on the day of the newest, also those that have dropped off */
};

/* Adds the newest tap, and keeps `spent`. A trail can be rebuilt from a log with this. */
void tg_trail_push(struct tg_trail *trail, const struct tg_stamp *stamp);

/* Takes the newest tap off again. There must be one. */
void tg_trail_pop(struct tg_trail *trail);

/* Whether it has an entry at `wall`, and next an exit. */
bool tg_trail_has_left(const struct tg_trail *trail, int64_t wall);

/* The tap that paid `amount` at `wall` has been cancelled: it paid nothing, and earns nothing. */
void tg_trail_cancel(struct tg_trail *trail, int64_t wall, int64_t amount);

/* Bearing and `capped`, in TG_STAMP_FLAG_BITS, for a scheme that has no room for the form below. */
unsigned tg_stamp_flags(const struct tg_stamp *stamp);
void tg_stamp_set_flags(struct tg_stamp *stamp, unsigned flags);

/*
 * TG_STAMP_SIZE bytes, in tapgate's own layout:
 *
 *     2 bits mode + 1, 3 bits zero, 1 bit capped, 2 bits bearing
 *     4 bytes wall time in seconds from 1970, 4 stop, 3 route, 4 paid
 *
 * Getting is false where the mode is 0, as in a blank record.
 */
void tg_put_stamp(struct tg_writer *out, const struct tg_stamp *stamp);
bool tg_get_stamp(struct tg_reader *in, struct tg_stamp *stamp);

/* `spent` in 4 bytes, then exactly `stamps` stamps: the newest, and blanks if there are too few. */
#define TG_TRAIL_SIZE(stamps) (4 + (stamps)*TG_STAMP_SIZE)
void tg_put_trail(struct tg_writer *out, const struct tg_trail *trail, size_t stamps);
void tg_get_trail(struct tg_reader *in, struct tg_trail *trail, size_t stamps);

#endif
