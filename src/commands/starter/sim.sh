#!/bin/sh
# A tiny simulator: a steel beam, 2 m long, fixed at one end, with 1 kN hanging from the other.
# It reads the file named by its argument and prints a report.
exec awk '
{ input[$1] = $2 }
END {
    w = input["width"]; h = input["height"]
    printf "mass = %.9g kg\n", 7850 * 2 * w * h
    printf "sag = %.9g m\n", 1000 * 2^3 / (3 * 210e9 * w * h^3 / 12)
}' "$1"
