"""Fit SIR to the 1978 boarding-school outbreak, and ask what came after the last count."""

from pathlib import Path

import colloc

sir = colloc.Model(
    flows={"infection": ("S", "I", "beta*S*I/N"), "recovery": ("I", "R", "gamma*I")},
)
result = colloc.fit(
    sir,
    Path(__file__).with_name("school.csv"),
    time="date",
    observe={"in_bed": "I"},
    parameters={"N": 763, "beta": colloc.Free(1, lower=0), "gamma": colloc.Free(1, lower=0)},
    initial={"S": 760, "I": 3, "R": 0},
)
print(result)
print(f"Never infected by 1 March: {result.at('1978-03-01')['S']:.0f} of 763")

assert abs(result.estimates["beta"] - 1.6998) < 1e-4
assert abs(result.estimates["gamma"] - 0.44687) < 1e-5
