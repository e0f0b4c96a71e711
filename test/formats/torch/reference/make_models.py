"""Makes the fixtures of whole models: python make_models.py FOLDER [all]

With `all`, each network is saved in every form, and without it in two.
"""
import sys
import warnings
from pathlib import Path

import torch

from networks import COLUMNS, NETWORKS, ROWS
from programs import PROGRAMS
from saving import sample_windows, save_model

WINDOWS = sample_windows(ROWS, COLUMNS)


def traced(module, dtype=torch.float32):
    with torch.no_grad():
        return torch.jit.trace(module, WINDOWS[0].to(dtype, copy=True), check_trace=False)


FORMS = {
    "traced": traced,
    "frozen": lambda module: torch.jit.freeze(torch.jit.script(module)),
    "double": lambda module: traced(module.double(), torch.float64),
    "optimized": lambda module: torch.jit.optimize_for_inference(traced(module)),
    "scripted": torch.jit.script,
}


def trained_a_little(make):
    """Moves norms and biases off their neutral starting values."""
    torch.manual_seed(1)
    module = make()
    for tensor in module.state_dict().values():
        if tensor.dim() == 1 and tensor.is_floating_point():
            tensor += torch.rand_like(tensor) / 4
    return module.eval()


def save(folder, make, form):
    name = f"{make.__name__}-{form}"
    try:
        dtype = torch.float64 if form == "double" else torch.float32
        save_model(folder, name, FORMS[form](trained_a_little(make)), WINDOWS, dtype)
    except Exception as error:
        print(f"PyTorch {torch.__version__} cannot save and load {name}: {str(error).strip()[:100]}")


def main():
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1])
    others = list(FORMS)[:-1]
    for index, make in enumerate(NETWORKS):
        for form in FORMS if "all" in sys.argv[2:] else ["scripted", others[index % len(others)]]:
            save(folder, make, form)
    for make in PROGRAMS:
        save(folder, make, "scripted")


if __name__ == "__main__":
    main()
