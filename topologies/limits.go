package topologies

// Files and generators that go past these limits are refused. Package syntax
// limits the nesting and the number of values in a file.
const (
	maxFileBytes = 64 << 20
	maxRouters   = 100_000
	maxLinks     = 1_000_000
	maxColumns   = 256
	maxDemands   = 5_000_000
)
