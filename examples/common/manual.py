"""Writing measured tables into the manual."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"


def write_table(page, name, header, rows):
    """Replace what stands between the two comments that carry this name."""
    lines = [f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows)]
    text, path = "\n".join(lines), DOCS / page
    print(f"\n{name}\n{text}", flush=True)
    before, _, after = re.split(f"(<!-- {name} -->.*<!-- /{name} -->)", path.read_text("utf-8"), flags=re.DOTALL)
    path.write_text(f"{before}<!-- {name} -->\n\n{text}\n\n<!-- /{name} -->{after}", "utf-8")
