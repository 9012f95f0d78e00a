package kkt_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/compiler"
	"github.com/bilevelc/bilevelc/compiler/ir"
	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func solve(t testing.TB, model *ir.Bilevel, method string, settings map[string]string) *runtime.Result {
	t.Helper()
	result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: method, Solver: "builtin", Threads: 1, TimeLimit: time.Minute, Settings: settings})
	require.NoError(t, err)
	return result
}

func requireOptimum(t testing.TB, want float64, result *runtime.Result) {
	t.Helper()
	require.Equal(t, runtime.Optimal, result.Status)
	require.InDelta(t, want, result.Objective, 1e-5*max(1, math.Abs(want)))
}

const example15 = `
	leader { var x binary; minimize x + y^2; }
	follower { var y; minimize -y^2; y >= -x; -2*y >= 3*x - 2; }`

// Each value was worked out from the follower's reply, which the comment gives.
var optima = []struct {
	name, text string
	want       float64
}{
	{"a multiplier of a million", `# y = max(0, 1e6·(x − 1))
		leader { var x >= 0, <= 2; maximize x + y; }
		follower { var y >= 0; minimize y; x - 0.000001*y <= 1; }`, 1000002},
	{"an unbounded relaxation", `# y = x
		leader { var x >= 0, <= 3; maximize y; }
		follower { var y; minimize y; y >= x; }`, 3},
	{"a fixed follower variable and a row without one", `# y = x − 2
		leader { var x >= 0, <= 9; maximize y; }
		follower { var y; var z >= 2, <= 2; minimize y - z; y + z >= x; x <= 7; }`, 5},
	{"abs", `# y = x
		leader { var x >= -4, <= 4; minimize y - 0.5*x; }
		follower { var y; minimize abs(y - x) + 0.5*abs(y); }`, -2},
	{"max", `# y = (x + 2)/2
		leader { var x >= 0, <= 4; maximize y - 0.25*x; }
		follower { var y; minimize max(y - x, 2 - y); }`, 2},
	{"min under maximize", `# y = x
		leader { var x >= 1, <= 4; maximize y - 2*x; }
		follower { var y >= 0, <= 9; maximize min(y, x) - 0.5*y; }`, -1},
	{"nested kinks in a row", `# y = x + 3
		leader { var x >= 0, <= 4; minimize y; }
		follower { var y; maximize y; max(0, abs(y - x) - 1) <= 2; }`, 3},
	{"the square of a kink", `# y = x + 1
		leader { var x >= 0, <= 4; minimize y; }
		follower { var y >= 0, <= 9; minimize max(0, y - x)^2 - 2*y; }`, 1},
	{"a logarithm", `# z = 4/x − 1
		leader { var x >= 1, <= 3; maximize z + 2*x; }
		follower { var z >= 0, <= 10; maximize 4*log(1 + z) - x*z; }`, 19.0 / 3},
	{"a root", `# y = 1/x²
		leader { var x >= 0.5, <= 2; minimize y + 2*x; }
		follower { var y >= 0, <= 10; maximize 2*sqrt(y) - x*y; }`, 3},
	{"a root at zero, where it has no derivative", `# y = x
		leader { var x >= 0, <= 1; minimize x + y; }
		follower { var y >= 0, <= 1; maximize sqrt(y); y <= x; }`, 0},
	{"a power at the edge of its domain", `# y = 0
		leader { var x >= 1, <= 2; minimize x - y; }
		follower { var y >= -1, <= 1; minimize y^1.5 + x*y; }`, 1},
	{"a disc", `# y = z = √(x/2)
		leader { var x >= 1, <= 8; minimize x - 4*y; }
		follower { var y; var z; maximize y + z; y^2 + z^2 <= x; }`, -2},
	{"no multiplier at the optimum", `# y = −√x
		leader { var x >= 0, <= 1; minimize x - y; }
		follower { var y >= -1, <= 1; minimize y; y^2 <= x; }`, 0},
	{"no multiplier at an integer decision", `# w = x + √x
		leader { var x binary; minimize w + x; }
		follower { var y >= -2, <= 2; var w >= -2, <= 2; maximize w; (y - x)^2 <= x; w <= y; }`, 0},
	{"a row that is linear only in the follower", `# y = 4/x
		leader { var x >= 1, <= 4; minimize x + y; }
		follower { var y >= 0, <= 9; maximize y; x*y <= 4; }`, 4},
	{"Cournot", `# each firm makes (12 − q)/3
		let price = 12 - q - sum(firm[k].y for k in 1..2);
		leader { var q >= 0, <= 12; maximize price * q; }
		follower firm[k in 1..2] { var y >= 0, <= 12; maximize price * y; }`, 12},
	{"a shared constraint", `# any split of x is an equilibrium, and the leader picks one
		leader { var x >= 0, <= 5; maximize 2*a - b - x; }
		follower one { var a >= 0, <= 3; maximize a; a + b <= x; }
		follower two { var b >= 0; maximize b; a + b <= x; }`, 3},
	{"a range that rounding turns inside out", `# a = 3 and b = 2.3
		leader { maximize b; }
		follower one { var a >= 1, <= 3; minimize 8.5*a^2 - 4*a*b; 4*a == 12; }
		follower two { var b >= 0, <= 3; minimize 22.5*b^2; 7*a - 5*b <= 9.5; }`, 2.3},
	{"rows whose propagation would triple a rounding error", `# a = 3 and b = 0.2
		leader { maximize a; }
		follower one { var a >= 1, <= 3; maximize 7*a*b; }
		follower two { var b >= -1, <= 3; maximize 9*b - 22.5*b^2; }`, 3},
	{"a price with quadratic costs", `# the price is 10 − x
		leader { var x >= 0, <= 10; maximize (dual(balance) - 2) * x; }
		follower { var g >= 0; minimize 0.5*g^2; balance: g + x == 10; }`, 16},
	{"a price of a nonlinear row", `# the value is √x, so the price is 1/(2√x)
		leader { var x >= 1, <= 9; minimize 16*dual(disc) + 0.5*x; }
		follower { var y >= -5, <= 5; maximize y; disc: y^2 <= x; }`, 6},
	{"a price times what is not its quantity", `# the price is 3 up to x = 2, and then 1
		leader { var x >= 0, <= 5; var u >= 0, <= 9; maximize u * dual(room); u <= x; }
		follower { var a >= 0, <= 2; var b >= 0; maximize 3*a + b; room: a + b <= x; }`, 6},
	{"revenue in a leader's row", `# the bridge is used up to a toll of 6
		leader { var toll >= 0, <= 20; minimize toll; 10 * toll * bridge >= 45; }
		follower { var bridge >= 0; var around >= 0; minimize (3 + toll)*bridge + 9*around; bridge + around == 1; }`, 4.5},
	{"independent hours", `# y[t] = min(x[t], t), and the parts' values cancel
		leader { var x[1..4] >= 0, <= 5; minimize 3 + sum((-1)^t * y[t] + 0.25*x[t] for t in 1..4); }
		follower { var y[t in 1..4] <= t; maximize sum(y[t] for t in 1..4); cap[t in 1..4]: y[t] <= x[t]; }`, 0},
	{"a nonconvex follower that the leader only charges", `# y = 1 up to x = 1, and then 0
		leader { var x integer >= 0, <= 3; maximize x*y; }
		follower { var y >= 0, <= 1; minimize x*y - y^2; }`, 1},
	{"a quartic with a false minimum", `# y = 0.5
		leader { minimize y; }
		follower { var y >= -1, <= 1; minimize 16*y^4 + 2*y^3 - 8*y^2 - 1.5*y; }`, 0.5},
	{"a nonconvex row", `# y = ±1
		leader { minimize y; }
		follower { var y >= -10, <= 10; minimize y^2; y^2 >= 1; }`, -1},
}

func TestOptima(t *testing.T) {
	for _, c := range optima {
		t.Run(c.name, func(t *testing.T) { requireOptimum(t, c.want, solve(t, modeltest.Compile(t, c.text), "kkt", nil)) })
	}
}

func TestOutcomesWithoutOptimum(t *testing.T) {
	const spare = `follower other { var z; minimize z; z >= u; }`
	for name, c := range map[string]struct {
		text string
		want runtime.Status
	}{
		"unbounded":            {`leader { var x >= 0; maximize y; } follower { var y; minimize y; y >= x; }`, runtime.Unbounded},
		"unbounded follower":   {`leader { var x >= 0, <= 1; minimize x; } follower { var y; maximize y; y >= x; }`, runtime.Infeasible},
		"coupling":             {`leader { var x >= 0, <= 1; minimize x; y >= 2; } follower { var y; minimize y; y >= x; }`, runtime.Infeasible},
		"a pivotal supplier":   {`leader { var x >= 0, <= 9; maximize dual(b)*x; } follower { var g >= 0, <= 5; minimize g; b: g + x == 8; }`, runtime.Unbounded},
		"one part unbounded":   {`leader { var x >= 0; var u >= 0, <= 1; maximize y + z; } follower one { var y; minimize y; y >= x; }` + spare, runtime.Unbounded},
		"and one infeasible":   {`leader { var x >= 0; var u >= 0, <= 1; maximize y; z >= 2; } follower one { var y; minimize y; y >= x; }` + spare, runtime.Infeasible},
		"nonconvex, coupling":  {`leader { var x binary; minimize x; y <= 0.5; } follower { var y >= 0, <= 1 ; minimize -y^2; y >= x - 1; }`, runtime.Infeasible},
		"nonconvex, unbounded": {`leader { var x binary; var u; minimize u + y; } follower { var y >= 0, <= 1 ; minimize -y^2; y >= x - 1; }`, runtime.Unbounded},
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, c.want, solve(t, modeltest.Compile(t, c.text), "kkt", nil).Status) })
	}
}

// The follower's disc is a single point, so every w is a Fritz John point, and only w = x is a best reply.
func TestNoProofWithoutConstraintQualification(t *testing.T) {
	result := solve(t, modeltest.Compile(t, `
		leader { var x >= 0, <= 1; minimize w - 2*x; }
		follower { var y >= -2, <= 2; var w >= -2, <= 2; maximize w; (y - x)^2 <= 0; w <= y; w <= 2*y; }`), "kkt", nil)
	assert.Equal(t, runtime.Feasible, result.Status)
	assert.Equal(t, runtime.StopNoProof, result.Stopped)
	assert.InDelta(t, -1, result.Objective, 2e-3)
	assert.LessOrEqual(t, result.Bound, -1.0)
}

var variants = map[string]map[string]string{
	"one tree":    {"search": "tree"},
	"Algorithm 1": {"search": "loop"},
	"Algorithm 2": {"optimality-cut": "off"},
}

// Without the optimality cut, the second master of Example 15 has a bilevel-feasible point of value 2.
func TestExample15(t *testing.T) {
	for _, method := range []string{"kkt", "high-point"} {
		for name, settings := range variants {
			t.Run(method+"/"+name, func(t *testing.T) {
				result := solve(t, modeltest.Compile(t, example15), method, settings)
				requireOptimum(t, 1, result)
				assert.Equal(t, map[string]float64{"x": 0, "y": 1}, result.Values)
			})
		}
	}
}

func TestRefusals(t *testing.T) {
	for name, c := range map[string]struct{ text, want string }{
		"integer follower": {`leader { var x binary; minimize y - x; } follower { var y binary; minimize y; y >= x; }`, "y of follower is integer"},
		"concave kink":     {`leader { minimize y; } follower { var y >= -1, <= 2; maximize abs(y); }`, "abs(y) has no derivative"},
		"continuous linking": {`leader { var x >= 0, <= 1; minimize y; } follower { var y >= -1, <= 1; minimize -y^2; cap: y <= x; }`,
			"x is continuous and stands in the constraint cap"},
		// The optimum is −1, but a regret of 2e-10 would admit −1.00045.
		"continuous linking in a nonconvex objective": {`leader { var x >= -1, <= 1; minimize x - y; } follower { var y >= -1, <= 1; minimize x*y^2/2 - x^3*y; }`,
			"x is continuous"},
		"a KKT point and no best reply": {`leader { var x binary; minimize x + y; y <= 5; } follower { var y >= 0; minimize -y^2; }`, "y has no finite bounds"},
		"price of a nonconvex follower": {`leader { minimize dual(c); } follower { var y >= 0; minimize -y^2; c: y <= 1; }`, "convex"},
		"nonconvex game": {`leader { minimize a; } follower p { var a >= 0, <= 1; minimize a*b - a^2; } follower q { var b >= 0, <= 1; minimize a*b; }`,
			"Nash game"},
		"price without Slater's condition": {`leader { var x >= 0, <= 1; minimize dual(c); } follower { var y >= -1, <= 1; maximize y; c: y^2 <= x; }`,
			"may have no multiplier"},
	} {
		t.Run(name, func(t *testing.T) {
			model, err := compiler.Compile(t.Context(), "test.bl", []byte(c.text), compiler.Options{})
			if err == nil {
				_, err = runtime.Solve(t.Context(), model, runtime.Options{Method: "kkt", Solver: "builtin"})
			}
			var refusal *ir.Diagnostic
			require.ErrorAs(t, err, &refusal)
			assert.Contains(t, refusal.Error(), c.want)
			assert.NotZero(t, refusal.Span.Line)
		})
	}
}
