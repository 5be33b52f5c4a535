#include "chipos/chip.h"

#include <stdlib.h>
#include <string.h>

#include "chipos/t0.h"
#include "core/crc.h"
#include "core/crypto.h"

/* Of an ATR (ISO 7816-3). */
enum {
    DIRECT_CONVENTION = 0x3B,
    TD1_FOLLOWS = 0x80,
    OFFERS_T1 = 0x01,
};

struct tg_chip {
    struct tg_link link;
    const struct tg_chip_kind *kind;
    struct tg_chip_context context;
    struct tg_t0 t0;
    struct tg_chip_store *store;
    void *stored;    /* the memory as the store has it */
    bool interrupts; /* the next command; `stored` is then up to date, even with no store */
};

enum tg_protocol tg_chip_protocol(const struct tg_chip_kind *kind, enum tg_protocol wanted)
{
    return kind->t0_atr.size > 0 ? TG_PROTOCOL_T0 : wanted;
}

bool tg_chip_le_is(const struct tg_chip_context *chip, const struct tg_apdu *apdu, size_t le)
{
    return chip->protocol == TG_PROTOCOL_T0 || apdu->le == le;
}

static void power_up(struct tg_chip *chip)
{
    tg_wipe(chip->context.session, chip->kind->session_size);
    tg_wipe(&chip->t0, sizeof chip->t0);
    chip->interrupts = false;
    if (chip->kind->power_up)
        chip->kind->power_up(&chip->context);
}

static enum tg_status save(struct tg_chip *chip, struct tg_error *error)
{
    size_t size = chip->kind->memory_size;

    if (!chip->store || memcmp(chip->stored, chip->context.memory, size) == 0)
        return TG_OK;
    enum tg_status status = chip->store->save(chip->store, tg_chip_memory(chip), error);

    if (status == TG_OK) {
        memcpy(chip->stored, chip->context.memory, size);
    } else {
        memcpy(chip->context.memory, chip->stored, size);
        power_up(chip);
    }
    return status;
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct tg_chip *chip = (struct tg_chip *)link;
    struct tg_writer out = TG_WRITER(answer->data);
    bool t0 = link->protocol == TG_PROTOCOL_T0 && chip->kind->t0_atr.size == 0;
    struct tg_apdu apdu;

    if (!tg_apdu_parse(tg_command_bytes(command), &apdu)) {
        if (chip->kind->garbled)
            chip->kind->garbled(&chip->context);
        *answer = (struct tg_answer){ .sw = TG_SW_WRONG_LENGTH };
        return TG_OK;
    }
    bool passed_on =
        t0 && chip->kind->passes_t0_on && chip->kind->passes_t0_on(&chip->context, &apdu);

    /* What is held is claimed or dropped first, since it may be the host's own answer. */
    if (t0 && (!passed_on || chip->t0.held.size > 0) && tg_t0_intercept(&chip->t0, &apdu, answer))
        return TG_OK;

    answer->sw = chip->kind->process(&chip->context, &apdu, &out);
    answer->size = out.size;
    if (out.spoiled)
        *answer = (struct tg_answer){ .sw = TG_SW_NO_DIAGNOSIS };
    if (chip->interrupts)
        chip->kind->interrupt(&chip->context, tg_span_of(chip->stored, chip->kind->memory_size));
    chip->interrupts = false;
    enum tg_status status = save(chip, error);

    if (status != TG_OK)
        tg_wipe(answer, sizeof *answer);
    else if (t0 && !passed_on)
        tg_t0_hold(&chip->t0, &apdu, answer);
    return status;
}

/* The default speed, and T=0 by saying nothing or T=1 in TD1. */
static void put_atr(const struct tg_chip *chip, struct tg_writer *out)
{
    struct tg_span historical = chip->kind->historical_bytes;
    bool t1 = chip->link.protocol == TG_PROTOCOL_T1;
    uint8_t format = (uint8_t)(t1 ? TD1_FOLLOWS | historical.size : historical.size);

    tg_put_u8(out, DIRECT_CONVENTION);
    tg_put_u8(out, format);
    if (t1)
        tg_put_u8(out, OFFERS_T1);
    tg_put_span(out, historical);
    if (t1)
        tg_put_u8(out, (uint8_t)(format ^ OFFERS_T1 ^ tg_xor_of(historical)));
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    struct tg_chip *chip = (struct tg_chip *)link;

    (void)error;
    power_up(chip);
    if (chip->kind->t0_atr.size > 0)
        tg_put_span(atr, chip->kind->t0_atr);
    else
        put_atr(chip, atr);
    return TG_OK;
}

static void wipe_and_free(void *secret, size_t size)
{
    if (secret)
        tg_wipe(secret, size);
    free(secret);
}

static void close_chip(struct tg_link *link)
{
    struct tg_chip *chip = (struct tg_chip *)link;

    if (chip->store)
        chip->store->close(chip->store);
    wipe_and_free(chip->context.memory, chip->kind->memory_size);
    wipe_and_free(chip->stored, chip->kind->memory_size);
    wipe_and_free(chip->context.session, chip->kind->session_size);
    wipe_and_free(chip, sizeof *chip);
}

static const struct tg_link_ops chip_ops = {
    .transmit = transmit,
    .reset = reset,
    .close = close_chip,
};

struct tg_chip *tg_chip_new(const struct tg_chip_kind *kind, enum tg_protocol protocol,
                            struct tg_random random, const void *memory)
{
    struct tg_chip *chip = calloc(1, sizeof *chip);

    if (!chip)
        return NULL;
    protocol = tg_chip_protocol(kind, protocol);
    tg_link_init(&chip->link, &chip_ops, protocol, "virtual %s", kind->name);
    chip->kind = kind;
    chip->context = (struct tg_chip_context){
        .memory = calloc(1, kind->memory_size),
        .session = calloc(1, kind->session_size),
        .random = random,
        .protocol = protocol,
    };
    chip->stored = malloc(kind->memory_size);
    if (!chip->context.memory || !chip->context.session || !chip->stored) {
        close_chip(&chip->link);
        return NULL;
    }
    if (memory)
        memcpy(chip->context.memory, memory, kind->memory_size);
    else
        kind->manufacture(&chip->context);
    power_up(chip);
    return chip;
}

void tg_chip_keep_in(struct tg_chip *chip, struct tg_chip_store *store)
{
    memcpy(chip->stored, chip->context.memory, chip->kind->memory_size);
    chip->store = store;
}

struct tg_link *tg_chip_link(struct tg_chip *chip)
{
    return &chip->link;
}

struct tg_chip *tg_chip_of(struct tg_link *link)
{
    return link->ops == &chip_ops ? (struct tg_chip *)link : NULL;
}

static bool would_change(const struct tg_chip *chip, const struct tg_command *command,
                         bool (*counts)(struct tg_span before, struct tg_span after))
{
    const struct tg_chip_context *context = &chip->context;
    struct tg_chip *copy =
        tg_chip_new(chip->kind, context->protocol, context->random, context->memory);
    struct tg_answer answer;
    struct tg_error error;

    if (!copy)
        return false;
    memcpy(copy->context.session, context->session, chip->kind->session_size);
    copy->t0 = chip->t0;
    transmit(&copy->link, command, &answer, &error);
    bool changed = !tg_span_equal(tg_chip_memory(copy), tg_chip_memory(chip)) &&
                   (!counts || counts(tg_chip_memory(chip), tg_chip_memory(copy)));

    close_chip(&copy->link);
    return changed;
}

bool tg_chip_would_commit(const struct tg_chip *chip, const struct tg_command *command)
{
    return would_change(chip, command, chip->kind->commits);
}

bool tg_chip_interrupt_next(struct tg_chip *chip, const struct tg_command *command)
{
    chip->interrupts = chip->kind->interrupt && would_change(chip, command, NULL);
    if (chip->interrupts)
        memcpy(chip->stored, chip->context.memory, chip->kind->memory_size);
    return chip->interrupts;
}

enum tg_status tg_chip_catch_up(struct tg_chip *chip, const struct tg_chip *copy,
                                struct tg_error *error)
{
    memcpy(chip->context.memory, copy->context.memory, chip->kind->memory_size);
    power_up(chip);
    return save(chip, error);
}

const struct tg_chip_kind *tg_chip_kind_of(const struct tg_chip *chip)
{
    return chip->kind;
}

struct tg_span tg_chip_memory(const struct tg_chip *chip)
{
    return tg_span_of(chip->context.memory, chip->kind->memory_size);
}
