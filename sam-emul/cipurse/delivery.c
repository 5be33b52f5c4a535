/* The delivery image: one application of each type, with empty key sets, open to all. */
#include "sam-emul/cipurse/internal.h"

static const struct cipurse_rights open_to_all = { .key_count = 1,
                                                   .art = { CIPURSE_MAY_ALL, CIPURSE_MAY_ALL } };

static void deliver_adf(struct cipurse_os *os, enum cipurse_sam_type type)
{
    struct cipurse_adf adf = {
        .descriptor = CIPURSE_FD_SAM_ADF,
        .type = CIPURSE_PROFILE_T,
        .fid = (uint16_t)(CIPURSE_SAM_DELIVERED_ADF + (unsigned)type),
        .ef_limit = CIPURSE_EFS_MAX,
        .sfid_limit = CIPURSE_SFID_MAX,
        .rights = open_to_all,
        .keys = { cipurse_key_of(cipurse_delivery_key.data) },
        .aid = cipurse_sam_aid(type),
    };

    cipurse_os_deliver_adf(os, &adf);
}

static void fill_counters(struct cipurse_os *os, uint16_t fid)
{
    uint8_t record[CIPURSE_VALUE_RECORD_SIZE];
    struct tg_writer out = TG_WRITER(record);

    cipurse_put_value(&out, &(struct cipurse_value){ INT32_MAX, INT32_MAX, 0 });
    for (size_t number = 1; number <= CIPURSE_SAM_DELIVERED_KEYS; number++)
        cipurse_os_write_record(os, cipurse_os_ef(os, fid), number, TG_SPAN(record));
}

static void deliver_files(struct cipurse_os *os, enum cipurse_sam_type type)
{
    struct cipurse_sam_file files[CIPURSE_SAM_DELIVERED_FILES_MAX];
    size_t count = cipurse_sam_delivered_files(type, files);

    for (size_t i = 0; i < count; i++) {
        struct cipurse_ef ef = { files[i].descriptor, 0, files[i].fid, files[i].size, open_to_all };

        cipurse_os_deliver_ef(os, &ef);
        if (ef.descriptor == CIPURSE_FD_VALUE)
            fill_counters(os, ef.fid);
    }
}

static void fill_files(struct cipurse_os *os, const struct cipurse_sam_info *info)
{
    uint8_t bytes[CIPURSE_SAM_PASSWORD_FILE_SIZE];
    struct tg_writer out = TG_WRITER(bytes);

    cipurse_sam_put_info(&out, info);
    cipurse_os_write(os, cipurse_os_ef(os, CIPURSE_SAM_FID_INFO), 0, tg_written(&out));

    out = TG_WRITER(bytes);
    tg_put_fill(&out, CIPURSE_SAM_DELIVERED_PASSWORD, CIPURSE_SAM_PASSWORD_SIZE);
    tg_put_u8(&out, CIPURSE_SAM_DELIVERED_TRIES);
    tg_put_u8(&out, CIPURSE_SAM_DELIVERED_TRIES);
    cipurse_os_write(os, cipurse_os_ef(os, CIPURSE_SAM_FID_PASSWORD), 0, tg_written(&out));
}

void cipurse_sam_deliver(struct cipurse_os *os)
{
    struct cipurse_sam_info info = { .use = CIPURSE_SAM_USE_GENERAL };

    cipurse_os_manufacture(os);
    tg_random_fill(os->chip->random, info.id, sizeof info.id);
    for (info.type = CIPURSE_SAM_TYPE_CIPURSE; info.type <= CIPURSE_SAM_TYPE_GENERIC; info.type++) {
        deliver_adf(os, info.type);
        deliver_files(os, info.type);
        fill_files(os, &info);
    }
}
