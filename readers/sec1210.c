#include "readers/sec1210.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/crc.h"
#include "readers/pty.h"
#include "readers/sec1210_slot.h"

/* A frame is SYNC, ACK, a CCID message, and the XOR of all that. */
enum {
    SYNC = 0x03,
    ACK = 0x06,
    NAK = 0x15,
    FRAME_MAX = 2 + TG_CCID_MESSAGE_MAX + 1,
    SLOTS = 2,
    BITS_PER_BYTE = 11, /* start, eight of data and two stop */
};

enum fault {
    NO_FAULT,
    SILENCE,
    LATE
};

struct sec1210 {
    struct tg_served served;
    struct tg_pty pty;
    struct tg_ccid_slot slots[SLOTS];
    enum fault fault;
    uint8_t answer[FRAME_MAX];
    size_t answer_size; /* 0 once it is sent */
};

static enum tg_status send_answer(struct sec1210 *reader, struct tg_error *error)
{
    struct tg_span frame = tg_span_of(reader->answer, reader->answer_size);

    reader->answer_size = 0;
    return frame.size > 0 ? tg_pty_write(&reader->pty, frame, error) : TG_OK;
}

/* `message` is NULL for a frame that is damaged. */
static enum tg_status answer(struct sec1210 *reader, const struct tg_ccid_message *message,
                             struct tg_error *error)
{
    struct tg_writer out = TG_WRITER(reader->answer);

    if (reader->fault == SILENCE)
        return TG_OK;
    tg_put_u8(&out, SYNC);
    tg_put_u8(&out, message ? ACK : NAK);
    if (message)
        tg_ccid_answer(message->slot < SLOTS ? &reader->slots[message->slot] : NULL, message, &out);
    tg_put_u8(&out, tg_xor_of(tg_written(&out)));
    reader->answer_size = out.size;
    if (reader->fault == LATE && message && message->type == TG_CCID_TRANSFER)
        return TG_OK;
    return send_answer(reader, error);
}

/* Leaves in `in` the start of a frame whose end has not come. */
static enum tg_status take_frames(struct sec1210 *reader, struct tg_reader *in,
                                  struct tg_error *error)
{
    enum tg_status status = TG_OK;

    while (status == TG_OK && in->rest.size >= 2) {
        struct tg_reader frame = *in;
        bool starts = tg_get_u16(&frame) == (SYNC << 8 | ACK);
        struct tg_ccid_message message = tg_get_ccid_message(&frame);

        tg_get_u8(&frame); /* the XOR */
        if (!starts || message.length > TG_CCID_MESSAGE_MAX - TG_CCID_HEADER_SIZE) {
            tg_get_u8(in);
            continue;
        }
        if (frame.spoiled)
            break;
        bool is_sound = tg_xor_of(tg_get_span(in, in->rest.size - frame.rest.size)) == 0;

        status = answer(reader, is_sound ? &message : NULL, error);
    }
    return status;
}

static enum tg_status step(struct tg_served *served, struct tg_error *error)
{
    struct sec1210 *reader = (struct sec1210 *)served;
    struct tg_reader in;
    enum tg_status status = tg_pty_read(&reader->pty, &in, error);

    if (status == TG_OK)
        status = take_frames(reader, &in, error);
    tg_pty_keep(&reader->pty, in.rest);
    return status;
}

static void replace_chip(struct tg_served *served, const struct tg_link *old, struct tg_link *new)
{
    struct sec1210 *reader = (struct sec1210 *)served;

    for (size_t i = 0; i < SLOTS; i++) {
        if (reader->slots[i].chip == old) {
            reader->slots[i] = (struct tg_ccid_slot){ .chip = new };
            return;
        }
    }
}

static void present(struct tg_served *served, struct tg_link *chip)
{
    replace_chip(served, NULL, chip);
}

static void withdraw(struct tg_served *served, struct tg_link *chip)
{
    replace_chip(served, chip, NULL);
}

static enum tg_status set_fault(struct tg_served *served, const char *name, struct tg_error *error)
{
    static const char *const names[] = {
        [NO_FAULT] = "none", [SILENCE] = "silence", [LATE] = "late"
    };
    struct sec1210 *reader = (struct sec1210 *)served;

    for (size_t i = 0; i < TG_COUNT(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            reader->fault = (enum fault)i;
            return i == NO_FAULT ? send_answer(reader, error) : TG_OK;
        }
    }
    tg_fail(error, TG_ERR_INPUT, "a SEC1210 has no fault \"%.40s\"", name);
    return tg_error_advise(error, "its faults are silence, late and none");
}

static void close_reader(struct tg_served *served)
{
    struct sec1210 *reader = (struct sec1210 *)served;

    tg_pty_close(&reader->pty);
    tg_wipe(reader, sizeof *reader);
    free(reader);
}

enum tg_status tg_sec1210_open(const char *path, unsigned baud, struct tg_served **reader,
                               struct tg_error *error)
{
    static const struct tg_served_ops ops = { step, present, withdraw, set_fault, close_reader };
    struct sec1210 *made = calloc(1, sizeof *made);

    *reader = NULL;
    if (!made)
        return tg_fail_memory(error);
    if (tg_pty_open(&made->pty, path, baud, BITS_PER_BYTE, error) != TG_OK) {
        free(made);
        return error->status;
    }
    made->served.ops = &ops;
    made->served.capacity = SLOTS;
    made->served.descriptor = made->pty.master;
    snprintf(made->served.name, sizeof made->served.name, "SEC1210 on %s", path);
    *reader = &made->served;
    return TG_OK;
}
