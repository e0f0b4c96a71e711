"""Forecasts the cases on standard input with the official AINode's Moirai and Toto.

$AINODE_SOURCE is the folder iotdb-core/ainode of Apache IoTDB 2.0.10. It needs torch, transformers, einops,
jaxtyping and rotary-embedding-torch.
"""

import json
import logging
import os
import sys
import types
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import load_file

sys.path.insert(0, os.environ["AINODE_SOURCE"])
# The real one opens log files.
sys.modules["iotdb.ainode.core.log"] = types.SimpleNamespace(Logger=logging.getLogger)

from iotdb.ainode.core.model.moirai2.modeling_moirai2 import Moirai2ForPrediction
from iotdb.ainode.core.model.toto.data.util.dataset import MaskedTimeseries
from iotdb.ainode.core.model.toto.inference.forecaster import TotoForecaster
from iotdb.ainode.core.model.toto.modeling_toto import TotoForPrediction


def require_every_tensor(model, folder):
    """Both loaders pass over tensors that they do not know."""
    stored = load_file(Path(folder) / "model.safetensors").values()
    assert sum(t.numel() for t in stored) == sum(p.numel() for p in model.parameters())


def moirai(case, rows):
    model = Moirai2ForPrediction.from_pretrained(case["folder"], prediction_length=case["horizon"], context_length=rows.shape[1])
    require_every_tensor(model, case["folder"])
    (values,), steps = rows, np.arange(rows.shape[1])
    seen = ~np.isnan(values)
    if seen.all():
        return model.eval().predict([values[:, None]])[0]
    # predict() would put zeros into the gaps.
    filled = torch.tensor(np.interp(steps, steps[seen], values[seen]), dtype=torch.float32)
    return model.eval()(filled[None, :, None], torch.tensor(seen)[None, :, None], torch.zeros(1, len(steps), dtype=bool))[0]


def toto(case, rows):
    model = TotoForPrediction.from_pretrained(case["folder"])
    require_every_tensor(model, case["folder"])
    series = torch.tensor(rows, dtype=torch.float32)
    zeros = torch.zeros_like(series, dtype=torch.long)
    inputs = MaskedTimeseries(series, zeros == 0, zeros, zeros, torch.ones(len(series), dtype=torch.long))
    result = TotoForecaster(model.backbone).forecast(inputs, case["horizon"], case.get("samples"), 1000)
    if "samples" not in case:
        return result.mean[0]
    return torch.stack([result.quantile(level)[0] for level in (0.1, 0.5, 0.9)], 1).flatten(0, 1)


torch.manual_seed(0)
outputs = {}
with torch.no_grad():
    for case in json.load(sys.stdin):
        curves = {"moirai2": moirai, "toto": toto}[case["architecture"]](case, np.array(case["columns"], dtype=float))
        outputs[case["name"]] = [[float(f"{value:.7g}") for value in curve] for curve in curves.tolist()]
print(json.dumps({"tool": f"Apache IoTDB AINode 2.0.10 on PyTorch {torch.__version__}", "outputs": outputs}, separators=(",", ":")))
