"""A `server` objective: bbob_server.py FUNCTION DIMENSION INSTANCE."""

import json
import sys

import cocoex


def main() -> None:
    function, dimension, instance = map(int, sys.argv[1:])
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    names = [f"x{index}" for index in range(dimension)]
    for line in sys.stdin:
        request = json.loads(line)
        value = problem([request["params"][name] for name in names])
        print(json.dumps({"id": request["id"], "value": value}), flush=True)


if __name__ == "__main__":
    main()
