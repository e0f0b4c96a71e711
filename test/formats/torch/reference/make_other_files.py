"""Makes the files that users mistake for TorchScript: python make_other_files.py FOLDER"""
import io
import sys
import zipfile
from pathlib import Path

import torch

folder = Path(sys.argv[1])
folder.mkdir(parents=True, exist_ok=True)
module = torch.nn.Linear(1, 1)
torch.save(module.state_dict(), folder / "state-dict.pt")
torch.save(module, folder / "whole-module.pt")
torch.save(module.state_dict(), folder / "legacy.pt", _use_new_zipfile_serialization=False)

# The entries are emptied, as they hold paths of the machine that made them.
exported = io.BytesIO()
torch.export.save(torch.export.export(module, (torch.ones(1, 1),)), exported)
with zipfile.ZipFile(folder / "exported.pt", "w") as target:
    for name in zipfile.ZipFile(exported).namelist():
        target.writestr(zipfile.ZipInfo(name), b"")
