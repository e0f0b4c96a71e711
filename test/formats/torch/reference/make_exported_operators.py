"""Exports the cases of operators.txt, whole and decomposed: python make_exported_operators.py FOLDER [EVERY] [FAMILY ...]

Each file returns the results of some cases in one vector. With EVERY, only each such case is taken.
"""
import contextlib
import io
import logging
import math
import sys
import warnings
from pathlib import Path

import torch

from cases import function_source, imported, read_families
from saving import exported_bytes, plain, save_reference

CASES_PER_FILE = 25


def flat(result):
    if isinstance(result, (tuple, list)):
        return torch.cat([flat(part) for part in result])
    if not torch.is_tensor(result):
        return torch.scalar_tensor(result, dtype=torch.float64).reshape(1)
    return flat([result.real, result.imag]) if result.is_complex() else result.double().flatten()


class Cases(torch.nn.Module):
    def __init__(self, functions):
        super().__init__()
        self.functions = functions

    def forward(self, x):
        results = []
        for case, function in self.functions.items():
            Cases.running = case
            results.append(flat(function(x)))
        Cases.running = None
        return torch.cat(results)


def programs(functions, example, inputs, decomposed):
    """Leaves out the cases that PyTorch cannot export, or for which its own export gives other numbers."""
    while functions:
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                program = torch.export.export(Cases(functions), (example.clone(),))
                program = program.run_decompositions() if decomposed else program
                content = exported_bytes(program)
            torch.testing.assert_close(program.module()(inputs.clone()), Cases(functions)(inputs.clone()), rtol=1e-5, atol=1e-5, equal_nan=True)
            return [(functions, content)]
        except Exception:
            cases = list(functions)
            if Cases.running is None and len(cases) > 1:
                halves = cases[: len(cases) // 2], cases[len(cases) // 2 :]
                return [found for half in halves for found in programs({case: functions[case] for case in half}, example, inputs, decomposed)]
            left_out = Cases.running or cases[0]
            print("PyTorch cannot export:", left_out, flush=True)
            functions = {case: function for case, function in functions.items() if case != left_out}
    return []


def main():
    warnings.simplefilter("ignore")
    logging.disable(logging.CRITICAL)
    folder, every = Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 1
    folder.mkdir(parents=True, exist_ok=True)
    torch.manual_seed(3)
    clean = torch.randn(1, 4, 6)
    holed = clean.clone()
    holed[0, 0, 2] = math.nan
    inputs = {"float32": clean, "nan": holed}
    for family, cases in read_families().items():
        if sys.argv[3:] and family not in sys.argv[3:]:
            continue
        functions, expected, files = {}, {}, {}
        for case in cases[::every]:
            with contextlib.suppress(Exception):
                function = imported("from common import *\n" + function_source("case", case, "return r")).case
                expected[case] = {key: plain(flat(function(x.clone())), 7) for key, x in inputs.items()}
                functions[case] = function
        cases = list(functions)
        for start in range(0, len(cases), CASES_PER_FILE):
            some = {case: functions[case] for case in cases[start : start + CASES_PER_FILE]}
            for form in ["whole", "decomposed"]:
                made = programs(some, clean * -0.9, clean, form == "decomposed")
                some = {case: function for kept, _ in made for case, function in kept.items()}
                for kept, content in made:
                    name = f"{family}-{form}-{len(files)}.pt2"
                    (folder / name).write_bytes(content)
                    files[name] = list(kept)
        rows = {key: [plain(row, 17) for row in x[0]] for key, x in inputs.items()}
        save_reference(folder / f"{family}.json.gz", {"inputs": rows, "files": files, "expected": expected})


main()
