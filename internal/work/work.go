// Package work limits an optimiser by the work that it has done and never by the
// clock, so that it gives the same result on any machine and under any load.
//
// Work is counted in nominal time. Each step is charged by its size, at a fixed
// price that was measured on one core of the machine in docs/performance.md.
package work

import "time"

// Budget is the work that an optimiser may still do. A nil Budget has no limit.
// It is not safe for concurrent use.
type Budget struct{ left time.Duration }

// NewBudget returns a budget of so much nominal time, or nil if that is zero.
func NewBudget(limit time.Duration) *Budget {
	if limit <= 0 {
		return nil
	}
	return &Budget{left: limit}
}

// Spend charges for a number of steps at a price each.
func (b *Budget) Spend(steps int, price time.Duration) {
	if b != nil {
		b.left -= time.Duration(steps) * price
	}
}

// Exhausted reports whether the budget has run out.
func (b *Budget) Exhausted() bool { return b != nil && b.left <= 0 }
