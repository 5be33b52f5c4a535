#include "cli/new_file.h"

#include <unistd.h>

#include "core/file.h"

static enum tg_status fail_to_write(const char *path, struct tg_error *error)
{
    return tg_fail_errno(error, TG_ERR_STORAGE, "cannot write %s", path);
}

enum tg_status cli_file_check(const char *path, FILE *out, struct tg_error *error)
{
    return ferror(out) ? fail_to_write(path, error) : TG_OK;
}

enum tg_status cli_file_fill(const char *path, cli_file_filler *fill, void *context,
                             struct tg_error *error)
{
    if (tg_file_create(path, TG_NO_BYTES, TG_FILE_PRIVATE, error) != TG_OK)
        return error->status;
    FILE *out = fopen(path, "ae");
    enum tg_status status = out ? fill(context, out, error) : fail_to_write(path, error);

    if (status == TG_OK && (fflush(out) != 0 || ferror(out) || fsync(fileno(out)) != 0))
        status = fail_to_write(path, error);
    if (out && fclose(out) != 0 && status == TG_OK)
        status = fail_to_write(path, error);
    if (status != TG_OK)
        unlink(path);
    return status;
}
