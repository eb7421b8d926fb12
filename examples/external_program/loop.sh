#!/bin/sh
# The same search as `fle-asktell run problem.toml`, in a loop that the shell owns.
cd "$(dirname "$0")" || exit
while true; do
    point=$(fle-asktell ask problem.toml)
    case $? in
        0) set -- $point ;;  # The id, then the variables.
        4) exec fle-asktell status problem.toml ;;
        *) exit 1 ;;  # An error; or 3, if an earlier loop left a point without a value.
    esac
    output=$(./simulate "$2" "$3") || output=nan
    fle-asktell tell problem.toml "$1" "$(echo "$output" | tail -n 1)" || exit
done
