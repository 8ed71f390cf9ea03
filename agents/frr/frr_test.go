package frr_test

import (
	"net/netip"
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/frr"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func pair(t *testing.T, weight, reverse float64) *topologies.Graph {
	return modeltest.Graph(t, topologies.Link{A: 0, B: 1, Weight: weight, ReverseWeight: reverse})
}

func TestWeightsBecomeWholeMetricsInProportion(t *testing.T) {
	site := agents.Site{Address: netip.MustParseAddr("198.18.0.1"), Ports: []agents.SitePort{{Interface: "eth0", Weight: 2.5}}}
	for scheme, line := range map[string]string{"frr-ospf": " ip ospf cost 10\n", "frr-isis": " isis metric 10\n"} {
		launch, err := modeltest.Plan(t, frr.Schemes(), scheme, "", pair(t, 2.5, 0.75)).Daemons.Launch(site)
		NewWithT(t).Expect(launch.Files, err).To(ContainElement(HaveField("Content", ContainSubstring(line))))
	}
}

func TestWhatFRRCannotTakeIsRefused(t *testing.T) {
	g := NewWithT(t)
	g.Expect(modeltest.TryPlan(t, frr.Schemes(), "frr-ospf", "", pair(t, 40000, 0.5))).Error().To(MatchError(ContainSubstring("reach 80000, and OSPF allows 65535")))
	g.Expect(modeltest.TryPlan(t, frr.Schemes(), "frr-isis", "config=absent.conf", pair(t, 1, 1))).Error().To(MatchError(ContainSubstring("absent.conf")))
}
