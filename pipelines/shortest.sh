#!/bin/sh
# For `make shortest`: shortens the duration until the goal is missed, and then halves the gap to one part in a hundred.
# Each try starts from the last control that reached the goal, stretched in time.
#
#   BEC=path/bec- RUN='srun ...' shortest.sh FOLDER RUNG PROBLEM [OPTION ...]
set -eu
export LC_ALL=C
folder=$1 rung=$2
shift 2

calculate() {
    awk "BEGIN { printf \"%.6g\", ($1) }"
}

# The goal is that of the finest grid. Lengths of time are in seconds, or plain under natural units.
facts=$("${BEC}check" "$@" --stage control)
goal=$(echo "$facts" | sed -n 's/^optimize.goal[a-z ]* = //p' | tail -n 1)
duration=$(echo "$facts" | sed -n 's/^time.duration = //p' | head -n 1)
unit=$(echo "$facts" | sed -n 's/^atoms.units = SI$/s/p')
if [ "$(calculate "$goal > 0")" = 0 ]; then
    echo "make shortest needs a goal; add 'goal = ...' to [optimize]" >&2
    exit 2
fi

mkdir -p "$folder"
rm -f "$folder"/try-*.h5 "$folder/good.h5" "$folder/duration"
good='' bad='' start=''

for _ in $(seq 24); do
    # Named so that they sort by their durations.
    result=$folder/try-$(awk "BEGIN { printf \"%025.15f\", $duration }").h5
    from=$start reached=1e300

    # Near the limit a descent is slow, so one that still gains much gets more rounds.
    for _ in 1 2 3 4; do
        # shellcheck disable=SC2086 # RUN is a command with its options
        $RUN "${BEC}optimize" "$@" --rung "$rung" --set "time.duration=$duration$unit" --set "optimize.goal=$goal" \
            --set time.snapshots= ${from:+--control "$from" --stretch} -o "$result"
        before=$reached from=$result
        reached=$("${BEC}show" --sweep time.duration "$result" | tail -n 1 | cut -d , -f 3)
        [ "$(calculate "$reached > $goal && $reached < 100 * $goal && $reached < 0.8 * $before")" = 1 ] || break
    done

    if [ "$(calculate "$reached <= $goal")" = 1 ]; then
        good=$duration start=$result
    else
        bad=$duration
    fi

    if [ -z "$good" ]; then
        tries=$((${tries:-0} + 1))
        [ "$tries" -lt 6 ] || break
        duration=$(calculate "1.4 * $bad")
    elif [ -z "$bad" ]; then
        duration=$(calculate "0.8 * $good")
    elif [ "$(calculate "$good > 1.01 * $bad")" = 1 ]; then
        duration=$(calculate "($good + $bad) / 2")
    else
        break
    fi
done

if [ -z "$good" ]; then
    echo "no duration up to $bad$unit reaches the goal; raise optimize.goal or optimize.iterations" >&2
    exit 1
fi
cp "$start" "$folder/good.h5"
echo "$good$unit" >"$folder/duration"
