package topologies

import (
	"cmp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// graphMLKeys holds the <key> declarations.
type graphMLKeys struct {
	names map[string]string
	// defaults holds, for "node", "edge" and "graph", the values of keys that have one.
	defaults map[string][]*syntax.Node
}

// maxDefaults bounds the work that defaults add to every router and link.
const maxDefaults = 100

func readGraphMLKeys(root *syntax.Node) (graphMLKeys, error) {
	keys := graphMLKeys{map[string]string{}, map[string][]*syntax.Node{}}
	for _, key := range root.All("key") {
		id := key.Get("id").Value()
		name := cmp.Or(key.Get("attr.name", "yfiles.type").Value(), id)
		keys.names[id] = name
		value, domain := key.Get("default"), cmp.Or(key.Get("for").Value(), "all")
		for _, kind := range []string{"node", "edge", "graph"} {
			if value.Value() == "" || (domain != kind && domain != "all") {
				continue
			}
			if len(keys.defaults[kind]) == maxDefaults {
				return keys, key.Errorf("the file goes past the limit of %d keys with a default", maxDefaults)
			}
			keys.defaults[kind] = append(keys.defaults[kind], &syntax.Node{Key: name, Text: value.Text, Line: value.Line})
		}
	}
	return keys, nil
}

// attributes returns an element's <data> as a Map by attribute name.
func (keys graphMLKeys) attributes(element *syntax.Node) *syntax.Node {
	n := &syntax.Node{Kind: syntax.Map, Line: element.Line}
	for _, data := range element.All("data") {
		id := data.Get("key").Value()
		name := cmp.Or(keys.names[id], id)
		switch name {
		case "nodegraphics":
			n.Kids = append(n.Kids, yEdNodeAttributes(data)...)
		case "edgegraphics":
			n.Kids = append(n.Kids, yEdEdgeAttributes(data)...)
		default:
			n.Kids = append(n.Kids, &syntax.Node{Key: name, Text: data.Text, Line: data.Line})
		}
	}
	for _, value := range keys.defaults[strings.ToLower(element.Key)] {
		if n.Get(value.Key) == nil {
			n.Kids = append(n.Kids, value)
		}
	}
	return n
}

// graphMLParts holds the nodes and edges of a graph and of the graphs inside its nodes.
type graphMLParts struct {
	nodes, edges []*syntax.Node
	// directed has the default of each edge's own graph.
	directed []bool
}

func (p *graphMLParts) collect(graph *syntax.Node, directed bool) error {
	if hyperedge := graph.Get("hyperedge"); hyperedge != nil {
		return hyperedge.Errorf("a link has two ends: replace this hyperedge with a node and edges")
	}
	if own := graph.Get("edgedefault"); own != nil {
		directed = own.Text == "directed"
	}
	for _, node := range graph.All("node") {
		p.nodes = append(p.nodes, node)
		for _, nested := range node.All("graph") {
			if err := p.collect(nested, directed); err != nil {
				return err
			}
		}
	}
	for _, edge := range graph.All("edge") {
		p.edges = append(p.edges, edge)
		p.directed = append(p.directed, directed)
	}
	return nil
}

func (d *draft) readGraphML(root *syntax.Node) error {
	graph, err := onlyGraph(root)
	if err != nil {
		return err
	}
	keys, err := readGraphMLKeys(root)
	if err != nil {
		return err
	}
	var parts graphMLParts
	if err := parts.collect(graph, false); err != nil {
		return err
	}
	linked := linkedNodes(parts.edges)
	for _, node := range parts.nodes {
		id, attributes := node.Get("id").Value(), keys.attributes(node)
		if node.Get("graph", "yfiles.foldertype") != nil {
			err = d.addGroup(id, attributes, linked)
		} else {
			err = d.addAttributedRouter(id, attributes)
		}
		if err != nil {
			return err
		}
	}
	for i, edge := range parts.edges {
		if err := d.addAttributedLink(edgeEnds(edge, parts.directed[i]), without(keys.attributes(edge), "id", "key")); err != nil {
			return err
		}
	}
	about := keys.attributes(graph)
	d.describe(about, "demands_bps")
	return d.readGraphMLDemands(about.Get("demands_bps"))
}

// readGraphMLDemands reads the source, destination and rate that Write lists for each demand.
func (d *draft) readGraphMLDemands(list *syntax.Node) error {
	for words := range slices.Chunk(strings.Fields(list.Value()), 3) {
		row := syntax.Row{Cells: words}
		if err := d.addDemand(list.Line, row.Cell(0), row.Cell(1), row.Cell(2), "bit"); err != nil {
			return err
		}
	}
	return nil
}
