"""Writes a benchmark's table into its place in the docs."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
README = ROOT / "README.md"
MANUAL = ROOT / "docs" / "performance.md"
END_MARK = "<!-- end -->"


def write_table(page: Path, name: str, heading: str, rows: list[str]) -> None:
    """Cells are parted by `|`. The table replaces what stands between `<!-- name -->` and the next end mark."""
    rule = " | ".join("---" for _ in heading.split("|"))
    table = "".join(f"| {row} |\n" for row in [heading, rule, *rows])
    print(table)
    start_mark = f"<!-- {name} -->\n"
    before, rest = page.read_text().split(start_mark)
    draft = page.with_suffix(".draft")
    draft.write_text(before + start_mark + table + rest[rest.index(END_MARK) :])
    draft.replace(page)
