#!/bin/sh
# Runs one evaluation, unless it has finished or is running. It is safe to run again.
folder=/study/problem.evaluations/4
cd /study/problem.evaluations/4 || exit
exec 9>> "$folder/fle-asktell.lock"
if command -v flock > /dev/null; then flock -n -E 75 9; [ $? = 75 ] && exit 0; fi
[ -e "$folder/fle-asktell.exit" ] && exit 0
trap 'exit 143' HUP INT TERM
rm -f -- s.csv
began=$(date +%s)
/usr/bin/awk -f model.awk deck.in < /dev/null > "$folder/fle-asktell.stdout" 2> "$folder/fle-asktell.stderr"
code=$?
# A program that was killed from outside, or could not start, has not failed at this point.
case $code in 126 | 127 | 129 | 130 | 137 | 143) exit $code ;; esac
echo "$code $(($(date +%s) - began))" > "$folder/fle-asktell.exit.part" && mv "$folder/fle-asktell.exit.part" "$folder/fle-asktell.exit"
