#include "core/text.h"

#include <stdlib.h>
#include <string.h>

enum {
    NOT_TEXT = 0, /* NUL is in no text file, so it also stands for a bad sequence */
    BYTE_ORDER_MARK = 0xFEFF,
    HIGH_SURROGATES = 0xD800,
    LOW_SURROGATES = 0xDC00,
    SURROGATES_END = 0xE000,
    TWO_UNITS = 0x10000,
    UNICODE_MAX = 0x10FFFF,
    CONTINUATION = 0x80,
};

/* By the number of bytes that follow the first: its mark, and the least character to need them. */
static const struct {
    uint8_t mask, mark;
    uint32_t least;
} utf8_forms[] = {
    { 0x80, 0x00, 0 },
    { 0xE0, 0xC0, 0x80 },
    { 0xF0, 0xE0, 0x800 },
    { 0xF8, 0xF0, TWO_UNITS },
};

static bool is_surrogate(uint32_t unit)
{
    return unit >= HIGH_SURROGATES && unit < SURROGATES_END;
}

static uint32_t get_utf8(struct tg_reader *in)
{
    uint8_t first = tg_get_u8(in);
    size_t more = 0;

    while ((first & utf8_forms[more].mask) != utf8_forms[more].mark)
        if (++more == TG_COUNT(utf8_forms))
            return NOT_TEXT;
    uint32_t character = first & ~(uint32_t)utf8_forms[more].mask;

    for (size_t i = 0; i < more; i++) {
        uint8_t next = tg_get_u8(in);

        if ((next & 0xC0) != CONTINUATION)
            return NOT_TEXT;
        character = character << 6 | (next & 0x3FU);
    }
    if (character < utf8_forms[more].least || character > UNICODE_MAX || is_surrogate(character))
        return NOT_TEXT;
    return character;
}

static void put_utf8(struct tg_writer *out, uint32_t character)
{
    size_t more = TG_COUNT(utf8_forms) - 1;

    while (character < utf8_forms[more].least)
        more--;
    tg_put_u8(out, (uint8_t)(utf8_forms[more].mark | character >> 6 * more));
    while (more-- > 0)
        tg_put_u8(out, (uint8_t)(CONTINUATION | (character >> 6 * more & 0x3F)));
}

static uint32_t get_unit(struct tg_reader *in, bool little_endian)
{
    uint32_t unit = tg_get_u16(in);

    return little_endian ? (unit & 0xFF) << 8 | unit >> 8 : unit;
}

static uint32_t get_utf16(struct tg_reader *in, bool little_endian)
{
    uint32_t high = get_unit(in, little_endian);

    if (!is_surrogate(high))
        return high;
    uint32_t low = get_unit(in, little_endian);

    if (high >= LOW_SURROGATES || low < LOW_SURROGATES || low >= SURROGATES_END)
        return NOT_TEXT;
    return TWO_UNITS + ((high - HIGH_SURROGATES) << 10 | (low - LOW_SURROGATES));
}

/* Most text is a run of ASCII that needs no change. */
static void copy_plain(struct tg_decoder *decoder, struct tg_reader *in, struct tg_writer *out)
{
    const uint8_t *next = in->rest.data;
    size_t size = 0;

    while (size < in->rest.size && next[size] >= ' ' && next[size] < CONTINUATION)
        size++;
    if (size > 0)
        decoder->previous = next[size - 1];
    tg_put_span(out, tg_get_span(in, size));
}

static void choose_encoding(struct tg_decoder *decoder, struct tg_span bytes)
{
    /* Without a mark, UTF-16 shows by the zero half of its first character. */
    uint32_t start = bytes.size >= 2 ? tg_load(bytes.data, 2) : UINT16_MAX;

    decoder->little_endian = start == 0xFFFE || (start & 0xFF) == 0;
    decoder->utf16 = decoder->little_endian || start == BYTE_ORDER_MARK || start <= 0xFF;
}

enum tg_status tg_text_decode(struct tg_decoder *decoder, struct tg_reader *in, bool last,
                              struct tg_writer *out, struct tg_error *error)
{
    while (in->rest.size >= (last ? 1 : TG_CHARACTER_MAX)) {
        if (decoder->previous == NOT_TEXT)
            choose_encoding(decoder, in->rest);
        uint32_t character = decoder->utf16 ? get_utf16(in, decoder->little_endian) : get_utf8(in);
        bool ends_line = character == '\r' || character == '\n';
        bool dropped = (character == BYTE_ORDER_MARK && decoder->previous == NOT_TEXT) ||
                       (character == '\n' && decoder->previous == '\r');

        if (character == NOT_TEXT) {
            tg_fail(error, TG_ERR_INPUT, "%s:%zu: not UTF-8 or UTF-16 text", decoder->name,
                    decoder->lines + 1);
            return tg_error_advise(error,
                                   "check that this is the right file, and save it as UTF-8");
        }
        decoder->previous = character;
        if (!dropped) {
            put_utf8(out, ends_line ? '\n' : character);
            decoder->lines += ends_line;
        }
        if (!decoder->utf16)
            copy_plain(decoder, in, out);
    }
    return TG_OK;
}

enum tg_status tg_text_read(const char *path, size_t limit, struct tg_content *text,
                            struct tg_error *error)
{
    struct tg_decoder decoder = { .name = path };
    struct tg_content raw;
    enum tg_status status = tg_file_read(path, limit, &raw, error);

    *text = (struct tg_content){ 0 };
    if (status != TG_OK)
        return status;
    size_t capacity = TG_DECODED_SIZE(raw.size);
    struct tg_reader in = tg_reader_of(tg_span_of(raw.data, raw.size));
    struct tg_writer out = tg_writer_of(calloc(1, capacity + 1), capacity);

    status = out.data ? tg_text_decode(&decoder, &in, true, &out, error) : tg_fail_memory(error);
    tg_content_free(&raw);
    *text = (struct tg_content){ out.data, out.size };
    if (status != TG_OK)
        tg_content_free(text);
    return status;
}

char *tg_text_next_line(char **rest)
{
    char *line = strsep(rest, "\n");

    if (!line)
        return NULL;
    line += strspn(line, TG_BLANKS);
    for (size_t length = strlen(line); length > 0 && strchr(TG_BLANKS, line[length - 1]); length--)
        line[length - 1] = '\0';
    return line;
}
