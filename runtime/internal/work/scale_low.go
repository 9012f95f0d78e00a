//go:build lowthresholds

package work

// Shrink divides each size from which other code takes over.
const Shrink = 500
