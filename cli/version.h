/* The release of the programs and the library. The Makefile reads it from here. */
#ifndef TG_CLI_VERSION_H
#define TG_CLI_VERSION_H

#define TG_VERSION "0.1.0"

#endif
