#include "core/link.h"
#include "tests/support/check.h"

/* A chip that expects the commands of a script, each followed by its response. */
struct scripted {
    struct tg_link link;
    const char *const *script;
    unsigned secrecy; /* of the last command */
};

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct scripted *chip = (struct scripted *)link;

    (void)error;
    assert_non_null(chip->script[0]);
    assert_string_equal(hex_of(tg_command_bytes(command)), chip->script[0]);
    assert_true(tg_answer_parse(hex("%s", chip->script[1]), answer));
    chip->script += 2;
    chip->secrecy = command->secrecy;
    return TG_OK;
}

static const struct tg_link_ops ops = { .transmit = transmit };

#define SCRIPTED(protocol, ...) scripted((protocol), (const char *const[]){ __VA_ARGS__, NULL })

static struct scripted scripted(enum tg_protocol protocol, const char *const *script)
{
    struct scripted chip = { .script = script };

    tg_link_init(&chip.link, &ops, protocol, "the chip");
    return chip;
}

static void assert_answer(struct scripted *chip, const char *command, const char *data)
{
    struct tg_answer answer = ask(&chip->link, "%s", command);

    assert_string_equal(hex_of(tg_answer_data(&answer)), data);
    assert_int_equal(answer.sw, TG_SW_OK);
    assert_null(chip->script[0]);
}

static void assert_malformed(struct tg_link *link, const char *wire, const char *message)
{
    struct tg_command command = tg_command_of_bytes(NULL, hex("%s", wire));
    struct tg_answer answer;
    struct tg_error error;

    assert_int_equal(tg_link_exchange(link, &command, &answer, &error), TG_ERR_ANSWER);
    assert_contains(error.message, message);
}

TEST(chain_of_61xx_is_joined)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T1, "00B0000000", "016102", "00C0000002",
                                    "02036100", "00C0000000", "049000");

    assert_answer(&chip, "00B0000000", "01020304");
}

TEST(wrong_le_is_corrected)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T0, "00B0000000", "6C02", "00B0000002", "01029000");

    assert_answer(&chip, "00B0000000", "0102");
}

TEST(wrong_le_of_get_response_is_corrected)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T0, "00A4000001AA", "6100", "00C0000000", "6C01",
                                    "00C0000001", "019000");

    assert_answer(&chip, "00A4000001AA", "01");
}

TEST(wrong_le_is_corrected_only_once)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T0, "00B0000000", "6C02", "00B0000002", "6C03");

    assert_malformed(&chip.link, "00B0000000", "will not take the length of Read Binary");
}

TEST(only_t0_drops_le_after_data)
{
    struct scripted t0 = SCRIPTED(TG_PROTOCOL_T0, "00A4000001AA", "6101", "00C0000001", "079000");
    struct scripted t1 = SCRIPTED(TG_PROTOCOL_T1, "00A4000001AA00", "079000");

    assert_answer(&t0, "00A4000001AA00", "07");
    assert_answer(&t1, "00A4000001AA00", "07");
}

TEST(command_with_data_is_never_repeated)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T1, "9034000001AA00", "6C18");

    assert_malformed(&chip.link, "9034000001AA00", "6C18");
}

static enum tg_status always_more(struct tg_link *link, const struct tg_command *command,
                                  struct tg_answer *answer, struct tg_error *error)
{
    (void)link;
    (void)command;
    (void)error;
    *answer = (struct tg_answer){ .size = 1, .sw = TG_SW_MORE_DATA | 1 };
    return TG_OK;
}

TEST(chip_that_says_61xx_for_ever_is_given_up)
{
    static const struct tg_link_ops endless_ops = { .transmit = always_more };
    struct scripted empty = SCRIPTED(TG_PROTOCOL_T0, "00B0000000", "6101", "00C0000001", "6101");
    struct tg_link endless;

    assert_malformed(&empty.link, "00B0000000", "does not end its answer");
    tg_link_init(&endless, &endless_ops, TG_PROTOCOL_T0, "the chip");
    assert_malformed(&endless, "00B0000000", "does not end its answer");
}

/* A trace keeps no answer beside a failure, so replay could not repeat what was made of one. */
TEST(failed_exchange_leaves_no_answer)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T1, "00A4000001AA", "016C02");
    struct tg_command command = tg_command_of_bytes(NULL, hex("00A4000001AA"));
    struct tg_answer answer;
    struct tg_error error;

    assert_int_equal(tg_link_exchange(&chip.link, &command, &answer, &error), TG_ERR_ANSWER);
    assert_int_equal(answer.size, 0);
    assert_int_equal(answer.sw, 0);
}

TEST(secret_answer_stays_secret_through_get_response)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T0, "805E000001AA", "6101", "00C0000001", "079000");
    struct tg_command command = tg_command_of_bytes(NULL, hex("805E000001AA"));
    struct tg_answer answer;
    struct tg_error error;

    command.secrecy = TG_SECRET_ANSWER;
    assert_ok(tg_link_call(&chip.link, &command, &answer, &error), &error);
    assert_int_equal(chip.secrecy, TG_SECRET_ANSWER);
}

TEST(fetch_names_a_refusal_and_a_wrong_size)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T1, "0084000002", "6982", "0084000002", "019000",
                                    "0084000002", "01029000");
    struct tg_command command = tg_command_of_bytes(NULL, hex("0084000002"));
    struct tg_error error;
    uint8_t out[2];

    assert_int_equal(tg_link_fetch(&chip.link, &command, out, 2, &error), TG_ERR_REFUSED);
    assert_contains(error.message, "the chip refused Get Challenge: 6982, security");
    assert_int_equal(tg_link_fetch(&chip.link, &command, out, 2, &error), TG_ERR_ANSWER);
    assert_ok(tg_link_fetch(&chip.link, &command, out, 2, &error), &error);
    assert_bytes(TG_SPAN(out), "0102");
}

TEST(command_that_does_not_fit_is_not_sent)
{
    struct scripted chip = SCRIPTED(TG_PROTOCOL_T1, NULL);
    struct tg_command command = tg_command_of(NULL, TG_ISO_READ_BINARY, 0, 0, TG_NO_BYTES, 300);
    struct tg_answer answer;
    struct tg_error error;

    assert_int_equal(tg_link_exchange(&chip.link, &command, &answer, &error), TG_ERR_INPUT);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chain_of_61xx_is_joined),
        cmocka_unit_test(wrong_le_is_corrected),
        cmocka_unit_test(wrong_le_of_get_response_is_corrected),
        cmocka_unit_test(wrong_le_is_corrected_only_once),
        cmocka_unit_test(only_t0_drops_le_after_data),
        cmocka_unit_test(command_with_data_is_never_repeated),
        cmocka_unit_test(chip_that_says_61xx_for_ever_is_given_up),
        cmocka_unit_test(failed_exchange_leaves_no_answer),
        cmocka_unit_test(secret_answer_stays_secret_through_get_response),
        cmocka_unit_test(fetch_names_a_refusal_and_a_wrong_size),
        cmocka_unit_test(command_that_does_not_fit_is_not_sent),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
