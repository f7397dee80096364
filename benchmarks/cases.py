"""The fitting cases that the benchmarks share: each as a problem file, and as written by hand."""

import json
import os
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

import colloc
from benchmarks.rivals import by_hand
from benchmarks.rivals.shooting import Shooting

NAMES = [
    "school", "seird", "gasoil", "methanol", "pinene",
    "marine", "niamey", "europe_flu", "year", "lorenz",
]  # fmt: skip
#: Those that have a target for speed.
TIMED = ["school", "seird", "marine", "year"]
_EXAMPLES = Path(__file__).parent.parent / "examples"


@dataclass(frozen=True)
class Case:
    """A problem file. A vector of its unknowns is in the file's order, knot by knot."""

    file: Path

    @property
    def name(self) -> str:
        return self.file.stem

    @cached_property
    def best(self) -> float:
        """The best objective that is known, for a reference case."""
        return json.loads(self.file.with_name("expected.json").read_text())[self.name]["objective"]

    def by_hand(self) -> Shooting:
        """The rivals' problem, read from its table afresh."""
        return getattr(by_hand, self.name)(self._table)

    def for_colloc(self, guess: Any = None) -> colloc.FitProblem:
        """colloc's problem, read afresh, with the file's guesses or with these."""
        if guess is None:
            return colloc.load(self.file)
        guesses, document = self.named(guess), self._document

        def values(table: str, suffix: str) -> dict[str, Any]:
            return {
                name: colloc.Free(**given | {"guess": guesses[name + suffix]})
                if isinstance(given, dict)
                else given
                for name, given in document[table].items()
            }

        flows = {
            name: (flow["from"], flow["to"], flow["rate"])
            for name, flow in document["model"].get("flows", {}).items()
        }
        return colloc.FitProblem(
            colloc.Model(flows=flows) if flows else colloc.Model(odes=document["model"]["odes"]),
            self._table,
            time=document["data"]["time"],
            start=document["data"].get("start"),
            observe=document["observe"],
            parameters=values("parameters", ""),
            initial=values("initial", "(0)"),
        )

    def named(self, vector: Any) -> dict[str, Any]:
        """A vector of the unknowns under colloc's names."""
        values = iter(map(float, vector))
        return {
            name: [next(values) for _ in range(*shape)] if shape else next(values)
            for name, shape in self._shapes.items()
        }

    def vector(self, estimates: Mapping[str, Any]) -> Any:
        """colloc's estimates as a vector."""
        return np.hstack([estimates[name] for name in self._shapes])

    @cached_property
    def _document(self) -> dict[str, Any]:
        return tomllib.loads(self.file.read_text())

    @cached_property
    def _table(self) -> Path:
        return self.file.parent / self._document["data"]["file"]

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        guesses, document = colloc.load(self.file).guesses, self._document
        names = [*document["parameters"], *(f"{state}(0)" for state in document["initial"])]
        return {name: np.shape(guesses[name]) for name in names if name in guesses}


def reference_folder() -> Path | None:
    """The folder of reference cases, if `COLLOC_REFERENCE` names one."""
    folder = os.environ.get("COLLOC_REFERENCE")
    return Path(folder) if folder else None


def available(names: Sequence[str]) -> list[Case]:
    """These cases. Without the reference folder there is only `school`, from the examples."""
    if reference := reference_folder():
        return [Case(reference / "cases" / f"{name}.toml") for name in names]
    print("COLLOC_REFERENCE is not set, so the cases that need it are skipped.")
    return [Case(_EXAMPLES / "school.toml")] if "school" in names else []
