#include "readers/pn532_chip.h"

#include <string.h>

#include "core/random.h"
#include "readers/pn532_nrg.h"

enum {
    SUCCESS = 0x00,
    NO_ANSWER = 0x01,
    OVERFLOW = 0x07,
    MORE = 0x40, /* in a status, and beside a target's number */
    PART_MAX = 252,
    ALL_TARGETS = 0,
    FOR_EVER = 0xFF,
};

enum {
    TEST_LINE = 0x00,
    TEST_ROM = 0x01,
    TEST_RAM = 0x02,
    TEST_PRESENCE = 0x06,
    ITEM_FIELD = 0x01,
    ITEM_RETRIES = 0x05,
    AUTOMATIC_RATS = 0x10,
    REGISTER_PAGE = 0x63,
};

/* InListPassiveTarget knows the first two; InAutoPoll all. */
enum {
    TYPE_A = 0x00,
    TYPE_B = 0x03,
    TYPE_MIFARE = 0x10,
    TYPE_A_ISO_DEP = 0x20,
    TYPE_B_ISO_DEP = 0x23,
    POLL_PERIOD_MS = 150,
};

/* ISO 14443-3 and -4. */
enum {
    SINGLE_UID = 4,
    RANDOM_UID_TAG = 0x08,
    CASCADE_TAG = 0x88,
    ATQA_SINGLE = 0x0004,
    ATQA_DOUBLE = 0x0344,
    SAK_ISO_DEP = 0x20,
    ATQB_TAG = 0x50,
    R_NAK = 0xB2,
    R_ACK = 0xA2,
    R_VARIABLE_BITS = 0x09, /* block number, and whether a card identifier follows */
};

typedef enum tg_pn532_result handler(struct tg_pn532_chip *chip, struct tg_reader *in,
                                     struct tg_writer *out);

static struct tg_pn532_card *active_card(struct tg_pn532_chip *chip, uint8_t number)
{
    for (size_t i = 0; i < TG_COUNT(chip->cards); i++) {
        struct tg_pn532_card *card = &chip->cards[i];

        if (card->link && card->state == TG_PN532_ACTIVE && card->number == number)
            return card;
    }
    return NULL;
}

static void cut_field(struct tg_pn532_chip *chip)
{
    for (size_t i = 0; i < TG_COUNT(chip->cards); i++)
        chip->cards[i].state = TG_PN532_UNPOWERED;
}

static void power_up(const struct tg_pn532_chip *chip, struct tg_pn532_card *card)
{
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_error ignored; /* a saved card has no reset, and a torn one fails its next command */

    tg_link_reset(card->link, &out, &ignored);
    /* Anticollision is no command, so it goes past whatever counts or traces those. */
    if (nrg_is_atr(tg_written(&out)))
        nrg_link_identify(tg_link_innermost(card->link), &card->target, &card->is_nrg, &ignored);
    if (card->is_nrg) {
        memcpy(card->uid, card->target.uid, sizeof card->uid);
        return;
    }
    memcpy(card->uid, card->link->identity, sizeof card->uid);
    if (chip->looks.random_uid) {
        tg_random_fill(tg_random_system(), card->uid, sizeof card->uid);
        card->uid[0] = RANDOM_UID_TAG;
    }
    /* A fixed UID must not pass for one of the tags, at either cascade level. */
    if (!chip->looks.random_uid && (card->uid[0] & 0x7F) == RANDOM_UID_TAG)
        card->uid[0]++;
    if (card->uid[3] == CASCADE_TAG)
        card->uid[3]++;
}

static void put_target(const struct tg_pn532_chip *chip, const struct tg_pn532_card *card,
                       struct tg_writer *out)
{
    /* Both: frames of 256 bytes, 106 kbit/s, 77 ms to answer, a card identifier. */
    static const uint8_t ats[] = { 0x05, 0x78, 0x80, 0x80, 0x02 };
    static const uint8_t protocol_info[] = { 0x00, 0x81, 0x81 };
    uint8_t uid_size = chip->looks.random_uid ? SINGLE_UID : sizeof card->uid;

    tg_put_u8(out, card->number);
    if (card->is_nrg) {
        tg_put_u16(out, card->target.atqa);
        tg_put_u8(out, card->target.sak);
        tg_put_u8(out, SINGLE_UID);
        tg_put_bytes(out, card->uid, SINGLE_UID);
        return;
    }
    if (chip->looks.type_b) {
        tg_put_u8(out, ATQB_TAG);
        tg_put_bytes(out, card->uid, SINGLE_UID);
        tg_put_u32(out, 0); /* application data */
        tg_put_span(out, TG_SPAN(protocol_info));
        tg_put_u8(out, 1); /* the size of the answer to ATTRIB */
        tg_put_u8(out, card->number);
        return;
    }
    tg_put_u16(out, uid_size == SINGLE_UID ? ATQA_SINGLE : ATQA_DOUBLE);
    tg_put_u8(out, SAK_ISO_DEP);
    tg_put_u8(out, uid_size);
    tg_put_bytes(out, card->uid, uid_size);
    if (chip->parameters & AUTOMATIC_RATS)
        tg_put_span(out, TG_SPAN(ats));
}

/* As a host names a UID: a long one follows the cascade tag. Empty names any. */
static bool has_uid(const struct tg_pn532_card *card, struct tg_span uid)
{
    struct tg_reader in = tg_reader_of(uid);

    if (uid.size > SINGLE_UID)
        tg_get_u8(&in);
    struct tg_span rest = tg_get_rest(&in);

    return rest.size == 0 ||
           (rest.size <= sizeof card->uid && tg_span_equal(rest, tg_span_of(card->uid, rest.size)));
}

/*
 * Numbers up to `most` cards from 1, and returns how many. A card that is active or halted ignores
 * a search, so the host must cut the field to meet it again, unless it calls the card by its UID.
 * An active NRG card falls idle at the first call, and answers the next.
 */
static uint8_t search(struct tg_pn532_chip *chip, uint8_t most, struct tg_span uid)
{
    uint8_t found = 0;

    if (chip->faded) {
        chip->faded = false;
        return 0;
    }
    for (size_t i = 0; i < TG_COUNT(chip->cards); i++) {
        struct tg_pn532_card *card = &chip->cards[i];
        bool is_fresh =
            card->state == TG_PN532_UNPOWERED || (card->is_nrg && card->state == TG_PN532_ACTIVE);
        bool is_called = uid.size > 0 && card->state != TG_PN532_MUTE;

        card->number = 0;
        if (!card->link || found == most || !(is_fresh || is_called))
            continue;
        if (is_fresh || card->is_nrg)
            power_up(chip, card);
        if (has_uid(card, uid) && !(card->is_nrg && chip->looks.type_b)) {
            card->state = TG_PN532_ACTIVE;
            card->number = ++found;
        }
    }
    tg_pn532_nrg_forget(chip);
    chip->command_size = 0;
    chip->unfetched = tg_reader_of(TG_NO_BYTES);
    return found;
}

static enum tg_pn532_result list_targets(struct tg_pn532_chip *chip, struct tg_reader *in,
                                         struct tg_writer *out)
{
    uint8_t most = tg_get_u8(in);
    uint8_t type = tg_get_u8(in);
    struct tg_span uid = type == TYPE_A ? tg_get_rest(in) : TG_NO_BYTES;

    if (in->spoiled || most < 1 || most > TG_COUNT(chip->cards))
        return TG_PN532_MALFORMED;
    uint8_t found = type == (chip->looks.type_b ? TYPE_B : TYPE_A) ? search(chip, most, uid) : 0;

    tg_put_u8(out, found);
    for (uint8_t number = 1; number <= found; number++)
        put_target(chip, active_card(chip, number), out);
    chip->patience_ms = 0;
    return found || chip->gives_up ? TG_PN532_ANSWERED : TG_PN532_WAITING;
}

static bool is_of_type(const struct tg_pn532_chip *chip, uint8_t type)
{
    if (chip->looks.type_b)
        return type == TYPE_B || type == TYPE_B_ISO_DEP;
    return type == TYPE_A || type == TYPE_MIFARE || type == TYPE_A_ISO_DEP;
}

static enum tg_pn532_result auto_poll(struct tg_pn532_chip *chip, struct tg_reader *in,
                                      struct tg_writer *out)
{
    uint8_t rounds = tg_get_u8(in);
    uint8_t period = tg_get_u8(in);
    struct tg_span types = tg_get_rest(in);
    uint8_t found = 0;

    if (types.size == 0 || rounds == 0 || period == 0)
        return TG_PN532_MALFORMED;
    cut_field(chip);
    for (size_t i = 0; i < types.size && !found; i++)
        if (is_of_type(chip, types.data[i]))
            found = search(chip, TG_COUNT(chip->cards), TG_NO_BYTES);
    tg_put_u8(out, found);
    for (uint8_t number = 1; number <= found; number++) {
        uint8_t bytes[32];
        struct tg_writer target = TG_WRITER(bytes);
        const struct tg_pn532_card *card = active_card(chip, number);
        uint8_t iso_type = chip->looks.type_b ? TYPE_B_ISO_DEP : TYPE_A_ISO_DEP;

        put_target(chip, card, &target);
        tg_put_u8(out, card->is_nrg ? TYPE_MIFARE : iso_type);
        tg_put_u8(out, (uint8_t)target.size);
        tg_put_span(out, tg_written(&target));
    }
    chip->patience_ms =
        rounds == FOR_EVER ? 0 : (int64_t)types.size * rounds * period * POLL_PERIOD_MS;
    return found ? TG_PN532_ANSWERED : TG_PN532_WAITING;
}

static uint8_t ask_card(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                        struct tg_span bytes)
{
    struct tg_writer out = TG_WRITER(chip->answer);
    struct tg_error ignored;

    if (tg_served_transmit(card->link, bytes, &out, &ignored) != TG_OK) {
        card->state = TG_PN532_MUTE;
        return NO_ANSWER;
    }
    chip->unfetched = tg_reader_of(tg_written(&out));
    return SUCCESS;
}

/* Adds a part to the command in hand, and gives that to the card unless more is to come. */
static uint8_t take_part(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                         struct tg_span part, bool is_last)
{
    struct tg_writer command = TG_WRITER(chip->command);

    command.size = chip->command_size;
    tg_put_span(&command, part);
    chip->command_size = is_last || command.spoiled ? 0 : command.size;
    chip->unfetched = tg_reader_of(TG_NO_BYTES);
    if (command.spoiled)
        return OVERFLOW;
    return is_last ? ask_card(chip, card, tg_written(&command)) : SUCCESS;
}

static enum tg_pn532_result exchange(struct tg_pn532_chip *chip, struct tg_reader *in,
                                     struct tg_writer *out)
{
    uint8_t target = tg_get_u8(in);
    struct tg_span part = tg_get_rest(in);
    struct tg_pn532_card *card = active_card(chip, target & (uint8_t)~MORE);
    uint8_t status = card ? SUCCESS : NO_ANSWER;

    if (card && card->is_nrg) {
        tg_pn532_nrg_exchange(chip, card, part, out);
        return TG_PN532_ANSWERED;
    }
    if (card && part.size > 0)
        status = take_part(chip, card, part, !(target & MORE));
    size_t left = status == SUCCESS ? chip->unfetched.rest.size : 0;

    tg_put_u8(out, left > PART_MAX ? MORE : status);
    tg_put_span(out, tg_get_span(&chip->unfetched, left > PART_MAX ? PART_MAX : left));
    return TG_PN532_ANSWERED;
}

static bool answers_presence_check(struct tg_pn532_chip *chip)
{
    if (chip->flickers) {
        cut_field(chip);
        chip->faded = true;
    }
    return active_card(chip, 1) != NULL;
}

/* Of the frames that a host can send past the chip, other cards know only the presence check. */
static enum tg_pn532_result communicate(struct tg_pn532_chip *chip, struct tg_reader *in,
                                        struct tg_writer *out)
{
    struct tg_pn532_card *card = active_card(chip, 1);

    if (card && card->is_nrg) {
        tg_pn532_nrg_communicate(chip, card, tg_get_rest(in), out);
        return TG_PN532_ANSWERED;
    }
    uint8_t block = in->rest.size > 0 ? tg_get_u8(in) : 0; /* a host may only listen */

    if ((block & ~R_VARIABLE_BITS) != R_NAK || !answers_presence_check(chip)) {
        tg_put_u8(out, NO_ANSWER);
        return TG_PN532_ANSWERED;
    }
    tg_put_u8(out, SUCCESS);
    tg_put_u8(out, R_ACK | (block & R_VARIABLE_BITS));
    tg_put_span(out, tg_get_rest(in));
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result deselect(struct tg_pn532_chip *chip, struct tg_reader *in,
                                     struct tg_writer *out)
{
    uint8_t target = tg_get_u8(in);

    for (size_t i = 0; i < TG_COUNT(chip->cards); i++) {
        struct tg_pn532_card *card = &chip->cards[i];

        if (card->state == TG_PN532_ACTIVE && (target == ALL_TARGETS || target == card->number))
            card->state = TG_PN532_HALTED;
    }
    tg_put_u8(out, SUCCESS);
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result diagnose(struct tg_pn532_chip *chip, struct tg_reader *in,
                                     struct tg_writer *out)
{
    uint8_t test = tg_get_u8(in);

    if (test == TEST_LINE) {
        tg_put_u8(out, test);
        tg_put_span(out, tg_get_rest(in));
    } else if (test == TEST_PRESENCE) {
        tg_put_u8(out, answers_presence_check(chip) ? SUCCESS : NO_ANSWER);
    } else if (test == TEST_ROM || test == TEST_RAM) {
        tg_put_u8(out, SUCCESS);
    } else {
        return TG_PN532_MALFORMED;
    }
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result get_version(struct tg_pn532_chip *chip, struct tg_reader *in,
                                        struct tg_writer *out)
{
    /* A PN532, firmware 1.6, for ISO 14443 A and B and ISO 18092. */
    static const uint8_t version[] = { 0x32, 0x01, 0x06, 0x07 };

    (void)chip;
    (void)in;
    tg_put_span(out, TG_SPAN(version));
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result read_registers(struct tg_pn532_chip *chip, struct tg_reader *in,
                                           struct tg_writer *out)
{
    while (in->rest.size > 0 && !in->spoiled) {
        uint8_t page = tg_get_u8(in);
        uint8_t offset = tg_get_u8(in);

        tg_put_u8(out, page == REGISTER_PAGE ? chip->registers[offset] : 0);
    }
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result write_registers(struct tg_pn532_chip *chip, struct tg_reader *in,
                                            struct tg_writer *out)
{
    (void)out;
    while (in->rest.size > 0 && !in->spoiled) {
        uint8_t page = tg_get_u8(in);
        uint8_t offset = tg_get_u8(in);
        uint8_t value = tg_get_u8(in);

        if (page == REGISTER_PAGE && !in->spoiled)
            chip->registers[offset] = value;
    }
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result set_parameters(struct tg_pn532_chip *chip, struct tg_reader *in,
                                           struct tg_writer *out)
{
    (void)out;
    chip->parameters = tg_get_u8(in);
    return TG_PN532_ANSWERED;
}

/* There is no companion SAM, so every mode is the normal one. */
static enum tg_pn532_result configure_sam(struct tg_pn532_chip *chip, struct tg_reader *in,
                                          struct tg_writer *out)
{
    (void)chip;
    (void)out;
    tg_get_u8(in);
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result power_down(struct tg_pn532_chip *chip, struct tg_reader *in,
                                       struct tg_writer *out)
{
    tg_get_u8(in); /* what may wake it */
    cut_field(chip);
    tg_put_u8(out, SUCCESS);
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result configure_radio(struct tg_pn532_chip *chip, struct tg_reader *in,
                                            struct tg_writer *out)
{
    uint8_t item = tg_get_u8(in);

    (void)out;
    if (item == ITEM_FIELD && !(tg_get_u8(in) & 1))
        cut_field(chip);
    if (item == ITEM_RETRIES) {
        tg_get_u16(in); /* those of other protocols */
        chip->gives_up = tg_get_u8(in) != FOR_EVER;
    }
    return TG_PN532_ANSWERED;
}

static const struct {
    uint8_t code;
    handler *run;
} commands[] = {
    { 0x00, diagnose },        /* Diagnose */
    { 0x02, get_version },     /* GetFirmwareVersion */
    { 0x06, read_registers },  /* ReadRegister */
    { 0x08, write_registers }, /* WriteRegister */
    { 0x12, set_parameters },  /* SetParameters */
    { 0x14, configure_sam },   /* SAMConfiguration */
    { 0x16, power_down },      /* PowerDown */
    { 0x32, configure_radio }, /* RFConfiguration */
    { 0x40, exchange },        /* InDataExchange */
    { 0x42, communicate },     /* InCommunicateThru */
    { 0x44, deselect },        /* InDeselect */
    { 0x4A, list_targets },    /* InListPassiveTarget */
    { 0x52, deselect },        /* InRelease */
    { 0x60, auto_poll },       /* InAutoPoll */
};

enum tg_pn532_result tg_pn532_run(struct tg_pn532_chip *chip, struct tg_span command,
                                  struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(command);
    uint8_t code = tg_get_u8(&in);
    enum tg_pn532_result result = TG_PN532_MALFORMED;

    tg_put_u8(out, (uint8_t)(code + 1));
    for (size_t i = 0; i < TG_COUNT(commands); i++)
        if (commands[i].code == code)
            result = commands[i].run(chip, &in, out);
    return in.spoiled || out->spoiled ? TG_PN532_MALFORMED : result;
}
