package topologies

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// readEdgeList reads a link from each row. Cabling sheets and Rocketfuel's files are such lists.
func (d *draft) readEdgeList(text string) error {
	err := d.readRowsAsLinks(text)
	if err == nil {
		return nil
	}
	if m, isMatrix := findMatrix(text, len(firstCells(text))); isMatrix {
		return syntax.Errorf(m.headerLine, `this is a matrix, which is read only as demands: list the links as rows of "A,B,weight"`)
	}
	return err
}

// firstCells returns the cells of a table's first row.
func firstCells(text string) []string {
	line, _, _ := strings.Cut(strings.TrimSpace(text), "\n")
	return strings.FieldsFunc(line, func(c rune) bool { return slices.Contains(delimiters, c) })
}

func (d *draft) readRowsAsLinks(text string) error {
	t, err := d.readTable(text)
	if err != nil {
		return err
	}
	d.undeclared = true
	read := d.readHeadedEdge
	if t.header.Cells == nil {
		read = d.readBareEdge
		d.dropCounts(t)
		d.inspectBareList(t)
	}
	if t.isCutShort(text) {
		return t.rows[len(t.rows)-1].Errorf("the last row is short and has no line ending: is the file cut short?")
	}
	d.splitEndpoints(t)
	if t.isCabling() {
		d.prepareCables(t)
	}
	for _, row := range t.rows {
		attributes, err := read(t, row)
		if err != nil {
			return err
		}
		if err := d.addAttributedLink(t.link(row), attributes); err != nil {
			return err
		}
	}
	if t.isCabling() {
		d.dropRepeatedCables()
	}
	d.warnOfCase()
	return nil
}

// isCutShort reports whether the text stops inside the last row. A spreadsheet ends
// a row whose last cells are empty with delimiters, so that is no cut.
func (t *table) isCutShort(text string) bool {
	n := len(t.rows)
	if n < 2 || strings.HasSuffix(text, "\n") || len(t.rows[n-1].Cells) >= len(t.rows[n-2].Cells) {
		return false
	}
	lastLine := text[strings.LastIndexByte(text, '\n')+1:]
	return t.delimiter == syntax.Spaces || strings.Count(lastLine, string(t.delimiter)) < len(t.rows[n-2].Cells)-1
}

// link returns a row's link, without its values.
func (t *table) link(row syntax.Row) draftLink {
	l := draftLink{line: row.Line, directed: true, heard: t.neighbours}
	l.from, l.to = t.ends(row)
	l.APort = portName(row.Cell(t.from.port))
	l.BPort = portName(row.Cell(t.to.port))
	if t.joinedPorts {
		l.from, l.APort, _ = strings.Cut(l.from, ":")
		l.to, l.BPort, _ = strings.Cut(l.to, ":")
	}
	for i, heading := range t.header.Cells {
		if saysUndirected(heading, row.Cell(i)) {
			l.directed = false
		}
	}
	return l
}

// saysUndirected knows Gephi's column "Type", and a column "directed" of true and false.
func saysUndirected(heading, value string) bool {
	switch strings.ToLower(heading) {
	case "type", "direction":
		return strings.EqualFold(value, "undirected") || strings.EqualFold(value, "mutual")
	case "directed":
		return value == "0" || strings.EqualFold(value, "false") || strings.EqualFold(value, "no")
	}
	return false
}

// dropCounts leaves out an opening that counts the routers and the links, on one line
// or on two, as files made for graph algorithms often have.
func (d *draft) dropCounts(t *table) {
	var counts []int
	opening := 0
	for ; opening < len(t.rows) && len(counts) < 2; opening++ {
		for _, cell := range t.rows[opening].Cells {
			count, err := strconv.Atoi(cell)
			if err != nil {
				return
			}
			counts = append(counts, count)
		}
	}
	links := t.rows[opening:]
	if len(counts) != 2 || len(links) == 0 {
		return
	}
	first := t.rows[0]
	routers := map[string]bool{}
	for _, row := range links {
		routers[row.Cell(0)] = true
		routers[row.Cell(1)] = true
	}
	// Either count may come first, and a router without links is counted but never named.
	isExact := counts[0] == len(routers) && counts[1] == len(links) || counts[0] == len(links) && counts[1] == len(routers)
	fits := isExact || counts[0] > len(routers) && counts[1] == len(links)
	isShorter := len(first.Cells) < len(links[0].Cells)
	isLikeLink := routers[first.Cell(0)] && routers[first.Cell(1)] && first.Cell(0) != first.Cell(1)
	switch {
	case fits && isShorter, isExact && !isLikeLink && areNumbered(routers):
		d.warnAt("took the first two numbers for counts of routers and links", first.Line)
		t.rows = links
	case isExact || isShorter:
		d.warnAt("read the first row as a link, though it may count the routers and links (if so, delete it)", first.Line)
	}
}

// areNumbered reports whether the names count up from 0 or from 1.
func areNumbered(names map[string]bool) bool {
	for i := 1; i < len(names); i++ {
		if !names[strconv.Itoa(i)] {
			return false
		}
	}
	return names["0"] || names[strconv.Itoa(len(names))]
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
	if row.Line == t.rows[0].Line && isHalfHeader(row) {
		return nil, row.Errorf(`this header needs a column for the router at each end of a link, as in "source,target" or "Device A,Port A,Device B,Port B"`)
	}
	if len(row.Cells) < 2 || len(row.Cells) > 3 || (third != "" && !numeric.MatchString(third)) {
		return nil, row.Errorf(`cannot read %.60q: the file is in no known format, and an edge list has rows of "A B" or "A B weight", or a header such as "source,target,weight,delay"`,
			strings.Join(row.Cells, string(t.delimiter)))
	}
	number, err := t.number(row, 2)
	return []*syntax.Node{{Key: "weight", Text: number, Line: row.Line}}, err
}

// isHalfHeader reports whether a row that is no link has a heading such as "target" or "Z Device".
func isHalfHeader(row syntax.Row) bool {
	if len(row.Cells) < 3 || isValue(row.Cells[2]) {
		return false
	}
	// With no header to go by, the row may have been parted at the spaces inside its headings.
	cells := row.Cells
	if line := strings.Join(cells, " "); strings.ContainsAny(line, ",;") {
		cells = strings.FieldsFunc(line, func(c rune) bool { return c == ',' || c == ';' })
	}
	return slices.ContainsFunc(cells, func(cell string) bool { return len(cell) > 3 && classifyColumn(cell).side != eitherSide })
}

func (d *draft) readHeadedEdge(t *table, row syntax.Row) ([]*syntax.Node, error) {
	if err := t.checkWidth(row); err != nil {
		return nil, err
	}
	var attributes []*syntax.Node
	for i, name := range t.header.Cells {
		property := d.heading(name).property
		switch {
		case t.namesEnd(i), i == t.from.kind, i == t.to.kind, saysUndirected(name, row.Cell(i)):
		case i == t.speed:
			speed, err := t.readSpeed(row)
			if err != nil {
				d.warnAt("ignored speeds that are no rate with a unit", row.Line)
			}
			attributes = append(attributes, &syntax.Node{Key: "bw", Text: speed, Line: row.Line})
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
