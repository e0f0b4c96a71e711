"""Turns the lines of operators.txt into Python functions."""
import importlib
import itertools
import re
import sys
import tempfile
from pathlib import Path

NAMES = {
    "y": "x.flip(1) * 0.7 + 0.2",
    "m": "x[0]",
    "v": "x[0, 0]",
    "c": "x.reshape(1, 2, 12)",
    "h": "x.reshape(1, 2, 4, 3)",
    "im": "x.reshape(1, 1, 4, 6)",
    "i": "(x.nan_to_num() * 3).long()",
    "b": "x > 0",
    "k": "x[0, :, 0].argsort()[:3]",
    "z": "torch.complex(x[0, 0], x[0, 1])",
    "s": "x[0].nan_to_num() @ x[0].nan_to_num().t() + torch.eye(4)",
    "n": "x.size(1)",
    "f": "x.size(2) * 0.75",
    "d": "int(x[0, :, 0].argmax())",
    "g": "float(x[0, 3, 0].abs())",
}

HEADER = """
import math
from typing import List
import torch
import torch.nn.functional as F

def w(shape: List[int], like):
    count = 1
    for length in shape:
        count = count * length
    return ((torch.arange(count) * 7 % 11).to(like.dtype) / 8 - 0.6).reshape(shape)

def pack(result):
    if result.is_complex():
        return torch.cat([pack_real(result.real), pack_real(result.imag)])
    return pack_real(result)

def pack_real(result):
    types = [torch.bool, torch.uint8, torch.int32, torch.int64, torch.float32, torch.float64, torch.int8, torch.int16]
    head = torch.tensor([types.index(result.dtype), result.dim()] + list(result.shape))
    return torch.cat([head.double(), result.double().flatten()])
"""

scratch = Path(tempfile.mkdtemp())
sys.path.insert(0, str(scratch))
numbers = itertools.count()


def imported(source):
    name = f"cases{next(numbers)}"
    (scratch / f"{name}.py").write_text(source)
    importlib.invalidate_caches()
    return importlib.import_module(name)


(scratch / "common.py").write_text(HEADER)


def read_families():
    families = {}
    for line in Path(__file__).with_name("operators.txt").read_text().splitlines():
        if re.fullmatch(r"\[\w+\]", line):
            cases = families[line[1:-1]] = []
        elif line and not line.startswith("#"):
            parts = re.split(r"\{([^{}]+)\}", line)
            choices = [part.split("|") if index % 2 else [part] for index, part in enumerate(parts)]
            cases += ["".join(chosen) for chosen in itertools.product(*choices)]
    return families


def function_source(name, case, ending):
    *steps, result = case.lstrip("~").split(" ; ")
    code = re.sub(r'"[^"]*"', "", case)
    given = [f"{key} = {value}" for key, value in NAMES.items() if re.search(rf"(?<![\w.]){key}\b(?! =[^=])", code)]
    return f"def {name}(x):\n" + "".join(f"    {line}\n" for line in [*given, *steps, f"r = {result}", ending])
