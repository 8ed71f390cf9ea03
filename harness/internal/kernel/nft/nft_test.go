package nft_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/google/nftables"
	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
)

func TestARuleDropsWhatLiesInItsPrefix(t *testing.T) {
	// The router sends to itself, at 198.18.0.1.
	for prefix, dropped := range map[string]bool{
		"198.18.0.1/32": true, "198.18.0.0/32": false,
		"198.18.0.0/16": true, "198.19.0.0/16": false,
		"198.19.0.0/15": true, "198.16.0.0/15": false,
		"198.18.0.0/31": true, "198.18.0.2/31": false,
	} {
		t.Run(prefix, func(t *testing.T) {
			g := NewWithT(t)
			n := planetest.Pair(t, 1)
			conn, err := nft.Dial(n.Namespaces[0])
			g.Expect(err).NotTo(HaveOccurred())
			defer func() { g.Expect(conn.CloseLasting()).To(Succeed()) }()
			table := conn.AddTable(&nftables.Table{Family: nftables.TableFamilyIPv4, Name: "test"})
			chain := conn.AddChain(&nftables.Chain{
				Name: "in", Table: table, Type: nftables.ChainTypeFilter,
				Hooknum: nftables.ChainHookInput, Priority: nftables.ChainPriorityFilter,
			})
			rule := slices.Concat(nft.In(nft.Destination, netip.MustParsePrefix(prefix)), nft.Drop())
			conn.AddRule(&nftables.Rule{Table: table, Chain: chain, Exprs: rule})
			g.Expect(conn.Flush()).To(Succeed())

			socket := n.Listen(0)
			socket.Send(0, "x")
			if dropped {
				g.Expect(socket.Receive(0)).To(BeEmpty())
				g.Expect(n.Run(0, "nft list ruleset")).To(ContainSubstring("counter packets 1 "))
			} else {
				g.Expect(socket.Receive(1)).To(HaveLen(1))
			}
		})
	}
}

func TestDialNeedsAnOpenNamespace(t *testing.T) {
	g := NewWithT(t)
	ns := planetest.Pair(t, 1).Namespaces[0]
	g.Expect(ns.Close()).To(Succeed())
	g.Expect(nft.Dial(ns)).Error().To(MatchError(HavePrefix("opening nftables")))
}
