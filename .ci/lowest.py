"""Print the lowest version that pyproject.toml allows of each package that the quick tests need, as pip takes them."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + [
    one for name in ("plots", "examples", "dask", "test") for one in extras[name]
]:
    if not requirement.startswith(("nufftcf_sklearn", "dask")):
        print(requirement.replace(">=", "=="))
