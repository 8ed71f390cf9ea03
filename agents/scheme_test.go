package agents_test

import (
	"testing"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

func TestStockGuarantees(t *testing.T) {
	links, routers := []topologies.LinkID{0, 1}, []topologies.RouterID{2}
	for _, c := range []struct {
		damage       topologies.Damage
		link, single bool
	}{
		{topologies.Damage{Links: links[:1]}, true, true},
		{topologies.Damage{Routers: routers}, false, true},
		{topologies.Damage{Links: links}, false, false},
		{topologies.Damage{Links: links[:1], Routers: routers}, false, false},
	} {
		if agents.AnySingleLink().Recovers(c.damage, 0, 1) != c.link ||
			agents.AnySingleFailure().Recovers(c.damage, 0, 1) != c.single || !agents.AnyFailures().Recovers(c.damage, 0, 1) {
			t.Errorf("a guarantee is wrong about %+v", c.damage)
		}
	}
}
