package topologies

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// mostPlausibleMbit is the largest demand that is believed to be in Mbit/s: 10 Tbit/s.
const mostPlausibleMbit = 1e7

// sndlibUnit returns the unit of a file's capacities and demands. SNDlib's networks
// name none: most are taken to be in Mbit/s, but some are measurements in bit/s.
func (d *draft) sndlibUnit(named *syntax.Node, demands []*syntax.Node, howToName string) (string, error) {
	if !named.Empty() {
		if _, err := bitsPerSecond.parse("unit", "1", named.Text); err != nil {
			return "", named.Errorf("unit %.60q must be in bits a second, such as BITSPERSEC or MBITPERSEC", named.Text)
		}
		return named.Text, nil
	}
	unit, reason := "Mbit/s", ""
	for _, demand := range demands {
		value, err := strconv.ParseFloat(demand.Value(), 64)
		if err == nil && value > mostPlausibleMbit {
			unit, reason = "bit/s", ", as the demands are too large for Mbit/s"
		}
	}
	d.warn(fmt.Sprintf("the file names no unit, so its rates are taken to be in %s%s (for another, %s)", unit, reason, howToName), "")
	return unit, nil
}

// addSNDlibLink gives a link its installed capacity, or failing that its smallest module's.
func (d *draft) addSNDlibLink(l draftLink, installed string, modules []string, unit string) error {
	l.directed = true
	if err := l.read(capacity, l.line, cmp.Or(installed, "0"), unit); err != nil {
		return err
	}
	d.warn("ignored SNDlib's costs, and its limits on routing", "")
	if l.Capacity > 0 {
		return d.addLink(l)
	}
	for _, text := range modules {
		var module draftLink
		if err := module.read(capacity, l.line, text, unit); err != nil {
			return err
		}
		if l.Capacity == 0 || module.Capacity < l.Capacity {
			l.Capacity = module.Capacity
		}
		d.warnAt("links with no installed capacity get that of their smallest module", l.line)
	}
	return d.addLink(l)
}

func (d *draft) addPlacedRouter(line int, id, label, x, y string) error {
	position, err := parsePosition(line, x, y, false)
	if err != nil {
		return err
	}
	return d.addRouter(line, id, Router{Label: label, Position: position})
}

func (d *draft) readSNDlibXML(root *syntax.Node) error {
	var values []*syntax.Node
	for _, demand := range root.Get("demands").All("demand") {
		values = append(values, demand.Get("demandValue"))
	}
	unit, err := d.sndlibUnit(root.Get("meta").Get("unit"), values, "add <meta><unit>KBITPERSEC</unit></meta>")
	if err != nil {
		return err
	}
	structure := root.Get("networkStructure")
	for _, node := range structure.Get("nodes").All("node") {
		at := node.Get("coordinates")
		if err := d.addPlacedRouter(node.Line, node.Get("id").Value(), "", at.Get("x").Value(), at.Get("y").Value()); err != nil {
			return err
		}
	}
	if structure.Get("nodes").Get("coordinatesType").Value() != "pixel" {
		d.guessGeographic()
	}
	for _, link := range structure.Get("links").All("link") {
		var modules []string
		for _, module := range link.Get("additionalModules").All("addModule") {
			modules = append(modules, module.Get("capacity").Value())
		}
		if err := d.addSNDlibLink(edgeEnds(link, true), link.Get("preInstalledModule").Get("capacity").Value(), modules, unit); err != nil {
			return err
		}
	}
	for _, demand := range root.Get("demands").All("demand") {
		if err := d.addDemand(demand.Line, demand.Get("source").Value(), demand.Get("target").Value(), demand.Get("demandValue").Value(), unit); err != nil {
			return err
		}
	}
	return nil
}

var sndlibBanner = regexp.MustCompile(`\?(?i:SNDlib).*`)

// readSNDlib reads the native format: named sections in parentheses, with an entry a line.
func (d *draft) readSNDlib(text string) error {
	items, err := syntax.Parentheses(sndlibBanner.ReplaceAllString(text, ""))
	if err != nil {
		return err
	}
	sections := map[string][][]*syntax.Node{}
	for section := range slices.Chunk(items, 2) {
		if len(section) < 2 || section[0].Kind != syntax.Scalar || section[1].Kind != syntax.List {
			return section[0].Errorf("expected a section, such as LINKS ( ... )")
		}
		name := strings.ToUpper(section[0].Text)
		sections[name] = append(sections[name], byLine(section[1].Kids)...)
		if !slices.Contains([]string{"META", "NODES", "LINKS", "DEMANDS"}, name) && len(section[1].Kids) > 0 {
			d.warn("ignored sections", name)
		}
	}
	unit, err := d.nativeSNDlibUnit(sections["META"], sections["DEMANDS"])
	if err != nil {
		return err
	}
	for _, entry := range sections["NODES"] {
		if err := d.readSNDlibNode(entry); err != nil {
			return err
		}
	}
	for _, entry := range sections["LINKS"] {
		if err := d.readSNDlibLink(entry, unit); err != nil {
			return err
		}
	}
	demands, hasDemands := sections["DEMANDS"]
	for _, entry := range demands {
		if err := d.readSNDlibDemand(entry, unit); err != nil {
			return err
		}
	}
	if !hasDemands {
		d.warn("there is no DEMANDS section, so the file may be cut short", "")
	}
	d.guessGeographic()
	return nil
}

func (d *draft) nativeSNDlibUnit(meta, demands [][]*syntax.Node) (string, error) {
	var named *syntax.Node
	for _, entry := range meta {
		var words []string
		for _, word := range entry {
			words = append(words, word.Text)
		}
		key, value, _ := strings.Cut(strings.Join(words, ""), "=")
		if strings.EqualFold(key, "unit") {
			named = &syntax.Node{Text: value, Line: entry[0].Line}
		}
	}
	var values []*syntax.Node
	for _, entry := range demands {
		if len(entry) > 3 {
			values = append(values, entry[3])
		}
	}
	return d.sndlibUnit(named, values, "add META ( unit = KBITPERSEC )")
}

func byLine(items []*syntax.Node) [][]*syntax.Node {
	var lines [][]*syntax.Node
	for i, item := range items {
		if i == 0 || item.Line != items[i-1].Line {
			lines = append(lines, nil)
		}
		lines[len(lines)-1] = append(lines[len(lines)-1], item)
	}
	return lines
}

func (d *draft) readSNDlibNode(entry []*syntax.Node) error {
	id := entry[0]
	switch {
	case len(entry) == 1:
		return d.addRouter(id.Line, id.Text, Router{})
	case len(entry) == 2 && len(entry[1].Kids) == 2:
		return d.addPlacedRouter(id.Line, id.Text, "", entry[1].Kids[0].Text, entry[1].Kids[1].Text)
	}
	return id.Errorf("expected a node: id ( longitude latitude )")
}

func (d *draft) readSNDlibLink(entry []*syntax.Node, unit string) error {
	if len(entry) != 7 || len(entry[1].Kids) != 2 || entry[6].Kind != syntax.List || len(entry[6].Kids)%2 != 0 {
		return entry[0].Errorf("expected a link: id ( source target ) capacity cost cost cost ( capacity cost ... )")
	}
	var modules []string
	for module := range slices.Chunk(entry[6].Kids, 2) {
		modules = append(modules, module[0].Text)
	}
	ends := entry[1].Kids
	return d.addSNDlibLink(draftLink{from: ends[0].Text, to: ends[1].Text, line: entry[0].Line}, entry[2].Text, modules, unit)
}

func (d *draft) readSNDlibDemand(entry []*syntax.Node, unit string) error {
	if len(entry) != 5 || len(entry[1].Kids) != 2 {
		return entry[0].Errorf("expected a demand: id ( source target ) routing_unit value longest_path")
	}
	return d.addDemand(entry[0].Line, entry[1].Kids[0].Text, entry[1].Kids[1].Text, entry[3].Text, unit)
}
