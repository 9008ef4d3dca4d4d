"""From LLVM text to callable machine code."""

import ctypes
import functools
import hashlib
import sys

import llvmlite
import llvmlite.binding as llvm

from cnpy.compiler._machine import _disk_cache

_SPEED_LEVEL = 2
_LONG_TEXT = 50_000  # characters that take LLVM long enough to be noticed


@functools.cache
def _host() -> tuple[str, str, str]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        llvm.load_library_permanently("ucrtbase.dll")
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _target() -> llvm.TargetMachine:
    triple, cpu, features = _host()
    target = llvm.Target.from_triple(triple)
    return target.create_target_machine(cpu=cpu, features=features, opt=_SPEED_LEVEL, jit=True)


def optimise(text: str, target: llvm.TargetMachine) -> llvm.ModuleRef:
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = _host()[0], str(target.target_data)
    module.verify()
    options = llvm.create_pipeline_tuning_options(speed_level=_SPEED_LEVEL)
    options.loop_vectorization = options.slp_vectorization = options.loop_unrolling = False
    builder = llvm.create_pass_builder(target, options)
    builder.getModulePassManager().run(module, builder)
    return module


class Native:
    """Loaded machine code. It holds no state, so any number of threads may run it."""

    def __init__(self, key: str, text: str) -> None:
        target = _target()
        code = _disk_cache.load(key)
        if code is None:
            if len(text) > _LONG_TEXT and sys.stderr is not None and sys.stderr.isatty():
                print("Compiling the model; later runs will find it cached.", file=sys.stderr)
            code = target.emit_object(optimise(text, target))
            _disk_cache.store(key, code)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target)
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()
        run = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_int64)
        self.run = run(self._engine.get_function_address("run"))
        release = ctypes.PYFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
        self.release = release(self._engine.get_function_address("release"))


@functools.lru_cache(maxsize=32)
def load(text: str) -> Native:
    """The machine code for `text`, which holds every constant and so makes a key never stale."""
    identity = repr((llvmlite.__version__, _host(), _SPEED_LEVEL, text))
    return Native(hashlib.sha256(identity.encode()).hexdigest(), text)
