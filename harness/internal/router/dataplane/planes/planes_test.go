package planes_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

func TestChoose(t *testing.T) {
	g := NewWithT(t)
	// pushing returns tables of which only the last pushes the tags.
	pushing := func(tags ...agents.Tag) []*agents.Table {
		tables := agents.NewTables(planetest.Graph(t, 2, [2]topologies.RouterID{0, 1}))
		tables[1].Set(agents.To(0), planetest.Via(0, tags...))
		return tables
	}
	g.Expect(planes.Choose("", pushing(1))).To(HaveField("Name", "linux"))
	g.Expect(planes.Choose("ebpf", pushing(1))).To(HaveField("Name", "ebpf"))
	g.Expect(planes.Choose("auto", pushing(1, 2))).To(HaveField("Name", "ebpf"))
	g.Expect(planes.Choose("linux", pushing(1, 2))).Error().To(MatchError("the linux data plane cannot carry it: it stacks tags"))
	g.Expect(planes.Choose("auto", pushing(1<<21))).Error().To(MatchError(MatchRegexp("(?s)linux data plane.*ebpf data plane")))
	g.Expect(planes.Choose("p4", nil)).Error().To(MatchError(`no data plane "p4"`))
}
