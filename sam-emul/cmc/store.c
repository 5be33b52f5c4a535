/* Keys and PINs, in record files of the MF, and diversification data. */
#include "sam-emul/cmc/internal.h"

static struct tg_file *record_file(const struct cmc_sam *sam, uint8_t sfi)
{
    struct tg_file *file = tg_fs_by_sfi(sam->os.fs, TG_FS_MF, sfi);

    return file && (file->kind == TG_FILE_FIXED || file->kind == TG_FILE_VARIABLE) ? file : NULL;
}

/* A record starts with the number of its key or PIN, which is never 0. Returns 0 for none. */
static size_t place_of(const struct tg_file *file, uint8_t number)
{
    for (size_t place = 1; file && number != 0 && place <= file->record_count; place++) {
        struct tg_reader in = tg_reader_of(tg_file_record(file, place));

        if (tg_get_u8(&in) == number)
            return place;
    }
    return 0;
}

static struct tg_reader load(const struct tg_file *file, uint8_t number)
{
    return tg_reader_of(file ? tg_file_record(file, place_of(file, number)) : TG_NO_BYTES);
}

/* Pads `record` to the file's record size, and wipes it afterwards. */
static uint16_t save(struct tg_file *file, uint8_t number, struct tg_writer *record)
{
    size_t place = place_of(file, number);
    uint16_t sw = TG_SW_NO_FILE;

    if (file) {
        if (file->record_size > record->size)
            tg_put_fill(record, 0, file->record_size - record->size);
        sw = place ? tg_file_update(file, place, tg_written(record))
                   : tg_file_append(file, tg_written(record));
    }
    tg_wipe(record->data, record->size);
    return sw == TG_SW_WRONG_LENGTH ? TG_SW_NO_SPACE : sw;
}

bool cmc_sam_is_blocked(struct cmc_tries tries)
{
    return tries.wrong >= tries.allowed;
}

bool cmc_sam_has_key_file(const struct cmc_sam *sam, uint8_t sfi)
{
    return sfi != CMC_PIN_SFI && record_file(sam, sfi) != NULL;
}

uint16_t cmc_sam_load_key(struct cmc_sam *sam, struct cmc_key_ref key)
{
    struct tg_reader in = load(record_file(sam, key.file), key.number);

    if (!cmc_sam_has_key_file(sam, key.file))
        return TG_SW_NO_FILE;
    sam->scratch.master = cmc_get_key_record(&in);
    return in.spoiled ? TG_SW_WRONG_DATA : TG_SW_OK;
}

uint16_t cmc_sam_save_key(struct cmc_sam *sam, uint8_t sfi)
{
    uint8_t record[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(record);

    cmc_put_key_record(&out, &sam->scratch.master);
    return save(record_file(sam, sfi), sam->scratch.master.number, &out);
}

uint16_t cmc_sam_use_key(struct cmc_sam *sam, struct cmc_key_ref key, unsigned uses)
{
    struct cmc_key_record *master = &sam->scratch.master;
    uint16_t sw = cmc_sam_load_key(sam, key);

    if (sw != TG_SW_OK)
        return sw;
    if (!(master->uses & CMC_USE_VALID))
        return TG_SW_CONDITIONS;
    if (cmc_sam_is_blocked(master->tries))
        return TG_SW_BLOCKED;
    if (master->uses & uses)
        return TG_SW_OK;
    master->tries.wrong++;
    cmc_sam_save_key(sam, key.file);
    return TG_SW_CONDITIONS;
}

uint16_t cmc_sam_diversify(const struct cmc_sam *sam, const uint8_t can[CMC_CAN_SIZE],
                           const uint8_t csn[CMC_CSN_SIZE], struct cmc_key_ref card_key,
                           struct cmc_key *key)
{
    const struct cmc_key_record *master = &sam->scratch.master;
    struct cmc_diversification how;

    if (!cmc_sam_find_diversification(sam, master->diversification, &how))
        return TG_SW_CONDITIONS;
    *key = cmc_diversify(&master->key, how.algorithm, how.diversifier, can, csn, card_key);
    return TG_SW_OK;
}

bool cmc_sam_load_pin(struct cmc_sam *sam, uint8_t number)
{
    struct tg_reader in = load(record_file(sam, CMC_PIN_SFI), number);

    tg_get_u8(&in);
    return number <= CMC_PINS && cmc_get_pin(&in, &sam->scratch.pin);
}

uint16_t cmc_sam_save_pin(struct cmc_sam *sam, uint8_t number)
{
    uint8_t record[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(record);

    tg_put_u8(&out, number);
    cmc_put_pin(&out, &sam->scratch.pin);
    return save(record_file(sam, CMC_PIN_SFI), number, &out);
}

bool cmc_sam_diversification_at(const struct cmc_sam *sam, size_t place,
                                struct cmc_diversification *record)
{
    struct tg_reader in = tg_reader_of(TG_SPAN(sam->memory->diversifications[place]));

    *record = cmc_get_diversification(&in);
    return record->algorithm != 0;
}

bool cmc_sam_find_diversification(const struct cmc_sam *sam, uint8_t id,
                                  struct cmc_diversification *record)
{
    for (size_t place = 0; place < CMC_DIVERSIFICATIONS_MAX; place++)
        if (cmc_sam_diversification_at(sam, place, record) && record->id == id)
            return true;
    return false;
}
