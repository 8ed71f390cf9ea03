package permutation_test

import (
	"testing"

	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

func core(t testing.TB, as string) *topologies.Graph {
	t.Helper()
	return modeltest.Load(t, testenv.Data(t, "rocketfuel", as, "weights.intra")).Core()
}

// The reference figures, in the order of names, come from another implementation
// of the thesis on the same maps. For ainhor on AS1239 it is the thesis's own bound.
func TestTwoNextHopsOnRocketfuel(t *testing.T) {
	const tieBreaks = 0.03
	for _, c := range []struct {
		as   string
		want [5]float64
	}{
		{"1221", [...]float64{.777, .766, .955, .854, .999}},
		{"3967", [...]float64{.871, .654, .985, .741, .999}},
		{"1755", [...]float64{.798, .677, .964, .761, .998}},
		{"3257", [...]float64{.920, .760, .993, .805, .999}},
		{"6461", [...]float64{.983, .912, .997, .947, 1}},
		{"1239", [...]float64{.951, .918, .989, .945, .97 + tieBreaks}},
	} {
		g := core(t, c.as)
		for i, name := range names {
			f := plan(t, name, g).Figures
			if f.TwoNextHops < c.want[i]-tieBreaks {
				t.Errorf("AS%s %s: %.3f have two next hops, want at least %.3f", c.as, name, f.TwoNextHops, c.want[i]-tieBreaks)
			}
		}
	}
}

func BenchmarkAS1239(b *testing.B) {
	g := core(b, "1239")
	for _, name := range names {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				plan(b, name, g)
			}
		})
	}
}
