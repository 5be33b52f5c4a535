/*
 * Reading PBOC purses. The T-Union dumps are of real cards; every other card here is composed from
 * the layouts that metrodroid and nfsee read.
 */
#include "core/calendar.h"
#include "core/dump.h"
#include "core/scheme/pboc_profile.h"
#include "terminal/scheme/pboc.h"
#include "terminal/stranger.h"
#include "tests/support/scratch.h"

#define SAYS(command, response) "> " command "\n< " response "\n"
#define T_UNION(response) SAYS("00A4040008A000000632010105", response)
#define CITY_UNION(response) SAYS("00A4040009A00000000386980701", response)
#define SHENZHEN(response) SAYS("00A40400075041592E535A54", response)
#define OWN(response) SAYS("00A4040008F054415047415445", response)
#define NO_SUCH_AID(response) SAYS("00A4040008F04E4F5448494E47", response)
#define CONTENT(expiry) "0000200000000000 0201 0310 4770000015CD5B07 20200115" expiry "0000"
#define FILE_15 SAYS("00B095001E", CONTENT("20401231") "9000")
#define FCI(content) "6F23 A521 9F0C1E" content
#define BALANCE(amount) SAYS("805C000204", amount "9000")
#define OVERDRAFT(amount) SAYS("805C010204", amount "9000")
#define RECORD(number, amount, type, time)                                                         \
    SAYS("00B2" number "C417", "0001 000000" amount type "112233445566" time "9000")
#define NOON "20240310120000"
#define BEIJING                                                                                    \
    SAYS("00B0840020", "1000751012345678 00000000000000000000000000000000 20150601 20250601 9000") \
    SAYS("00A40000021001", "9000")

struct reading {
    enum tg_status status;
    struct tg_statement statement;
    struct tg_error error;
};

static struct tg_link *open_dump(const char *path)
{
    struct tg_link *card;
    struct tg_error error;

    assert_ok(tg_dump_open(path, &card, &error), &error);
    return card;
}

static struct tg_link *compose(const char *dump)
{
    write_text("card.dump", dump);
    return open_dump("card.dump");
}

static struct pboc_profile defaults(void)
{
    struct pboc_profile profile;

    tg_settings_default(pboc_scheme.settings, &profile, 2);
    return profile;
}

static struct reading read_with(struct pboc_profile profile, struct tg_link *card)
{
    struct reading got = { 0 };

    got.status = pboc_driver.read_statement(card, &profile, &got.statement, &got.error);
    tg_link_close(card);
    return got;
}

static struct tg_statement read_link(struct tg_link *card)
{
    struct reading got = read_with(defaults(), card);

    assert_ok(got.status, &got.error);
    return got.statement;
}

#define read_card(dump) read_link(compose(dump))
#define status_of(dump) read_with(defaults(), compose(dump)).status

static void assert_time(struct tg_card_time time, const char *expected)
{
    char text[TG_TIME_TEXT_SIZE];

    assert_int_equal(time.raw_size, 0);
    assert_contains(tg_wall_format(time.wall, text), expected);
}

TEST(real_t_union_cards_are_read)
{
    struct tg_statement got = read_link(open_dump(outside_data("cards/tunion-ten-trips.dump")));

    assert_string_equal(got.card, "3104830000000000102");
    assert_int_equal(got.balance, 740);
    assert_time(got.expiry, "2049-12-31");
    assert_int_equal(got.history_count, 10);
    assert_int_equal(got.history[1].amount, -160);
    assert_time(got.history[1].time, "2024-03-10T19:57:19");
    got = read_link(open_dump(outside_data("cards/tunion-shanghai-overdraft.dump")));
    assert_int_equal(got.balance, 0);
    got = read_link(open_dump(outside_data("cards/tunion-unused.dump")));
    assert_int_equal(got.history_count, 0);
}

TEST(each_kind_has_its_own_number_and_balance)
{
    static const struct {
        const char *dump, *kind, *card;
        int64_t balance;
    } cards[] = {
        { OWN("9000") FILE_15 BALANCE("7FFFFFFF"), "tapgate PBOC", "03104770000015CD5B07",
          INT32_MAX },
        { T_UNION("9000") FILE_15 BALANCE("8000164E"), "T-Union", "3104770000015CD5B07", 5710 },
        { T_UNION("9000") FILE_15 BALANCE("00000064") OVERDRAFT("00000320"), "T-Union",
          "3104770000015CD5B07", -700 },
        { CITY_UNION("9000") FILE_15 BALANCE("FFFFFF38"), "City Union", "4770000015CD5B07", -200 },
        { SHENZHEN("9000") FILE_15 BALANCE("8000164E"), "Shenzhen Tong", "123456789", 5710 },
        { BEIJING BALANCE("00000BB8"), "Beijing Yikatong", "1000751012345678", 3000 },
    };

    for (size_t i = 0; i < TG_COUNT(cards); i++) {
        struct tg_statement got = read_card(cards[i].dump);

        assert_string_equal(got.kind, cards[i].kind);
        assert_string_equal(got.card, cards[i].card);
        assert_int_equal(got.balance, cards[i].balance);
        assert_false(got.blocked);
    }
    assert_time(read_card(BEIJING BALANCE("00000000")).expiry, "2025-06-01");
}

TEST(configured_aid_is_read)
{
    const char *dump = SAYS("00A4040005F001020304", "9000") FILE_15 BALANCE("00000001");
    struct pboc_profile profile = defaults();

    assert_int_equal(status_of(dump), TG_ERR_REFUSED);
    profile.aid = (struct tg_blob){ { 0xF0, 1, 2, 3, 4 }, 5 };
    assert_int_equal(read_with(profile, compose(dump)).statement.balance, 1);
}

TEST(of_several_applications_the_first_readable_is_shown)
{
    assert_string_equal(
        read_card(CITY_UNION("9000") T_UNION("9000") FILE_15 BALANCE("00000001")).kind, "T-Union");
    assert_string_equal(read_card(BEIJING SHENZHEN("9000") FILE_15 BALANCE("00000001")).kind,
                        "Shenzhen Tong");
    assert_string_equal(read_card(T_UNION("6283") CITY_UNION(FCI(CONTENT("20401231")) "9000")
                                      SAYS("00B095001E", "6985") BALANCE("00000001"))
                            .kind,
                        "City Union");
}

TEST(fci_stands_in_for_file_15_only_if_it_looks_like_it)
{
#define OTHER FCI("111111111111111111111111111111 999999999999999999999999999999")
    assert_time(read_card(T_UNION(OTHER "9000") FILE_15 BALANCE("00000000")).expiry, "2040-12-31");
    assert_int_equal(status_of(T_UNION(OTHER "9000") BALANCE("00000000")), TG_ERR_REFUSED);
    assert_time(read_card(T_UNION("6F28 A524 9F0C21" CONTENT("20301231") "AABBCC 0000 9000")
                              BALANCE("00000000"))
                    .expiry,
                "2030-12-31");
}

TEST(log_skips_unused_records_and_signs_amounts)
{
    struct tg_statement got = read_card(
        CITY_UNION("9000") FILE_15 BALANCE("00000000") RECORD("01", "800000C8", "06", NOON)
            SAYS("00B202C417", "0000000000000000000000000000000000000000000000 9000")
                RECORD("03", "00001388", "02", NOON) RECORD("04", "00000320", "07", NOON));

    assert_int_equal(got.history_count, 3);
    assert_int_equal(got.history[0].amount, -200);
    assert_int_equal(got.history[1].amount, 5000);
    assert_int_equal(got.history[2].amount, 0);
}

TEST(bytes_that_are_no_date_are_kept)
{
    struct tg_statement got =
        read_card(CITY_UNION("9000") SAYS("00B095001E", CONTENT("FFFFFFFF") "9000")
                      BALANCE("00000000") RECORD("01", "000000C8", "06", "02BC1207112517"));

    assert_bytes(tg_span_of(got.expiry.raw, got.expiry.raw_size), "FFFFFFFF");
    assert_bytes(tg_span_of(got.history[0].time.raw, got.history[0].time.raw_size),
                 "02BC1207112517");
    assert_int_equal(got.history[0].amount, -200);
}

TEST(blocked_application_is_read_if_the_card_allows)
{
    assert_true(read_card(OWN("6A81") FILE_15 BALANCE("00000001")).blocked);
    assert_true(read_card(T_UNION("6283") FILE_15 BALANCE("00000001")).blocked);
    assert_int_equal(status_of(T_UNION("9303")), TG_ERR_CHECK);
    assert_int_equal(status_of(OWN("6A81") NO_SUCH_AID("6A81") FILE_15 BALANCE("00000001")),
                     TG_ERR_REFUSED);
}

TEST(strangers_are_told_apart)
{
    static const struct {
        const char *dump, *kind;
    } chips[] = {
        { SAYS("00A404000E325041592E5359532E4444463031", "6F009000"), "payment" },
        { SAYS("9060000000", "04010101001805 91AF"), "desfire" },
        { SAYS("00A4040007D2760000850101", "9000"), "nfc_tag" },
        { SAYS("00A4040008A000000151000000", "9000"), "globalplatform" },
        { SAYS("00B0950000", "0000000000000000000101010000 9000"), "sam" },
        { SAYS("00A40000023F00", "6F10 840E315041592E5359532E4444463031 9000"), "fmcos" },
        { SAYS("00A40000023F00", "9000"), "iso7816" },
        { NO_SUCH_AID("9000"), "noise" },
        { SAYS("00A40000023F00", "6D00"), "unknown" },
        { SAYS("reset", "3B8F8001804F0CA000000306030001000000006A") NO_SUCH_AID("6A81"),
          "mifare_classic" },
        { SAYS("reset", "3B8F8001804F0CA0000003060300030000000068") NO_SUCH_AID("6A81"), "memory" },
    };

    for (size_t i = 0; i < TG_COUNT(chips); i++) {
        struct tg_link *chip = compose(chips[i].dump);
        struct tg_stranger stranger;
        struct tg_error error;

        assert_ok(tg_stranger_identify(chip, &stranger, &error), &error);
        assert_string_equal(stranger.kind, chips[i].kind);
        tg_link_close(chip);
    }
}

struct garbler {
    struct tg_link link;
    uint32_t seed;
};

static uint32_t draw(struct garbler *garbler, uint32_t below)
{
    garbler->seed = garbler->seed * 1664525U + 1013904223U;
    return (garbler->seed >> 8) % below;
}

static enum tg_status garble(struct tg_link *link, const struct tg_command *command,
                             struct tg_answer *answer, struct tg_error *error)
{
    static const uint16_t words[] = { 0x9000, 0x9000, 0x6A81, 0x6283, 0x6A82, 0x6110, 0x6C04 };
    struct garbler *garbler = (struct garbler *)link;
    enum tg_status status = tg_link_transmit(link->inner, command, answer, error);

    for (size_t i = 0; i < answer->size; i++)
        if (draw(garbler, 16) == 0)
            answer->data[i] = (uint8_t)draw(garbler, 256);
    if (draw(garbler, 8) == 0)
        answer->size = draw(garbler, TG_ANSWER_MAX + 1);
    if (draw(garbler, 4) == 0)
        answer->sw = words[draw(garbler, TG_COUNT(words))];
    return status;
}

TEST(garbled_answers_give_a_statement_or_a_reason)
{
    static const struct tg_link_ops ops = { .transmit = garble };
    struct tg_link *card = compose(T_UNION(FCI(CONTENT("20401231")) "9000") FILE_15 BEIJING BALANCE(
        "00000064") RECORD("01", "000000C8", "06", NOON));
    struct garbler garbler = { .seed = 4 };
    unsigned read = 0;

    tg_link_wrap(&garbler.link, &ops, card);
    for (int i = 0; i < 3000; i++) {
        struct reading got = read_with(defaults(), &garbler.link);
        struct tg_stranger stranger;

        read += got.status == TG_OK;
        if (got.status == TG_OK)
            assert_true(got.statement.card[0] && got.statement.kind);
        else
            assert_contains(got.error.message, card->name);
        assert_ok(tg_stranger_identify(&garbler.link, &stranger, &got.error), &got.error);
    }
    assert_in_range(read, 500, 2900);
    tg_link_close(card);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(real_t_union_cards_are_read),
        scratch_test(each_kind_has_its_own_number_and_balance),
        scratch_test(configured_aid_is_read),
        scratch_test(of_several_applications_the_first_readable_is_shown),
        scratch_test(fci_stands_in_for_file_15_only_if_it_looks_like_it),
        scratch_test(log_skips_unused_records_and_signs_amounts),
        scratch_test(bytes_that_are_no_date_are_kept),
        scratch_test(blocked_application_is_read_if_the_card_allows),
        scratch_test(strangers_are_told_apart),
        scratch_test(garbled_answers_give_a_statement_or_a_reason),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
