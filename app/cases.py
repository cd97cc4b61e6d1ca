"""`gridrisk cases`."""

from collections.abc import Mapping
from pathlib import Path

from ..compiler.libraries import title_of, versions_in, with_std
from ..dsl.tokens import written_name


def cases_table(libraries: Mapping[str, Path]) -> list[str]:
    """One line for each version of each case: what to write after `use`, and its title."""
    rows = []
    for library, folder in with_std(libraries).items():
        cases = versions_in(folder)
        rows += [
            (f"{library}.{written_name(name)}@{version}", title_of(folder / name / f"{version}.grid"))
            for name, versions in cases.items()
            for version in versions
        ] or [(library, f"no `NAME/VERSION.grid` files in {folder}")]
    width = max(len(name) for name, _ in rows)
    return [f"{name.ljust(width)}  {title}".rstrip() for name, title in rows]
