package topologies

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// outsideLab lists the names that containerlab keeps for ends that are not nodes.
var outsideLab = []string{"host", "mgmt-net", "macvlan"}

// The node labels that hold a router's label and its place.
const (
	clabLabel                   = "faultline-label"
	clabX, clabY                = "graph-posX", "graph-posY"
	clabLongitude, clabLatitude = "graph-geoCoordinateLng", "graph-geoCoordinateLat"
)

func (d *draft) readContainerlab(root *syntax.Node) error {
	topology := root.Get("topology")
	nodes, links := topology.Get("nodes"), topology.Get("links")
	switch {
	case !nodes.Is(syntax.Map):
		return topology.Errorf(`a containerlab topology needs a mapping under "nodes"`)
	case !links.Empty() && !links.Is(syntax.List):
		return links.Errorf(`the links of a containerlab topology must be a list`)
	}
	d.name = root.Get("name").Value()
	d.ignoreAll(without(root, "name", "topology"))
	d.ignoreAll(without(topology, "nodes", "links", "defaults"))
	d.ignoreAll(without(topology.Get("defaults"), "kind", "group", "image"))
	outside := map[string]bool{}
	for _, name := range outsideLab {
		outside[name] = true
	}
	groups := map[string]*syntax.Node{}
	for _, group := range topology.Get("groups").Children() {
		groups[group.Key] = group
	}
	defaultGroup, defaultKind := topology.Get("defaults").Get("group"), topology.Get("defaults").Get("kind")
	for _, node := range nodes.Kids {
		group := groups[cmp.Or(node.Get("group"), defaultGroup).Value()]
		kind := cmp.Or(node.Get("kind"), group.Get("kind"), defaultKind).Value()
		outside[node.Key] = kind == "host"
		if outside[node.Key] {
			d.warn("ignored nodes that stand for the host", node.Key)
			continue
		}
		if kind == "bridge" || kind == "ovs-bridge" {
			d.warn("bridges are read as routers", node.Key)
		}
		if err := d.readContainerlabNode(node); err != nil {
			return err
		}
	}
	for _, link := range links.Children() {
		if err := d.readContainerlabLink(link, outside); err != nil {
			return err
		}
	}
	return nil
}

func (d *draft) readContainerlabNode(node *syntax.Node) error {
	d.ignoreAll(without(node, "kind", "group", "labels"))
	keys := map[string]string{clabLabel: "label", clabX: "x", clabY: "y", clabLongitude: "longitude", clabLatitude: "latitude"}
	attributes := &syntax.Node{Line: node.Line, Kids: []*syntax.Node{{Key: "name", Text: node.Key}}}
	for _, label := range node.Get("labels").Children() {
		attributes.Kids = append(attributes.Kids, &syntax.Node{Key: cmp.Or(keys[label.Key], "labels."+label.Key), Text: label.Text})
	}
	return d.addAttributedRouter(node.Key, attributes)
}

func (d *draft) readContainerlabLink(link *syntax.Node, outside map[string]bool) error {
	var ends, ports []string
	for _, end := range link.Get("endpoints").Children() {
		name, port, _ := strings.Cut(end.Text, ":")
		if end.Kind == syntax.Map {
			name = end.Get("node").Value()
			port = end.Get("interface").Value()
			d.ignoreAll(without(end, "node", "interface"))
		} else if port == "" {
			return end.Errorf(`endpoint %.60q must look like "r1:eth1"`, end.Text)
		}
		ends = append(ends, name)
		ports = append(ports, port)
	}
	switch {
	case link.Get("endpoint") != nil || len(ends) == 1 || slices.ContainsFunc(ends, func(end string) bool { return outside[end] }):
		d.skipLink("ignored links that have one end or leave the lab", link.Line)
		return nil
	case len(ends) != 2:
		return link.Errorf(`a link needs two endpoints, as in endpoints: ["r1:eth1", "r2:eth1"]`)
	}
	d.ignoreAll(without(link, "endpoints", "type", "vars"))
	l := draftLink{from: ends[0], to: ends[1], line: link.Line}
	l.APort = ports[0]
	l.BPort = ports[1]
	return d.addAttributedLink(l, link.Get("vars").Children())
}

// containerlab expands variables and templates in a file before it parses it.
var clabEscapes = strings.NewReplacer("$", `\x24`, "{", `\x7b`)

// clabQuote relies on YAML having all of Go's escapes.
func clabQuote(text string) string { return clabEscapes.Replace(strconv.Quote(text)) }

func writeContainerlab(b *bytes.Buffer, g *Graph) error {
	// Naming the reserved names first renames any router that has one.
	var named []Router
	for _, name := range outsideLab {
		named = append(named, Router{Name: name})
	}
	named = append(named, g.routers...)
	assignNames(named)
	named = named[len(outsideLab):]

	noteLostDemands(b, g, "#")
	fmt.Fprintf(b, "name: %q\ntopology:\n  defaults:\n    kind: linux\n    image: alpine:3\n  nodes:\n", cmp.Or(reduceName(g.name), "lab"))
	for _, r := range named {
		var labels []field
		if r.Label != "" && r.Label != r.Name {
			labels = append(labels, field{clabLabel, clabQuote(r.Label)})
		}
		for _, f := range r.Position.fields(clabLongitude, clabLatitude, clabX, clabY) {
			labels = append(labels, field{f.key, clabQuote(f.value)})
		}
		fmt.Fprintf(b, "    %q:\n", r.Name)
		writeClabBlock(b, "labels", labels)
	}
	b.WriteString("  links:\n")
	for i, l := range g.links {
		arc := g.arcs[2*i]
		fmt.Fprintf(b, "    - endpoints: [\"%s:eth%d\", \"%s:eth%d\"]\n", named[l.A].Name, arc.Port+1, named[l.B].Name, arc.ToPort+1)
		// Few port names are valid for an interface of Linux, so they go with the values.
		vars := l.fields()
		for _, port := range l.ports(aPortKey, bPortKey) {
			vars = append(vars, field{port.key, clabQuote(port.value)})
		}
		writeClabBlock(b, "vars", vars)
	}
	return nil
}

func writeClabBlock(b *bytes.Buffer, key string, fields []field) {
	if len(fields) > 0 {
		fmt.Fprintf(b, "      %s:\n", key)
	}
	for _, f := range fields {
		fmt.Fprintf(b, "        %s: %s\n", f.key, f.value)
	}
}
