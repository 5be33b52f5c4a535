#include "readers/pn532_chip.h"

#include "readers/pn532_field.h"
#include "readers/pn532_nrg.h"

/* Statuses, and other values that a command or an answer may hold. */
enum {
    SUCCESS = 0x00,
    NO_ANSWER = 0x01,
    OVERFLOW = 0x07,
    MORE = 0x40, /* in a status, and beside a target's number */
    PART_MAX = 252,
    ALL_TARGETS = 0,
    FOR_EVER = 0xFF,
};

/* Of Diagnose, RFConfiguration and the register commands. */
enum {
    TEST_LINE = 0x00,
    TEST_ROM = 0x01,
    TEST_RAM = 0x02,
    TEST_PRESENCE = 0x06,
    ITEM_FIELD = 0x01,
    ITEM_RETRIES = 0x05,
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

/* The presence check of ISO 14443-4. */
enum {
    R_NAK = 0xB2,
    R_ACK = 0xA2,
    R_VARIABLE_BITS = 0x09, /* block number, and whether a card identifier follows */
};

typedef enum tg_pn532_result handler(struct tg_pn532_chip *chip, struct tg_reader *in,
                                     struct tg_writer *out);

static enum tg_pn532_result list_targets(struct tg_pn532_chip *chip, struct tg_reader *in,
                                         struct tg_writer *out)
{
    uint8_t most = tg_get_u8(in);
    uint8_t type = tg_get_u8(in);
    struct tg_span uid = type == TYPE_A ? tg_get_rest(in) : TG_NO_BYTES;

    if (in->spoiled || most < 1 || most > TG_COUNT(chip->cards))
        return TG_PN532_MALFORMED;
    uint8_t found =
        type == (chip->looks.type_b ? TYPE_B : TYPE_A) ? tg_pn532_search(chip, most, uid) : 0;

    tg_put_u8(out, found);
    for (uint8_t number = 1; number <= found; number++)
        tg_pn532_put_target(chip, tg_pn532_active_card(chip, number), out);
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
    tg_pn532_cut_field(chip);
    for (size_t i = 0; i < types.size && !found; i++)
        if (is_of_type(chip, types.data[i]))
            found = tg_pn532_search(chip, TG_COUNT(chip->cards), TG_NO_BYTES);
    tg_put_u8(out, found);
    for (uint8_t number = 1; number <= found; number++) {
        uint8_t bytes[32];
        struct tg_writer target = TG_WRITER(bytes);
        const struct tg_pn532_card *card = tg_pn532_active_card(chip, number);
        uint8_t iso_type = chip->looks.type_b ? TYPE_B_ISO_DEP : TYPE_A_ISO_DEP;

        tg_pn532_put_target(chip, card, &target);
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
    struct tg_pn532_card *card = tg_pn532_active_card(chip, target & (uint8_t)~MORE);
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
        tg_pn532_cut_field(chip);
        chip->faded = true;
    }
    return tg_pn532_active_card(chip, 1) != NULL;
}

/* Of the frames that a host can send past the chip, other cards know only the presence check. */
static enum tg_pn532_result communicate(struct tg_pn532_chip *chip, struct tg_reader *in,
                                        struct tg_writer *out)
{
    struct tg_pn532_card *card = tg_pn532_active_card(chip, 1);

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
    tg_pn532_cut_field(chip);
    tg_put_u8(out, SUCCESS);
    return TG_PN532_ANSWERED;
}

static enum tg_pn532_result configure_radio(struct tg_pn532_chip *chip, struct tg_reader *in,
                                            struct tg_writer *out)
{
    uint8_t item = tg_get_u8(in);

    (void)out;
    if (item == ITEM_FIELD && !(tg_get_u8(in) & 1))
        tg_pn532_cut_field(chip);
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
