package topologies

import (
	"cmp"
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot/ast"

	"github.com/faultline-net/faultline/internal/syntax"
)

// dotAttributes holds the attributes of a node or an edge, each key once.
type dotAttributes []field

// maxDOTAttributes bounds the work that defaults add to every router and link.
const maxDOTAttributes = 100

// with returns the attributes after more are set. It leaves the receiver as it is.
func (a dotAttributes) with(more []*ast.Attr) dotAttributes {
	if len(more) == 0 {
		return a
	}
	a = slices.Clone(a)
	for _, attr := range more {
		f := field{key: dotText(attr.Key), value: attr.Val}
		at := slices.IndexFunc(a, func(old field) bool { return old.key == f.key })
		switch {
		case at >= 0:
			a[at] = f
		case len(a) <= maxDOTAttributes:
			a = append(a, f)
		}
	}
	return a
}

// written returns a value as the file has it.
func (a dotAttributes) written(key string) string {
	for _, f := range a {
		if f.key == key {
			return f.value
		}
	}
	return ""
}

func (a dotAttributes) get(key string) string { return dotText(a.written(key)) }

// label returns a node's label, in which \N stands for its id.
func (a dotAttributes) label(id string) string {
	label := a.written("label")
	if strings.Contains(label, `\N`) {
		label = strings.NewReplacer(`\\`, `\\`, `\N`, dotEscapes.Replace(fmt.Sprintf("%.60s", id))).Replace(label)
	}
	return dotText(label)
}

func (a dotAttributes) invisible() bool { return strings.Contains(a.get("style"), "invis") }

var (
	dotUnescapes = strings.NewReplacer(`\\`, `\`, `\"`, `"`, `\n`, "\n", `\l`, "\n", `\r`, "\n")
	htmlTag      = regexp.MustCompile(`<[^<>]*>`)
	htmlEntity   = regexp.MustCompile(`&#?\w+;`)
)

// dotText returns the text that an id or a value stands for.
func dotText(id string) string {
	switch {
	case strings.HasPrefix(id, `"`):
		id = dotUnescapes.Replace(id[1 : len(id)-1])
	case strings.HasPrefix(id, "<"):
		id = oneLine(htmlTag.ReplaceAllString(id[1:len(id)-1], " "))
	}
	return htmlEntity.ReplaceAllStringFunc(id, html.UnescapeString)
}

// dotScope holds the defaults that "node [...]" and "edge [...]" set for what follows
// them in a graph or a subgraph.
type dotScope struct{ node, edge dotAttributes }

// dotEnd is where an edge ends.
type dotEnd struct{ node, port string }

type dotEdge struct {
	from, to   dotEnd
	attributes dotAttributes
	line       int
}

// dotGraph collects a graph's nodes and edges, which later statements may change.
type dotGraph struct {
	file      syntax.DOTFile
	order     []string
	nodes     map[string]dotAttributes
	edges     []dotEdge
	edgeIndex map[[2]string]int // for a strict graph
	// operators counts the "--" and "->" that have been read, and pairs the edges that they made.
	operators, pairs int
}

func (d *draft) readDOT(text string) error {
	file, err := syntax.DOT(text)
	if err != nil {
		return err
	}
	g := dotGraph{file: file, nodes: map[string]dotAttributes{}, edgeIndex: map[[2]string]int{}}
	if _, err := g.readStatements(file.Graph.Stmts, dotScope{}); err != nil {
		return err
	}
	d.name = dotText(file.Graph.ID)
	linked := map[string]bool{}
	for _, edge := range g.edges {
		if edge.attributes.invisible() {
			d.skipLink("ignored invisible edges", edge.line)
			continue
		}
		linked[edge.from.node] = true
		linked[edge.to.node] = true
		if err := d.addDOTEdge(edge, file.Graph.Directed); err != nil {
			return err
		}
	}
	for _, id := range g.order {
		if g.nodes[id].invisible() && !linked[id] {
			continue
		}
		if err := d.addDOTNode(id, g.nodes[id]); err != nil {
			return err
		}
	}
	return nil
}

// readStatements returns the nodes that the statements name, each once.
func (g *dotGraph) readStatements(statements []ast.Stmt, scope dotScope) ([]dotEnd, error) {
	var members []dotEnd
	seen := map[string]bool{}
	for _, statement := range statements {
		named, err := g.readStatement(statement, &scope)
		if err != nil {
			return nil, err
		}
		for _, end := range named {
			if !seen[end.node] {
				seen[end.node] = true
				members = append(members, end)
			}
		}
	}
	return members, nil
}

func (g *dotGraph) readStatement(statement ast.Stmt, scope *dotScope) ([]dotEnd, error) {
	switch s := statement.(type) {
	case *ast.AttrStmt:
		switch s.Kind {
		case ast.NodeKind:
			scope.node = scope.node.with(s.Attrs)
		case ast.EdgeKind:
			scope.edge = scope.edge.with(s.Attrs)
		}
	case *ast.NodeStmt:
		end := g.readNode(s.Node, *scope)
		g.nodes[end.node] = g.nodes[end.node].with(s.Attrs)
		return []dotEnd{end}, nil
	case *ast.EdgeStmt:
		return g.readEdges(s, *scope)
	case *ast.Subgraph:
		return g.readStatements(s.Stmts, *scope)
	}
	return nil, nil
}

func (g *dotGraph) readNode(node *ast.Node, scope dotScope) dotEnd {
	end := dotEnd{node: dotText(node.ID)}
	if node.Port != nil {
		end.port = dotText(node.Port.ID)
	}
	if _, known := g.nodes[end.node]; !known {
		g.nodes[end.node] = scope.node
		g.order = append(g.order, end.node)
	}
	return end
}

func (g *dotGraph) readVertex(vertex ast.Vertex, scope dotScope) ([]dotEnd, error) {
	if subgraph, ok := vertex.(*ast.Subgraph); ok {
		return g.readStatements(subgraph.Stmts, scope)
	}
	return []dotEnd{g.readNode(vertex.(*ast.Node), scope)}, nil
}

// readEdges reads a chain such as a -- b -- {c d}, and returns all its nodes.
func (g *dotGraph) readEdges(s *ast.EdgeStmt, scope dotScope) ([]dotEnd, error) {
	tails, err := g.readVertex(s.From, scope)
	if err != nil {
		return nil, err
	}
	named := slices.Clone(tails)
	attributes := scope.edge.with(s.Attrs)
	for step := s.To; step != nil; step = step.To {
		line := g.nextEdgeLine()
		heads, err := g.readVertex(step.Vertex, scope)
		if err != nil {
			return nil, err
		}
		g.pairs += len(tails) * len(heads)
		if g.pairs > maxLinks {
			return nil, syntax.Errorf(line, "the topology goes past the limit of %d links", maxLinks)
		}
		for _, tail := range tails {
			for _, head := range heads {
				g.addEdge(dotEdge{from: tail, to: head, attributes: attributes, line: line}, s.Attrs)
			}
		}
		named = append(named, heads...)
		tails = heads
	}
	return named, nil
}

func (g *dotGraph) nextEdgeLine() int {
	lines := g.file.EdgeLines
	if len(lines) == 0 {
		return 1
	}
	line := lines[min(g.operators, len(lines)-1)]
	g.operators++
	return line
}

// addEdge adds an edge. In a strict graph, a repeat only sets its own attributes on the first.
func (g *dotGraph) addEdge(edge dotEdge, own []*ast.Attr) {
	if g.file.Graph.Strict {
		pair := [2]string{edge.from.node, edge.to.node}
		if !g.file.Graph.Directed {
			slices.Sort(pair[:])
		}
		if first, repeated := g.edgeIndex[pair]; repeated {
			g.edges[first].attributes = g.edges[first].attributes.with(own)
			return
		}
		g.edgeIndex[pair] = len(g.edges)
	}
	g.edges = append(g.edges, edge)
}

// dotStyling lists Graphviz's common attributes that only change how a graph looks.
var dotStyling = strings.Fields(`arrowhead arrowsize arrowtail color constraint dir fillcolor fixedsize fontcolor
	fontname fontsize group headlabel headport height image labelangle labeldistance labelfontsize labelloc len lp
	margin minlen penwidth shape style taillabel tailport tooltip width xlabel`)

func (a dotAttributes) nodes(line int) ([]*syntax.Node, error) {
	if len(a) > maxDOTAttributes {
		return nil, fmt.Errorf("a node or an edge goes past the limit of %d attributes", maxDOTAttributes)
	}
	var nodes []*syntax.Node
	for _, f := range a {
		if !slices.Contains(dotStyling, f.key) && f.key != "label" {
			nodes = append(nodes, &syntax.Node{Key: f.key, Text: dotText(f.value), Line: line})
		}
	}
	return nodes, nil
}

// addDOTNode names a router by its id, as a label is often several lines of notes.
func (d *draft) addDOTNode(id string, a dotAttributes) error {
	attributes, err := a.nodes(0)
	if err != nil {
		return err
	}
	n := &syntax.Node{Kids: slices.Insert(attributes, 0, &syntax.Node{Key: "name", Text: id})}
	// A record's label only lays out its fields.
	if !strings.Contains(strings.ToLower(a.get("shape")), "record") {
		n.Kids = append(n.Kids, &syntax.Node{Key: "label", Text: a.label(id)})
	}
	return d.addAttributedRouter(id, n)
}

func (d *draft) addDOTEdge(edge dotEdge, directed bool) error {
	a := edge.attributes
	l := draftLink{from: edge.from.node, to: edge.to.node, line: edge.line}
	l.directed = directed && a.get("dir") != "none" && a.get("dir") != "both"
	l.APort = cmp.Or(edge.from.port, dotPort(a.get("tailport")), a.get("taillabel"))
	l.BPort = cmp.Or(edge.to.port, dotPort(a.get("headport")), a.get("headlabel"))
	attributes, err := a.nodes(edge.line)
	if err != nil {
		return &syntax.Error{Line: edge.line, Err: err}
	}
	attributes = append(attributes, d.labelledValues(a.get("label"), edge.line)...)
	return d.addAttributedLink(l, d.withoutLayoutWeight(attributes, a))
}

// withoutLayoutWeight decides on Graphviz's "weight", which steers the layout, though
// NetworkX writes a routing weight there. It counts if the edge gives no other.
func (d *draft) withoutLayoutWeight(attributes []*syntax.Node, a dotAttributes) []*syntax.Node {
	if a.written("weight") == "" {
		return attributes
	}
	at := slices.IndexFunc(attributes, func(n *syntax.Node) bool { return n.Key == "weight" })
	layoutWeight := attributes[at]
	others := slices.Delete(slices.Clone(attributes), at, at+1)
	hasOther := slices.ContainsFunc(others, func(n *syntax.Node) bool { return d.heading(n.Key).property == weight })
	if hasOther || zero.MatchString(layoutWeight.Text) {
		d.ignore("weight")
		return others
	}
	d.warn("Graphviz's weight is read as the routing weight", "")
	return attributes
}

// dotPort drops the point of the compass that a port may have, or be.
func dotPort(text string) string {
	port, _, _ := strings.Cut(text, ":")
	if slices.Contains([]string{"n", "ne", "e", "se", "s", "sw", "w", "nw", "c", "_"}, port) {
		return ""
	}
	return port
}

var labelledValue = regexp.MustCompile(`^\s*([A-Za-z_]+)[\s:=]+(\d.*)$`)

// labelledValues reads the lines of an edge's label that look like "delay 2ms" or "cost=10".
func (d *draft) labelledValues(label string, line int) []*syntax.Node {
	var values []*syntax.Node
	for text := range strings.SplitSeq(label, "\n") {
		parts := labelledValue.FindStringSubmatch(text)
		switch {
		case parts != nil && d.isValueOf(parts[1], parts[2]):
			values = append(values, &syntax.Node{Key: parts[1], Text: parts[2], Line: line})
		case strings.TrimSpace(text) != "":
			d.warnAt(`ignored edge labels that name no value (write "weight 10" or "delay 2ms")`, line)
		}
	}
	return values
}

// isValueOf reports whether text can be read as the link attribute with the name.
func (d *draft) isValueOf(name, text string) bool {
	h := d.heading(name)
	if h.property < 0 {
		return false
	}
	dim := properties[h.property].dimension
	_, err := dim.parse(name, text, cmp.Or(h.unit, dim.assumed))
	return err == nil
}
