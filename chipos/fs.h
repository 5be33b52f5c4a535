/*
 * An ISO 7816-4 file tree in a chip's memory. Files lie one after another, each a header and a
 * body; zeroed memory is an empty tree. Who may do what is for the layer above.
 */
#ifndef TG_CHIPOS_FS_H
#define TG_CHIPOS_FS_H

#include "core/apdu.h"

enum {
    TG_FS_MF_ID = 0x3F00,
    TG_FS_NO_FILE = 0, /* as a file's number */
    TG_FS_MF = 1,      /* the first file made */
    TG_FS_RECORDS_MAX = 254,
    TG_FS_ATTRIBUTES = 6,
};

enum tg_file_kind {
    TG_FILE_DIRECTORY = 1, /* its body is its name */
    TG_FILE_BINARY,
    TG_FILE_FIXED,
    TG_FILE_VARIABLE, /* each record takes one byte more than its size */
    TG_FILE_CYCLIC,   /* record 1 is the newest */
};

struct tg_file {
    uint8_t kind;
    uint8_t number; /* unique in the tree */
    uint8_t parent; /* a number */
    uint8_t id[2];
    uint8_t sfi;      /* 0 for none */
    uint8_t size[2];  /* of the body */
    uint8_t space[2]; /* what it takes of its parent's, and in a directory offers its children */
    uint8_t record_size;
    uint8_t record_count;
    uint8_t attributes[TG_FS_ATTRIBUTES]; /* the layer above keeps its own here */
    uint8_t body[];
};

struct tg_fs {
    uint8_t *memory;
    size_t size;
};

#define TG_FS(array) ((struct tg_fs){ (array), sizeof(array) })

struct tg_file_plan {
    enum tg_file_kind kind;
    uint16_t id;
    uint8_t sfi;
    uint16_t space;
    uint8_t record_size; /* fixed and cyclic files */
    uint8_t fill;        /* binary files */
    struct tg_span name; /* directories */
    uint8_t attributes[TG_FS_ATTRIBUTES];
};

/* The MF's `parent` is TG_FS_NO_FILE. Returns a status word, as do all that change something. */
uint16_t tg_fs_create(struct tg_fs fs, uint8_t parent, const struct tg_file_plan *plan);

/* Removes all that is in a directory. The files after them move, and keep their numbers. */
void tg_fs_erase(struct tg_fs fs, uint8_t directory);

/* Each returns NULL if there is none. A file returned lies wholly within the memory. */
struct tg_file *tg_fs_next(struct tg_fs fs, struct tg_file *previous); /* NULL for the first */
struct tg_file *tg_fs_by_number(struct tg_fs fs, uint8_t number);
struct tg_file *tg_fs_by_id(struct tg_fs fs, uint8_t directory, uint16_t id);
struct tg_file *tg_fs_by_sfi(struct tg_fs fs, uint8_t directory, uint8_t sfi);
struct tg_file *tg_fs_by_name(struct tg_fs fs, struct tg_span name);

bool tg_fs_is_empty(struct tg_fs fs, uint8_t directory);

struct tg_span tg_file_body(const struct tg_file *file);
uint16_t tg_file_write(struct tg_file *file, size_t offset, struct tg_span data);

bool tg_file_has_records(const struct tg_file *file);
/* Records count from 1. Empty if there is none. */
struct tg_span tg_file_record(const struct tg_file *file, size_t number);
/* A record keeps its size. Any place of a fixed file can be written, used before or not. */
uint16_t tg_file_update(struct tg_file *file, size_t number, struct tg_span record);
uint16_t tg_file_append(struct tg_file *file, struct tg_span record);

#endif
