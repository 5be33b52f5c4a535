#include "tests/support/cmc_bench.h"

#include <string.h>

#include "sam-emul/cmc/sam.h"

#define PEER_CHALLENGE "A0A1A2A3A4A5A6A7"
#define CARD_CHALLENGE "B0B1B2B3B4B5B6B7"

uint16_t bench_keep(struct bench *bench, struct tg_answer answer)
{
    bench->answer = answer;
    return answer.sw;
}

const char *bench_data(const struct bench *bench)
{
    return hex_of(tg_answer_data(&bench->answer));
}

static void start(struct bench *bench, enum tg_protocol protocol, const void *memory)
{
    struct tg_chip *chip =
        tg_chip_new(&cmc_sam_kind, protocol, tg_random_seeded(&bench->seed), memory);

    assert_non_null(chip);
    bench->link = tg_chip_link(chip);
}

void bench_blank(struct bench *bench, enum tg_protocol protocol)
{
    *bench = (struct bench){
        .seed = 1,
        .trp = 7,
        .purse = { .version = 2, .balance = 500, .autoload = 2000, .issuer_data_size = 32 },
    };
    memcpy(bench->purse.can, hex(BENCH_CAN).data, CMC_CAN_SIZE);
    memcpy(bench->purse.csn, hex(BENCH_CSN).data, CMC_CSN_SIZE);
    start(bench, protocol, NULL);
}

void bench_restart(struct bench *bench)
{
    struct tg_link *old = bench->link;

    start(bench, old->protocol, tg_chip_memory(tg_chip_of(old)).data);
    tg_link_close(old);
}

void bench_close(struct bench *bench)
{
    tg_link_close(bench->link);
}

uint16_t bench_authenticate(struct bench *bench, struct tg_span key)
{
    if (bench_send(bench, "00840000 08") != TG_SW_OK)
        return bench->answer.sw;
    tg_des_ecb(TG_ENCRYPT, key, tg_answer_data(&bench->answer), bench->answer.data);
    return bench_send(bench, "00820000 08 %s", bench_data(bench));
}

uint16_t bench_open_channel(struct bench *bench)
{
    struct cmc_channel *channel = &bench->channel;

    if (bench->type == CMC_SAM_MASTER) {
        bench_send(bench, "00840000 08");
        *channel =
            cmc_channel_of(hex(BENCH_MASTER_KEY), bench->answer.data, hex(PEER_CHALLENGE).data);
        return bench_send(bench, "80860000 10" PEER_CHALLENGE "%s",
                          hex_of(TG_SPAN(channel->card_cryptogram)));
    }
    if (bench_send(bench, "80500000 08" PEER_CHALLENGE "00") != TG_SW_OK)
        return bench->answer.sw;
    *channel = cmc_channel_of(hex(BENCH_MASTER_KEY), hex(PEER_CHALLENGE).data, bench->answer.data);
    return bench_send(bench, "80820000 08 %s", hex_of(TG_SPAN(channel->host_cryptogram)));
}

uint16_t bench_verify_pin(struct bench *bench, uint8_t number, const char *pin)
{
    uint8_t block[CMC_PIN_BLOCK_SIZE];

    cmc_pin_block(tg_span_of_text(pin), block);
    return bench_send(bench, "802000%02X 08 %s", number, hex_of(TG_SPAN(block)));
}

uint16_t bench_write_pin(struct bench *bench, uint8_t p1, uint8_t number, const char *pin)
{
    uint8_t sealed[CMC_SEALED_PIN_MAX];
    struct tg_writer out = TG_WRITER(sealed);

    cmc_seal_pin(&out, hex(BENCH_MASTER_KEY), tg_span_of_text(pin), 3);
    return bench_send(bench, "8062%02X%02X %02zX %s", p1, number, out.size,
                      hex_of(tg_written(&out)));
}

struct cmc_key_record bench_key(uint8_t number)
{
    static const uint8_t uses[] = { 0, CMC_USE_AUTOLOAD, CMC_USE_DEBIT, CMC_USE_SIGN };
    struct cmc_key_record key = {
        .number = number,
        .uses = CMC_USE_VALID | CMC_USE_DERIVE |
                (number < TG_COUNT(uses) ? uses[number] : CMC_USE_CREDIT),
        .tries.allowed = 3,
        .diversification = 1,
        .limit = number == BENCH_SIGNING ? 0 : BENCH_LIMIT,
        .key.size = CMC_KEY_SIZE,
    };

    for (size_t i = 0; i < CMC_KEY_SIZE; i++)
        key.key.bytes[i] = (uint8_t)((size_t)number * 0x20 + i);
    return key;
}

uint16_t bench_put_key(struct bench *bench, const struct cmc_key_record *key)
{
    uint8_t record[CMC_KEY_RECORD_SIZE];
    uint8_t payload[CMC_SEALED_KEY_SIZE];
    struct tg_writer clear = TG_WRITER(record);
    struct tg_writer sealed = TG_WRITER(payload);

    if (bench->type == CMC_SAM_MASTER) {
        cmc_put_key_body(&clear, key);
        return bench_send(bench, "805C95%02X 1E %s", key->number, hex_of(tg_written(&clear)));
    }
    cmc_put_key_record(&clear, key);
    cmc_seal_payload(&sealed, tg_span_of(bench->channel.key.bytes, CMC_KEY_SIZE), TG_SPAN(record));
    return bench_send(bench, "805C15%02X 24 %s", key->number, hex_of(TG_SPAN(payload)));
}

static void personalise(struct bench *bench)
{
    uint8_t block[CMC_DIVERSIFICATION_SIZE];

    assert_sw(bench, TG_SW_OK, "80680100 01 02");
    memcpy(block, hex("0101" BENCH_DIVERSIFIER).data, sizeof block);
    if (bench->type != CMC_SAM_MASTER) {
        assert_int_equal(bench_open_channel(bench), TG_SW_OK);
        tg_des_ecb(TG_ENCRYPT, cmc_key_bytes(&bench->channel.key), TG_SPAN(block), block);
    }
    assert_sw(bench, TG_SW_OK, "80660000 08 %s", hex_of(TG_SPAN(block)));
    for (unsigned number = BENCH_AUTOLOAD; number <= BENCH_CREDIT2; number++) {
        struct cmc_key_record key = bench_key((uint8_t)number);

        assert_int_equal(bench_put_key(bench, &key), TG_SW_OK);
    }
    assert_int_equal(bench_write_pin(bench, CMC_P1_PIN_SET, 1, BENCH_PIN1), TG_SW_OK);
    assert_int_equal(bench_write_pin(bench, CMC_P1_PIN_SET, 2, BENCH_PIN2), TG_SW_OK);
}

static void create(struct bench *bench, uint8_t sfi)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    if (sfi == CMC_PIN_SFI)
        cmc_put_pin_file(&out);
    else
        cmc_put_key_file(&out, 6);
    assert_sw(bench, TG_SW_OK, "80E000%02X 07 %s", sfi, hex_of(tg_written(&out)));
}

void bench_issue(struct bench *bench, enum tg_protocol protocol, uint8_t type, uint8_t state)
{
    bench_blank(bench, protocol);
    bench->type = type;
    assert_int_equal(bench_authenticate(bench, TG_SPAN(cmc_transport_key)), TG_SW_OK);
    create(bench, CMC_PIN_SFI);
    create(bench, 0x15);
    assert_sw(bench, TG_SW_OK, "80D43900 10" BENCH_MASTER_KEY);
    assert_int_equal(bench_authenticate(bench, hex(BENCH_MASTER_KEY)), TG_SW_OK);
    assert_sw(bench, TG_SW_OK, "80680000 01 %02X", type);
    if (state >= CMC_STATE_PERSO)
        personalise(bench);
    assert_sw(bench, TG_SW_OK, "80680100 01 %02X", state);
    bench_restart(bench);
}

static struct cmc_key card_key(const struct bench *bench, uint8_t number)
{
    struct cmc_key_record master = bench_key(number);

    return cmc_diversify(&master.key, CMC_ALGORITHM_CBC, hex(BENCH_DIVERSIFIER).data,
                         bench->purse.can, bench->purse.csn, (struct cmc_key_ref){ 0x15, number });
}

static struct cmc_nonces nonces_of(const struct bench *bench, const uint8_t *terminal)
{
    struct cmc_nonces nonces;

    memcpy(nonces.terminal, terminal, sizeof nonces.terminal);
    memcpy(nonces.card, hex(CARD_CHALLENGE).data, sizeof nonces.card);
    memcpy(nonces.csn, bench->purse.csn, sizeof nonces.csn);
    return nonces;
}

struct tg_span bench_purse_data(struct bench *bench, uint8_t key)
{
    uint8_t answer[TG_ANSWER_MAX];
    struct tg_writer out = TG_WRITER(answer);
    struct cmc_key own = card_key(bench, key);

    bench_send(bench, "00840000 08");
    struct cmc_nonces nonces = nonces_of(bench, bench->answer.data);

    bench->read_key = cmc_session_key(&own, &nonces);
    cmc_put_sealed_purse(&out, &bench->read_key, &bench->purse, &bench->sealed);
    return hex("15%02X" CARD_CHALLENGE "%s", key, hex_of(tg_written(&out)));
}

uint16_t bench_read_purse(struct bench *bench, uint8_t key)
{
    struct tg_span data = bench_purse_data(bench, key);

    return bench_send(bench, "805615%02X %02zX %s", key, data.size, hex_of(data));
}

#define ORDER_TAIL "03 1503 %02X %06X 3A000000 5553455244415441" CARD_CHALLENGE "2A"

uint16_t bench_compute_debit(struct bench *bench, uint8_t p1, uint8_t key, int32_t amount)
{
    bench_send(bench, "00840000 08");
    return bench_send(bench, "805B%02X00 26 15%02X 1503 15%02X %08X 01" ORDER_TAIL, p1, key, key,
                      bench->trp, CMC_TYPE_BUS, (unsigned)amount & 0xFFFFFFU);
}

uint16_t bench_compute_credit(struct bench *bench, uint8_t type, int32_t amount)
{
    bench_send(bench, "00840000 08");
    return bench_send(bench, "80580000 29 1504 1505 1503 1504 1505 %08X" ORDER_TAIL, bench->trp,
                      type, (unsigned)amount & 0xFFFFFFU);
}

static void book(struct bench *bench, const struct cmc_header *header, uint8_t key)
{
    bench->sealed.counters.transactions++;
    if (header->type == CMC_TYPE_MODIFY) {
        bench->sealed.counters.modifications++;
        return;
    }
    bench->purse.balance += header->amount + (key == BENCH_AUTOLOAD ? bench->purse.autoload : 0);
    if (key == BENCH_AUTOLOAD || key == BENCH_CREDIT1)
        bench->sealed.counters.top_ups++;
}

const char *bench_card_pays(struct bench *bench)
{
    uint8_t receipt[CMC_RECEIPT_SIZE];
    struct tg_apdu apdu;
    struct cmc_terms terms;

    assert_int_equal(bench->answer.size, 42);
    assert_true(tg_apdu_parse(tg_answer_data(&bench->answer), &apdu));
    struct tg_reader in = tg_reader_of(apdu.data);
    struct cmc_order order = cmc_get_order(&in);
    struct cmc_nonces nonces = nonces_of(bench, order.terminal_random);
    struct cmc_key key = card_key(bench, order.key.number);
    struct cmc_key signing = card_key(bench, order.signing.number);
    struct cmc_key session = cmc_session_key(&key, &nonces);

    if (tg_apdu_code(&apdu) == CMC_CARD_CREDIT) {
        struct cmc_key key2 = card_key(bench, apdu.p2);

        session = cmc_credit_session_key(&key, &nonces);
        assert_true(cmc_open_credit(&session, &key2, &order, &terms));
    } else {
        assert_int_equal(tg_apdu_code(&apdu), CMC_CARD_DEBIT);
        assert_true(cmc_open_debit(&session, &order, apdu.p2, &terms));
    }
    book(bench, &terms.record.header, order.key.number);
    cmc_certificate(&signing, &terms, bench->purse.balance, &bench->sealed.counters,
                    bench->purse.csn, bench->sealed.certificate);
    cmc_seal_receipt(&session, &(struct cmc_receipt){ bench->purse.balance, bench->sealed },
                     receipt);
    return hex_of(TG_SPAN(receipt));
}
