#include "terminal/fares/trail.h"

#include <string.h>

enum {
    MODE_SHIFT = 6,
    BEARING_MASK = 0x03,
    CAPPED = 0x04,
};

static int64_t clamp(int64_t value, int64_t least, int64_t most)
{
    if (value < least)
        return least;
    return value > most ? most : value;
}

static bool is_of_newest_day(const struct tg_trail *trail, int64_t wall)
{
    return trail->count > 0 && trail->stamps[0].wall / TG_DAY == wall / TG_DAY;
}

void tg_trail_push(struct tg_trail *trail, const struct tg_stamp *stamp)
{
    int64_t before = is_of_newest_day(trail, stamp->wall) ? trail->spent : 0;

    /* A refund of yesterday's deposit must not raise today's cap. */
    trail->spent = clamp(before + stamp->paid, 0, UINT32_MAX);
    if (trail->count < TG_TRAIL_MAX)
        trail->count++;
    memmove(&trail->stamps[1], &trail->stamps[0], (trail->count - 1) * sizeof *stamp);
    trail->stamps[0] = *stamp;
}

void tg_trail_pop(struct tg_trail *trail)
{
    trail->spent = clamp(trail->spent - trail->stamps[0].paid, 0, UINT32_MAX);
    trail->count--;
    memmove(&trail->stamps[0], &trail->stamps[1], trail->count * sizeof trail->stamps[0]);
}

bool tg_trail_has_left(const struct tg_trail *trail, int64_t wall)
{
    for (size_t i = 1; i < trail->count; i++)
        if (trail->stamps[i].wall == wall && trail->stamps[i].mode == TG_MODE_ENTRY)
            return trail->stamps[i - 1].mode == TG_MODE_EXIT;
    return false;
}

void tg_trail_cancel(struct tg_trail *trail, int64_t wall, int64_t amount)
{
    bool counted = is_of_newest_day(trail, wall);

    if (counted)
        trail->spent = clamp(trail->spent - amount, 0, UINT32_MAX);
    for (size_t i = 0; i < trail->count; i++) {
        struct tg_stamp *stamp = &trail->stamps[i];

        stamp->capped = stamp->capped && !counted;
        if (stamp->wall == wall && stamp->paid == amount) {
            /* The exit after a deposit ended the leg that it paid for. */
            if (stamp->bearing == TG_BEARING_DEPOSIT && i > 0 && stamp[-1].mode == TG_MODE_EXIT)
                stamp[-1].bearing = TG_BEARING_NONE;
            stamp->paid = 0;
            stamp->bearing = TG_BEARING_NONE;
            return;
        }
    }
}

unsigned tg_stamp_flags(const struct tg_stamp *stamp)
{
    return (unsigned)stamp->bearing | (stamp->capped ? CAPPED : 0);
}

void tg_stamp_set_flags(struct tg_stamp *stamp, unsigned flags)
{
    stamp->bearing = (enum tg_bearing)(flags & BEARING_MASK);
    stamp->capped = (flags & CAPPED) != 0;
}

void tg_put_stamp(struct tg_writer *out, const struct tg_stamp *stamp)
{
    tg_put_u8(out, (uint8_t)(((unsigned)stamp->mode + 1) << MODE_SHIFT | tg_stamp_flags(stamp)));
    tg_put_u32(out, (uint32_t)clamp(stamp->wall, 0, UINT32_MAX));
    tg_put_u32(out, stamp->stop);
    tg_put_u24(out, stamp->route);
    tg_put_u32(out, (uint32_t)clamp(stamp->paid, INT32_MIN, INT32_MAX));
}

bool tg_get_stamp(struct tg_reader *in, struct tg_stamp *stamp)
{
    unsigned first = tg_get_u8(in);
    unsigned mode = first >> MODE_SHIFT;

    stamp->mode = (enum tg_mode)(mode == 0 ? 0 : mode - 1);
    tg_stamp_set_flags(stamp, first);
    stamp->wall = tg_get_u32(in);
    stamp->stop = tg_get_u32(in);
    stamp->route = tg_get_u24(in);
    stamp->paid = (int32_t)tg_get_u32(in);
    return mode != 0;
}

void tg_put_trail(struct tg_writer *out, const struct tg_trail *trail, size_t stamps)
{
    tg_put_u32(out, (uint32_t)trail->spent);
    for (size_t i = 0; i < stamps; i++) {
        if (i < trail->count)
            tg_put_stamp(out, &trail->stamps[i]);
        else
            tg_put_fill(out, 0, TG_STAMP_SIZE);
    }
}

void tg_get_trail(struct tg_reader *in, struct tg_trail *trail, size_t stamps)
{
    *trail = (struct tg_trail){ .spent = tg_get_u32(in) };
    for (size_t i = 0; i < stamps; i++) {
        struct tg_stamp stamp;

        if (tg_get_stamp(in, &stamp) && trail->count == i && i < TG_TRAIL_MAX)
            trail->stamps[trail->count++] = stamp;
    }
}
