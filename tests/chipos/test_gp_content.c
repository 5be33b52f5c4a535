/*
 * Loading, installing and deleting on the javacard. The RSA key and signatures were made by
 * `openssl genrsa` and `openssl dgst -sha1 -sign`, the DES DAP and the receipts by `openssl enc`.
 */
#include <stdio.h>

#include "chipos/gp/internal.h"
#include "tests/chipos/gp_fixture.h"

#define PACKAGE "D0D1D2D3D4"
#define APPLET "D0D1D2D3D401"
#define DOMAIN "D000000001"
#define DOMAIN_KEY "00112233445566778899AABBCCDDEEFF"
/* A header component and an applet component. */
#define CODE "01000FDECAFFED010204000105D0D1D2D3D403000A0106D0D1D2D3D401000C"
#define HASH "52551A21266079E9A333A5B9BEF73F6038E1E90D"
#define DES_DAP "F8E7BCFD5DE04A3E"

static const char modulus[] =
    "CB9232113E33A00C097968D88EF450AE053B4D9542F0D0F6AA8B9B6E77AAA8EA055BAAB0"
    "5F6708F7E798BD379E4F31B75AB2B7C316F905CA40B8B4969B90EBBEA02155A1276F3998"
    "7C98B33288F04AC445DF50AA81F6C77854D246C69663EED9F882782297E496AC83C6C303"
    "95929E02A66A3CF6DE17C39C6A917DC3C71E5875";
static const char rsa_dap[] =
    "A0EE4CDD295A4FECA56A6D9F71E6EF9AE110033C0431E57BE23B283F44E42A91DBFA008B"
    "D2374F743F6834C0FC058D0F373F4B55CE29FB02543F4F1E0C22D392182DF90D6633A160"
    "BEECCC27BE3D37A49FA03E9279F44BA84EAF1E8672A20B7B373A0DF45178132064FB8BEE"
    "CAB8C7972AD4FA40DA8AAFE62EE61DE89266524F";
static const char load_token[] =
    "2C5BB63371294C9D1399343DF039C91F202C0786A5918220AE7DDF43B15E2057A30A4F9B"
    "D1F0EFA9B2DC37B2CCDED097CB5186D16ED0849137389EEA0470295AA488D0B25ABE622E"
    "F97F0C3D1EE957B2ED3662FEF18C7F50EF14429456F699B93C6015688D9379122E4AC17A"
    "1115E6BB0109B50030EDC48DACD1CEEFB10DF44F";
static const char install_token[] =
    "8D985DC4F0EAFF60EE69AA4E2AD9C97E3F282DD73558B29C62887FA03CB07AD4F303B84F"
    "6C3F99C89AD2E7EA72EFD2C17594185F91594C31EAC79F8CB87E35558616591FF0A85A30"
    "50252B02686A206CE76C15097419DD1DC69E6DFE874B7B2BDC4D1CA69B1D438DA9001779"
    "3A694EFC430A73F4283CC608C080B17099A2DBF4";
static const char selectable_token[] =
    "591D900FDD8B84054DBC8C918CA50EE36EAA49644E348AD16C704613D0ECC4E8AAF02C1A"
    "E56511EE701EC270685EFD2646A686963439AF3BFCD262D74250869AE86DF7935B147543"
    "A12659E03CBAC1FC2BDC48D5A44FAF2329159B96E15FA8F7046BCA4916D3A4B9D983A18C"
    "602EB09D9D6C089841CBE5FD44890E9CDA9F81ED";
static const char extradition_token[] =
    "35F9F1B0459B67804AE4CB882332F0CD919660E4A2BD2AB6D0B46E99BE043E00C9E2A306"
    "75CCE969D61DB49DB65200F3D3DDAF74BAE3F7103CC5004A3CE04273A3CF0815151A4148"
    "6CA8A74E1E99850C2BEB09B65164A4619111EB2497C0E52DF245BBF00207B2AE1B628726"
    "3FB1985573C8BF12DDCCEFD6AC22E5027C8E552C";

static uint16_t announce(const char *domain, const char *hash, const char *token)
{
    return gp_bench_install(&bench,
                            (struct gp_install){ GP_FOR_LOAD, hex(PACKAGE), hex("%s", domain),
                                                 hex("%s", hash), .token = hex("%s", token) });
}

/* With DOMAIN's signature, unless that is empty. */
static uint16_t send_code(const char *signature)
{
    uint8_t buffers[2][TG_DATA_MAX];
    struct tg_writer block = TG_WRITER(buffers[0]);
    struct tg_writer file = TG_WRITER(buffers[1]);

    tg_put_tlv(&block, GP_TAG_AID, hex(DOMAIN));
    tg_put_tlv(&block, GP_TAG_SIGNATURE, hex("%s", signature));
    if (*signature)
        tg_put_tlv(&file, GP_TAG_DAP, tg_written(&block));
    tg_put_tlv(&file, GP_TAG_CODE, hex(CODE));
    return gp_bench_load(&bench, tg_written(&file));
}

static uint16_t load(const char *domain, const char *hash, const char *signature)
{
    assert_int_equal(announce(domain, hash, ""), 0x9000);
    return send_code(signature);
}

static uint16_t install(const char *token)
{
    return gp_bench_install(&bench, (struct gp_install){ GP_FOR_INSTALL, hex(PACKAGE),
                                                         .module = hex(APPLET), hex(APPLET),
                                                         .token = hex("%s", token) });
}

static uint16_t move_on(uint8_t purpose, const char *domain, const char *aid, const char *token)
{
    return gp_bench_install(&bench, (struct gp_install){ purpose, .domain = hex("%s", domain),
                                                         .instance = hex("%s", aid),
                                                         .token = hex("%s", token) });
}

/* Leaves a channel open to it. */
static void add_domain(uint8_t privileges)
{
    assert_int_equal(gp_bench_add(&bench, "domain", DOMAIN, privileges), 0x9000);
    gp_bench_enter(&bench, DOMAIN, BENCH_TEST_KEY);
    assert_int_equal(gp_bench_put_key(&bench, 0, 1, DOMAIN_KEY, 3), 0x9000);
}

static void put_rsa_key(uint8_t version)
{
    assert_sw(0x9000, "80D8000189 %02X A180%s A003010001 00", version, modulus);
}

static unsigned free_space(void)
{
    assert_sw(0x9000, "D002000000");
    return tg_load(bench.answer.data + 4, 2);
}

TEST(loaded_code_is_managed_but_not_run)
{
    unsigned before = free_space();

    assert_int_equal(send_code(""), 0x6985);
    assert_int_equal(install(""), 0x6A88);
    assert_int_equal(load("", "", ""), 0x9000);
    assert_int_equal(free_space(), before - hex(CODE).size);
    assert_int_equal(announce("", "", ""), 0x6985);
    assert_int_equal(install(""), 0x9000);
    assert_int_equal(install(""), 0x6985);
    assert_sw(0x9000, "80F24000024F0000");
    assert_answer(&bench, "06" APPLET "0300");
    assert_int_equal(ask(bench.card, "00A4040006" APPLET).sw, 0x6A82);
    assert_int_equal(move_on(GP_FOR_SELECTABLE, "", APPLET, ""), 0x9000);
    assert_int_equal(move_on(GP_FOR_SELECTABLE, "", APPLET, ""), 0x6985);
    assert_int_equal(ask(bench.card, "00A4040006" APPLET).sw, 0x6999);
    assert_int_equal(gp_bench_lock(&bench, APPLET, false), 0x6985);
    assert_int_equal(gp_bench_lock(&bench, APPLET, true), 0x9000);
    assert_sw(0x9000, "80F24000034F01D000");
    assert_answer(&bench, "06" APPLET "8700");
    assert_int_equal(gp_bench_delete(&bench, PACKAGE), 0x6985);
    assert_sw(0x9000, "80E40080074F05" PACKAGE "00");
    assert_sw(0x6A88, "80F24000024F0000");
    assert_int_equal(free_space(), before);
}

TEST(a_faulty_load_leaves_nothing)
{
    unsigned before = free_space();

    assert_int_equal(load("", "0000000000000000000000000000000000000000", ""), 0x6982);
    assert_int_equal(announce("", "", ""), 0x9000);
    assert_sw(0x6A80, "80E8800004 C4020102");
    assert_int_equal(announce("", "", ""), 0x9000);
    assert_sw(0x6A86, "80E8000101 C4");
    assert_int_equal(announce("", "", ""), 0x9000);
    assert_sw(0x9000, "80E8000001 C4");
    assert_int_equal(free_space(), before);
    assert_sw(0x6985, "80E8800101 00");
}

TEST(what_must_stay_or_cannot_be_is_refused)
{
    assert_sw(0x6A80, "80E4000003 D00101");
    assert_int_equal(gp_bench_delete(&bench, BENCH_ISD), 0x6985);
    assert_int_equal(gp_bench_delete(&bench, BENCH_DOMAINS), 0x6985);
    assert_int_equal(gp_bench_lock(&bench, BENCH_ISD, true), 0x6A88);
    assert_int_equal(gp_bench_add(&bench, "domain", DOMAIN, 0), 0x6A80);
    assert_int_equal(gp_bench_add(&bench, "cmc-card", NULL, GP_PRIVILEGE_DOMAIN), 0x6A80);
    assert_int_equal(gp_bench_add(&bench, "cmc-card", BENCH_DOMAINS, 0), 0x6985);
    assert_int_equal(gp_bench_add(&bench, "cmc-card", NULL, GP_PRIVILEGE_DEFAULT), 0x9000);
    assert_int_equal(gp_bench_add(&bench, "pboc-card", NULL, GP_PRIVILEGE_DEFAULT), 0x6985);
}

static uint16_t load_of_size(size_t size)
{
    static uint8_t file[2 * GP_MEMORY_SIZE];
    struct tg_writer out = TG_WRITER(file);

    tg_put_span(&out, hex("C482%04zX" CODE, size));
    tg_put_fill(&out, 0, size - hex(CODE).size);
    assert_int_equal(announce("", "", ""), 0x9000);
    return gp_bench_load(&bench, tg_written(&out));
}

TEST(memory_ends_at_32_kb)
{
    assert_int_equal(tg_javacard_kind.memory_size, 32768);
    assert_sw(0x6A84, "80E6020010 05" PACKAGE " 00 00 06EF04C6028000 00");
    assert_int_equal(load_of_size(40000), 0x6A84);
    assert_int_equal(load_of_size(free_space() + 1), 0x6A84);
    assert_int_equal(load_of_size(free_space()), 0x9000);
    assert_int_equal(free_space(), 0);
    assert_int_equal(gp_bench_add(&bench, "cmc-card", NULL, 0), 0x6A84);
    assert_int_equal(gp_bench_delete(&bench, PACKAGE), 0x9000);
    assert_int_equal(gp_bench_add(&bench, "cmc-card", NULL, 0), 0x9000);
}

TEST(a_full_registry_is_listed_in_parts)
{
    char aid[2 * GP_AID_MAX + 1];
    struct gp_install instance = { .purpose = GP_FOR_INSTALL };
    size_t listed = 0;

    assert_int_equal(load("", "", ""), 0x9000);
    for (int i = 2; i <= GP_OBJECTS_MAX; i++) {
        snprintf(aid, sizeof aid, "%032d", i);
        instance.package = hex(PACKAGE);
        instance.module = hex(APPLET);
        instance.instance = hex("%s", aid);
        assert_int_equal(gp_bench_install(&bench, instance), i < GP_OBJECTS_MAX ? 0x9000 : 0x6A84);
    }
    assert_sw(0x6985, "80F24001024F0000");
    do {
        gp_bench_send(&bench, "80F240%02X024F0000", listed ? 1 : 0);
        listed += bench.answer.size / (1 + GP_AID_MAX + 2);
    } while (bench.answer.sw == 0x6310);
    assert_int_equal(listed, GP_OBJECTS_MAX - 2);
}

TEST(a_supplementary_domain_has_its_own_keys_and_data_and_manages_nothing)
{
    add_domain(GP_PRIVILEGE_DOMAIN);
    assert_int_equal(gp_bench_authenticate(&bench, BENCH_TEST_KEY, SCP02_MAC), 0x6300);
    gp_bench_enter(&bench, DOMAIN, DOMAIN_KEY);
    assert_int_equal(announce("", HASH, ""), 0x6D00);
    assert_sw(0x6D00, "80F28000024F0000");
    assert_sw(0x6D00, "80F080FF");
    assert_sw(0x6D00, "80240000");
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_sw(0x9000, "80F24000024F0000");
    assert_answer(&bench, "05" DOMAIN "0F80");
    assert_int_equal(move_on(GP_FOR_PERSONALIZATION, "", DOMAIN, ""), 0x9000);
    assert_sw(0x9000, "80E2800003 450177");
    assert_sw(0x6A88, "80CA004500");
    assert_int_equal(load(DOMAIN, "", ""), 0x9000);
    assert_int_equal(gp_bench_delete(&bench, DOMAIN), 0x6985);
    assert_int_equal(gp_bench_select(&bench, DOMAIN), 0x9000);
    assert_sw(0x9000, "80CA004500");
    assert_answer(&bench, "450177");
}

TEST(a_dap_domain_takes_only_code_that_it_has_signed)
{
    add_domain(0xC0);
    put_rsa_key(GP_VERSION_DAP);
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(load(DOMAIN, HASH, ""), 0x6982);
    assert_int_equal(load(DOMAIN, HASH, load_token), 0x6982);
    assert_int_equal(load(DOMAIN, "", rsa_dap), 0x6982);
    assert_int_equal(load(DOMAIN, HASH, rsa_dap), 0x9000);
    assert_int_equal(gp_bench_delete(&bench, PACKAGE), 0x9000);
    assert_int_equal(load("", "", ""), 0x9000);
}

TEST(mandated_dap_applies_to_every_load)
{
    add_domain(0xC1);
    assert_int_equal(gp_bench_put_key(&bench, 0, GP_VERSION_DAP, BENCH_TEST_KEY, 1), 0x9000);
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(load("", HASH, ""), 0x6982);
    assert_int_equal(load("", HASH, "0000000000000000"), 0x6982);
    assert_int_equal(load("", HASH, DES_DAP), 0x9000);
}

TEST(delegated_changes_need_tokens_and_yield_receipts)
{
    put_rsa_key(GP_VERSION_TOKEN);
    assert_int_equal(gp_bench_put_key(&bench, 0, GP_VERSION_RECEIPT, BENCH_TEST_KEY, 1), 0x9000);
    assert_sw(0x9000, "80E2800008 4202AABB 4502CCDD");
    add_domain(0xA0);
    assert_int_equal(announce(DOMAIN, HASH, ""), 0x6982);
    assert_int_equal(announce(BENCH_ISD, HASH, load_token), 0x6982);
    assert_int_equal(announce(DOMAIN, HASH, load_token), 0x9000);
    assert_int_equal(send_code(""), 0x9000);
    assert_answer(&bench, "11 081CF7B98BD688FA5C 020000 04AABBCCDD");
    assert_int_equal(install(load_token), 0x6982);
    assert_int_equal(install(install_token), 0x9000);
    assert_answer(&bench, "11 080E592379858063ED 020001 04AABBCCDD");
    assert_int_equal(move_on(GP_FOR_SELECTABLE, "", APPLET, ""), 0x6982);
    assert_int_equal(move_on(GP_FOR_SELECTABLE, "", APPLET, selectable_token), 0x9000);
    assert_int_equal(move_on(GP_FOR_EXTRADITION, BENCH_ISD, APPLET, extradition_token), 0x9000);
    assert_answer(&bench, "11 080A9221F57B137656 020002 04AABBCCDD");
    assert_int_equal(gp_bench_delete(&bench, APPLET), 0x6985);
    assert_sw(0x6985, "80E40080074F05" PACKAGE "00");
    gp_bench_enter(&bench, BENCH_ISD, BENCH_TEST_KEY);
    assert_int_equal(gp_bench_delete(&bench, APPLET), 0x9000);
    assert_answer(&bench, "00");
    gp_bench_enter(&bench, DOMAIN, DOMAIN_KEY);
    assert_int_equal(gp_bench_delete(&bench, PACKAGE), 0x9000);
    assert_answer(&bench, "11 086380FE9F749305A6 020003 04AABBCCDD");
}

static uint16_t select_in(const struct gp_memory *memory)
{
    struct gp_bench other = { 0 };

    other.card = tg_chip_link(
        tg_chip_new(&tg_javacard_kind, TG_PROTOCOL_T1, tg_random_seeded(&other.seed), memory));
    gp_bench_select(&other, APPLET);
    tg_link_close(other.card);
    return other.answer.sw;
}

TEST(memory_that_is_damaged_or_of_another_layout_is_not_used)
{
    static struct gp_memory memory;
    struct gp_object *instance = &memory.registry.objects[1];

    assert_int_equal(gp_bench_add(&bench, "cmc-card", APPLET, GP_PRIVILEGE_DEFAULT), 0x9000);
    memory = *(const struct gp_memory *)tg_chip_memory(tg_chip_of(bench.card)).data;
    assert_int_equal(select_in(&memory), 0x9000);
    instance->layout[0]++;
    assert_int_equal(select_in(&memory), 0x6984);
    instance->size[0] = 0xFF;
    assert_int_equal(select_in(&memory), 0x6581);
    instance->size[0] = 0;
    memory.registry.count = 0xFF;
    assert_int_equal(select_in(&memory), 0x6581);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(loaded_code_is_managed_but_not_run, start, stop),
        cmocka_unit_test_setup_teardown(a_faulty_load_leaves_nothing, start, stop),
        cmocka_unit_test_setup_teardown(what_must_stay_or_cannot_be_is_refused, start, stop),
        cmocka_unit_test_setup_teardown(memory_ends_at_32_kb, start, stop),
        cmocka_unit_test_setup_teardown(a_full_registry_is_listed_in_parts, start, stop),
        cmocka_unit_test_setup_teardown(
            a_supplementary_domain_has_its_own_keys_and_data_and_manages_nothing, start, stop),
        cmocka_unit_test_setup_teardown(a_dap_domain_takes_only_code_that_it_has_signed, start,
                                        stop),
        cmocka_unit_test_setup_teardown(mandated_dap_applies_to_every_load, start, stop),
        cmocka_unit_test_setup_teardown(delegated_changes_need_tokens_and_yield_receipts, start,
                                        stop),
        cmocka_unit_test_setup_teardown(memory_that_is_damaged_or_of_another_layout_is_not_used,
                                        start, stop),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
