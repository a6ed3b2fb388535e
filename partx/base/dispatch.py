"""How Numba compiles and caches our kernels, with no work done twice.

Left to itself, Numba makes each function a whole program: it wraps it for Python and for C,
optimises it, turns it into machine code and stores that, and then does all this again for each
caller, which takes in a copy. Here each kernel is translated once, to a `_Part` in LLVM's
language. Only when Python calls one does its `_Entry` link the parts, and make machine code.

Numba documents custom pipelines, but not the classes that are extended here.
`tests/partx_tests/test_compiled.py` checks each against the installed release.
"""

import contextlib
import copy
import functools
import gc
import sys
from collections.abc import Callable, Iterator
from typing import Any

from numba import config, types
from numba.core import caching, codegen, compiler
from numba.core.environment import Environment, lookup_environment
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys
from numba.core.target_extension import jit_registry, target_registry

from partx.base.kernel_digest import kernel_digest

# Raise this when a change in this file alters the machine code, so that caches are made anew.
_REVISION = 1


def make_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return function if config.DISABLE_JIT else _Entry(function, options)


def cache_folder() -> str | None:
    """Where this package's kernels are cached; None if no such folder can be written."""
    try:
        return str(caching.FunctionCache(cache_folder).cache_path)
    except RuntimeError:
        return None


class _Entry(CPUDispatcher):  # type: ignore[misc]
    """A kernel as Python calls it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self._part = _KernelPart(function, options)
        super().__init__(function, targetoptions=options)
        self._compiler.compile = self._link

    @property
    def _numba_type_(self) -> Any:
        """What Numba sees when another kernel calls this one."""
        return types.Dispatcher(self._part)

    def compile(self, signature: Any) -> Any:
        # The cache is opened only now, since its key holds kernels that are defined later.
        if isinstance(self._cache, caching.NullCache):  # type: ignore[has-type]
            with contextlib.suppress(RuntimeError):  # no folder for it can be written
                self._cache = _Cache(self.py_func, kernel_digest(self))
        return super().compile(signature)

    def _link(self, arguments: Any, _returned: Any) -> Any:
        _explain_the_pause()
        with _no_garbage_collection(), _builtins_as_parts():
            self._part.compile(tuple(arguments))
            return _wrapped(self._part.overloads[tuple(arguments)])

    def __reduce__(self) -> str:
        """By name, like any function."""
        return str(self.__qualname__)


class _Part(CPUDispatcher):  # type: ignore[misc]
    """A kernel, or one of Numba's own functions, as other kernels call it."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        options = options | {"nopython": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        super().__init__(function, targetoptions=options, pipeline_class=_PartCompiler)

    def add_overload(self, compiled: Any) -> None:
        """With no machine code, there is nothing for Python to call."""
        self.overloads[tuple(compiled.signature.args)] = compiled


class _KernelPart(_Part):
    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """A constant is a type of its own to Numba, which would compile once for each."""
        return super().get_call_template(
            tuple(map(types.unliteral, arguments)),
            {name: types.unliteral(value) for name, value in keywords.items()},
        )


class _PartCompiler(compiler.Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), function.__qualname__)
        self.state.flags.no_compile = True
        compiled = super().compile_extra(function)
        # Callers look a function up by its entry point, so any unique object will do.
        key = object()
        compiled.target_context.insert_user_function(key, compiled.fndesc, [compiled.library])
        return compiled._replace(entry_point=key)


def _wrapped(part: Any) -> Any:
    """A compiled part as machine code, with all that it calls and a wrapper for Python."""
    context = part.target_context
    # The wrapper keeps Python objects in an environment. It needs its own: the part's may be
    # in the cache already, inside another entry, and Numba loads only one of each name.
    descriptor = copy.copy(part.fndesc)
    descriptor.env_name += "_entry"
    environment = Environment.from_fndesc(descriptor)
    library = _EntryLibrary(context.codegen(), descriptor.qualname)
    library.enable_object_caching()
    library.add_linking_library(part.library)
    with context.push_code_library(library):
        context.create_cpython_wrapper(
            library, descriptor, environment, part.call_helper, release_gil=True
        )
    entry_point = context.get_executable(library, descriptor, environment)
    library.set_environments()
    return part._replace(
        library=library,
        entry_point=entry_point,
        fndesc=descriptor,
        environment=environment,
        metadata={},
    )


class _EntryLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def set_environments(self) -> None:
        """The parts' own, which a `print` in one of them needs."""
        for variable in self._final_module.global_variables:
            if environment := lookup_environment(variable.name):
                self.codegen.set_env(variable.name, environment)


class _PartLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The entry that takes this in optimises it."""

    def _finalize_final_module(self) -> None:
        """And makes the machine code."""
        self._finalized = True


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any], digest: str) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            self.cache_path, self._impl.filename_base, source_stamp=(_REVISION, digest)
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba would first import its whole compiler, and SciPy. Machine code needs neither."""
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


@functools.cache
def _explain_the_pause() -> None:
    print("Compiling numerical kernels; later runs use the cache.", file=sys.stderr)


@contextlib.contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would search them for little."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@contextlib.contextmanager
def _builtins_as_parts() -> Iterator[None]:
    """Numba writes `max`, `np.empty` and the like in Python, and compiles them as it does kernels.

    Only the compiler reads this registry, and we hold its lock, so no other thread is affected.
    """
    cpu = target_registry["cpu"]
    usual = jit_registry.pop(cpu)
    jit_registry[cpu] = lambda **options: functools.partial(_Part, options=options)
    try:
        yield
    finally:
        del jit_registry[cpu]
        jit_registry[cpu] = usual
