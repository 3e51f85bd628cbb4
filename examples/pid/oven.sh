#!/bin/sh
# Simulates a step in the set point of an oven under PID control: oven.sh GAINS_FILE
# The oven is three lags in series behind a dead time, and its heater saturates.
exec awk '
{ gain[$1] = $2 }
END {
    dt = 0.02; delay = 15
    for (step = 0; step < 1500; step++) {
        error = 1 - sensor
        integral += error * dt
        power = gain["kp"] * error + gain["ki"] * integral - gain["kd"] * slope
        sent[step] = power < 0 ? 0 : power > 4 ? 4 : power
        heater += dt * ((step < delay ? 0 : sent[step - delay]) - heater) / 1.0
        air += dt * (heater - air) / 3.0
        slope = (air - sensor) / 0.5
        sensor += dt * slope
        if (sensor > peak) peak = sensor
        itae += step * dt * (error < 0 ? -error : error) * dt
    }
    printf "overshoot: %.3f %%\n", (peak > 1 ? 100 * (peak - 1) : 0)
    printf "tracking error: %.9g\n", itae
}' "$1"
