"""Runs views-evaluation, in its own environment, on the arrays of the .npz file named as the first argument.

The second argument is the task, and the rest are metrics. It answers each line of its input with one of JSON: "run"
evaluates, and "results" gives what the last run found.
"""

import json
import sys

import numpy as np
from views_evaluation.evaluation.evaluation_frame import EvaluationFrame
from views_evaluation.evaluation.native_evaluator import NativeEvaluator


def main(path: str, task: str, *metrics: str) -> None:
    arrays = dict(np.load(path))
    frame = EvaluationFrame(arrays.pop("actual"), arrays.pop("prediction"), arrays, {"target": "target"})
    evaluator = NativeEvaluator(
        {
            "steps": np.unique(arrays["step"]).tolist(),
            f"{task}_targets": ["target"],
            f"{task}_{'sample' if frame.is_sample else 'point'}_metrics": list(metrics),
        }
    )
    report = None
    for line in sys.stdin:
        if line.strip() == "run":
            report = evaluator.evaluate(frame)
        print(json.dumps(report.to_dict()["schemas"] if line.strip() == "results" else None, default=float), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
