"""The pressure vessel, a standard test of mixed-integer design."""

from math import pi


def design(params: dict[str, float]) -> dict[str, float]:
    shell, head = params["shell"] / 16, params["head"] / 16
    radius, length = params["radius"], params["length"]
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    welding = 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    return {
        "value": material + welding,
        "shell_margin": shell - 0.0193 * radius,
        "head_margin": head - 0.00954 * radius,
        "volume": pi * radius**2 * length + 4 / 3 * pi * radius**3,
    }
