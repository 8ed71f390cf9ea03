package labfile

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// The MTU of containerlab's links, and what a veth allows.
const (
	defaultMTU     = 9500
	minMTU, maxMTU = 68, 65535
)

const leavesLab = "links that leave the lab are not made"

// oneEndedTypes are the types of link that have only one end in the lab.
var oneEndedTypes = []string{"host", "mgmt-net", "macvlan", "vxlan", "vxlan-stitch", "dummy"}

// endpoint is an end of a link as the file has it.
type endpoint struct {
	node, port, mac string
	line            int
}

func (e endpoint) String() string { return e.node + ":" + e.port }

func (c containerlab) readLink(definition *syntax.Node) error {
	kind := definition.Get("type").Value()
	switch {
	case slices.Contains(oneEndedTypes, kind):
		return c.readOneEndedLink(definition, kind)
	case kind != "" && kind != "veth":
		return definition.Errorf("no link type %.60q%s", kind, suggest.Hint(kind, append([]string{"veth"}, oneEndedTypes...)))
	}
	listed := definition.Get("endpoints")
	if !listed.Is(syntax.List) || len(listed.Kids) != 2 {
		return definition.Errorf(`a link needs two endpoints, as in endpoints: ["r1:eth1", "r2:eth1"]`)
	}
	var endpoints [2]endpoint
	for i, entry := range listed.Kids {
		e, err := c.readEndpoint(entry)
		if err != nil {
			return err
		}
		endpoints[i] = e
	}
	name := fmt.Sprintf("%v to %v", endpoints[0], endpoints[1])
	c.ignoreOthers(definition, name, "type", "endpoints", "mtu", "labels")

	var l link
	for i, e := range endpoints {
		var err error
		l.ends[i], err = c.takePort(e)
		if err != nil {
			return err
		}
	}
	switch {
	case l.ends[0].node == nil || l.ends[1].node == nil:
		c.notes.add(leavesLab, name)
		return nil
	case l.ends[0].node == l.ends[1].node:
		c.notes.add("links from a node to itself are not made", name)
		return nil
	}
	var err error
	l.mtu, err = readMTU(definition.Get("mtu"), name)
	if err != nil {
		return err
	}
	return c.addLink(l, definition.Line)
}

func (c containerlab) readOneEndedLink(definition *syntax.Node, kind string) error {
	entry := definition.Get("endpoint")
	if entry == nil {
		return definition.Errorf("a link of type %s needs an endpoint", kind)
	}
	e, err := c.readEndpoint(entry)
	if err != nil {
		return err
	}
	if kind == "dummy" {
		c.notes.add("links of type dummy are not made", e.String())
	} else {
		c.notes.add(leavesLab, fmt.Sprintf("%v to %s", e, kind))
	}
	_, err = c.takePort(e)
	return err
}

func (c containerlab) readEndpoint(entry *syntax.Node) (endpoint, error) {
	node, port, _ := strings.Cut(entry.Text, ":")
	if entry.Is(syntax.Map) {
		node = entry.Get("node").Value()
		port = entry.Get("interface").Value()
	}
	e := endpoint{
		node: strings.TrimSpace(node),
		port: strings.TrimSpace(port),
		mac:  strings.TrimSpace(entry.Get("mac").Value()),
		line: entry.Line,
	}
	if e.node == "" || e.port == "" {
		return e, entry.Errorf(`an endpoint needs a node and an interface, as in "r1:eth1", and this has %.60q`, strings.Trim(e.String(), ":"))
	}
	c.ignoreOthers(entry, e.String(), "node", "interface", "mac")
	return e, nil
}

// takePort returns an end with no node for an endpoint outside the lab.
func (c containerlab) takePort(e endpoint) (end, error) {
	n := c.byName[e.node]
	switch {
	case n != nil:
		return n.newEnd(e.port, e.mac, e.line)
	case c.outside[e.node]:
		return end{}, nil
	}
	return end{}, syntax.Errorf(e.line, "a link leads to %.60q, which is no node%s", e.node, suggest.Hint(e.node, slices.Sorted(maps.Keys(c.byName))))
}

func readMTU(value *syntax.Node, link string) (int, error) {
	if value.Empty() {
		return defaultMTU, nil
	}
	mtu, err := strconv.Atoi(strings.TrimSpace(value.Text))
	if err != nil || mtu < minMTU || mtu > maxMTU {
		return 0, value.Errorf("link %s: mtu %.60q is not a whole number from %d to %d", link, value.Text, minMTU, maxMTU)
	}
	return mtu, nil
}
