"""Scripted modules that try the language and control flow from data. Each takes [1, 24, 3]."""
import enum
from typing import Dict, List, NamedTuple, Optional, Tuple, Union

import torch
from torch import Tensor, nn


class Moments(NamedTuple):
    level: Tensor
    spread: Tensor


class Mode(enum.Enum):
    SHIFT = 1
    SCALE = 2


@torch.jit.script
class Total:
    def __init__(self, start: Tensor):
        self.value = start

    def add(self, more: Tensor):
        self.value = self.value + more


@torch.jit.interface
class Layer(nn.Module):
    def forward(self, input: Tensor) -> Tensor:
        pass


def moments(x) -> Moments:
    return Moments(x.mean(1), x.std(1))


def doubled(module, inputs: Tuple[Tensor]) -> Tuple[Tensor]:
    return (inputs[0] * 2,)


def renamed(module, inputs: Tuple[Tensor], output: Dict[str, Tensor]) -> Dict[str, Tensor]:
    return {"forecast": output["résumé"] + 1}


class Language(nn.Module):
    def __init__(self):
        super().__init__()
        self.mode = Mode.SCALE
        self.gains = {"low": [0.5, -1e300], "high": [2.0, 70000.0]}
        self.counts = (-5, 300, 70000, 2**40)
        self.layers = nn.ModuleList([nn.Tanh(), nn.Softsign()])
        self.register_buffer("unused", torch.ones(2, dtype=torch.float16))
        self.register_forward_pre_hook(doubled)
        self.register_forward_hook(renamed)

    def forward(self, x):
        with torch.no_grad():
            found = torch.jit.wait(torch.jit.fork(moments, x))
        total = Total(found.level)
        for name, gains in self.gains.items():
            if name.startswith("h") or self.mode == Mode.SHIFT:
                continue
            total.add(found.spread * gains[0] * self.mode.value)
        layer: Layer = self.layers[x.size(0)]
        scale: Union[int, Tensor] = (self.counts[3] >> 39) + self.counts[0]
        if x.size(1) > 99:
            scale = x
        if isinstance(scale, int):
            total.add(layer.forward(found.level) * scale)
        return {"résumé": total.value}


class Stored(nn.Module):
    usual: Moments

    def __init__(self):
        super().__init__()
        self.usual = Moments(torch.randn(3), torch.rand(3) + 1)

    def forward(self, x):
        extras = {"shift": 1.0}
        return (x - self.usual.level) / self.usual.spread + extras.pop("shift", 0.0) + extras.pop("shift", 3.0)


class SavedState(nn.Module):
    def __init__(self):
        super().__init__()
        self.weight = torch.randn(3)

    @torch.jit.export
    def __getstate__(self):
        return (self.weight * 2, self.training)

    @torch.jit.export
    def __setstate__(self, state: Tuple[Tensor, bool]):
        self.weight = state[0] + 1
        self.training = state[1]

    def forward(self, x):
        return x @ self.weight


class Cusum(nn.Module):
    """A branch on every row, with numbers, a list and a tensor changed inside it."""

    def forward(self, x):
        total, alarms, last = 0.0, 0, [0, 0]
        flags = torch.zeros(x.size(1), dtype=torch.int64)
        for row in range(x.size(1)):
            total = max(0.0, total + float(x[0, row, 0]) - 0.2)
            if total > 1.5:
                alarms += 1
                flags[row] = alarms + last[0]
                last[0] = row
                total = 0.0
            elif x[0, row, 1] < -1:
                flags[row] = -1
        return flags


class FirstCrossing(nn.Module):
    """Loops that end on the data, and an index that is in range only where it is used."""

    def forward(self, x):
        series = x[0, :, 0]
        if series.min() > 0:
            return series[:2]
        found = 99
        for row in range(24):
            if series[row] > 1.9:
                found = row
                break
        size = series.abs().max()
        while size > 0.001:
            size = size * 0.91
        return torch.stack([series[found] if found < 24 else size, size * 1000])


class SharedOrNot(nn.Module):
    """A write to a tensor that is the input on one side of a branch only."""

    def forward(self, x):
        chosen = x if x.mean() > 1 else x.flip(1)
        chosen[:, 0] = 7.0
        x[:, 1] = 8.0
        return (x + chosen * 2)[:, :3]


class ShapesFromData(nn.Module):
    def forward(self, x):
        series = x[0, :, 0]
        kept: List[Tensor] = [series[:1]]
        best: Optional[Tensor] = None
        for row in range(3):
            if series[row] > 0.7:
                kept.append(series[row : row + 2])
                best = series[row]
        tail = series[int(series.argmax()) :] if best is None else series[series > best]
        levels, counts = torch.unique(series.round(), return_counts=True)
        common = levels[counts.argmax()] + torch.bincount((series > 0).long()).max() + torch.nonzero(x > 2).sum()
        return torch.stack([torch.cat(kept).mean(), tail.cumsum(0).sum(), common])


class Guarded(nn.Module):
    def forward(self, x):
        if torch.isnan(x).any():
            raise ValueError("the window has gaps")
        return x[0, (x[0, 0, 0] / 100).long()]


PROGRAMS = [Language, Stored, SavedState, Cusum, FirstCrossing, SharedOrNot, ShapesFromData, Guarded]
