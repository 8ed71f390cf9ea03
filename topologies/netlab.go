package topologies

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// netlab topologies are described at https://netlab.tools/topology-reference/.

// isNetlab knows a topology by its nodes, or by the groups or the plugin that make them.
func isNetlab(root *syntax.Node) bool {
	if root.Get("routers", "format") != nil {
		return false
	}
	return slices.ContainsFunc(root.Children(), func(kid *syntax.Node) bool {
		key, _, _ := strings.Cut(kid.Key, ".")
		return slices.Contains([]string{"nodes", "groups", "provider", "module", "plugin"}, key)
	})
}

func (d *draft) readNetlab(root *syntax.Node) error {
	root = expandDottedKeys(root, maxDottedDepth)
	if err := refuseGeneratedNodes(root); err != nil {
		return err
	}
	d.name = root.Get("name").Value()
	d.ignoreAll(without(root, "name", "nodes", "links", "groups", "vlans", "vrfs"))
	if err := d.readNetlabNodes(root); err != nil {
		return err
	}
	lists := []*syntax.Node{root.Get("links")}
	for _, owner := range slices.Concat(root.Get("vlans").Children(), root.Get("vrfs").Children()) {
		lists = append(lists, owner.Get("links"))
		d.ignoreAll(without(owner, "links"))
	}
	for _, list := range lists {
		if err := d.readNetlabLinks(list); err != nil {
			return err
		}
	}
	d.warnOfDefaultWeights()
	return nil
}

// maxDottedDepth is deeper than any key that the reader looks for.
const maxDottedDepth = 16

// expandDottedKeys returns a copy in which "ospf.cost: 5" is "ospf: {cost: 5}".
func expandDottedKeys(n *syntax.Node, depth int) *syntax.Node {
	if depth == 0 {
		return n
	}
	expanded := *n
	expanded.Kids = nil
	byKey := map[string]*syntax.Node{}
	for _, kid := range n.Kids {
		own := *kid
		own.Kids = slices.Clone(kid.Kids)
		if head, tail, dotted := strings.Cut(kid.Key, "."); dotted {
			inner := own
			inner.Key = tail
			own = syntax.Node{Key: head, Kind: syntax.Map, Line: kid.Line, Kids: []*syntax.Node{&inner}}
		}
		if first := byKey[own.Key]; first != nil && n.Kind == syntax.Map {
			first.Kind = syntax.Map
			first.Kids = append(first.Kids, own.Kids...)
			continue
		}
		byKey[own.Key] = &own
		expanded.Kids = append(expanded.Kids, &own)
	}
	for i, kid := range expanded.Kids {
		expanded.Kids[i] = expandDottedKeys(kid, depth-1)
	}
	return &expanded
}

// refuseGeneratedNodes stops at what only netlab can expand, as the graph would lack a part.
func refuseGeneratedNodes(root *syntax.Node) error {
	generator := cmp.Or(root.Get("fabric", "components"), root.Get("_include"))
	for _, node := range slices.Concat(root.Get("nodes").Children(), root.Get("groups").Children()) {
		generator = cmp.Or(generator, node.Get("clone", "include", "_include"))
	}
	generator = cmp.Or(generator, root.Get("nodes").Get("_include"), root.Get("links").Get("_include"))
	if generator == nil {
		return nil
	}
	return generator.Errorf(`this netlab topology makes nodes or links with %q: run "netlab create -p clab" and give the clab.yml that it writes`, generator.Key)
}

func (d *draft) readNetlabNodes(root *syntax.Node) error {
	nodes := root.Get("nodes")
	for _, node := range nodes.Children() {
		name := node.Key
		if nodes.Kind == syntax.List {
			name = cmp.Or(node.Text, node.Get("name").Value())
		}
		d.ignoreAll(without(node, "name"))
		if err := d.addRouter(node.Line, name, Router{}); err != nil {
			return err
		}
	}
	groups := root.Get("groups")
	isGroup := map[string]bool{}
	for _, group := range groups.Children() {
		isGroup[group.Key] = true
		if group.Kind == syntax.Map {
			d.ignoreAll(without(group, "members", "type", "_auto_create"))
		}
	}
	createAll := isTrue(cmp.Or(groups.Get("_auto_create"), root.Get("defaults").Get("groups").Get("_auto_create")))
	for _, group := range groups.Children() {
		holdsNodes := cmp.Or(group.Get("type").Value(), "node") == "node"
		if !holdsNodes || !createAll && !isTrue(group.Get("_auto_create")) {
			continue
		}
		members := group.Get("members")
		if group.Kind == syntax.List {
			members = group
		}
		for _, member := range members.Children() {
			_, known := d.lookup(member.Text)
			if known || isGroup[member.Text] || strings.ContainsAny(member.Text, "*?[~") {
				continue
			}
			if err := d.addRouter(member.Line, member.Text, Router{}); err != nil {
				return err
			}
		}
	}
	return nil
}

// readNetlabLinks reads a list of links, or a mapping that sorts such lists under headings.
func (d *draft) readNetlabLinks(links *syntax.Node) error {
	if links.Value() != "" {
		return links.Errorf("the links of a netlab topology must be a list")
	}
	for _, item := range links.Children() {
		var err error
		if links.Kind == syntax.Map {
			err = d.readNetlabLinks(item)
		} else {
			err = d.readNetlabLink(item, nil)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// netlabEnd is a node's place on a link.
type netlabEnd struct {
	node     string
	settings *syntax.Node
}

// readNetlabLink reads a link, or a group of them. Settings that it lacks come from
// those of the groups that it is in, the nearest first.
func (d *draft) readNetlabLink(link *syntax.Node, inherited []*syntax.Node) error {
	if isTrue(link.Get("disable")) {
		d.skipLink("ignored links that are disabled", link.Line)
		return nil
	}
	ends, own, err := d.netlabEnds(link)
	if err != nil {
		return err
	}
	settings := slices.Concat([]*syntax.Node{own}, inherited)
	bundled := own.Get("lag").Get("members")
	if members := cmp.Or(own.Get("members"), bundled); members != nil && len(ends) == 0 {
		if members == bundled {
			d.warnAt("the members of a link aggregation group are read as parallel links", link.Line)
		}
		for _, member := range members.Kids {
			if err := d.readNetlabLink(member, settings); err != nil {
				return err
			}
		}
		return nil
	}
	switch len(ends) {
	case 0:
		return link.Errorf(`this link names no node: netlab writes r1-r2 or [r1, r2], and Faultline's own YAML has "routers" in place of "nodes"`)
	case 1:
		d.skipLink("ignored links that have one end or leave the lab", link.Line)
		return nil
	case 2:
		return d.addNetlabLink(link.Line, ends[0], ends[1], settings)
	}
	segment, err := d.addSegment(link.Line)
	if err != nil {
		return err
	}
	for _, end := range ends {
		if err := d.addNetlabLink(link.Line, end, netlabEnd{node: segment}, settings); err != nil {
			return err
		}
	}
	return nil
}

// netlabEnds parts a link into its ends and its own settings.
func (d *draft) netlabEnds(link *syntax.Node) (ends []netlabEnd, settings *syntax.Node, err error) {
	settings = &syntax.Node{Kind: syntax.Map}
	var listed []*syntax.Node
	switch link.Kind {
	case syntax.Scalar:
		for _, name := range d.splitAtHyphens(link.Text) {
			ends = append(ends, netlabEnd{node: name})
		}
	case syntax.List:
		listed = link.Kids
	case syntax.Map:
		for _, kid := range link.Kids {
			_, isNode := d.lookup(kid.Key)
			switch {
			case kid.Key == "interfaces":
				listed = kid.Kids
			// A key with no value is a node even if it is misspelt, which is then an error.
			case isNode || kid.Empty() && !slices.Contains(netlabMayBeEmpty, kid.Key):
				ends = append(ends, netlabEnd{node: kid.Key, settings: kid})
			default:
				settings.Kids = append(settings.Kids, kid)
			}
		}
	}
	for _, item := range listed {
		ends = append(ends, netlabEnd{node: cmp.Or(item.Text, item.Get("node").Value()), settings: item})
	}
	for _, end := range ends {
		if _, err := d.find(end.node); err != nil {
			return nil, nil, link.Errorf("%w", err)
		}
	}
	d.ignoreAll(without(settings, "group", "members", "bandwidth", "tc", "ospf", "isis", "lag"))
	return ends, settings, nil
}

// netlabMayBeEmpty lists the settings of a link that people leave without a value.
var netlabMayBeEmpty = []string{"prefix", "ospf", "isis", "bgp", "bfd", "vlan", "gateway", "lag", "mpls", "dhcp", "members"}

// splitAtHyphens reads "r1-r2". A single node may have a hyphen in its name.
func (d *draft) splitAtHyphens(text string) []string {
	if _, isNode := d.lookup(text); isNode {
		return []string{text}
	}
	names := strings.Split(text, "-")
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}

// addSegment adds the router that stands for a link with more than two ends.
func (d *draft) addSegment(line int) (string, error) {
	var name string
	for taken := true; taken; {
		d.segments++
		name = fmt.Sprintf("lan%d", d.segments)
		_, taken = d.lookup(name)
	}
	d.warn("each link between more than two nodes is read as a router", name)
	return name, d.addRouter(line, name, Router{})
}

func netlabCost(settings *syntax.Node) *syntax.Node {
	return cmp.Or(settings.Get("ospf").Get("cost"), settings.Get("isis").Get("metric", "cost"))
}

// netlabValues lists where netlab keeps a link's other values, and the units that it means.
var netlabValues = []struct {
	property     int
	section, key string
	unit         string
}{
	{capacity, "", "bandwidth", "kbit/s"},
	{delay, "tc", "delay", "ms"},
	{jitter, "tc", "jitter", "ms"},
	{loss, "tc", "loss", "percent"},
	{rateLimit, "tc", "rate", "kbit/s"},
}

func (d *draft) addNetlabLink(line int, a, b netlabEnd, settings []*syntax.Node) error {
	l := draftLink{from: a.node, to: b.node, line: line}
	l.APort = a.settings.Get("ifname").Value()
	l.BPort = b.settings.Get("ifname").Value()
	for _, end := range []netlabEnd{a, b} {
		for _, setting := range without(end.settings, "node", "ifname", "ospf", "isis") {
			d.ignore("interface." + setting.Key)
		}
	}
	var linkCost *syntax.Node
	for _, s := range settings {
		linkCost = cmp.Or(linkCost, netlabCost(s))
	}
	costs := [...]*syntax.Node{
		weight:        cmp.Or(netlabCost(a.settings), linkCost),
		reverseWeight: cmp.Or(netlabCost(b.settings), linkCost),
	}
	for property, cost := range costs {
		if cost == nil {
			continue
		}
		if err := l.read(property, cost.Line, cost.Text, ""); err != nil {
			return err
		}
	}
	// A cost on one interface says nothing of the way back.
	l.ReverseWeight = cmp.Or(l.ReverseWeight, 1)
	if err := d.readNetlabValues(&l, settings); err != nil {
		return err
	}
	return d.addLink(l)
}

func (d *draft) readNetlabValues(l *draftLink, settings []*syntax.Node) error {
	for _, place := range netlabValues {
		var value *syntax.Node
		for _, s := range settings {
			if place.section != "" {
				s = s.Get(place.section)
			}
			value = cmp.Or(value, s.Get(place.key))
		}
		if value.Empty() {
			continue
		}
		if isBareNumber(value.Text) {
			d.warn(fmt.Sprintf("%s has no unit, so its unit is taken to be %s", place.key, place.unit), "")
		}
		if err := l.read(place.property, value.Line, value.Text, place.unit); err != nil {
			return err
		}
	}
	return nil
}

// warnOfDefaultWeights is for a file that gives some costs and leaves the rest to the
// routers, whose default is seldom 1.
func (d *draft) warnOfDefaultWeights() {
	hasCost := func(l draftLink) bool { return l.Weight != 0 || l.ReverseWeight != 1 }
	if !slices.ContainsFunc(d.links, hasCost) {
		return
	}
	for _, l := range d.links {
		if !hasCost(l) {
			d.warnAt("links with no weight get the default", l.line)
		}
	}
}
