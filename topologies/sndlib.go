package topologies

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// sndlibUnit is the unit of capacities and demands in a file that names none.
const sndlibUnit = "Mbit"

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
	unit := cmp.Or(root.Get("meta").Get("unit").Value(), sndlibUnit)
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
	unit, hasDemands := sndlibUnit, false
	for section := range slices.Chunk(items, 2) {
		if len(section) < 2 || section[0].Kind != syntax.Scalar || section[1].Kind != syntax.List {
			return section[0].Errorf("expected a section, such as LINKS ( ... )")
		}
		name := strings.ToUpper(section[0].Text)
		hasDemands = hasDemands || name == "DEMANDS"
		for _, entry := range byLine(section[1].Kids) {
			switch name {
			case "META":
				if len(entry) == 3 && strings.EqualFold(entry[0].Text, "unit") {
					unit = entry[2].Text
				}
			case "NODES":
				err = d.readSNDlibNode(entry)
			case "LINKS":
				err = d.readSNDlibLink(entry, unit)
			case "DEMANDS":
				err = d.readSNDlibDemand(entry, unit)
			default:
				d.warn("ignored sections", name)
			}
			if err != nil {
				return err
			}
		}
	}
	if !hasDemands {
		d.warn("there is no DEMANDS section, so the file may be cut short", "")
	}
	d.guessGeographic()
	return nil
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
