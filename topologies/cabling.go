package topologies

import (
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// A cabling sheet is an edge list that names ports. People keep them by hand, NetBox
// exports them, and scripts collect them from LLDP or CDP.

// splitEndpoints turns a list of links such as "r1:eth1,r2:eth1" into a cabling sheet.
// It does so only if, read as whole names, no two links would touch.
func (d *draft) splitEndpoints(t *table) {
	if t.hasPorts() || len(t.rows) < 2 {
		return
	}
	peers := map[string]string{}
	routers := map[string]bool{}
	for _, row := range t.rows {
		from, to := t.ends(row)
		for _, end := range [][2]string{{from, to}, {to, from}} {
			router, port, _ := strings.Cut(end[0], ":")
			peer, seen := peers[end[0]]
			if router == "" || port == "" || strings.Contains(port, ":") || seen && peer != end[1] {
				return
			}
			peers[end[0]] = end[1]
			routers[router] = true
		}
	}
	if len(routers) == len(peers) {
		return
	}
	d.warn(`read names such as "r1:eth1" as a router and its port`, "")
	t.joinedPorts = true
}

var (
	// carriesNoPackets matches NetBox's power and console terminations, and its power cables.
	carriesNoPackets = regexp.MustCompile(`(?i)^(?:dcim\.)?(?:power|console)`)
	patchPanelPort   = regexp.MustCompile(`(?i)^(?:dcim\.)?(?:front|rear) ?port$`)
	notInService     = regexp.MustCompile(`(?i)^(?:planned|decommissioned|disconnected|not ?connect(?:ed)?|removed|down)$`)
	noNeighbour      = regexp.MustCompile(`(?i)^(?:no neighbou?rs?|not advertised|unknown|spare|unused)$`)
)

// prepareCables drops the rows that are no working link, and gives each device one name.
func (d *draft) prepareCables(t *table) {
	status := t.columnHeaded("status", "cablestatus", "linkstatus")
	cableKind := t.columnHeaded("type", "cabletype")
	t.rows = slices.DeleteFunc(t.rows, func(row syntax.Row) bool {
		from, to := t.ends(row)
		kinds := []string{row.Cell(t.from.kind), row.Cell(t.to.kind), row.Cell(cableKind)}
		endsAtCircuit := strings.Contains(strings.ToLower(row.Cell(t.from.kind)), "circuit")
		switch {
		case slices.ContainsFunc(kinds, carriesNoPackets.MatchString):
			d.skipLink("ignored power and console cables", row.Line)
		case notInService.MatchString(row.Cell(status)):
			d.skipLink("ignored cables whose status says that they are not in service", row.Line)
		case lacksDevice(to) || noNeighbour.MatchString(to) || lacksDevice(from) && endsAtCircuit:
			d.skipLink("ignored rows that have no device at one end", row.Line)
		default:
			if slices.ContainsFunc(kinds, patchPanelPort.MatchString) {
				d.warnAt("patch panels are read as routers, which joins cables that are apart (list interface to interface instead)", row.Line)
			}
			return false
		}
		return true
	})
	if t.neighbours && !t.joinedPorts {
		d.matchNeighbourNames(t)
	}
	d.separateSites(t)
	t.speed = slices.IndexFunc(t.header.Cells, func(heading string) bool {
		_, _, isSpeed := matchHeading(heading, speedHeadings, bitsPerSecond)
		return isSpeed
	})
}

// lacksDevice is stricter than absent, as a router may be called NA.
func lacksDevice(cell string) bool {
	return cell == "" || cell == "-" || cell == "—" || cell == "None" || strings.EqualFold(cell, "n/a")
}

// columnHeaded returns the first column with one of the headings, which are squeezed.
func (t *table) columnHeaded(headings ...string) int {
	return slices.IndexFunc(t.header.Cells, func(cell string) bool { return slices.Contains(headings, squeeze(cell)) })
}

var speedHeadings = []string{"speed", "linkspeed", "portspeed"}

// readSpeed returns a row's speed with its unit, or nothing if the row has none.
func (t *table) readSpeed(row syntax.Row) (string, error) {
	text, err := t.number(row, t.speed)
	if err != nil || absent(text) {
		return "", err
	}
	_, unit, _ := matchHeading(t.header.Cells[t.speed], speedHeadings, bitsPerSecond)
	rate, err := bitsPerSecond.parse("speed", text, unit)
	if err != nil {
		return "", err
	}
	return bitsPerSecond.format(rate), nil
}

// advertisedName matches a host's name, and the domain or the serial number that it may add.
var advertisedName = regexp.MustCompile(`^([^.(]*\pL[^.(]*)(?:\.[^(]+)?(?:\(\w+\))?$`)

func hostPart(name string) string {
	if parts := advertisedName.FindStringSubmatch(name); parts != nil {
		name = parts[1]
	}
	return strings.ToLower(name)
}

// matchNeighbourNames takes "R2.example.net", as its neighbours hear of it, for the
// device that lists itself as "r2". It leaves the names alone where that is in doubt.
func (d *draft) matchNeighbourNames(t *table) {
	listed := map[string]bool{}
	for _, row := range t.rows {
		listed[row.Cell(t.from.router)] = true
	}
	byHost := map[string][]string{}
	for name := range listed {
		byHost[hostPart(name)] = append(byHost[hostPart(name)], name)
	}
	domains := map[string]string{}
	inDoubt := map[string]bool{}
	for _, row := range t.rows {
		for _, column := range []int{t.from.router, t.to.router} {
			name := row.Cell(column)
			host := hostPart(name)
			withoutSerial, _, _ := strings.Cut(strings.ToLower(name), "(")
			domain := strings.TrimPrefix(withoutSerial, host)
			if domain == "" {
				continue
			}
			inDoubt[host] = inDoubt[host] || domains[host] != "" && domains[host] != domain
			domains[host] = domain
		}
	}
	for _, row := range t.rows {
		heard := row.Cell(t.to.router)
		host := hostPart(heard)
		if !listed[heard] && len(byHost[host]) == 1 && !inDoubt[host] {
			d.warn("matched neighbours to devices by their host name", heard)
			row.Cells[t.to.router] = byHost[host][0]
		}
	}
}

// separateSites puts the site before a device's name if several sites have such a
// device, as NetBox allows.
func (d *draft) separateSites(t *table) {
	if t.joinedPorts || t.from.site == noColumn || t.to.site == noColumn {
		return
	}
	ends := []endColumns{t.from, t.to}
	sites := map[string]string{}
	shared := map[string]bool{}
	for _, row := range t.rows {
		for _, end := range ends {
			name, site := row.Cell(end.router), squeeze(row.Cell(end.site))
			if site != "" {
				shared[name] = shared[name] || sites[name] != "" && sites[name] != site
				sites[name] = site
			}
		}
	}
	for _, row := range t.rows {
		for _, end := range ends {
			if name := row.Cell(end.router); name != "" && shared[name] {
				d.warn("put the site before the names of devices that several sites have", name)
				row.Cells[end.router] = strings.TrimSpace(row.Cell(end.site) + " " + name)
			}
		}
	}
}

// plug is one end of a cable.
type plug struct{ router, port string }

func (l draftLink) plugs() (a, b plug) {
	return plug{canonical(l.from), strings.ToLower(l.APort)}, plug{canonical(l.to), strings.ToLower(l.BPort)}
}

// dropRepeatedCables keeps one of the rows that join the same two ports. LLDP lists a
// neighbour once for each of its capabilities, and sheets get pasted together.
func (d *draft) dropRepeatedCables() {
	seen := map[[2]plug]bool{}
	peers := map[plug]string{}
	d.links = slices.DeleteFunc(d.links, func(l draftLink) bool {
		if !l.hasPorts() {
			return false
		}
		a, b := l.plugs()
		if seen[[2]plug{a, b}] || !l.directed && seen[[2]plug{b, a}] {
			d.warnAt("ignored rows that repeat a cable", l.line)
			return true
		}
		seen[[2]plug{a, b}] = true
		for _, end := range [][2]plug{{a, b}, {b, a}} {
			near, far := end[0], end[1]
			if peer, taken := peers[near]; taken && near.port != "" && peer != far.router {
				d.warn("ports that lead to several devices get a link to each", near.router+":"+near.port)
			}
			peers[near] = far.router
		}
		return false
	})
}
