"""Saves modules as fixtures."""
import gzip
import io
import json
import math
import zipfile

import torch


def archive_bytes(module):
    """The saved module without its debug entries, which hold paths of the machine that made it."""
    saved, stripped = io.BytesIO(), io.BytesIO()
    torch.jit.save(module, saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(stripped, "w") as target:
        for name in source.namelist():
            if not name.endswith((".debug_pkl", "serialization_id")):
                target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED, 9)
    return stripped.getvalue()


def exported_bytes(program):
    """The saved program without its stack traces, which hold paths of the machine that made it."""
    def stripped_json(value):
        if isinstance(value, dict):
            return {key: {} if key == "metadata" else stripped_json(item) for key, item in value.items()}
        return [stripped_json(item) for item in value] if isinstance(value, list) else value

    saved, stripped = io.BytesIO(), io.BytesIO()
    torch.export.save(program, saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(stripped, "w") as target:
        for name in source.namelist():
            content = source.read(name)
            if name.endswith("models/model.json"):
                content = json.dumps(stripped_json(json.loads(content)))
            if "sample_inputs" not in name and not name.endswith("serialization_id"):
                target.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 9)
    return stripped.getvalue()


def reloaded(content):
    return torch.jit.load(io.BytesIO(content))


def plain(values, digits):
    """Numbers for JSON, which has no NaN and no infinity."""
    return [float(f"{value:.{digits}g}") if math.isfinite(value) else str(value) for value in values.tolist()]


def save_reference(path, reference):
    text = json.dumps({"torch": torch.__version__, **reference}, separators=(",", ":"))
    path.write_bytes(gzip.compress(text.encode(), mtime=0))


def sample_windows(rows, columns):
    """Noisy waves of several periods and levels, so that a model with routes takes several."""
    generator = torch.Generator().manual_seed(5)
    steps = torch.arange(rows).reshape(1, rows, 1)
    return [
        level + size * (torch.sin(steps * 2 * math.pi / period + torch.arange(columns)) + 0.4 * torch.randn(1, rows, columns, generator=generator))
        for period, level, size in [(12, 0, 1), (5, 2, 0.3), (8, -1, 3)]
    ]


def save_model(folder, name, module, windows, dtype=torch.float32):
    """Writes a compiled module, and what PyTorch makes of each window after loading it afresh."""
    content = archive_bytes(module)
    cases = []
    for window in windows:
        with torch.no_grad():
            output = reloaded(content).eval()(window.to(dtype, copy=True))
        while not torch.is_tensor(output):
            output = next(iter(output.values() if isinstance(output, dict) else output))
        exact = output.dtype == torch.float64
        cases.append(
            {
                "input": [plain(row, 17 if exact else 9) for row in window[0]],
                "dtype": str(output.dtype).removeprefix("torch."),
                "shape": list(output.shape),
                "output": plain(output.double().flatten(), 13 if exact else 7),
            }
        )
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{name}.pt").write_bytes(content)
    save_reference(folder / f"{name}.json.gz", {"cases": cases})
