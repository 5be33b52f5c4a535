#include "tests/support/cmc_till.h"

#include <string.h>

struct cmc_till cmc_till_of(const struct any_site *site, struct tg_link *card)
{
    struct cmc_till till = { .site = site, .card = card, .generation = 1, .le = CMC_RECEIPT_SIZE };
    struct tg_answer answer = ask(card, "9032030000");
    struct tg_reader in = tg_reader_of(tg_answer_data(&answer));

    cmc_get_purse(&in, &till.purse);
    assert_true(tg_reader_done(&in));
    memcpy(till.nonces.csn, till.purse.csn, CMC_CSN_SIZE);
    memcpy(till.nonces.terminal, "a random", CMC_RANDOM_SIZE);
    till.terms = (struct cmc_terms){
        .trp = 7,
        .purse = CMC_PURSE,
        .record = { { CMC_TYPE_BUS, 0, CMC_TILL_NOON },
                    { 'B', 'U', 'S', ' ', '9', '6', '0', ' ' } },
    };
    return till;
}

static struct cmc_key_ref ref_of(const struct cmc_till *till, enum cmc_key_use use)
{
    return cmc_key_ref_of(use, till->generation);
}

struct cmc_key cmc_till_key(const struct cmc_till *till, enum cmc_key_use use)
{
    const struct cmc_keys *keys = &till->site->keys.cmc;
    struct cmc_key sam_key = { .size = CMC_KEY_SIZE };

    tg_des_cbc(TG_ENCRYPT, tg_blob_bytes(&keys->super_master[till->generation - 1][use]), NULL,
               TG_SPAN(sam_key.bytes), sam_key.bytes);
    return cmc_diversify(&sam_key, (enum cmc_algorithm)till->site->settings.cmc.algorithm,
                         keys->diversifier.bytes, till->purse.can, till->purse.csn,
                         ref_of(till, use));
}

void cmc_till_read(struct cmc_till *till, enum cmc_key_use use)
{
    struct cmc_key key = cmc_till_key(till, use);
    struct cmc_key_ref ref = ref_of(till, use);
    struct tg_answer answer = ask(till->card, "0084000008");

    assert_int_equal(answer.size, CMC_RANDOM_SIZE);
    memcpy(till->nonces.card, answer.data, CMC_RANDOM_SIZE);
    till->session = cmc_session_key(&key, &till->nonces);
    answer = ask(till->card, "903203000A %02X%02X %s 00", ref.file, ref.number,
                 hex_of(TG_SPAN(till->nonces.terminal)));
    assert_int_equal(answer.sw, TG_SW_OK);
    assert_true(cmc_open_sealed_purse(tg_answer_data(&answer), &till->session, &till->purse,
                                      &till->sealed));
}

static struct cmc_order order_of(struct cmc_till *till, enum cmc_key_use use, int32_t amount,
                                 uint8_t options)
{
    till->terms.signing = ref_of(till, CMC_KEY_SIGNING);
    till->terms.record.header.amount = amount;
    till->terms.options = options;
    struct cmc_order order = { .purse = till->terms.purse,
                               .key = ref_of(till, use),
                               .signing = till->terms.signing };

    memcpy(order.terminal_random, till->nonces.terminal, CMC_RANDOM_SIZE);
    memcpy(order.user_data, till->terms.record.user_data, CMC_USER_DATA_SIZE);
    return order;
}

static struct tg_command command_of(const struct cmc_till *till, uint16_t code, uint8_t p1,
                                    uint8_t p2, const struct cmc_order *order)
{
    uint8_t data[CMC_ORDER_SIZE];
    struct tg_writer out = TG_WRITER(data);

    cmc_put_order(&out, order);
    return tg_command_of(&cmc_card_dictionary, code, p1, p2, tg_written(&out), till->le);
}

struct tg_command cmc_till_debit_command(struct cmc_till *till, enum cmc_key_use use,
                                         int32_t amount, uint8_t options)
{
    struct cmc_order order = order_of(till, use, amount, options);
    struct cmc_key key = cmc_till_key(till, use);
    uint8_t crc[TG_CRC_SIZE];

    till->session = cmc_session_key(&key, &till->nonces);
    cmc_debit_crc(&till->terms, crc);
    cmc_debit_cryptogram(&till->session, &till->terms, crc, order.cryptogram);
    return command_of(till, CMC_CARD_DEBIT, 0, options, &order);
}

struct tg_command cmc_till_credit_command(struct cmc_till *till, enum cmc_key_use first,
                                          enum cmc_key_use second, int32_t amount)
{
    struct cmc_order order = order_of(till, first, amount, 0);
    struct cmc_key key1 = cmc_till_key(till, first);
    struct cmc_key key2 = cmc_till_key(till, second);
    struct cmc_key_ref ref = ref_of(till, second);
    uint8_t crc[TG_CRC_SIZE];

    till->session = cmc_credit_session_key(&key1, &till->nonces);
    cmc_credit_crc(&till->terms, crc);
    cmc_credit_cryptogram(&till->session, &key2, &till->terms, crc, order.cryptogram);
    return command_of(till, CMC_CARD_CREDIT, ref.file, ref.number, &order);
}

struct tg_command cmc_till_update_command(const struct cmc_till *till, uint8_t offset,
                                          struct tg_span data)
{
    uint8_t mac[2 * CMC_MAC_SIZE];
    uint8_t body[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(body);

    cmc_update_mac(&till->session, CMC_PRODUCT_SFI, offset, data, mac);
    tg_put_span(&out, data);
    tg_put_bytes(&out, mac, CMC_MAC_SIZE);
    return tg_command_of(&cmc_card_dictionary, CMC_CARD_ATOMIC_UPDATE, CMC_PRODUCT_SFI, offset,
                         tg_written(&out), CMC_MAC_SIZE);
}

static struct tg_answer exchange(const struct cmc_till *till, const struct tg_command *command)
{
    struct tg_span memory = tg_chip_memory(tg_chip_of(till->card));
    uint8_t before[2048];
    struct tg_writer copy = TG_WRITER(before);
    struct tg_answer answer;
    struct tg_error error;

    tg_put_span(&copy, memory);
    assert_ok(tg_link_exchange(till->card, command, &answer, &error), &error);
    if (answer.sw != TG_SW_OK)
        assert_true(tg_span_equal(tg_written(&copy), memory));
    return answer;
}

uint16_t cmc_till_send(const struct cmc_till *till, struct tg_command command)
{
    return exchange(till, &command).sw;
}

static uint16_t transact(struct cmc_till *till, struct tg_command command)
{
    struct tg_answer answer = exchange(till, &command);
    struct cmc_key signing = cmc_till_key(till, CMC_KEY_SIGNING);
    uint32_t transactions = till->sealed.counters.transactions;
    uint8_t certificate[CMC_CERTIFICATE_SIZE];
    struct cmc_receipt receipt;

    if (answer.sw != TG_SW_OK)
        return answer.sw;
    assert_int_equal(answer.size, CMC_RECEIPT_SIZE);
    assert_true(cmc_open_receipt(&till->session, answer.data, &receipt));
    cmc_certificate(&signing, &till->terms, receipt.balance, &receipt.sealed.counters,
                    till->purse.csn, certificate);
    assert_memory_equal(certificate, receipt.sealed.certificate, sizeof certificate);

    cmc_till_read(till, CMC_KEY_SIGNING);
    assert_int_equal(till->purse.balance, receipt.balance);
    assert_memory_equal(certificate, till->sealed.certificate, sizeof certificate);
    assert_int_equal(till->sealed.counters.transactions, transactions + 1);
    assert_true(cmc_record_equal(&till->purse.last, &till->terms.record));
    assert_int_equal(till->purse.last_trp, till->terms.trp);
    assert_int_equal(till->purse.last_options, till->terms.options);
    return answer.sw;
}

uint16_t cmc_till_debit(struct cmc_till *till, enum cmc_key_use use, int32_t amount,
                        uint8_t options)
{
    cmc_till_read(till, CMC_KEY_SIGNING);
    return transact(till, cmc_till_debit_command(till, use, amount, options));
}

uint16_t cmc_till_credit(struct cmc_till *till, int32_t amount)
{
    cmc_till_read(till, CMC_KEY_SIGNING);
    return transact(till, cmc_till_credit_command(till, CMC_KEY_CREDIT1, CMC_KEY_CREDIT2, amount));
}
