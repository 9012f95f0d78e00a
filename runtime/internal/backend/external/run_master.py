"""Solve one MPS file with the Python package of Gurobi, CPLEX or Xpress.

The arguments are the package, the model file, the solution file, the gap, and limits on
seconds, nodes, points and threads, of which zero means none. The solution file is written
in the format of SCIP, and the last lines of output give the bound and the nodes.
"""

from __future__ import annotations

import importlib
import re
import signal
import sys
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

# Spatial branching never closes a gap of zero.
QUADRATIC_GAP = 1e-8


@dataclass
class Limits:
    gap: float
    seconds: float
    nodes: int
    points: int
    threads: int


@dataclass
class Answer:
    is_optimal: bool
    reached_limit: bool
    objective: float = 0.0
    values: dict[str, float] | None = None
    bound: float | None = None
    nodes: int = 0


def gurobi(package: ModuleType, path: str, limits: Limits) -> Answer:
    codes = package.GRB
    with package.Env() as env, package.read(path, env) as model:
        settings = model.Params
        settings.MIPGap, settings.MIPGapAbs, settings.IntegralityFocus = limits.gap, 0, 1
        if model.IsQP or model.IsQCP:
            settings.MIPGap = max(limits.gap, QUADRATIC_GAP)
        settings.Threads = min(limits.threads, 1024)
        settings.TimeLimit = limits.seconds or codes.INFINITY
        settings.NodeLimit = limits.nodes or codes.INFINITY
        settings.SolutionLimit = limits.points or codes.MAXINT
        model.optimize()
        stops = (codes.TIME_LIMIT, codes.NODE_LIMIT, codes.SOLUTION_LIMIT, codes.INTERRUPTED)
        answer = Answer(model.Status == codes.OPTIMAL, model.Status in stops)
        if model.SolCount:
            answer.objective, answer.values = model.ObjVal, {v.VarName: v.X for v in model.getVars()}
        if model.IsMIP:
            answer.bound, answer.nodes = getattr(model, "ObjBound", None), int(model.NodeCount)
        return answer


def cplex(package: ModuleType, path: str, limits: Limits) -> Answer:
    with package.Cplex(path) as model:
        settings, found = model.parameters, model.solution
        settings.mip.tolerances.mipgap.set(min(limits.gap, 1))
        settings.mip.tolerances.absmipgap.set(0)
        settings.threads.set(limits.threads)
        if model.objective.get_num_quadratic_nonzeros() and not model.quadratic_constraints.get_num():
            settings.optimalitytarget.set(3)
            settings.mip.tolerances.mipgap.set(min(max(limits.gap, QUADRATIC_GAP), 1))
        if limits.seconds:
            settings.timelimit.set(limits.seconds)
        if limits.nodes:
            settings.mip.limits.nodes.set(limits.nodes)
        if limits.points:
            settings.mip.limits.solutions.set(limits.points)
        model.solve()
        status, codes = found.get_status(), found.status
        stops = (
            codes.MIP_time_limit_feasible, codes.MIP_time_limit_infeasible, codes.node_limit_feasible,
            codes.node_limit_infeasible, codes.solution_limit, codes.MIP_abort_feasible, codes.MIP_abort_infeasible,
        )
        answer = Answer(status in (codes.optimal, codes.MIP_optimal, codes.optimal_tolerance), status in stops)
        if (answer.is_optimal or answer.reached_limit) and found.is_primal_feasible():
            answer.objective = found.get_objective_value()
            answer.values = dict(zip(model.variables.get_names(), found.get_values()))
        if answer.reached_limit:
            answer.bound = found.MIP.get_best_objective()
        if model.get_problem_type() == model.problem_type.MILP and answer.values is not None:
            answer.nodes = found.progress.get_num_nodes_processed()
        return answer


def xpress(package: ModuleType, path: str, limits: Limits) -> Answer:
    model = package.problem()
    model.readProb(path)
    settings, facts = model.controls, model.attributes
    settings.miprelstop, settings.mipabsstop, settings.miprelcutoff, settings.mipaddcutoff = limits.gap, 0, 0, -1e-9
    settings.threads, settings.maxmipsol = limits.threads or -1, limits.points
    if limits.seconds:
        settings.timelimit = limits.seconds
    if limits.nodes:
        settings.maxnode = limits.nodes
    ending, status = model.optimize()
    answer = Answer(status == package.SolStatus.OPTIMAL, ending == package.SolveStatus.STOPPED, nodes=facts.nodes)
    if status in (package.SolStatus.OPTIMAL, package.SolStatus.FEASIBLE):
        answer.objective = facts.objval
        answer.values = dict(zip((v.name for v in model.getVariable()), model.getSolution()))
    if facts.nodes:
        answer.bound = facts.bestbound
    return answer


def write(answer: Answer, path: Path) -> None:
    lines = ["solution status: " + ("optimal" if answer.is_optimal and answer.values is not None else "no proof")]
    if answer.values is not None:
        lines.append(f"objective value: {float(answer.objective)!r}")
        lines += [f"{name} {float(value)!r}" for name, value in answer.values.items()]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
    print(f"\nbilevelc nodes: {answer.nodes}")
    if answer.reached_limit and not answer.is_optimal:
        print(f"bilevelc bound: {answer.bound}")


def main() -> None:
    name, model_file, solution_file, gap, seconds, *counts = sys.argv[1:]
    limits = Limits(float(gap), float(seconds), *map(int, counts))
    # Each package stops its own search at this signal, and the point must then still be written.
    signal.signal(signal.SIGINT, lambda *_: None)
    solve = {"gurobipy": gurobi, "cplex": cplex, "xpress": xpress}[name]
    try:
        write(solve(importlib.import_module(name), model_file, limits), Path(solution_file))
    except Exception as error:
        if not re.search("licen[cs]e|community|promotional|too many rows", str(error), re.IGNORECASE):
            raise
        print("\nbilevelc refusal:", " ".join(str(error).split()))


if __name__ == "__main__":
    main()
