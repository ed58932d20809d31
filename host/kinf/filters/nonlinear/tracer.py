"""Runs a user's Python file, and records its two functions as a graph. Only `load_model` comes here."""

import builtins
import inspect
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kinf.base.errors import KinfError
from kinf.files.document import Document, suggestion, validate
from kinf.files.text import open_text
from kinf.filters.nonlinear import symbols
from kinf.filters.nonlinear.graph import ARITY, MOST_NODES, needed
from kinf.filters.nonlinear.settings import MOST_MEASUREMENTS, NonlinearFile, shapes
from kinf.filters.nonlinear.symbols import Recording, Symbol, Untraceable

_MOST_WAYS = 256


def _import(name: str, *args: Any, **options: Any) -> Any:
    return symbols.MATH if name == "math" else __import__(name, *args, **options)


def _explained(error: BaseException, path: Path, sizes: str) -> KinfError:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    where = f"{path}, line {frames[-1].lineno}, `{frames[-1].line}`" if frames else str(path)
    text = str(error) if isinstance(error, Untraceable) else f"{type(error).__name__}: {error}"
    if isinstance(error, IndexError) or "unpack" in text:
        text += f" ({sizes})"
    elif "Symbol" in text:
        text = f"this cannot be traced: use arithmetic, lists and `import math` ({', '.join(symbols.FUNCTIONS)})"
    return KinfError(f"{where}: {text}")


def _every_way(recording: Recording, call: Callable[[], list[int]], where: str) -> list[int]:
    """Run a function once for each way through its tests, and join the results."""
    ways = 0

    def explore(answers: dict[tuple[str, int, int], bool]) -> list[int]:
        nonlocal ways
        if (ways := ways + 1) > _MOST_WAYS:
            raise KinfError(f"{where} has over {_MOST_WAYS} ways through its `if`s: use min, max and abs for some")
        recording.answers = dict(answers)
        results, tests = call(), list(recording.answers.items())
        for k in range(len(tests) - 1, len(answers) - 1, -1):
            others = explore(dict(tests[:k]) | {tests[k][0]: False})
            if len(others) != len(results):
                raise KinfError(f"{where} returns lists of different lengths: give a missing measurement in the data")
            results = [recording.add(*tests[k][0], yes, no) for yes, no in zip(results, others, strict=True)]
        return results

    return explore({})


def _record(
    recording: Recording, function: Any, path: Path, given: dict[str, np.ndarray], named: dict[str, np.ndarray]
) -> list[int]:
    """`given` are passed in order, and `named` to the further arguments that ask for them."""
    code = getattr(inspect.unwrap(function), "__code__", None)
    where = f"{path}, line {code.co_firstlineno}: {code.co_name}" if code else str(path)
    arguments = list(inspect.signature(function).parameters.values())
    if len(arguments) < len(given):
        raise KinfError(f"{where} must take ({', '.join(given)})")
    further = arguments[len(given) :]
    for argument in further:
        if argument.name not in named and argument.default is argument.empty:
            hint = suggestion(argument.name, named) or ": give it a value there"
            raise KinfError(f"{where} takes {argument.name}, which is not in [parameters]{hint}")

    def call() -> list[int]:
        options = {argument.name: named[argument.name].tolist() for argument in further if argument.name in named}
        result = function(*(value.tolist() for value in given.values()), **options)
        result = result.tolist() if isinstance(result, np.ndarray) else result
        if not isinstance(result, list | tuple):
            raise KinfError(f"{where} must return a list, even of one number, as in `return [x[0]]`")
        try:
            return [recording.index(value) for value in result]
        except Untraceable as error:
            raise KinfError(f"{where} returns a list in which kinf {error}") from None

    return _every_way(recording, call, where)


def _trace(text: str, path: Path, settings: NonlinearFile, n: int, p: int) -> Document:
    scope = {"__name__": path.stem, "__file__": str(path)}
    namespace: dict[str, Any] = scope | {"__builtins__": vars(builtins) | symbols.BUILTINS | {"__import__": _import}}
    exec(compile(text, str(path), "exec"), namespace)
    for name, signature in (("transition", "x, u, dt"), ("measure", "x")):
        if not callable(namespace.get(name)):
            raise KinfError(f"{path} has no function {name}({signature})")
    recording = Recording()

    def leaves(op: str, shape: list[int], first: int = 0) -> np.ndarray:
        found = [Symbol(recording, recording.add(op, first + k)) for k in range(int(np.prod(shape)))]
        return np.array(found, dtype=object).reshape(shape)

    x, u, named = leaves("x", [n]), leaves("u", [p]), dict[str, np.ndarray]()
    for name, shape in shapes(settings).items():
        named[name] = leaves("parameter", shape, sum(value.size for value in named.values()))
    moved = _record(recording, namespace["transition"], path, {"x": x, "u": u, "dt": leaves("dt", [])}, named)
    sensed = _record(recording, namespace["measure"], path, {"x": x}, named | {"u": u})
    if len(moved) != n:
        raise KinfError(f"{path}: transition returns {len(moved)} values, but model.x0 has {n}")
    if not 1 <= len(sensed) <= MOST_MEASUREMENTS:
        raise KinfError(f"{path}: measure returns {len(sensed)} values, but must return 1 to {MOST_MEASUREMENTS}")
    taken = {key for name in ("transition", "measure") for key in inspect.signature(namespace[name]).parameters}
    if unused := sorted(named.keys() - taken):
        raise KinfError(f"no function takes parameters.{unused[0]}: add it, as in `def measure(x, {unused[0]})`")
    places = {k: place for place, k in enumerate(needed(recording.nodes, moved + sensed))}
    if len(places) > MOST_NODES:
        raise KinfError(f"{path} takes {len(places)} operations, and kinf compiles at most {MOST_NODES}")
    kept = [recording.nodes[k] for k in places]
    return {
        "nodes": [[op, *(map(places.get, args) if op in ARITY else args)] for op, *args in kept],
        "transition": [places[k] for k in moved],
        "measure": [places[k] for k in sensed],
    }


def with_graph(content: Document, folder: Path) -> Document:
    """A model file's content, with the graph of the Python file that it names."""
    settings = validate(NonlinearFile, content | {"graph": None})
    path, n, p = folder / settings.model.python, np.size(settings.model.x0), len(settings.model.inputs or ())
    with open_text(path) as stream:
        text = stream.read()
    try:
        graph = _trace(text, path, settings, n, p)
    except KinfError:
        raise
    except SyntaxError as error:
        raise KinfError(f"{path}, line {error.lineno}: {error.msg}") from None
    except (Exception, SystemExit) as error:  # the user's code may raise anything
        raise _explained(error, path, f"x has {n} entries, as model.x0, and u has {p}, as model.inputs") from None
    sizes = {"python": settings.model.python, "states": n, "inputs": p, "parameters": shapes(settings)}
    return content | {"graph": sizes | graph}
