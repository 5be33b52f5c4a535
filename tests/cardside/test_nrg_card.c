/* The virtual NRG card, from the reader's end of CRYPTO1. */
#include <string.h>

#include "cardside/field.h"
#include "cardside/nrg/card.h"
#include "tests/support/nrg_reader.h"

#define KEY_A "A0A1A2A3A4A5"
#define KEY_B "B0B1B2B3B4B5"
#define ZEROS "00000000000000000000000000000000"
#define HUNDRED "640000009BFFFFFF6400000005FA05FA"

static uint64_t seed;
static struct nrg_reader reader;

static int leave(void **state)
{
    (void)state;
    tg_link_close(reader.card);
    reader = (struct nrg_reader){ 0 };
    return 0;
}

#define card_test(name) cmocka_unit_test_teardown(name, leave)

static void start(const struct tg_chip_kind *kind)
{
    leave(NULL);
    reader.card = tg_chip_link(tg_chip_new(kind, TG_PROTOCOL_T1, tg_random_seeded(&seed), NULL));
}

static const char *stored(uint8_t block)
{
    const uint8_t *memory = tg_chip_memory(tg_chip_of(reader.card)).data;

    return hex_of(tg_span_of(&memory[(size_t)block * NRG_BLOCK_SIZE], NRG_BLOCK_SIZE));
}

static const char *access_of(uint8_t data, uint8_t own)
{
    struct nrg_trailer trailer = { .conditions = { data, data, data, own } };
    uint8_t block[NRG_BLOCK_SIZE];

    nrg_trailer_encode(&trailer, block);
    return hex_of(tg_span_of(&block[NRG_KEY_SIZE], NRG_ACCESS_SIZE));
}

/* A new card whose sector 1 has our keys, those access bits, and 100 in block 5. */
static void issue(const char *access)
{
    const char *trailer = hex_of(hex(KEY_A "%s69" KEY_B, access));

    start(&nrg_card_kind);
    assert_true(reader_open(&reader, NRG_AUTH_A, 4, NRG_FACTORY_KEY));
    assert_true(reader_change(&reader, NRG_WRITE, 5, HUNDRED));
    assert_true(reader_change(&reader, NRG_WRITE, 7, trailer));
}

static void open_with(char key)
{
    assert_true(key == 'A' ? reader_open(&reader, NRG_AUTH_A, 4, KEY_A)
                           : reader_open(&reader, NRG_AUTH_B, 4, KEY_B));
}

TEST(access_bits_are_those_of_real_cards)
{
    assert_string_equal(access_of(NRG_DATA_OPEN, NRG_TRAILER_FACTORY), "FF0780");
    assert_string_equal(access_of(NRG_DATA_B_WRITES, NRG_TRAILER_B_MANAGES), "787788");
    assert_string_equal(access_of(NRG_DATA_PURSE, NRG_TRAILER_B_MANAGES), "08778F");
}

TEST(any_changed_access_bit_is_malformed)
{
    for (size_t bit = 0; bit < 24; bit++) {
        uint8_t block[NRG_BLOCK_SIZE];
        struct nrg_trailer trailer;

        nrg_trailer_encode(&nrg_factory_trailer, block);
        assert_true(nrg_trailer_decode(block, &trailer));
        block[NRG_KEY_SIZE + bit / 8] ^= (uint8_t)(1U << (bit % 8));
        assert_false(nrg_trailer_decode(block, &trailer));
    }
}

TEST(blank_card_opens_only_to_the_factory_key)
{
    start(&nrg_card_kind);
    assert_string_equal(reader_read(&reader, 0), "");
    assert_false(reader_open(&reader, NRG_AUTH_A, 0, KEY_A));
    assert_false(reader_open(&reader, NRG_AUTH_A, NRG_BLOCKS_1K, NRG_FACTORY_KEY));
    assert_true(reader_open(&reader, NRG_AUTH_A, 0, NRG_FACTORY_KEY));
    assert_string_equal(reader_read(&reader, 3), "000000000000FF078069FFFFFFFFFFFF");
    assert_string_equal(reader_read(&reader, 4), "");
    assert_true(reader_open(&reader, NRG_AUTH_A, 0, NRG_FACTORY_KEY));
    assert_false(reader_change(&reader, NRG_WRITE, 0, ZEROS));
}

/* To block 5: 'r' reads, 'w' writes, 'i' increments and 'd' decrements. */
static bool may(char action)
{
    if (action == 'r')
        return reader_read(&reader, 5)[0] != '\0';
    if (action == 'w')
        return reader_change(&reader, NRG_WRITE, 5, HUNDRED);
    return reader_change(&reader, action == 'i' ? NRG_INCREMENT : NRG_DECREMENT, 5, "01000000");
}

/* With key A, then with key B. */
TEST(data_blocks_follow_their_conditions)
{
    static const char *const rights[8] = { "rwidrwid", "r--dr--d", "r---r---", "----rw--",
                                           "r---rw--", "----r---", "r--drwid", "--------" };

    for (uint8_t condition = 0; condition < 8; condition++) {
        char found[] = "rwidrwid";

        issue(access_of(condition, NRG_TRAILER_B_MANAGES));
        for (size_t i = 0; i < 8; i++) {
            open_with(i < 4 ? 'A' : 'B');
            if (!may(found[i]))
                found[i] = '-';
        }
        assert_string_equal(found, rights[condition]);
    }
}

/* What a key does to a trailer: reads access bits, reads key B, writes keys, writes access bits. */
static void try_trailer(uint8_t condition, char key, char found[4])
{
    issue(access_of(NRG_DATA_OPEN, condition));
    open_with(key);
    const char *seen = reader_read(&reader, 7);

    assert_null(strstr(seen, KEY_A));
    found[0] = seen[0] ? 'r' : '-';
    found[1] = strstr(seen, KEY_B) ? 'b' : '-';
    open_with(key);
    reader_change(&reader, NRG_WRITE, 7, "111111111111 787788 42 222222222222");
    assert_int_equal(!strstr(stored(7), KEY_A), !strstr(stored(7), KEY_B));
    found[2] = strstr(stored(7), KEY_A) ? '-' : 'k';
    found[3] = strstr(stored(7), "78778842") ? 'w' : '-';
}

TEST(trailers_follow_their_conditions)
{
    static const char *const rights[8] = { "rbk-----", "rbkw----", "rb------", "r---r-kw",
                                           "r---r-k-", "r---r--w", "r---r---", "r---r---" };

    for (uint8_t condition = 0; condition < 8; condition++) {
        char found[9] = "";

        try_trailer(condition, 'A', &found[0]);
        try_trailer(condition, 'B', &found[4]);
        assert_string_equal(found, rights[condition]);
    }
}

TEST(malformed_trailer_bricks_its_sector_alone)
{
    issue("FF0781");
    open_with('A');
    assert_string_equal(reader_read(&reader, 5), "");
    open_with('A');
    assert_false(reader_change(&reader, NRG_WRITE, 7, KEY_A "FF078069" KEY_B));
    assert_true(reader_open(&reader, NRG_AUTH_A, 8, NRG_FACTORY_KEY));
    assert_string_equal(reader_read(&reader, 8), ZEROS);
}

TEST(large_sector_has_a_condition_for_every_five_blocks)
{
    start(&nrg_card_4k_kind);
    assert_true(reader_open(&reader, NRG_AUTH_A, 240, NRG_FACTORY_KEY));
    /* 000, 111, 000 and 001. */
    assert_true(reader_change(&reader, NRG_WRITE, 255, KEY_A "DD25A2 69" KEY_B));
    for (unsigned block = 240; block < 255; block++) {
        assert_true(reader_open(&reader, NRG_AUTH_A, 255, KEY_A));
        assert_string_equal(reader_read(&reader, (uint8_t)block), block / 5 == 49 ? "" : ZEROS);
    }
}

TEST(value_changes_only_at_its_transfer)
{
    issue("08778F");
    open_with('A');
    assert_false(reader_change(&reader, NRG_TRANSFER, 5, NULL));
    open_with('A');
    assert_true(reader_change(&reader, NRG_DECREMENT, 5, "65000000"));
    assert_string_equal(stored(5), HUNDRED);
    assert_true(reader_change(&reader, NRG_TRANSFER, 6, NULL));
    assert_string_equal(stored(6), "FFFFFFFF00000000FFFFFFFF05FA05FA");
    assert_true(reader_change(&reader, NRG_RESTORE, 5, "07000000"));
    assert_true(reader_change(&reader, NRG_TRANSFER, 6, NULL));
    assert_string_equal(stored(6), HUNDRED);
    assert_false(reader_change(&reader, NRG_TRANSFER, 7, NULL));
}

TEST(sums_refuse_overflow_and_plain_data_and_ignore_the_sign_bit)
{
    issue("08778F");
    open_with('B');
    assert_false(reader_change(&reader, NRG_INCREMENT, 5, "FFFFFF7F"));
    open_with('B');
    assert_false(reader_change(&reader, NRG_RESTORE, 4, "00000000"));
    open_with('A');
    assert_true(reader_change(&reader, NRG_DECREMENT, 5, "01000080"));
    assert_true(reader_change(&reader, NRG_TRANSFER, 5, NULL));
    assert_string_equal(stored(5), "630000009CFFFFFF6300000005FA05FA");
}

TEST(halted_card_is_deaf_until_activated)
{
    issue("08778F");
    assert_int_equal(reader_send(&reader, nrg_frame_of_command(NRG_HALT, 0)).bits, 0);
    assert_false(reader_open(&reader, NRG_AUTH_A, 4, KEY_A));
    open_with('A');
}

TEST(bad_parity_gets_a_nak_and_other_apdus_disturb_nothing)
{
    struct nrg_frame frame = nrg_frame_of_command(NRG_READ, 5);

    issue("08778F");
    assert_int_equal(ask(reader.card, "00A4040002 3F00").sw, NRG_SW_NO_APDUS);
    assert_int_equal(ask(reader.card, "FFF40000 03 0C 1234 00").sw, TG_SW_WRONG_DATA);
    assert_string_equal(reader_read(&reader, 5), HUNDRED);
    frame.parity ^= 2;
    assert_frame(reader_send(&reader, frame), nrg_frame_of_nibble(NRG_NAK_GARBLED));
}

TEST(transfer_torn_half_way_leaves_no_value)
{
    struct nrg_frame frame = nrg_frame_of_command(NRG_TRANSFER, 5);
    struct tg_field field;
    struct tg_error error;
    int32_t value = 0;
    uint8_t address = 0;

    issue("08778F");
    tg_field_init(&field, reader.card);
    tg_field_tear_at_commit(&field, TG_LOSE_HALF_WAY);
    struct nrg_reader torn = { .card = &field.link };

    assert_true(reader_open(&torn, NRG_AUTH_A, 4, KEY_A));
    assert_true(reader_change(&torn, NRG_DECREMENT, 5, "01000000"));
    crypto1_crypt(&torn.cipher, &frame);
    assert_int_equal(nrg_link_frame(torn.card, &frame, &frame, &error), TG_ERR_GONE);
    assert_true(field.half_written);
    assert_false(nrg_value_decode(hex("%s", stored(5)).data, &value, &address));
    assert_int_equal(value, 99);
    assert_string_equal(stored(4), ZEROS);
}

/* The frames are enciphered rightly, so they get past the cipher to every command. */
TEST(random_frames_with_key_a_never_add_value_or_touch_a_trailer)
{
    static const uint8_t codes[] = { NRG_READ,      NRG_WRITE,     NRG_TRANSFER,
                                     NRG_DECREMENT, NRG_INCREMENT, NRG_RESTORE };
    struct tg_random random = tg_random_seeded(&seed);
    size_t sums = 0;
    int32_t value = 0;
    uint8_t address = 0;

    issue("08778F");
    for (unsigned i = 0; i < 1500; i += test_stride()) {
        uint8_t bytes[NRG_BLOCK_SIZE];
        enum nrg_code code = codes[tg_random_below(random, TG_COUNT(codes))];
        size_t size = i % 3 ? NRG_OPERAND_SIZE : 1 + tg_random_below(random, sizeof bytes);

        tg_random_fill(random, bytes, sizeof bytes);
        open_with('A');
        if (reader_change(&reader, code, 4 + bytes[15] % 5, hex_of(tg_span_of(bytes, size))))
            sums += reader_change(&reader, NRG_TRANSFER, 4 + bytes[14] % 5, NULL);
        struct nrg_frame noise = nrg_frame_of(tg_span_of(bytes, size));

        reader_send(&reader, noise);
        assert_int_equal(ask(reader.card, "FFF20000").sw, TG_SW_OK);
        reader.is_open = false;
        assert_true(nrg_value_decode(hex("%s", stored(5)).data, &value, &address));
        assert_true(value <= 100);
    }
    assert_true(sums > 0);
    assert_string_equal(stored(7), KEY_A "08778F69" KEY_B);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        card_test(access_bits_are_those_of_real_cards),
        card_test(any_changed_access_bit_is_malformed),
        card_test(blank_card_opens_only_to_the_factory_key),
        card_test(data_blocks_follow_their_conditions),
        card_test(trailers_follow_their_conditions),
        card_test(malformed_trailer_bricks_its_sector_alone),
        card_test(large_sector_has_a_condition_for_every_five_blocks),
        card_test(value_changes_only_at_its_transfer),
        card_test(sums_refuse_overflow_and_plain_data_and_ignore_the_sign_bit),
        card_test(halted_card_is_deaf_until_activated),
        card_test(bad_parity_gets_a_nak_and_other_apdus_disturb_nothing),
        card_test(transfer_torn_half_way_leaves_no_value),
        card_test(random_frames_with_key_a_never_add_value_or_touch_a_trailer),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
