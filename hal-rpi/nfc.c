#include "hal-rpi/nfc.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/clock.h"
#include "hal-rpi/nfc_card.h"
#include "hal-rpi/nfc_field.h"
#include "hal-rpi/nfc_raw.h"

enum {
    /* libnfc copies a command into a buffer of this size without looking at its length. */
    LIBNFC_COMMAND_MAX = 262,
    LIBNFC_ANSWER_MAX = 264,
    /* The reader grants a card's requests for more time by itself, so this is only a backstop. */
    ANSWER_TIMEOUT_MS = 2000,
};

_Static_assert((int)TG_COMMAND_MAX <= (int)LIBNFC_COMMAND_MAX, "any command must fit libnfc");

struct reader {
    struct tg_link link;
    struct tg_nfc_field field;
    bool has_looked;
};

static enum tg_status await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                            struct tg_error *error)
{
    struct reader *reader = (struct reader *)link;

    reader->has_looked = true;
    return tg_nfc_field_await(&reader->field, timeout_ms, presence, error);
}

static enum tg_status holds(struct tg_link *link, bool *is_there, struct tg_error *error)
{
    return tg_nfc_field_holds(&((struct reader *)link)->field, is_there, error);
}

/* A session that was lost is never replaced unasked: the next command could reach another card. */
static enum tg_status need_card(struct reader *reader, struct tg_error *error)
{
    enum tg_presence presence = TG_NO_CHIP;

    if (!reader->has_looked && await(&reader->link, 0, &presence, error) != TG_OK)
        return error->status;
    if (reader->field.state == TG_NFC_SELECTED)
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
    int result = tg_nfc_send_raw(&reader->field.device, &frame, &heard);

    if (result < 0)
        return tg_nfc_field_recover(&reader->field, result, error);
    reader->field.frame_at = tg_stopwatch();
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
        status = tg_nfc_field_reactivate(&reader->field, error);
    else
        tg_nfc_put_target(&reader->field.card, &out);
    answer->size = out.size;
    if (status != TG_OK || reader->field.state == TG_NFC_SELECTED)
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
    if (!tg_nfc_takes_apdus(&reader->field.card))
        return transmit_raw(reader, command, answer, error);
    if (nrg_is_link_command(command)) {
        answer->sw = TG_SW_WRONG_CLA;
        return TG_OK;
    }
    int size =
        nfc_initiator_transceive_bytes(reader->field.device.handle, command->bytes, command->size,
                                       bytes, sizeof bytes, ANSWER_TIMEOUT_MS);
    bool is_sound = size >= 0 && tg_answer_parse(tg_span_of(bytes, (size_t)size), answer);

    tg_wipe(bytes, sizeof bytes);
    if (is_sound)
        return TG_OK;
    if (size >= 0)
        return tg_fail(error, TG_ERR_ANSWER, "the card on %s answered %s with %d bytes", link->name,
                       command->name, size);
    if (tg_nfc_field_recover(&reader->field, size, error) != TG_OK)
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
    tg_nfc_put_atr(&reader->field.card, atr);
    return TG_OK;
}

static void close_reader(struct tg_link *link)
{
    struct reader *reader = (struct reader *)link;

    tg_nfc_device_close(&reader->field.device);
    free(reader);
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

    *link = NULL;
    if (!reader)
        return tg_fail_memory(error);
    if (tg_nfc_field_open(&reader->field, connstring, error) != TG_OK) {
        free(reader);
        return error->status;
    }
    tg_link_init(&reader->link, &ops, TG_PROTOCOL_T1, "nfc:%s", reader->field.device.connstring);
    tg_link_identify(&reader->link, reader->field.device.port);
    *link = &reader->link;
    return TG_OK;
}

enum tg_status tg_nfc_examine(const char *connstring, struct tg_nfc_findings *findings,
                              struct tg_error *error)
{
    struct tg_nfc_field field;
    char *about = NULL;

    *findings = (struct tg_nfc_findings){ 0 };
    if (tg_nfc_field_open(&field, connstring, error) != TG_OK)
        return error->status;
    enum tg_status status = tg_nfc_field_await(&field, 0, &findings->presence, error);

    findings->reads_type_b = field.reads_type_b;
    if (findings->presence == TG_ONE_CHIP)
        findings->card_type = field.card.nm.nmt == NMT_ISO14443B ? 'B' : 'A';
    if (nfc_device_get_information_about(field.device.handle, &about) >= 0) {
        sscanf(about, "chip: %63[^\n]", findings->chip);
        nfc_free(about);
    }
    tg_nfc_device_close(&field.device);
    return status;
}
