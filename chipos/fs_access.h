/*
 * ISO 7816-4's file commands. A read or write takes two steps, finding its target and carrying it
 * out, so that a chip can check its own access rules and secure messaging in between.
 */
#ifndef TG_CHIPOS_FS_ACCESS_H
#define TG_CHIPOS_FS_ACCESS_H

#include "chipos/fs.h"

/* The current files, by number. Part of a chip's session. */
struct tg_selection {
    uint8_t directory;
    uint8_t file;
};

/*
 * SELECT by name, or by identifier among the MF and the current directory's children, itself, its
 * parent and its sibling directories. A directory with a name answers it in an FCI.
 */
uint16_t tg_fs_select(struct tg_fs fs, struct tg_selection *selection, const struct tg_apdu *apdu,
                      struct tg_writer *out);

struct tg_fs_target {
    struct tg_file *file;
    size_t position; /* an offset, a record's number, or 0 for a new record */
};

/* For READ and UPDATE BINARY and RECORD and APPEND RECORD, of any class. An SFI also selects. */
uint16_t tg_fs_locate(struct tg_fs fs, struct tg_selection *selection, const struct tg_apdu *apdu,
                      struct tg_fs_target *target);

/* `le` bytes, or for TG_LE_ALL as many as there are, up to `most`. Any other length gets 6Cxx. */
uint16_t tg_fs_read(const struct tg_fs_target *target, size_t le, size_t most,
                    struct tg_span *data);
uint16_t tg_fs_write(const struct tg_fs_target *target, struct tg_span data);

#endif
