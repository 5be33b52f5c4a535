#include <string.h>

#include "core/dump.h"
#include "tests/support/scratch.h"

static struct tg_link *open_dump(const char *path)
{
    struct tg_link *link;
    struct tg_error error;

    assert_ok(tg_dump_open(path, &link, &error), &error);
    return link;
}

static struct tg_link *dump_of(const char *text)
{
    write_text("a.dump", text);
    return open_dump("a.dump");
}

static void assert_response(struct tg_link *link, const char *command, const char *expected)
{
    struct tg_answer answer = ask(link, "%s", command);
    uint8_t response[TG_ANSWER_MAX + 2];
    struct tg_writer out = TG_WRITER(response);

    tg_put_answer(&out, &answer);
    assert_string_equal(hex_of(tg_written(&out)), expected);
}

TEST(command_matches_by_header_and_data_whatever_its_le)
{
    struct tg_link *link = dump_of("# a card\r\n\r\n> 90 32 03 00 01 0f 02 # log\r\n<0102039000");

    assert_string_equal(link->name, "dump:a.dump");
    assert_response(link, "90320300010F", "0102039000");
    assert_response(link, "90320300010F00", "0102039000");
    assert_response(link, "90320300010F01", "019000");
    assert_response(link, "90320300010E00", "6A82");
    assert_response(link, "90320301010F00", "6A82");
    assert_response(link, "9032", "6A82");
    tg_link_close(link);
}

TEST(same_file_in_two_applications_follows_the_selection)
{
    struct tg_link *link = dump_of("> 00A4040001AA\n< 9000\n> 00B0950000\n< 0A9000\n"
                                   "> 00A4040001BB\n< 9000\n> 00B0950000\n< 0B9000\n");

    assert_response(link, "00A4040001BB", "9000");
    assert_response(link, "00B0950000", "0B9000");
    assert_response(link, "00A4040001AA", "9000");
    assert_response(link, "00B0950000", "0A9000");
    tg_link_close(link);
}

TEST(no_atr_is_made_up)
{
    struct tg_link *link = dump_of("> 00B00000\n< 9000\n");
    struct tg_error error;

    assert_int_equal(tg_link_reset(link, &(struct tg_writer){ 0 }, &error), TG_ERR_INPUT);
    tg_link_close(link);
}

TEST(errors_name_file_and_line)
{
    const char *cases[][2] = {
        { "# nothing\n", "a.dump holds no exchange" },
        { "\n00B00000\n", "a.dump:2: the line starts" },
        { "< 9000\n", "a.dump:1: a response with no command" },
        { "> 00B00000\n\n", "a.dump:1: the command has no response" },
        { "> 00B00000\n> 00B00000\n", "a.dump:2: the command before" },
        { "> 00B0000\n< 9000\n", "a.dump:1: not whole bytes" },
        { "> 00B0\n< 9000\n", "a.dump:1: the command is not" },
        { "> 00B00000\n< 90\n", "a.dump:2: a response is" },
        { "> reset\n<\n", "a.dump:2: an ATR" },
    };
    struct tg_link *link;
    struct tg_error error;

    for (size_t i = 0; i < TG_COUNT(cases); i++) {
        write_text("a.dump", cases[i][0]);
        assert_int_equal(tg_dump_open("a.dump", &link, &error), TG_ERR_INPUT);
        assert_contains(error.message, cases[i][1]);
    }
}

TEST(recording_keeps_whole_answers_and_no_secret)
{
    struct tg_link *card = dump_of("> reset\n< 3B00\n> 00B0000000\n< 6101\n> 00C0000001\n"
                                   "< 0A9000\n> 00200000021234\n< 9000\n");
    uint8_t buffer[TG_ATR_MAX];
    struct tg_writer atr = TG_WRITER(buffer);
    struct tg_link *recorder;
    struct tg_error error;

    assert_ok(tg_dump_record(card, &recorder, &error), &error);
    assert_ok(tg_link_reset(recorder, &atr, &error), &error);
    assert_response(recorder, "00B0000000", "0A9000");
    assert_response(recorder, "00200000021234", "9000");
    assert_int_equal(tg_dump_save(recorder, "a.dump", &error), TG_ERR_INPUT);
    assert_ok(tg_dump_save(recorder, "b.dump", &error), &error);
    tg_link_close(recorder);
    tg_link_close(card);
    assert_string_equal(strchr(read_text("b.dump"), '>'),
                        "> reset\n< 3B00\n> 00B0000000\n< 0A9000\n");
    tg_link_close(open_dump("b.dump"));
}

TEST(dump_of_a_real_card_answers)
{
    struct tg_link *link = open_dump(outside_data("cards/cepas-concession.dump"));

    assert_response(link, "9032030005", "02010000889000");
    tg_link_close(link);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(command_matches_by_header_and_data_whatever_its_le),
        scratch_test(same_file_in_two_applications_follows_the_selection),
        scratch_test(no_atr_is_made_up),
        scratch_test(errors_name_file_and_line),
        scratch_test(recording_keeps_whole_answers_and_no_secret),
        scratch_test(dump_of_a_real_card_answers),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
