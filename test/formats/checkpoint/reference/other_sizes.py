"""Forecasts the cases on standard input with the PyTorch peer, in float64."""

import json
import math
import sys
from pathlib import Path

import torch

sys.path.insert(0, str(Path(__file__).parents[4] / "bench" / "peers"))
from foundation import Checkpoint, chronos, sundial, timer

torch.set_default_dtype(torch.float64)
outputs = {}
for case in json.load(sys.stdin):
    model, horizon = Checkpoint(case["folder"], torch.float64), case["horizon"]
    rows = torch.tensor([[math.nan if value is None else value for value in row] for row in case["columns"]])
    if case["architecture"] == "chronos2":
        forecasts = chronos(model, rows, horizon)
    elif case["architecture"] == "sundial":
        forecasts = sundial(model, rows[0], horizon, torch.tensor(case["noise"]))[None]
    else:
        forecasts = timer(model, rows[0], horizon)[None]
    outputs[case["name"]] = [[round(value, 6) for value in row] for row in forecasts.tolist()]
print(json.dumps({"tool": f"PyTorch {torch.__version__}", "outputs": outputs}))
