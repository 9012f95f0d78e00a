package drive

import (
	"slices"
	"strings"

	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime/internal/method"
	"github.com/bilevelc/bilevelc/runtime/internal/method/branchcut"
	"github.com/bilevelc/bilevelc/runtime/internal/method/dantzigwolfe"
	"github.com/bilevelc/bilevelc/runtime/internal/method/descent"
	"github.com/bilevelc/bilevelc/runtime/internal/method/disjunctive"
	"github.com/bilevelc/bilevelc/runtime/internal/method/dual"
	"github.com/bilevelc/bilevelc/runtime/internal/method/highpoint"
	"github.com/bilevelc/bilevelc/runtime/internal/method/interdiction"
	"github.com/bilevelc/bilevelc/runtime/internal/method/kkt"
	"github.com/bilevelc/bilevelc/runtime/internal/method/knapsack"
	"github.com/bilevelc/bilevelc/runtime/internal/method/padm"
	"github.com/bilevelc/bilevelc/runtime/internal/method/projection"
	"github.com/bilevelc/bilevelc/runtime/internal/structure"
	"github.com/bilevelc/bilevelc/runtime/internal/work"
)

// Methods returns the methods that a user can name.
func Methods() []method.Method {
	conditions := kkt.Method()
	conditions.Exports = append(conditions.Exports, dual.Export())
	return []method.Method{
		branchcut.Method(), conditions, highpoint.Method(), dantzigwolfe.Method(), padm.Method(),
		projection.Method(), disjunctive.Method(), disjunctive.NoGood(),
	}
}

// step is a search, and the method that it belongs to.
type step struct {
	search method.Method
	method string
	// why is set for a search that a model's structure has called for.
	why string
}

// lane is a list of steps. Each takes over when the one before it refuses the model or ends without a proof.
type lane struct {
	steps []step
	// after is the work of the other lanes from which this one has turns. One that waits so also waits for a first point.
	after int64
	// handicap, if positive, is the number of another lane's turns for each of its own.
	handicap float64
}

// plan says how one part of a model is searched.
type plan struct {
	why string
	// lanes take turns until one has a proof. The first is the likeliest to.
	lanes []lane
	// helpers look for points meanwhile.
	helpers []lane
	// headStart is the work that the first helper may spend on a first point before any lane begins.
	headStart int64
}

const (
	// longSearch is the work after which a likely search has to share with a less likely one.
	longSearch = 1000 * work.Millisecond / work.Shrink / work.Shrink
	// padmAfter is the work after which a tree is worth a run of PADM.
	padmAfter = 200 * work.Millisecond / work.Shrink / work.Shrink
)

// class is a row of the table that chooses methods and reformulations.
type class struct {
	why     string
	matches func(*structure.Profile) bool
	// methods are tried in turn. So are rivals, which run beside them once those have done some work.
	methods, rivals []string
	rivalsAfter     int64
	reformulations  []string
}

// classOf returns the first row of the table that matches a model.
func classOf(p *structure.Profile) class {
	continuous := []string{"kkt", "dantzig-wolfe", "projection"}
	table := []class{{
		why: "the followers are continuous and the leader's decisions are discrete, so either their optimality conditions or their replies may bound better",
		matches: func(p *structure.Profile) bool {
			return p.Class.FollowerIntegers == 0 && p.AreIndependent() && len(p.Linking) > 0 && p.HasIntegerLinking()
		},
		methods: []string{"kkt"}, rivals: []string{"projection", "high-point"}, reformulations: continuous,
	}, {
		why:     "optimality conditions describe continuous followers",
		matches: func(p *structure.Profile) bool { return p.Class.FollowerIntegers == 0 },
		methods: []string{"kkt", "projection", "high-point"}, reformulations: continuous,
	}, {
		why:     "the leader uses shadow prices beside an integer follower",
		matches: func(p *structure.Profile) bool { return len(p.Model.Prices) > 0 },
		methods: []string{"kkt", "projection", "high-point"}, reformulations: []string{"projection"},
	}, {
		why:     "the model is linear, and a follower has integer variables",
		matches: func(p *structure.Profile) bool { return p.Class.Linear },
		methods: []string{"branch-and-cut", "dantzig-wolfe", "high-point"}, rivals: []string{"projection"}, rivalsAfter: longSearch,
		reformulations: []string{"dantzig-wolfe", "projection"},
	}, {
		why:     "the model is nonlinear, and a follower has integer variables",
		matches: func(*structure.Profile) bool { return true },
		methods: []string{"projection", "high-point"}, rivals: []string{"disjunctive"}, rivalsAfter: longSearch,
		reformulations: []string{"projection"},
	}}
	return table[slices.IndexFunc(table, func(c class) bool { return c.matches(p) })]
}

// planFor is a pure function of a part's structure. A named method runs alone. With an executable
// there are no rivals, since its work cannot be counted.
func planFor(p *structure.Profile, name string, hasExecutable bool) plan {
	c := class{why: "it was asked for", methods: []string{name}}
	if name == Auto {
		c = classOf(p)
	}
	if hasExecutable {
		c.methods, c.rivals = c.all(), nil
	}
	if g := p.Game(); name == Auto && !hasExecutable && c.methods[0] == "branch-and-cut" && g != nil && g.Monotone && g.ZeroSum {
		c.rivals = nil // its cuts are those of a projection, and more
	}
	result := plan{why: c.why, lanes: []lane{{steps: stepsOf(p, c.methods)}}}
	if len(c.rivals) > 0 {
		result.lanes = append(result.lanes, lane{steps: stepsOf(p, c.rivals), after: c.rivalsAfter})
	}
	if len(c.rivals) > 0 && c.methods[0] == "kkt" && p.HasGatedCrowd() {
		// The multiplier of a shut gate has no bound, while a reply of one small follower says much.
		result.lanes[0].handicap = 2 * secondBest
	}
	isLinearInteger := c.methods[0] == "branch-and-cut" && !hasExecutable
	if name == Auto {
		local := lane{steps: []step{{search: descent.Search(), method: c.methods[0]}}}
		switch {
		case isLinearInteger && p.Knapsack() != nil:
			local.after = longSearch // its search begins with a better guess
		case p.Class.FollowerIntegers == 0 && structure.Nonconvexity(p.Model, p.Model.Vars) == nil:
			result.headStart = 5 * longSearch // a convex reply costs far less than a master
		}
		result.helpers = append(result.helpers, local)
	}
	if isLinearInteger && p.Game() == nil {
		result.helpers = append(result.helpers, lane{steps: []step{{search: padm.Brief(), method: c.methods[0]}}, after: padmAfter})
	}
	if name == Auto {
		result = withMinMaxSearches(p, result, hasExecutable)
	}
	if name == Auto && !hasExecutable {
		return withPriceSearches(p, withDesignSearch(p, result))
	}
	return result
}

// all lists the methods of a class in the order in which they are tried alone.
func (c class) all() []string {
	last := len(c.methods) - 1
	if c.methods[last] == "high-point" {
		return slices.Concat(c.methods[:last], c.rivals, c.methods[last:])
	}
	return slices.Concat(c.methods, c.rivals)
}

// stepsOf returns the searches of some methods. Those of branch-and-cut depend on the structure.
func stepsOf(p *structure.Profile, names []string) (steps []step) {
	for _, name := range names {
		if name == "branch-and-cut" {
			if p.Knapsack() != nil {
				steps = append(steps, step{knapsack.Search(), name, "the model is knapsack interdiction"})
			}
			if g := p.Game(); g != nil && g.Monotone && g.ZeroSum {
				steps = append(steps, step{interdiction.Cuts(), name, "the leader blocks variables that the follower can drop, and loses what it gains"})
			} else if g != nil {
				steps = append(steps, step{interdiction.Hitting(), name, "the leader only blocks variables of the follower"})
			}
		}
		m, _ := methodNamed(name) // the names are the table's, or have been checked
		steps = append(steps, step{search: m, method: name})
	}
	return steps
}

func methodNamed(name string) (method.Method, error) {
	var names []string
	for _, m := range Methods() {
		if names = append(names, m.Name); m.Name == name {
			return m, nil
		}
	}
	return method.Method{}, ir.Errorf(ir.Span{}, "there is no method %q", name).Mendf("choose auto, %s", strings.Join(names, ", "))
}

// IsHeuristic reports whether a point is all that a method is asked for.
func IsHeuristic(name string) bool {
	m, err := methodNamed(name)
	return err == nil && m.Heuristic
}
