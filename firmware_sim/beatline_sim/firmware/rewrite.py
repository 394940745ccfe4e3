"""Edits to Numba's LLVM IR. They work on its text, as llvmlite cannot change a parsed module."""

import re
from collections.abc import Callable

from beatline.errors import BeatlineError

RAISES = "beatline_kernel_raises"  # never defined: a call that survives shows that one can

_DEFINITION = re.compile(r"^define .*?^}$", re.MULTILINE | re.DOTALL)
_HEAD = re.compile(r"^(define [^@]*@([^(]+)\(.*) \{$", re.MULTILINE)
_KERNEL = re.compile(
    r"define linkonce_odr i32 @(?P<name>\w+)\(ptr [^,]*%retptr, ptr [^,]*%excinfo(?P<rest>.*)\)"
    r"(?: #\d+)? \{"
)
_RESULT = re.compile(r"store (.+) \S+, ptr %retptr")
_SHORT = re.compile(r"\bi16 (%[\w.]+)")
# Numba's convention is a status, with the result behind a pointer. This gives it in a register.
_BY_VALUE = """
define internal {result} @{name}.value(ptr %excinfo{rest}) {{
  %result = alloca {result}
  %status = call i32 @{name}.body(ptr %result, ptr %excinfo{rest})
  switch i32 %status, label %raised [i32 0, label %done  i32 -2, label %done]
raised:
  call void @{raises}()
  br label %done
done:
  %value = load {result}, ptr %result
  ret {result} %value
}}

define internal i32 @{name}(ptr %retptr, ptr %excinfo{given}) alwaysinline {{{widenings}
  %value = call {result} @{name}.value(ptr poison{rest})
  store {result} %value, ptr %retptr
  ret i32 0
}}"""

_NARROWINGS = (
    (rf"\bi64 {2**63 - 1}\}}", f"i64 {2**31 - 1}}}"),  # the range of an array's length
    (r"\bi64\b", "i32"),
    (r"\b(?:sext|zext|trunc)(?: nneg| nuw| nsw)* (i32 \S+ to i32)\b", r"bitcast \1"),
    (r"\balign 8\b", "align 4"),
)
_LONG_NUMBER = re.compile(r"(?<![\w.%@])-?\d{10,}\b")


def make_portable(code: str) -> str:
    """Take out this machine, and what only a call from Python needs."""
    code = re.sub(r"^target .*$", "", code, flags=re.MULTILINE)
    code = code.replace("= { noinline }", "= { nounwind }")
    code = code.replace("= internal constant", "= private unnamed_addr constant")
    # Nothing is allocated, so there are no references to count.
    code = re.sub(r"^ +(?:tail )?call void @NRT_(?:in|de)cref\(.*$", "", code, flags=re.MULTILINE)
    # Numba takes a record's fields for unaligned. Ours are laid out as a C struct's are.
    for kind, size in (("i16", 2), ("i32", 4)):
        code = re.sub(rf"(\b(?:load|store) {kind}\b.*, align) 1\b", rf"\1 {size}", code)
    code = re.sub(r"^(@.*, align) [12]$", r"\1 4", code, flags=re.MULTILINE)
    return _DEFINITION.sub(_return_by_value, code) + f"\ndeclare void @{RAISES}()\n"


def narrow_to_32_bits(code: str) -> str:
    """Numba computes in 64 bits. Kernels keep every value within 32, so the upper half can go."""
    return "\n".join(line if line[:1] == "@" else _narrow(line) for line in code.splitlines())


def add_attributes(code: str, attributes: Callable[[str], str]) -> str:
    """`attributes` takes a function's symbol."""
    return _HEAD.sub(lambda head: f"{head[1]} {attributes(head[2])} {{", code)


def _narrow(line: str) -> str:
    for pattern, replacement in _NARROWINGS:
        line = re.sub(pattern, replacement, line)
    for number in _LONG_NUMBER.findall(line):
        if not -(2**31) <= int(number) < 2**31:
            raise BeatlineError(f"a kernel has the constant {number}, which does not fit 32 bits")
    return line


def _return_by_value(definition: re.Match[str]) -> str:
    head, _, body = definition[0].partition("\n")
    kernel, result = _KERNEL.fullmatch(head), _RESULT.search(body)
    if not kernel or not result:
        return definition[0]
    name, given = kernel["name"], kernel["rest"]
    rest, widenings, body = _widen_arguments(given, body)
    head = f"define internal i32 @{name}.body(ptr %retptr, ptr %excinfo{rest}) alwaysinline {{"
    wrappers = _BY_VALUE.format(
        name=name, given=given, widenings=widenings, rest=rest, result=result[1], raises=RAISES
    )
    return f"{head}\n{body}\n{wrappers}"


def _widen_arguments(given: str, body: str) -> tuple[str, str, str]:
    """Pass 16 bits in 32, so that Numba's copy of a kernel for those merges with the usual one.

    Give the new arguments, the caller's code that makes them, and the new body.
    """
    widenings = ""
    for short in _SHORT.findall(given):
        widenings += f"\n  {short}.wide = sext i16 {short} to i32"
        body = body.replace("entry:", f"entry:\n  {short} = trunc i32 {short}.wide to i16", 1)
        body = body.replace(f"sext i16 {short} to i32", f"bitcast i32 {short}.wide to i32")
        body = body.replace(f"sext i16 {short} to i64", f"sext i32 {short}.wide to i64")
    return _SHORT.sub(r"i32 \1.wide", given), widenings, body
