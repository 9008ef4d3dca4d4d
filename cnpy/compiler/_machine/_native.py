"""From LLVM text to callable machine code."""

import ctypes
import functools
import hashlib
import re
import sys
from typing import NamedTuple

import llvmlite
import llvmlite.binding as llvm

from cnpy.compiler._errors import CompileError
from cnpy.compiler._machine import _disk_cache
from cnpy.compiler._machine._pages import commit_in_llvm

_SPEED_LEVEL = 2
_LONG_TEXT = 50_000  # characters that take LLVM long enough to be noticed
_PROCESSORS = ("x86_64", "aarch64", "arm64")
_DECLARED = re.compile(r"^declare \w+ @(\w+)\(", re.MULTILINE)
_IMPLIED = "memcpy memmove memset floor ceil trunc rint".split()


class Platform(NamedTuple):
    """What machine code is made for."""

    triple: str
    cpu: str
    features: str

    @property
    def windows(self) -> bool:
        return "windows" in self.triple

    def target(self) -> llvm.TargetMachine:
        target = llvm.Target.from_triple(self.triple)
        return target.create_target_machine(self.cpu, self.features, _SPEED_LEVEL, jit=True)

    def complete(self, text: str) -> str:
        """A program's `text`, with the part that depends on the operating system."""
        return text + commit_in_llvm(self.windows)

    def needs(self, text: str) -> set[str]:
        """The C functions that the code for `text` may call: by name, or by LLVM's choice."""
        own = ["__chkstk"] if self.windows else ["bzero"] if "apple" in self.triple else []
        return {*_DECLARED.findall(self.complete(text)), *_IMPLIED, *own}

    def optimised(self, text: str) -> llvm.ModuleRef:
        module, target = llvm.parse_assembly(self.complete(text)), self.target()
        module.triple, module.data_layout = self.triple, str(target.target_data)
        module.verify()
        options = llvm.create_pipeline_tuning_options(speed_level=_SPEED_LEVEL)
        options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
        builder = llvm.create_pass_builder(target, options)
        builder.getModulePassManager().run(module, builder)
        return module


@functools.cache
def _host() -> Platform:
    triple = llvm.get_process_triple()
    if triple.partition("-")[0] not in _PROCESSORS or sys.maxsize < 2**32:
        raise CompileError(f"cannot compile for {triple}: only for 64-bit x86 and Arm")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        for library in ("ucrtbase.dll", "kernel32.dll", "ntdll.dll"):
            llvm.load_library_permanently(library)
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return Platform(triple, llvm.get_host_cpu_name(), features)


class Native:
    """Loaded machine code. It holds no state, so any number of threads may run it."""

    def __init__(self, key: str, text: str) -> None:
        host = _host()
        target = host.target()
        code = _disk_cache.load(key)
        if code is None:
            if len(text) > _LONG_TEXT and sys.stderr is not None and sys.stderr.isatty():
                print("Compiling the model; later runs will find it cached.", file=sys.stderr)
            code = target.emit_object(host.optimised(text))
            _disk_cache.store(key, code)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target)
        # LLVM would end the process over a function that it cannot find.
        if missing := sorted(name for name in host.needs(text) if not llvm.address_of_symbol(name)):
            raise CompileError(f"cannot compile: this system has no C function {missing[0]}")
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        run = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p, ctypes.c_int64)
        self.run = run(self._engine.get_function_address("run"))
        release = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
        self.release = release(self._engine.get_function_address("release"))


@functools.lru_cache(maxsize=32)
def load(text: str) -> Native:
    """The machine code for `text`, which holds every constant and so makes a key never stale."""
    identity = repr((llvmlite.__version__, _host(), _SPEED_LEVEL, _host().complete(text)))
    return Native(hashlib.sha256(identity.encode()).hexdigest(), text)
