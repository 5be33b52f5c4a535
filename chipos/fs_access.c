#include "chipos/fs_access.h"

#include "chipos/commands.h"
#include "chipos/fci.h"

enum {
    SELECT_NO_ANSWER = 0x0C, /* P2 of SELECT */
    SFI_BITS = 0x1F,
};

static struct tg_file *find_near(struct tg_fs fs, uint8_t current, uint16_t id)
{
    const struct tg_file *directory = tg_fs_by_number(fs, current);
    struct tg_file *file = tg_fs_by_id(fs, id == TG_FS_MF_ID ? TG_FS_NO_FILE : current, id);

    if (file || !directory)
        return file;
    file = tg_fs_by_number(fs, directory->parent);
    if (!file || TG_LOAD(file->id) != id)
        file = tg_fs_by_id(fs, directory->parent, id);
    return file && file->kind == TG_FILE_DIRECTORY ? file : NULL;
}

uint16_t tg_fs_select(struct tg_fs fs, struct tg_selection *selection, const struct tg_apdu *apdu,
                      struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    bool by_name = apdu->p1 == TG_SELECT_BY_NAME;
    uint16_t id = apdu->data.size > 0 ? tg_get_u16(&in) : TG_FS_MF_ID;

    if ((!by_name && apdu->p1 != TG_SELECT_BY_ID) || (apdu->p2 && apdu->p2 != SELECT_NO_ANSWER))
        return TG_SW_WRONG_P1P2;
    if (by_name ? apdu->data.size == 0 : !tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    const struct tg_file *file =
        by_name ? tg_fs_by_name(fs, apdu->data) : find_near(fs, selection->directory, id);

    if (!file)
        return TG_SW_NO_FILE;
    if (file->kind != TG_FILE_DIRECTORY) {
        selection->file = file->number;
        return TG_SW_OK;
    }
    *selection = (struct tg_selection){ .directory = file->number };
    if (apdu->p2 != SELECT_NO_ANSWER && tg_file_body(file).size > 0)
        tg_put_fci(out, tg_file_body(file), TG_NO_BYTES);
    return TG_SW_OK;
}

struct address {
    bool valid;
    bool binary;
    uint8_t sfi; /* 0 for the current file */
    size_t position;
};

static struct address address_of(const struct tg_apdu *apdu)
{
    uint8_t sfi = tg_record_sfi(apdu);
    uint8_t mode = tg_record_mode(apdu);

    if (apdu->ins == TG_ISO_APPEND_RECORD)
        return (struct address){ apdu->p1 == 0 && mode == 0, false, sfi, 0 };
    if (apdu->ins != TG_ISO_READ_BINARY && apdu->ins != TG_ISO_UPDATE_BINARY)
        return (struct address){ apdu->p1 != 0 && mode == TG_RECORD_BY_NUMBER, false, sfi,
                                 apdu->p1 };
    if (apdu->p1 & TG_BINARY_BY_SFI)
        return (struct address){ (apdu->p1 & ~SFI_BITS) == TG_BINARY_BY_SFI, true,
                                 apdu->p1 & SFI_BITS, apdu->p2 };
    return (struct address){ true, true, 0, (size_t)apdu->p1 << 8 | apdu->p2 };
}

uint16_t tg_fs_locate(struct tg_fs fs, struct tg_selection *selection, const struct tg_apdu *apdu,
                      struct tg_fs_target *target)
{
    struct address address = address_of(apdu);
    struct tg_file *file = address.sfi ? tg_fs_by_sfi(fs, selection->directory, address.sfi)
                                       : tg_fs_by_number(fs, selection->file);

    if (!address.valid)
        return TG_SW_WRONG_P1P2;
    if (!file)
        return address.sfi ? TG_SW_NO_FILE : TG_SW_NO_CURRENT_EF;
    if (address.binary ? file->kind != TG_FILE_BINARY : !tg_file_has_records(file))
        return TG_SW_WRONG_FILE_TYPE;
    selection->file = file->number;
    *target = (struct tg_fs_target){ file, address.position };
    return TG_SW_OK;
}

uint16_t tg_fs_read(const struct tg_fs_target *target, size_t le, size_t most, struct tg_span *data)
{
    bool binary = target->file->kind == TG_FILE_BINARY;
    struct tg_reader in = tg_reader_of(binary ? tg_file_body(target->file)
                                              : tg_file_record(target->file, target->position));

    tg_get_span(&in, binary ? target->position : 0);
    if (in.rest.size == 0)
        return binary ? TG_SW_WRONG_OFFSET : TG_SW_NO_RECORD;
    if (le == TG_LE_NONE || (!binary && in.rest.size > most))
        return TG_SW_WRONG_LENGTH;

    size_t size = in.rest.size < most ? in.rest.size : most;

    if (le != TG_LE_ALL && (binary ? le > size : le != size))
        return (uint16_t)(TG_SW_WRONG_LE | (uint8_t)size);
    *data = tg_get_span(&in, le == TG_LE_ALL ? size : le);
    return TG_SW_OK;
}

uint16_t tg_fs_write(const struct tg_fs_target *target, struct tg_span data)
{
    if (data.size == 0)
        return TG_SW_WRONG_LENGTH;
    if (target->file->kind == TG_FILE_BINARY)
        return tg_file_write(target->file, target->position, data);
    if (target->position == 0)
        return tg_file_append(target->file, data);
    return tg_file_update(target->file, target->position, data);
}
