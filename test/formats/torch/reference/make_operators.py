"""Makes the operator fixtures from operators.txt: python make_operators.py FOLDER [FAMILY ...]

Each family gives a scripted and a traced module that return the results of all its cases in one vector, and
PyTorch's numbers for them. An input with a fifth row makes the scripted module compute in float64.
"""
import math
import sys
import warnings
from pathlib import Path

import torch

from cases import function_source, imported, read_families
from saving import archive_bytes, plain, reloaded, save_reference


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
