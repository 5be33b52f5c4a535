#include "cardside/field.h"

#include "chipos/chip.h"

const char *tg_loss_name(enum tg_loss loss)
{
    static const char *const names[] = {
        [TG_LOSE_COMMAND] = "command",
        [TG_LOSE_ANSWER] = "answer",
        [TG_LOSE_HALF_WAY] = "half",
    };

    return loss < TG_COUNT(names) ? names[loss] : NULL;
}

/* A chip that loses power loses its session. A link that cannot be reset has none. */
static void cut_power(struct tg_link *card)
{
    uint8_t atr[TG_ATR_MAX];
    struct tg_writer out = TG_WRITER(atr);
    struct tg_error ignored;

    tg_link_reset(card, &out, &ignored);
}

static bool tears_now(struct tg_field *field, const struct tg_command *command)
{
    struct tg_chip *chip = field->tear_at_commit ? tg_chip_of(field->card) : NULL;

    return field->exchanges++ == field->tear_at || (chip && tg_chip_would_commit(chip, command));
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct tg_field *field = (struct tg_field *)link;

    if (!field->torn) {
        if (!tears_now(field, command))
            return tg_link_transmit(field->card, command, answer, error);
        struct tg_chip *chip = tg_chip_of(tg_link_innermost(field->card));

        if (field->loss == TG_LOSE_HALF_WAY && chip)
            field->half_written = tg_chip_interrupt_next(chip, command);
        if (field->loss != TG_LOSE_COMMAND)
            tg_link_transmit(field->card, command, answer, error);
        field->torn = true;
        cut_power(field->card);
    }
    *answer = (struct tg_answer){ 0 };
    return tg_fail(error, TG_ERR_GONE, "%s did not answer %s", link->name, command->name);
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    struct tg_field *field = (struct tg_field *)link;

    if (field->torn)
        return tg_fail(error, TG_ERR_GONE, "%s has left the field", link->name);
    return tg_link_reset(field->card, atr, error);
}

void tg_field_init(struct tg_field *field, struct tg_link *card)
{
    static const struct tg_link_ops ops = { .transmit = transmit, .reset = reset };

    *field = (struct tg_field){ .card = card, .tear_at = SIZE_MAX };
    tg_link_wrap(&field->link, &ops, card);
    cut_power(card);
}

void tg_field_tear(struct tg_field *field, size_t exchange, enum tg_loss loss)
{
    field->tear_at = exchange;
    field->loss = loss;
}

void tg_field_tear_at_commit(struct tg_field *field, enum tg_loss loss)
{
    field->tear_at_commit = true;
    field->loss = loss;
}
