package topologies

import (
	"cmp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// readEdgeList reads a link from each row. Rocketfuel's files are such lists.
func (d *draft) readEdgeList(text string) error {
	t, err := d.readTable(text)
	if err != nil {
		return err
	}
	d.undeclared = true
	read := d.readHeadedEdge
	if t.header.Cells == nil {
		read = d.readBareEdge
		d.inspectBareList(t)
	}
	for _, row := range t.rows {
		attributes, err := read(t, row)
		if err != nil {
			return err
		}
		l := draftLink{from: row.Cell(t.from), to: row.Cell(t.to), line: row.Line, directed: true}
		if err := d.addAttributedLink(l, attributes); err != nil {
			return err
		}
	}
	if n := len(t.rows); n > 1 && !strings.HasSuffix(text, "\n") && len(t.rows[n-1].Cells) < len(t.rows[n-2].Cells) {
		return t.rows[n-1].Errorf("the last row is short and has no line ending: is the file cut short?")
	}
	d.warnOfCase()
	return nil
}

func (d *draft) inspectBareList(t *table) {
	// Rocketfuel names routers like "Perth,+Australia4162".
	d.bothWays = t.delimiter == syntax.Spaces && slices.ContainsFunc(t.rows, func(row syntax.Row) bool {
		return len(row.Cells) == 3 && strings.Contains(row.Cells[0], ",+")
	})
	if len(t.rows) > 2 && standsAlone(t.rows[0], t.rows[1:]) {
		d.warnAt(`read the first row as a link, though no other names its routers (a header is "source,target")`, t.rows[0].Line)
	}
	if slices.ContainsFunc(t.rows, func(row syntax.Row) bool { return len(row.Cells) > 2 }) {
		for _, row := range t.rows {
			if len(row.Cells) == 2 {
				d.warnAt("links with no weight get the default", row.Line)
			}
		}
	}
}

// readBareEdge reads what follows the two routers: a weight, or NetworkX's dictionary.
func (d *draft) readBareEdge(t *table, row syntax.Row) ([]*syntax.Node, error) {
	third := row.Cell(2)
	if len(row.Cells) == 3 && strings.HasPrefix(third, "{") {
		dictionary, err := syntax.YAML(third)
		if err != nil {
			return nil, row.Errorf("cannot read the attributes %.60q", third)
		}
		for _, attribute := range dictionary.Kids {
			attribute.Line = row.Line
		}
		return dictionary.Kids, nil
	}
	if len(row.Cells) < 2 || len(row.Cells) > 3 || (third != "" && !numeric.MatchString(third)) {
		return nil, row.Errorf(`cannot read %.60q: the file is in no known format, and an edge list has rows of "A B" or "A B weight", or a header such as "source,target,weight,delay"`,
			strings.Join(row.Cells, string(t.delimiter)))
	}
	number, err := t.number(row, 2)
	return []*syntax.Node{{Key: "weight", Text: number, Line: row.Line}}, err
}

func (d *draft) readHeadedEdge(t *table, row syntax.Row) ([]*syntax.Node, error) {
	if err := t.checkWidth(row); err != nil {
		return nil, err
	}
	var attributes []*syntax.Node
	for i, name := range t.header.Cells {
		switch property := d.heading(name).property; {
		case i == t.from || i == t.to:
		case property < 0:
			d.ignore(cmp.Or(name, "a column without a heading"))
		case absent(row.Cell(i)):
			d.warnAt("links with no "+properties[property].name+" get the default", row.Line)
		default:
			number, err := t.number(row, i)
			if err != nil {
				return nil, err
			}
			attributes = append(attributes, &syntax.Node{Key: name, Text: number, Line: row.Line})
		}
	}
	return attributes, nil
}

// warnOfCase points out likely slips where nothing declares the routers.
func (d *draft) warnOfCase() {
	if !d.undeclared {
		return
	}
	seen := map[string]bool{}
	for _, r := range d.routers {
		lower := strings.ToLower(r.Label)
		if seen[lower] {
			d.warn("names that differ only in letter case are different routers", r.Label)
		}
		seen[lower] = true
	}
}
