#include "core/bytes.h"

#include <string.h>

struct tg_span tg_span_of_text(const char *text)
{
    return tg_span_of(text, strlen(text));
}

bool tg_span_equal(struct tg_span a, struct tg_span b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

bool tg_span_starts_with(struct tg_span bytes, struct tg_span start)
{
    return bytes.size >= start.size && tg_span_equal(tg_span_of(bytes.data, start.size), start);
}

struct tg_span tg_get_span(struct tg_reader *in, size_t size)
{
    struct tg_span taken = { in->rest.data, size };

    if (size > in->rest.size) {
        *in = (struct tg_reader){ .spoiled = true };
        return TG_NO_BYTES;
    }
    if (size > 0)
        in->rest = tg_span_of(in->rest.data + size, in->rest.size - size);
    return taken;
}

struct tg_span tg_get_rest(struct tg_reader *in)
{
    return tg_get_span(in, in->rest.size);
}

static inline uint32_t get_number(struct tg_reader *in, size_t size)
{
    struct tg_span field = tg_get_span(in, size);

    return field.size == size ? tg_load(field.data, size) : 0;
}

uint16_t tg_get_u16(struct tg_reader *in)
{
    return (uint16_t)get_number(in, 2);
}

uint32_t tg_get_u24(struct tg_reader *in)
{
    return get_number(in, 3);
}

int32_t tg_get_i24(struct tg_reader *in)
{
    int32_t value = (int32_t)tg_get_u24(in);

    return value > TG_I24_MAX ? value - 0x1000000 : value;
}

uint32_t tg_get_u32(struct tg_reader *in)
{
    return get_number(in, 4);
}

int64_t tg_get_i64(struct tg_reader *in)
{
    uint64_t high = tg_get_u32(in);

    return (int64_t)(high << 32 | tg_get_u32(in));
}

void tg_get_bytes(struct tg_reader *in, void *out, size_t size)
{
    struct tg_span field = tg_get_span(in, size);

    if (field.size > 0)
        memcpy(out, field.data, size);
    else if (size > 0)
        memset(out, 0, size);
}

/* Room for `size` more bytes, or NULL when there is nothing to write or nowhere to write it. */
static uint8_t *reserve(struct tg_writer *out, size_t size)
{
    if (size > out->capacity - out->size)
        out->spoiled = true;
    if (out->spoiled || size == 0)
        return NULL;
    out->size += size;
    return out->data + out->size - size;
}

static inline void put_number(struct tg_writer *out, size_t size, uint32_t value)
{
    uint8_t *field = reserve(out, size);

    if (field)
        tg_store(field, size, value);
}

void tg_put_u16(struct tg_writer *out, uint16_t value)
{
    put_number(out, 2, value);
}

void tg_put_u24(struct tg_writer *out, uint32_t value)
{
    if (value > 0xFFFFFF)
        out->spoiled = true;
    put_number(out, 3, value);
}

void tg_put_i24(struct tg_writer *out, int32_t value)
{
    if (value < TG_I24_MIN || value > TG_I24_MAX)
        out->spoiled = true;
    put_number(out, 3, (uint32_t)value);
}

void tg_put_u32(struct tg_writer *out, uint32_t value)
{
    put_number(out, 4, value);
}

void tg_put_i64(struct tg_writer *out, int64_t value)
{
    tg_put_u32(out, (uint32_t)((uint64_t)value >> 32));
    tg_put_u32(out, (uint32_t)value);
}

void tg_put_bytes(struct tg_writer *out, const void *data, size_t size)
{
    uint8_t *field = reserve(out, size);

    if (field)
        memmove(field, data, size);
}

void tg_put_span(struct tg_writer *out, struct tg_span bytes)
{
    tg_put_bytes(out, bytes.data, bytes.size);
}

void tg_put_fill(struct tg_writer *out, uint8_t value, size_t count)
{
    uint8_t *field = reserve(out, count);

    if (field)
        memset(field, value, count);
}
