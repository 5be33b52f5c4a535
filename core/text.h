/* Text files as people save them. */
#ifndef TG_CORE_TEXT_H
#define TG_CORE_TEXT_H

#include "core/file.h"

#define TG_BLANKS " \t"

/*
 * Reads UTF-8 or UTF-16, with or without a byte-order mark and with any line ending, as UTF-8 with
 * LF. Anything else is TG_ERR_INPUT, naming the line.
 */
enum tg_status tg_text_read(const char *path, size_t limit, struct tg_content *text,
                            struct tg_error *error);

#define TG_CHARACTER_MAX 4
/* Two bytes of UTF-16 make at most three of UTF-8. */
#define TG_DECODED_SIZE(size) ((size) + (size) / 2)

/* For text that comes in pieces. Starts zeroed but for the name, which is for messages. */
struct tg_decoder {
    const char *name;
    size_t lines; /* ended so far */
    bool utf16, little_endian;
    uint32_t previous;
};

/*
 * Converts a piece as tg_text_read does a file. Unless it is the last, fewer than TG_CHARACTER_MAX
 * bytes may stay in `in`, for the next piece to start with.
 */
enum tg_status tg_text_decode(struct tg_decoder *decoder, struct tg_reader *in, bool last,
                              struct tg_writer *out, struct tg_error *error);

/* Cuts the next line off `*rest`, in place and without its outer blanks. NULL after the last. */
char *tg_text_next_line(char **rest);

#endif
