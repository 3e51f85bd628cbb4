"""The tension spring, a standard test of constrained design."""


def design(params: dict[str, float]) -> dict[str, float]:
    wire, coil, turns = params["wire"], params["coil"], params["turns"]
    torsion = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire))
    return {
        "value": (turns + 2) * coil * wire**2,
        "deflection": coil**3 * turns / (71785 * wire**4),
        "shear": torsion + 1 / (5108 * wire**2),
        "surge": 140.45 * wire / (coil**2 * turns),
        "diameter": wire + coil,
    }
