"""npx tsx test/e2e/reference/export-data.ts | python test/e2e/reference/dlinear.py > test/e2e/fixtures/dlinear.json"""

import json
import sys

import torch

rows = torch.tensor(list(json.load(sys.stdin)["root.eg.etth"].values())).t()
forecast = torch.jit.load("models/dlinear_example/model.pt")(rows[None, :96])[0]
columns = [[round(value, 5) for value in column] for column in forecast.t().tolist()]
print(json.dumps({"tool": f"PyTorch {torch.__version__}", "forecast": columns}))
