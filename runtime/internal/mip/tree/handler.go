package tree

import "context"

// Handler enforces a condition that the LP does not hold. Each thread of a
// search has handlers of its own. A handler may fail with the context's error,
// which stops the search, or with mip.ErrNumerical, which abandons the node.
type Handler interface {
	// Check reports whether a point from a heuristic meets the condition. The
	// point satisfies the problem's rows and all earlier handlers. False is always safe.
	Check(ctx context.Context, point []float64) (bool, error)
	// Enforce judges the node's point once all earlier handlers have accepted it,
	// so its integer variables are whole. To reject the point, it cuts it off,
	// tightens a bound, branches or prunes, and returns false. If that leaves the
	// point in place, the tree branches on any integer variable or abandons the node.
	//
	// Where Node.Ray is not nil, accepting claims that the whole ray is feasible.
	Enforce(ctx context.Context, node *Node) (accepted bool, err error)
}

// Separator is a Handler that also sees fractional points. Separate is called
// after each LP solve, for as long as the bound improves, and may act as Enforce does.
type Separator interface {
	Separate(ctx context.Context, node *Node) error
}

// Propagator is a Handler that works on a node's bounds before its LP is solved.
// Propagate may tighten, add rows and prune. The node has no point yet.
type Propagator interface {
	Propagate(ctx context.Context, node *Node) error
}

// Scope says where a row holds.
type Scope bool

const (
	// Global rows hold in the whole tree.
	Global Scope = false
	// Local rows hold at the node and below it.
	Local Scope = true
)
