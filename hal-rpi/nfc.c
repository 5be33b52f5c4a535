#include "hal-rpi/nfc.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "core/clock.h"
#include "hal-rpi/nfc_card.h"
#include "hal-rpi/nfc_raw.h"

enum {
    /* libnfc copies a command into a buffer of this size without looking at its length. */
    LIBNFC_COMMAND_MAX = 262,
    LIBNFC_ANSWER_MAX = 264,
    /* The reader grants a card's requests for more time by itself, so this is only a backstop. */
    ANSWER_TIMEOUT_MS = 2000,
    ROUND_US = 12000,    /* from one search of an empty field to the next */
    RECENT_US = 30000,   /* for so long, a search that found nothing need not be repeated */
    FIELD_OFF_US = 6000, /* a card is reset by 5 ms, and the command takes some of it */
    SETTLE_US = 20000,   /* for the rest of a stray frame to arrive, so that libnfc drops it */
    RESYNC_TRIES = 3,
    SESSION_US = 200000, /* for so long after a raw frame, another may follow it */
};

_Static_assert((int)TG_COMMAND_MAX <= (int)LIBNFC_COMMAND_MAX, "any command must fit libnfc");

enum type {
    TYPE_A,
    TYPE_B,
    TYPES,
};

enum field {
    FIELD_FRESH,    /* on, and no card in it has been spoken to */
    FIELD_SELECTED, /* `card` has a session */
    FIELD_STALE,    /* it may be off, or hold cards that ignore a search */
};

struct reader {
    struct tg_link link;
    struct tg_nfc_device device;
    bool reads_type_b;
    bool has_looked;
    enum field field;
    nfc_target card;
    int64_t round_at, frame_at;
    int64_t empty_at[TYPES];
};

/* False if a signal came first. */
static bool nap_until(int64_t time)
{
    struct timespec until = { .tv_sec = time / 1000000, .tv_nsec = (long)(time % 1000000) * 1000 };

    return clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL) != EINTR;
}

static void sleep_until(int64_t time)
{
    while (!nap_until(time))
        continue;
}

static int switch_field(struct reader *reader, bool on)
{
    return nfc_device_set_property_bool(reader->device.handle, NP_ACTIVATE_FIELD, on);
}

/*
 * After a libnfc call has failed with `code`: TG_OK if the reader is still there. The line may hold
 * a late or broken frame, so a harmless command is repeated until its own answer comes back.
 */
static enum tg_status recover(struct reader *reader, int code, struct tg_error *error)
{
    reader->field = FIELD_STALE;
    if (code == NFC_ERFTRANS || code == NFC_ETGRELEASED)
        return TG_OK;
    for (int tries = 0; tries < RESYNC_TRIES; tries++) {
        code = switch_field(reader, false);
        if (code >= 0)
            return TG_OK;
        if (code == NFC_ETIMEOUT)
            break;
        sleep_until(tg_stopwatch() + SETTLE_US);
    }
    tg_fail(error, TG_ERR_DEVICE, "the reader %s %s", reader->link.name,
            code == NFC_ETIMEOUT ? "has stopped answering" : "is lost");
    return tg_error_advise(error, "check its cable and power");
}

/* Up to look(), these return as libnfc does: a count, or a negative code. */

static int cut_field(struct reader *reader)
{
    int64_t start = tg_stopwatch();
    int result = switch_field(reader, false);

    if (result >= 0)
        sleep_until(start + FIELD_OFF_US);
    return result;
}

static int cycle_field(struct reader *reader)
{
    int result = cut_field(reader);

    return result < 0 ? result : switch_field(reader, true);
}

/* `uid` is empty for any card. */
static int select_card(struct reader *reader, enum type type, struct tg_span uid, nfc_target *card)
{
    nfc_modulation modulation = { type == TYPE_A ? NMT_ISO14443A : NMT_ISO14443B, NBR_106 };

    if (type == TYPE_B && !reader->reads_type_b)
        return 0;
    int result = tg_nfc_set_raw(&reader->device, false);

    if (result < 0)
        return result;
    memset(card, 0, sizeof *card);
    return nfc_initiator_select_passive_target(reader->device.handle, modulation, uid.data,
                                               uid.size, card);
}

/*
 * A selection shows one card only, so the search is repeated. A selected card ignores it, as does
 * a sleeping one; only type A is put to sleep, since only that can be woken.
 */
static int find_another(struct reader *reader, enum type type)
{
    enum type other_type = type == TYPE_A ? TYPE_B : TYPE_A;
    bool other_is_empty = tg_stopwatch() - reader->empty_at[other_type] < RECENT_US;
    nfc_target other;
    int found = type == TYPE_A ? nfc_initiator_deselect_target(reader->device.handle) : 0;

    if (found < 0)
        return found;
    found = select_card(reader, type, TG_NO_BYTES, &other);
    if (found > 0 && tg_span_equal(tg_nfc_uid_of(&other), tg_nfc_uid_of(&reader->card)))
        found = 0;
    if (found == 0 && !other_is_empty)
        found = select_card(reader, other_type, TG_NO_BYTES, &other);
    return found;
}

/* A search turns the field on by itself. A card that was not up in time for it gets another. */
static int select_after_cut(struct reader *reader, enum type type)
{
    int found = cut_field(reader);

    if (found >= 0)
        found = select_card(reader, type, TG_NO_BYTES, &reader->card);
    if (found != 0)
        return found;
    found = switch_field(reader, true);
    return found < 0 ? found : select_card(reader, type, TG_NO_BYTES, &reader->card);
}

/* A sleeping card of type A wakes when called by its UID. Any other needs its power cut. */
static int select_again(struct reader *reader, enum type type)
{
    nfc_target first = reader->card;
    int found =
        type == TYPE_A ? select_card(reader, type, tg_nfc_uid_of(&first), &reader->card) : 0;

    return found != 0 ? found : select_after_cut(reader, type);
}

static int count_cards(struct reader *reader, enum type type)
{
    int found = select_card(reader, type, TG_NO_BYTES, &reader->card);

    if (found == 0)
        reader->empty_at[type] = tg_stopwatch();
    if (found <= 0)
        return found;
    reader->field = FIELD_STALE;
    found = find_another(reader, type);
    if (found != 0)
        return found < 0 ? found : 2;
    found = select_again(reader, type);
    if (found > 0)
        reader->field = FIELD_SELECTED;
    return found;
}

static enum tg_status look(struct reader *reader, enum tg_presence *presence,
                           struct tg_error *error)
{
    int found = reader->field == FIELD_FRESH ? 0 : cycle_field(reader);

    reader->has_looked = true;
    reader->field = FIELD_FRESH;
    reader->round_at = tg_stopwatch();
    if (found >= 0)
        found = count_cards(reader, TYPE_A);
    if (found == 0)
        found = count_cards(reader, TYPE_B);
    *presence = TG_NO_CHIP;
    if (found > 0)
        *presence = reader->field == FIELD_SELECTED ? TG_ONE_CHIP : TG_MANY_CHIPS;
    return found < 0 ? recover(reader, found, error) : TG_OK;
}

static enum tg_status await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                            struct tg_error *error)
{
    struct reader *reader = (struct reader *)link;
    int64_t deadline = tg_stopwatch() + (int64_t)timeout_ms * 1000;
    enum tg_status status = TG_OK;

    *presence = TG_NO_CHIP;
    /* The pace carries over from call to call, so short waits cost no more than a long one. */
    do {
        int64_t next = reader->round_at + ROUND_US;

        if (timeout_ms > 0 && !nap_until(next < deadline ? next : deadline))
            break;
        status = look(reader, presence, error);
    } while (status == TG_OK && *presence == TG_NO_CHIP && tg_stopwatch() < deadline);
    return status;
}

/* Selects afresh a card without ISO 14443-4, and no other in its place. */
static enum tg_status reactivate(struct reader *reader, struct tg_error *error)
{
    nfc_target first = reader->card;
    int found = select_again(reader, TYPE_A);

    if (found < 0)
        return recover(reader, found, error);
    if (found == 0 || !tg_span_equal(tg_nfc_uid_of(&first), tg_nfc_uid_of(&reader->card)))
        reader->field = FIELD_STALE;
    return TG_OK;
}

/* Such a card can only be selected to see if it is there, which would end a session in progress. */
static enum tg_status holds_raw(struct reader *reader, bool *is_there, struct tg_error *error)
{
    bool is_busy = reader->device.is_raw && tg_stopwatch() - reader->frame_at < SESSION_US;
    enum tg_status status = is_busy ? TG_OK : reactivate(reader, error);

    *is_there = reader->field == FIELD_SELECTED;
    return status;
}

static enum tg_status holds(struct tg_link *link, bool *is_there, struct tg_error *error)
{
    struct reader *reader = (struct reader *)link;

    *is_there = false;
    if (reader->field != FIELD_SELECTED)
        return TG_OK;
    if (!tg_nfc_takes_apdus(&reader->card))
        return holds_raw(reader, is_there, error);
    int result = nfc_initiator_target_is_present(reader->device.handle, NULL);

    *is_there = result >= 0;
    if (*is_there)
        return TG_OK;
    /* The check turns framing off while it runs. */
    nfc_device_set_property_bool(reader->device.handle, NP_EASY_FRAMING, true);
    return recover(reader, result, error);
}

/* A session that was lost is never replaced unasked: the next command could reach another card. */
static enum tg_status need_card(struct reader *reader, struct tg_error *error)
{
    enum tg_presence presence = TG_NO_CHIP;

    if (!reader->has_looked && look(reader, &presence, error) != TG_OK)
        return error->status;
    if (reader->field == FIELD_SELECTED)
        return TG_OK;
    return tg_fail(error, TG_ERR_GONE, "there is %s card on %s",
                   presence == TG_MANY_CHIPS ? "more than one" : "no", reader->link.name);
}

static enum tg_status carry_frame(struct reader *reader, struct tg_span data, uint16_t *sw,
                                  struct tg_writer *out, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(data);
    struct nrg_frame frame;
    struct nrg_frame heard;

    nrg_get_frame(&in, &frame);
    *sw = TG_SW_WRONG_DATA;
    if (!tg_reader_done(&in) || frame.bits == 0)
        return TG_OK;
    int result = tg_nfc_send_raw(&reader->device, &frame, &heard);

    if (result < 0)
        return recover(reader, result, error);
    reader->frame_at = tg_stopwatch();
    *sw = heard.bits > 0 ? TG_SW_OK : NRG_SW_SILENCE;
    if (heard.bits > 0)
        nrg_put_frame(out, &heard);
    return TG_OK;
}

/* No APDU goes out: the reader would take its bytes for a MIFARE command, which might write. */
static enum tg_status transmit_raw(struct reader *reader, const struct tg_command *command,
                                   struct tg_answer *answer, struct tg_error *error)
{
    struct tg_writer out = TG_WRITER(answer->data);
    struct tg_apdu apdu;
    bool is_sound = tg_apdu_parse(tg_command_bytes(command), &apdu);
    enum tg_status status = TG_OK;

    answer->sw = TG_SW_OK;
    if (!nrg_is_link_command(command))
        answer->sw = NRG_SW_NO_APDUS;
    else if (apdu.p1 || apdu.p2)
        answer->sw = TG_SW_WRONG_P1P2;
    else if (is_sound && tg_apdu_code(&apdu) == NRG_LINK_FRAME)
        status = carry_frame(reader, apdu.data, &answer->sw, &out, error);
    else if (!is_sound || apdu.data.size > 0)
        answer->sw = TG_SW_WRONG_LENGTH;
    else if (tg_apdu_code(&apdu) == NRG_LINK_ACTIVATE)
        status = reactivate(reader, error);
    else
        tg_nfc_put_target(&reader->card, &out);
    answer->size = out.size;
    if (status != TG_OK || reader->field == FIELD_SELECTED)
        return status;
    return tg_fail(error, TG_ERR_GONE, "the card on %s did not answer %s", reader->link.name,
                   command->name);
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct reader *reader = (struct reader *)link;
    uint8_t bytes[LIBNFC_ANSWER_MAX];

    if (command->size > TG_COMMAND_MAX)
        return tg_fail(error, TG_ERR_INPUT, "%s has %zu bytes, and %s carries at most %d",
                       command->name, command->size, link->name, TG_COMMAND_MAX);
    if (need_card(reader, error) != TG_OK)
        return error->status;
    if (!tg_nfc_takes_apdus(&reader->card))
        return transmit_raw(reader, command, answer, error);
    if (nrg_is_link_command(command)) {
        answer->sw = TG_SW_WRONG_CLA;
        return TG_OK;
    }
    int size = nfc_initiator_transceive_bytes(reader->device.handle, command->bytes, command->size,
                                              bytes, sizeof bytes, ANSWER_TIMEOUT_MS);
    bool is_sound = size >= 0 && tg_answer_parse(tg_span_of(bytes, (size_t)size), answer);

    tg_wipe(bytes, sizeof bytes);
    if (is_sound)
        return TG_OK;
    if (size >= 0)
        return tg_fail(error, TG_ERR_ANSWER, "the card on %s answered %s with %d bytes", link->name,
                       command->name, size);
    if (recover(reader, size, error) != TG_OK)
        return error->status;
    return tg_fail(error, TG_ERR_GONE, "the card on %s did not answer %s", link->name,
                   command->name);
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    struct reader *reader = (struct reader *)link;

    reader->has_looked = false;
    if (need_card(reader, error) != TG_OK)
        return error->status;
    tg_nfc_put_atr(&reader->card, atr);
    return TG_OK;
}

static void close_reader(struct tg_link *link)
{
    struct reader *reader = (struct reader *)link;

    tg_nfc_device_close(&reader->device);
    free(reader);
}

static bool supports_type_b(nfc_device *handle)
{
    const nfc_modulation_type *types = NULL;

    if (nfc_device_get_supported_modulation(handle, N_INITIATOR, &types) < 0)
        return false;
    while (*types && *types != NMT_ISO14443B)
        types++;
    return *types == NMT_ISO14443B;
}

enum tg_status tg_nfc_open(const char *connstring, struct tg_link **link, struct tg_error *error)
{
    static const struct tg_link_ops ops = {
        .transmit = transmit,
        .reset = reset,
        .await = await,
        .holds = holds,
        .close = close_reader,
    };
    struct reader *reader = calloc(1, sizeof *reader);

    if (!reader)
        return tg_fail_memory(error);
    if (tg_nfc_device_open(&reader->device, connstring, error) != TG_OK) {
        free(reader);
        return error->status;
    }
    tg_link_init(&reader->link, &ops, TG_PROTOCOL_T1, "nfc:%s", reader->device.connstring);
    tg_link_identify(&reader->link, reader->device.port);
    reader->reads_type_b = supports_type_b(reader->device.handle);
    /* libnfc cuts the field too briefly to reset a card that an earlier program left selected. */
    reader->field = FIELD_STALE;
    *link = &reader->link;
    return TG_OK;
}

enum tg_status tg_nfc_examine(const char *connstring, struct tg_nfc_findings *findings,
                              struct tg_error *error)
{
    struct tg_link *link = NULL;
    char *about = NULL;

    *findings = (struct tg_nfc_findings){ 0 };
    if (tg_nfc_open(connstring, &link, error) != TG_OK || !link)
        return error->status;
    struct reader *reader = (struct reader *)link;
    enum tg_status status = look(reader, &findings->presence, error);

    findings->reads_type_b = reader->reads_type_b;
    if (findings->presence == TG_ONE_CHIP)
        findings->card_type = reader->card.nm.nmt == NMT_ISO14443B ? 'B' : 'A';
    if (nfc_device_get_information_about(reader->device.handle, &about) >= 0) {
        sscanf(about, "chip: %63[^\n]", findings->chip);
        nfc_free(about);
    }
    tg_link_close(link);
    return status;
}
