tapgate-fleet(1) "tapgate" "tapgate manual"

# NAME

tapgate-fleet - back office for tapgate validators, on PostgreSQL

# SYNOPSIS

*tapgate-fleet* [*--db* _CONNINFO_] [*--json*] _COMMAND_ [_ARGUMENT_]...

# DESCRIPTION
@include docs/fleet.md

# SEE ALSO

*tapgate*(1), *terminal.ini*(5), *psql*(1)

The pages named above, such as _journal.md_, are in _/usr/share/doc/tapgate/docs_,
or below the prefix that tapgate was installed in.
