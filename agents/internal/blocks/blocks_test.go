package blocks_test

import (
	"slices"
	"testing"

	. "github.com/onsi/gomega"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

func TestBlocksShareOutTheLinksAndMapBackToThem(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := NewWithT(t)
		whole := modeltest.Graphs(9).Draw(t, "graph")
		component := whole.Components(topologies.Damage{})
		links := 0
		for _, b := range blocks.Split(whole) {
			links += b.NumLinks()
			for _, arc := range b.Arcs() {
				real := whole.Out(b.Whole.Routers[arc.From])[b.Port(arc.ID)]
				g.Expect(real.To).To(Equal(b.Whole.Routers[arc.To]))
				g.Expect(real.Link).To(Equal(b.Whole.Links[arc.Link]))
			}
			// Each router that is connected to the block lies behind exactly one of its routers.
			var connected []topologies.RouterID
			for r, c := range component {
				if c == component[b.Whole.Routers[0]] {
					connected = append(connected, topologies.RouterID(r))
				}
			}
			g.Expect(slices.Concat(b.Behind...)).To(ConsistOf(connected))
		}
		g.Expect(links).To(Equal(whole.NumLinks()))
	})
}

// withoutEachLink gives a block a configuration for each link, which avoids that link.
func withoutEachLink(b blocks.Block) blocks.Backups {
	backups := blocks.Backups{Block: b}
	if b.Bridge() {
		return backups
	}
	for link := range b.NumLinks() {
		costs := b.Costs()
		costs[2*link] = topologies.Infinite
		costs[2*link+1] = topologies.Infinite
		backups.Costs = append(backups.Costs, costs)
	}
	backups.Fallback = func(tag agents.Tag, down []topologies.Arc, _ topologies.RouterID) []agents.Tag {
		if tag != agents.Untagged {
			return nil
		}
		return []agents.Tag{agents.Tag(down[0].Link + 1)}
	}
	return backups
}

func TestBackupsOfTheBlocksProtectTheWholeGraph(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		whole := modeltest.Graphs(8).Draw(t, "graph")
		var all []blocks.Backups
		for _, b := range blocks.Split(whole) {
			all = append(all, withoutEachLink(b))
		}
		plan, err := blocks.Plan(t.Context(), whole, all, agents.AnySingleFailure())
		NewWithT(t).Expect(err).NotTo(HaveOccurred())
		linkFailures := modeltest.SingleFailures(whole)[:whole.NumLinks()]
		modeltest.Check(t, whole, plan, plan.Guarantee, linkFailures...)
	})
}

func TestTablesThatWouldFillTheMemoryAreRefused(t *testing.T) {
	g := NewWithT(t)
	ring, err := topologies.Load("ring:700")
	g.Expect(err).NotTo(HaveOccurred())
	backups := withoutEachLink(blocks.Split(ring)[0])
	_, err = blocks.Plan(t.Context(), ring, []blocks.Backups{backups}, agents.Guarantee{})
	g.Expect(err).To(MatchError(ContainSubstring("343000000 table entries")))
}
