"""Solve LP and MPS files with SCIP, Gurobi, CPLEX or Xpress, for the tests of bilevelc.

The argument names the solver. Each line of standard input is a JSON array of a
model file and the solution file to write. Each line of standard output is the
JSON answer: a status, and the objective value that the solver reports.
"""

from __future__ import annotations

import importlib
import json
import os
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

Answer = tuple[str, float | None]
GAP = 1e-9
EITHER = "infeasible or unbounded"


def scip(package: ModuleType, model_file: str, solution_file: str) -> Answer:
    model = package.Model()
    model.hideOutput()
    model.readProblem(model_file)
    if "allowstrongdualreds" in Path(model_file).read_text(encoding="ascii")[:1000]:
        model.setParam("misc/allowstrongdualreds", False)
    # Spatial branching takes very long to close the last digits.
    model.setParam("limits/gap", 2e-7)
    model.optimize()
    status = model.getStatus()
    if status not in ("optimal", "gaplimit"):
        return EITHER if status == "inforunbd" else status, None
    model.writeBestSol(solution_file)
    return "optimal", model.getObjVal()


def gurobi(package: ModuleType, model_file: str, solution_file: str) -> Answer:
    with package.Env(params={"OutputFlag": 0}) as env, package.read(model_file, env) as model:
        model.Params.Threads = 1
        model.Params.MIPGap = GAP
        model.Params.IntegralityFocus = 1
        model.optimize()
        codes = package.GRB
        if model.Status != codes.OPTIMAL:
            names = {codes.INFEASIBLE: "infeasible", codes.UNBOUNDED: "unbounded", codes.INF_OR_UNBD: EITHER}
            return names.get(model.Status, f"status {model.Status}"), None
        model.write(solution_file)
        return "optimal", model.ObjVal


def cplex(package: ModuleType, model_file: str, solution_file: str) -> Answer:
    with package.Cplex() as model:
        model.set_log_stream(None)
        model.set_results_stream(None)
        model.read(model_file)
        model.parameters.threads.set(1)
        model.parameters.mip.tolerances.mipgap.set(GAP)
        if model.objective.get_num_quadratic_nonzeros() and not model.quadratic_constraints.get_num():
            model.parameters.optimalitytarget.set(3)
        model.solve()
        words = model.solution.get_status_string()
        if "optimal" not in words:
            return status_in(words), None
        model.solution.write(solution_file)
        return "optimal", model.solution.get_objective_value()


def xpress(package: ModuleType, model_file: str, solution_file: str) -> Answer:
    model = package.problem()
    model.controls.outputlog = 0
    model.controls.threads = 1
    model.controls.miprelstop = GAP
    model.controls.miprelcutoff = 0
    model.readProb(model_file)
    _, status = model.optimize()
    if status != package.SolStatus.OPTIMAL:
        return EITHER if status == package.SolStatus.UNBOUNDED else status.name.lower(), None
    model.writeSlxSol(solution_file, "")
    return "optimal", model.attributes.objval


def status_in(words: str) -> str:
    found = [status for status in ("infeasible", "unbounded") if status in words.lower()]
    return " or ".join(found) or words


SOLVERS: dict[str, tuple[str, Callable[[ModuleType, str, str], Answer]]] = {
    "scip": ("pyscipopt", scip),
    "gurobi": ("gurobipy", gurobi),
    "cplex": ("cplex", cplex),
    "xpress": ("xpress", xpress),
}


def main() -> None:
    # The solvers' libraries print to standard output, so the answers get a descriptor of their own.
    answers = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    package_name, solve = SOLVERS[sys.argv[1]]
    package = importlib.import_module(package_name)
    print(json.dumps({"Status": "ready"}), file=answers)
    for request in sys.stdin:
        try:
            status, objective = solve(package, *json.loads(request))
        except Exception as error:  # noqa: BLE001 - each solver has exceptions of its own
            status, objective = f"error: {error}", None
        print(json.dumps({"Status": status, "Objective": objective}), file=answers)


if __name__ == "__main__":
    main()
