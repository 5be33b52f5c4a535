#include "terminal/scheme/cmc_journey.h"

enum {
    MODE_SHIFT = 6,
    TERMINAL_MASK = 0x3F,
    IS_TAP = 1 << (TG_STAMP_FLAG_BITS + TG_ROUTE_BITS),
    FIELD_MASK = (1 << TG_ROUTE_BITS) - 1,
    AGE_BIAS = 1 << (TG_ROUTE_BITS - 1),
};

_Static_assert(IS_TAP == 1 << 23, "flags and route share three bytes");

uint32_t cmc_seconds_of(int64_t wall)
{
    if (wall < CMC_EPOCH)
        return 0;
    return wall - CMC_EPOCH > UINT32_MAX ? UINT32_MAX : (uint32_t)(wall - CMC_EPOCH);
}

static uint32_t age_field(const struct cmc_record *record, const struct tg_stamp *stamp)
{
    int64_t field = (int64_t)record->header.seconds - cmc_seconds_of(stamp->wall) + AGE_BIAS;

    if (field < 0)
        return 0;
    return field > FIELD_MASK ? FIELD_MASK : (uint32_t)field;
}

void cmc_write_journey(struct cmc_record *record, const struct tg_plan *plan, int64_t terminal)
{
    struct tg_writer out = TG_WRITER(record->user_data);
    const struct tg_stamp *last = &plan->trail.stamps[0];
    unsigned mode = plan->trail.count > 0 ? (unsigned)last->mode + 1 : 0;

    tg_put_u8(&out, (uint8_t)(mode << MODE_SHIFT | (unsigned)(terminal & TERMINAL_MASK)));
    if (mode == 0) {
        tg_put_fill(&out, 0, CMC_USER_DATA_SIZE - out.size);
        return;
    }
    tg_put_u24(&out, tg_stamp_flags(last) << TG_ROUTE_BITS |
                         (plan->stamps ? IS_TAP | last->route : age_field(record, last)));
    tg_put_u32(&out, last->stop);
}

enum content {
    NO_TAP,
    CARRIED_TAP,
    OWN_TAP,
};

static enum content read_stamp(const struct cmc_record *record, struct tg_stamp *stamp)
{
    struct tg_reader in = tg_reader_of(TG_SPAN(record->user_data));
    unsigned mode = (unsigned)tg_get_u8(&in) >> MODE_SHIFT;
    uint32_t middle = tg_get_u24(&in);

    if (mode == 0)
        return NO_TAP;
    *stamp = (struct tg_stamp){ .mode = (enum tg_mode)(mode - 1),
                                .wall = CMC_EPOCH + record->header.seconds,
                                .stop = tg_get_u32(&in) };
    tg_stamp_set_flags(stamp, middle >> TG_ROUTE_BITS);
    /* An auto top-up's record has the user data of the debit that caused it. */
    if ((middle & IS_TAP) && record->header.type == CMC_TYPE_TOP_UP)
        return NO_TAP;
    if (middle & IS_TAP) {
        stamp->route = middle & FIELD_MASK;
        stamp->paid = -cmc_record_money(record);
        return OWN_TAP;
    }
    stamp->wall -= (int64_t)(middle & FIELD_MASK) - AGE_BIAS;
    return CARRIED_TAP;
}

bool cmc_trail_of_purse(const struct cmc_purse *purse, struct tg_trail *trail)
{
    struct tg_stamp stamp;
    enum content content = read_stamp(&purse->last, &stamp);

    *trail = (struct tg_trail){ 0 };
    if (content != NO_TAP)
        tg_trail_push(trail, &stamp);
    return content != CARRIED_TAP;
}

void cmc_trail_of_log(const struct cmc_purse *purse, const struct cmc_log *log,
                      struct tg_trail *trail)
{
    struct tg_trail whole = { 0 };
    struct tg_stamp stamp, last_charge = { 0 };

    if (log->count == 0 || !cmc_record_equal(&log->records[0], &purse->last))
        return;
    for (size_t i = log->count; i-- > 0;) {
        const struct cmc_record *record = &log->records[i];
        bool is_tap = read_stamp(record, &stamp) == OWN_TAP;

        if (is_tap)
            tg_trail_push(&whole, &stamp);
        if (cmc_record_money(record) < 0)
            last_charge = is_tap ? stamp : (struct tg_stamp){ 0 };
        if (record->header.type == CMC_TYPE_REFUND && last_charge.paid > 0)
            tg_trail_cancel(&whole, last_charge.wall, last_charge.paid);
    }
    if (whole.count > 0)
        *trail = whole;
}
