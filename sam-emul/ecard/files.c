/* The SAM's files, which the factory makes since no command can, and the commands on them. */
#include "chipos/commands.h"
#include "chipos/fci.h"
#include "core/tlv.h"
#include "sam-emul/ecard/internal.h"

enum {
    DDF_ID = 0x3F01,
    ADF_ID = 0x3F02,
    SAM_VERSION = 0x01,
    PLAIN_RECORDS = 4,
    PLAIN_RECORD_SIZE = 16,
    PLAIN_BYTES = 32,
    NAME_MIN = 5,
    NAME_MAX_SIZE = 16,
    FCI_MAX = 64,
    SELECT_NEXT = 0x02, /* P2 */
    NEEDS_MAC = 0,      /* a file's attribute */
    TAG_RECORD = 0x70,
    TAG_ENTRY = 0x61,
    TAG_DDF_NAME = 0x9D,
    TAG_ADF_NAME = 0x4F,
};

/* The modes of UPDATE RECORD. */
enum {
    RECORD_FIRST,
    RECORD_LAST,
    RECORD_NEXT,
    RECORD_PREVIOUS,
    RECORD_NUMBERED,
};

static uint8_t make_directory(struct tg_fs fs, uint8_t parent, uint16_t id, struct tg_span name,
                              uint16_t space)
{
    struct tg_file_plan plan = {
        .kind = TG_FILE_DIRECTORY, .id = id, .space = space, .name = name
    };

    tg_fs_create(fs, parent, &plan);
    return tg_fs_by_name(fs, name)->number;
}

/* A `record_size` of 0 makes a binary file. Records start as zeros. */
static struct tg_file *make_file(struct tg_fs fs, uint8_t parent, uint8_t sfi, size_t size,
                                 size_t record_size, bool needs_mac)
{
    struct tg_file_plan plan = { .kind = record_size ? TG_FILE_FIXED : TG_FILE_BINARY,
                                 .id = sfi,
                                 .sfi = sfi,
                                 .space = (uint16_t)size,
                                 .record_size = (uint8_t)record_size,
                                 .attributes[NEEDS_MAC] = needs_mac };

    tg_fs_create(fs, parent, &plan);
    struct tg_file *file = tg_fs_by_sfi(fs, parent, sfi);

    file->record_count = (uint8_t)(record_size ? size / record_size : 0);
    return file;
}

static void make_listing(struct tg_fs fs, uint8_t parent, uint16_t tag, struct tg_span name)
{
    uint8_t bytes[3][FCI_MAX];
    struct tg_writer named = TG_WRITER(bytes[0]);
    struct tg_writer entry = TG_WRITER(bytes[1]);
    struct tg_writer record = TG_WRITER(bytes[2]);

    tg_put_tlv(&named, tag, name);
    tg_put_tlv(&entry, TAG_ENTRY, tg_written(&named));
    tg_put_tlv(&record, TAG_RECORD, tg_written(&entry));
    tg_file_update(make_file(fs, parent, ECARD_SFI_DIRECTORY, record.size, record.size, true), 1,
                   tg_written(&record));
}

void ecard_make_files(struct ecard_sam *sam)
{
    struct tg_fs fs = sam->fs;
    struct ecard_sam_info info = { .version = SAM_VERSION,
                                   .instruction_set = ECARD_INSTRUCTION_SET };
    uint8_t mf = make_directory(fs, TG_FS_NO_FILE, TG_FS_MF_ID, ecard_pse_name, ECARD_FS_SIZE);
    uint8_t ddf = make_directory(fs, mf, DDF_ID, ecard_ddf_name, ECARD_FS_SIZE / 2);
    uint8_t adf = make_directory(fs, ddf, ADF_ID, ecard_aid, ECARD_FS_SIZE / 4);
    struct tg_file *file = make_file(fs, mf, ECARD_SFI_SAM, ECARD_SAM_FILE_SIZE, 0, true);
    struct tg_writer out = tg_writer_of(file->body, ECARD_SAM_FILE_SIZE);

    tg_random_fill(sam->chip->random, info.serial, sizeof info.serial);
    ecard_put_sam_file(&out, &info);
    make_file(fs, mf, ECARD_SFI_TERMINAL, PBOC_TERMINAL_SIZE, 0, true);
    make_listing(fs, mf, TAG_DDF_NAME, ecard_ddf_name);
    make_listing(fs, ddf, TAG_ADF_NAME, ecard_aid);
    make_file(fs, adf, ECARD_SFI_APPLICATION, ECARD_APPLICATION_FILE_SIZE, 0, true);
    make_file(fs, adf, ECARD_SFI_PLAIN_RECORDS, (size_t)PLAIN_RECORDS * PLAIN_RECORD_SIZE,
              PLAIN_RECORD_SIZE, false);
    make_file(fs, adf, ECARD_SFI_PLAIN_BYTES, PLAIN_BYTES, 0, false);
}

struct ecard_domain *ecard_domain_of(const struct ecard_sam *sam, uint8_t directory)
{
    const struct tg_file *file = tg_fs_by_number(sam->fs, directory);

    return file && TG_LOAD(file->id) == ADF_ID ? &sam->memory->application : &sam->memory->mf;
}

struct tg_span ecard_file_body(const struct ecard_sam *sam, uint8_t directory, uint8_t sfi)
{
    const struct tg_file *file = tg_fs_by_sfi(sam->fs, directory, sfi);

    return file ? tg_file_body(file) : TG_NO_BYTES;
}

/* Each directory shows those of the public files that it has, which gives the three FCIs. */
static void put_fci(const struct ecard_sam *sam, const struct tg_file *directory,
                    struct tg_writer *out)
{
    static const uint8_t listing[] = { ECARD_SFI_DIRECTORY };
    uint8_t bytes[2][FCI_MAX];
    struct tg_writer files = TG_WRITER(bytes[0]);
    struct tg_writer proprietary = TG_WRITER(bytes[1]);

    for (unsigned sfi = ECARD_SFI_SAM; sfi <= ECARD_SFI_APPLICATION; sfi++)
        tg_put_span(&files, ecard_file_body(sam, directory->number, (uint8_t)sfi));
    if (tg_fs_by_sfi(sam->fs, directory->number, ECARD_SFI_DIRECTORY))
        tg_put_tlv(&proprietary, ECARD_TAG_DIRECTORY_SFI, TG_SPAN(listing));
    if (files.size > 0)
        tg_put_tlv(&proprietary, ECARD_TAG_ISSUER_DATA, tg_written(&files));
    tg_put_fci(out, tg_file_body(directory), tg_written(&proprietary));
}

static bool is_named(const struct tg_file *file, struct tg_span start)
{
    return file->kind == TG_FILE_DIRECTORY && tg_span_starts_with(tg_file_body(file), start);
}

/* The name may be cut short, which is what gives "next" its meaning. */
static uint16_t find_named(const struct ecard_sam *sam, const struct tg_apdu *apdu,
                           struct tg_selection *selection)
{
    struct tg_file *file = NULL;

    if (apdu->p2 != 0 && apdu->p2 != SELECT_NEXT)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size < NAME_MIN || apdu->data.size > NAME_MAX_SIZE)
        return TG_SW_WRONG_LENGTH;
    if (apdu->p2 == SELECT_NEXT) {
        file = tg_fs_by_number(sam->fs, selection->directory);
        if (!file || !is_named(file, apdu->data))
            return TG_SW_NO_FILE;
    }
    do
        file = tg_fs_next(sam->fs, file);
    while (file && !is_named(file, apdu->data));
    if (!file)
        return TG_SW_NO_FILE;
    *selection = (struct tg_selection){ .directory = file->number };
    return TG_SW_OK;
}

/* A locked application is still selected, so that it can be unblocked. */
uint16_t ecard_select(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct ecard_session *session = sam->session;
    uint8_t bare_fci[FCI_MAX];
    struct tg_writer unused = TG_WRITER(bare_fci);
    uint16_t sw = apdu->p1 == TG_SELECT_BY_NAME
                      ? find_named(sam, apdu, &session->selection)
                      : tg_fs_select(sam->fs, &session->selection, apdu, &unused);

    if (sw != TG_SW_OK)
        return sw;
    const struct tg_file *directory = tg_fs_by_number(sam->fs, session->selection.directory);
    uint8_t lock = ecard_domain_of(sam, session->selection.directory)->lock;
    bool entered = session->selection.file == TG_FS_NO_FILE;

    session->record = 0;
    if (entered)
        session->authenticated = false;
    if (lock != ECARD_UNLOCKED)
        return lock == ECARD_LOCKED ? ECARD_SW_SELECTED_LOCKED : ECARD_SW_LOCKED_FOR_GOOD;
    if (entered && directory)
        put_fci(sam, directory, out);
    return TG_SW_OK;
}

static uint16_t locate(struct ecard_sam *sam, const struct tg_apdu *apdu,
                       struct tg_fs_target *target)
{
    struct ecard_session *session = sam->session;
    uint8_t before = session->selection.file;
    uint16_t sw = tg_fs_locate(sam->fs, &session->selection, apdu, target);

    if (session->selection.file != before)
        session->record = 0;
    return sw;
}

uint16_t ecard_read(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct tg_fs_target target;
    struct tg_span data = TG_NO_BYTES;
    uint16_t sw = apdu->data.size > 0 ? TG_SW_WRONG_LENGTH : locate(sam, apdu, &target);

    if (sw == TG_SW_OK)
        sw = tg_fs_read(&target, apdu->le, TG_DATA_MAX, &data);
    tg_put_span(out, data);
    return sw;
}

/* Finds the file as for record 1, and then the record by the pointer. */
static uint16_t locate_record(struct ecard_sam *sam, const struct tg_apdu *apdu,
                              struct tg_fs_target *target)
{
    unsigned mode = tg_record_mode(apdu);
    struct tg_apdu first = *apdu;

    if (mode > RECORD_NUMBERED || (mode != RECORD_NUMBERED && apdu->p1 != 0))
        return TG_SW_WRONG_P1P2;
    first.p1 = 1;
    first.p2 = (uint8_t)(apdu->p2 - mode + RECORD_NUMBERED);
    uint16_t sw = locate(sam, &first, target);

    if (sw != TG_SW_OK)
        return sw;
    size_t current = sam->session->record;
    size_t last = target->file->record_count;
    const size_t numbers[] = {
        [RECORD_FIRST] = 1,
        [RECORD_LAST] = last,
        [RECORD_NEXT] = current + 1,
        [RECORD_PREVIOUS] = current ? current - 1 : last,
        [RECORD_NUMBERED] = apdu->p1 ? apdu->p1 : current,
    };

    target->position = numbers[mode];
    return target->position >= 1 && target->position <= last ? TG_SW_OK : TG_SW_NO_RECORD;
}

uint16_t ecard_update(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    bool record = apdu->ins == TG_ISO_UPDATE_RECORD;
    struct tg_fs_target target;
    struct tg_span data = apdu->data;
    uint16_t sw = record ? locate_record(sam, apdu, &target) : locate(sam, apdu, &target);

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    if (tg_apdu_code(apdu) & TG_TIMECOS_SECURE)
        sw = ecard_check_maintenance(sam, apdu, &data);
    else if (target.file->attributes[NEEDS_MAC])
        sw = TG_SW_MAC_MISSING;
    else if (!sam->session->authenticated)
        sw = TG_SW_SECURITY;
    if (sw == TG_SW_OK)
        sw = tg_fs_write(&target, data);
    if (sw == TG_SW_OK && record && apdu->p1 == 0)
        sam->session->record = target.position;
    return sw;
}
