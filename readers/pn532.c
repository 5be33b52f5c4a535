#include "readers/pn532.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/clock.h"
#include "readers/pn532_frame.h"
#include "readers/pty.h"

enum {
    BITS_PER_BYTE = 10, /* start, eight of data and stop */
    TO_CHIP = 0xD4,
    TO_HOST = 0xD5,
    SYNTAX_ERROR = 0x7F,
    IN_DATA_EXCHANGE = 0x40,
};

enum fault {
    NO_FAULT,
    SILENCE,
    FLICKER,
    /* These spoil only the answer to the next card command. */
    LATE,
    CHECKSUM,
};

struct pn532 {
    struct tg_served served;
    struct tg_pty pty;
    struct tg_pn532_chip chip;
    size_t command_size, answer_size;
    int64_t gives_up_at; /* 0 for never */
    enum fault fault;
    bool is_waiting;                    /* for a card, to answer the last command */
    bool is_late;                       /* the answer goes out when the host next speaks */
    uint8_t command[TG_PN532_BODY_MAX]; /* the last, from its code on */
    uint8_t answer[TG_PN532_FRAME_MAX];
};

static enum tg_status send_answer(struct pn532 *reader, struct tg_error *error)
{
    reader->is_late = false;
    return tg_pty_write(&reader->pty, tg_span_of(reader->answer, reader->answer_size), error);
}

static enum tg_status answer_with(struct pn532 *reader, struct tg_span body, struct tg_error *error)
{
    struct tg_writer frame = TG_WRITER(reader->answer);
    enum fault fault = reader->command[0] == IN_DATA_EXCHANGE ? reader->fault : NO_FAULT;

    tg_pn532_put_frame(&frame, body);
    reader->answer_size = frame.size;
    if (fault == LATE || fault == CHECKSUM)
        reader->fault = NO_FAULT;
    if (fault == CHECKSUM)
        reader->answer[frame.size - 2] ^= 1; /* the checksum, which only the postamble follows */
    reader->is_late = fault == LATE;
    return reader->is_late ? TG_OK : send_answer(reader, error);
}

static enum tg_status run_command(struct pn532 *reader, struct tg_error *error)
{
    static const uint8_t syntax_error[] = { SYNTAX_ERROR };
    uint8_t body[TG_PN532_BODY_MAX];
    struct tg_writer out = TG_WRITER(body);
    int64_t now = tg_stopwatch();

    tg_put_u8(&out, TO_HOST);
    enum tg_pn532_result result =
        tg_pn532_run(&reader->chip, tg_span_of(reader->command, reader->command_size), &out);

    if (!reader->is_waiting)
        reader->gives_up_at = reader->chip.patience_ms ? now + reader->chip.patience_ms * 1000 : 0;
    reader->is_waiting =
        result == TG_PN532_WAITING && (!reader->gives_up_at || now < reader->gives_up_at);
    if (reader->is_waiting)
        return TG_OK;
    return answer_with(
        reader, result == TG_PN532_MALFORMED ? TG_SPAN(syntax_error) : tg_written(&out), error);
}

static enum tg_status take_frame(struct pn532 *reader, enum tg_pn532_frame kind,
                                 struct tg_span body, struct tg_error *error)
{
    static const uint8_t ack[] = { 0x00, 0x00, 0xFF, 0x00, 0xFF, 0x00 };
    struct tg_reader in = tg_reader_of(body);

    if (reader->fault == SILENCE)
        return TG_OK;
    if ((reader->is_late || kind == TG_PN532_NACK) && send_answer(reader, error) != TG_OK)
        return error->status;
    if (kind != TG_PN532_NACK)
        reader->is_waiting = false;
    if (kind != TG_PN532_INFORMATION)
        return TG_OK;
    reader->command_size = tg_get_u8(&in) == TO_CHIP ? in.rest.size : 0;
    tg_get_bytes(&in, reader->command, reader->command_size);
    if (tg_pty_write(&reader->pty, TG_SPAN(ack), error) != TG_OK)
        return error->status;
    return run_command(reader, error);
}

static enum tg_status take_input(struct pn532 *reader, struct tg_error *error)
{
    struct tg_span body = TG_NO_BYTES;
    struct tg_reader in;
    enum tg_status status = tg_pty_read(&reader->pty, &in, error);

    while (status == TG_OK) {
        enum tg_pn532_frame kind = tg_pn532_get_frame(&in, &body);

        if (kind == TG_PN532_INCOMPLETE)
            break;
        status = take_frame(reader, kind, body, error);
    }
    tg_pty_keep(&reader->pty, in.rest);
    return status;
}

static enum tg_status step(struct tg_served *served, struct tg_error *error)
{
    struct pn532 *reader = (struct pn532 *)served;
    enum tg_status status = take_input(reader, error);

    if (status == TG_OK && reader->is_waiting && reader->fault != SILENCE)
        status = run_command(reader, error);
    served->wake_at = reader->is_waiting && reader->fault != SILENCE ? reader->gives_up_at : 0;
    return status;
}

static void replace_card(struct tg_served *served, const struct tg_link *old, struct tg_link *new)
{
    struct tg_pn532_chip *chip = &((struct pn532 *)served)->chip;

    for (size_t i = 0; i < TG_COUNT(chip->cards); i++) {
        if (chip->cards[i].link == old) {
            chip->cards[i] = (struct tg_pn532_card){ .link = new };
            return;
        }
    }
}

static void present(struct tg_served *served, struct tg_link *chip)
{
    replace_card(served, NULL, chip);
    served->wake_at = tg_stopwatch();
}

static void withdraw(struct tg_served *served, struct tg_link *chip)
{
    replace_card(served, chip, NULL);
}

static enum tg_status set_fault(struct tg_served *served, const char *name, struct tg_error *error)
{
    static const char *const names[] = {
        [NO_FAULT] = "none", [SILENCE] = "silence",   [FLICKER] = "flicker",
        [LATE] = "late",     [CHECKSUM] = "checksum",
    };
    struct pn532 *reader = (struct pn532 *)served;

    for (size_t i = 0; i < TG_COUNT(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            reader->fault = (enum fault)i;
            reader->chip.flickers = reader->fault == FLICKER;
            reader->chip.faded = false;
            served->wake_at = tg_stopwatch();
            return TG_OK;
        }
    }
    tg_fail(error, TG_ERR_INPUT, "a PN532 has no fault \"%.40s\"", name);
    return tg_error_advise(error, "its faults are silence, flicker, late, checksum and none");
}

static void close_reader(struct tg_served *served)
{
    struct pn532 *reader = (struct pn532 *)served;

    tg_pty_close(&reader->pty);
    tg_wipe(reader, sizeof *reader);
    free(reader);
}

enum tg_status tg_pn532_open(const char *path, unsigned baud, struct tg_pn532_cards cards,
                             struct tg_served **reader, struct tg_error *error)
{
    static const struct tg_served_ops ops = { step, present, withdraw, set_fault, close_reader };
    struct pn532 *made = calloc(1, sizeof *made);

    *reader = NULL;
    if (!made)
        return tg_fail_memory(error);
    if (tg_pty_open(&made->pty, path, baud, BITS_PER_BYTE, error) != TG_OK) {
        free(made);
        return error->status;
    }
    made->chip.looks = cards;
    made->served.ops = &ops;
    made->served.capacity = TG_COUNT(made->chip.cards);
    made->served.descriptor = made->pty.master;
    snprintf(made->served.name, sizeof made->served.name, "PN532 on %s", path);
    *reader = &made->served;
    return TG_OK;
}
