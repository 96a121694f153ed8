# shellcheck shell=bash
# Sourced by the scripts that time whole commands. Each name has a log in the current folder.

# Appends the seconds and the peak KiB of a command to the log with this name.
measure() {
  local start=$EPOCHREALTIME
  /usr/bin/time -f %M -o peak "${@:2}" >/dev/null
  echo "$start $EPOCHREALTIME $(<peak)" | awk '{ print $2 - $1, $3 }' >>"$1.log"
}

median() { sort -g | awk '{ value[NR] = $1 } END { print value[int((NR + 1) / 2)] }'; }

# The median over the rounds of one name's time divided by another's.
ratio() { paste "$1.log" "$2.log" | awk '{ print $1 / $3 }' | median; }

# In MiB.
peak() { awk '$2 > most { most = $2 } END { print most / 1024 }' "$1.log"; }
