#!/bin/sh
# For `make clean`: removes what ladder.mk wrote in each folder, and the folder itself if nothing else is in it.
# A stage's stamp in stages/ shows that its files are the pipeline's.
#
#   clean.sh FOLDER ...
set -eu

# remove_stage STAMP FILE ...
remove_stage() {
    if [ -f "$1" ]; then
        stamp=$1
        shift
        rm -f -- "$@" "$stamp"
    fi
}

remove_if_empty() {
    for empty in "$@"; do
        if [ -d "$empty" ] && [ ! -L "$empty" ] && [ -z "$(ls -A -- "$empty")" ] && [ "$(cd -- "$empty" && pwd -P)" != "$(pwd -P)" ]; then
            rmdir -- "$empty"
        fi
    done
}

clean_rungs() {
    for stamp in "$1"/stages/states-* "$1"/stages/control-*; do
        rung=${stamp##*-}
        case $rung in
        *[!0-9]*) continue ;;
        0) place=$1 ;;
        *) place=$1/rung$rung ;;
        esac
        remove_stage "$1/stages/states-$rung" "$place/states.h5"
        remove_stage "$1/stages/control-$rung" "$place/control.h5" "$place"/control.h5.checkpoint*
        remove_if_empty "$place"
    done
}

# It runs in a shell of its own, since it calls itself for the pipelines of a search and of a sweep.
clean() (
    out=$1 stages=$1/stages
    if [ -f "$stages/shortest" ]; then
        rm -f -- "$out"/shortest/try-*.h5* "$out"/shortest/round-*.h5* "$out/shortest/good.h5" "$out/shortest/duration"
        clean "$out/shortest"
        remove_if_empty "$out/shortest"
    fi
    for run in "$out"/sweep/*-[0-9]*; do
        if [ -d "$run/stages" ]; then
            clean "$run"
            remove_if_empty "$out/sweep" "$out"
        fi
    done
    remove_stage "$stages/sweep" "$out/sweep.csv" "$out/sweep.png"
    remove_stage "$stages/shortest" "$out/shortest.csv" "$out/shortest.png" "$stages/tries"

    if [ -f "$stages/tools" ] && grep -Eqx '[0-9]+ [0-9]+' "$stages/tools"; then
        remove_stage "$stages/robust" "$out/robust/control.h5" "$out"/robust/control.h5.checkpoint* \
            "$out/robust/control.csv" "$out/robust/variation.h5" "$out/robust/variation.png"
        remove_stage "$stages/variation" "$out/variation.h5" "$out/variation.png"
        remove_stage "$stages/verify" "$out/verify-unfolded.h5" "$out/verify-half-step.h5"
        remove_stage "$stages/modes" "$out/modes.h5" "$out/modes.png" "$out/deviation.h5" "$out/deviation.png"
        remove_stage "$stages/trajectory" "$out/trajectory.h5" "$out/figure.png"
        remove_stage "$stages/fit" "$out/fit.h5" "$out/fit.png" "$out/fitted.ini"
        remove_stage "$stages/export" "$out/export.h5" "$out/export.csv" "$out/export.txt" "$out/export.py" \
            "$out/export.arb" "$out/export.rigol.csv"
        remove_stage "$stages/table" "$out/control.csv" "$out/ladder.txt"
        clean_rungs "$out"
        rm -f -- "$stages/tools"
        remove_if_empty "$out/robust" "$stages" "$out"
    elif [ -d "$out/sweep" ] || [ -d "$stages" ]; then
        remove_if_empty "$stages" "$out"
    fi
)

for folder in "$@"; do
    clean "$folder"
    if [ -d "$folder" ]; then
        echo "$folder stays, with the files that the pipeline did not write"
    fi
done
