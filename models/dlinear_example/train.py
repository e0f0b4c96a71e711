"""Fits a DLinear on generated hourly series with a daily cycle, and exports it as model.pt2.

The model.pt that comes with the node is this network as TorchScript, which PyTorch no longer writes.
"""

import math
from pathlib import Path

import torch
import torch.nn.functional as F

ROWS, HORIZON, KERNEL, SERIES = 96, 48, 25, 20_000


class DLinear(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.seasonal = torch.nn.Linear(ROWS, HORIZON, bias=False)
        self.trend = torch.nn.Linear(ROWS, HORIZON, bias=False)

    def split(self, series):
        padded = F.pad(series, (KERNEL // 2, KERNEL // 2), mode="replicate")
        trend = F.avg_pool1d(padded, KERNEL, stride=1)
        return series - trend, trend

    def forward(self, rows):
        seasonal, trend = self.split(rows.transpose(1, 2))
        return (self.seasonal(seasonal) + self.trend(trend)).transpose(1, 2)


def generate():
    hours = torch.arange(ROWS + HORIZON)
    series = 50 * torch.randn(SERIES, 1) + 0.01 * torch.randn(SERIES, 1) * hours
    for harmonic in (1, 2, 3):
        phase = 2 * math.pi * torch.rand(SERIES, 1)
        series += 2 / harmonic * torch.randn(SERIES, 1) * torch.sin(2 * math.pi * harmonic * hours / 24 + phase)
    noise = torch.randn(2, SERIES, ROWS + HORIZON)
    return series + 0.3 * noise[0] + 0.03 * noise[1].cumsum(1)


def fit(model, series):
    parts = torch.cat(model.split(series[:, :ROWS]), dim=1).double()
    ridge = 10 * torch.eye(2 * ROWS)
    weights = torch.linalg.solve(parts.T @ parts + ridge, parts.T @ series[:, ROWS:].double()).T
    model.seasonal.weight.copy_(weights[:, :ROWS])
    model.trend.weight.copy_(weights[:, ROWS:])


torch.manual_seed(0)
with torch.no_grad():
    dlinear = DLinear().eval()
    fit(dlinear, generate())

folder = Path(__file__).parent
torch.export.save(torch.export.export(dlinear, (torch.zeros(1, ROWS, 7),)), folder / "model.pt2")
# The node would run a model.pt in preference to the new file.
if (folder / "model.pt").exists():
    (folder / "model.pt").replace(folder / "model.pt.old")
