#include "readers/vpcd.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "core/clock.h"
#include "readers/contact.h"

/* A message is a 16-bit length and that many bytes: one of these, or a command. */
enum {
    POWER_OFF = 0x00,
    POWER_ON = 0x01,
    RESET = 0x02,
    GET_ATR = 0x04, /* also the presence check, so it leaves the session alone */
};

enum {
    RETRY_US = 200000
};

struct vpcd {
    struct tg_served served;
    struct addrinfo *peers;
    struct tg_link *chip;
    uint8_t atr[TG_ATR_MAX];
    size_t atr_size;
    uint8_t input[2 + UINT16_MAX];
    size_t input_size;
};

static void switch_on(int socket, int option)
{
    setsockopt(socket, IPPROTO_TCP, option, &(int){ 1 }, sizeof(int));
}

/* The usual port is one that the kernel also lends, and TCP lets a socket reach itself. */
static bool reached_itself(int socket)
{
    struct sockaddr_storage ends[2] = { 0 };

    getsockname(socket, (struct sockaddr *)&ends[0], &(socklen_t){ sizeof ends[0] });
    getpeername(socket, (struct sockaddr *)&ends[1], &(socklen_t){ sizeof ends[1] });
    return tg_span_equal(tg_span_of(&ends[0], sizeof ends[0]),
                         tg_span_of(&ends[1], sizeof ends[1]));
}

static int dial(const struct addrinfo *peer)
{
    static const struct timeval patience = { .tv_sec = 1 }; /* of connect, too */

    for (; peer; peer = peer->ai_next) {
        int line = socket(peer->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);

        if (line < 0)
            continue;
        setsockopt(line, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        switch_on(line, TCP_NODELAY);
        if (connect(line, peer->ai_addr, peer->ai_addrlen) == 0 && !reached_itself(line))
            return line;
        close(line);
    }
    return -1;
}

/* To a vpcd this is the chip's removal. */
static void hang_up(struct vpcd *vpcd)
{
    if (vpcd->served.descriptor >= 0)
        close(vpcd->served.descriptor);
    vpcd->served.descriptor = -1;
    vpcd->served.wake_at = vpcd->chip ? tg_stopwatch() + RETRY_US : 0;
    vpcd->input_size = 0;
}

static bool restart_chip(struct vpcd *vpcd)
{
    struct tg_writer atr = TG_WRITER(vpcd->atr);
    struct tg_error error;
    bool lives = tg_contact_reset(vpcd->chip, &atr, &error) == TG_OK;

    vpcd->atr_size = atr.size;
    return lives;
}

static bool reply(const struct vpcd *vpcd, struct tg_span payload)
{
    uint8_t bytes[2 + TG_ANSWER_MAX + 2];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u16(&out, (uint16_t)payload.size);
    tg_put_span(&out, payload);
    bool sent = send(vpcd->served.descriptor, bytes, out.size, MSG_NOSIGNAL) == (ssize_t)out.size;

    tg_wipe(bytes, sizeof bytes);
    return sent;
}

/* False if the chip or the connection has failed. */
static bool obey(struct vpcd *vpcd, struct tg_span message)
{
    struct tg_reader in = tg_reader_of(message);
    uint8_t control = tg_get_u8(&in);
    uint8_t bytes[TG_ANSWER_MAX + 2];
    struct tg_writer answer = TG_WRITER(bytes);
    struct tg_error error;

    if (message.size == 1 && control == GET_ATR)
        return reply(vpcd, tg_span_of(vpcd->atr, vpcd->atr_size));
    if (message.size == 1 && (control == POWER_OFF || control == POWER_ON || control == RESET))
        return restart_chip(vpcd);
    if (message.size <= 1)
        return true;
    bool done = tg_contact_command(vpcd->chip, message, &answer, &error) == TG_OK &&
                reply(vpcd, tg_written(&answer));

    tg_wipe(bytes, sizeof bytes);
    return done;
}

static bool take_input(struct vpcd *vpcd)
{
    /* A vpcd holds a payload back until its length is acknowledged. The option does not last. */
    switch_on(vpcd->served.descriptor, TCP_QUICKACK);
    ssize_t size = recv(vpcd->served.descriptor, vpcd->input + vpcd->input_size,
                        sizeof vpcd->input - vpcd->input_size, MSG_DONTWAIT);

    if (size <= 0)
        return size < 0 && (errno == EAGAIN || errno == EINTR);
    struct tg_reader in = tg_reader_of(tg_span_of(vpcd->input, vpcd->input_size + (size_t)size));

    for (;;) {
        struct tg_span unread = in.rest;
        struct tg_span message = tg_get_span(&in, tg_get_u16(&in));

        if (in.spoiled) {
            if (unread.size > 0)
                memmove(vpcd->input, unread.data, unread.size);
            vpcd->input_size = unread.size;
            return true;
        }
        if (!obey(vpcd, message))
            return false;
    }
}

static enum tg_status step(struct tg_served *served, struct tg_error *error)
{
    struct vpcd *vpcd = (struct vpcd *)served;

    (void)error;
    served->wake_at = 0;
    if (served->descriptor >= 0) {
        if (!take_input(vpcd))
            hang_up(vpcd);
    } else if (vpcd->chip) {
        served->descriptor = dial(vpcd->peers);
        if (served->descriptor < 0 || !restart_chip(vpcd))
            hang_up(vpcd);
    }
    return TG_OK;
}

static void present(struct tg_served *served, struct tg_link *chip)
{
    ((struct vpcd *)served)->chip = chip;
    served->wake_at = tg_stopwatch();
}

static void withdraw(struct tg_served *served, struct tg_link *chip)
{
    (void)chip;
    ((struct vpcd *)served)->chip = NULL;
    hang_up((struct vpcd *)served);
}

static void close_reader(struct tg_served *served)
{
    struct vpcd *vpcd = (struct vpcd *)served;

    hang_up(vpcd);
    freeaddrinfo(vpcd->peers);
    tg_wipe(vpcd, sizeof *vpcd);
    free(vpcd);
}

static bool is_port(const char *text)
{
    long number = strtol(text, NULL, 10);

    return !text[strspn(text, "0123456789")] && number >= 1 && number <= UINT16_MAX;
}

static enum tg_status resolve(const char *address, struct addrinfo **peers, struct tg_error *error)
{
    static const struct addrinfo hints = { .ai_flags = AI_NUMERICSERV, .ai_socktype = SOCK_STREAM };
    const char *colon = strrchr(address, ':');
    size_t length = colon ? (size_t)(colon - address) : 0;
    size_t bracket = length > 2 && address[0] == '[' && colon[-1] == ']';
    char host[NI_MAXHOST];

    if (length == 0 || length >= sizeof host || !is_port(colon + 1)) {
        tg_fail(error, TG_ERR_INPUT, "\"%.80s\" is not the address of a vpcd", address);
        return tg_error_advise(error, "write HOST:PORT, as in " TG_VPCD_DEFAULT);
    }
    snprintf(host, sizeof host, "%.*s", (int)(length - 2 * bracket), address + bracket);
    int failure = getaddrinfo(host, colon + 1, &hints, peers);

    if (failure)
        return tg_fail(error, TG_ERR_INPUT, "cannot find %.80s: %s", host, gai_strerror(failure));
    return TG_OK;
}

enum tg_status tg_vpcd_open(const char *address, struct tg_served **reader, struct tg_error *error)
{
    static const struct tg_served_ops ops = { step, present, withdraw, NULL, close_reader };
    struct vpcd *made = calloc(1, sizeof *made);

    *reader = NULL;
    if (!made)
        return tg_fail_memory(error);
    if (resolve(address, &made->peers, error) != TG_OK) {
        free(made);
        return error->status;
    }
    made->served.ops = &ops;
    made->served.capacity = 1;
    made->served.descriptor = -1;
    snprintf(made->served.name, sizeof made->served.name, "chip for the vpcd at %s", address);
    *reader = &made->served;
    return TG_OK;
}
