package runtime_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/bilevelc/bilevelc/runtime"
	"github.com/bilevelc/bilevelc/runtime/internal/modeltest"
)

func TestNoToleranceDecides(t *testing.T) {
	for name, c := range map[string]struct {
		text    string
		optimum float64
	}{
		"a gain of 2 beside costs and coefficients of 1e9": {`leader { var x integer >= 0, <= 3; minimize 4*x - y[1] + 3*y[2] - y[3] + 2*y[4]; }
			follower { var y[i in 1..4] integer >= 0, <= if i == 3 then 2 else 1;
			  minimize -1e9*y[1] + 4*y[2] - 2*y[3] - 2*y[4];
			  -1999999999*x + y[1] - 2*y[2] - 3*y[3] + 5*y[4] <= 0;
			  4*y[1] + 3*y[2] + 2000000002*y[3] - 1999999998*y[4] <= 4000000012; }`, -1},
		"a penalty that is paid": {`leader { var x integer >= 0, <= 3; minimize x + b; }
			follower { var b >= 0, <= 2; var lost >= 0, <= 9; minimize b + 1e9*lost; b + lost >= 3 + x; }`, 2},
		"a cost that only breaks ties, beside lost load": {`leader { var x binary; maximize a - x; }
			follower { var a >= 0; var b >= 0; var lost >= 0; minimize 1e-9*a + 1e6*lost; a + b + lost == 100; a + b <= 60 + x; }`, 0},
		"0.1 + 0.2 ties with 0.3": {`leader { var x binary; maximize a + x; }
			follower { var a binary; var b binary; minimize (0.1 + 0.2)*a + 0.3*b; a + b >= x; }`, 2},
		"three thirds make one": {`leader { var x binary; maximize x; }
			follower { var y[1..3] >= 0, <= 1/3; minimize y[1]; y[1] + y[2] + y[3] == x; }`, 1},
		"a tie at a price of 7/3": {`leader { var price >= 0, <= 5; maximize price + 10*a; }
			follower { var a >= 0; var b >= 0; minimize 3*price*a + 7*b; a + b == 1; }`, 10 + 7.0/3},
		"a row with room for 9 beside terms of 6e10": {`leader { var u >= 61823, <= 61827; maximize 2*z + 145468; }
			follower { var z >= -1e6, <= -72733; minimize 0; 1000001*u + 3*z >= 61822843615; }`, 2},
		"costs that differ in the twelfth digit": {`leader { var x binary; maximize a + x; }
			follower { var a >= 0; var b >= 0; minimize 1000000000.01*a + 1e9*b; a + b == 1 + x; }`, 1},
	} {
		t.Run(name, func(t *testing.T) {
			result, err := runtime.Solve(t.Context(), modeltest.Compile(t, c.text), runtime.Options{})
			require.NoError(t, err)
			assert.Equal(t, runtime.Optimal, result.Status)
			assert.Equal(t, runtime.ProofExact, result.Proof, result.ProofReason)
			assert.InDelta(t, c.optimum, result.Objective, 1e-15*math.Abs(c.optimum))
		})
	}
}

func TestInfeasibilityByLessThanAToleranceIsProved(t *testing.T) {
	result, err := runtime.Solve(t.Context(), modeltest.Compile(t, `leader { var x binary; minimize x; y + z >= 2e-10; }
		follower { var y >= 0; var z >= 0; minimize y + z; y + z >= 1e-10*x; }`), runtime.Options{})
	require.NoError(t, err)
	assert.Equal(t, runtime.Infeasible, result.Status)
	assert.Equal(t, runtime.ProofExact, result.Proof)
}

func TestVerifyRejectsWhatHoldsOnlyWithinATolerance(t *testing.T) {
	for _, kind := range []string{">= 0", "binary"} {
		model := modeltest.Compile(t, `leader { var x binary; maximize a; }
			follower { var a `+kind+`; var b >= 0; minimize 1000000000.01*a + 1e9*b; a + b == x; }`)
		for a, isFeasible := range []bool{true, false} {
			verdict, err := runtime.Verify(t.Context(), model, map[string]float64{"x": 1, "a": float64(a), "b": float64(1 - a)}, runtime.Options{})
			require.NoError(t, err)
			assert.Equal(t, isFeasible, verdict.Feasible, kind)
		}
	}
}

func TestAGainInAnEquationBesideAHeavyCostIsSeen(t *testing.T) {
	model := modeltest.Compile(t, `leader { var x binary; var copy; minimize y; copy == x; }
		follower { var y integer >= 0, <= 2; var late integer >= 1, <= 3; var profit; maximize profit;
		  y + late <= 3 + copy; profit == 0.002*y - 1e9*late; }`)
	verdict, err := runtime.Verify(t.Context(), model, map[string]float64{"x": 0, "copy": 0, "y": 0, "late": 1, "profit": -1e9}, runtime.Options{})
	require.NoError(t, err)
	assert.False(t, verdict.Feasible)
}

func TestAPaidPenaltyLeavesANonlinearFollowerWithoutProof(t *testing.T) {
	model := modeltest.Compile(t, `leader { var x integer >= 0, <= 3; minimize x + b; }
		follower { var b >= 0, <= 2; var lost >= 0, <= 9; minimize exp(b) + 1e10*lost; b + lost >= 3 + x; }`)
	result, err := runtime.Solve(t.Context(), model, runtime.Options{})
	require.NoError(t, err)
	assert.Equal(t, runtime.Feasible, result.Status)
	assert.Equal(t, runtime.StopNumerical, result.Stopped)
	assert.InDelta(t, 2, result.Objective, 1e-6)
	assert.Contains(t, result.Explanation, "a factor of 1e+10 apart")
	for _, moment := range append(result.History, runtime.Progress{Bound: result.Bound}) {
		assert.True(t, math.IsInf(moment.Bound, -1))
	}
	_, err = runtime.Reformulate(t.Context(), model, runtime.Reformulation{Name: "projection"})
	assert.ErrorContains(t, err, "a factor of 1e+10 apart")
}

// A gap of 2e-8 in the drivers' objective hides an error of 6e-5 in the total time. The value is also that of the search over equilibria.
func TestADegenerateConvexReplyIsPolished(t *testing.T) {
	model := modeltest.Compile(t, `set Roads = {(1, 2), (2, 3), (4, 5), (5, 6), (1, 4), (2, 5), (3, 6), (2, 1), (3, 2), (5, 4), (6, 5), (4, 1), (5, 2), (6, 3), (2, 6), (5, 1), (1, 5)};
		set Homes = {1, 6};
		param free[Roads] = [5, 2, 7, 7, 10, 6, 9, 5, 2, 7, 7, 10, 6, 9, 4, 4, 2];
		param room[Roads] = [15, 13, 13, 25, 19, 8, 9, 15, 13, 13, 25, 19, 8, 9, 16, 14, 12];
		param trips[Homes, 1..6] = [[0, 7.74, 13.27, 4.27, 8.6, 4.09], [4.88, 2.72, 5.08, 7.9, 3.79, 0]];
		set New = {(2, 6), (5, 1), (1, 5)};
		leader { var open[New] binary; sum(open[i, j] for (i, j) in New) >= 1;
		  minimize sum(open[i, j] for (i, j) in New) + sum(free[i, j] * (load[i, j] + 0.15*room[i, j]*(load[i, j]/room[i, j])^5) for (i, j) in Roads); }
		follower { var cars[Homes, Roads] >= 0; var load[Roads] >= 0, <= 62.34;
		  minimize sum(free[i, j] * (load[i, j] + 0.03*room[i, j]*(load[i, j]/room[i, j])^5) for (i, j) in Roads);
		  total[(i, j) in Roads]: load[i, j] == sum(cars[h, i, j] for h in Homes);
		  built[(i, j) in New]: load[i, j] <= 62.34*open[i, j];
		  arrive[h in Homes, v in 1..6 if v != h]:
		    sum(cars[h, i, v] for (i, v) in Roads) - sum(cars[h, v, j] for (v, j) in Roads) == trips[h, v]; }`)
	for _, method := range []string{"high-point", "auto"} {
		result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: method})
		require.NoError(t, err)
		assert.InEpsilon(t, 582.1276762, result.Objective, 1e-8, method)
	}
}

func TestARefinementThatRoundingEmptiesProvesNoInfeasibility(t *testing.T) {
	model := modeltest.Compile(t, `leader {
		  var x0 integer >= 1, <= 2;
		  var x1 integer >= 1, <= 3;
		  var s5 binary;
		  var s6 binary;
		  maximize -0.5*x0^2 + 9*x0*x1 + 2*x0*y2 - 40.5*x1^2 - 18*x1*y2 - 2*y2^2 - 5;
		  s5 + s6 >= 1;
		  s5 - s6 >= 0;
		}
		follower player1 {
		  var s3 >= 0, <= 3;
		  var y2 integer >= 0, <= 4;
		  var s4 >= 0;
		  minimize s3 + s4 - 2.1000000000000003e-08*y2^2;
		  c3: -9*y2 + x1*s5 >= -5;
		  c2: 8*x1 - 4*x0*s5 >= 8.5;
		  c4: 5*x0 + 3*x1 - 28*x0^2 - 49*x0*x1 + 56*x0*y2 == -387;
		  c1: 0.5*x0 + 9*y2*s5 >= -11.5;
		  100000 <= s4*s5 <= 300000;
		}`)
	result, err := runtime.Solve(t.Context(), model, runtime.Options{Method: "high-point"})
	require.NoError(t, err)
	assert.Equal(t, -317.5, result.Objective)
}
