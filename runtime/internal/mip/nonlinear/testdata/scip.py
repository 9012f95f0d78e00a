"""Solves the problems on standard input with SCIP: one JSON object a line, in and out."""

import json
import sys
from typing import Any

import pyscipopt  # type: ignore[import-untyped,import-not-found,unused-ignore]


def larger(a: Any, b: Any) -> Any:
    return (a + b + abs(a - b)) / 2


def smaller(a: Any, b: Any) -> Any:
    return (a + b - abs(a - b)) / 2


def solve(problem: dict[str, Any]) -> dict[str, Any]:
    model: Any = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/gap", 2e-6)
    model.setParam("limits/absgap", 2e-6)
    model.setParam("limits/nodes", 5000)
    names: dict[str, Any] = {"exp": pyscipopt.exp, "log": pyscipopt.log, "sqrt": pyscipopt.sqrt, "max": larger, "min": smaller}
    for v in problem["Vars"]:
        names[v["Name"]] = model.addVar(v["Name"], "I" if v["Integer"] else "C", v["Lower"], v["Upper"])
    names["value"] = model.addVar("value", "C", None, None)
    for row in problem["Rows"]:
        model.addCons(eval(row.replace("^", "**"), names))
    model.setObjective(names["value"])
    model.optimize()
    if model.getNSols() == 0:
        return {"Status": model.getStatus()}
    return {"Status": model.getStatus().replace("gaplimit", "optimal"), "Objective": model.getObjVal()}


for line in sys.stdin:
    print(json.dumps(solve(json.loads(line))), flush=True)
