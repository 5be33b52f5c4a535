/* A Java Card package as a converter leaves it: a CAP file, or its components end to end. */
#ifndef TG_ISSUER_GP_CAP_H
#define TG_ISSUER_GP_CAP_H

#include "core/error.h"
#include "core/scheme/gp_wire.h"

#define GP_CAP_FILE_MAX ((size_t)4 * 1024 * 1024)

enum {
    GP_CODE_MAX = 65535
};

struct gp_cap {
    uint8_t code[GP_CODE_MAX]; /* what LOAD carries in tag C4 */
    size_t size;
    struct gp_aid package; /* empty for a raw file that does not start with a header */
    struct gp_aid applet;  /* the first */
    size_t applet_count;
};

/* Leaves out the Descriptor and Debug components of a CAP file, which a card does not need. */
enum tg_status gp_cap_read(const char *path, struct gp_cap *cap, struct tg_error *error);

#endif
