/* The CIPURSE card's files and their commands, where no rights stand in the way. */
#include "cardside/cipurse/card.h"
#include "tests/support/cipurse_host.h"

#define says(command, expected) assert_answer(&host, command, expected)

static const struct cipurse_rights open_to_all = { .art = { CIPURSE_MAY_ALL } };
static struct cipurse_host host;

static uint16_t create(uint8_t descriptor, uint8_t sfid, uint16_t fid, uint16_t size)
{
    return host_create_ef(&host, (struct cipurse_ef){ descriptor, sfid, fid, size, open_to_all });
}

static uint16_t create_adf(uint16_t fid)
{
    struct cipurse_adf adf = sample_adf(fid, open_to_all);

    return host_create_adf(&host, &adf);
}

/* ADF 4000, with binary file 1, linear 2, cyclic 3 and value file 4. */
static int set_up(void **state)
{
    (void)state;
    host_open(&host, &cipurse_card_kind);
    assert_int_equal(create_adf(0x4000), TG_SW_OK);
    assert_int_equal(create(CIPURSE_FD_BINARY, 1, 0x0001, 4), TG_SW_OK);
    assert_int_equal(create(CIPURSE_FD_LINEAR, 2, 0x0002, CIPURSE_RECORDS(3, 2)), TG_SW_OK);
    assert_int_equal(create(CIPURSE_FD_CYCLIC, 3, 0x0003, CIPURSE_RECORDS(2, 2)), TG_SW_OK);
    assert_int_equal(create(CIPURSE_FD_VALUE, 4, 0x0004, CIPURSE_RECORDS(2, 12)), TG_SW_OK);
    says("807E0000", "9000");
    says("00A4000C 02 4000", "9000");
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    host_close(&host);
    return 0;
}

TEST(files_are_selected_by_name_and_identifier)
{
    says("00A40000", "9000");
    says("00A40000 02 0001", "6A82");
    says("00A40400 05 F000004000 00", "6F07 8405F000004000 9000");
    says("00B00000 00", "6986");
    says("00A40000 02 0001", "9000");
    says("00A40400 05 F000004001", "6A82");
    says("00B00000 00", "00000000 9000");
    says("00A40000 01 00", "6700");
    says("00A40100 02 0001", "6B00");
    says("00A40004 02 0001", "6B00");
    says("00CA0000 00", "6D00");
    says("FFA40000", "6E00");
}

TEST(predefined_files_describe_the_card_and_stay)
{
    struct cipurse_id_info info;
    struct tg_answer in_adf = host_send(&host, hex("00B09E00 00"));

    assert_true(cipurse_parse_id_info(tg_answer_data(&in_adf), &info));
    assert_memory_equal(info.chip_id, in_adf.data + CIPURSE_CHIP_ID_OFFSET, sizeof info.chip_id);
    says("00D69E08 01 05", "6982");
    says("80CE0000 00", "01 1E 2FF7 0028 00 0000 C1 9000");
    says("00E40000", "6986");
    says("00B09D00 00", "2FF11D01 2FF71E01 00010101 00020202 00030306 0004041E 9000");
    says("80CE0000 00", "01 1D 2FF1 0018 00 0000 C1 9000");
    says("00A40000", "9000");
    says("00E40000", "6986");
    says("00B09D00 00", "2FF11D01 2FF71E01 2FF00001 40000038 9000");
    assert_string_equal(answer_text(host_send(&host, hex("00B09E00 00"))), answer_text(in_adf));
    says("00A40000 02 2FF0", "9000");
    says("00D60051 01 AB", "9000");
    says("00B00050 00", "00AB 9000");
}

TEST(binary_files_are_read_and_written_within_their_size)
{
    says("00D68101 02 AABB", "9000");
    says("00B00001 02", "AABB 9000");
    says("00B00002 03", "BB00 6282");
    says("00B00004 01", "6B00");
    says("00B00000", "6700");
    says("00D60003 02 CCDD", "6700");
    says("00D60004 01 CC", "6B00");
    says("00B08100 00", "00AABB00 9000");
    says("00B08200 00", "6981");
    says("00B08500 00", "6A82");
    says("00B0A100 00", "6B00");
}

TEST(linear_records_start_as_zeros)
{
    says("00DC0214 02 AABB", "9000");
    says("00B20204 00", "AABB 9000");
    says("00B20115 00", "0000 AABB 0000 9000");
    says("00B20115 05", "0000 AABB 9000");
    says("00B20114 01", "6700");
    says("00B20414 00", "6A83");
    says("00B20014 00", "6A83");
    says("00B20116 00", "6B00");
    says("00DC0114 01 AA", "6700");
    says("00DC0414 02 AABB", "6A83");
    says("00E20010 02 AABB", "6981");
}

TEST(a_cyclic_file_starts_empty_and_drops_its_oldest)
{
    says("00B2011C 00", "6A83");
    says("00DC011C 02 0000", "6A83");
    says("00E20018 02 0001", "9000");
    says("00B2011D 00", "0001 9000");
    says("00E20018 02 0002", "9000");
    says("00E20018 02 0003", "9000");
    says("00DC021C 02 00FF", "9000");
    says("00B2011D 00", "0003 00FF 9000");
    says("00E20018 01 04", "6700");
    says("00E20118 02 0004", "6B00");
}

TEST(values_stay_within_their_limits)
{
    says("00B20224 00", "00000000 7FFFFFFF 80000000 9000");
    says("80320224 04 7FFFFFFF", "9000");
    says("80320224 04 00000001", "6985");
    says("00DC0124 0C 00000011 00000010 FFFFFFFE", "6A80");
    says("00DC0124 0C 00000005 00000010 FFFFFFFE", "9000");
    says("80320124 04 0000000C 04", "6985");
    says("80320124 04 0000000B 04", "00000010 9000");
    says("80300124 04 00000013 04", "6985");
    says("80300124 04 00000012 04", "FFFFFFFE 9000");
    says("80300124 04 FFFFFFFF", "6A80");
    says("80300124 02 0001", "6700");
    says("80300324 04 00000001", "6A83");
    says("80300114 04 00000001", "6981");
    says("80340125 00", "FFFFFFFE 7FFFFFFF 9000");
    says("80340126 00", "FFFFFFFE 00000010 9000");
    says("80340127 00", "FFFFFFFE 00000010 7FFFFFFF 00000000 9000");
    says("80340120 00", "6B00");
}

TEST(a_refund_undoes_no_more_than_the_last_change_and_only_once)
{
    says("803C0124 04 00000001", "6985");
    says("80300124 04 00000005", "9000");
    says("80300124 04 00000003", "9000");
    says("803E0124 04 00000001", "6985");
    says("803C0124 04 00000004", "6985");
    says("803C0124 04 00000002 04", "FFFFFFFA 9000");
    says("803C0124 04 00000001", "6985");
    says("803E0124 04 00000001", "6985");
    says("80320124 04 00000008", "9000");
    says("803C0124 04 00000001", "6985");
    says("803E0124 04 00000009", "6985");
    says("803E0124 04 00000008 04", "FFFFFFFA 9000");
    says("80300124 04 00000003", "9000");
    says("00DC0124 0C 00000000 7FFFFFFF 80000000", "9000");
    says("803C0124 04 00000001", "6985");
    says("803E0124 04 00000001", "6985");
}

TEST(creating_refuses_what_is_taken_or_out_of_bounds)
{
    static const struct {
        uint8_t descriptor, sfid;
        uint16_t fid, size, sw;
    } cases[] = {
        { CIPURSE_FD_BINARY, 0, 0x0001, 1, 0x6A89 },
        { CIPURSE_FD_BINARY, 1, 0x0009, 1, 0x6A89 },
        { CIPURSE_FD_BINARY, 0, 0x4000, 1, 0x6A89 },
        { CIPURSE_FD_BINARY, 0, 0x3F00, 1, 0x6A89 },
        { CIPURSE_FD_BINARY, 0, 0xFFFF, 1, 0x6A80 },
        { CIPURSE_FD_BINARY, 31, 0x0009, 1, 0x6A80 },
        { CIPURSE_FD_BINARY, 0, 0x0009, 0, 0x6A80 },
        { CIPURSE_FD_BINARY, 0, 0x0009, 32768, 0x6A84 },
        { CIPURSE_FD_BINARY, 0, 0x0009, 32769, 0x6A80 },
        { CIPURSE_FD_LINEAR, 0, 0x0009, CIPURSE_RECORDS(1, 229), 0x6A80 },
        { CIPURSE_FD_LINEAR, 0, 0x0009, CIPURSE_RECORDS(255, 1), 0x6A80 },
        { CIPURSE_FD_LINEAR, 0, 0x0009, CIPURSE_RECORDS(217, 151), 0x6A84 },
        { CIPURSE_FD_CYCLIC, 0, 0x0009, CIPURSE_RECORDS(216, 152), 0x6A80 },
        { CIPURSE_FD_VALUE, 0, 0x0009, CIPURSE_RECORDS(1, 4), 0x6A80 },
        { CIPURSE_FD_KEYS, 0, 0x0009, 33, 0x6A80 },
        { CIPURSE_FD_ADF, 0, 0x0009, 1, 0x6A80 },
        { CIPURSE_FD_LINEAR, 0, 0x0009, CIPURSE_RECORDS(1, 228), 0x9000 },
        { CIPURSE_FD_CYCLIC, 0, 0x000A, CIPURSE_RECORDS(254, 1), 0x9000 },
    };

    for (size_t i = 0; i < TG_COUNT(cases); i++)
        assert_int_equal(create(cases[i].descriptor, cases[i].sfid, cases[i].fid, cases[i].size),
                         cases[i].sw);
    for (int count = 7; count <= CIPURSE_EFS_MAX; count++)
        assert_int_equal(create(CIPURSE_FD_BINARY, 0, (uint16_t)(0x0100 + count), 1), TG_SW_OK);
    assert_int_equal(create(CIPURSE_FD_BINARY, 0, 0x0200, 1), TG_SW_NO_SPACE);
}

TEST(the_mf_holds_eight_applications_with_names_of_their_own)
{
    struct cipurse_adf adf = sample_adf(0x4000, open_to_all);

    assert_int_equal(create_adf(0x4001), TG_SW_UNSUPPORTED);
    says("00A40000", "9000");
    assert_int_equal(host_create_adf(&host, &adf), CIPURSE_SW_AID_IN_USE);
    adf.aid = hex("F000009999");
    assert_int_equal(host_create_adf(&host, &adf), CIPURSE_SW_ID_IN_USE);
    adf.descriptor = CIPURSE_FD_SAM_ADF;
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_WRONG_DATA);
    for (uint16_t fid = 0x4001; fid <= 0x4007; fid++) {
        assert_int_equal(create_adf(fid), TG_SW_OK);
        says("00A40000", "9000");
    }
    assert_int_equal(create_adf(0x4008), TG_SW_NO_SPACE);
}

TEST(deleting_frees_a_file_and_spares_its_neighbours)
{
    says("00D68100 01 AA", "9000");
    says("00E40000 02 0002", "9000");
    says("00E40000", "9000");
    says("00E40000", "6A82");
    says("807E0000", "9000");
    says("00B09D08 00", "00030306 0004041E 9000");
    assert_int_equal(create(CIPURSE_FD_BINARY, 1, 0x0001, 4), TG_SW_OK);
    says("00B08100 00", "00000000 9000");
    says("00A40000", "9000");
    assert_int_equal(create_adf(0x4001), TG_SW_OK);
    says("00E40400 05 F000004000", "6A82");
    says("00E40000", "9000");
    says("00B09D0C 00", "40000038 9000");
    says("00E40400 05 F000004000", "9000");
    says("00A40000 02 4000", "6A82");
}

TEST(formatting_leaves_the_card_as_delivered)
{
    struct cipurse_host blank;

    says("80FC0000 07 436F6E6669724D", "6A81");
    says("00A40000", "9000");
    assert_int_equal(create(CIPURSE_FD_BINARY, 1, 0x0001, 4), TG_SW_OK);
    says("807E0000", "9000");
    says("80FC0000 07 436F6E6669726D", "6A80");
    says("80FC0000 07 436F6E6669724D", "9000");
    host_open(&blank, &cipurse_card_kind);
    assert_true(tg_span_equal(tg_chip_memory(host.chip), tg_chip_memory(blank.chip)));
    host_close(&blank);
}

TEST(the_mf_tells_its_keys_and_its_memory)
{
    struct cipurse_adf mf;

    says("00A40000", "9000");
    says("00E40000 02 4000", "9000");
    struct tg_answer answer = host_send(&host, hex("80CE0000 00"));
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    cipurse_get_df_attributes(&in, &mf);
    assert_int_equal(mf.fid, CIPURSE_FID_MF);
    assert_bytes(TG_SPAN(mf.keys[0].kvv), "5FD67B");
    assert_int_equal(tg_get_u24(&in), 4096);
    assert_int_equal(tg_get_u24(&in), 4096 - 485);
    assert_true(tg_reader_done(&in));
}

TEST(a_deactivated_application_can_only_be_activated)
{
    says("00040000", "9000");
    host_reset(&host);
    says("00040000", "6A81");
    says("00A4000C 02 4000", "6283");
    says("00B08100 00", "6985");
    says("00E40000", "6985");
    says("00440100", "6B00");
    says("00440000", "9000");
    says("00B08100 00", "00000000 9000");
}

/* The PxSE's CREATE_FILE is an example of the Proxmark3's doc/cipurse.md. */
TEST(a_pxse_lists_its_activated_applications_and_may_select_one)
{
    struct cipurse_adf adf = sample_adf(0x4001, open_to_all);

    adf.pxse = hex("A0000005070100");
    says("00A40000", "9000");
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_NO_FILE);
    says("00E00000 15 9200123F00200008000062098407A0000005070100", "9000");
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_OK);
    says("00A40400 07 A0000005070100 00", "6F14 8407A0000005070100 A509 61074F05F000004001 9000");
    says("00B09E00 00", "6A81");
    says("00A40000", "9000");
    adf = sample_adf(0x4002, open_to_all);
    adf.pxse = hex("A0000005070100");
    adf.proprietary = hex("AB");
    adf.type |= CIPURSE_PXSE_SELECTS | CIPURSE_PXSE_SHOWS_FCP;
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_OK);
    says("00A4000C 02 4001", "9000");
    says("00040000", "9000");
    says("00A40400 07 A0000005070100 00",
         "6F17 8407A0000005070100 A50C 610A 4F05F000004002 8601AB 9000");
    says("80CE0000 00", "38 63 4002 20 1E 00 6213 8405F000004002 8601AB D407A0000005070100 9000");
}

TEST(an_nfc_tag_has_no_predefined_files_and_cannot_get_them)
{
    struct cipurse_adf adf = sample_adf(0xE100, open_to_all);

    adf.aid = cipurse_nfc_aid;
    says("00A40000", "9000");
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_OK);
    says("00A40000 02 2FF7", "6A82");
    says("00A40000 02 2FF1", "6A82");
    assert_int_equal(create(CIPURSE_FD_BINARY, 0, 0x2FF7, 1), CIPURSE_SW_ID_IN_USE);
    assert_int_equal(create(CIPURSE_FD_BINARY, 0, 0x2FF1, 1), CIPURSE_SW_ID_IN_USE);
    assert_int_equal(create(CIPURSE_FD_BINARY, 0, 0xE103, 15), TG_SW_OK);
}

/* The EF's DGI is an example of the Proxmark3's doc/cipurse.md. */
TEST(attributes_read_as_they_were_created_or_updated)
{
    struct cipurse_adf adf = sample_adf(0x4001, (struct cipurse_rights){ 2, 0, { 0xFF } });

    says("00A40000", "9000");
    assert_int_equal(host_create_adf(&host, &adf), TG_SW_OK);
    says("80DE0000 08 01 0000 FF01 8601CD", "9000");
    says("80DE0000 07 03 0000 FFFFFFFF", "6A80");
    says("80DE0000 04 00 000C FF", "6A80");
    says("00E00000 0F 92010C 01 00 0102 0030 02 0000 FFFFFF", "9000");
    says("80CE0000 00", "01 00 0102 0030 02 0000 FFFFFF 9000");
    says("80DE0000 05 01 5A00 C103", "9000");
    says("807E0000", "9000");
    says("80CE0000 00", "01 00 0102 0030 01 5A00 C103 9000");
    says("00A40000 02 4001", "6F0A 8405F000004001 8601CD 9000");
}

#define WITH_CARD(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_CARD(files_are_selected_by_name_and_identifier),
        WITH_CARD(predefined_files_describe_the_card_and_stay),
        WITH_CARD(binary_files_are_read_and_written_within_their_size),
        WITH_CARD(linear_records_start_as_zeros),
        WITH_CARD(a_cyclic_file_starts_empty_and_drops_its_oldest),
        WITH_CARD(values_stay_within_their_limits),
        WITH_CARD(a_refund_undoes_no_more_than_the_last_change_and_only_once),
        WITH_CARD(creating_refuses_what_is_taken_or_out_of_bounds),
        WITH_CARD(the_mf_holds_eight_applications_with_names_of_their_own),
        WITH_CARD(deleting_frees_a_file_and_spares_its_neighbours),
        WITH_CARD(formatting_leaves_the_card_as_delivered),
        WITH_CARD(the_mf_tells_its_keys_and_its_memory),
        WITH_CARD(a_deactivated_application_can_only_be_activated),
        WITH_CARD(a_pxse_lists_its_activated_applications_and_may_select_one),
        WITH_CARD(an_nfc_tag_has_no_predefined_files_and_cannot_get_them),
        WITH_CARD(attributes_read_as_they_were_created_or_updated),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
