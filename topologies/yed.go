package topologies

import (
	"cmp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// yEd calls every graph directed, in GraphML and in GML, and keeps what its user
// sees in the drawing: labels, places and arrowheads.

// yEdNodeAttributes returns the label and the place in a node's "nodegraphics".
func yEdNodeAttributes(graphics *syntax.Node) []*syntax.Node {
	var attributes []*syntax.Node
	for _, shape := range graphics.Kids {
		labels := shape.All("NodeLabel")
		if len(labels) == 0 {
			continue
		}
		written := slices.IndexFunc(labels, func(label *syntax.Node) bool { return label.Text != "" })
		attributes = append(attributes,
			&syntax.Node{Key: "label", Text: labels[max(written, 0)].Text},
			&syntax.Node{Key: "graphics", Kids: shape.Get("Geometry").Children()})
	}
	return attributes
}

// yEdEdgeAttributes returns what an edge's "edgegraphics" says. Its labels could be
// anything, so they are only there to be warned of.
func yEdEdgeAttributes(graphics *syntax.Node) []*syntax.Node {
	var attributes []*syntax.Node
	for _, line := range graphics.Kids {
		if arrows := line.Get("Arrows"); arrows != nil && !pointsOneWay(arrows.Get("source"), arrows.Get("target")) {
			attributes = append(attributes, &syntax.Node{Key: "directed", Text: "false"})
		}
		if line.Get("EdgeLabel").Value() != "" {
			attributes = append(attributes, &syntax.Node{Key: "edge labels"})
		}
	}
	return attributes
}

// pointsOneWay reports whether just one end of an edge has an arrowhead.
func pointsOneWay(sourceArrow, targetArrow *syntax.Node) bool {
	drawn := func(arrow *syntax.Node) bool { return cmp.Or(arrow.Value(), "none") != "none" }
	return drawn(sourceArrow) != drawn(targetArrow)
}

func isYEdGML(root *syntax.Node) bool {
	return strings.Contains(strings.ToLower(root.Get("Creator").Value()), "yfiles")
}

// isDrawnUndirected is for an edge in yEd's GML.
func isDrawnUndirected(edge *syntax.Node) bool {
	graphics := edge.Get("graphics")
	if arrow := graphics.Get("arrow").Value(); arrow == "first" || arrow == "last" {
		return false
	}
	return graphics != nil && !pointsOneWay(graphics.Get("sourceArrow"), graphics.Get("targetArrow"))
}

// addGroup passes over a node that only frames others, unless a link ends at it.
func (d *draft) addGroup(id string, attributes *syntax.Node, linked map[string]bool) error {
	if !linked[id] {
		d.warn("ignored groups, but not the routers in them", id)
		return nil
	}
	d.warn("groups that a link ends at are read as routers, apart from the routers in them", id)
	return d.addAttributedRouter(id, attributes)
}

// linkedNodes returns the ids that the edges end at.
func linkedNodes(edges []*syntax.Node) map[string]bool {
	linked := map[string]bool{}
	for _, edge := range edges {
		linked[nodeID(edge.Get("source"))] = true
		linked[nodeID(edge.Get("target"))] = true
	}
	return linked
}
