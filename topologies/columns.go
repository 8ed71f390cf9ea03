package topologies

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// side is one end of a link.
type side int

const (
	eitherSide side = iota
	sideA
	sideB
)

// content is what a column says about one end of a link.
type content int

// The contents that can name a router come first, in order of preference.
const (
	unknownContent content = iota
	deviceNames            // "Device A", "neighbor_hostname"
	bareSide               // "Side A", "Neighbor"
	someName               // "side_a_name": the port's if another column has the device's
	portNames
	siteNames
	portKinds // NetBox's "side_a_type"
)

// column is what a heading such as "Remote Port" says.
type column struct {
	side  side
	holds content
	// neighbour says that the heading is in the words of LLDP or CDP.
	neighbour bool
}

// The parts of a heading, squeezed.
const (
	endWord       = `(?:side|end|endpoint|termination)`
	sideAWord     = `source|src|from|origin|local|near|left|a|1`
	sideBWord     = `target|destination|dest|dst|to|far|right|b|z|2|` + neighbourWord
	neighbourWord = `(?:lldp|cdp)?(?:remote|neighbou?r|nbr|peer)`
	deviceWord    = `(?:device|node|router|switch|host|system|sys|equipment)`
	portWord      = `(?:port|interface|intrfce|iface|intf|int|if)`
)

type contentPattern struct {
	holds   content
	pattern *regexp.Regexp
}

// contentPatterns match a whole heading, with SIDE for where it may name its end.
// They are large, so they are compiled when they are first needed.
var contentPatterns = sync.OnceValue(func() []contentPattern {
	return []contentPattern{
		{portNames, headingPattern(`terminationSIDE`)},
		{bareSide, headingPattern(endWord + `?SIDE` + endWord + `?`)},
		{deviceNames, sidedPattern(deviceWord, `(?:name|hostname|id)?`)},
		{portNames, sidedPattern(deviceWord+`?`+portWord, `(?:name|id|number|no)?`)},
		{someName, sidedPattern(`name`, ``)},
		{siteNames, sidedPattern(`site`, ``)},
		{portKinds, sidedPattern(`type`, ``)},
	}
})

func headingPattern(pattern string) *regexp.Regexp {
	sides := `(?:(?P<a>` + sideAWord + `)|(?P<b>` + sideBWord + `))`
	return regexp.MustCompile(`^(?:` + strings.ReplaceAll(pattern, "SIDE", sides) + `)$`)
}

// sidedPattern allows "A End Device Name", "Device Name A", "Device A Name" and "Device Name".
func sidedPattern(noun, suffix string) *regexp.Regexp {
	end := endWord + `?SIDE` + endWord + `?`
	return headingPattern(strings.Join([]string{end + noun + suffix, noun + suffix + end, noun + end + suffix, noun + suffix}, "|"))
}

var namesNeighbour = regexp.MustCompile(neighbourWord)

// maxHeadingBytes spares long cells the patterns.
const maxHeadingBytes = 60

func classifyColumn(heading string) column {
	if len(heading) > maxHeadingBytes {
		return column{}
	}
	heading = squeeze(heading)
	for _, candidate := range contentPatterns() {
		groups := candidate.pattern.FindStringSubmatch(heading)
		if groups == nil {
			continue
		}
		c := column{holds: candidate.holds, neighbour: namesNeighbour.MatchString(heading)}
		for i, name := range candidate.pattern.SubexpNames() {
			switch {
			case groups[i] == "":
			case name == "a":
				c.side = sideA
			case name == "b":
				c.side = sideB
			}
		}
		return c
	}
	return column{}
}

// noColumn is the index of a column that a table lacks.
const noColumn = -1

// endColumns holds the indexes of the columns that describe one end of a link.
type endColumns struct {
	router, port, site, kind int
}

func onlyRouterColumn(index int) endColumns {
	return endColumns{router: index, port: noColumn, site: noColumn, kind: noColumn}
}

// layout says which columns describe a row's two ends.
type layout struct {
	from, to endColumns
	// neighbours says that each row is what a device has heard from its neighbour.
	neighbours bool
	// plain says that the routers are under headings such as "source" and "target".
	plain bool
}

func (l layout) hasPorts() bool { return l.from.port != noColumn || l.to.port != noColumn }

// namesEnd reports whether the column holds the name of a router or a port.
func (l layout) namesEnd(index int) bool {
	return slices.Contains([]int{l.from.router, l.from.port, l.to.router, l.to.port}, index)
}

var (
	fromHeading = regexp.MustCompile(`^(source|src|from|origin|ingress)(node|router|id|name)?$`)
	toHeading   = regexp.MustCompile(`^(target|destination|dest|dst|to|egress)(node|router|id|name)?$`)
)

// layoutOf reads a row as a header, and reports whether it heads both routers of a link.
func layoutOf(headings []string) (layout, bool) {
	headings = headings[:min(len(headings), maxColumns+1)]
	columns := make(freeColumns, len(headings))
	for i, heading := range headings {
		columns[i] = classifyColumn(heading)
	}
	var l layout
	all := slices.Clone(columns)

	l.from.router = slices.IndexFunc(headings, func(h string) bool { return fromHeading.MatchString(squeeze(h)) })
	l.to.router = slices.IndexFunc(headings, func(h string) bool { return toHeading.MatchString(squeeze(h)) })
	l.plain = l.from.router != noColumn && l.to.router != noColumn
	if l.plain {
		columns[l.from.router] = column{}
		columns[l.to.router] = column{}
	} else {
		l.from.router, l.to.router = columns.takePair(deviceNames, bareSide, someName)
	}
	if l.from.router == noColumn || l.to.router == noColumn {
		return layout{}, false
	}
	l.neighbours = all[l.to.router].neighbour || all[l.to.router].side == eitherSide && !l.plain

	if l.plain {
		// Beside "source", "source_name" is no port, and a lone "port" could be either end's.
		l.from.port = columns.take(sideA, portNames)
		l.to.port = columns.take(sideB, portNames)
	} else {
		l.from.port, l.to.port = columns.takePair(portNames, someName)
	}
	l.from.site = columns.take(sideA, siteNames)
	l.to.site = columns.take(sideB, siteNames)
	l.from.kind = columns.take(sideA, portKinds)
	l.to.kind = columns.take(sideB, portKinds)

	// "Device,Hostname,Port" heads a list of devices, not of links.
	namesNoSide := !l.plain && all[l.from.router].side == eitherSide && all[l.to.router].side == eitherSide
	hasBothPorts := l.from.port != noColumn && l.to.port != noColumn
	return l, !namesNoSide || hasBothPorts
}

// freeColumns holds the columns of a header that have no use yet.
type freeColumns []column

// take returns the first column of the side with the best of the contents, and uses it up.
func (columns freeColumns) take(s side, contents ...content) int {
	for _, holds := range contents {
		index := slices.IndexFunc(columns, func(c column) bool { return c.side == s && c.holds == holds })
		if index != noColumn {
			columns[index] = column{}
			return index
		}
	}
	return noColumn
}

// takePair takes a column for each end. Headings that name no side, as in
// "Device,Port,Device,Port", serve in their order for the ends that have none.
func (columns freeColumns) takePair(contents ...content) (a, b int) {
	a = columns.take(sideA, contents...)
	b = columns.take(sideB, contents...)
	if a == noColumn {
		a = columns.take(eitherSide, contents[0])
	}
	if b == noColumn {
		b = columns.take(eitherSide, contents[0])
	}
	return a, b
}
