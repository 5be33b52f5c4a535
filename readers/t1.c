#include "readers/t1.h"

#include "core/crc.h"
#include "readers/contact.h"

enum {
    DEFAULT_IFS = 32,
    IFS_MAX = 254,
};

/* The protocol control byte. */
enum {
    I_NUMBER = 0x40,
    I_MORE = 0x20,
    R_BLOCK = 0x80,
    R_NUMBER = 0x10,
    R_BAD_CHECK = 0x01,
    R_OTHER_ERROR = 0x02,
    S_BLOCK = 0xC0,
    S_RESYNCH = 0xC0,
    S_IFS = 0xC1,
    S_ABORT = 0xC2,
    S_RESPONSE = 0x20,
};

void tg_t1_start(struct tg_t1 *t1)
{
    tg_wipe(t1, sizeof *t1);
    t1->ifsd = DEFAULT_IFS;
}

static void put_block(struct tg_writer *out, unsigned control, struct tg_span field)
{
    tg_put_u8(out, 0); /* no node addressing */
    tg_put_u8(out, (uint8_t)control);
    tg_put_u8(out, (uint8_t)field.size);
    tg_put_span(out, field);
    tg_put_u8(out, (uint8_t)(control ^ field.size ^ tg_xor_of(field)));
}

static void put_ready(const struct tg_t1 *t1, unsigned trouble, struct tg_writer *out)
{
    put_block(out, R_BLOCK | (t1->expected ? R_NUMBER : 0U) | trouble, TG_NO_BYTES);
}

static bool has_more(const struct tg_t1 *t1)
{
    return t1->part_at + t1->part_size < t1->answer_size;
}

static void put_part_again(const struct tg_t1 *t1, struct tg_writer *out)
{
    put_block(out, (t1->next ? 0U : I_NUMBER) | (has_more(t1) ? I_MORE : 0U),
              tg_span_of(t1->answer + t1->part_at, t1->part_size));
}

static void put_next_part(struct tg_t1 *t1, struct tg_writer *out)
{
    t1->part_at += t1->part_size;
    size_t left = t1->answer_size - t1->part_at;

    t1->part_size = left < t1->ifsd ? left : t1->ifsd;
    t1->next = !t1->next;
    put_part_again(t1, out);
}

static void forget_answer(struct tg_t1 *t1)
{
    tg_wipe(t1->answer, sizeof t1->answer);
    t1->answer_size = t1->part_at = t1->part_size = 0;
}

static void forget_command(struct tg_t1 *t1)
{
    tg_wipe(t1->command, sizeof t1->command);
    t1->command_size = 0;
    t1->overlong = false;
}

static enum tg_status take_information(struct tg_t1 *t1, struct tg_link *chip, uint8_t control,
                                       struct tg_span field, struct tg_writer *out,
                                       struct tg_error *error)
{
    struct tg_writer command = TG_WRITER(t1->command);
    struct tg_writer answer = TG_WRITER(t1->answer);

    if ((bool)(control & I_NUMBER) != t1->expected || has_more(t1)) {
        put_ready(t1, R_OTHER_ERROR, out);
        return TG_OK;
    }
    forget_answer(t1);
    t1->expected = !t1->expected;
    command.size = t1->command_size;
    tg_put_span(&command, field);
    t1->command_size = command.size;
    t1->overlong |= command.spoiled;
    if (control & I_MORE) {
        put_ready(t1, 0, out);
        return TG_OK;
    }
    enum tg_status status =
        tg_contact_command(chip, t1->overlong ? TG_NO_BYTES : tg_written(&command), &answer, error);

    forget_command(t1);
    t1->answer_size = answer.size;
    if (status == TG_OK)
        put_next_part(t1, out);
    return status;
}

static void take_ready(struct tg_t1 *t1, uint8_t control, struct tg_writer *out)
{
    bool wants_next = (bool)(control & R_NUMBER) == t1->next;

    if (t1->part_size > 0 && !wants_next)
        put_part_again(t1, out);
    else if (has_more(t1))
        put_next_part(t1, out);
    else
        put_ready(t1, 0, out);
}

static void take_supervisory(struct tg_t1 *t1, uint8_t control, struct tg_span field,
                             struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(field);
    uint8_t size = tg_get_u8(&in);

    if (control == S_IFS && tg_reader_done(&in) && size >= 1 && size <= IFS_MAX) {
        t1->ifsd = size;
    } else if (control == S_RESYNCH && field.size == 0) {
        tg_t1_start(t1);
    } else if (control == S_ABORT && field.size == 0) {
        forget_command(t1);
        forget_answer(t1);
    } else {
        put_ready(t1, R_OTHER_ERROR, out);
        return;
    }
    put_block(out, control | S_RESPONSE, field);
}

enum tg_status tg_t1_answer(struct tg_t1 *t1, struct tg_link *chip, struct tg_span block,
                            struct tg_writer *out, struct tg_error *error)
{
    struct tg_reader in = tg_reader_of(block);

    tg_get_u8(&in); /* node address */
    uint8_t control = tg_get_u8(&in);
    struct tg_span field = tg_get_span(&in, tg_get_u8(&in));

    tg_get_u8(&in); /* LRC */
    if (!tg_reader_done(&in) || field.size > IFS_MAX)
        put_ready(t1, R_OTHER_ERROR, out);
    else if (tg_xor_of(block) != 0)
        put_ready(t1, R_BAD_CHECK, out);
    else if ((control & S_BLOCK) == S_BLOCK)
        take_supervisory(t1, control, field, out);
    else if (control & R_BLOCK)
        take_ready(t1, control, out);
    else
        return take_information(t1, chip, control, field, out, error);
    return TG_OK;
}
