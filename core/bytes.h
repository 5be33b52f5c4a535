/* Byte strings, and the bounded cursors that all wire data is built and taken apart with. */
#ifndef TG_CORE_BYTES_H
#define TG_CORE_BYTES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define TG_COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Bytes that someone else owns. */
struct tg_span {
    const uint8_t *data;
    size_t size;
};

#define TG_SPAN(array) ((struct tg_span){ (array), sizeof(array) })
#define TG_NO_BYTES ((struct tg_span){ NULL, 0 })

static inline struct tg_span tg_span_of(const void *data, size_t size)
{
    return (struct tg_span){ data, size };
}

struct tg_span tg_span_of_text(const char *text);
/* Not for secrets: see tg_secret_equal. */
bool tg_span_equal(struct tg_span a, struct tg_span b);
bool tg_span_starts_with(struct tg_span bytes, struct tg_span start);

/*
 * Numbers are big-endian. A read past the end yields zeros and spoils the cursor, so a parser
 * takes all its fields and checks once.
 */
struct tg_reader {
    struct tg_span rest;
    bool spoiled;
};

static inline struct tg_reader tg_reader_of(struct tg_span bytes)
{
    return (struct tg_reader){ .rest = bytes };
}

static inline uint8_t tg_get_u8(struct tg_reader *in)
{
    if (in->rest.size == 0) {
        in->spoiled = true;
        return 0;
    }
    in->rest.size--;
    return *in->rest.data++;
}

uint16_t tg_get_u16(struct tg_reader *in);
uint32_t tg_get_u24(struct tg_reader *in);
int32_t tg_get_i24(struct tg_reader *in);
uint32_t tg_get_u32(struct tg_reader *in);
int64_t tg_get_i64(struct tg_reader *in);
void tg_get_bytes(struct tg_reader *in, void *out, size_t size);
/* The next `size` bytes in place; empty if there are fewer. */
struct tg_span tg_get_span(struct tg_reader *in, size_t size);
struct tg_span tg_get_rest(struct tg_reader *in);
/* Every read succeeded and nothing is left over. */
static inline bool tg_reader_done(const struct tg_reader *in)
{
    return !in->spoiled && in->rest.size == 0;
}

/* A write that does not fit, in the buffer or in its field, spoils the cursor. */
struct tg_writer {
    uint8_t *data;
    size_t capacity;
    size_t size;
    bool spoiled;
};

#define TG_WRITER(array) tg_writer_of((array), sizeof(array))

static inline struct tg_writer tg_writer_of(void *buffer, size_t capacity)
{
    return (struct tg_writer){ .data = buffer, .capacity = capacity };
}

static inline void tg_put_u8(struct tg_writer *out, uint8_t value)
{
    if (out->spoiled || out->size == out->capacity)
        out->spoiled = true;
    else
        out->data[out->size++] = value;
}

void tg_put_u16(struct tg_writer *out, uint16_t value);
void tg_put_u24(struct tg_writer *out, uint32_t value);
void tg_put_i24(struct tg_writer *out, int32_t value);
void tg_put_u32(struct tg_writer *out, uint32_t value);
void tg_put_i64(struct tg_writer *out, int64_t value);
void tg_put_bytes(struct tg_writer *out, const void *data, size_t size);
void tg_put_span(struct tg_writer *out, struct tg_span bytes);
void tg_put_fill(struct tg_writer *out, uint8_t value, size_t count);

static inline struct tg_span tg_written(const struct tg_writer *out)
{
    return tg_span_of(out->data, out->size);
}

#define TG_I24_MAX 0x7FFFFF
#define TG_I24_MIN (-0x800000)

/* A big-endian number kept in a byte array of up to four bytes, as a chip's memory holds it. */
#define TG_LOAD(field) tg_load((field), sizeof(field))
#define TG_STORE(field, value) tg_store((field), sizeof(field), (value))

static inline uint32_t tg_load(const uint8_t *field, size_t size)
{
    uint32_t value = 0;

    for (size_t i = 0; i < size; i++)
        value = value << 8 | field[i];
    return value;
}

static inline void tg_store(uint8_t *field, size_t size, uint32_t value)
{
    for (size_t i = size; i > 0; i--, value >>= 8)
        field[i - 1] = (uint8_t)value;
}

#endif
