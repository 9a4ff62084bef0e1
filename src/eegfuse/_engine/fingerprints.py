"""A fingerprint of the code that a script can reach, so that an edit or upgrade reruns its rule."""

import ast
import hashlib
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import cache_from_source
from pathlib import Path

from eegfuse._io import PACKAGE_DIR
from eegfuse._results import LIBRARIES, installed_versions

_IMPORTERS = ("import_module", "__import__")


@dataclass(frozen=True)
class _Source:
    digest: bytes  # of the code without its comments, docstrings and layout
    imports: list[tuple[str, str | None]]  # a module's full name, and a name taken from it


def _is_docstring(node: object) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)


def _full_name(file: Path, module: str) -> str:
    """``module`` may start with the dots of a relative import."""
    name = module.lstrip(".")
    if not (level := len(module) - len(name)):
        return name
    package = file.relative_to(PACKAGE_DIR.parent).parts[:-level]
    return ".".join([*package, *filter(None, [name])])


def _imports_of(node: ast.AST, file: Path) -> Iterator[tuple[str, str | None]]:
    if isinstance(node, ast.Import):
        yield from ((alias.name, None) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = _full_name(file, "." * node.level + (node.module or ""))
        yield from ((module, None if alias.name == "*" else alias.name) for alias in node.names)
    elif isinstance(node, ast.Call):
        called = getattr(node.func, "attr", None) or getattr(node.func, "id", None)
        if called in _IMPORTERS:
            name = getattr(next(iter(node.args), None), "value", None)
            is_known = isinstance(name, str) and not name.startswith(".")
            yield str(name) if is_known else PACKAGE_DIR.name, None  # else it could be any module


def _spell(node: object, words: list[str], importing: list[ast.AST]) -> None:
    """Write a syntax tree out as words, and note the nodes that may import something.

    ``ast.dump`` with ``ast.walk`` is slower.
    """
    if isinstance(node, ast.AST):
        words.append(type(node).__name__)
        if isinstance(node, (ast.Import, ast.ImportFrom, ast.Call)):
            importing.append(node)
        for name in node._fields:
            _spell(getattr(node, name), words, importing)
    elif isinstance(node, list):
        for item in node:
            if not _is_docstring(item):
                _spell(item, words, importing)
        words.append("]")
    else:
        words.append(repr(node))


@cache
def _read(file: Path) -> _Source:
    code = file.read_bytes()
    store = _store(file)
    key = hashlib.sha256(b"\0".join([code, bytes(file), _own_code()])).hexdigest()
    with suppress(OSError, ValueError, TypeError):
        stored_key, digest, pairs = json.loads(store.read_bytes())
        if stored_key == key:
            return _Source(bytes.fromhex(digest), [(module, name) for module, name in pairs])
    words, importing = list[str](), list[ast.AST]()
    _spell(ast.parse(code), words, importing)
    imports = [pair for node in importing for pair in _imports_of(node, file)]
    source = _Source(hashlib.sha256(" ".join(words).encode()).digest(), imports)
    with suppress(OSError):  # a file that is half written is no JSON, and is passed over
        store.parent.mkdir(exist_ok=True)
        store.write_text(json.dumps([key, source.digest.hex(), imports]))
    return source


def _store(file: Path) -> Path:
    """Parsing the library takes a second, so the outcome is kept where Python keeps bytecode."""
    return Path(cache_from_source(file)).with_suffix(f"{file.suffix}.json")


@cache
def _own_code() -> bytes:
    return hashlib.sha256(Path(__file__).read_bytes()).digest()


@cache
def _files(module: str, name: str | None) -> frozenset[Path]:
    """The library's files that an import names directly. Without a name, a package counts whole."""
    parts = module.split(".")
    if parts[0] != PACKAGE_DIR.name:
        return frozenset()
    path = PACKAGE_DIR.parent.joinpath(*parts)
    packages = [PACKAGE_DIR.parent.joinpath(*parts[: n + 1]) for n in range(len(parts))]
    found = {package / "__init__.py" for package in packages if package.is_dir()}
    if not path.is_dir():
        found.add(path.with_suffix(".py"))
    elif name is None:
        found |= {
            file for file in path.rglob("*.py") if "_workflow" not in file.relative_to(path).parts
        }
    else:  # packages load lazily, so their other modules do not count
        stub = path / "__init__.pyi"
        origins = (
            [origin for origin, known in _read(stub).imports if known == name]
            if stub.exists()
            else []
        )
        is_own = origins and origins[0] != module
        found |= _files(origins[0], name) if is_own else _files(f"{module}.{name}", None)
    return frozenset(file for file in found if file.is_file())


@cache
def reachable_modules(script: Path) -> frozenset[Path]:
    reached: set[Path] = set()
    waiting = [script]
    while waiting:
        files = {file for pair in _read(waiting.pop()).imports for file in _files(*pair)}
        waiting += files - reached
        reached |= files
    return frozenset(reached)


def libraries_of(script: Path) -> list[str]:
    """The libraries that the script computes with, by their names as packages."""
    files = [script, *reachable_modules(script)]
    names = {module.split(".")[0] for file in files for module, _ in _read(file).imports}
    used = {LIBRARIES[name] for name in names & LIBRARIES.keys()}
    return sorted(used | {"numpy", "scipy"} if used - {"numpy"} else used)  # the others use these


def code_fingerprint(script: Path) -> str:
    """With the libraries' versions in it, those that the results record are the ones they used."""
    digest = hashlib.sha256()
    for file in [script, *sorted(reachable_modules(script))]:
        digest.update(_read(file).digest)
    for library in libraries_of(script):
        digest.update(f"{library} {installed_versions().get(library)}".encode())
    return digest.hexdigest()[:16]
