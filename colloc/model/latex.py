"""Expressions and equations as LaTeX."""

from collections.abc import Mapping

from colloc.model.dates import is_date
from colloc.model.expression import Expression, fold
from colloc.model.operations import COMPARISONS
from colloc.model.printing import ATOM, COMPARISON, POWER, PRODUCT, SIGNED, SUM, number_text

_LETTERS = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
#: Each Greek letter that LaTeX has a command for, by the name of that command.
GREEK = dict(zip(_LETTERS.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", strict=True))
_COMMANDS = {spelling: "\\" + name for name in GREEK for spelling in (name, GREEK[name])}
_RELATIONS = {"<=": r"\le", ">=": r"\ge"}


def equations_latex(rates: Mapping[str, Expression]) -> str:
    """An `aligned` environment with a line for each state."""
    lines = [rf"\frac{{d{_name(x)}}}{{dt}} &= {fold([e], _print)[0][0]}" for x, e in rates.items()]
    return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"


def _name(name: str) -> str:
    """gamma_e and S1 get a subscript; a word is set upright, or it would read as a product."""
    stem, _, index = name.partition("_")
    if not index or not stem:
        stem = name.rstrip("0123456789")
        index = name[len(stem) :]
    base = f"{{{_word(stem)}}}" if stem in _COMMANDS else _word(stem)
    return f"{base}_{{{_word(index)}}}" if index else base


def _word(word: str) -> str:
    if word in _COMMANDS:
        return _COMMANDS[word]
    escaped = word.replace("_", r"\_")
    return escaped if len(word) == 1 or word.isdecimal() else rf"\mathrm{{{escaped}}}"


def _print(node: Expression, operands: list[tuple[str, int]]) -> tuple[str, int]:
    def operand(index: int, least: int = COMPARISON) -> str:
        text, binding = operands[index]
        return text if binding >= least else rf"\left({text}\right)"

    def unsigned(index: int, least: int) -> str:
        return operand(index, ATOM if operands[index][0].startswith("-") else least)

    match node.op:
        case "name":
            return rf"\text{{{node.value}}}" if is_date(node.value) else _name(node.value), ATOM
        case "number":
            digits, _, exponent = number_text(node.value).partition("e")
            if exponent:
                return rf"{digits} \cdot 10^{{{int(exponent)}}}", PRODUCT
            return digits, SIGNED if digits.startswith("-") else ATOM
        case "+" | "-":
            return f"{operand(0, SUM)} {node.op} {unsigned(1, PRODUCT)}", SUM
        case "*":
            right = unsigned(1, PRODUCT)
            gap = r" \cdot " if right[0].isdigit() or right.startswith(r"\frac") else r"\,"
            return operand(0, PRODUCT) + gap + right, PRODUCT
        case "/":
            return rf"\frac{{{operand(0)}}}{{{operand(1)}}}", POWER
        case "negate":
            return "-" + unsigned(0, PRODUCT), PRODUCT
        case "^":
            return f"{operand(0, ATOM)}^{{{operand(1)}}}", POWER
        case "sqrt":
            return rf"\sqrt{{{operand(0)}}}", POWER
        case "abs":
            return rf"\left|{operand(0)}\right|", ATOM
        case "where":
            cases = (
                rf"{operand(1)} & \text{{if }} {operand(0)} \\ {operand(2)} & \text{{otherwise}}"
            )
            return rf"\begin{{cases}} {cases} \end{{cases}}", SUM
        case op if op in COMPARISONS:
            return f"{operand(0)} {_RELATIONS.get(op, op)} {operand(1)}", COMPARISON
    arguments = ", ".join(text for text, _ in operands)
    return rf"\operatorname{{{node.op}}}\left({arguments}\right)", POWER
