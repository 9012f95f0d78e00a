package emit

import (
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/analysis"
	"github.com/bilevelc/bilevelc/compiler/ir"
)

// InstanceColumnNames returns the names that WriteInstance gives to variables:
// their own, unless MPS or AUX cannot hold them.
func InstanceColumnNames(vars []ir.Var) []string {
	return newNamer("~", len(vars)).columns(vars, instanceName)
}

// WriteInstance writes a linear bilevel model as the MPS and AUX files that MibS
// reads. The AUX file refers to the other as mpsName.
//
// Both levels minimize, independent followers are merged into one, and the
// follower's objective keeps only the terms of its own variables. Lets are left out.
func WriteInstance(mps, aux io.Writer, model *ir.Bilevel, mpsName string) error {
	model, err := asInstance(model)
	if err != nil {
		return err
	}
	follower := &model.Followers[0]
	s := newSheet(model.Name, model.Vars, 0, len(model.Leader.Rows)+len(follower.Rows), instanceName, true)
	s.comments = []string{"exact: the bilevel model itself. The AUX file lists the follower's columns and rows."}
	s.setObjective(model.Leader.Objective, true)
	for i, row := range model.Leader.Rows {
		s.addRow(row, i, nil)
	}
	leaderRows := len(s.rows)
	for i, row := range follower.Rows {
		s.addRow(row, len(model.Leader.Rows)+i, nil)
	}

	t := newText(aux)
	t.endLine("@NUMVARS\n", strconv.Itoa(len(follower.Vars)))
	t.endLine("@NUMCONSTRS\n", strconv.Itoa(len(s.rows)-leaderRows))
	t.endLine("@VARSBEGIN")
	costs := followerCosts(model)
	for _, v := range follower.Vars {
		t.endLine(s.vars[v].Name, " ", number(costs[v]))
	}
	t.endLine("@VARSEND\n@CONSTRSBEGIN")
	for _, row := range s.rows[leaderRows:] {
		t.endLine(row.name)
	}
	t.endLine("@CONSTRSEND\n@NAME\n", s.name)
	// MibS reads the name as one word. Without it, readers look for the AUX file's own name.
	if mpsName != "" && !strings.ContainsFunc(mpsName, func(r rune) bool { return r <= ' ' || r == '@' }) {
		t.endLine("@MPS\n", mpsName)
	}
	return errors.Join(s.writeMPS(mps), t.close())
}

// asInstance returns the model with one follower, or says why MPS and AUX cannot hold it.
func asInstance(model *ir.Bilevel) (*ir.Bilevel, error) {
	const mend = "write the model as .bl, or a reformulation of it"
	if len(model.Prices) > 0 {
		price := model.Vars[model.Prices[0].Var]
		return nil, ir.Errorf(price.Origin.Span, "MPS with AUX cannot hold the shadow price %s", price.Name).Mendf(mend)
	}
	model, err := analysis.Joint(model)
	if refusal, ok := errors.AsType[*ir.Diagnostic](err); ok {
		return nil, refusal.Mendf("MPS with AUX holds one follower; %s", mend)
	} else if err != nil {
		return nil, err
	}
	follower := &model.Followers[0]
	own, _ := follower.Objective.Expr.Split(analysis.Owns(model, follower))
	for _, level := range []*ir.Problem{
		{Vars: model.Vars, Objective: model.Leader.Objective, Rows: model.Leader.Rows},
		{Vars: model.Vars, Objective: ir.Objective{Expr: own, Span: follower.Objective.Span}, Rows: follower.Rows},
	} {
		if refusal, ok := errors.AsType[*ir.Diagnostic](Target{Name: "MibS"}.checkConstructs(level)); ok {
			return nil, refusal.Mendf("MPS with AUX is for linear models; %s", mend)
		}
		if err := checkSizes(level); err != nil {
			return nil, err
		}
	}
	return model, nil
}

// followerCosts returns, for each variable, its cost in the objective that the follower minimizes.
func followerCosts(model *ir.Bilevel) []float64 {
	costs, objective := make([]float64, len(model.Vars)), model.Followers[0].Objective
	for _, t := range objective.Expr.Linear {
		costs[t.Var] = objective.Sign() * t.Coef
	}
	return costs
}

// WriteCompactInstance writes an interdiction model in the compact form of MibS,
// whose MPS file holds only the follower's problem. Each follower variable y needs
// its own binary leader variable x and a row y + u·x ≤ u. The leader has one row, a
// budget on x, and an objective in y. Any other model is refused.
func WriteCompactInstance(mps, aux io.Writer, model *ir.Bilevel) error {
	model, err := asInstance(model)
	if err != nil {
		return err
	}
	form, err := compactFormOf(model)
	if err != nil {
		return err
	}
	follower := &model.Followers[0]
	renumber := func(v int) ir.Expr {
		at, _ := slices.BinarySearch(follower.Vars, v)
		return ir.Variable(at)
	}
	s := newSheet(model.Name, form.vars, 0, len(form.rows), instanceName, true)
	s.comments = []string{"exact: the follower's problem of an interdiction model. The AUX file holds the leader's."}
	if model.Leader.Objective.Maximize {
		s.comments = append(s.comments, "The leader's objective is negated: the model maximizes, and these files minimize.")
	}
	// In this form the leader minimizes the negated objective of the MPS file.
	s.objective.Expr = model.Leader.Objective.Expr.Substitute(renumber).Scaled(-model.Leader.Objective.Sign())
	for i, row := range form.rows {
		s.addRow(row.Substitute(renumber), i, nil)
	}

	t, n, m := newText(aux), len(s.vars), len(s.rows)+len(s.vars)
	t.endLine("N ", strconv.Itoa(n), "\nM ", strconv.Itoa(m))
	for j := range n {
		t.endLine("LC ", strconv.Itoa(n+j))
	}
	for i := range m {
		t.endLine("LR ", strconv.Itoa(1+i))
	}
	costs := followerCosts(model)
	for _, v := range follower.Vars {
		t.endLine("LO ", number(costs[v]))
	}
	t.endLine("OS 1")
	for _, cost := range form.costs {
		t.endLine("IC ", number(cost))
	}
	t.endLine("IB ", number(form.budget))
	return errors.Join(s.writeMPS(mps), t.close())
}
