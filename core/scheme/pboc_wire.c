#include "core/scheme/pboc_wire.h"

#include "core/bcd.h"
#include "core/calendar.h"
#include "core/hex.h"
#include "core/tlv.h"

enum {
    SERIAL_PREFIX_SIZE = 2,
    IDENTIFY_LC = 0x0A, /* what the SAM's specification puts under MAC1, though more is sent */
    YEAR_MAX = 9999,
};

static const struct tg_instruction card_instructions[] = {
    { PBOC_CARD_ERASE_DF, 0, "Erase DF" },
    { PBOC_CARD_INITIALIZE, 0, "Initialize" },
    { PBOC_CARD_CREDIT_FOR_LOAD, 0, "Credit for Load" },
    { PBOC_CARD_DEBIT, 0, "Debit for Purchase" },
    { PBOC_CARD_GET_PROOF, 0, "Get Transaction Prove" },
    { PBOC_CARD_GET_BALANCE, 0, "Get Balance" },
    { PBOC_CARD_UPDATE_CAPP, 0, "Update CAPP Data Cache" },
    { PBOC_CARD_UPDATE_BINARY_MAC, 0, "Update Binary with MAC" },
    { PBOC_CARD_UNBLOCK, 0, "Application Unblock" },
    { PBOC_CARD_BLOCK, 0, "Application Block" },
    { PBOC_CARD_GET_CANCELLABLE, 0, "Get Cancellable Purchase" },
    { PBOC_CARD_CREDIT_FOR_CANCEL, 0, "Credit for Cancel" },
    { PBOC_CARD_IDENTIFY, 0, "Get Sub-application Data" },
    { TG_TIMECOS_CREATE_FILE, 0, "Create File" },
    { TG_TIMECOS_WRITE_KEY, TG_SECRET_COMMAND, "Write Key" },
    { TG_TIMECOS_WRITE_KEY | TG_TIMECOS_SECURE, TG_SECRET_COMMAND, "Write Key" },
};

const struct tg_dictionary pboc_card_dictionary = { card_instructions,
                                                    TG_COUNT(card_instructions) };

bool pboc_is_purchase(uint8_t type)
{
    return type == PBOC_TYPE_PURCHASE || type == PBOC_TYPE_CAPP;
}

bool pboc_sw_is_unsupported(uint16_t sw)
{
    return sw == TG_SW_WRONG_INS || sw == TG_SW_WRONG_CLA || sw == TG_SW_WRONG_P1P2 ||
           sw == TG_SW_UNSUPPORTED;
}

static void put_date(struct tg_writer *out, const struct tg_civil *civil)
{
    if (civil->year < 0 || civil->year > YEAR_MAX) {
        out->spoiled = true;
        return;
    }
    tg_put_bcd(out, civil->year / 100);
    tg_put_bcd(out, civil->year % 100);
    tg_put_bcd(out, civil->month);
    tg_put_bcd(out, civil->day);
}

void pboc_put_time(struct tg_writer *out, int64_t wall)
{
    struct tg_civil civil = tg_civil_of(wall);

    put_date(out, &civil);
    tg_put_bcd(out, civil.hour);
    tg_put_bcd(out, civil.minute);
    tg_put_bcd(out, civil.second);
}

void pboc_put_date(struct tg_writer *out, int64_t day)
{
    struct tg_civil civil = tg_civil_of(day * TG_DAY);

    put_date(out, &civil);
}

bool pboc_time_wall(const uint8_t time[PBOC_TIME_SIZE], int64_t *wall)
{
    struct tg_reader in = tg_reader_of(tg_span_of(time, PBOC_TIME_SIZE));
    struct tg_civil civil;

    civil.year = tg_get_bcd(&in) * 100;
    civil.year += tg_get_bcd(&in);
    civil.month = tg_get_bcd(&in);
    civil.day = tg_get_bcd(&in);
    civil.hour = tg_get_bcd(&in);
    civil.minute = tg_get_bcd(&in);
    civil.second = tg_get_bcd(&in);
    return tg_reader_done(&in) && tg_civil_wall(&civil, wall);
}

bool pboc_date_day(const uint8_t date[PBOC_DATE_SIZE], int64_t *day)
{
    const uint8_t midnight[PBOC_TIME_SIZE] = { date[0], date[1], date[2], date[3] };
    int64_t wall;

    if (!pboc_time_wall(midnight, &wall))
        return false;
    *day = wall / TG_DAY;
    return true;
}

void pboc_put_issuer_file(struct tg_writer *out, const struct pboc_issuer_file *file)
{
    tg_put_span(out, TG_SPAN(file->issuer));
    tg_put_u8(out, file->type);
    tg_put_u8(out, file->version);
    tg_put_span(out, TG_SPAN(file->serial));
    tg_put_span(out, TG_SPAN(file->start));
    tg_put_span(out, TG_SPAN(file->expiry));
    tg_put_span(out, TG_SPAN(file->issuer_data));
}

struct pboc_issuer_file pboc_get_issuer_file(struct tg_reader *in)
{
    struct pboc_issuer_file file;

    tg_get_bytes(in, file.issuer, sizeof file.issuer);
    file.type = tg_get_u8(in);
    file.version = tg_get_u8(in);
    tg_get_bytes(in, file.serial, sizeof file.serial);
    tg_get_bytes(in, file.start, sizeof file.start);
    tg_get_bytes(in, file.expiry, sizeof file.expiry);
    tg_get_bytes(in, file.issuer_data, sizeof file.issuer_data);
    return file;
}

bool pboc_fci_issuer_data(struct tg_span fci, struct tg_span *data)
{
    return tg_tlv_find(fci, PBOC_TAG_FCI, data) && tg_tlv_find(*data, PBOC_TAG_PROPRIETARY, data) &&
           tg_tlv_find(*data, PBOC_TAG_ISSUER_FILE, data);
}

bool pboc_fci_issuer_file(struct tg_span fci, struct pboc_issuer_file *file)
{
    struct tg_span value;

    if (!pboc_fci_issuer_data(fci, &value))
        return false;
    struct tg_reader in = tg_reader_of(value);

    *file = pboc_get_issuer_file(&in);
    return !in.spoiled;
}

struct tg_span pboc_card_factor(const struct pboc_issuer_file *file)
{
    struct tg_reader in = tg_reader_of(TG_SPAN(file->serial));

    tg_get_span(&in, SERIAL_PREFIX_SIZE);
    return in.rest;
}

char *pboc_id_format(const struct pboc_issuer_file *file, char text[PBOC_ID_TEXT_SIZE])
{
    bool is_long = tg_load(file->serial, SERIAL_PREFIX_SIZE) != 0;

    return tg_hex_format(is_long ? TG_SPAN(file->serial) : pboc_card_factor(file), text,
                         PBOC_ID_TEXT_SIZE);
}

void pboc_put_log_record(struct tg_writer *out, const struct pboc_log_record *record)
{
    tg_put_u16(out, record->counter);
    tg_put_u24(out, record->overdraft);
    tg_put_u32(out, record->amount);
    tg_put_u8(out, record->type);
    tg_put_span(out, TG_SPAN(record->terminal));
    tg_put_span(out, TG_SPAN(record->time));
}

struct pboc_log_record pboc_get_log_record(struct tg_reader *in)
{
    struct pboc_log_record record;

    record.counter = tg_get_u16(in);
    record.overdraft = tg_get_u24(in);
    record.amount = tg_get_u32(in);
    record.type = tg_get_u8(in);
    tg_get_bytes(in, record.terminal, sizeof record.terminal);
    tg_get_bytes(in, record.time, sizeof record.time);
    return record;
}

void pboc_put_capp_record(struct tg_writer *out, const uint8_t data[PBOC_CAPP_DATA_SIZE])
{
    tg_put_u8(out, PBOC_CAPP_TAG);
    tg_put_u8(out, 1 + PBOC_CAPP_DATA_SIZE);
    tg_put_u8(out, 0); /* not locked */
    tg_put_bytes(out, data, PBOC_CAPP_DATA_SIZE);
}

void pboc_get_capp_record(struct tg_reader *in, uint8_t data[PBOC_CAPP_DATA_SIZE])
{
    uint8_t tag = tg_get_u8(in);
    uint8_t size = tg_get_u8(in);

    if (tag != PBOC_CAPP_TAG || size != 1 + PBOC_CAPP_DATA_SIZE)
        in->spoiled = true;
    tg_get_u8(in);
    tg_get_bytes(in, data, PBOC_CAPP_DATA_SIZE);
}

void pboc_put_start(struct tg_writer *out, const struct pboc_start *start)
{
    tg_put_u8(out, start->key_index);
    tg_put_u32(out, start->amount);
    tg_put_span(out, TG_SPAN(start->terminal));
}

struct pboc_start pboc_get_start(struct tg_reader *in)
{
    struct pboc_start start;

    start.key_index = tg_get_u8(in);
    start.amount = tg_get_u32(in);
    tg_get_bytes(in, start.terminal, sizeof start.terminal);
    return start;
}

void pboc_put_purchase_answer(struct tg_writer *out, const struct pboc_purchase_answer *answer)
{
    tg_put_u32(out, answer->balance);
    tg_put_u16(out, answer->counter);
    tg_put_u24(out, answer->overdraft);
    tg_put_u8(out, answer->key_version);
    tg_put_u8(out, answer->algorithm);
    tg_put_span(out, TG_SPAN(answer->random));
}

struct pboc_purchase_answer pboc_get_purchase_answer(struct tg_reader *in)
{
    struct pboc_purchase_answer answer;

    answer.balance = tg_get_u32(in);
    answer.counter = tg_get_u16(in);
    answer.overdraft = tg_get_u24(in);
    answer.key_version = tg_get_u8(in);
    answer.algorithm = tg_get_u8(in);
    tg_get_bytes(in, answer.random, sizeof answer.random);
    return answer;
}

void pboc_put_load_answer(struct tg_writer *out, const struct pboc_load_answer *answer)
{
    tg_put_u32(out, answer->balance);
    tg_put_u16(out, answer->counter);
    tg_put_u8(out, answer->key_version);
    tg_put_u8(out, answer->algorithm);
    tg_put_span(out, TG_SPAN(answer->random));
    tg_put_span(out, TG_SPAN(answer->mac1));
}

struct pboc_load_answer pboc_get_load_answer(struct tg_reader *in)
{
    struct pboc_load_answer answer;

    answer.balance = tg_get_u32(in);
    answer.counter = tg_get_u16(in);
    answer.key_version = tg_get_u8(in);
    answer.algorithm = tg_get_u8(in);
    tg_get_bytes(in, answer.random, sizeof answer.random);
    tg_get_bytes(in, answer.mac1, sizeof answer.mac1);
    return answer;
}

void pboc_put_subapplication(struct tg_writer *out, const struct pboc_subapplication *data)
{
    tg_put_span(out, TG_SPAN(data->enterprise));
    tg_put_span(out, TG_SPAN(data->holder));
    tg_put_u32(out, data->holder_number);
    tg_put_u8(out, data->index);
    tg_put_span(out, TG_SPAN(data->expiry));
    tg_put_u8(out, data->type);
    tg_put_u8(out, data->locked);
}

struct pboc_subapplication pboc_get_subapplication(struct tg_reader *in)
{
    struct pboc_subapplication data;

    tg_get_bytes(in, data.enterprise, sizeof data.enterprise);
    tg_get_bytes(in, data.holder, sizeof data.holder);
    data.holder_number = tg_get_u32(in);
    data.index = tg_get_u8(in);
    tg_get_bytes(in, data.expiry, sizeof data.expiry);
    data.type = tg_get_u8(in);
    data.locked = tg_get_u8(in);
    return data;
}

void pboc_put_identify_request(struct tg_writer *out,
                               const uint8_t enterprise[PBOC_ENTERPRISE_SIZE], uint8_t index)
{
    tg_put_u16(out, PBOC_CARD_IDENTIFY);
    tg_put_u16(out, 0);
    tg_put_u8(out, IDENTIFY_LC);
    tg_put_bytes(out, enterprise, PBOC_ENTERPRISE_SIZE);
    tg_put_u8(out, index);
}
