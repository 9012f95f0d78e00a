//go:build !lowthresholds

package work

// Shrink divides each size from which other code takes over. The build tag
// lowthresholds raises it, so that the small models of tests reach that code.
const Shrink = 1
