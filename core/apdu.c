#include "core/apdu.h"

static const struct tg_instruction iso_instructions[] = {
    { TG_ISO_VERIFY, TG_SECRET_COMMAND, "Verify" },
    { TG_ISO_EXTERNAL_AUTHENTICATE, 0, "External Authenticate" },
    { TG_ISO_GET_CHALLENGE, 0, "Get Challenge" },
    { TG_ISO_SELECT, 0, "Select" },
    { TG_ISO_READ_BINARY, 0, "Read Binary" },
    { TG_ISO_READ_RECORD, 0, "Read Record" },
    { TG_ISO_GET_RESPONSE, 0, "Get Response" },
    { TG_ISO_UPDATE_BINARY, 0, "Update Binary" },
    { TG_ISO_UPDATE_RECORD, 0, "Update Record" },
    { TG_ISO_APPEND_RECORD, 0, "Append Record" },
};

static const struct tg_instruction *search(const struct tg_instruction *instructions, size_t count,
                                           uint16_t code)
{
    for (size_t i = 0; i < count; i++)
        if (instructions[i].code == code || instructions[i].code == (code & ~TG_CHANNEL_BITS))
            return &instructions[i];
    return NULL;
}

const struct tg_instruction *tg_instruction_find(const struct tg_dictionary *dictionary,
                                                 uint16_t code)
{
    const struct tg_instruction *own =
        dictionary ? search(dictionary->instructions, dictionary->count, code) : NULL;

    return own ? own : search(iso_instructions, TG_COUNT(iso_instructions), code);
}

static void put_apdu(struct tg_command *command, const struct tg_apdu *apdu)
{
    struct tg_writer out = TG_WRITER(command->bytes);

    tg_put_u16(&out, tg_apdu_code(apdu));
    tg_put_u8(&out, apdu->p1);
    tg_put_u8(&out, apdu->p2);
    if (apdu->data.size > 0)
        tg_put_u8(&out, (uint8_t)apdu->data.size);
    tg_put_span(&out, apdu->data);
    if (apdu->le != TG_LE_NONE)
        tg_put_u8(&out, (uint8_t)apdu->le);
    command->size = apdu->data.size > TG_DATA_MAX || apdu->le > TG_LE_ALL ? 0 : out.size;
}

static void name(struct tg_command *command, const struct tg_dictionary *dictionary, uint16_t code)
{
    const struct tg_instruction *instruction = tg_instruction_find(dictionary, code);

    command->name = instruction ? instruction->name : "unknown command";
    command->secrecy = instruction ? instruction->secrecy : 0;
}

struct tg_command tg_command_of(const struct tg_dictionary *dictionary, uint16_t code, uint8_t p1,
                                uint8_t p2, struct tg_span data, size_t le)
{
    struct tg_command command;

    name(&command, dictionary, code);
    put_apdu(&command, &(struct tg_apdu){ (uint8_t)(code >> 8), (uint8_t)code, p1, p2, data, le });
    return command;
}

struct tg_command tg_command_of_bytes(const struct tg_dictionary *dictionary, struct tg_span bytes)
{
    struct tg_reader in = tg_reader_of(bytes);
    struct tg_command command = { .size = 0 };
    struct tg_writer out = TG_WRITER(command.bytes);

    name(&command, dictionary, tg_get_u16(&in));
    tg_put_span(&out, bytes);
    command.size = out.size;
    return command;
}

bool tg_command_set_le(struct tg_command *command, size_t le)
{
    struct tg_apdu apdu;

    if (!tg_apdu_parse(tg_command_bytes(command), &apdu))
        return false;
    apdu.le = le;
    put_apdu(command, &apdu);
    return true;
}

void tg_command_secret(const struct tg_command *command, size_t *offset, size_t *size)
{
    struct tg_apdu apdu;

    *offset = 0;
    *size = 0;
    if (!(command->secrecy & TG_SECRET_COMMAND) || command->size <= TG_DATA_OFFSET)
        return;
    *offset = TG_DATA_OFFSET;
    /* A mistyped command holds the secret all the same. */
    *size = tg_apdu_parse(tg_command_bytes(command), &apdu) ? apdu.data.size
                                                            : command->size - TG_DATA_OFFSET;
}

bool tg_apdu_parse(struct tg_span bytes, struct tg_apdu *apdu)
{
    struct tg_reader in = tg_reader_of(bytes);

    *apdu = (struct tg_apdu){ .le = TG_LE_NONE };
    apdu->cla = tg_get_u8(&in);
    apdu->ins = tg_get_u8(&in);
    apdu->p1 = tg_get_u8(&in);
    apdu->p2 = tg_get_u8(&in);
    if (in.rest.size > 1)
        apdu->data = tg_get_span(&in, tg_get_u8(&in));
    if (in.rest.size == 1) {
        uint8_t le = tg_get_u8(&in);

        apdu->le = le ? le : TG_LE_ALL;
    }
    return tg_reader_done(&in);
}

bool tg_answer_parse(struct tg_span bytes, struct tg_answer *answer)
{
    struct tg_reader in = tg_reader_of(bytes);

    if (bytes.size < 2 || bytes.size - 2 > sizeof answer->data)
        return false;
    answer->size = bytes.size - 2;
    tg_get_bytes(&in, answer->data, answer->size);
    answer->sw = tg_get_u16(&in);
    return true;
}

void tg_put_answer(struct tg_writer *out, const struct tg_answer *answer)
{
    tg_put_span(out, tg_answer_data(answer));
    tg_put_u16(out, answer->sw);
}
