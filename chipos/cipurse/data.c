/* Reading and changing binary, record and value files. */
#include <string.h>

#include "chipos/cipurse/internal.h"
#include "chipos/commands.h"

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

uint16_t cipurse_run_read_binary(const struct cipurse_call *call)
{
    uint8_t list_bytes[TG_ANSWER_MAX];
    struct tg_writer list = TG_WRITER(list_bytes);
    struct tg_reader in = tg_reader_of(cipurse_file_body(call->file));
    size_t le = call->apdu->le;

    if (cipurse_file_fid(call->file) == CIPURSE_FID_FILELIST) {
        cipurse_os_put_file_list(call->os, &list);
        in = tg_reader_of(tg_written(&list));
    }
    tg_get_span(&in, call->position);
    if (in.spoiled || in.rest.size == 0)
        return TG_SW_WRONG_OFFSET;
    size_t size = least(in.rest.size, le == TG_LE_ALL ? call->out->capacity : le);

    tg_put_span(call->out, tg_get_span(&in, size));
    return le == TG_LE_ALL || size == le ? TG_SW_OK : TG_SW_END_OF_FILE;
}

static bool put_at(struct cipurse_os *os, const struct cipurse_file *file, size_t offset,
                   struct tg_span data)
{
    size_t size = cipurse_file_body(file).size;

    if (offset > size || data.size > size - offset)
        return false;
    struct cipurse_copies copies = cipurse_os_change(os, file);

    for (size_t i = 0; i < copies.count && data.size > 0; i++)
        memmove(copies.files[i]->body + offset, data.data, data.size);
    return true;
}

bool cipurse_os_write(struct cipurse_os *os, const struct cipurse_file *file, size_t offset,
                      struct tg_span data)
{
    return !cipurse_file_is(file, CIPURSE_IS_DF) && put_at(os, file, offset, data);
}

uint16_t cipurse_run_update_binary(const struct cipurse_call *call)
{
    const struct cipurse_file *file = call->file;

    if (cipurse_file_is_predefined(file) && cipurse_file_fid(file) != CIPURSE_FID_IO_CONFIG)
        return TG_SW_SECURITY;
    if (call->position >= cipurse_file_body(file).size)
        return TG_SW_WRONG_OFFSET;
    return put_at(call->os, file, call->position, call->apdu->data) ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

bool cipurse_file_value(const struct cipurse_file *file, size_t number,
                        struct cipurse_value *record)
{
    struct tg_reader in = tg_reader_of(cipurse_file_record(file, number));

    cipurse_get_value(&in, record);
    return cipurse_file_is(file, CIPURSE_IS_VALUE) && tg_reader_done(&in);
}

static int32_t previous_value(const struct cipurse_file *file, size_t number)
{
    struct tg_span record = cipurse_file_record(file, number);

    return (int32_t)tg_load(record.data + record.size, CIPURSE_AMOUNT_SIZE);
}

static void set_value(struct cipurse_file *file, size_t number, const struct cipurse_value *record,
                      int32_t previous)
{
    struct tg_writer out =
        tg_writer_of(file->body + (number - 1) * CIPURSE_VALUE_PLACE, CIPURSE_VALUE_PLACE);

    cipurse_put_value(&out, record);
    tg_put_u32(&out, (uint32_t)previous);
}

void cipurse_file_reset_value(struct cipurse_file *file, size_t number,
                              const struct cipurse_value *record)
{
    set_value(file, number, record, record->value);
}

static bool store_value(struct cipurse_os *os, const struct cipurse_file *file, size_t number,
                        const struct cipurse_value *record, int32_t previous)
{
    if (record->value < record->minimum || record->value > record->maximum)
        return false;
    struct cipurse_copies copies = cipurse_os_change(os, file);

    for (size_t i = 0; i < copies.count; i++)
        set_value(copies.files[i], number, record, previous);
    return true;
}

/* Answers from one record or several, as many as Le and the answer have room for. */
static uint16_t read_records(const struct cipurse_call *call, unsigned mode, size_t size,
                             bool with_previous)
{
    size_t each = size + (with_previous ? CIPURSE_AMOUNT_SIZE : 0);
    size_t room = least(call->apdu->le, call->out->capacity) / each;
    size_t first = call->position;

    if (mode != CIPURSE_ONE_RECORD && mode != CIPURSE_FROM_RECORD)
        return CIPURSE_SW_WRONG_P1P2;
    if (cipurse_file_record(call->file, first).size == 0)
        return TG_SW_NO_RECORD;
    if (room == 0)
        return TG_SW_WRONG_LENGTH;
    size_t last = mode == CIPURSE_ONE_RECORD ? first : call->file->records_used;

    for (size_t number = first; number <= last && number < first + room; number++) {
        tg_put_bytes(call->out, cipurse_file_record(call->file, number).data, size);
        if (with_previous)
            tg_put_u32(call->out, (uint32_t)previous_value(call->file, number));
    }
    return TG_SW_OK;
}

uint16_t cipurse_run_read_record(const struct cipurse_call *call)
{
    return read_records(call, tg_record_mode(call->apdu), call->file->record_size, false);
}

uint16_t cipurse_run_read_value(const struct cipurse_call *call)
{
    unsigned mode = tg_record_mode(call->apdu);
    unsigned with_previous = mode & CIPURSE_WITH_PREVIOUS;

    return read_records(call, mode - with_previous, CIPURSE_AMOUNT_SIZE, with_previous);
}

bool cipurse_os_write_record(struct cipurse_os *os, const struct cipurse_file *file, size_t number,
                             struct tg_span record)
{
    struct tg_reader in = tg_reader_of(record);
    struct cipurse_value value;

    if (record.size == 0 || record.size != cipurse_file_record(file, number).size)
        return false;
    if (!cipurse_file_is(file, CIPURSE_IS_VALUE))
        return put_at(os, file, (number - 1) * record.size, record);
    cipurse_get_value(&in, &value);
    return store_value(os, file, number, &value, value.value);
}

static uint16_t check_one_record(const struct cipurse_call *call, size_t data_size)
{
    if (tg_record_mode(call->apdu) != CIPURSE_ONE_RECORD)
        return CIPURSE_SW_WRONG_P1P2;
    if (cipurse_file_record(call->file, call->position).size == 0)
        return TG_SW_NO_RECORD;
    return call->apdu->data.size == data_size ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

uint16_t cipurse_run_update_record(const struct cipurse_call *call)
{
    uint16_t sw = check_one_record(call, call->file->record_size);

    if (sw != TG_SW_OK)
        return sw;
    return cipurse_os_write_record(call->os, call->file, call->position, call->apdu->data)
               ? TG_SW_OK
               : TG_SW_WRONG_DATA;
}

uint16_t cipurse_run_append_record(const struct cipurse_call *call)
{
    struct tg_span record = call->apdu->data;

    if (call->position != 0 || tg_record_mode(call->apdu) != 0)
        return CIPURSE_SW_WRONG_P1P2;
    if (record.size != call->file->record_size)
        return TG_SW_WRONG_LENGTH;
    struct cipurse_copies copies = cipurse_os_change(call->os, call->file);

    for (size_t i = 0; i < copies.count; i++) {
        struct cipurse_file *file = copies.files[i];

        memmove(file->body + record.size, file->body, cipurse_file_body(file).size - record.size);
        memcpy(file->body, record.data, record.size);
        if (file->records_used < file->record_count)
            file->records_used++;
    }
    return TG_SW_OK;
}

/* A refund may go as far as the value before the last change, and leaves nothing to refund. */
static bool move_value(struct cipurse_os *os, const struct cipurse_file *file, size_t number,
                       int64_t amount, bool is_refund)
{
    struct cipurse_value record;

    if (!cipurse_file_value(file, number, &record) || amount > (int64_t)INT32_MAX - record.value ||
        amount < (int64_t)INT32_MIN - record.value)
        return false;
    int32_t before = record.value;
    int32_t bound = previous_value(file, number);

    record.value = (int32_t)(before + amount);
    if (is_refund && ((amount > 0 && record.value > bound) || (amount < 0 && record.value < bound)))
        return false;
    return store_value(os, file, number, &record, is_refund ? record.value : before);
}

bool cipurse_os_add_value(struct cipurse_os *os, const struct cipurse_file *file, size_t number,
                          int64_t amount)
{
    return move_value(os, file, number, amount, false);
}

static uint16_t change_value(const struct cipurse_call *call, int64_t sign, bool is_refund)
{
    struct tg_reader in = tg_reader_of(call->apdu->data);
    uint32_t amount = tg_get_u32(&in);
    uint16_t sw = check_one_record(call, CIPURSE_AMOUNT_SIZE);
    struct cipurse_value before;

    if (sw != TG_SW_OK)
        return sw;
    if (amount > INT32_MAX)
        return TG_SW_WRONG_DATA;
    cipurse_file_value(call->file, call->position, &before);
    if (!move_value(call->os, call->file, call->position, sign * amount, is_refund))
        return CIPURSE_SW_PAST_LIMIT;
    if (call->apdu->le != TG_LE_NONE)
        tg_put_u32(call->out, (uint32_t)(before.value + sign * amount));
    return TG_SW_OK;
}

uint16_t cipurse_run_increase(const struct cipurse_call *call)
{
    return change_value(call, +1, false);
}

uint16_t cipurse_run_decrease(const struct cipurse_call *call)
{
    return change_value(call, -1, false);
}

uint16_t cipurse_run_limited_increase(const struct cipurse_call *call)
{
    return change_value(call, +1, true);
}

uint16_t cipurse_run_limited_decrease(const struct cipurse_call *call)
{
    return change_value(call, -1, true);
}
