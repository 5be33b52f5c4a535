/* Pages, styles and scripts, built into the program from plain files. */
#ifndef TG_DISPLAY_ASSET_H
#define TG_DISPLAY_ASSET_H

/*
 * Defines `name` as the text of `file`, a path from the project's root. Use it in the .c file of
 * the same stem, screen.c for screen.css: that is the one that make rebuilds.
 */
#define TG_ASSET(name, file)                                                                       \
    __asm__(".pushsection .rodata\n"                                                               \
            ".global " #name "\n"                                                                  \
            ".hidden " #name "\n" #name ":\n"                                                      \
            ".incbin \"" file "\"\n"                                                               \
            ".byte 0\n"                                                                            \
            ".popsection\n");                                                                      \
    extern const char(name)[] __attribute__((visibility("hidden")))

#define TG_HTML "text/html; charset=utf-8"
#define TG_CSS "text/css; charset=utf-8"
#define TG_SCRIPT "text/javascript; charset=utf-8"

#endif
