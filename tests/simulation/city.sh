#!/bin/sh
# usage: tests/simulation/city.sh PROGRAM
# Sends taps with faults through three gates and checks their journals, which stay after a failure.
set -eu

scratch=$(mktemp -d "$(scripts/scratch-parent)/tapgate-city-XXXXXX")
city=$scratch/city
trap 'echo "The gates are left in $city"' EXIT

"$1" simulate "$city" --taps 50000 --faults 0.05 --gates 3
for gate in . gate-2 gate-3; do
    "$1" log verify --config "$city/$gate/terminal.ini"
    "$1" replay --config "$city/$gate/terminal.ini"
done
"$1" audit --config "$city/terminal.ini" "$city"/gate-*/journal.db

trap - EXIT
rm -rf "$scratch"
