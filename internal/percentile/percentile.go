// Package percentile picks percentiles by nearest rank, so that each is a value
// that was really seen.
package percentile

import (
	"cmp"
	"slices"
)

// Rank returns the place, counted from 1, of a percentile among count sorted values.
func Rank(count, percent int) int { return max((count*percent+99)/100, 1) }

// Of returns a percentile of values that are in any order, or zero if there are none.
func Of[T cmp.Ordered](values []T, percent int) T {
	if len(values) == 0 {
		var zero T
		return zero
	}
	if !slices.IsSorted(values) {
		values = slices.Sorted(slices.Values(values))
	}
	return values[Rank(len(values), percent)-1]
}
