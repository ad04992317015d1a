"""Compiles a wiring, once."""

from enum import Enum
from functools import lru_cache
from pathlib import Path

from ...runtime.kernel import C_FOLDER, Kernel
from ..base.errors import BuildError
from ..modules import cache
from ..modules.library import GENERATED
from .compiler import Compiler, compiler
from .wiring import Wiring

_MOST_TUNED = 2000  # operations; the scheduler's time grows faster than the code


class Purpose(Enum):
    RUN = "run"
    CAMPAIGN = "campaign"
    RATES = "rates"


def kernel(wiring: Wiring, purpose: Purpose) -> Kernel:
    cc = compiler()
    name = cache.key_of(wiring.plan, purpose.value, cc.command, cc.flags, cc.identity)
    library = cache.fetch(f"{name}.so", lambda path: _compile(wiring, purpose, cc, path))
    width = cc.target.lanes if purpose is Purpose.CAMPAIGN else 1
    try:
        return _loaded(library, width, len(wiring.signals))
    except OSError as error:
        cure = "set SLEWGEN_CACHE to a folder from which programs may run"
        raise BuildError(f"cannot load a compiled kernel ({error}); {cure}") from error


_loaded = lru_cache(maxsize=64)(Kernel)


def _compile(wiring: Wiring, purpose: Purpose, cc: Compiler, library: Path) -> None:
    from ...derive.emit.files import render
    from .formulas import statements

    files = {
        name: text for module in wiring.modules.values() for name, text in module.files.items()
    }
    template = Path(__file__).parent / "templates" / "system.h.jinja"
    files["system.h"] = render(template, **wiring.plan, statements=statements)

    # One run has use for four lanes at most, and wider vectors would lower the processor's clock.
    campaign = purpose is Purpose.CAMPAIGN
    lanes = cc.target.lanes if campaign else min(cc.target.lanes, 4)
    flags = [f"-I{C_FOLDER}", f"-I{GENERATED}", f"-DLANES={lanes}", f"-DCAMPAIGN={campaign:d}"]
    sources = ["rates.c"] if purpose is Purpose.RATES else ["loop.c", "clock.c"]
    try:
        cc.build(
            files,
            [[*flags, *_tuning(wiring, purpose, cc), str(C_FOLDER / name)] for name in sources],
            library,
        )
    except (
        BuildError
    ):  # gcc's early scheduler can run out of registers, and other compilers lack it
        cc.build(files, [[*flags, str(C_FOLDER / name)] for name in sources], library)


def _tuning(wiring: Wiring, purpose: Purpose, cc: Compiler) -> list[str]:
    """Scheduling before register allocation interleaves independent chains, and saves a sixth.

    Unrolling the four stages saves one run another tenth, and costs a second of compiling. That
    suits a built-in law, but not one that is being edited.
    """
    if (
        cc.target.name == "portable"
        or sum(u.operations for u in wiring.modules.values()) > _MOST_TUNED
    ):
        return []
    if purpose is Purpose.CAMPAIGN:
        return ["-fschedule-insns", "-fsched-pressure"]
    return ["-fschedule-insns", "-mtune=native", *["-DUNROLL_STAGES"] * wiring.plan["unroll"]]
