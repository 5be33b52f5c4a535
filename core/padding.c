#include "core/padding.h"

#define MARK 0x80

void tg_pad(struct tg_writer *out, size_t block)
{
    size_t zeros = block - 1 - out->size % block;

    tg_put_u8(out, MARK);
    tg_put_fill(out, 0, zeros);
}

/* Looks at the whole last block, wherever the mark is. */
bool tg_unpad(struct tg_span *text, size_t block)
{
    size_t mark = text->size - block;

    for (size_t i = mark; i < text->size; i++)
        mark = text->data[i] != 0 ? i : mark;
    text->size = mark;
    return text->data[mark] == MARK;
}
