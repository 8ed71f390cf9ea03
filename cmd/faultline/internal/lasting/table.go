package lasting

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/topologies"
)

// writeTable prints a router's ports and its table.
func writeTable(ctx context.Context, w io.Writer, lab *harness.Lab, router string) error {
	table, err := lab.Table(ctx, router)
	if err != nil {
		return err
	}
	g := lab.Graph()
	r, err := g.Find(router)
	if err != nil {
		return err
	}
	nodes, err := lab.Nodes()
	if err != nil {
		return err
	}
	address, err := lab.Address(router)
	if err != nil {
		return err
	}
	port := func(p topologies.Port) string {
		switch p {
		case agents.AnyPort:
			return "any"
		case agents.Local:
			return "itself"
		}
		own := nodes[r].Interfaces[p]
		return fmt.Sprintf("%s(%s)", own.Name, own.Peer)
	}
	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(out, "%s is %s\n\nfrom\ttag\tto\tgoes by\n", router, address)
	for k, action := range table.All() {
		to := "any"
		if k.Dst != agents.AnyRouter {
			to = g.RouterName(k.Dst)
		}
		fmt.Fprintf(out, "%s\t%d\t%s\t%s\n", port(k.In), k.Tag, to, describe(k, action, port))
	}
	return out.Flush()
}

func describe(k agents.Key, action agents.Action, port func(topologies.Port) string) string {
	groups := make([]string, len(action.Groups))
	for i, group := range action.Groups {
		hops := make([]string, len(group))
		for j, h := range group {
			hops[j] = port(h.Port)
			if h.Tags != agents.Tags(k.Tag) {
				hops[j] += " tag " + h.Tags.String()
			}
			if h.Weight != 1 {
				hops[j] += fmt.Sprintf(" weight %d", h.Weight)
			}
		}
		groups[i] = strings.Join(hops, " or ")
	}
	switch {
	case len(groups) == 0:
		return "nothing (dropped)"
	case action.Replicate:
		return strings.Join(groups, ", and a copy by ")
	}
	return strings.Join(groups, ", else ")
}
