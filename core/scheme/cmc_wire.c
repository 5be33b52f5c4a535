#include "core/scheme/cmc_wire.h"

#include <string.h>

static const struct tg_instruction sam_instructions[] = {
    { CMC_SAM_VERIFY_PIN, TG_SECRET_COMMAND, "Verify PIN" },
    { CMC_SAM_INITIALIZE_UPDATE, 0, "Initialize Update" },
    { CMC_SAM_DIVERSIFY_KEY, TG_SECRET_ANSWER, "Diversify Key" },
    { CMC_SAM_VERIFY_READ_PURSE, 0, "Verify Read Purse" },
    { CMC_SAM_COMPUTE_CREDIT, 0, "Compute Credit Crypt" },
    { CMC_SAM_VERIFY_CREDIT, 0, "Verify Credit Receipt Crypt" },
    { CMC_SAM_COMPUTE_DEBIT, 0, "Compute Debit Crypt" },
    { CMC_SAM_PUT_KEY, TG_SECRET_COMMAND, "Put Key" },
    { CMC_SAM_VERIFY_DEBIT, 0, "Verify Debit Receipt Crypt" },
    { CMC_SAM_GET_KEY, TG_SECRET_ANSWER, "Get Key" },
    { CMC_SAM_MANAGE_PIN, TG_SECRET_COMMAND, "PIN Set/Change/Unblock" },
    { CMC_SAM_LOCK_KEY, 0, "Lock/Unlock Key" },
    { CMC_SAM_SET_DIVERSIFICATION, TG_SECRET_COMMAND, "Set Diversification Data" },
    { CMC_SAM_SET_TYPE_OR_STATE, 0, "Set Card Type/State" },
    { CMC_SAM_GET_CARD_INFO, 0, "Get Card Info" },
    { CMC_SAM_SET_COUNTER_OR_TRP, 0, "Set Txn Counter/TRP" },
    { CMC_SAM_GET_DIVERSIFICATION, TG_SECRET_ANSWER, "Get Diversification Data" },
    { CMC_SAM_EXTERNAL_AUTHENTICATE, 0, "External Authenticate" },
    { CMC_SAM_GET_HOST_CRYPTOGRAM, 0, "Get Host Cryptogram" },
    { CMC_SAM_COMPUTE_UPDATE_MAC, 0, "Compute Atomic Update MAC" },
    { CMC_SAM_VERIFY_UPDATE_MAC, 0, "Verify Atomic Update MAC" },
    { CMC_SAM_WRITE_KEY, TG_SECRET_COMMAND, "Write Key" },
    { CMC_SAM_CREATE_FILE, 0, "Create File" },
    { CMC_SAM_WRITE_KEY_SECURE, TG_SECRET_COMMAND, "Write Key" },
};

static const struct tg_instruction card_instructions[] = {
    { CMC_CARD_READ_PURSE, 0, "Read Purse" },
    { CMC_CARD_DEBIT, 0, "Debit" },
    { CMC_CARD_CREDIT, 0, "Credit" },
    { CMC_CARD_ATOMIC_UPDATE, 0, "Atomic Update" },
    { CMC_CARD_GET_STATUS, 0, "Get Card Status" },
    { CMC_CARD_BEGIN_PERSO, 0, "Begin Personalisation" },
    { CMC_CARD_LOAD_KEY, TG_SECRET_COMMAND, "Load Key" },
    { CMC_CARD_CREATE_PURSE, 0, "Create Purse" },
    { CMC_CARD_LOAD_PRODUCT, 0, "Load Product" },
};

const struct tg_dictionary cmc_sam_dictionary = { sam_instructions, TG_COUNT(sam_instructions) };
const struct tg_dictionary cmc_card_dictionary = { card_instructions, TG_COUNT(card_instructions) };

const char *cmc_sam_type_name(uint8_t type)
{
    static const char *const names[] = {
        "unknown", "master", "perso", "credit", "debit", "product", "combo",
    };

    return names[type < TG_COUNT(names) ? type : 0];
}

void cmc_put_key_ref(struct tg_writer *out, struct cmc_key_ref key)
{
    tg_put_u8(out, key.file);
    tg_put_u8(out, key.number);
}

struct cmc_key_ref cmc_get_key_ref(struct tg_reader *in)
{
    struct cmc_key_ref key;

    key.file = tg_get_u8(in);
    key.number = tg_get_u8(in);
    return key;
}

void cmc_put_header(struct tg_writer *out, const struct cmc_header *header)
{
    tg_put_u8(out, header->type);
    tg_put_i24(out, header->amount);
    tg_put_u32(out, header->seconds);
}

struct cmc_header cmc_get_header(struct tg_reader *in)
{
    struct cmc_header header;

    header.type = tg_get_u8(in);
    header.amount = tg_get_i24(in);
    header.seconds = tg_get_u32(in);
    return header;
}

void cmc_put_record(struct tg_writer *out, const struct cmc_record *record)
{
    cmc_put_header(out, &record->header);
    tg_put_span(out, TG_SPAN(record->user_data));
}

struct cmc_record cmc_get_record(struct tg_reader *in)
{
    struct cmc_record record;

    record.header = cmc_get_header(in);
    tg_get_bytes(in, record.user_data, sizeof record.user_data);
    return record;
}

bool cmc_record_equal(const struct cmc_record *a, const struct cmc_record *b)
{
    return a->header.type == b->header.type && a->header.amount == b->header.amount &&
           a->header.seconds == b->header.seconds &&
           memcmp(a->user_data, b->user_data, sizeof a->user_data) == 0;
}

void cmc_put_counters(struct tg_writer *out, const struct cmc_counters *counters)
{
    tg_put_u24(out, counters->transactions);
    tg_put_u24(out, counters->top_ups);
    tg_put_u16(out, counters->modifications);
}

struct cmc_counters cmc_get_counters(struct tg_reader *in)
{
    struct cmc_counters counters;

    counters.transactions = tg_get_u24(in);
    counters.top_ups = tg_get_u24(in);
    counters.modifications = tg_get_u16(in);
    return counters;
}

void cmc_put_purse(struct tg_writer *out, const struct cmc_purse *purse)
{
    if (purse->issuer_data_size > sizeof purse->issuer_data)
        out->spoiled = true;
    tg_put_u8(out, purse->version);
    tg_put_u8(out, purse->status);
    tg_put_i24(out, purse->balance);
    tg_put_i24(out, purse->autoload);
    tg_put_span(out, TG_SPAN(purse->can));
    tg_put_span(out, TG_SPAN(purse->csn));
    tg_put_u16(out, purse->expiry);
    tg_put_u16(out, purse->creation);
    tg_put_u32(out, purse->last_credit_trp);
    cmc_put_header(out, &purse->last_credit);
    tg_put_u8(out, purse->log_count);
    tg_put_u8(out, purse->issuer_data_size);
    tg_put_u32(out, purse->last_trp);
    cmc_put_record(out, &purse->last);
    tg_put_bytes(out, purse->issuer_data, purse->issuer_data_size);
    tg_put_u8(out, purse->last_options);
}

void cmc_get_purse(struct tg_reader *in, struct cmc_purse *purse)
{
    purse->version = tg_get_u8(in);
    purse->status = tg_get_u8(in);
    purse->balance = tg_get_i24(in);
    purse->autoload = tg_get_i24(in);
    tg_get_bytes(in, purse->can, sizeof purse->can);
    tg_get_bytes(in, purse->csn, sizeof purse->csn);
    purse->expiry = tg_get_u16(in);
    purse->creation = tg_get_u16(in);
    purse->last_credit_trp = tg_get_u32(in);
    purse->last_credit = cmc_get_header(in);
    purse->log_count = tg_get_u8(in);
    purse->issuer_data_size = tg_get_u8(in);
    purse->last_trp = tg_get_u32(in);
    purse->last = cmc_get_record(in);
    if (purse->issuer_data_size > sizeof purse->issuer_data) {
        purse->issuer_data_size = 0;
        in->spoiled = true;
    }
    tg_get_bytes(in, purse->issuer_data, purse->issuer_data_size);
    purse->last_options = tg_get_u8(in);
}

void cmc_put_order(struct tg_writer *out, const struct cmc_order *order)
{
    tg_put_u8(out, order->purse);
    cmc_put_key_ref(out, order->key);
    cmc_put_key_ref(out, order->signing);
    tg_put_span(out, TG_SPAN(order->terminal_random));
    tg_put_span(out, TG_SPAN(order->cryptogram));
    tg_put_span(out, TG_SPAN(order->user_data));
}

struct cmc_order cmc_get_order(struct tg_reader *in)
{
    struct cmc_order order;

    order.purse = tg_get_u8(in);
    order.key = cmc_get_key_ref(in);
    order.signing = cmc_get_key_ref(in);
    tg_get_bytes(in, order.terminal_random, sizeof order.terminal_random);
    tg_get_bytes(in, order.cryptogram, sizeof order.cryptogram);
    tg_get_bytes(in, order.user_data, sizeof order.user_data);
    return order;
}
