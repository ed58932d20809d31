"""Writes the numbers of `kinf_shared` into the firmware that uses them.

On a board, each imported name takes heap in the module that has it and in each that imports it.
"""

import ast
from importlib import import_module

_PACKAGE = "kinf_shared"
Edit = tuple[ast.expr | ast.stmt, str]


def _number(module: str, name: str) -> int | None:
    value = getattr(import_module(module), name, None)
    return value if type(value) is int else None


def _edits(tree: ast.Module) -> list[Edit]:
    imports = [
        node for node in tree.body if isinstance(node, ast.ImportFrom) and (node.module or "").startswith(_PACKAGE)
    ]
    origins = {alias.asname or alias.name: (str(node.module), alias.name) for node in imports for alias in node.names}
    edits: list[Edit] = []
    kept = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load)}
    kept |= {node.arg for node in ast.walk(tree) if isinstance(node, ast.arg)}
    origins = {name: origin for name, origin in origins.items() if name not in kept}  # it may mean something else

    def visit(node: ast.AST) -> None:
        number = None
        if isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in origins:
            module, name = origins[node.value.id]
            number = _number(f"{module}.{name}", node.attr) if module == _PACKAGE else None
        elif isinstance(node, ast.Name) and node.id in origins:
            number = _number(*origins[node.id])
            kept.update([node.id] if number is None else [])
        elif isinstance(node, ast.Constant) and node.value in origins:  # in `__all__`
            kept.add(str(node.value))
        if number is not None and isinstance(node, ast.expr):
            edits.append((node, f"({number})"))
        for child in ast.iter_child_nodes(node) if number is None else ():
            visit(child)

    visit(tree)
    for node in imports:
        names = [alias for alias in node.names if (alias.asname or alias.name) in kept]
        edits.append((node, ast.unparse(ast.ImportFrom(node.module, names, 0)) if names else ""))
    return edits


def folded(text: str) -> str:
    """Lines keep their numbers."""
    lines = [line.encode() for line in text.split("\n")]  # columns count bytes
    for node, new in sorted(_edits(ast.parse(text)), key=lambda edit: (-edit[0].lineno, -edit[0].col_offset)):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        line = lines[first][: node.col_offset] + new.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [line, *[b""] * (last - first)]
    return b"\n".join(lines).decode()
