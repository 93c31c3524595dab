"""Go through a MATPOWER file's statements: apply those that only convert units, and refuse any other by its line."""

import re
from dataclasses import dataclass, field

from engine.arrays import Floats
from engine.findings import CaseError, Finding, error, info
from engine.formats import matlab
from engine.formats.arithmetic import Arithmetic, Unsupported

MATRICES = ("bus", "gen", "branch", "dcline")
_TEXTS = ("bus_name", "gen_name", "genfuel", "gentype")
# What MATPOWER's index functions return, in order.
_INDEXES = {
    "idx_bus": (1, 2, 3, 4, *range(1, 18)),
    "idx_brch": (*range(1, 12), *range(14, 20), 12, 13, 20, 21),
    "idx_gen": (*range(1, 11), *range(22, 26), *range(11, 22)),
}
_STANDARD_NAMES = {
    "idx_bus": "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN",
    "idx_brch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS",
    "idx_gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
}
_HARMLESS = re.compile(r"""function\s+\w+\s*=\s*\w+(\s*\(\s*\))?|end|endfunction|\w+\.version\s*=\s*['"]2['"]""")


@dataclass
class Script:
    """What the file leaves in `mpc`."""

    file: str
    findings: list[Finding]
    matrices: dict[str, Floats] = field(default_factory=dict)
    lines: dict[str, list[int]] = field(default_factory=dict)
    texts: dict[str, matlab.Block] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self._arithmetic = Arithmetic(self.matrices)

    @property
    def base_mva(self) -> float | None:
        return self._arithmetic.scalars.get("mpc.baseMVA")

    def run(self, text: str) -> None:
        skipping: matlab.Statement | None = None
        for item in matlab.parse(text, self.file):
            if skipping is not None:
                skipping = self._skip(item, skipping)
            elif isinstance(item, matlab.Block):
                self._keep(item)
            elif item.text == "return":
                return
            else:
                try:
                    skipping = self._apply(item)
                except Unsupported:
                    raise self._refusal(item) from None
        if skipping is not None:
            raise CaseError(
                error("truncated", "The file is truncated: this `if` has no `end`.", file=self.file, line=skipping.line)
            )

    def _refusal(self, statement: matlab.Statement) -> CaseError:
        message = f"This is no known conversion of units, and case files are never executed: {statement.text[:80]}"
        return CaseError(error("unsupported_statement", message, file=self.file, line=statement.line))

    def _skip(self, item: matlab.Block | matlab.Statement, opening: matlab.Statement) -> matlab.Statement | None:
        if isinstance(item, matlab.Statement) and re.search(r"\b(if|else|elseif|for|while|switch|try)\b", item.text):
            raise self._refusal(item)
        return None if isinstance(item, matlab.Statement) and item.text == "end" else opening

    def _keep(self, block: matlab.Block) -> None:
        if block.field in MATRICES:
            self.matrices[block.field], self.lines[block.field] = matlab.matrix(
                block, self.file, self._arithmetic.scalar
            )
        elif block.field in _TEXTS:
            self.texts[block.field] = block
        else:
            self.ignored.append(f"mpc.{block.field}")

    def _apply(self, statement: matlab.Statement) -> matlab.Statement | None:
        """Returns the statement if it opens a block that is switched off."""
        text, arithmetic = statement.text, self._arithmetic
        target, _, value = (part.strip() for part in text.partition("="))
        if _HARMLESS.fullmatch(text):
            return None
        if re.fullmatch(r"if\s+\w+", text) and arithmetic.scalar(text[2:]) == 0:
            return statement
        if text == "define_constants":
            for function, names in _STANDARD_NAMES.items():
                arithmetic.scalars |= dict(zip(names.split(), map(float, _INDEXES[function]), strict=False))
        elif value in _INDEXES and re.fullmatch(r"\[[\w\s,]*\]", target):
            arithmetic.scalars |= dict(zip(re.findall(r"\w+", target), map(float, _INDEXES[value]), strict=False))
        elif re.fullmatch(r"\w+\.baseMVA", target):
            arithmetic.scalars["mpc.baseMVA"] = arithmetic.scalar(value)
        elif re.fullmatch(r"[A-Za-z]\w*", target) and target != "mpc":
            arithmetic.scalars[target] = arithmetic.scalar(value)
        else:
            arithmetic.assign_columns(target, value)
            self.findings.append(
                info("units_converted", f"Applied: {' '.join(text.split())}", file=self.file, line=statement.line)
            )
        return None
