package topologies

import (
	"cmp"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// GML, GraphML and node-link JSON all list nodes with an id, and edges with a
// source and a target.

func onlyGraph(root *syntax.Node) (*syntax.Node, error) {
	graphs := root.All("graph")
	switch len(graphs) {
	case 0:
		return nil, root.Errorf("the file holds no graph")
	case 1:
		return graphs[0], nil
	}
	return nil, graphs[1].Errorf("a second graph starts here: keep one in a file")
}

func isTrue(n *syntax.Node) bool { return n.Value() == "1" || strings.EqualFold(n.Value(), "true") }

// nodeID joins the parts of an id that was a Python tuple, as in NetworkX's grids.
func nodeID(n *syntax.Node) string {
	if !n.Is(syntax.List) {
		return n.Value()
	}
	parts := make([]string, len(n.Kids))
	for i, kid := range n.Kids {
		parts[i] = kid.Text
	}
	return strings.Join(parts, ",")
}

func edgeEnds(edge *syntax.Node, directed bool) draftLink {
	return draftLink{from: nodeID(edge.Get("source")), to: nodeID(edge.Get("target")), line: edge.Line, directed: directed}
}

// describe takes the topology's name from the graph's attributes, and ignores
// the others but for those that the caller reads.
func (d *draft) describe(graph *syntax.Node, read ...string) {
	d.name = cmp.Or(graph.Get("name").Value(), graph.Get("label").Value())
	d.ignoreAll(without(graph, append(read, "name", "label")...))
}

func (d *draft) readNodesAndEdges(nodes, edges []*syntax.Node, directed bool) error {
	for _, node := range nodes {
		if err := d.addAttributedRouter(nodeID(node.Get("id")), node); err != nil {
			return err
		}
	}
	for _, edge := range edges {
		if err := d.addAttributedLink(edgeEnds(edge, directed), without(edge, "source", "target", "id", "key")); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) readGML(root *syntax.Node) error {
	graph, err := onlyGraph(root)
	if err != nil {
		return err
	}
	if err := d.readNodesAndEdges(graph.All("node"), graph.All("edge"), isTrue(graph.Get("directed"))); err != nil {
		return err
	}
	d.describe(graph, "node", "edge", "directed", "multigraph")
	return nil
}

func (d *draft) readNodeLink(root *syntax.Node) error {
	nodes, edges := root.Get("nodes"), root.Get("edges", "links")
	if !nodes.Is(syntax.List) || !edges.Is(syntax.List) {
		return root.Errorf(`node-link JSON needs a list under "nodes" and one under "edges" or "links"`)
	}
	if links := root.Get("links"); links != edges && !links.Empty() {
		return links.Errorf(`there are both "edges" and "links": keep one list`)
	}
	if err := d.readNodesAndEdges(nodes.Kids, edges.Kids, isTrue(root.Get("directed"))); err != nil {
		return err
	}
	if nodes.Children() != nil && nodes.Kids[0].Get("pos") != nil {
		d.guessGeographic()
	}
	d.describe(root.Get("graph"), "demands")
	d.ignoreAll(without(root, "nodes", "edges", "links", "graph", "directed", "multigraph"))
	// TopoHub keeps SNDlib's demands by source and then by destination.
	for _, source := range root.Get("graph").Get("demands").Children() {
		for _, demand := range source.Kids {
			if err := d.addDemand(demand.Line, source.Key, demand.Key, demand.Text, sndlibUnit); err != nil {
				return err
			}
		}
	}
	return nil
}
