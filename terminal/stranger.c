#include "terminal/stranger.h"

#include <string.h>

#include "core/hex.h"

enum {
    DESFIRE_MORE_FRAMES = 0x91AF,
    SAM_PUBLIC_FILE_SIZE = 14,
};

struct kind {
    const char *name, *description, *advice;
};

#define ISSUE_IT "if it is blank, issue it with `tapgate card issue`"

static const struct kind own_card = {
    "tapgate_card", "a virtual tapgate card that is blank, or was issued under another AID",
    ISSUE_IT
};
static const struct kind sam = { "sam", "a SAM, which holds a terminal's keys and no money",
                                 "see `tapgate sam info`" };
static const struct kind classic = {
    "mifare_classic", "a MIFARE Classic card, which tells nothing without its keys",
    "read it at its own site; if blank, use `tapgate card issue --scheme nrg`"
};
static const struct kind memory = { "memory", "a memory card or tag, such as a MIFARE Ultralight",
                                    NULL };
static const struct kind noise = { "noise",
                                   "a chip that accepts any command, so its answers mean nothing",
                                   NULL };
static const struct kind payment = { "payment", "an EMV payment card, or a phone acting as one",
                                     NULL };
static const struct kind desfire = { "desfire", "a MIFARE DESFire card, or one of its family",
                                     NULL };
static const struct kind tag = { "nfc_tag", "an NFC Forum Type 4 tag", NULL };
static const struct kind passport = { "travel_document", "an electronic passport or identity card",
                                      NULL };
static const struct kind platform = { "globalplatform",
                                      "a GlobalPlatform card, such as a Java Card", NULL };
static const struct kind fmcos = { "fmcos",
                                   "a card with a PBOC file system, such as a blank FM1208",
                                   ISSUE_IT };
static const struct kind iso = { "iso7816", "an ISO 7816-4 card", ISSUE_IT };
static const struct kind unknown = { "unknown", "a chip that answers nothing useful", NULL };

/* Bytes that an ATR holds somewhere. The first row that matches wins. */
static const struct {
    const struct kind *kind;
    const char *part;
    size_t size;
} marks[] = {
#define PART(text) (text), sizeof(text) - 1
    { &own_card, PART("CMC card") },
    { &own_card, PART("PBOC card") },
    { &sam, PART("tapgate CMC") },
    { &sam, PART("tapgate E-card") },
    /* PC/SC part 3: its registered id, the standard (ISO 14443-3 A), and the card's name. */
    { &classic, PART("\xA0\x00\x00\x03\x06\x03\x00\x01") },
    { &classic, PART("\xA0\x00\x00\x03\x06\x03\x00\x02") },
    { &memory, PART("\xA0\x00\x00\x03\x06") },
};

/* Tried in order, from the most telling to the least, until the answer is as the row says. */
static const struct probe {
    const struct kind *kind;
    const char *command;
    uint16_t sw;
    size_t size;      /* of the answer's data; 0 for any */
    const char *text; /* that the data holds; NULL for any */
} probes[] = {
    /* An application that no card has. */
    { &noise, "00A40400 08 F04E4F5448494E47 00", TG_SW_OK, 0, NULL },
    /* A PBOC SAM's file 15, before any SELECT leaves its root. A card's is longer. */
    { &sam, "00B09500 00", TG_SW_OK, SAM_PUBLIC_FILE_SIZE, NULL },
    /* 2PAY.SYS.DDF01; then Visa, Mastercard and UnionPay, as a contact card has no such list. */
    { &payment, "00A40400 0E 325041592E5359532E4444463031 00", TG_SW_OK, 0, NULL },
    { &payment, "00A40400 07 A0000000031010 00", TG_SW_OK, 0, NULL },
    { &payment, "00A40400 07 A0000000041010 00", TG_SW_OK, 0, NULL },
    { &payment, "00A40400 07 A0000003330101 00", TG_SW_OK, 0, NULL },
    { &passport, "00A4040C 07 A0000002471001", TG_SW_OK, 0, NULL },
    { &tag, "00A40400 07 D2760000850101 00", TG_SW_OK, 0, NULL },
    /* GetVersion. */
    { &desfire, "90600000 00", DESFIRE_MORE_FRAMES, 0, NULL },
    /* The card manager's present AID, and its older one. */
    { &platform, "00A40400 08 A000000151000000 00", TG_SW_OK, 0, NULL },
    { &platform, "00A40400 08 A000000003000000 00", TG_SW_OK, 0, NULL },
    { &fmcos, "00A40000 02 3F00 00", TG_SW_OK, 0, "1PAY.SYS.DDF01" },
    { &iso, "00A40000 02 3F00 00", TG_SW_OK, 0, NULL },
    { &iso, "00840000 08", TG_SW_OK, 0, NULL },
};

static bool holds(struct tg_span bytes, struct tg_span part)
{
    for (size_t at = 0; at + part.size <= bytes.size; at++)
        if (memcmp(bytes.data + at, part.data, part.size) == 0)
            return true;
    return false;
}

static enum tg_status try_probe(struct tg_link *chip, const struct probe *probe,
                                const struct kind **kind, struct tg_error *error)
{
    uint8_t bytes[TG_COMMAND_MAX];
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_answer answer;

    tg_hex_parse(probe->command, &out);
    struct tg_command command = tg_command_of_bytes(NULL, tg_written(&out));
    enum tg_status status = tg_link_exchange(chip, &command, &answer, error);

    if (status == TG_OK && answer.sw == probe->sw &&
        (probe->size == 0 || answer.size == probe->size) &&
        (!probe->text || holds(tg_answer_data(&answer), tg_span_of_text(probe->text))))
        *kind = probe->kind;
    return status == TG_ERR_ANSWER ? TG_OK : status;
}

enum tg_status tg_stranger_identify(struct tg_link *chip, struct tg_stranger *stranger,
                                    struct tg_error *error)
{
    const struct kind *kind = &unknown;
    struct tg_writer atr = TG_WRITER(stranger->atr);
    enum tg_status status = tg_link_reset(chip, &atr, error);

    /* That is how a link says that it has no ATR. */
    if (status == TG_ERR_INPUT)
        status = TG_OK;
    for (size_t i = 0; i < TG_COUNT(marks) && kind == &unknown; i++)
        if (holds(tg_written(&atr), tg_span_of(marks[i].part, marks[i].size)))
            kind = marks[i].kind;
    for (size_t i = 0; i < TG_COUNT(probes) && kind == &unknown && status == TG_OK; i++)
        status = try_probe(chip, &probes[i], &kind, error);

    stranger->kind = kind->name;
    stranger->description = kind->description;
    stranger->advice = kind->advice;
    stranger->is_noise = kind == &noise;
    stranger->atr_size = atr.size;
    return status;
}
