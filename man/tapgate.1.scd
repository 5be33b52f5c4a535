tapgate(1) "tapgate" "tapgate manual"

# NAME

tapgate - transit fare terminal and validator

# SYNOPSIS

*tapgate* [_OPTION_]... _COMMAND_ [_ARGUMENT_]...

# DESCRIPTION

tapgate issues, reads, tops up and charges stored-value cards, real or virtual,
with its keys in a secure access module (SAM). It journals each transaction
before money moves, and recovers when a card is pulled away.
@include docs/commands.md

# FILES

_./terminal.ini_, _/etc/tapgate/terminal.ini_
	The site: the first of these that exists, unless *--config* names another.

# SEE ALSO

*terminal.ini*(5), *tapgate-fleet*(1)

The pages named above, such as _fares.md_, are in _/usr/share/doc/tapgate/docs_,
or below the prefix that tapgate was installed in.
