"""From Numba's IR to an object file, with the LLVM that Numba itself brings."""

import llvmlite.binding as llvm

from beatline.errors import BeatlineError

from . import rewrite
from .targets import Target
from .tuning import Tuning

EXPORTS = (
    "beatline_init_sized",
    "beatline_push",
    "beatline_read",
    "beatline_finish",
    "beatline_asystole_from_start",
)

_MERGING_ROUNDS = 4
_PAIR_LONG_SUMS = (
    "-arm-parallel-dsp-load-limit=256"  # by default an unrolled dot product is too long
)
# LLVM adds this empty section. GCC for bare metal does not, and its linker warns of a mixture.
_STACK_NOTE = b".note.GNU-stack", b".note.baremetal"
# Arm's build attributes, as tag and value. llvmlite can only ask for soft floats, and a linker
# refuses those in a program with hard ones. Our code has no floats at all.
_ATTRIBUTES, _USES_IEEE_FLOATS, _SUITS_EITHER_ABI = b"aeabi\0\1", bytes([23, 3]), bytes([28, 3])


def compile_object(code: str, target: Target, tuning: Tuning) -> bytes:
    machine = _machine(target)
    code = rewrite.make_portable(code)
    if target.triple:
        code = rewrite.narrow_to_32_bits(code)
    code = rewrite.add_attributes(code, tuning.attributes)
    module = llvm.parse_assembly(code, llvm.create_context())
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in EXPORTS:
            value.linkage = llvm.Linkage.internal
    _optimise(module, machine)
    _check_self_contained(module)
    compiled = bytes(machine.emit_object(module))
    return _mark_for_bare_metal(compiled) if target.triple else compiled


def _machine(target: Target) -> llvm.TargetMachine:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.set_option("beatline", _PAIR_LONG_SUMS)
    return llvm.Target.from_triple(
        target.triple or llvm.get_process_triple()
    ).create_target_machine(
        cpu=target.cpu,
        features=target.features,
        abiname=target.abi,
        reloc="static" if target.triple else "pic",
        codemodel="default",
        opt=3,  # only this level pairs 16-bit products into SMLAD instructions
    )


def _optimise(module: llvm.ModuleRef, machine: llvm.TargetMachine) -> None:
    options = llvm.PipelineTuningOptions(speed_level=2)
    options.loop_vectorization = options.slp_vectorization = options.loop_interleaving = False
    options.loop_unrolling = True

    # Numba compiles a kernel once for each mix of argument types. Left apart, each copy would
    # have one caller and be inlined there.
    passes = llvm.ModulePassManager()
    passes.add_always_inliner_pass()
    passes.add_constant_merge_pass()
    for _ in range(_MERGING_ROUNDS):
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.add_merge_functions_pass()
    passes.run(module, llvm.create_pass_builder(machine, options))
    for _ in range(2):
        builder = llvm.create_pass_builder(machine, options)
        passes = builder.getModulePassManager()
        passes.add_merge_functions_pass()
        passes.add_verifier()
        passes.run(module, builder)


def _mark_for_bare_metal(compiled: bytes) -> bytes:
    code, marker, attributes = compiled.replace(*_STACK_NOTE).rpartition(_ATTRIBUTES)
    if marker:
        attributes = attributes.replace(_USES_IEEE_FLOATS, _SUITS_EITHER_ABI, 1)
    return code + marker + attributes


def _check_self_contained(module: llvm.ModuleRef) -> None:
    for value in (*module.functions, *module.global_variables):
        if value.name == rewrite.RAISES:
            raise BeatlineError("a kernel may raise an exception, and firmware has none")
        if value.is_declaration and not value.name.startswith("llvm."):
            raise BeatlineError(f"a kernel needs {value.name}, which firmware does not have")
