"""Check that each layer imports only the layers below it, and does so relatively."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

MAY_IMPORT = {
    "dsl": set(),
    "engine": set(),
    "stdlib": set(),
    "compiler": {"dsl", "engine", "stdlib"},
    "app": {"dsl", "engine", "stdlib", "compiler"},
    "api": {"dsl", "engine", "stdlib", "compiler", "app"},
}


def imported_modules(tree: ast.AST, package: list[str]) -> Iterator[tuple[int, list[str], bool]]:
    """The line of each import, the full name of what it imports, and whether it is relative."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((node.lineno, alias.name.split("."), False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) - node.level + 1] if node.level else []
            module = start + (node.module.split(".") if node.module else [])
            yield from ((node.lineno, [*module, alias.name], node.level > 0) for alias in node.names)


def violations(root: Path) -> Iterator[str]:
    for layer, allowed in MAY_IMPORT.items():
        for path in sorted((root / layer).rglob("*.py")):
            place = path.relative_to(root)
            package = ["gridrisk", *place.parts[layer == "api" : -1]]
            for line, module, is_relative in imported_modules(ast.parse(path.read_text(encoding="utf-8")), package):
                if not is_relative and module[0] in ("gridrisk", *MAY_IMPORT):
                    yield f"{place.as_posix()}:{line}: import {module[0]} relatively"
                elif is_relative and (target := module[1] if module[1] in MAY_IMPORT else "api") not in (
                    layer,
                    *allowed,
                ):
                    yield f"{place.as_posix()}:{line}: {layer} may not import {target}"


def main() -> int:
    found = list(
        dict.fromkeys(violations(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).resolve().parent.parent))
    )
    print("\n".join(found) or "The layers import in one direction.")
    return 1 if found else 0


if __name__ == "__main__":
    raise SystemExit(main())
