"""The two decorators of all compiled code, with a cache that can cost a compile but never a solve.

numba's own cache raises where no folder is writable, the disk is full or a file is cut short. It hands whatever a
data file holds to LLVM, which aborts the process on damaged code. And it misses a change in another file.
"""

import pickle
import uuid
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler

REORDER_SUMS = {"reassoc", "contract"}
"""For `fastmath`: lets a sum use vector instructions, and still honours inf."""


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compiled code that Python calls. It is cached, and releases the GIL. The options are those of `inner`."""
    if function is None:
        return partial(kernel, **options)
    compiled = _compiled(function, nogil=True, **options)
    with suppress(RuntimeError, OSError):  # No folder is writable.
        compiled._cache = _Cache(function)
    return compiled


def inner(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compiled code that only compiled code calls, and that is cached as part of its callers.

    Only a function that `allocates` may make arrays. The others need no reference counts, so they are quicker
    both to compile and to run. Other options go to numba.
    """
    if function is None:
        return partial(inner, **options)
    return _compiled(function, no_cpython_wrapper=True, pipeline_class=_LinkedOnly, **options)


def _compiled(function: Callable[..., Any], *, allocates: bool = False, **options: Any) -> Any:
    lean: dict[str, Any] = {
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": allocates,
        "fastmath": False,
    }
    compiled: Any = numba.njit(**lean | options)(function)
    # numba would compile it again for each constant that a caller passes, such as a variable's first value.
    typed = compiled.get_call_template
    compiled.get_call_template = lambda args, named: typed(tuple(map(numba.types.unliteral, args)), named)
    with suppress(OSError):  # Read now, since the file may change before the function is first called.
        vars(function)["source"] = zlib.crc32(Path(function.__code__.co_filename).read_bytes())
    return compiled


class _LinkedOnly(compiler.Compiler):
    """Leaves optimising and machine code to the kernel that links a function in. numba does both at every level."""

    def compile_extra(self, func: Any) -> Any:
        state: Any = self.state  # type: ignore[attr-defined]
        state.library = state.targetctx.codegen().create_library(func.__qualname__)
        state.library._optimize_final_module = partial(_set_aside, state.library)
        return super().compile_extra(func)


def _set_aside(library: Any) -> None:
    """Keep a copy of the code for linking, and mark the original as needing no machine code."""
    library._shared_module = library._final_module.clone()
    linkages = {"linkonce_odr": library._shared_module, "available_externally": library._final_module}
    for linkage, module in linkages.items():
        for function in module.functions:
            if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
                function.linkage = linkage


def _ingredients(function: Callable[..., Any], seen: set[object]) -> Iterator[object]:
    """What goes into a function's machine code: its file, and the constants and compiled functions that it names."""
    yield vars(function).get("source")
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if isinstance(value, int | float | tuple):
            yield name, value
        elif (callee := getattr(value, "py_func", None)) and callee not in seen:
            seen.add(callee)
            yield from _ingredients(callee, seen)


class _TriesOnce:
    """numba tests a folder with `tempfile`, which on Windows retries a forbidden one 2^31 times."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        probe = Path(self.get_cache_path(), uuid.uuid4().hex[:16])
        probe.parent.mkdir(parents=True, exist_ok=True)
        probe.touch()
        probe.unlink()


class _Folders(caching.CompileResultCacheImpl):
    _locator_classes: Any = tuple(
        type(locator.__name__, (_TriesOnce, locator), {})
        for locator in (
            caching.UserProvidedCacheLocator,
            caching.InTreeCacheLocator,
            caching.UserWideCacheLocator,
        )
    )


class _SealedFiles(caching.IndexDataCacheFile):
    """Each entry has a checksum, and says what it was compiled from.

    The index is written first, so a disk that fills can leave it pointing at the code of an older source.
    """

    def save(self, key: object, data: object) -> None:
        entry = self._dump((self._version, self._source_stamp, key, data))
        super().save(key, (zlib.crc32(entry), entry))

    def load(self, key: object) -> object:
        checksum, entry = super().load(key) or (None, b"")
        if checksum != zlib.crc32(entry):
            return None
        *origin, data = pickle.loads(entry)
        return data if origin == [self._version, self._source_stamp, key] else None

    def _load_index(self) -> dict[object, str]:
        """A damaged index counts as empty, so that the next save replaces it."""
        with suppress(Exception):  # Unpickling garbage can raise anything.
            return dict(super()._load_index())
        return {}


class _Cache(caching.FunctionCache):
    _impl_class = _Folders

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        del self._cache_file

    @cached_property
    def _cache_file(self) -> _SealedFiles:  # type: ignore[override]
        """Made at first use, since the function may name others that are defined after it."""
        made_of = (*_ingredients(self._py_func, set()), numba.config.BOUNDSCHECK)  # type: ignore[attr-defined]
        return _SealedFiles(self.cache_path, self._impl.filename_base, zlib.crc32(repr(made_of).encode()))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)
