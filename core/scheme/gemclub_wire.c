#include "core/scheme/gemclub_wire.h"

#include "core/bcd.h"
#include "core/calendar.h"

enum {
    CENTURY = 2000,
};

static const struct tg_instruction instructions[] = {
    { GEMCLUB_SELECT_SPEED, 0, "Select Communication Speed" },
    { GEMCLUB_TRANSACT, TG_SECRET_COMMAND, "Award, Redeem or Use Rule" },
    { GEMCLUB_READ_PARAMETER, TG_SECRET_COMMAND, "Read Parameter" },
    { GEMCLUB_DELETE_OBJECT, TG_SECRET_COMMAND, "Delete Object" },
    { GEMCLUB_UPDATE_PARAMETER, TG_SECRET_COMMAND, "Update Parameter" },
    { GEMCLUB_CREATE_OBJECT, TG_SECRET_COMMAND, "Create Object" },
    { GEMCLUB_UPDATE_RECORD_MAC, 0, "Update Record with MAC" },
    { GEMCLUB_APPEND_RECORD_MAC, 0, "Append Record with MAC" },
};

const struct tg_dictionary gemclub_card_dictionary = { instructions, TG_COUNT(instructions) };

void gemclub_put_date(struct tg_writer *out, int64_t day)
{
    struct tg_civil civil = tg_civil_of(day * TG_DAY);

    tg_put_bcd(out, civil.year - CENTURY);
    tg_put_bcd(out, civil.month);
    tg_put_bcd(out, civil.day);
}

int64_t gemclub_get_date(struct tg_reader *in)
{
    struct tg_civil civil = { 0 };
    int64_t wall = 0;

    civil.year = CENTURY + tg_get_bcd(in);
    civil.month = tg_get_bcd(in);
    civil.day = tg_get_bcd(in);
    if (!tg_civil_wall(&civil, &wall))
        in->spoiled = true;
    return wall / TG_DAY;
}

void gemclub_put_identity(struct tg_writer *out, const struct gemclub_identity *identity)
{
    tg_put_span(out, TG_SPAN(identity->number));
    gemclub_put_date(out, identity->first_day);
    gemclub_put_date(out, identity->last_day);
}

struct gemclub_identity gemclub_get_identity(struct tg_reader *in)
{
    struct gemclub_identity identity;

    tg_get_bytes(in, identity.number, sizeof identity.number);
    identity.first_day = gemclub_get_date(in);
    identity.last_day = gemclub_get_date(in);
    return identity;
}

void gemclub_put_macro(struct tg_writer *out, const struct gemclub_macro *macro)
{
    tg_put_u8(out, macro->action);
    tg_put_u8(out, macro->counter);
    tg_put_u24(out, macro->unit);
    tg_put_u24(out, macro->points);
}

struct gemclub_macro gemclub_get_macro(struct tg_reader *in)
{
    struct gemclub_macro macro;

    macro.action = tg_get_u8(in);
    macro.counter = tg_get_u8(in);
    macro.unit = tg_get_u24(in);
    macro.points = tg_get_u24(in);
    return macro;
}

uint64_t gemclub_macro_points(const struct gemclub_macro *macro, uint32_t amount)
{
    return (uint64_t)macro->points * (macro->unit == 0 ? 1 : amount / macro->unit);
}

static struct tg_command open_command(uint16_t code, uint8_t p1, uint8_t p2, struct tg_span data,
                                      size_t le)
{
    struct tg_command command = tg_command_of(&gemclub_card_dictionary, code, p1, p2, data, le);

    command.secrecy = 0;
    return command;
}

struct tg_command gemclub_read_information(void)
{
    return open_command(GEMCLUB_READ_PARAMETER, 0, 0, TG_NO_BYTES, GEMCLUB_INFORMATION_SIZE);
}

struct tg_command gemclub_read_parameter(uint8_t tag, uint8_t sfi)
{
    static const uint8_t no_code[GEMCLUB_MAC_SIZE];

    return open_command(GEMCLUB_READ_PARAMETER, tag, sfi, TG_SPAN(no_code), TG_LE_NONE);
}

struct tg_command gemclub_read_record(uint8_t sfi, uint8_t number, size_t size)
{
    return open_command(TG_ISO_READ_RECORD, number, GEMCLUB_BY_NUMBER(sfi), TG_NO_BYTES, size);
}

struct gemclub_request gemclub_transaction_request(const struct gemclub_transaction *transaction)
{
    struct gemclub_request request = { .code = GEMCLUB_TRANSACT,
                                       .p1 = (uint8_t)transaction->action,
                                       .p2 = transaction->sfi };
    struct tg_writer out = TG_WRITER(request.body);

    tg_put_span(&out, TG_SPAN(transaction->terminal_data));
    gemclub_put_date(&out, transaction->day);
    tg_put_u24(&out, transaction->amount);
    request.size = out.spoiled ? 0 : out.size;
    return request;
}

struct gemclub_request gemclub_record_request(uint8_t sfi, uint8_t record, struct tg_span content)
{
    struct gemclub_request request = {
        .code = record ? GEMCLUB_UPDATE_RECORD_MAC : GEMCLUB_APPEND_RECORD_MAC,
        .p1 = record,
        .p2 = record ? GEMCLUB_BY_NUMBER(sfi) : (uint8_t)(sfi << 3),
    };
    struct tg_writer out = TG_WRITER(request.body);

    tg_put_span(&out, content);
    request.size = out.spoiled ? 0 : out.size;
    return request;
}

struct tg_command gemclub_command_of(const struct gemclub_request *request,
                                     const uint8_t mac[GEMCLUB_MAC_SIZE])
{
    static const char *const actions[] = { NULL, "Award", "Redeem", "Use Rule" };
    uint8_t data[GEMCLUB_BUFFER_SIZE];
    struct tg_writer out = TG_WRITER(data);

    tg_put_bytes(&out, request->body, request->size);
    tg_put_bytes(&out, mac, GEMCLUB_MAC_SIZE);
    struct tg_command command =
        open_command(request->code, request->p1, request->p2, tg_written(&out), TG_LE_NONE);

    if (request->code == GEMCLUB_TRANSACT && request->p1 > 0 && request->p1 < TG_COUNT(actions))
        command.name = actions[request->p1];
    if (request->code == GEMCLUB_UPDATE_PARAMETER &&
        (request->p1 == GEMCLUB_TAG_CODE_VALUE || request->p1 >= GEMCLUB_TAG_KEY_LEFT))
        command.secrecy = TG_SECRET_COMMAND;
    if (request->size == 0)
        command.size = 0;
    return command;
}

void gemclub_put_result(struct tg_writer *out, const struct gemclub_request *request,
                        uint32_t result)
{
    if (request->p1 == GEMCLUB_USE_RULE)
        tg_put_u16(out, (uint16_t)result);
    else
        tg_put_u24(out, result);
}

void gemclub_put_receipt_body(struct tg_writer *out, const struct gemclub_request *request,
                              const struct gemclub_receipt *receipt)
{
    tg_put_u16(out, receipt->ctc);
    if (request->code != GEMCLUB_TRANSACT)
        return;
    gemclub_put_result(out, request, receipt->result);
    tg_put_span(out, TG_SPAN(receipt->proof));
}

bool gemclub_parse_receipt(struct tg_span answer, const struct gemclub_request *request,
                           struct gemclub_receipt *receipt)
{
    struct tg_reader in = tg_reader_of(answer);

    *receipt = (struct gemclub_receipt){ .ctc = tg_get_u16(&in) };
    if (request->code == GEMCLUB_TRANSACT) {
        receipt->result = request->p1 == GEMCLUB_USE_RULE ? tg_get_u16(&in) : tg_get_u24(&in);
        tg_get_bytes(&in, receipt->proof, sizeof receipt->proof);
    }
    tg_get_bytes(&in, receipt->mac, sizeof receipt->mac);
    return tg_reader_done(&in);
}
