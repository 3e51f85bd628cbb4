#!/bin/sh
# Prints how a part cools from 90 °C: cool.sh TIME_CONSTANT ROOM_TEMPERATURE
exec awk -v tau="$1" -v room="$2" 'BEGIN {
    print "time temperature"
    for (t = 0; t <= 60; t += 0.5) printf "%g %.9g\n", t, room + (90 - room) * exp(-t / tau)
}'
