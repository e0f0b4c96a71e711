"""Makes the operator fixtures from operators.txt: python make_operators.py FOLDER [FAMILY ...]

Each family gives a scripted and a traced module that return the results of all its cases in one vector, and
PyTorch's numbers for them. An input with a fifth row makes the scripted module compute in float64.
"""
import importlib
import itertools
import math
import re
import sys
import tempfile
import warnings
from pathlib import Path

import torch

from saving import archive_bytes, plain, reloaded, save_reference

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


def case_source(name, case, x):
    result = imported("from common import *\n" + function_source("case", case, "return r")).case(x.clone())
    if isinstance(result, (tuple, list)):
        packed = "torch.cat([" + ", ".join(f"pack(r[{index}])" for index in range(len(result))) + "])"
    else:
        packed = "pack(r)" if torch.is_tensor(result) else "pack(torch.tensor(r))"
    return function_source(name, case, f"return {packed}")


def attempt(work):
    try:
        return work()
    except Exception:
        return None


def agrees(compiled, function, inputs):
    """Whether the saved and reloaded form still gives the numbers of the Python one."""
    saved = reloaded(archive_bytes(compiled))
    pairs = [(saved(x.clone()), function(x.clone())) for x in inputs]
    return all(a.shape == b.shape and torch.allclose(a, b, 1e-6, 1e-6, True) for a, b in pairs)


def make_family(folder, family, cases, inputs):
    clean = inputs["float32"]
    sources, entries = [], []
    for case in cases:
        name = f"c{len(entries)}"
        source = attempt(lambda: case_source(name, case, clean))
        function = source and getattr(imported("from common import *\n" + source), name)
        expected = {key: attempt(lambda: function(x.clone())) for key, x in inputs.items()}
        forms = [
            form
            for form, make in [("scripted", torch.jit.script), ("traced", lambda f: torch.jit.trace(f, clean * -0.9, check_trace=False))]
            if attempt(lambda: agrees(make(function), function, [clean]))
        ]
        if not forms or any(values is None for values in expected.values()):
            print(f"PyTorch {torch.__version__} cannot run or save: {case}")
            continue
        sources.append(source)
        digits = {"float32": 7, "nan": 7, "float64": 12}
        entries.append({"case": case, "forms": forms, **{key: plain(expected[key], digits[key]) for key in inputs}})
    for form in ["scripted", "traced"]:
        calls = ", ".join(f"c{index}(x)" for index, entry in enumerate(entries) if form in entry["forms"])
        module = imported(
            "from common import *\n"
            + "".join(sources)
            + "class Cases(torch.nn.Module):\n  def forward(self, x):\n"
            + "    if x.size(1) == 5:\n      x = x[:, :4].double()\n"
            + f"    return torch.cat([{calls}])\n"
        ).Cases()
        compiled = torch.jit.script(module) if form == "scripted" else torch.jit.trace(module, clean * -0.9, check_trace=False)
        (folder / f"{family}-{form}.pt").write_bytes(archive_bytes(compiled))
    rows = {key: [plain(row, 17) for row in x[0]] for key, x in inputs.items()}
    save_reference(folder / f"{family}.json.gz", {"inputs": rows, "cases": entries})


def main():
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(3)
    clean = torch.randn(1, 4, 6)
    holed = clean.clone()
    holed[0, 0, 2] = math.nan
    inputs = {"float32": clean, "float64": clean.double(), "nan": holed}
    for family, cases in read_families().items():
        if family in sys.argv[2:] or len(sys.argv) == 2:
            make_family(folder, family, cases, inputs)


main()
