#include "hal-rpi/nfc_field.h"

#include <string.h>

#include "core/clock.h"
#include "hal-rpi/nfc_card.h"
#include "hal-rpi/nfc_raw.h"
#include "hal-rpi/wait.h"

enum {
    ROUND_US = 12000,    /* from one search of an empty field to the next */
    RECENT_US = 30000,   /* for so long, a search that found nothing need not be repeated */
    FIELD_OFF_US = 6000, /* a card is reset by 5 ms, and the command takes some of it */
    SETTLE_US = 20000,   /* for the rest of a stray frame to arrive, so that libnfc drops it */
    RESYNC_TRIES = 3,
    SESSION_US = 200000, /* for so long after a raw frame, another may follow it */
};

enum type {
    TYPE_A,
    TYPE_B,
};

static bool supports_type_b(nfc_device *handle)
{
    const nfc_modulation_type *types = NULL;

    if (nfc_device_get_supported_modulation(handle, N_INITIATOR, &types) < 0)
        return false;
    while (*types && *types != NMT_ISO14443B)
        types++;
    return *types == NMT_ISO14443B;
}

enum tg_status tg_nfc_field_open(struct tg_nfc_field *field, const char *connstring,
                                 struct tg_error *error)
{
    /* libnfc cuts the field too briefly to reset a card that an earlier program left selected. */
    *field = (struct tg_nfc_field){ .state = TG_NFC_STALE };
    if (tg_nfc_device_open(&field->device, connstring, error) != TG_OK)
        return error->status;
    field->reads_type_b = supports_type_b(field->device.handle);
    return TG_OK;
}

static int switch_field(struct tg_nfc_field *field, bool on)
{
    return nfc_device_set_property_bool(field->device.handle, NP_ACTIVATE_FIELD, on);
}

/* The line may hold a late or broken frame, so a harmless command is repeated until it works. */
enum tg_status tg_nfc_field_recover(struct tg_nfc_field *field, int code, struct tg_error *error)
{
    field->state = TG_NFC_STALE;
    if (code == NFC_ERFTRANS || code == NFC_ETGRELEASED)
        return TG_OK;
    for (int tries = 0; tries < RESYNC_TRIES; tries++) {
        code = switch_field(field, false);
        if (code >= 0)
            return TG_OK;
        if (code == NFC_ETIMEOUT)
            break;
        tg_sleep_until(tg_stopwatch() + SETTLE_US);
    }
    tg_fail(error, TG_ERR_DEVICE, "the reader nfc:%s %s", field->device.connstring,
            code == NFC_ETIMEOUT ? "has stopped answering" : "is lost");
    return tg_error_advise(error, "check its cable and power");
}

/* Up to look(), these return as libnfc does: a count, or a negative code. */

static int cut_field(struct tg_nfc_field *field)
{
    int64_t start = tg_stopwatch();
    int result = switch_field(field, false);

    if (result >= 0)
        tg_sleep_until(start + FIELD_OFF_US);
    return result;
}

static int cycle_field(struct tg_nfc_field *field)
{
    int result = cut_field(field);

    return result < 0 ? result : switch_field(field, true);
}

/* `uid` is empty for any card. */
static int select_card(struct tg_nfc_field *field, enum type type, struct tg_span uid,
                       nfc_target *card)
{
    nfc_modulation modulation = { type == TYPE_A ? NMT_ISO14443A : NMT_ISO14443B, NBR_106 };

    if (type == TYPE_B && !field->reads_type_b)
        return 0;
    int result = tg_nfc_set_raw(&field->device, false);

    if (result < 0)
        return result;
    memset(card, 0, sizeof *card);
    return nfc_initiator_select_passive_target(field->device.handle, modulation, uid.data, uid.size,
                                               card);
}

/*
 * A selection shows one card only, so the search is repeated. A selected card ignores it, as does
 * a sleeping one; only type A is put to sleep, since only that can be woken.
 */
static int find_another(struct tg_nfc_field *field, enum type type)
{
    enum type other_type = type == TYPE_A ? TYPE_B : TYPE_A;
    bool other_is_empty = tg_stopwatch() - field->empty_at[other_type] < RECENT_US;
    nfc_target other;
    int found = type == TYPE_A ? nfc_initiator_deselect_target(field->device.handle) : 0;

    if (found < 0)
        return found;
    found = select_card(field, type, TG_NO_BYTES, &other);
    if (found > 0 && tg_span_equal(tg_nfc_uid_of(&other), tg_nfc_uid_of(&field->card)))
        found = 0;
    if (found == 0 && !other_is_empty)
        found = select_card(field, other_type, TG_NO_BYTES, &other);
    return found;
}

/* A search turns the field on by itself. A card that was not up in time for it gets another. */
static int select_after_cut(struct tg_nfc_field *field, enum type type)
{
    int found = cut_field(field);

    if (found >= 0)
        found = select_card(field, type, TG_NO_BYTES, &field->card);
    if (found != 0)
        return found;
    found = switch_field(field, true);
    return found < 0 ? found : select_card(field, type, TG_NO_BYTES, &field->card);
}

/* A sleeping card of type A wakes when called by its UID. Any other needs its power cut. */
static int select_again(struct tg_nfc_field *field, enum type type)
{
    nfc_target first = field->card;
    int found = type == TYPE_A ? select_card(field, type, tg_nfc_uid_of(&first), &field->card) : 0;

    return found != 0 ? found : select_after_cut(field, type);
}

static int count_cards(struct tg_nfc_field *field, enum type type)
{
    int found = select_card(field, type, TG_NO_BYTES, &field->card);

    if (found == 0)
        field->empty_at[type] = tg_stopwatch();
    if (found <= 0)
        return found;
    field->state = TG_NFC_STALE;
    found = find_another(field, type);
    if (found != 0)
        return found < 0 ? found : 2;
    found = select_again(field, type);
    if (found > 0)
        field->state = TG_NFC_SELECTED;
    return found;
}

static enum tg_status look(struct tg_nfc_field *field, enum tg_presence *presence,
                           struct tg_error *error)
{
    int found = field->state == TG_NFC_FRESH ? 0 : cycle_field(field);

    field->state = TG_NFC_FRESH;
    field->round_at = tg_stopwatch();
    if (found >= 0)
        found = count_cards(field, TYPE_A);
    if (found == 0)
        found = count_cards(field, TYPE_B);
    *presence = TG_NO_CHIP;
    if (found > 0)
        *presence = field->state == TG_NFC_SELECTED ? TG_ONE_CHIP : TG_MANY_CHIPS;
    return found < 0 ? tg_nfc_field_recover(field, found, error) : TG_OK;
}

enum tg_status tg_nfc_field_await(struct tg_nfc_field *field, int timeout_ms,
                                  enum tg_presence *presence, struct tg_error *error)
{
    int64_t deadline = tg_stopwatch() + (int64_t)timeout_ms * 1000;
    enum tg_status status = TG_OK;

    *presence = TG_NO_CHIP;
    /* The pace carries over from call to call, so short waits cost no more than a long one. */
    do {
        int64_t next = field->round_at + ROUND_US;

        if (timeout_ms > 0 && !tg_nap_until(next < deadline ? next : deadline))
            break;
        status = look(field, presence, error);
    } while (status == TG_OK && *presence == TG_NO_CHIP && tg_stopwatch() < deadline);
    return status;
}

enum tg_status tg_nfc_field_reactivate(struct tg_nfc_field *field, struct tg_error *error)
{
    nfc_target first = field->card;
    int found = select_again(field, TYPE_A);

    if (found < 0)
        return tg_nfc_field_recover(field, found, error);
    if (found == 0 || !tg_span_equal(tg_nfc_uid_of(&first), tg_nfc_uid_of(&field->card)))
        field->state = TG_NFC_STALE;
    return TG_OK;
}

/* Such a card can only be selected to see if it is there, which would end a session in progress. */
static enum tg_status holds_raw(struct tg_nfc_field *field, bool *is_there, struct tg_error *error)
{
    bool is_busy = field->device.is_raw && tg_stopwatch() - field->frame_at < SESSION_US;
    enum tg_status status = is_busy ? TG_OK : tg_nfc_field_reactivate(field, error);

    *is_there = field->state == TG_NFC_SELECTED;
    return status;
}

enum tg_status tg_nfc_field_holds(struct tg_nfc_field *field, bool *is_there,
                                  struct tg_error *error)
{
    *is_there = false;
    if (field->state != TG_NFC_SELECTED)
        return TG_OK;
    if (!tg_nfc_takes_apdus(&field->card))
        return holds_raw(field, is_there, error);
    int result = nfc_initiator_target_is_present(field->device.handle, NULL);

    *is_there = result >= 0;
    if (*is_there)
        return TG_OK;
    /* The check turns framing off while it runs. */
    nfc_device_set_property_bool(field->device.handle, NP_EASY_FRAMING, true);
    return tg_nfc_field_recover(field, result, error);
}
