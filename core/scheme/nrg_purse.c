#include "core/scheme/nrg_purse.h"

#include <string.h>

enum {
    DATA_BLOCKS = 3, /* of a sector */
    CHECK_SIZE = 4,
    CHECKED_SIZE = NRG_BLOCK_SIZE - CHECK_SIZE,
    LAYOUT = 0x5401,
    PLACE_BITS = 4,
    PLACE_MASK = 0x0F,
};

static uint8_t data_block(unsigned sector, size_t index)
{
    return (uint8_t)(nrg_first_block((uint8_t)(sector + index / DATA_BLOCKS)) +
                     index % DATA_BLOCKS);
}

uint8_t nrg_stamp_block(uint8_t place)
{
    return data_block(NRG_STAMP_SECTOR, place - 1U);
}

uint8_t nrg_log_block(uint32_t counter)
{
    return data_block(NRG_LOG_SECTOR, counter % (NRG_LOG_RECORDS + 1));
}

uint8_t nrg_product_block(uint8_t edition, size_t index)
{
    return data_block(NRG_PRODUCT_SECTOR, (size_t)(edition % 2) * NRG_PRODUCT_BLOCKS + index);
}

/* It shows up a half-written block. It has no key, so it proves nothing else. */
static void put_check(struct tg_writer *out)
{
    struct tg_span content = tg_written(out);
    uint8_t digest[TG_SHA256_SIZE];

    tg_sha256(&content, 1, digest);
    tg_put_bytes(out, digest, CHECK_SIZE);
}

void nrg_label_encode(const struct nrg_label *label, uint8_t block[NRG_BLOCK_SIZE])
{
    struct tg_writer out = tg_writer_of(block, NRG_BLOCK_SIZE);

    tg_put_span(&out, TG_SPAN(label->number));
    tg_put_u16(&out, label->last_day);
    tg_put_u16(&out, LAYOUT);
    put_check(&out);
}

bool nrg_label_decode(const uint8_t block[NRG_BLOCK_SIZE], struct nrg_label *label)
{
    struct tg_reader in = tg_reader_of(tg_span_of(block, CHECKED_SIZE));
    uint8_t sound[NRG_BLOCK_SIZE];

    tg_get_bytes(&in, label->number, sizeof label->number);
    label->last_day = tg_get_u16(&in);
    nrg_label_encode(label, sound);
    return memcmp(block, sound, sizeof sound) == 0;
}

static uint8_t turn_of(const struct nrg_head *head)
{
    return (uint8_t)(head->counter + head->edition);
}

uint8_t nrg_head_block(const struct nrg_head *head)
{
    return (uint8_t)(NRG_HEAD_BLOCK + turn_of(head) % 2);
}

void nrg_head_encode(const struct nrg_head *head, uint8_t block[NRG_BLOCK_SIZE])
{
    struct tg_writer out = tg_writer_of(block, NRG_BLOCK_SIZE);

    tg_put_u24(&out, head->counter);
    tg_put_u8(&out, head->edition);
    tg_put_u24(&out, head->balance);
    tg_put_u24(&out, head->spent);
    for (size_t i = 0; i < NRG_STAMPS; i += 2)
        tg_put_u8(&out, (uint8_t)(head->places[i] << PLACE_BITS | head->places[i + 1]));
    put_check(&out);
}

static bool get_head(struct tg_reader *blocks, uint8_t block, struct nrg_head *head)
{
    struct tg_span bytes = tg_get_span(blocks, NRG_BLOCK_SIZE);
    struct tg_reader in = tg_reader_of(bytes);
    uint8_t sound[NRG_BLOCK_SIZE];

    head->counter = tg_get_u24(&in);
    head->edition = tg_get_u8(&in);
    head->balance = tg_get_u24(&in);
    head->spent = tg_get_u24(&in);
    for (size_t i = 0; i < NRG_STAMPS; i += 2) {
        uint8_t pair = tg_get_u8(&in);

        head->places[i] = pair >> PLACE_BITS;
        head->places[i + 1] = pair & PLACE_MASK;
        if (head->places[i] > NRG_STAMP_PLACES || head->places[i + 1] > NRG_STAMP_PLACES)
            return false;
    }
    nrg_head_encode(head, sound);
    return tg_span_equal(bytes, TG_SPAN(sound)) && nrg_head_block(head) == block;
}

bool nrg_head_choose(const uint8_t blocks[2 * NRG_BLOCK_SIZE], struct nrg_head *head)
{
    struct tg_reader in = tg_reader_of(tg_span_of(blocks, 2 * (size_t)NRG_BLOCK_SIZE));
    struct nrg_head second = { 0 };
    bool has_first = get_head(&in, NRG_HEAD_BLOCK, head);
    bool has_second = get_head(&in, NRG_HEAD_BLOCK + 1, &second);

    if (has_second && (!has_first || (uint8_t)(turn_of(&second) - turn_of(head)) == 1))
        *head = second;
    return has_first || has_second;
}

void nrg_put_record(struct tg_writer *out, const struct nrg_record *record)
{
    tg_put_u8(out, record->type);
    tg_put_u32(out, record->wall);
    tg_put_u32(out, (uint32_t)record->amount);
    tg_put_u32(out, record->terminal);
    tg_put_u24(out, record->seq);
}

void nrg_get_record(struct tg_reader *in, struct nrg_record *record)
{
    record->type = tg_get_u8(in);
    record->wall = tg_get_u32(in);
    record->amount = (int32_t)tg_get_u32(in);
    record->terminal = tg_get_u32(in);
    record->seq = tg_get_u24(in);
}

bool nrg_record_equal(const struct nrg_record *a, const struct nrg_record *b)
{
    return a->type == b->type && a->wall == b->wall && a->amount == b->amount &&
           a->terminal == b->terminal && a->seq == b->seq;
}

void nrg_put_evidence(struct tg_writer *out, const struct nrg_evidence *evidence)
{
    tg_put_span(out, TG_SPAN(evidence->number));
    tg_put_span(out, TG_SPAN(evidence->chip));
    nrg_put_record(out, &evidence->record);
    tg_put_u24(out, evidence->counter);
    tg_put_u24(out, evidence->balance);
    tg_put_u8(out, evidence->edition);
    tg_put_span(out, TG_SPAN(evidence->fingerprint));
}

bool nrg_parse_evidence(struct tg_span bytes, struct nrg_evidence *evidence)
{
    struct tg_reader in = tg_reader_of(bytes);

    tg_get_bytes(&in, evidence->number, sizeof evidence->number);
    tg_get_bytes(&in, evidence->chip, sizeof evidence->chip);
    nrg_get_record(&in, &evidence->record);
    evidence->counter = tg_get_u24(&in);
    evidence->balance = tg_get_u24(&in);
    evidence->edition = tg_get_u8(&in);
    tg_get_bytes(&in, evidence->fingerprint, sizeof evidence->fingerprint);
    return tg_reader_done(&in);
}
