package topologies

import (
	"cmp"
	"slices"
	"strconv"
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

// edgeEnds takes whether the graph is directed, which an edge may overrule.
func edgeEnds(edge *syntax.Node, directed bool) draftLink {
	if own := edge.Get("directed"); own != nil {
		directed = isTrue(own)
	}
	return draftLink{from: nodeID(edge.Get("source")), to: nodeID(edge.Get("target")), line: edge.Line, directed: directed}
}

// describe takes the topology's name from the graph's attributes, and ignores
// the others but for those that the caller reads.
func (d *draft) describe(graph *syntax.Node, read ...string) {
	d.name = cmp.Or(graph.Get("name").Value(), graph.Get("label").Value())
	d.ignoreAll(without(graph, append(read, "name", "label")...))
}

// edgeAttributes returns what an edge holds besides its ends.
func edgeAttributes(edge *syntax.Node) []*syntax.Node {
	return without(edge, "source", "target", "id", "key", "directed")
}

func (d *draft) readGML(root *syntax.Node) error {
	graph, err := onlyGraph(root)
	if err != nil {
		return err
	}
	edges := graph.All("edge")
	linked := linkedNodes(edges)
	for _, node := range graph.All("node") {
		if isTrue(node.Get("isGroup")) {
			err = d.addGroup(nodeID(node.Get("id")), node, linked)
		} else {
			err = d.addAttributedRouter(nodeID(node.Get("id")), node)
		}
		if err != nil {
			return err
		}
	}
	directed, byYEd := isTrue(graph.Get("directed")), isYEdGML(root)
	for _, edge := range edges {
		l := edgeEnds(edge, directed)
		if byYEd && isDrawnUndirected(edge) {
			l.directed = false
		}
		if err := d.addAttributedLink(l, edgeAttributes(edge)); err != nil {
			return err
		}
	}
	d.describe(graph, "node", "edge", "directed", "multigraph")
	return nil
}

// isNodeLink tells node-link JSON from a netlab topology, which has nodes and links too.
func isNodeLink(root *syntax.Node) bool {
	nodes := root.Get("nodes")
	firstEdge := firstItem(root.Get("edges", "links"))
	hasIDs := nodes.Is(syntax.List) && firstItem(nodes).Get("id") != nil
	return root.Get("directed", "multigraph") != nil ||
		nodes.Is(syntax.List) && firstEdge.Get("source").Value() != "" ||
		hasIDs && (firstItem(nodes).Get("name") == nil || root.Get("edges") != nil)
}

func (d *draft) readNodeLink(root *syntax.Node) error {
	nodes, edges := root.Get("nodes"), root.Get("edges", "links")
	if !nodes.Is(syntax.List) || !edges.Is(syntax.List) {
		return root.Errorf(`node-link JSON needs a list under "nodes" and one under "edges" or "links"`)
	}
	if links := root.Get("links"); links != edges && !links.Empty() {
		return links.Errorf(`there are both "edges" and "links": keep one list`)
	}
	ids := nodeLinkIDs(nodes.Kids, edges.Kids)
	for i, node := range nodes.Kids {
		if err := d.addAttributedRouter(ids[i], node); err != nil {
			return err
		}
	}
	directed := isTrue(root.Get("directed"))
	for _, edge := range edges.Kids {
		if edge.Get("source") == nil || edge.Get("target") == nil {
			return edge.Errorf(`an edge of node-link JSON needs a "source" and a "target"`)
		}
		if err := d.addAttributedLink(edgeEnds(edge, directed), edgeAttributes(edge)); err != nil {
			return err
		}
	}
	d.resolveIndexes(ids)
	if firstItem(nodes).Get("pos") != nil {
		d.guessGeographic()
	}
	d.describe(root.Get("graph"), "demands", "unit")
	d.ignoreAll(without(root, "nodes", "edges", "links", "graph", "directed", "multigraph"))
	return d.readTopoHubDemands(root.Get("graph"))
}

// nodeLinkIDs returns each node's id. Files made for D3 give none, and their links
// then name nodes by their names or by their places in the list.
func nodeLinkIDs(nodes, edges []*syntax.Node) []string {
	linked := linkedNodes(edges)
	byName := slices.ContainsFunc(nodes, func(node *syntax.Node) bool { return linked[node.Get("name", "label").Value()] })
	ids := make([]string, len(nodes))
	for i, node := range nodes {
		switch {
		case node.Get("id") != nil:
			ids[i] = nodeID(node.Get("id"))
		case node.Kind == syntax.Scalar:
			ids[i] = node.Text
		case byName:
			ids[i] = node.Get("name", "label").Value()
		default:
			ids[i] = strconv.Itoa(i)
		}
	}
	return ids
}

// resolveIndexes is for links that count nodes from 0, as NetworkX 1 and D3 have them.
// It acts only if that explains every link, and the ids do not.
func (d *draft) resolveIndexes(ids []string) {
	allAreIDs := true
	for _, l := range d.links {
		for _, end := range []string{l.from, l.to} {
			index, err := strconv.Atoi(end)
			if err != nil || index < 0 || index >= len(ids) {
				return
			}
			_, isID := d.lookup(end)
			allAreIDs = allAreIDs && isID
		}
	}
	if allAreIDs {
		return
	}
	d.warn("the links name no ids, so their numbers are places in the list of nodes, from 0", "")
	for i := range d.links {
		l := &d.links[i]
		from, _ := strconv.Atoi(l.from)
		to, _ := strconv.Atoi(l.to)
		l.from = ids[from]
		l.to = ids[to]
	}
}

// readTopoHubDemands reads SNDlib's demands, which TopoHub keeps by source and then by destination.
func (d *draft) readTopoHubDemands(graph *syntax.Node) error {
	var demands []*syntax.Node
	for _, source := range graph.Get("demands").Children() {
		demands = append(demands, source.Kids...)
	}
	if len(demands) == 0 {
		return nil
	}
	unit, err := d.sndlibUnit(graph.Get("unit"), demands, `add "unit": "kbit/s" to "graph"`)
	if err != nil {
		return err
	}
	for _, source := range graph.Get("demands").Children() {
		for _, demand := range source.Kids {
			if err := d.addDemand(demand.Line, source.Key, demand.Key, demand.Text, unit); err != nil {
				return err
			}
		}
	}
	return nil
}
