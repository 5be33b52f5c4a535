#include "chipos/fs.h"

#include <string.h>

static size_t end_of(struct tg_fs fs, const struct tg_file *file)
{
    return file ? (size_t)(file->body - fs.memory) + TG_LOAD(file->size) : 0;
}

struct tg_file *tg_fs_next(struct tg_fs fs, struct tg_file *previous)
{
    size_t at = end_of(fs, previous);

    if (fs.size - at < sizeof(struct tg_file))
        return NULL;
    struct tg_file *file = (struct tg_file *)(fs.memory + at);

    return file->kind != 0 && end_of(fs, file) <= fs.size ? file : NULL;
}

struct tg_file *tg_fs_by_number(struct tg_fs fs, uint8_t number)
{
    struct tg_file *file = tg_fs_next(fs, NULL);

    while (file && file->number != number)
        file = tg_fs_next(fs, file);
    return file;
}

static struct tg_file *next_child(struct tg_fs fs, uint8_t directory, struct tg_file *file)
{
    do
        file = tg_fs_next(fs, file);
    while (file && file->parent != directory);
    return file;
}

struct tg_file *tg_fs_by_id(struct tg_fs fs, uint8_t directory, uint16_t id)
{
    struct tg_file *file = next_child(fs, directory, NULL);

    while (file && TG_LOAD(file->id) != id)
        file = next_child(fs, directory, file);
    return file;
}

struct tg_file *tg_fs_by_sfi(struct tg_fs fs, uint8_t directory, uint8_t sfi)
{
    struct tg_file *file = sfi ? next_child(fs, directory, NULL) : NULL;

    while (file && file->sfi != sfi)
        file = next_child(fs, directory, file);
    return file;
}

struct tg_file *tg_fs_by_name(struct tg_fs fs, struct tg_span name)
{
    struct tg_file *file = name.size > 0 ? tg_fs_next(fs, NULL) : NULL;

    while (file && !(file->kind == TG_FILE_DIRECTORY && tg_span_equal(tg_file_body(file), name)))
        file = tg_fs_next(fs, file);
    return file;
}

bool tg_fs_is_empty(struct tg_fs fs, uint8_t directory)
{
    return next_child(fs, directory, NULL) == NULL;
}

static bool is_taken(struct tg_fs fs, uint8_t parent, const struct tg_file_plan *plan)
{
    if (parent == TG_FS_NO_FILE || plan->id == TG_FS_MF_ID)
        return tg_fs_next(fs, NULL) != NULL;
    return tg_fs_by_id(fs, parent, plan->id) || tg_fs_by_sfi(fs, parent, plan->sfi) ||
           tg_fs_by_name(fs, plan->name);
}

static bool directory_has_room(struct tg_fs fs, uint8_t parent, size_t space)
{
    const struct tg_file *directory = tg_fs_by_number(fs, parent);

    for (struct tg_file *file = NULL; (file = next_child(fs, parent, file)) != NULL;)
        space += TG_LOAD(file->space);
    return !directory || space <= TG_LOAD(directory->space);
}

uint16_t tg_fs_create(struct tg_fs fs, uint8_t parent, const struct tg_file_plan *plan)
{
    bool directory = plan->kind == TG_FILE_DIRECTORY;
    size_t size = directory ? plan->name.size : plan->space;
    size_t at = 0;
    unsigned number = TG_FS_MF;

    if (is_taken(fs, parent, plan))
        return TG_SW_WRONG_P1P2;
    for (struct tg_file *file = NULL; (file = tg_fs_next(fs, file)) != NULL;) {
        at = end_of(fs, file);
        number = file->number + 1U;
    }
    if (number > UINT8_MAX || sizeof(struct tg_file) + size > fs.size - at ||
        !directory_has_room(fs, parent, plan->space))
        return TG_SW_NO_SPACE;

    struct tg_file *file = (struct tg_file *)(fs.memory + at);

    *file = (struct tg_file){ .kind = (uint8_t)plan->kind,
                              .number = (uint8_t)number,
                              .parent = parent,
                              .sfi = plan->sfi,
                              .record_size = plan->record_size };
    TG_STORE(file->id, plan->id);
    TG_STORE(file->size, (uint32_t)size);
    TG_STORE(file->space, plan->space);
    memcpy(file->attributes, plan->attributes, sizeof file->attributes);
    memset(file->body, plan->kind == TG_FILE_BINARY ? plan->fill : 0, size);
    return tg_file_write(file, 0, plan->name);
}

void tg_fs_erase(struct tg_fs fs, uint8_t directory)
{
    bool emptied[UINT8_MAX + 1] = { false };
    size_t kept = 0;

    /* A file lies after its parent, so one pass reaches every depth. */
    emptied[directory] = true;
    for (struct tg_file *file = tg_fs_next(fs, NULL), *next; file; file = next) {
        size_t size = sizeof *file + TG_LOAD(file->size);

        next = tg_fs_next(fs, file);
        if (emptied[file->parent]) {
            emptied[file->number] = true;
        } else {
            memmove(fs.memory + kept, file, size);
            kept += size;
        }
    }
    memset(fs.memory + kept, 0, fs.size - kept);
}

struct tg_span tg_file_body(const struct tg_file *file)
{
    return tg_span_of(file->body, TG_LOAD(file->size));
}

uint16_t tg_file_write(struct tg_file *file, size_t offset, struct tg_span data)
{
    size_t size = TG_LOAD(file->size);

    if (offset > size)
        return TG_SW_WRONG_OFFSET;
    struct tg_writer out = tg_writer_of(file->body + offset, size - offset);

    tg_put_span(&out, data);
    return out.spoiled ? TG_SW_WRONG_LENGTH : TG_SW_OK;
}

bool tg_file_has_records(const struct tg_file *file)
{
    return file->kind == TG_FILE_FIXED || file->kind == TG_FILE_VARIABLE ||
           file->kind == TG_FILE_CYCLIC;
}

static struct tg_span next_record(const struct tg_file *file, struct tg_reader *in)
{
    return tg_get_span(in, file->kind == TG_FILE_VARIABLE ? tg_get_u8(in) : file->record_size);
}

/* The body, with the first `count` records read. */
static struct tg_reader after_records(const struct tg_file *file, size_t count)
{
    struct tg_reader in = tg_reader_of(tg_file_body(file));

    for (size_t i = 0; i < count; i++)
        next_record(file, &in);
    return in;
}

struct tg_span tg_file_record(const struct tg_file *file, size_t number)
{
    if (number == 0 || number > file->record_count)
        return TG_NO_BYTES;
    struct tg_reader in = after_records(file, number - 1);

    return next_record(file, &in);
}

uint16_t tg_file_update(struct tg_file *file, size_t number, struct tg_span record)
{
    size_t last = file->kind == TG_FILE_FIXED ? TG_FS_RECORDS_MAX : file->record_count;

    if (number == 0 || number > last)
        return TG_SW_NO_RECORD;
    struct tg_reader in = after_records(file, number - 1);
    struct tg_span old = next_record(file, &in);

    if (old.size == 0)
        return TG_SW_NO_RECORD;
    if (old.size != record.size)
        return TG_SW_WRONG_LENGTH;
    if (number > file->record_count)
        file->record_count = (uint8_t)number;
    return tg_file_write(file, (size_t)(old.data - file->body), record);
}

static uint16_t push_cyclic(struct tg_file *file, struct tg_span record)
{
    size_t size = TG_LOAD(file->size);

    if (size < record.size)
        return TG_SW_NO_SPACE;
    memmove(file->body + record.size, file->body, size - record.size);
    if (file->record_count < size / record.size)
        file->record_count++;
    return tg_file_write(file, 0, record);
}

uint16_t tg_file_append(struct tg_file *file, struct tg_span record)
{
    bool variable = file->kind == TG_FILE_VARIABLE;

    if (record.size == 0 || record.size > UINT8_MAX ||
        (!variable && record.size != file->record_size))
        return TG_SW_WRONG_LENGTH;
    if (file->kind == TG_FILE_CYCLIC)
        return push_cyclic(file, record);

    size_t room = after_records(file, file->record_count).rest.size;
    struct tg_writer out = tg_writer_of(file->body + (TG_LOAD(file->size) - room), room);

    if (file->record_count >= TG_FS_RECORDS_MAX || record.size + (variable ? 1 : 0) > room)
        return TG_SW_NO_SPACE;
    if (variable)
        tg_put_u8(&out, (uint8_t)record.size);
    tg_put_span(&out, record);
    file->record_count++;
    return TG_SW_OK;
}
