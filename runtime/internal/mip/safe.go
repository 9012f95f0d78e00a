package mip

import "sync/atomic"

// SafeLP is an LP that bounds its own rounding errors, and those of its data.
type SafeLP interface {
	LP
	// Enclose says that no feasible point has a column j larger in size than reach[j], which may be +Inf.
	Enclose(reach []float64)
	// Bound returns, after Optimal, a lower bound on the objective. For each column it gives a rate
	// that the objective grows at least by, from that bound on, as the column leaves its cheaper end.
	Bound() (bound float64, rates []float64)
	// IsSafe reports whether the last Bound, or the status Infeasible, holds under outward rounding.
	// It does not where a column without a bound or a reach has a reduced cost that was taken for zero.
	IsSafe() bool
	// TableauError bounds, within the columns' bounds, how far the last TableauRow's sum may be from zero.
	TableauError() float64
}

// Ledger records the first reason why some solves are not exact. Nil is a ledger that nobody reads.
// It is safe for concurrent use.
type Ledger struct{ reason atomic.Pointer[string] }

// NoBounds is the reason where a rounding error is multiplied by a value of unknown size.
const NoBounds = "a variable has no finite bounds, given or implied, so rounding errors could not be bounded"

// Note records that a step rests on floating point.
func (l *Ledger) Note(reason string) {
	if l.IsExact() {
		l.reason.CompareAndSwap(nil, &reason)
	}
}

// IsExact reports whether the ledger is read and has no entry.
func (l *Ledger) IsExact() bool { return l != nil && l.reason.Load() == nil }

// Reason returns the entry, or "".
func (l *Ledger) Reason() string {
	if l == nil || l.IsExact() {
		return ""
	}
	return *l.reason.Load()
}
