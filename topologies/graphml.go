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
		if name != "nodegraphics" {
			n.Kids = append(n.Kids, &syntax.Node{Key: name, Text: data.Text, Line: data.Line})
			continue
		}
		for _, shape := range data.Kids { // yEd keeps the label and the place in the drawing
			if label := shape.Get("NodeLabel"); label != nil {
				n.Kids = append(n.Kids, &syntax.Node{Key: "label", Text: label.Text},
					&syntax.Node{Key: "graphics", Kids: shape.Get("Geometry").Children()})
			}
		}
	}
	for _, value := range keys.defaults[strings.ToLower(element.Key)] {
		if n.Get(value.Key) == nil {
			n.Kids = append(n.Kids, value)
		}
	}
	return n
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
	if hyperedge := graph.Get("hyperedge"); hyperedge != nil {
		return hyperedge.Errorf("a link has two ends: replace this hyperedge with a node and edges")
	}
	for _, node := range graph.All("node") {
		if nested := node.Get("graph"); nested != nil {
			return nested.Errorf("nested graphs are not supported: ungroup the nodes")
		}
		if err := d.addAttributedRouter(node.Get("id").Value(), keys.attributes(node)); err != nil {
			return err
		}
	}
	directed := graph.Get("edgedefault").Value() == "directed"
	for _, edge := range graph.All("edge") {
		l := edgeEnds(edge, directed)
		if own := edge.Get("directed"); own != nil {
			l.directed = isTrue(own)
		}
		if err := d.addAttributedLink(l, without(keys.attributes(edge), "id", "key")); err != nil {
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
