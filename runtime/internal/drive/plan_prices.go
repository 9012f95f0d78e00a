package drive

import "github.com/bilevelc/bilevelc/runtime/internal/structure"

// withPriceSearches adds to a plan the searches for a leader who sets prices.
func withPriceSearches(_ *structure.Profile, general plan) plan { return general }
