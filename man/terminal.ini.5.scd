terminal.ini(5) "tapgate" "tapgate manual"

# NAME

terminal.ini - configuration of a tapgate site

# SYNOPSIS

_./terminal.ini_, _/etc/tapgate/terminal.ini_

# DESCRIPTION
@include docs/configuration.md

# SEE ALSO

*tapgate*(1), *tapgate-fleet*(1)

The pages named above, such as _fares.md_, are in _/usr/share/doc/tapgate/docs_,
or below the prefix that tapgate was installed in.
