/*
 * A disk with a volatile cache, as a SQLite VFS over real files. A write goes through to its file
 * and is remembered until a sync, which costs no real one. Creating and deleting a file count as
 * durable at once.
 */
#ifndef TG_SIMULATION_DISK_H
#define TG_SIMULATION_DISK_H

#include "core/bytes.h"
#include "core/error.h"

struct tg_disk;

enum tg_disk_fault {
    TG_DISK_SOUND,
    TG_DISK_POWER_CUT,     /* everything fails until tg_disk_power_on */
    TG_DISK_ERROR_ONCE,    /* that one operation fails */
    TG_DISK_ERROR_LASTING, /* it and all later ones fail */
    TG_DISK_FULL,          /* from then on no file can grow */
};

/* An operation is a write, a truncation or a sync. */
struct tg_disk_counts {
    uint64_t operations;
    uint64_t syncs;
    uint64_t bytes;  /* written */
    uint64_t faults; /* operations that were made to fail */
};

/* The seed decides what a power cut does to each unsynced write. */
enum tg_status tg_disk_new(uint64_t seed, struct tg_disk **disk, struct tg_error *error);
/* Close its journals first. `disk` may be NULL. */
void tg_disk_free(struct tg_disk *disk);

/* For tg_journal_open_on. */
const char *tg_disk_vfs(const struct tg_disk *disk);
struct tg_disk_counts tg_disk_counts(const struct tg_disk *disk);

/*
 * The fault begins at the `nth` operation from now, counted from 1, and replaces any earlier one.
 * TG_DISK_SOUND mends the disk, but does not bring power back.
 */
void tg_disk_plan(struct tg_disk *disk, enum tg_disk_fault fault, uint64_t nth);

/* Cuts the power now. */
void tg_disk_power_off(struct tg_disk *disk);
bool tg_disk_is_off(const struct tg_disk *disk);

/*
 * Close every journal on the disk first, which writes nothing while the power is off. Each
 * unsynced write is then kept, dropped or garbled, the index of each write-ahead log is lost, and
 * the disk is sound. Does nothing if the power is on.
 */
enum tg_status tg_disk_power_on(struct tg_disk *disk, struct tg_error *error);

#endif
