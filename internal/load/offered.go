package load

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/topologies"
)

// varyPrefix starts the model that varies the planned demands, as in "vary:0.3".
const varyPrefix = "vary:"

// testSeed moves a seed away from any that a user would give, so that a gravity
// matrix to test on is not one that some other run plans on.
const testSeed = 1 << 63

// IsTestModel reports whether source names a model of test demands, and no file.
func IsTestModel(source string) bool {
	return source == "gravity" || source == "uniform" || strings.HasPrefix(source, varyPrefix)
}

// TestDemands returns planned with other demands: those of a file as they stand,
// a "gravity" or "uniform" matrix with the same total as the planned ones, or for
// "vary:S" each planned demand times a random factor from 1-S to 1+S.
func TestDemands(planned *topologies.Graph, source string, seed uint64) (*topologies.Graph, error) {
	spread, varies := strings.CutPrefix(source, varyPrefix)
	if varies {
		return vary(planned, spread, seed^testSeed)
	}
	g, err := topologies.LoadDemands(planned, source, seed^testSeed)
	if err != nil {
		return nil, err
	}
	if Require(g) != nil {
		return nil, fmt.Errorf("%s has no demand above zero", source)
	}
	if err := Connected(g); err != nil {
		return nil, err
	}
	if !IsTestModel(source) {
		return g, nil
	}
	return Multiply(g, Total(planned)/Total(g))
}

func vary(g *topologies.Graph, spreadText string, seed uint64) (*topologies.Graph, error) {
	spread, err := strconv.ParseFloat(spreadText, 64)
	if err != nil || !(spread >= 0 && spread <= 1) {
		return nil, fmt.Errorf("%s takes a share from 0 to 1, as in %[1]s0.3, not %q", varyPrefix, spreadText)
	}
	random := rand.New(rand.NewPCG(seed, 0))
	demands := slices.Clone(g.Demands())
	for i := range demands {
		demands[i].Rate *= 1 + spread*(2*random.Float64()-1)
	}
	return g.WithDemands(demands)
}

// Total returns the sum of g's demands, in bit/s.
func Total(g *topologies.Graph) float64 {
	total := 0.0
	for _, d := range g.Demands() {
		total += d.Rate
	}
	return total
}

// Multiply returns g with each demand multiplied by the factor.
func Multiply(g *topologies.Graph, factor float64) (*topologies.Graph, error) {
	demands := slices.Clone(g.Demands())
	for i := range demands {
		demands[i].Rate *= factor
	}
	return g.WithDemands(demands)
}
