#include "hal-rpi/pcsc.h"

#include <poll.h>
#include <stdlib.h>

#include "core/clock.h"
#include "core/scheme/nrg_wire.h"
#include "hal-rpi/pcsc_worker.h"

enum {
    /* Desktop services look at each new chip for a moment. */
    BUSY_TRIES = 10,
    BUSY_PAUSE_MS = 50,
};

struct pcsc_link {
    struct tg_link link;
    struct pcsc_client client;
    int deadline_ms;
    bool used; /* the chip has had a command since its reset */
};

static LONG call(struct pcsc_link *pcsc, pcsc_call *what)
{
    return pcsc_client_call(&pcsc->client, what, pcsc->deadline_ms);
}

static LONG start_session(struct pcsc_link *pcsc)
{
    LONG code = call(pcsc, pcsc_connect);

    for (int i = 1; i < BUSY_TRIES && code == SCARD_E_SHARING_VIOLATION; i++) {
        poll(NULL, 0, BUSY_PAUSE_MS);
        code = call(pcsc, pcsc_connect);
    }
    if (code != SCARD_S_SUCCESS)
        return code;
    pcsc->used = false;
    pcsc->link.protocol =
        pcsc->client.state.protocol == SCARD_PROTOCOL_T0 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1;
    return code;
}

/* Class FF belongs to the reader, which might take one of these for a command of its own. */
static enum tg_status refuse_raw(struct pcsc_link *pcsc, struct tg_answer *answer,
                                 struct tg_error *error)
{
    const struct tg_pcsc_reader *reader = &pcsc->client.state.reader;

    if (!nrg_is_atr(tg_span_of(reader->atr, reader->atr_size))) {
        answer->sw = TG_SW_WRONG_CLA;
        return TG_OK;
    }
    tg_fail(error, TG_ERR_DEVICE,
            "the MIFARE Classic compatible card on %s needs libnfc: PC/SC carries no raw frames",
            pcsc->link.name);
    return tg_error_advise(error, "stop pcscd and give --card nfc, or use a PN532");
}

static enum tg_status transmit(struct tg_link *link, const struct tg_command *command,
                               struct tg_answer *answer, struct tg_error *error)
{
    struct pcsc_link *pcsc = (struct pcsc_link *)link;
    struct pcsc_state *state = &pcsc->client.state;
    enum tg_protocol shaped_for = link->protocol;
    LONG code = state->connected ? SCARD_S_SUCCESS : start_session(pcsc);

    if (code != SCARD_S_SUCCESS)
        return pcsc_explain(code, link->name, error);
    if (link->protocol != shaped_for)
        return tg_fail(error, TG_ERR_GONE, "%s: the chip is a new one, so %s was not sent",
                       link->name, command->name);
    if (nrg_is_link_command(command))
        return refuse_raw(pcsc, answer, error);
    pcsc->used = true;
    state->command = *command;
    code = call(pcsc, pcsc_transmit);
    if (code == SCARD_S_SUCCESS)
        tg_answer_parse(tg_span_of(state->answer, state->answer_size), answer);
    tg_wipe(&state->command, sizeof state->command);
    tg_wipe(state->answer, sizeof state->answer);

    /* Whatever broke, the command may have reached the chip first. */
    if (pcsc_explain(code, link->name, error) == TG_OK)
        return TG_OK;
    error->status = TG_ERR_GONE;
    return TG_ERR_GONE;
}

static enum tg_status reset(struct tg_link *link, struct tg_writer *atr, struct tg_error *error)
{
    struct pcsc_link *pcsc = (struct pcsc_link *)link;
    const struct tg_pcsc_reader *reader = &pcsc->client.state.reader;
    LONG code = start_session(pcsc);

    if (code == SCARD_S_SUCCESS)
        tg_put_bytes(atr, reader->atr, reader->atr_size);
    return pcsc_explain(code, link->name, error);
}

static enum tg_status holds(struct tg_link *link, bool *held, struct tg_error *error)
{
    struct pcsc_link *pcsc = (struct pcsc_link *)link;
    LONG code = pcsc->client.state.connected ? call(pcsc, pcsc_check) : SCARD_E_NO_SMARTCARD;

    *held = code == SCARD_S_SUCCESS;
    return pcsc_is_chip_trouble(code) ? TG_OK : pcsc_explain(code, link->name, error);
}

/* Leaves the link connected if a chip is there, or comes within `wait_ms`. */
static LONG look(struct pcsc_link *pcsc, int64_t wait_ms)
{
    struct pcsc_state *state = &pcsc->client.state;

    state->wait_ms = (DWORD)wait_ms;
    LONG code = pcsc_client_call(&pcsc->client, pcsc_watch, wait_ms + pcsc->deadline_ms);

    if (code == SCARD_S_SUCCESS && state->reader.slot == TG_PCSC_CHIP)
        code = start_session(pcsc);
    return pcsc_is_chip_trouble(code) ? SCARD_S_SUCCESS : code;
}

static enum tg_status await(struct tg_link *link, int timeout_ms, enum tg_presence *presence,
                            struct tg_error *error)
{
    struct pcsc_link *pcsc = (struct pcsc_link *)link;
    struct pcsc_state *state = &pcsc->client.state;
    int64_t end = tg_stopwatch() + (int64_t)timeout_ms * 1000;
    bool held = false;

    if (holds(link, &held, error) != TG_OK)
        return error->status;
    LONG code = held && pcsc->used ? start_session(pcsc) : SCARD_S_SUCCESS;

    if (pcsc_is_chip_trouble(code))
        code = SCARD_S_SUCCESS;
    /* Every state differs from this one, so the first look does not wait. */
    state->seen = SCARD_STATE_UNAWARE;
    for (int64_t wait_ms = 0; code == SCARD_S_SUCCESS && !state->connected;) {
        code = look(pcsc, wait_ms);
        wait_ms = (end - tg_stopwatch()) / 1000;
        if (wait_ms <= 0)
            break;
    }
    *presence = state->connected ? TG_ONE_CHIP : TG_NO_CHIP;
    return pcsc_explain(code, link->name, error);
}

static void close_link(struct tg_link *link)
{
    struct pcsc_link *pcsc = (struct pcsc_link *)link;

    pcsc_client_end(&pcsc->client, pcsc->deadline_ms);
    free(pcsc);
}

static const struct tg_link_ops pcsc_ops = {
    .transmit = transmit,
    .reset = reset,
    .await = await,
    .holds = holds,
    .close = close_link,
};

static enum tg_status attach(struct pcsc_link *pcsc, const char *name, struct tg_error *error)
{
    struct pcsc_state *state = &pcsc->client.state;
    size_t index = 0;

    if (pcsc_explain(call(pcsc, pcsc_list), "pcsc", error) != TG_OK ||
        tg_pcsc_choose(&state->readers, name, TG_PCSC_PREFER_CHIP, &index, error) != TG_OK)
        return error->status;
    state->reader = state->readers.items[index];
    tg_link_init(&pcsc->link, &pcsc_ops, TG_PROTOCOL_T1, "pcsc:%s", state->reader.name);
    tg_link_identify(&pcsc->link, state->reader.name);
    LONG code = start_session(pcsc);

    return pcsc_is_chip_trouble(code) ? TG_OK : pcsc_explain(code, pcsc->link.name, error);
}

enum tg_status tg_pcsc_open_within(const char *name, int deadline_ms, struct tg_link **link,
                                   struct tg_error *error)
{
    struct pcsc_link *pcsc = calloc(1, sizeof *pcsc);

    *link = NULL;
    if (!pcsc)
        return tg_fail_memory(error);
    pcsc->deadline_ms = deadline_ms;
    enum tg_status status = attach(pcsc, name, error);

    if (status == TG_OK)
        *link = &pcsc->link;
    else
        close_link(&pcsc->link);
    return status;
}

enum tg_status tg_pcsc_open(const char *name, struct tg_link **link, struct tg_error *error)
{
    return tg_pcsc_open_within(name, TG_PCSC_DEADLINE_MS, link, error);
}

enum tg_status tg_pcsc_list(struct tg_pcsc_readers *readers, struct tg_error *error)
{
    struct pcsc_client client = { 0 };
    LONG code = pcsc_client_call(&client, pcsc_list, TG_PCSC_DEADLINE_MS);

    *readers = client.state.readers;
    pcsc_client_end(&client, TG_PCSC_DEADLINE_MS);
    return pcsc_explain(code, "pcsc", error);
}
