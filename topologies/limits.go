package topologies

// Files and generators that go past these limits are refused.
const (
	maxRouters = 100_000
	maxLinks   = 1_000_000
)
