/* Blocks are coded from ISO 7816-3, sections 11.3 and 11.6. */
#include "core/crc.h"
#include "readers/t1.h"
#include "tests/support/check.h"

static struct tg_t1 t1;
static struct tg_link chip;
static int commands;

/* Answers with the command's own bytes. */
static enum tg_status echo(struct tg_link *link, const struct tg_command *command,
                           struct tg_answer *answer, struct tg_error *error)
{
    struct tg_writer out = TG_WRITER(answer->data);

    (void)link, (void)error;
    commands++;
    tg_put_span(&out, tg_command_bytes(command));
    answer->size = out.size;
    answer->sw = TG_SW_OK;
    return TG_OK;
}

static int start(void **state)
{
    static const struct tg_link_ops ops = { .transmit = echo };

    (void)state;
    tg_link_init(&chip, &ops, TG_PROTOCOL_T1, "echo");
    tg_t1_start(&t1);
    commands = 0;
    return 0;
}

static struct tg_span answer_to(struct tg_span block)
{
    static uint8_t bytes[TG_COMMAND_MAX];
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_error error;

    assert_ok(tg_t1_answer(&t1, &chip, block, &out, &error), &error);
    assert_int_equal(tg_xor_of(tg_written(&out)), 0);
    return tg_span_of(bytes, out.size - 1);
}

/* Neither block is written with its LRC. */
static struct tg_span say(const char *block)
{
    return answer_to(hex("%s %02X", block, tg_xor_of(hex("%s", block))));
}

TEST(commands_and_answers_are_chained)
{
    assert_bytes(say("00 C1 01 04"), "00 E1 01 04");
    assert_bytes(say("00 20 03 80CA01"), "00 90 00");
    assert_bytes(say("00 40 02 0203"), "00 20 04 80CA0102");
    assert_bytes(say("00 90 00"), "00 40 03 039000");
    assert_bytes(say("00 00 04 80CB0000"), "00 20 04 80CB0000");
    assert_int_equal(commands, 2);
}

TEST(repeated_and_damaged_blocks_never_run_a_command_twice)
{
    assert_bytes(answer_to(hex("00 00 04 80CA0000 00")), "00 81 00");
    assert_bytes(answer_to(hex("00 00 09 80")), "00 82 00");
    assert_bytes(say("00 00 04 80CA0000"), "00 00 06 80CA00009000");
    assert_bytes(say("00 81 00"), "00 00 06 80CA00009000");
    assert_bytes(say("00 00 04 80CA0000"), "00 92 00");
    assert_int_equal(commands, 1);
}

TEST(resynchronisation_and_abort_drop_half_a_command)
{
    assert_bytes(say("00 20 02 FFFF"), "00 90 00");
    assert_bytes(say("00 C0 00"), "00 E0 00");
    assert_bytes(say("00 20 02 EEEE"), "00 90 00");
    assert_bytes(say("00 C2 00"), "00 E2 00");
    assert_bytes(say("00 40 04 80CA0000"), "00 00 06 80CA00009000");
    assert_bytes(say("00 C1 01 00"), "00 82 00");
}

TEST(overlong_chain_is_refused_unsent)
{
    static const uint8_t zeros[200];

    say(hex_of(hex("00 20 C8 %s", hex_of(TG_SPAN(zeros)))));
    assert_bytes(say(hex_of(hex("00 40 C8 %s", hex_of(TG_SPAN(zeros))))), "00 00 02 6700");
    assert_int_equal(commands, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(commands_and_answers_are_chained, start),
        cmocka_unit_test_setup(repeated_and_damaged_blocks_never_run_a_command_twice, start),
        cmocka_unit_test_setup(resynchronisation_and_abort_drop_half_a_command, start),
        cmocka_unit_test_setup(overlong_chain_is_refused_unsent, start),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
