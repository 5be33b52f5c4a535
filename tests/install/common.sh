# shellcheck shell=sh
# What the checks of an installed copy share. The first one that fails ends the script.

# check DESCRIPTION COMMAND...
check() {
    description=$1
    shift
    if output=$("$@" 2>&1); then
        echo "ok      $description"
    else
        printf '%s\nFAILED  %s\n' "$output" "$description"
        exit 1
    fi
}

# says TEXT COMMAND...   The command succeeds, and prints that text.
says() {
    text=$1
    shift
    said=$("$@") && echo "$said" && echo "$said" | grep -qF -- "$text"
}

# silent COMMAND...   The command succeeds, and prints nothing.
silent() {
    said=$("$@") && echo "$said" && [ -z "$said" ]
}

build_example() {
    # shellcheck disable=SC2046
    cc -std=c99 -Wall -Wextra -Wpedantic -Werror "$1" $(pkg-config --cflags --libs tapgate) -o till
}

exports_only_its_header() {
    library=$(pkg-config --variable=libdir tapgate)/libtapgate.so
    grep -o 'tapgate_[a-z_]*(' "$(pkg-config --variable=includedir tapgate)/tapgate/tapgate.h" |
        tr -d '(' | sort >declared
    nm -D --defined-only "$library" | sed -n '/ A TAPGATE_/d; s/^[^ ]* . \([^@]*\).*/\1/p' | sort |
        diff declared -
}

neither_prints_nor_exits() {
    nm -D --undefined-only "$(pkg-config --variable=libdir tapgate)/libtapgate.so" >imported &&
        ! grep -E ' (stdout|stderr|(__)?v?printf(_chk)?|puts|putchar|perror|exit)@' imported
}

# check_program   Uses the tapgate on PATH, in the working folder.
check_program() {
    check "tapgate demo runs outside the checkout" says "balance 7.00" tapgate demo
    check "tapgate makes a site" tapgate init site --scheme cmc
    check "tapgate issues a card" \
        tapgate card issue --config site/terminal.ini --id 1000000000000001 --card ana.card
}

# check_library EXAMPLE   Uses the library that pkg-config finds, after check_program.
check_library() {
    check "the library exports its header's names and no others" exports_only_its_header
    check "the library neither prints nor exits" neither_prints_nor_exits
    check "the example builds through pkg-config" build_example "$1"
    check "the example needs the library by its soname" says "[libtapgate.so.0]" readelf -d till
    check "the example tops up" says "+1000, balance 1000" ./till site/terminal.ini ana.card 1000
    check "the example charges" says "-250, balance 750" ./till site/terminal.ini ana.card -250
    check "the example takes a fare" says "-150, balance 600" ./till site/terminal.ini ana.card
    check "the example's journal replays" tapgate replay --config site/terminal.ini
}
