#include <string.h>

#include "core/dump.h"
#include "core/scheme/cmc_crypto.h"
#include "tests/support/check.h"

static const struct cmc_nonces nonces = {
    .terminal = { 0x01, 0x23, 0x45, 0x67, 0x89, 0xAB, 0xCD, 0xEF },
    .card = { 0xFE, 0xDC, 0xBA, 0x98, 0x76, 0x54, 0x32, 0x10 },
    .csn = { 0x11, 0x22, 0x33, 0x44, 0x55, 0x66, 0x77, 0x88 },
};

static struct cmc_key key_of(const char *text)
{
    return cmc_key_of(hex("%s", text));
}

static struct cmc_key session_of(const char *text)
{
    struct cmc_key key = key_of(text);

    return cmc_session_key(&key, &nonces);
}

static struct cmc_key credit_session_of(const char *text)
{
    struct cmc_key key = key_of(text);

    return cmc_credit_session_key(&key, &nonces);
}

static struct cmc_terms terms_of(uint8_t options, const char *header)
{
    struct tg_reader in = tg_reader_of(hex("%s %s", header, hex_of(tg_span_of_text("STOP 042"))));

    return (struct cmc_terms){ 0x01234567, options, 0x03, { 0x14, 0x03 }, cmc_get_record(&in) };
}

static struct cmc_sealed sealed_of(const char *text)
{
    struct tg_reader in = tg_reader_of(hex("%s", text));
    struct cmc_sealed sealed;

    tg_get_bytes(&in, sealed.certificate, sizeof sealed.certificate);
    sealed.counters = cmc_get_counters(&in);
    return sealed;
}

static void assert_sealed(const struct cmc_sealed *actual, const struct cmc_sealed *expected)
{
    assert_memory_equal(actual->certificate, expected->certificate, CMC_CERTIFICATE_SIZE);
    assert_int_equal(actual->counters.transactions, expected->counters.transactions);
    assert_int_equal(actual->counters.top_ups, expected->counters.top_ups);
    assert_int_equal(actual->counters.modifications, expected->counters.modifications);
}

static void assert_receipt(const struct cmc_key *session, int32_t balance, const char *sealed,
                           const char *expected)
{
    struct cmc_receipt receipt = { balance, sealed_of(sealed) };
    uint8_t cryptogram[CMC_RECEIPT_SIZE];
    struct cmc_receipt opened;

    cmc_seal_receipt(session, &receipt, cryptogram);
    assert_string_equal(hex_of(TG_SPAN(cryptogram)), expected);
    assert_true(cmc_open_receipt(session, cryptogram, &opened));
    assert_int_equal(opened.balance, balance);
    assert_sealed(&opened.sealed, &receipt.sealed);
}

/*
 * CEPAS, from mlsCepasTest.h in github.com/venkatarajasekhar/MFCCEPASSAM-WIN_MFC. The CRCs and
 * certificates are inputs there, since its user data and signing key are not published.
 */

#define CEPAS_DEBIT_KEY "A554C7A956CBBCDE5E8AF9D7EBB2D165"

TEST(debit_matches_the_cepas_vector)
{
    struct cmc_key session = session_of(CEPAS_DEBIT_KEY);
    struct cmc_terms terms = terms_of(0, "FFFFFFFF01234566");
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];

    assert_bytes(cmc_key_bytes(&session), "8ACEA5E4F1A45739C46F2F4A4A682658");
    cmc_debit_cryptogram(&session, &terms, hex("EA79").data, cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "6D08DFBA362AAAEE03F4B99EAA929FB2");
    assert_receipt(&session, 9999, "9F6B307DACD7C75F 0000020000000000",
                   "6265FBD0FCA446803F87DA0AED1AF8BA6D2A197582FFBE34");
}

TEST(credit_matches_the_cepas_vector)
{
    struct cmc_key session = credit_session_of("12113D2CA4C385161B8D21ED8CD70693");
    struct cmc_key key2 = key_of("0F30901ACC1432B69B03DE135FFF7C58");
    struct cmc_terms terms = terms_of(0, "FF00000101234566");
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];

    assert_bytes(cmc_key_bytes(&session), "3DE296DC8BA0AADDCF483C1F759CFD98");
    cmc_credit_cryptogram(&session, &key2, &terms, hex("A13B").data, cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "9434EDE49361D33539C9A1B6CAF3652E");
    tg_des_cbc(TG_DECRYPT, cmc_key_bytes(&session), NULL, TG_SPAN(cryptogram), cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "01234567 735487947BF1C441 01234566");
    assert_receipt(&session, 10001, "A9B95BF84138CB00 0000020000000000",
                   "8A52BE77DA79F7E5F55948EC05B1AD530537BCF2DD734C6F");
}

TEST(authenticated_read_matches_the_cepas_vector)
{
    struct cmc_key session = session_of(CEPAS_DEBIT_KEY);
    struct cmc_sealed sealed = sealed_of("A9B95BF84138CB00 0000020000000000");
    uint8_t answer[TG_ANSWER_MAX];
    struct tg_writer out = TG_WRITER(answer);

    cmc_put_sealed_purse(&out, &session, &(struct cmc_purse){ 0 }, &sealed);
    assert_bytes(tg_span_of(answer + out.size - TG_CRC_SIZE - CMC_SEALED_SIZE, CMC_SEALED_SIZE),
                 "1A77297FDA017FBE758E595705630BB2");
}

TEST(external_authentication_matches_the_example_in_the_sam_manual)
{
    struct cmc_key key = key_of("57415443484441544154696D65434F53");
    uint8_t cryptogram[TG_DES_BLOCK];

    tg_des_ecb(TG_ENCRYPT, cmc_key_bytes(&key), hex("D389BF6745B93550"), cryptogram);
    assert_bytes(TG_SPAN(cryptogram), "C18A5B4B13402521");
}

/*
 * No vector with 24-byte keys is published. These values come from `openssl enc -nopad` with
 * -des-ede3-cbc or -des-ede3, on the joined fields, and the CRCs from Python's binascii.
 */

#define KEY "0123456789ABCDEF23456789ABCDEF01456789ABCDEF0123"
#define KEY2 "F1E0D3C2B5A49786796B5B4A3D2C1F0E1032547698BADCFE"
#define DEBIT_HEADER "31FFFF6A3A551E00"
#define CREDIT_HEADER "750003E83A551E00"
#define DEBIT_CRYPTOGRAM "A75D2570238BB299F496D07DDCBEDED9"
#define CREDIT_CRYPTOGRAM "22155E04A848875FCBE2E59A5E52880B"
#define SEALED "ACAE9F3F3A0B9458 0000070000020001"
#define RECEIPT "EFDFAB257ED5A7EB3225DD48C69A91A011370B74CABAD8EB"

static struct cmc_key diversified(enum cmc_algorithm algorithm)
{
    struct cmc_key master = key_of(KEY);

    return cmc_diversify(&master, algorithm, hex("A1A2A3A4A5A6").data, hex("8009000000000110").data,
                         nonces.csn, (struct cmc_key_ref){ 0x15, 0x02 });
}

TEST(both_diversifications_match_openssl)
{
    struct cmc_key cbc = diversified(CMC_ALGORITHM_CBC);
    struct cmc_key ecb = diversified(CMC_ALGORITHM_ECB);

    assert_bytes(cmc_key_bytes(&cbc), "9F98101B798A7B63CCB55EA029C46B779A28DFE7155BF86D");
    assert_bytes(cmc_key_bytes(&ecb), "9F98101B798A7B6388BE354D2E0B2869018A621222082197");
}

TEST(debit_with_its_certificate_and_receipt_matches_openssl)
{
    struct cmc_key session = session_of(KEY);
    struct cmc_key signing = key_of(KEY2);
    struct cmc_terms terms = terms_of(CMC_OPTION_REFUNDABLE, DEBIT_HEADER);
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];
    uint8_t certificate[CMC_CERTIFICATE_SIZE];
    uint8_t crc[TG_CRC_SIZE];

    assert_bytes(cmc_key_bytes(&session), "F2AFD84EE809E2B54323C84321BD5A519B7D2FC88328A2A4");
    cmc_debit_crc(&terms, crc);
    assert_bytes(TG_SPAN(crc), "2BDF");
    cmc_debit_cryptogram(&session, &terms, crc, cryptogram);
    assert_bytes(TG_SPAN(cryptogram), DEBIT_CRYPTOGRAM);
    cmc_certificate(&signing, &terms, 850, &(struct cmc_counters){ 7, 2, 1 }, nonces.csn,
                    certificate);
    assert_bytes(TG_SPAN(certificate), "ACAE9F3F3A0B9458");
    assert_receipt(&session, 850, SEALED, RECEIPT);
}

TEST(credit_matches_openssl)
{
    struct cmc_key session = credit_session_of(KEY);
    struct cmc_key key2 = key_of(KEY2);
    struct cmc_terms terms = terms_of(0, CREDIT_HEADER);
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];
    uint8_t crc[TG_CRC_SIZE];

    assert_bytes(cmc_key_bytes(&session), "0737F6C53750D4A4778483A5BFCB9B05AB4C6FA453094661");
    cmc_credit_crc(&terms, crc);
    assert_bytes(TG_SPAN(crc), "1B72");
    cmc_credit_cryptogram(&session, &key2, &terms, crc, cryptogram);
    assert_bytes(TG_SPAN(cryptogram), CREDIT_CRYPTOGRAM);
}

TEST(update_mac_and_pin_block_match_openssl)
{
    struct cmc_key session = session_of(KEY);
    uint8_t block[TG_DES_BLOCK];

    cmc_update_mac(&session, 0x05, 0x04, tg_span_of_text("STOP 042"), block);
    assert_bytes(TG_SPAN(block), "A53D378010764E5D");
    cmc_pin_block(tg_span_of_text("123456"), block);
    assert_bytes(TG_SPAN(block), "916428C69551E1A6");
}

static struct cmc_order order_of(const char *cryptogram)
{
    struct cmc_order order = { .purse = 0x03, .signing = { 0x14, 0x03 } };

    memcpy(order.cryptogram, hex("%s", cryptogram).data, sizeof order.cryptogram);
    memcpy(order.user_data, tg_span_of_text("STOP 042").data, sizeof order.user_data);
    return order;
}

/* Byte `at` of all that an order's cryptogram binds; NULL after the last. */
static uint8_t *bound_byte(struct cmc_order *order, size_t at)
{
    uint8_t *const single[] = { &order->purse, &order->signing.file, &order->signing.number };

    if (at < CMC_CRYPTOGRAM_SIZE)
        return &order->cryptogram[at];
    at -= CMC_CRYPTOGRAM_SIZE;
    if (at < CMC_USER_DATA_SIZE)
        return &order->user_data[at];
    at -= CMC_USER_DATA_SIZE;
    return at < TG_COUNT(single) ? single[at] : NULL;
}

TEST(debit_opens_only_as_it_was_made)
{
    struct cmc_key session = session_of(KEY);
    struct cmc_order order = order_of(DEBIT_CRYPTOGRAM);
    struct cmc_terms made = terms_of(CMC_OPTION_REFUNDABLE, DEBIT_HEADER);
    struct cmc_terms terms;

    assert_true(cmc_open_debit(&session, &order, made.options, &terms));
    assert_int_equal(terms.trp, made.trp);
    assert_true(cmc_record_equal(&terms.record, &made.record));
    assert_false(cmc_open_debit(&session, &order, CMC_OPTION_PLAIN, &terms));
    for (size_t at = 0; bound_byte(&order, at); at++) {
        *bound_byte(&order, at) ^= 1;
        assert_false(cmc_open_debit(&session, &order, made.options, &terms));
        *bound_byte(&order, at) ^= 1;
    }
}

TEST(credit_opens_only_as_it_was_made)
{
    struct cmc_key session = credit_session_of(KEY);
    struct cmc_key key2 = key_of(KEY2);
    struct cmc_order order = order_of(CREDIT_CRYPTOGRAM);
    struct cmc_terms made = terms_of(0, CREDIT_HEADER);
    struct cmc_terms terms;

    assert_true(cmc_open_credit(&session, &key2, &order, &terms));
    assert_int_equal(terms.trp, made.trp);
    assert_true(cmc_record_equal(&terms.record, &made.record));
    assert_false(cmc_open_credit(&session, &session, &order, &terms));
    for (size_t at = 0; bound_byte(&order, at); at++) {
        *bound_byte(&order, at) ^= 1;
        assert_false(cmc_open_credit(&session, &key2, &order, &terms));
        *bound_byte(&order, at) ^= 1;
    }
}

TEST(receipt_with_any_byte_changed_does_not_open)
{
    struct cmc_key session = session_of(KEY);
    uint8_t cryptogram[CMC_RECEIPT_SIZE];
    struct cmc_receipt receipt;

    for (size_t at = 0; at < sizeof cryptogram; at++) {
        memcpy(cryptogram, hex(RECEIPT).data, sizeof cryptogram);
        cryptogram[at] ^= 1;
        assert_false(cmc_open_receipt(&session, cryptogram, &receipt));
    }
}

TEST(sealed_purse_with_any_byte_changed_does_not_open)
{
    struct cmc_key session = session_of(KEY);
    struct cmc_sealed sealed = sealed_of(SEALED);
    struct cmc_purse purse = { .balance = -850 };
    uint8_t answer[TG_ANSWER_MAX] = { 0 };
    struct tg_writer out = TG_WRITER(answer);
    struct cmc_sealed opened;

    cmc_put_sealed_purse(&out, &session, &purse, &sealed);
    for (size_t at = 0; at < out.size; at++) {
        answer[at] ^= 1;
        assert_false(cmc_open_sealed_purse(tg_written(&out), &session, &purse, &opened));
        answer[at] ^= 1;
    }
    assert_false(
        cmc_open_sealed_purse(tg_span_of(answer, out.size - 1), &session, &purse, &opened));
    assert_false(
        cmc_open_sealed_purse(tg_span_of(answer, out.size + 1), &session, &purse, &opened));
    assert_true(cmc_open_sealed_purse(tg_written(&out), &session, &purse, &opened));
    assert_int_equal(purse.balance, -850);
    assert_sealed(&opened, &sealed);
}

TEST(purse_of_a_real_card_is_taken_apart_and_put_back)
{
    struct cmc_key session = session_of(KEY);
    struct cmc_sealed sealed = sealed_of(SEALED);
    uint8_t again[TG_ANSWER_MAX];
    struct tg_writer out = TG_WRITER(again);
    struct cmc_purse purse;
    struct tg_link *card;
    struct tg_error error;

    assert_ok(tg_dump_open(outside_data("cards/cepas-concession.dump"), &card, &error), &error);
    struct tg_answer answer = ask(card, "9032030000");
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    tg_link_close(card);
    cmc_get_purse(&in, &purse);
    assert_true(tg_reader_done(&in));
    assert_int_equal(purse.status, CMC_PURSE_ENABLED);
    assert_int_equal(purse.balance, 136);
    assert_bytes(TG_SPAN(purse.can), "8009000000000110");
    assert_int_equal(purse.expiry, 8657); /* 2018-09-14 */
    assert_int_equal(purse.last_credit.type, CMC_TYPE_TOP_UP);
    assert_int_equal(purse.log_count, CMC_LOG_RECORDS);
    assert_int_equal(purse.last.header.amount, -110);
    assert_memory_equal(purse.last.user_data, "TIT2784 ", CMC_USER_DATA_SIZE);

    cmc_put_sealed_purse(&out, &session, &purse, &sealed);
    assert_memory_equal(again, answer.data, answer.size);
    assert_bytes(tg_span_of(again + answer.size, out.size - answer.size),
                 "F327FC6EB00B9B12BA667948EF148B30 F1D0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(debit_matches_the_cepas_vector),
        cmocka_unit_test(credit_matches_the_cepas_vector),
        cmocka_unit_test(authenticated_read_matches_the_cepas_vector),
        cmocka_unit_test(external_authentication_matches_the_example_in_the_sam_manual),
        cmocka_unit_test(both_diversifications_match_openssl),
        cmocka_unit_test(debit_with_its_certificate_and_receipt_matches_openssl),
        cmocka_unit_test(credit_matches_openssl),
        cmocka_unit_test(update_mac_and_pin_block_match_openssl),
        cmocka_unit_test(debit_opens_only_as_it_was_made),
        cmocka_unit_test(credit_opens_only_as_it_was_made),
        cmocka_unit_test(receipt_with_any_byte_changed_does_not_open),
        cmocka_unit_test(sealed_purse_with_any_byte_changed_does_not_open),
        cmocka_unit_test(purse_of_a_real_card_is_taken_apart_and_put_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
