/* Failures: a code for the program, and for the person what failed, why, and what to do. */
#ifndef TG_CORE_ERROR_H
#define TG_CORE_ERROR_H

#define TG_PRINTF(format_at) __attribute__((format(printf, (format_at), (format_at) + 1)))

enum tg_status {
    TG_OK = 0,
    TG_ERR_INPUT,      /* an argument, a setting or a file that a person wrote */
    TG_ERR_STORAGE,    /* a file cannot be read or written, or is damaged; or memory ran out */
    TG_ERR_BUSY,       /* another process holds it */
    TG_ERR_DEVICE,     /* a reader, or the service in front of it */
    TG_ERR_GONE,       /* the chip did not answer; it may have run the command */
    TG_ERR_ANSWER,     /* the chip's answer is malformed */
    TG_ERR_REFUSED,    /* the chip answered with an error status */
    TG_ERR_CREDENTIAL, /* a PIN or key was refused, now or before */
    TG_ERR_CHECK,      /* a check found a difference */
};

struct tg_error {
    enum tg_status status;
    char message[512]; /* lower case, no full stop */
    char remedy[256];  /* may be empty */
};

/* Each of these returns the error's status, so that it can end a `return`. */
enum tg_status tg_fail(struct tg_error *error, enum tg_status status, const char *format, ...)
    TG_PRINTF(3);
/* Appends ": " and the text of errno. */
enum tg_status tg_fail_errno(struct tg_error *error, enum tg_status status, const char *format, ...)
    TG_PRINTF(3);
enum tg_status tg_fail_memory(struct tg_error *error);
enum tg_status tg_error_advise(struct tg_error *error, const char *format, ...) TG_PRINTF(2);
/* Puts where it happened, and ": ", in front of the message. */
enum tg_status tg_error_locate(struct tg_error *error, const char *format, ...) TG_PRINTF(2);

#endif
