package topologies

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/internal/syntax"
)

// isGNS3 tells a GNS3 project from a containerlab file, which also has nodes and
// links under "topology".
func isGNS3(root *syntax.Node) bool {
	nodes := root.Get("topology").Get("nodes")
	return root.Get("project_id") != nil || root.Get("type").Value() == "topology" ||
		nodes.Is(syntax.List) && firstItem(nodes).Get("node_id") != nil
}

func (d *draft) readGNS3(root *syntax.Node) error {
	topology := root.Get("topology")
	d.name = root.Get("name").Value()
	outside := map[string]bool{}
	for _, node := range topology.Get("nodes").Children() {
		id, name := node.Get("node_id").Value(), node.Get("name").Value()
		if id == "" && node.Get("id") != nil {
			return node.Errorf("this project is from GNS3 1: open it in a later GNS3, which converts it")
		}
		switch node.Get("node_type").Value() {
		case "cloud", "nat":
			outside[id] = true
			d.warn("ignored nodes that stand for the host", name)
			continue
		case "ethernet_switch", "ethernet_hub", "frame_relay_switch", "atm_switch":
			d.warn("switches and hubs are read as routers", name)
		}
		if err := d.addRouter(node.Line, id, Router{Label: name, Position: d.attributedPosition(node)}); err != nil {
			return err
		}
	}
	for _, link := range topology.Get("links").Children() {
		if err := d.readGNS3Link(link, outside); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) readGNS3Link(link *syntax.Node, outside map[string]bool) error {
	ends := link.Get("nodes").Children()
	isOutside := func(end *syntax.Node) bool { return outside[end.Get("node_id").Value()] }
	switch {
	case len(ends) > 2:
		return link.Errorf("a GNS3 link has two nodes, and this one has %d", len(ends))
	case len(ends) < 2 || slices.ContainsFunc(ends, isOutside):
		d.skipLink("ignored links that have one end or leave the lab", link.Line)
		return nil
	case isTrue(link.Get("suspend")):
		d.skipLink("ignored links that are suspended", link.Line)
		return nil
	}
	l := draftLink{from: ends[0].Get("node_id").Value(), to: ends[1].Get("node_id").Value(), line: link.Line}
	l.APort = gns3Port(ends[0])
	l.BPort = gns3Port(ends[1])

	// Each filter is a list: "delay" of latency and jitter in ms, "packet_loss" of a percentage.
	filters := link.Get("filters")
	d.ignoreAll(without(filters, "delay", "packet_loss"))
	for _, filter := range []struct {
		name     string
		index    int
		property int
		unit     string
	}{{"delay", 0, delay, "ms"}, {"delay", 1, jitter, "ms"}, {"packet_loss", 0, loss, "%"}} {
		values := filters.Get(filter.name).Children()
		if filter.index >= len(values) {
			continue
		}
		value := values[filter.index]
		if err := l.read(filter.property, value.Line, value.Text, filter.unit); err != nil {
			return err
		}
	}
	return d.addLink(l)
}

// gns3Port returns the name that the drawing shows, or else the adapter and the port.
func gns3Port(end *syntax.Node) string {
	numbered := ""
	if port := end.Get("port_number").Value(); port != "" {
		numbered = cmp.Or(end.Get("adapter_number").Value(), "0") + "/" + port
	}
	return cmp.Or(end.Get("label").Get("text").Value(), numbered)
}
