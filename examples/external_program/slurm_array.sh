#!/bin/sh
# One round of a study on Slurm: collect what has finished, submit new points as a job array, and
# submit itself to follow that. Start it with: sh slurm_array.sh
set -eu
if [ -n "${SLURM_ARRAY_TASK_ID-}" ]; then
    exec "$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$1")/fle-asktell.sh"
fi
fle-asktell collect problem.toml
list=$(mktemp folders.XXXXXX)
fle-asktell prepare problem.toml --count 8 --again > "$list" || case $? in
    4) exec fle-asktell status problem.toml ;;
    *) exit 1 ;;  # It has said why the study cannot go on.
esac
array=$(sbatch --parsable --array="1-$(grep -c . "$list")" slurm_array.sh "$list")
sbatch --dependency="afterany:${array%%;*}" slurm_array.sh
